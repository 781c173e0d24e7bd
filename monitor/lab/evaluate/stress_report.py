"""The stress trials as tables, JSON and plots."""

import statistics
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from dsp.base import Floats
from monitor.lab.evaluate.plots import BAD, GOOD, INK, WIDTH_IN, as_png
from monitor.lab.evaluate.stress import (
    EPISODES,
    FAST,
    LESSER,
    MADE,
    RED,
    STEADY,
    STRIPS,
    Result,
    spoiled_signal,
)
from monitor.lab.table import Table
from monitor.scoring.matching import DEADLINE_S, LETHAL_ALARMS, Raised

GRAVEST = (*LETHAL_ALARMS, "ASYSTOLE")
STRIP_S = 14.0
LEAD_IN_S = 3.0
FAILURES_SHOWN = 16

Cell = Callable[[Sequence[Result]], str]


def _share(test: Callable[[Result], object]) -> Cell:
    return lambda results: f"{sum(map(bool, map(test, results)))} of {len(results)}"


def _total(names: Sequence[str]) -> Cell:
    return lambda results: str(sum(result.count(names) for result in results))


def _median_delay(results: Sequence[Result]) -> str:
    delays_s = [result.delay_s for result in results if result.delay_s is not None]
    return f"{statistics.median(delays_s):.1f} s" if delays_s else "-"


def _beats_found(results: Sequence[Result]) -> str:
    return f"{sum(r.beats_found for r in results) / sum(r.beats for r in results):.1%}"


_IN_TIME = _share(lambda result: result.delay_s is not None)
_GROUPS: dict[str, tuple[str, dict[str, Cell]]] = {
    EPISODES: (
        "Lethal episodes under a fault",
        {
            f"VT or VF within {DEADLINE_S:g} s": _IN_TIME,
            "Median delay": _median_delay,
            "Silent for 10 s": _share(lambda result: result.silent),
        },
    ),
    MADE: (
        "Rhythms made from the patient's own waves",
        {
            f"Alarm within {DEADLINE_S:g} s": _IN_TIME,
            "Held to the end": _share(lambda result: result.held),
            "Silent for 10 s": _share(lambda result: result.silent),
        },
    ),
    FAST: (
        "The patient's own beat, shortened and very fast",
        {
            "Rate right": _share(lambda r: r.rate_right),
            "Called VT or VF": _share(lambda r: r.count(LETHAL_ALARMS)),
        },
    ),
    STEADY: (
        "Four minutes of sinus rhythm under a fault",
        {
            "Patients": lambda results: str(len(results)),
            "Red alarms": _total(RED),
            "AF, ST, PAUSE and NSVT": _total(LESSER),
            "NOISE": _total(["NOISE"]),
            "Beats found": _beats_found,
        },
    ),
    STRIPS: ("Short strips as they are", {"Raise VT, VF or ASYSTOLE": _share(lambda r: r.count(GRAVEST))}),
}


def _by_fault(results: Sequence[Result], group: str) -> dict[str, list[Result]]:
    faults: dict[str, list[Result]] = {}
    for result in results:
        if result.trial.group == group:
            faults.setdefault(result.trial.fault, []).append(result)
    return faults


def stress_tables(results: Sequence[Result]) -> Iterator[Table]:
    """For all patients, and then for the held-out fold if the models never saw it."""
    held_out = [result for result in results if result.held_out and not result.seen]
    for subset, suffix in ((results, ""), (held_out, ", held-out fold")):
        for group, (title, cells) in _GROUPS.items():
            rows = [
                [
                    fault + " *" * any(result.seen for result in members),
                    *(cell(members) for cell in cells.values()),
                ]
                for fault, members in _by_fault(subset, group).items()
            ]
            if rows:
                yield Table(title + suffix, ["Fault", *cells], rows)


def stress_json(results: Sequence[Result]) -> list[dict[str, Any]]:
    return [
        {
            "record": result.trial.record,
            "group": result.trial.group,
            "fault": result.trial.fault,
            "start_s": result.trial.span.start,
            "seen": result.seen,
            "held_out": result.held_out,
            "delay_s": result.delay_s,
            "held": result.held,
            "beats": result.beats,
            "beats_found": result.beats_found,
            "alarms": [{"name": alarm.name, "at": alarm.at, "until": alarm.until} for alarm in result.alarms],
        }
        for result in results
    ]


def stress_figures(results: Sequence[Result]) -> Iterator[tuple[str, bytes]]:
    """Captions and pictures: the delays under each fault, and the trials that went wrong."""
    if faults := _by_fault(results, EPISODES):
        yield "Delay of the lethal alarm under each fault", _delay_plot(faults)
    failures = [(result, t) for result in results if (t := _went_wrong_at(result)) is not None]
    for result, t in failures[:: -(-len(failures) // FAILURES_SHOWN) or 1]:
        trial = result.trial
        wrong = f"no {' or '.join(trial.wanted)} in time" if trial.wanted else "a false red alarm"
        plot = alarm_plot(*spoiled_signal(trial), t, trial.onset_s if trial.wanted else None, result.alarms)
        yield f"{trial.record}, {trial.fault}: {wrong}", plot


def _went_wrong_at(result: Result) -> float | None:
    """Where a strip of it should begin."""
    if result.trial.wanted:
        return result.trial.onset_s - LEAD_IN_S if result.delay_s is None else None
    return next((alarm.at + LEAD_IN_S - STRIP_S for alarm in result.alarms if alarm.name in GRAVEST), None)


def _delay_plot(faults: dict[str, list[Result]]) -> bytes:
    figure = Figure(figsize=(WIDTH_IN, 0.9 + 0.42 * len(faults)), layout="constrained")
    axes, missed_s = figure.subplots(), DEADLINE_S + 1
    for row, results in enumerate(faults.values()):
        delays_s = [missed_s if result.delay_s is None else result.delay_s for result in results]
        colours = [BAD if result.delay_s is None else GOOD for result in results]
        axes.scatter(delays_s, row + np.linspace(-0.3, 0.3, len(results)), 12, colours)
    axes.axvline(DEADLINE_S, color=BAD, linewidth=1)
    axes.set_yticks(range(len(faults)), list(faults))
    ticks = np.arange(0, DEADLINE_S + 1, 2)
    axes.set_xticks([*ticks, missed_s], [*(f"{tick:g}" for tick in ticks), "missed"])
    axes.set_xlabel("Seconds from the annotated onset")
    axes.invert_yaxis()
    return as_png(figure)


def alarm_plot(
    signal: Floats, fs: float, start_s: float, onset_s: float | None, alarms: Sequence[Raised]
) -> bytes:
    """A strip from `start_s`, with the onset of a lethal rhythm and the alarms raised."""
    first = max(0, round(start_s * fs))
    shown = signal[first : first + round(STRIP_S * fs)]
    t = (first + np.arange(len(shown))) / fs
    figure = Figure(figsize=(WIDTH_IN, 0.7 + 1.1 * shown.shape[1]), layout="constrained")
    rows = figure.subplots(shown.shape[1], sharex=True, squeeze=False)[:, 0]
    for axes, lead in zip(rows, shown.T, strict=True):
        axes.plot(t, lead, color=INK, linewidth=0.6)
        axes.set(ylabel="mV", xlim=(t[0], t[-1]))
        if onset_s is not None:
            axes.axvline(onset_s, color=GOOD)
    for alarm in alarms:
        if t[0] <= alarm.at <= t[-1]:
            rows[0].axvline(alarm.at, color=BAD)
            rows[0].text(
                alarm.at, 1.03, alarm.name, transform=rows[0].get_xaxis_transform(), color=BAD, ha="center"
            )
    rows[-1].set_xlabel("Seconds of the trial")
    return as_png(figure)
