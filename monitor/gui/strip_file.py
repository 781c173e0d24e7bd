"""Prints a strip on an A4 page, as PDF or PNG, at a true 25 mm/s on a millimetre grid."""

from pathlib import Path

from PySide6.QtCore import QBuffer, QIODevice, QMarginsF, QPointF, QRectF, QSaveFile
from PySide6.QtGui import QImage, QImageWriter, QPageLayout, QPageSize, QPainter, QPdfWriter

from dsp.base import BedsideError
from monitor.gui.paper import MARK_MM, PRINT, Lane, Paper, fitted
from monitor.gui.style import DISCLAIMER, alarm_title, font
from monitor.live.history import STRIP_S, Strip
from monitor.live.readout import MARKS, clock

MM_PER_S, MM_PER_MV = 25.0, 10.0
PX_PER_MM = 10
PAGE_MM, LEFT_MM, TOP_MM, LANE_MM = (297, 210), 28, 45, 60


def save_strip(strip: Strip, path: Path) -> None:
    """Writes the file whole or not at all."""
    if path.suffix.lower() not in (".pdf", ".png"):
        raise BedsideError(f"{path.name} is neither .pdf nor .png: end the name with one of them")
    content = QBuffer()
    content.open(QIODevice.OpenModeFlag.WriteOnly)
    if path.suffix.lower() == ".pdf":
        page = QPdfWriter(content)
        size, turned = QPageSize(QPageSize.PageSizeId.A4), QPageLayout.Orientation.Landscape
        page.setPageLayout(QPageLayout(size, turned, QMarginsF()))
        page.setResolution(round(25.4 * PX_PER_MM))
        _print(strip, page)
    else:
        image = QImage(PAGE_MM[0] * PX_PER_MM, PAGE_MM[1] * PX_PER_MM, QImage.Format.Format_RGB32)
        image.setDotsPerMeterX(1000 * PX_PER_MM)
        image.setDotsPerMeterY(1000 * PX_PER_MM)
        image.fill(PRINT.paper)
        _print(strip, image)
        QImageWriter(content, b"png").write(image)
    file = QSaveFile(str(path))
    if not (file.open(QIODevice.OpenModeFlag.WriteOnly) and file.write(content.data()) > 0 and file.commit()):
        raise BedsideError(f"cannot save {path}: {file.errorString()}; choose another folder")


def _print(strip: Strip, page: QPdfWriter | QImage) -> None:
    info, mm = strip.info, PX_PER_MM
    with QPainter(page) as painter:
        paper = Paper(painter, PRINT, mm, MM_PER_S, strip.start_s, LEFT_MM * mm)
        area = QRectF(LEFT_MM * mm, TOP_MM * mm, STRIP_S * MM_PER_S * mm, len(info.leads) * LANE_MM * mm)
        paper.grid(area.adjusted(-(MARK_MM + 2) * mm, 0, 0, 0), area.topLeft())
        for lead, name in enumerate(info.leads):
            gain, middle_mv = fitted(strip.samples[:, lead], LANE_MM, MM_PER_MV)
            lane = Lane(lead, (TOP_MM + lead * LANE_MM) * mm, LANE_MM * mm, gain, middle_mv)
            paper.wave(lane, strip.samples, strip.start_s)
            paper.caption(lane, name, info.calibrated, 4 * mm)
            if info.calibrated:
                paper.millivolt_mark(lane)
        paper.letters(((beat.t, beat.label) for beat in strip.beats), (TOP_MM - 6) * mm, 5 * mm)
        alarm = strip.alarm
        lines = {
            20: f"{MARKS[info.kind]}: {info.name}",
            27: f"{clock(strip.start_s)} to {clock(strip.end_s)}; taken {strip.taken:%Y-%m-%d %H:%M:%S}",
            34: f"{alarm_title(alarm)} at {clock(alarm.at)}: {alarm.reason}" if alarm else "",
            area.bottom() / mm + 8: f"{MM_PER_S:g} mm/s when printed at actual size. High-pass "
            f"{strip.highpass_hz:g} Hz. Beats labelled by Bedside. {DISCLAIMER}",
        }
        painter.setPen(PRINT.text)
        painter.setFont(font(4 * mm))
        for baseline_mm, text in lines.items():
            painter.drawText(QPointF((LEFT_MM - MARK_MM - 2) * mm, baseline_mm * mm), text)
