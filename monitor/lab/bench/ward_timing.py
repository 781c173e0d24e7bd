"""The processes of the ward's benchmark: a window of local beds, beds that publish, and a station.

Each prints one JSON object.
"""

import json
import os
import sys
import threading
import time
from collections.abc import Callable

from PySide6.QtCore import QEvent, QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from monitor.events import Alarm
from monitor.gui.bed.launch import application
from monitor.gui.ward.window import WardWindow
from monitor.lab.bench.ward import SETTLING_S, plans_for
from monitor.lab.bench.window_timing import SIZE
from monitor.live.preferences import Display
from monitor.ward.beds import Ward
from monitor.ward.broker import broker_at

LOOK_MS = 100
WATCH_S = 0.02  # between looks for a raised alarm, which is dated by the look before
LAST_ALARM_S = 2.0  # the station waits this long for an alarm raised at the last moment


def _key(bed: str | None, alarm: Alarm) -> str:
    return f"{bed} {alarm.name} {alarm.lead} {alarm.at}"


class _TimedWindow(WardWindow):
    """Notes when each alarm has been painted."""

    def __init__(self, ward: Ward) -> None:
        application()
        super().__init__(ward, Display(), save=lambda plans, path: None)
        self.painted: dict[str, float] = {}
        self._listed = ward.past
        self.setGeometry(0, 0, *SIZE)
        self.show()

    def refresh(self) -> None:
        super().refresh()
        if self.ward.past is not self._listed:
            self._listed = self.ward.past
            QApplication.sendPostedEvents(None, QEvent.Type.UpdateRequest)
            for past in self._listed:
                self.painted.setdefault(_key(past.bed, past.alarm), time.time())

    def settle(self, beds: int) -> None:
        def ready() -> bool:
            faulty = any(alarm.entry.alarm.name == "MONITOR_FAULT" for alarm in self.ward.alarms())
            return sum(bed.readout.fresh for bed in self.ward.beds) == beds and not faulty

        _run(SETTLING_S, ready)


def _run(seconds: float, done: Callable[[], bool] = lambda: False) -> float:
    """Runs the window for so long, or until done. Returns the share of a core that the process took."""
    loop, look = QEventLoop(), QTimer(interval=LOOK_MS)
    began_s, cpu_s = time.monotonic(), time.process_time()
    look.timeout.connect(lambda: loop.quit() if done() or time.monotonic() - began_s >= seconds else None)
    look.start()
    loop.exec()
    look.stop()
    return (time.process_time() - cpu_s) / (time.monotonic() - began_s)


def screen(record: str, count: str, seconds: str) -> dict[str, object]:
    plans = plans_for(record, int(count))
    window = _TimedWindow(Ward(plans))
    window.settle(len(plans))
    sectors, began_s = list(window.grid.sectors.values()), time.monotonic()
    frames, stream_s = {s: s.pen.frames for s in sectors}, {s: s.bed.feed.now_s for s in sectors}
    painted = window.grid.traces.frames
    core = _run(float(seconds))
    wall_s = time.monotonic() - began_s
    return {
        "platform": QApplication.platformName(),
        "frames_per_s": min(window.grid.traces.frames - painted, *(s.pen.frames - frames[s] for s in sectors))
        / wall_s,
        "speed": min(sector.bed.feed.now_s - stream_s[sector] for sector in sectors) / wall_s,
        "core": core,
    }


def beds(record: str, count: str, url: str) -> dict[str, object]:
    """Publishes until standard input closes."""
    ward = Ward(plans_for(record, int(count)), publish_to=broker_at(url), shown=False)
    (parent := threading.Thread(target=sys.stdin.read)).start()
    raised: dict[str, object] = {}
    looked_s = time.time()
    while parent.is_alive():
        before_s, looked_s = looked_s, time.time()
        for news in ward.catch_up():
            for event in news.events:
                if isinstance(event, Alarm) and event.state == "raised":
                    raised[_key(news.bed.name if news.bed else None, event)] = before_s
        time.sleep(WATCH_S)
    return raised


def station(url: str, count: str, seconds: str) -> dict[str, object]:
    window = _TimedWindow(Ward([], broker=broker_at(url)))
    window.settle(int(count))
    from_s, core, until_s = time.time(), _run(float(seconds)), time.time()
    _run(LAST_ALARM_S)
    return {"from": from_s, "until": until_s, "core": core, "alarms": window.painted}


if __name__ == "__main__":
    roles: dict[str, Callable[..., dict[str, object]]] = {"screen": screen, "beds": beds, "station": station}
    print(json.dumps(roles[sys.argv[1]](*sys.argv[2:])), flush=True)
    os._exit(0)  # there is nothing to save, and stopping each bed would only add to the wait
