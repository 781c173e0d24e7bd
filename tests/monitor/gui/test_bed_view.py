"""The view of a bed that has no engine here, fed by hand."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from PySide6.QtGui import QImage, QPainter

from dsp.base import FS
from monitor import Alarm, Settings, Vitals
from monitor.alarms.names import PRIORITY
from monitor.gui.bed.beat_view import NONE, BeatView
from monitor.gui.bed.bed_view import BedView
from monitor.gui.pen import Pen
from monitor.gui.strip_file import save_strip
from monitor.live.board import AudioPause
from monitor.live.history import History
from monitor.live.patient import BedStatus
from monitor.live.preferences import Display
from monitor.live.readout import Readout
from monitor.live.trace_buffer import Trace
from monitor.live.trends import Trends
from monitor.rhythm.averaged_beat import AveragedBeat, AveragedLead, Intervals, Marks
from replay.source import SourceInfo


class FlatBed:
    info = SourceInfo("far", FS, ("II",), "live")
    bed, settings, error = "7", Settings(), None
    epoch, start_s, now_s, clock_s, speed, chunk_s = 0, 0.0, 0.0, 0.0, 1.0, 0.1
    paused = True  # so that the pen does not lag
    finished = recording = numbers_stale = False

    def __init__(self):
        self.status, self.audio_pause = BedStatus("a"), AudioPause()
        self.history, self.trends = History(self.info, Trace(self.info, 0)), Trends(self.info.leads)
        self._events = []

    def run_to(self, t, *events):
        self.now_s = self.clock_s = t
        self._events += events
        self.history.add(events)
        self.trends.add(events)

    def trace(self, t0, t1):
        return np.zeros((round((t1 - t0) * FS), 1))

    def drain(self):
        events, self._events = self._events, []
        return events

    def report_fault(self, part, fault):
        raise AssertionError(fault)


def vitals(at, **more):
    return Vitals(at, 70, 0, {"II": 0.0}, {"II": 1.0}, "Normal beats", **more)


def white(picture):
    """Where all three colours are bright, which the green trace is not."""
    image = picture.convertToFormat(QImage.Format.Format_RGBA8888)
    return np.array(image.constBits()).reshape(image.height(), image.width(), 4).min(axis=2) > 200


@pytest.fixture
def view(qtbot, qapp):
    bed = FlatBed()
    view = BedView(bed, Readout(bed), Display())
    qtbot.addWidget(view)
    view.resize(760, 480)
    view.show()

    def run_to(t, *events):
        bed.run_to(t, *events)
        view.draw(view.readout.catch_up(), 0.0, t)
        qapp.processEvents()

    view.run_to = run_to
    return view


def test_it_offers_nothing_that_needs_an_engine_and_fits_a_small_space(view):
    view.run_to(1, vitals(1))
    offered = {name for name, action in view.commands.items() if action.isEnabled() and action.isVisible()}
    assert {"Acknowledge", "Audio pause", "Freeze", "History", "Trends", "Save strip"} <= offered
    assert not {"Relearn", "Settings", "Detector", "Beat", "Review", "Pause", "Back", "Open"} & offered
    assert view.layout().minimumSize().height() <= view.height()
    assert all(view.toolbar.widgetForAction(a).isVisible() for a in view.toolbar.actions() if a.isVisible())


def test_the_intervals_show_as_numbers_and_as_trends_against_the_time_of_day(view):
    view.commands["Trends"].trigger()
    trends = view.lower_panel.pages["Trends"]
    trends.group.setCurrentText("Intervals")
    view.run_to(20, *(vitals(t, qrs_ms=90, qt_ms=400 + t, qtc_ms=430) for t in range(20)))
    details = view.numbers.details()
    assert [details[name] for name in ("PR", "QRS", "QT", "QTc")] == ["--", "90", "419", "430"]
    trends.display(view.feed, datetime(2020, 1, 1, 1, 0, 20))
    assert [list(axis) for axis in trends.curves["qt_ms"].getData()] == [[3605, 3615], [404.5, 414.5]]
    assert trends.curves["pr_ms"].getData()[0] is None


def test_alarms_that_do_not_fit_are_counted_and_a_blind_monitor_is_named_first(view):
    names = ("LEAD_OFF", "NOISE", "COUPLET", "PAUSE", "BRADY", "AF", "ST_HIGH", "ST_LOW", "QTC_HIGH", "SVT")
    view.run_to(5, *(Alarm(name, "raised", PRIORITY[name], 1, 2, returns=1) for name in names[2:]))
    view.run_to(6, *(Alarm(name, "raised", PRIORITY[name], 1, 2) for name in names[:2]))
    *named, rest = (text for text, _ in view.banner.others.fitting())
    assert (view.banner.patient.title, named[0]) == ("** COUPLET, recurring", "* NOISE")
    assert rest == f"+{len(names) - 2 - len(named)} more"


@pytest.mark.parametrize("sweep", [True, False])
def test_a_pacer_spike_is_marked_behind_the_pen(view, sweep):
    view.change_display(sweep=sweep)
    view.run_to(3)
    assert not white(view.trace.grab().toImage()).any()
    view.run_to(3, vitals(3, pacer_spikes=[2.25]))
    marked = np.flatnonzero(white(view.trace.grab().toImage()).any(axis=0))
    right = view.trace.width() - 10
    x = right - (view.trace.span_s - 2.25 if sweep else 0.75) * view.trace.px_per_s
    assert marked.mean() == pytest.approx(x, abs=2) and np.ptp(marked) < 10


def test_a_pacer_spike_is_marked_on_a_frozen_strip_and_on_paper(view, tmp_path):
    view.run_to(10, vitals(9, pacer_spikes=[8.5]))
    view.commands["Freeze"].trigger()
    view.run_to(10)
    canvas, strip = view.lower_panel.pages["Freeze"].canvas, view.lower_panel.strip
    marked = np.flatnonzero(white(canvas.grab().toImage()).any(axis=0))
    assert marked.mean() == pytest.approx(canvas.paper(strip).x(8.5), abs=2)
    for name, each in (("paced", strip), ("plain", replace(strip, pacer_spikes=()))):
        save_strip(each, tmp_path / f"{name}.png")
    paced, plain = (white(QImage(str(tmp_path / f"{name}.png")))[450:1050] for name in ("paced", "plain"))
    assert np.flatnonzero((paced != plain).any(axis=0)).mean() == pytest.approx(10 * (28 + 25 * 8.5), abs=2)


def test_a_pen_alone_draws_a_lead_in_a_low_sector(qtbot):
    bed = FlatBed()
    pen = Pen(bed, Readout(bed), Display(leads_shown=1))
    qtbot.addWidget(pen)
    pen.resize(400, 20)
    pen.show()
    for t in np.arange(0, 30, 0.7):
        bed.run_to(t)
        pen.advance([], 0.7)
        pen.repaint()
    image = pen.grab().toImage()
    dark = [x for x in range(400) if max(image.pixelColor(x, y).green() for y in range(8, 13)) < 120]
    assert dark[0] == pytest.approx(bed.now_s % pen.span_s * pen.px_per_s, abs=2)
    assert len(dark) == pytest.approx(6 / 25 * pen.px_per_s, abs=2)


def test_the_averaged_beat_has_a_line_at_each_mark_that_is_known(qtbot):
    marks = Marks(qrs_onset_ms=-40, j_point_ms=50, t_end_ms=360)
    leads = tuple(AveragedLead(name, np.zeros(400), marks, None) for name in ("II", "V5"))
    beat = AveragedBeat(30, 16, "L", 144, leads, marks, None, Intervals(None, 90, 400, 420))
    view = BeatView()
    qtbot.addWidget(view)
    view.resize(780, 240)
    view.show()
    view.display(beat, calibrated=True)
    assert view.caption.text().startswith("Average of 16 left bundle branch block beats")
    lines = np.flatnonzero(white(view.canvas.grab().toImage()).mean(axis=0) > 0.3)
    papers = [view.canvas.place(beat, lead, QPainter())[0] for lead in (0, 1)]
    assert list(lines) == pytest.approx([paper.x(s) for paper in papers for s in (-0.04, 0.05, 0.36)], abs=1)
    view.display(None, calibrated=True)
    assert view.caption.text() == NONE and not white(view.canvas.grab().toImage()).any()
