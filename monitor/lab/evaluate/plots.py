"""The report's figures, each as a PNG. Drawn without pyplot, so no display is needed."""

import io
from collections.abc import Sequence
from contextlib import closing

import numpy as np
from matplotlib.figure import Figure

from monitor.lab.evaluate.scores import STRIP_S, RecordScore
from monitor.scoring.ec57 import NO_BEAT, Pair
from monitor.scoring.matching import DEADLINE_S, Episode
from replay.inputs import open_source

WIDTH_IN = 11
GOOD, BAD, INK = "#1769aa", "#c62828", "#222222"


def as_png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100, metadata={"Software": None})
    return image.getvalue()


def delay_plot(episodes: Sequence[Episode]) -> bytes:
    """The share of episodes that have alarmed, by time from onset."""
    figure = Figure(figsize=(WIDTH_IN, 3.2), layout="constrained")
    axes, end_s = figure.subplots(), 2 * DEADLINE_S
    for rhythm, words, style in (("VF", "VF and flutter", "-"), ("VT", "VT", "--")):
        if members := [episode for episode in episodes if episode.rhythm == rhythm]:
            delays = sorted(e.delay_s for e in members if e.delay_s is not None and e.delay_s <= end_s)
            shares = 100 * np.array([*range(len(delays) + 1), len(delays)]) / len(members)
            axes.step([0, *delays, end_s], shares, style, where="post", label=f"{words} ({len(members)})")
    axes.axvline(DEADLINE_S, color=BAD, linewidth=1, label="Deadline")
    axes.set(xlabel="Seconds from the annotated onset", ylabel="Alarmed, %", xlim=(0, end_s), ylim=(0, 103))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    return as_png(figure)


def error_plot(scores: Sequence[RecordScore]) -> bytes:
    """Missed and false QRS, and missed and false V, for each record."""
    figure = Figure(figsize=(WIDTH_IN, 4.5), layout="constrained")
    places = np.arange(len(scores))
    for axes, kind in zip(figure.subplots(2, sharex=True), ("qrs", "v"), strict=True):
        tallies = [score.tallies[kind] for score in scores]
        axes.bar(places - 0.2, [t.reference - t.found for t in tallies], 0.4, color=BAD, label="Missed")
        axes.bar(places + 0.2, [t.reported - t.right for t in tallies], 0.4, color=GOOD, label="False")
        axes.set_ylabel(f"{kind.upper()} errors")
        axes.set_xticks(places, [score.record for score in scores], rotation=90, fontsize=8, parse_math=False)
        axes.legend(loc="upper right")
    return as_png(figure)


def strip_plot(
    path: str, start_s: float, *, mark_s: float | None = None, pairs: Sequence[Pair] = ()
) -> bytes:
    """The record as stored, from `start_s`. Beats read reference/monitor where the two differ."""
    start_s = max(0.0, start_s)
    with closing(open_source(path)) as source:
        fs, leads = source.info.fs, source.info.leads
        source.seek(round(start_s * fs))
        signal = source.read(round(STRIP_S * fs))
    signal = np.empty((0, len(leads))) if signal is None else signal
    figure = Figure(figsize=(WIDTH_IN, 0.7 + 1.1 * len(leads)), layout="constrained")
    rows = figure.subplots(len(leads), sharex=True, squeeze=False)[:, 0]
    for axes, lead, trace in zip(rows, leads, signal.T, strict=True):
        axes.plot(start_s + np.arange(len(trace)) / fs, trace, color=INK, linewidth=0.7)
        axes.set_ylabel(f"{lead}, mV", parse_math=False)
        axes.set_xlim(start_s, start_s + STRIP_S)
        axes.grid(color="#f3c6c6", linewidth=0.5)
        if mark_s is not None:
            axes.axvline(mark_s, color=BAD)
    for pair in pairs:
        text = (
            pair.truth if pair.truth == pair.called else f"{pair.truth}/{pair.called}".replace(NO_BEAT, "–")
        )
        colour, weight = (BAD, "bold") if pair.wrong else (GOOD, "normal")
        rows[0].text(
            pair.t,
            1.03,
            text,
            transform=rows[0].get_xaxis_transform(),
            ha="center",
            color=colour,
            weight=weight,
        )
    rows[-1].set_xlabel("Seconds")
    return as_png(figure)
