"""Times a ward: 64 beds on a screen, 200 with no window, and an alarm's way from bed to station.

Every bed replays the one input on two leads, from a place of its own, in a process started for the purpose.
"""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Any, TypedDict

import numpy as np
import psutil

from dsp.base import BedsideError
from monitor.engine import Engine
from monitor.lab.bench.ward_broker import LoopbackBroker
from monitor.lab.table import Table
from monitor.settings_file import save_toml
from monitor.ward.plan import BedPlan
from replay.inputs import open_source, read_all
from replay.recorder import Recorder

RECORD_S = 600  # a shorter input is repeated to this length
STARTS_S = 280  # the beds' starts are spread over this much of it
SETTLING_S = 45.0  # for every bed to have started and caught up; one that has not is timed as it is
CAUGHT_UP_S = 2.0  # vitals come each second, and the pipe is written each tenth
LOOK_S = 0.2
TIMING = "monitor.lab.bench.ward_timing"

Rows = list[list[str]]


@dataclass(frozen=True)
class Trial:
    """A part with no beds is left out."""

    screen_beds: int = 64
    unseen_beds: int = 200
    publishing_beds: int = 64
    seconds: float = 10.0  # that each is timed for, once it has settled
    repeats: int = 3  # of each screen; the median counts


def plans_for(record: str, beds: int) -> list[BedPlan]:
    starts_s = np.linspace(0, STARTS_S, beds).round(2).tolist()
    return [BedPlan(str(number), record, start_s=start_s) for number, start_s in enumerate(starts_s, 1)]


@dataclass(frozen=True)
class _Bench:
    folder: Path
    record: Path
    seconds: float
    repeats: int
    environment: dict[str, str]
    beside: Path | None  # another version's source

    def ward_file(self, beds: int) -> str:
        tables = [
            {"name": p.name, "input": p.spec, "start": p.start_s} for p in plans_for(str(self.record), beds)
        ]
        save_toml({"format": 1, "bed": tables}, path := self.folder / f"ward-{beds}.toml")
        return str(path)

    @contextmanager
    def child(self, module: str, *arguments: object) -> Iterator[subprocess.Popen[str]]:
        command = [sys.executable, "-m", module, *map(str, arguments)]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with (
            TemporaryFile("w+") as errors,
            subprocess.Popen(command, env=self.environment, stderr=errors, **pipes) as child,
        ):
            try:
                yield child
            except json.JSONDecodeError:
                errors.seek(0)
                raise BedsideError((errors.read().strip().splitlines() or ["it did not start"])[-1]) from None
            finally:
                shares = psutil.Process(child.pid).children() if child.poll() is None else []
                child.kill()
                for share in shares:
                    share.kill()


def measure_ward(
    spec: str, *, on_screen: bool = False, trial: Trial | None = None, beside: Path | None = None
) -> Iterator[Table]:
    """`beside` is the source of another version, whose screen is timed too."""
    trial = trial or Trial()
    if beside and not (beside / f"{TIMING.replace('.', '/')}.py").is_file():
        raise BedsideError(f"{beside} is no checkout of Bedside: give the folder that holds its `monitor`")
    with TemporaryDirectory() as folder:
        own = {"BEDSIDE_CONFIG": folder} | ({} if on_screen else {"QT_QPA_PLATFORM": "offscreen"})
        bench = _Bench(
            Path(folder),
            _two_lead_record(spec, Path(folder)),
            trial.seconds,
            trial.repeats,
            os.environ | own,
            beside,
        )
        parts: tuple[tuple[str, Callable[[_Bench, int], Rows], int], ...] = (
            ("Up to {} two-lead beds at 1920×1080, with their analysis", _on_screen, trial.screen_beds),
            ("{} two-lead beds with no window", _unseen, trial.unseen_beds),
            (
                "From an alarm's raising to a station's screen, {} beds publishing",
                _delays,
                trial.publishing_beds,
            ),
        )
        for title, timed, beds in parts:
            if not beds:
                continue
            try:
                rows = timed(bench, beds)
            except BedsideError as error:
                rows = [["Not measured", str(error)]]
            yield Table(title.format(beds), ["Measure", "Result"], rows)


def _two_lead_record(spec: str, folder: Path) -> Path:
    """An input with one lead gives it twice, which costs what two leads do."""
    with closing(open_source(spec)) as source:
        info, signal = replace(source.info, leads=("first", "second")), read_all(source)[:, [0, -1]]
    signal = signal.take(np.arange(round(RECORD_S * info.fs)), axis=0, mode="wrap")
    Engine(info.fs, info.leads).push(signal)  # compiles, so that no bed has to
    with closing(Recorder(folder, info)) as recorder:
        recorder.write(signal)
    return recorder.path


def _on_screen(bench: _Bench, beds: int) -> Rows:
    """Beside half as many. The runs take turns, so that a busy spell of the computer's falls on all alike."""
    half = max(1, beds // 2)
    runs = {f"{beds} beds": (bench, beds), f"{half} beds": (bench, half)}
    if bench.beside:
        imports = {"PYTHONPATH": str(bench.beside.absolute()), "PYTHONSAFEPATH": "1"}
        other = replace(bench, environment=bench.environment | imports)
        with other.child("monitor", "analyze", bench.record, "--out", bench.folder / "other") as compiling:
            compiling.communicate()
        runs[f"{half} beds, in {bench.beside.absolute().name}"] = other, half
    results = [[_screen_run(*run) for run in runs.values()] for _ in range(bench.repeats)]
    return [[name, _in_words(each)] for name, each in zip(runs, zip(*results, strict=True), strict=True)]


class _Screen(TypedDict):
    platform: str
    frames_per_s: float
    speed: float
    core: float


def _screen_run(bench: _Bench, beds: int) -> _Screen:
    with bench.child(TIMING, "screen", bench.record, beds, bench.seconds) as child:
        result: _Screen = json.loads(child.communicate()[0])
    return result


def _in_words(runs: Sequence[_Screen]) -> str:
    core, frames = median(run["core"] for run in runs), median(run["frames_per_s"] for run in runs)
    slowest = min(run["speed"] for run in runs)
    drawn = f"{frames:.0f} frames/s in the slowest sector ({runs[0]['platform']})"
    return f"{core:.0%} of a core, {drawn}, {slowest:.2f}× real time in the slowest bed"


class _Progress:
    """Reads a ward's event log, and keeps how far each bed's vitals are behind the wall clock."""

    def __init__(self, child: subprocess.Popen[str], beds: int) -> None:
        self._child, self._beds = child, beds
        self.faults: set[str] = set()  # the beds that have MONITOR_FAULT now
        self._at_s: dict[str, float] = {}
        self._least_offset_s: dict[str, float] = {}
        threading.Thread(target=self._read, daemon=True).start()

    def behind_s(self) -> float:
        """Of the worst bed: the age of its newest vitals."""
        if len(self._at_s) < self._beds:
            return float("inf")
        return max(time.monotonic() - self._least_offset_s[bed] - at for bed, at in self._at_s.items())

    def _read(self) -> None:
        with suppress(ValueError):  # the log is closed, or cut short, when the ward is ended
            for event in map(json.loads, self._child.stdout or ()):
                bed = event["bed"]
                if event["type"] == "vitals":
                    offset_s = time.monotonic() - event["at"]
                    self._least_offset_s[bed] = min(offset_s, self._least_offset_s.get(bed, offset_s))
                    self._at_s[bed] = event["at"]
                elif event.get("name") == "MONITOR_FAULT":
                    (self.faults.add if event["state"] == "raised" else self.faults.discard)(bed)


def _unseen(bench: _Bench, beds: int) -> Rows:
    with bench.child("monitor", "ward", bench.ward_file(beds), "--no-gui") as child:
        launched_s, progress, process = time.monotonic(), _Progress(child, beds), psutil.Process(child.pid)
        while (
            progress.behind_s() > CAUGHT_UP_S or progress.faults
        ) and time.monotonic() < launched_s + SETTLING_S:
            if child.poll() is not None:
                raise BedsideError("the ward ended before it was timed")
            time.sleep(LOOK_S)
        began_s, ages_s, faults = time.monotonic(), [], set()
        processes = [process, *process.children(recursive=True)]
        for each in processes:
            each.cpu_percent()
        while time.monotonic() < began_s + bench.seconds:
            time.sleep(LOOK_S)
            ages_s.append(progress.behind_s())
            faults |= progress.faults
        return [
            ["Launch to every bed analysed", f"{began_s - launched_s:.0f} s"],
            ["Oldest vitals of any bed (they come each second)", f"{max(ages_s):.1f} s"],
            ["Beds with MONITOR_FAULT", str(len(faults))],
            [f"Share of a core, of {psutil.cpu_count()}", f"{sum(p.cpu_percent() for p in processes):.0f}%"],
            ["Memory", f"{sum(p.memory_info().rss for p in processes) / 1e6:.0f} MB"],
        ]


def _delays(bench: _Bench, beds: int) -> Rows:
    with ExitStack() as running:
        running.callback((broker := LoopbackBroker(bench.folder)).kill)
        publishing = running.enter_context(bench.child(TIMING, "beds", bench.record, beds, broker.url))
        with bench.child(TIMING, "station", broker.url, beds, bench.seconds) as station:
            seen = json.loads(station.communicate()[0])
        raised: dict[str, float] = json.loads(publishing.communicate()[0])
    timed = {alarm: at for alarm, at in raised.items() if seen["from"] <= at <= seen["until"]}
    delays_s = [seen["alarms"][alarm] - at for alarm, at in timed.items() if alarm in seen["alarms"]]
    return [
        ["Alarms raised", str(len(timed))],
        ["Never shown", str(len(timed) - len(delays_s))],
        ["Median delay", f"{np.median(delays_s):.2f} s" if delays_s else "no alarms"],
        ["Longest delay", f"{max(delays_s):.2f} s" if delays_s else "no alarms"],
        ["The station's share of a core", f"{seen['core']:.0%}"],
    ]
