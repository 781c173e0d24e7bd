"""Times the one engine, and the window. Costs are CPU time, so other programs disturb them little."""

import cProfile
import json
import os
import pstats
import subprocess
import sys
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from dsp.base import BedsideError, Floats
from monitor import playback
from monitor.engine import Engine
from monitor.events import Beat
from monitor.lab.bench.looped import looped
from monitor.lab.table import Table
from monitor.live.feed import CHUNK_S
from monitor.review.analyze import Job, analyze_all
from monitor.settings import Settings
from replay.inputs import open_source, read_all
from replay.source import SourceInfo

MIN_S = 20
LIVE_S = 300  # of signal pushed in live chunks
REPEATS = 3  # the best counts
LEAST_STAGE = 0.005  # of the time, for a module to be listed
WINDOW_S = 5.0  # of wall time, for each way of drawing


def measure(
    spec: str, soak_hours: int, *, on_screen: bool = False, window_s: float = WINDOW_S
) -> Iterator[Table]:
    with closing(open_source(spec)) as source:
        info = source.info
        if info.kind == "live" or len(signal := read_all(source)) < MIN_S * info.fs:
            raise BedsideError(f"{info.name} cannot be timed: give a recording of {MIN_S} s or more")
    _replay(info, signal)  # compiles, or loads the compiled code
    yield _beside_peers(spec, info, signal)
    yield _live(info, signal)
    yield _by_stage(info, signal)
    if soak_hours:
        yield _soak(spec, soak_hours)
    yield from _window(spec, soak_hours, window_s, on_screen)


def _replay(info: SourceInfo, signal: Floats) -> None:
    Engine(info.fs, info.leads).push(signal)


def _analyze(spec: str) -> None:
    """What `bedside analyze` does, once it has started."""
    with TemporaryDirectory() as out:
        analyze_all(Job(Path(out), {}, Settings(), None, playback.CHUNK_S), [spec], 1, None)


def _cpu_s(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return max(time.process_time() - began, 1e-6)


def _peers(lead: Floats, fs: float) -> dict[str, Callable[[], object]]:
    from wfdb.processing import xqrs_detect

    peers: dict[str, Callable[[], object]] = {"XQRS": partial(xqrs_detect, lead, fs, verbose=False)}
    with suppress(ImportError):
        import sleepecg

        peers["SleepECG"] = partial(sleepecg.detect_heartbeats, lead, fs)
    with suppress(ImportError):
        import neurokit2

        peers["NeuroKit2"] = lambda: neurokit2.ecg_peaks(neurokit2.ecg_clean(lead, fs), fs)
    return peers


def _beside_peers(spec: str, info: SourceInfo, signal: Floats) -> Table:
    with warnings.catch_warnings(action="ignore"):
        peers = _peers(np.nan_to_num(signal[:, 0]), info.fs)
        runs: dict[str, Callable[[], object]] = {
            "Bedside": partial(_replay, info, signal),
            "Bedside, with files": partial(_analyze, spec),
            **peers,
        }
        # In turns, so that a slow spell of the computer strikes all alike.
        rounds = [{name: _cpu_s(run) for name, run in runs.items()} for _ in range(REPEATS)]
    costs = {name: min(costs[name] for costs in rounds) for name in runs}
    rows = [
        [
            name,
            "QRS only, one lead" if name in peers else f"everything, {' and '.join(info.leads)}",
            f"{len(signal) / info.fs / cost:,.0f}",
            f"{costs['XQRS'] / cost:.2f}",
        ]
        for name, cost in costs.items()
    ]
    return Table(f"Replay of {info.name}", ["Program", "Work", "× real time", "× XQRS"], rows)


def _live(info: SourceInfo, signal: Floats) -> Table:
    engine, step = Engine(info.fs, info.leads), max(1, round(CHUNK_S * info.fs))
    costs_ms, delays_s, cpu_began = [], [], time.process_time()
    for start in range(0, min(len(signal), int(LIVE_S * info.fs)), step):
        began = time.perf_counter()
        events = engine.push(signal[start : start + step])
        costs_ms.append(1000 * (time.perf_counter() - began))
        delays_s += [event.at - event.t for event in events if isinstance(event, Beat)]
    load = (time.process_time() - cpu_began) / engine.now_s
    rows = [
        ["40 ms chunk, median", f"{np.median(costs_ms):.3f} ms"],
        ["40 ms chunk, 99th percentile", f"{np.percentile(costs_ms, 99):.3f} ms"],
        ["Engine's share of a core", f"{load:.2%}"],
        ["R peak to label, median", f"{np.median(delays_s):.2f} s" if delays_s else "no beats"],
    ]
    return Table("Live", ["Measure", "Result"], rows)


def _by_stage(info: SourceInfo, signal: Floats) -> Table:
    """Each of the project's modules is charged its own time and that of the library calls it makes."""
    with cProfile.Profile(time.process_time) as profile:
        _replay(info, signal)
    root, spent = Path(__file__).parents[3], Counter[str]()

    def module(file: str) -> str | None:
        parts = (
            Path(file).relative_to(root).with_suffix("").parts if Path(file).is_relative_to(root) else ("",)
        )
        return ".".join(parts) if parts[0] in ("dsp", "models", "monitor") else None

    for (file, _, _), (_, _, own_s, _, callers) in pstats.Stats(profile).stats.items():  # type: ignore[attr-defined]
        if name := module(file):
            spent[name] += own_s
            continue
        for (caller, _, _), (_, _, _, whole_s) in callers.items():
            if name := module(caller):
                spent[name] += whole_s
    rows = [
        [name, f"{cost / spent.total():.0%}"]
        for name, cost in spent.most_common()
        if cost >= LEAST_STAGE * spent.total()
    ]
    return Table("Time by stage, under the profiler", ["Module", "Share"], rows)


def _soak(spec: str, hours: int) -> Table:
    import psutil

    source, rows = looped(spec, 3600 * hours), []
    engine, minute = Engine(source.info.fs, source.info.leads), round(60 * source.info.fs)
    for hour in range(1, hours + 1):
        began = time.process_time()
        while engine.now_s < 3600 * hour and (chunk := source.read(minute)) is not None:
            engine.push(chunk)
        rows.append([time.process_time() - began, psutil.Process().memory_info().rss / 1e6, engine.now_s])
    return _soak_table("Soak of the engine", rows)


def _soak_table(title: str, hours: list[list[float]]) -> Table:
    rows = [[str(n), f"{cpu_s:.2f}", f"{mb:.1f}", f"{t:.3f}"] for n, (cpu_s, mb, t) in enumerate(hours, 1)]
    return Table(title, ["Hour", "CPU s", "Memory MB", "Stream clock s"], rows)


def _window(spec: str, hours: int, seconds: float, on_screen: bool) -> Iterator[Table]:
    with TemporaryDirectory() as config:  # default settings, and the user's own left alone
        scope = (
            os.environ | {"BEDSIDE_CONFIG": config} | ({} if on_screen else {"QT_QPA_PLATFORM": "offscreen"})
        )
        command, launched = (
            [sys.executable, "-m", "monitor.lab.bench.window_timing", spec, str(seconds), str(hours)],
            time.time(),
        )
        child = subprocess.run(command, env=scope, capture_output=True, text=True, check=False)
    if child.returncode:
        yield Table(
            "Window", ["Not measured"], [child.stderr.strip().splitlines()[-1:] or ["Qt did not start"]]
        )
        return
    result = json.loads(child.stdout)
    rows = [
        [
            name,
            f"{m['frames_per_s']:.1f}",
            f"{m['core']:.0%}",
            f"{1000 * m['longest_wait_s']:.0f} ms",
            f"{m['speed']:.1f}",
        ]
        for name, m in result["loads"].items()
    ]
    columns = ["Trace", "Frames/s", "Share of a core", "Longest wait for input", "× real time"]
    yield Table(f"Window at 1920×1080 ({result['platform']}), with its analysis", columns, rows)
    yield Table(
        "Start-up",
        ["Measure", "Result"],
        [["Launch to first trace", f"{result['first_trace'] - launched:.2f} s"]],
    )
    if hours:
        yield _soak_table("Soak through the window", result["soak"])
