"""The report's plots, each as a PNG. Drawn without pyplot, so no display is needed."""

import io
import warnings
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, LogNorm
from matplotlib.figure import Figure

from dsp.base import FS
from monitor.review.clock import Clock
from monitor.review.diary import Entry
from monitor.review.episodes import find_episodes
from monitor.review.kinds import BLOCKS, Kind
from monitor.review.measurements import interval_ms, medians, st_mv
from monitor.review.reading import Reading
from monitor.review.trends import binned, ticks
from monitor.review.variability import nn_intervals_ms

WIDTH_MM, ROW_MM, RR_MM = 185, 21, 66
DPI, FONT_PT = 200, 7
MOST_BINS, LEAST_BIN_S = 720, 5  # two minutes of a day; long enough to hold a beat
RR_BIN_MS = 4 * 1000 / FS  # whole samples, or the bins would alias
LONGEST_RR_MS = 2500  # longer ones are drawn at this
INK, PALE, BLUE, ORANGE, VIOLET, RED = "#222222", "#b8c4cc", "#1769aa", "#d9730d", "#7a4fc9", "#c62828"
_ABOVE: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 0.9), "borderpad": 0, "frameon": False}


@dataclass(frozen=True)
class Plot:
    png: bytes
    height_mm: float
    description: str


def trend_plot(reading: Reading, clock: Clock, diary: list[Entry]) -> Plot:
    end_s = reading.duration_s
    bins = int(np.clip(end_s / LEAST_BIN_S, 1, MOST_BINS))
    trend, bin_s = binned(reading, 0, end_s, bins), round(end_s / bins)
    intervals = {"PR": "pr_ms", "QRS": "qrs_ms", "QTc": "qtc_ms"}
    measured = {  # by the title of their row: each curve's name and values, and the least range
        "ST, mV": (st_mv(reading), (-0.2, 0.2)),
        "ms": ({word: interval_ms(reading, name) for word, name in intervals.items()}, (80, 440)),
    }
    measured = {title: row for title, row in measured.items() if np.isfinite([*row[0].values()]).any()}
    heights = [1.6, 0.8, 0.8, *[1] * len(measured), 1.3]
    figure = _figure(ROW_MM * sum(heights))
    rate, ventricular, atrial, *others, spells = figure.subplots(
        len(heights), sharex=True, height_ratios=heights
    )
    rate.fill_between(trend.middles_s, trend.lowest_bpm, trend.highest_bpm, color=PALE, linewidth=0)
    rate.plot(trend.middles_s, trend.mean_bpm, color=INK, linewidth=0.7)
    _finish(rate, "Heart rate\n/min", (50, 100))
    ventricular.stairs(trend.ventricular_per_min, trend.edges_s, fill=True, color=ORANGE)
    _finish(ventricular, "Ventricular\n/min", (0, 5))
    atrial.stairs(trend.supraventricular_per_min, trend.edges_s, fill=True, color=BLUE)
    _finish(atrial, "Supraventr.\n/min", (0, 5))
    for axes, (title, (curves, least)) in zip(others, measured.items(), strict=True):
        lines = [
            axes.plot(*medians(values, bin_s), color=colour, linewidth=0.7)[0]
            for values, colour in zip(curves.values(), cycle((INK, VIOLET, BLUE, ORANGE)))
        ]
        legend = axes.legend(lines, curves, fontsize=FONT_PT, ncols=len(lines), **_ABOVE)
        for text in legend.get_texts():
            text.set_parse_math(False)  # a lead's name is the user's text
        _finish(axes, title, least)
    _draw_spells(spells, reading, diary)
    words = ticks(clock, 0, end_s, 12)
    spells.set_xticks(list(words), words.values())
    spells.set_xlim(0, end_s)
    spells.set_xlabel("Time of day" if clock.began else "Time from the start", fontsize=FONT_PT)
    return _plot(figure, "Trends of heart rate, ectopic beats, ST, intervals, episodes and time lost")


def rr_plot(reading: Reading) -> Plot:
    figure = _figure(RR_MM)
    histogram, poincare = figure.subplots(1, 2, width_ratios=(1.7, 1))
    rr_ms = np.where(reading.unbroken, np.minimum(1000 * reading.rr_s, LONGEST_RR_MS), np.nan)
    longest_ms = np.fmax.reduce(rr_ms, initial=1200)
    edges = np.arange(500 / FS, longest_ms + 2 * RR_BIN_MS, RR_BIN_MS)
    for values, colour, words in ((rr_ms, PALE, "All"), (nn_intervals_ms(reading), BLUE, "Normal to normal")):
        counts = np.histogram(values[np.isfinite(values)], edges)[0]
        histogram.stairs(counts, edges, fill=True, color=colour, label=words)
    histogram.legend(fontsize=FONT_PT)
    histogram.set_title("RR histogram", fontsize=FONT_PT + 1)
    _finish(histogram, "Intervals", (0, 1))
    paired = np.isfinite(rr_ms[:-1] + rr_ms[1:])
    pairs = np.histogram2d(rr_ms[1:][paired], rr_ms[:-1][paired], edges)[0]
    shades = LinearSegmentedColormap.from_list("density", ["#7fb2dc", BLUE, "#000000"])
    poincare.pcolormesh(edges, edges, pairs, norm=LogNorm(1, max(2, pairs.max())), cmap=shades)
    poincare.set_title("Poincaré plot", fontsize=FONT_PT + 1)
    poincare.set_aspect("equal")
    _finish(poincare, "The next RR, ms", (0, edges[-1]))
    for axes in (histogram, poincare):
        axes.set_xlim(0, edges[-1])
        axes.set_xlabel("RR, ms", fontsize=FONT_PT)
    return _plot(figure, "A histogram of the RR intervals, and each interval against the next")


def _draw_spells(axes: Axes, reading: Reading, diary: list[Entry]) -> None:
    def of(*kinds: Kind) -> list[tuple[float, float]]:
        return [(episode.t, episode.length_s) for kind in kinds for episode in find_episodes(reading)[kind]]

    rows = {"Diary": ([(entry.t, 0.0) for entry in diary], INK)} if diary else {}
    rows |= {
        "Time lost": (of(Kind.LOST), INK),
        "Flutter": (of(Kind.FLUTTER), BLUE),
        "AF": (of(Kind.AF), VIOLET),
        "AV block": (of(*BLOCKS), ORANGE),
        "Pauses": (of(Kind.PAUSE), RED),
        "VT, VF": (of(Kind.VT, Kind.VF), RED),
    }
    for row, (bars, colour) in enumerate(rows.values()):
        axes.broken_barh(bars, (row - 0.35, 0.7), color=colour, linewidth=0.5)
    axes.set_yticks(range(len(rows)), rows)
    _finish(axes, "", (-0.5, len(rows) - 0.5))


def _figure(height_mm: float) -> Figure:
    return Figure(figsize=(WIDTH_MM / 25.4, height_mm / 25.4), layout="constrained")


def _finish(axes: Axes, title: str, least_range: tuple[float, float]) -> None:
    """The least range keeps a steady patient's line steady."""
    low, high = axes.get_ylim() if np.isfinite(axes.dataLim.height) and axes.dataLim.height else least_range
    axes.set_ylim(min(low, least_range[0]), max(high, least_range[1]))
    axes.set_ylabel(title, fontsize=FONT_PT)
    axes.tick_params(labelsize=FONT_PT, length=2)
    axes.grid(alpha=0.3, linewidth=0.4)
    axes.spines[["top", "right"]].set_visible(False)


def _plot(figure: Figure, description: str) -> Plot:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a lead named in a script that the font lacks
        figure.savefig(image, format="png", dpi=DPI, metadata={"Software": None})
    return Plot(image.getvalue(), figure.get_figheight() * 25.4, description)
