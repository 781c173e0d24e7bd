"""Prints a strip on an A4 page, as PDF or PNG, at a true 25 mm/s on a millimetre grid.

The 12 standard leads get the standard layout, and any others a lane each.
"""

import os
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QPointF, QRectF
from PySide6.QtGui import QImage, QPageLayout, QPageSize, QPainter, QPdfWriter

from dsp.base import BedsideError
from monitor.gui.paper import MARK_MM, MM_PER_INCH, PRINT, Lane, Paper, fitted
from monitor.gui.style import DISCLAIMER, font
from monitor.gui.twelve_lead_page import HEIGHT_MM, paint_twelve_leads
from monitor.live.board import alarm_title
from monitor.live.history import STRIP_S, Strip
from monitor.live.readout import MARKS, bed_title, clock
from monitor.live.twelve_leads import standard_columns

MM_PER_S = 25.0
MM_PER_MV = 10.0  # or less, where a lead would not fit
PX_PER_MM = 10
PAGE_WIDTH_MM = 297
PAGE_HEIGHT_MM = 210
MARGIN_MM = 18  # to the grid and the text
LEFT_MM = MARGIN_MM + MARK_MM + 2  # to the trace
TOP_MM = 42
LANE_MM = 60  # or less, where many leads share the height
HEADING_MM = 18  # the baseline of the first line
LINE_MM = 7
TEXT_MM = 4
LETTER_MM = 5


def save_strip(
    strip: Strip, path: Path, bed: str | None = None, *, overwrite: bool = True, patient: str = ""
) -> None:
    """Writes the file whole or not at all. Any thread may call it."""
    printers = {".pdf": _as_pdf, ".png": _as_png}
    if path.suffix.lower() not in printers:
        raise BedsideError(f"{path.name} is neither .pdf nor .png: end the name with one of them")
    content = QBuffer()
    content.open(QIODevice.OpenModeFlag.WriteOnly)
    printers[path.suffix.lower()](strip, f"{bed_title(bed)}    {patient}", content)
    # Python's files, not Qt's: those would hold the interpreter, and every thread, while a disk hangs.
    draft = path.with_name(f".{uuid4().hex}.new")
    try:
        if not overwrite and path.exists():
            raise BedsideError(f"{path} exists: choose another name, or tick Replace")
        draft.write_bytes(content.data().data())
        os.replace(draft, path)
    except OSError as error:
        with suppress(OSError):
            draft.unlink()
        raise BedsideError(f"cannot save {path}: {error.strerror}; choose another folder") from error


def _as_pdf(strip: Strip, whose: str, content: QBuffer) -> None:
    page = QPdfWriter(content)
    size, turned = QPageSize(QPageSize.PageSizeId.A4), QPageLayout.Orientation.Landscape
    page.setPageLayout(QPageLayout(size, turned, QMarginsF()))
    page.setResolution(round(MM_PER_INCH * PX_PER_MM))
    with QPainter(page) as painter:
        paint_page(painter, strip, whose)


def _as_png(strip: Strip, whose: str, content: QBuffer) -> None:
    image = QImage(PAGE_WIDTH_MM * PX_PER_MM, PAGE_HEIGHT_MM * PX_PER_MM, QImage.Format.Format_RGB32)
    image.setDotsPerMeterX(1000 * PX_PER_MM)
    image.setDotsPerMeterY(1000 * PX_PER_MM)
    image.fill(PRINT.paper)
    with QPainter(image) as painter:
        paint_page(painter, strip, whose)
    image.save(content, "PNG")  # type: ignore[call-overload]


def paint_page(painter: QPainter, strip: Strip, whose: str) -> None:
    """For a painter that counts 10 units to the millimetre."""
    mm = PX_PER_MM
    paper = Paper(painter, PRINT, mm, MM_PER_S, strip.start_s, LEFT_MM * mm)
    if standard_columns(strip.info.leads):
        paint_twelve_leads(paper, strip, TOP_MM * mm)
        bottom_mm = TOP_MM + HEIGHT_MM + LETTER_MM
    else:
        bottom_mm = _paint_lanes(paper, strip)
    painter.setPen(PRINT.text)
    painter.setFont(font(TEXT_MM * mm))
    for top_mm, lines in ((HEADING_MM, _heading(strip, whose)), (bottom_mm + LINE_MM, _notes(strip))):
        for place, line in enumerate(lines):
            painter.drawText(QPointF(MARGIN_MM, top_mm + place * LINE_MM) * mm, line)


def _paint_lanes(paper: Paper, strip: Strip) -> int:
    """Returns their foot, in mm."""
    mm, leads = PX_PER_MM, len(strip.info.leads)
    lane_mm = min(LANE_MM, HEIGHT_MM // leads)
    far_corner = QPointF(LEFT_MM + STRIP_S * MM_PER_S, TOP_MM + leads * lane_mm) * mm
    paper.grid(QRectF(QPointF(MARGIN_MM, TOP_MM) * mm, far_corner), QPointF(LEFT_MM, TOP_MM) * mm)
    for lead, samples in enumerate(strip.samples.T):
        lane = Lane(lead, (TOP_MM + lead * lane_mm) * mm, lane_mm * mm, *fitted(samples, lane_mm, MM_PER_MV))
        paper.strip_lane(lane, strip, TEXT_MM * mm)
    paper.letters(
        ((beat.t, beat.label) for beat in strip.beats), (TOP_MM - LETTER_MM - 1) * mm, LETTER_MM * mm
    )
    paper.p_waves(strip.p_waves, (TOP_MM - LETTER_MM) * mm, TEXT_MM * mm)
    return TOP_MM + leads * lane_mm


def _heading(strip: Strip, whose: str) -> list[str]:
    info, alarm = strip.info, strip.alarm
    taken = f"{clock(strip.start_s)} to {clock(strip.end_s)}; taken {strip.taken:%Y-%m-%d %H:%M:%S}"
    mark = "Recording" if strip.when and info.kind != "simulated" else MARKS[info.kind]
    return [
        f"{whose.strip()}    {mark}: {info.name}".strip(),
        strip.when or taken,
        f"{alarm_title(alarm)} at {clock(alarm.at)}: {alarm.reason}" if alarm else "",
    ]


def _notes(strip: Strip) -> list[str]:
    scale = f"{MM_PER_S:g} mm/s when printed at actual size. High-pass {strip.highpass_hz:g} Hz."
    marks = ["Arrows mark pacer spikes."] * bool(strip.pacer_spikes) + ["p marks a P wave."] * bool(
        strip.p_waves
    )
    return [f"{scale} Beats labelled by Bedside. {DISCLAIMER}", " ".join(marks)]
