"""The standard 12-lead layout: four columns of 2.5 s in three rows, and one whole lead below."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF

from dsp.base import FS, Floats
from monitor.gui.paper import MARK_MM, Lane, Paper
from monitor.gui.style import font
from monitor.live.history import STRIP_S, Strip
from monitor.live.twelve_leads import STANDARD_LEADS, standard_columns

ROWS, COLUMNS = 3, 4
ROW_MM = 35
HEIGHT_MM = (ROWS + 1) * ROW_MM
WIDTH_MM = MARK_MM + 25 * STRIP_S
GAINS = (
    10.0,
    5.0,
    2.5,
)  # mm/mV: the standard, or the first at which no lead reaches past the next row's middle
TEXT_MM, LETTER_MM, DIVIDER_MM = 3.5, 4, 3


def paint_twelve_leads(paper: Paper, strip: Strip, top: float) -> None:
    """All at one gain, so that they can be compared. `top` is in pixels."""
    mm, painter, columns = paper.px_per_mm, paper.painter, standard_columns(strip.info.leads)
    paper.grid(
        QRectF(paper.left - MARK_MM * mm, top, WIDTH_MM * mm, HEIGHT_MM * mm), QPointF(paper.left, top)
    )
    count = round(STRIP_S / COLUMNS * FS)
    parts = [
        _levelled(strip.samples[place // ROWS * count :][:count, [lead]])
        for place, lead in enumerate(columns)
    ]
    reach_mv = max(np.nan_to_num(np.abs(part)).max(initial=0) for part in parts)
    gain = next((gain for gain in GAINS if gain * reach_mv <= ROW_MM), GAINS[-1])

    def draw(row: int, name: str, samples: Floats, first_s: float) -> Lane:
        middle = top + (row + 0.5) * ROW_MM * mm
        lane = Lane(0, middle - ROW_MM * mm, 2 * ROW_MM * mm, gain, 0)
        paper.wave(lane, samples, first_s)
        painter.setFont(font(TEXT_MM * mm, bold=True))
        painter.setPen(paper.ink.text)
        painter.drawText(QPointF(paper.x(first_s) + mm, middle - ROW_MM * mm / 3), name)
        if first_s > strip.start_s:
            painter.drawLine(
                QLineF(paper.x(first_s), middle - DIVIDER_MM * mm, paper.x(first_s), middle + DIVIDER_MM * mm)
            )
        elif strip.info.calibrated:
            paper.millivolt_mark(lane)
        return lane

    for place, (name, part) in enumerate(zip(STANDARD_LEADS, parts, strict=True)):
        draw(place % ROWS, name, part, strip.start_s + place // ROWS * count / FS)
    scale = f"{gain:g} mm/mV, all leads" if strip.info.calibrated else "uncalibrated"
    rhythm_lead = _levelled(strip.samples[:, [columns[STANDARD_LEADS.index("II")]]])
    draw(ROWS, f"II    {scale}", rhythm_lead, strip.start_s)
    foot = Lane(0, top + ROWS * ROW_MM * mm, ROW_MM * mm, gain, 0)
    paper.pacer_spikes(foot, strip.pacer_spikes)
    paper.p_waves(strip.p_waves, foot.top + foot.height, TEXT_MM * mm)
    paper.letters(((beat.t, beat.label) for beat in strip.beats), foot.top + foot.height, LETTER_MM * mm)


def _levelled(samples: Floats) -> Floats:
    known = samples[np.isfinite(samples)].astype(float)
    return samples.astype(float) - (np.median(known) if len(known) else 0)
