"""A sector's sweeping trace, cheap enough for a full ward.

Each piece of signal is turned into columns of pixels once, when it comes. A frame only copies the next few
onto the screen. Columns are counted from the stream's start, and wrap at the right edge.
"""

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRect
from PySide6.QtGui import QColor, QImage, QPainter

from dsp.base import FS
from monitor.events import Event, Vitals
from monitor.gui.gain import steadied
from monitor.gui.paper import (
    EDGE_PX,
    MOST_AUTOMATIC_GAIN,
    SCREEN,
    SPIKE_MM,
    Lane,
    Paper,
    fitted,
    screen_px_per_mm,
)
from monitor.gui.pen import CAPTION_PX, ERASE_MM, FIT_S, moved_on
from monitor.gui.style import BLACK, GREEN, WHITE
from monitor.gui.ward.traces import Pixels, Traces
from monitor.live.leads_in_use import columns_of
from monitor.live.readout import Readout
from monitor.live.watched import Watched

MM_PER_S = 25.0
REFIT_S = 2.0  # of wall time between two looks at the gain
ROOM_FOR_CAPTION_PX = 50  # on a lower trace it would hide the beats
LINE_PX = 1.5
SHADES = 16  # of the trace's colour, for pixels that it covers in part
NEIGHBOURS = (
    2  # samples of the next column that a column reaches to, which joins them and widens a steep line
)
ARROW_HEAD_PX = 3
_GREENS = np.array(
    [QColor(GREEN).darker(round(100 * SHADES / max(shade, 1e-3))).rgb() for shade in range(SHADES + 1)],
    np.uint32,
)


class Sweep:
    def __init__(self, feed: Watched, readout: Readout, traces: Traces, area: QRect) -> None:
        """`area` is its part of the sheet."""
        self.feed, self._readout, self._traces = feed, readout, traces
        self._left, self._top, self._area_height = area.x(), area.y(), area.height()
        self.end_s = feed.now_s  # where the pen is
        self.frames = 0  # in which it moved
        self._screen = traces.pixels(area)
        self._height, self._width = self._screen.shape
        self._ratio = traces.devicePixelRatio()
        self._px_per_mm = screen_px_per_mm(traces) * self._ratio
        self._px_per_s = MM_PER_S * self._px_per_mm
        self._erased = min(round(ERASE_MM * self._px_per_mm), self._width // 4)
        self._rows = np.arange(self._height, dtype=np.float32)[:, None]
        self._lane: Lane | None = None
        self._blank: Pixels = self._screen.copy()  # the caption alone
        self._drawn: Pixels = self._screen.copy()  # runs ahead of the screen
        self._drawn_to = self._shown_to = 0
        self._refit_in_s = 0.0

    def advance(self, events: Sequence[Event], elapsed_s: float) -> None:
        """Moves the pen on by `elapsed_s` of wall time."""
        if not self._screen.size:
            return
        self.end_s = moved_on(self.end_s, self.feed, elapsed_s)
        end = math.floor(self.end_s * self._px_per_s)
        oldest, first = end - self._width + self._erased, self._shown_to
        self._refit_in_s -= elapsed_s
        if (self._refit_in_s <= 0 and self._refit()) or not oldest <= first <= end:
            first = self._drawn_to = oldest
        for event in events:
            if isinstance(event, Vitals) and event.pacer_spikes:
                marked = math.floor(min(event.pacer_spikes) * self._px_per_s) - ARROW_HEAD_PX
                self._drawn_to = min(self._drawn_to, marked)
        if self._drawn_to < end:
            first = self._draw_ahead(first, oldest, end)
        self._shown_to = end
        if first < end:
            self.frames += 1
            self._show(first, end)

    def _draw_ahead(self, first: int, oldest: int, end: int) -> int:
        """Returns the first column that the screen lacks. What has not come is blank, until it does."""
        known = math.floor((self.feed.now_s - (NEIGHBOURS + 1) / FS) * self._px_per_s)
        start, stop = max(self._drawn_to, oldest), min(known, end + self._width // 2)
        stop = min(stop, min(first, start) + self._width)  # or it would draw over what is yet to be shown
        if start < stop:
            self._draw(start, stop)
            first, self._drawn_to = min(first, start), stop
        for columns in self._wrapped(max(self._drawn_to, first), end):
            self._drawn[:, columns] = self._blank[:, columns]
        return first

    def _show(self, first: int, end: int) -> None:
        """Also moves the dark bar on."""
        start, screen, erased = first % self._width, self._screen, self._erased
        stop = start + end - first
        if stop + erased <= self._width:  # as in most frames
            screen[:, start:stop] = self._drawn[:, start:stop]
            bar = slice(max(stop, start + erased), stop + erased)
            screen[:, bar] = self._blank[:, bar]
            self._repaint(start, stop + erased)
            return
        for columns in self._wrapped(first, end):
            screen[:, columns] = self._drawn[:, columns]
        for columns in self._wrapped(end, end + erased):
            screen[:, columns] = self._blank[:, columns]
        for columns in self._wrapped(first, end + erased):
            self._repaint(columns.start, columns.stop)

    def _repaint(self, start: int, stop: int) -> None:
        left, right = int(start / self._ratio) - 1, int(stop / self._ratio) + 2
        self._traces.update(self._left + left, self._top, right - left, self._area_height)

    def _wrapped(self, first: int, end: int) -> tuple[slice, ...]:
        """The columns' places on the screen: one stretch, or two if they lie across its edge."""
        start = first % self._width
        stop = start + max(0, end - first)
        if stop <= self._width:
            return (slice(start, stop),)
        return slice(start, self._width), slice(0, stop - self._width)

    def _draw(self, first: int, end: int) -> None:
        """Each column spans its samples' range, so that no QRS is lost."""
        assert self._lane
        edges = np.floor(np.arange(first, end + 1) * (FS / self._px_per_s)).astype(int)
        mv = self.feed.trace(edges[0] / FS, (edges[-1] + NEIGHBOURS) / FS)[:, self._lane.lead]
        ys = self._height / 2 + (self._lane.middle_mv - mv) * (self._lane.mm_per_mv * self._px_per_mm)
        ys = np.minimum(np.maximum(ys, EDGE_PX), self._height - EDGE_PX).astype(np.float32)
        spans = np.column_stack([edges[:-1], edges[1:] + NEIGHBOURS]).ravel()[:-1] - edges[0]
        half_px = LINE_PX * self._ratio / 2
        top, bottom = np.fmin.reduceat(ys, spans)[::2] - half_px, np.fmax.reduceat(ys, spans)[::2] + half_px
        covered = np.minimum(self._rows + 1, bottom) - np.maximum(self._rows, top)
        picture = _GREENS[(np.fmax(covered, 0) * SHADES).astype(np.uint8)]  # a gap, being NaN, covers nothing
        self._mark_pacer_spikes(picture, first)
        for columns in self._wrapped(first, end):
            piece, picture = (
                picture[:, : columns.stop - columns.start],
                picture[:, columns.stop - columns.start :],
            )
            np.maximum(piece, self._blank[:, columns], out=self._drawn[:, columns])

    def _mark_pacer_spikes(self, picture: Pixels, first: int) -> None:
        tip = self._height - round(min(SPIKE_MM * self._px_per_mm, self._height / 3))
        for t in reversed(self._readout.pacer_spikes):
            if (column := math.floor(t * self._px_per_s) - first) < -ARROW_HEAD_PX:
                return
            picture[tip:, max(0, column) : max(0, column + 1)] = QColor(WHITE).rgb()
            for reach in range(1, ARROW_HEAD_PX):
                head = (
                    slice(tip + 2 * reach, tip + 2 * ARROW_HEAD_PX),
                    slice(max(0, column - reach), max(0, column + reach + 1)),
                )
                picture[head] = QColor(WHITE).rgb()

    def _refit(self) -> bool:
        """Whether the lead or its gain has changed. It is the first lead in use that is connected."""
        self._refit_in_s = REFIT_S
        info, quality = self.feed.info, self._readout.vitals.quality
        lead = next(
            (info.leads.index(name) for name in quality if quality[name] is not None and name in info.leads),
            columns_of(self._readout.leads, info)[0],
        )
        samples, height_mm = (
            self.feed.trace(self.end_s - FIT_S, self.end_s)[:, lead],
            self._height / self._px_per_mm,
        )
        old, lane = self._lane, Lane(lead, 0, self._height, *fitted(samples, height_mm, MOST_AUTOMATIC_GAIN))
        self._lane = steadied(lane, old, samples, height_mm) if old and old.lead == lead else lane
        if self._lane != old:
            self._blank = self._captioned(self._lane)
        return self._lane != old

    def _captioned(self, lane: Lane) -> Pixels:
        image, info = QImage(self._width, self._height, QImage.Format.Format_RGB32), self.feed.info
        image.fill(BLACK)
        if self._area_height >= ROOM_FOR_CAPTION_PX:
            with QPainter(image) as painter:
                paper = Paper(painter, SCREEN, self._px_per_mm, MM_PER_S, 0.0, 0.0)
                paper.caption(lane, info.leads[lane.lead], info.calibrated, CAPTION_PX * self._ratio)
        return np.frombuffer(image.bits(), np.uint32).reshape(self._screen.shape).copy()
