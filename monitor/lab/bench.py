"""Times the one engine. Costs are CPU time, so other programs disturb them little."""

import cProfile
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

import numpy as np

from dsp.base import BedsideError, Floats
from monitor.engine import Engine
from monitor.events import Beat
from monitor.lab.tables import Table
from monitor.live.feed import CHUNK_S
from replay.inputs import open_source, read_all
from replay.source import SourceInfo

MIN_S = 20
LIVE_S = 300  # of signal pushed in live chunks
REPEATS = 3  # the best counts
STAGES_SHOWN = 8
FIRST_TRACE = """
import sys, time
from monitor import Settings, cli
from monitor.live import Feed
from replay.inputs import open_source
feed = Feed(open_source(sys.argv[1]), Settings())
feed.start()
while not (feed.now_s or feed.finished):
    time.sleep(0.01)
print(time.time())
"""


def measure(spec: str, soak_hours: int) -> Iterator[Table]:
    with closing(open_source(spec)) as source:
        info = source.info
        if info.kind == "live" or len(signal := read_all(source)) < MIN_S * info.fs:
            raise BedsideError(f"{info.name} cannot be timed: give a recording of {MIN_S} s or more")
    _replay(info, signal)  # compiles, or loads the compiled code
    yield _beside_peers(info, signal)
    yield _live(spec, info, signal)
    yield _by_stage(info, signal)
    if soak_hours:
        yield _soak(info, signal, soak_hours)


def _replay(info: SourceInfo, signal: Floats) -> None:
    Engine(info.fs, info.leads).push(signal)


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


def _beside_peers(info: SourceInfo, signal: Floats) -> Table:
    with warnings.catch_warnings(action="ignore"):
        peers = _peers(np.nan_to_num(signal[:, 0]), info.fs)
        runs: dict[str, Callable[[], object]] = {"Bedside": partial(_replay, info, signal), **peers}
        costs = {name: min(_cpu_s(run) for _ in range(REPEATS)) for name, run in runs.items()}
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


def _live(spec: str, info: SourceInfo, signal: Floats) -> Table:
    engine, step = Engine(info.fs, info.leads), max(1, round(CHUNK_S * info.fs))
    costs_ms, delays_s, cpu_began = [], [], time.process_time()
    for start in range(0, min(len(signal), int(LIVE_S * info.fs)), step):
        began = time.perf_counter()
        events = engine.push(signal[start : start + step])
        costs_ms.append(1000 * (time.perf_counter() - began))
        delays_s += [event.at - event.t for event in events if isinstance(event, Beat)]
    load = (time.process_time() - cpu_began) / engine.now_s
    launched = time.time()
    child = subprocess.run([sys.executable, "-c", FIRST_TRACE, spec], capture_output=True, check=True)
    rows = [
        ["40 ms chunk, median", f"{np.median(costs_ms):.3f} ms"],
        ["40 ms chunk, 99th percentile", f"{np.percentile(costs_ms, 99):.3f} ms"],
        ["Engine's share of a core", f"{load:.2%}"],
        ["R peak to label, median", f"{np.median(delays_s):.2f} s" if delays_s else "no beats"],
        ["Launch to first trace, no window", f"{float(child.stdout) - launched:.2f} s"],
    ]
    return Table("Live", ["Measure", "Result"], rows)


def _by_stage(info: SourceInfo, signal: Floats) -> Table:
    """Each of the project's modules is charged its own time and that of the library calls it makes."""
    with cProfile.Profile(time.process_time) as profile:
        _replay(info, signal)
    root, spent = Path(__file__).parents[2], Counter[str]()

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
    rows = [[name, f"{cost / spent.total():.0%}"] for name, cost in spent.most_common(STAGES_SHOWN)]
    return Table("Time by stage, under the profiler", ["Module", "Share"], rows)


def _soak(info: SourceInfo, signal: Floats, hours: int) -> Table:
    import psutil

    engine, minute, rows = Engine(info.fs, info.leads), round(60 * info.fs), []
    for hour in range(1, hours + 1):
        began = time.process_time()
        for start in range((hour - 1) * 60 * minute, hour * 60 * minute, minute):
            engine.push(signal.take(np.arange(start, start + minute), axis=0, mode="wrap"))
        cost_s, memory_mb = time.process_time() - began, psutil.Process().memory_info().rss / 1e6
        rows.append([str(hour), f"{cost_s:.2f}", f"{memory_mb:.1f}", f"{engine.now_s:.3f}"])
    return Table("Soak", ["Hour", "CPU s", "Memory MB", "Stream clock s"], rows)
