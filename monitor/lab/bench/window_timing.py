"""Times the real window for `bedside bench`. It runs in a process of its own, and prints JSON."""

import json
import sys
import time
from collections.abc import Callable

import numpy as np
import psutil
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from monitor.gui.bed.launch import open_window
from monitor.gui.bed.window import MonitorWindow
from monitor.lab.bench.looped import looped
from monitor.live import Feed
from monitor.live.bed import Bed
from monitor.live.preferences import Preferences
from monitor.settings import Settings

SIZE = (1920, 1080)
FILLED_S = 30.0  # of signal: enough to fill the screen
PROBE_MS = 10  # between the stand-ins for a key press
FAST = 100.0  # the highest paced speed that the window offers
SPARE = 4  # times the signal that the loads need, so that a slow run does not reach its end


def _run_until(done: Callable[[], object]) -> list[float]:
    """Returns how late each probe was served, which is how long a key press would wait."""
    loop, probe, times = QEventLoop(), QTimer(interval=PROBE_MS), [time.monotonic()]

    def look() -> None:
        times.append(time.monotonic())
        if done():
            loop.quit()

    probe.timeout.connect(look)
    probe.start()
    loop.exec()
    probe.stop()
    return (np.diff(times) - PROBE_MS / 1000).clip(0).tolist()


def _looped(spec: str, seconds: float) -> MonitorWindow:
    window = MonitorWindow(Bed(Feed(looped(spec, seconds), Settings()), spec), Preferences())
    window.setGeometry(0, 0, *SIZE)
    window.show()
    return window


def _load(window: MonitorWindow, seconds: float) -> dict[str, float]:
    frames, stream_s = window.trace.frames, window.feed.now_s
    cpu_s, began_s = time.process_time(), time.monotonic()
    waits_s = _run_until(lambda: time.monotonic() > began_s + seconds)
    wall_s = time.monotonic() - began_s
    return {
        "frames_per_s": (window.trace.frames - frames) / wall_s,
        "core": (time.process_time() - cpu_s) / wall_s,
        "longest_wait_s": max(waits_s),
        "speed": (window.feed.now_s - stream_s) / wall_s,
    }


def _soak(window: MonitorWindow, hours: int) -> list[list[float]]:
    """For each hour of signal: CPU seconds, megabytes in use, and the stream's clock."""
    window.commands["Trends"].trigger()
    feed, rows = window.feed, []
    for hour in range(1, hours + 1):
        cpu_s = time.process_time()
        feed.hurry(3600 * hour)
        _run_until(lambda: not feed.hurrying and feed.idle)
        rows.append([time.process_time() - cpu_s, psutil.Process().memory_info().rss / 1e6, feed.position_s])
    return rows


def measure(spec: str, seconds: float, hours: int) -> dict[str, object]:
    first = open_window(spec, {}, None)
    _run_until(lambda: first.trace.end_s > 0 and first.trace.frames)
    QApplication.processEvents()
    result: dict[str, object] = {"first_trace": time.time(), "platform": QApplication.platformName()}
    first.close()
    window = _looped(spec, FILLED_S + SPARE * FAST * seconds)
    window.feed.hurry(FILLED_S)
    _run_until(lambda: window.readout.windows and window.readout.windows[-1].at > FILLED_S)  # caught up
    loads = result["loads"] = {}
    for name, sweep, speed in (("Sweep", True, 1.0), ("Scroll", False, 1.0), ("Sweep at 100×", True, FAST)):
        window.change_display(sweep=sweep)
        window.feed.set_speed(speed)
        loads[name] = _load(window, seconds)
    window.close()
    if hours:
        window = _looped(spec, 3600 * hours)
        window.feed.set_paused(True)
        result["soak"] = _soak(window, hours)
        window.close()
    return result


if __name__ == "__main__":
    spec, seconds, hours = sys.argv[1:]
    print(json.dumps(measure(spec, float(seconds), int(hours))))
