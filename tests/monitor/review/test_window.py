import threading
from datetime import time

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QFileDialog

from dsp.base import BedsideError
from monitor.gui.paper import MARK_MM, screen_px_per_mm
from monitor.gui.review.timeline import LEFT_PX, RIGHT_PX
from monitor.gui.review.window import ReviewWindow
from monitor.review.case import Case, Request
from monitor.review.episodes import find_episodes
from monitor.review.kinds import Kind
from replay.simulator import Segment, simulate

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def settle(qtbot):
    def settled(window):
        qtbot.waitUntil(lambda: not window.loader.stage, timeout=300_000)
        window.refresh()
        window.repaint()
        return window

    return settled


@pytest.fixture
def review(qtbot):
    def shown(spec, **request):
        window = ReviewWindow(Case(Request(str(spec), **request)), 0)
        qtbot.addWidget(window)
        window.resize(1280, 800)
        with qtbot.waitActive(window, timeout=60_000):
            window.show()
            window.activateWindow()
        return window

    return shown


@pytest.fixture
def window(review, settle, eventful):
    return settle(review(eventful))


def strip_of(window):
    return window.strip.view.canvas.strip


def label_at_cursor(window):
    return next(beat.label for beat in strip_of(window).beats if beat.t == window.cursor_s)


def click_row(qtbot, view, row):
    qtbot.mouseClick(view.viewport(), LEFT, pos=view.visualRect(view.model().index(row)).center())


def test_a_click_on_any_view_goes_to_the_strip(qtbot, window):
    timeline, page = window.timeline, window.overviews.page
    qtbot.mouseClick(timeline, LEFT, pos=QPoint(round(timeline.x_of(150)), 20))
    assert strip_of(window).start_s == pytest.approx(150 - window.strip.length_s / 2, abs=0.3)
    qtbot.mouseClick(
        timeline, LEFT, pos=QPoint(round(timeline.x_of(112)), round(timeline.row("High alarms").center().y()))
    )
    assert (strip_of(window).alarm.name, strip_of(window).start_s) == ("VT", 98)
    qtbot.mouseClick(page, LEFT, pos=QPoint(LEFT_PX, round(1.5 * page.height() / page.lines)))
    assert window.cursor_s == pytest.approx(30, abs=0.6)
    window.overviews.tabs.setCurrentWidget(window.overviews.shapes)
    click_row(
        qtbot,
        window.overviews.shapes.group_view,
        [group.label for group in window.overviews.shapes.groups].index("V"),
    )
    first_s = window.cursor_s
    click_row(qtbot, window.overviews.beat_row.view, 2)
    assert (label_at_cursor(window), window.cursor_s > first_s) == ("V", True)
    for _ in range(12):  # past the beats in sight
        qtbot.keyClick(window, ".")
    assert window.cursor_s == window.overviews.shapes.chosen.times[14]
    click_row(qtbot, window.overviews.beat_row.view, window.overviews.beat_row.view.currentIndex().row() - 1)
    assert window.cursor_s == window.overviews.shapes.chosen.times[13]
    window.repaint()


def test_the_list_is_filtered_and_an_alarm_is_judged_from_it(qtbot, window):
    events = window.events
    events.search.setText("TACHYCARDIA ventricular")
    assert [moment.title for moment in events.shown] == ["Ventricular tachycardia"]
    events.search.clear()
    events.kinds.setCurrentIndex(events.kinds.findData("Alarms not judged"))
    assert [moment.title for moment in events.shown] == ["VT alarm", "AF alarm"]
    click_row(qtbot, events.view, 0)
    qtbot.keyClick(window, "y")
    qtbot.keyClick(window, Qt.Key.Key_Down)
    assert (strip_of(window).alarm.name, len(window.reading.rhythms[Kind.AF])) == ("AF", 1)
    qtbot.keyClick(window, "w")
    assert (events.shown, len(window.reading.rhythms[Kind.AF])) == ([], 0)
    assert "bed.corrections" in window.status.text()


def test_a_beat_and_its_group_are_relabelled_by_key_and_undone(qtbot, window):
    canvas, before = window.strip.view.canvas, window.reading.labels.tolist()
    pvc_s = next(beat.t for beat in strip_of(window).beats if beat.label == "V")
    qtbot.mouseClick(
        canvas, LEFT, pos=QPoint(round((MARK_MM + 25 * pvc_s) * screen_px_per_mm(canvas)) + 5, 60)
    )
    qtbot.keyClick(window, "f")
    assert (window.cursor_s, label_at_cursor(window), (window.reading.labels == "F").sum()) == (pvc_s, "F", 1)
    qtbot.keyClick(window, "A", Qt.KeyboardModifier.ShiftModifier)
    assert (window.reading.labels == "A").sum() == len(window.overviews.shapes.chosen.times) > 20
    for _ in range(2):
        qtbot.keyClick(window, "z", Qt.KeyboardModifier.ControlModifier)
    assert window.reading.labels.tolist() == before


def test_typing_a_filter_or_a_time_labels_nothing(qtbot, window):
    for entry, text in ((window.events.search, "vf nav"), (window.time_entry, "2:30")):
        entry.setFocus()
        qtbot.keyClicks(entry, text)
        qtbot.keyClick(entry, Qt.Key.Key_Return)
    assert not window.loader.editor.undoable
    assert strip_of(window).start_s == 150 - window.strip.length_s / 2


def test_keys_reach_both_ends(qtbot, window):
    for key in (Qt.Key.Key_PageDown,) * 3 + (Qt.Key.Key_Right,) * 9:
        qtbot.keyClick(window, key)
    assert (strip_of(window).end_s, window.cursor_s) == (pytest.approx(300), window.reading.times[-1])
    for key in (Qt.Key.Key_PageUp,) * 3 + (Qt.Key.Key_Left,) * 9:
        qtbot.keyClick(window, key)
    assert (strip_of(window).start_s, window.cursor_s) == (0, window.reading.times[0])


def test_the_signal_shows_while_the_analysis_runs_and_after_it_fails(review, settle, eventful, monkeypatch):
    go_on, events = threading.Event(), Case.events

    def held_up(case):
        go_on.wait()
        yield from (event for event in events(case) if event.at < 150)
        raise BedsideError("the file is damaged")

    monkeypatch.setattr(Case, "events", held_up)
    window = review(eventful)
    window.go_to(200)
    window.repaint()
    assert window.progress.isVisible() and np.ptp(strip_of(window).samples) > 1
    go_on.set()
    settle(window)
    assert "damaged" in window.status.text() and "VT alarm" in {m.title for m in window.events.shown}
    assert not any(window.commands[name].isEnabled() for name in ("Beat: Normal", "Report"))


def test_a_recording_that_grows_is_read_on_with_its_corrections(qtbot, review, settle, eventful):
    header = eventful.with_suffix(".hea")
    whole = header.read_text()
    header.write_text(whole.replace("108000", "36000", 1))
    window = settle(review(eventful))
    qtbot.keyClick(window, "f")
    assert window.case.duration_s == 100
    header.write_text(whole)
    qtbot.keyClick(window, Qt.Key.Key_F5)
    assert (settle(window).case.duration_s, label_at_cursor(window)) == (300, "F")


def test_the_report_is_saved_from_the_window(window, tmp_path):
    window.commands["Report"].trigger()
    window.findChild(QFileDialog).fileSelected.emit(str(tmp_path / "r.pdf"))
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")


def spans(window, kind):
    return [(round(episode.t), round(episode.end_s)) for episode in find_episodes(window.reading)[kind]]


def drag(qtbot, view, start, end):
    qtbot.mousePress(view, LEFT, pos=start)
    qtbot.mouseMove(view, end)
    qtbot.mouseRelease(view, LEFT, pos=end)


def place_on(page, t):
    line, along_s = divmod(t - page.start_s, page.line_s)
    x = LEFT_PX + along_s / page.line_s * (page.width() - LEFT_PX - RIGHT_PX)
    return QPoint(round(x), round((line + 0.5) * page.height() / page.lines))


def drag_on_page(qtbot, window, from_s, to_s):
    window.go_to(from_s)
    page = window.overviews.page
    drag(qtbot, page, place_on(page, from_s), place_on(page, to_s))


def test_a_span_is_dragged_marked_moved_and_rejected(qtbot, window):
    drag_on_page(qtbot, window, 20, 70)
    qtbot.keyClick(window, "3")
    assert spans(window, Kind.FLUTTER) == [(20, 70)]
    timeline = window.timeline
    qtbot.mouseClick(
        timeline,
        LEFT,
        pos=QPoint(round(timeline.x_of(40)), round(timeline.row("Atrial flutter").center().y())),
    )
    drag_on_page(qtbot, window, 70, 80)  # takes hold of its end
    window.go_to(10)
    qtbot.keyClick(window, "{")
    assert spans(window, Kind.FLUTTER) == [(round(window.cursor_s), 80)]
    qtbot.keyClick(window, "2")
    assert (spans(window, Kind.FLUTTER), spans(window, Kind.AF)[0][1]) == ([], 80)
    window.events.kinds.setCurrentIndex(window.events.kinds.findData("Atrial fibrillation"))
    qtbot.keyClick(window, "W", Qt.KeyboardModifier.ShiftModifier)
    assert spans(window, Kind.AF) == []


def test_rhythms_that_follow_each_other_take_a_click_and_a_key_each(qtbot, window):
    window.go_to(120)
    qtbot.keyClick(window, "[")
    for t, key in ((140, "4"), (160, "0"), (180, "5")):
        window.go_to(t)
        qtbot.keyClick(window, key)
    marked = [spans(window, kind)[0] for kind in (Kind.SECOND_DEGREE_BLOCK, Kind.LOST, Kind.COMPLETE_BLOCK)]
    assert np.array(marked) == pytest.approx(np.array([(120, 140), (140, 160), (160, 180)]), abs=1)


def test_events_are_sorted_and_the_list_goes_on_from_one_that_is_rejected(qtbot, window):
    for start_s, end_s in ((20, 24), (30, 38), (50, 56)):
        drag_on_page(qtbot, window, start_s, end_s)
        qtbot.keyClick(window, "A", Qt.KeyboardModifier.ShiftModifier)
    events = window.events
    events.kinds.setCurrentIndex(events.kinds.findData("Slow supraventricular run"))
    events.order.setCurrentIndex(events.order.findData("Longest first"))
    assert [moment.t // 10 for moment in events.shown] == [3, 5, 2]
    for key in (Qt.Key.Key_Down, "w", Qt.Key.Key_Down):
        qtbot.keyClick(window, key)
    assert (len(events.shown), window.moment.t // 10) == (2, 5)


def test_beats_are_picked_from_the_histogram(qtbot, window):
    rr = window.overviews.rr
    window.overviews.tabs.setCurrentWidget(rr)
    drag(qtbot, rr, QPoint(round(rr.x_of(450)), 30), QPoint(round(rr.x_of(600)), 30))
    qtbot.keyClick(window, "F", Qt.KeyboardModifier.ShiftModifier)
    fused = window.reading.times[window.reading.labels == "F"]
    assert len(fused) >= 23 and np.diff(fused[:23]) == pytest.approx(5 * 60 / 72, abs=0.1)  # the PVCs


@pytest.mark.parametrize("by_box", [False, True])
def test_a_group_is_superimposed_and_split(qtbot, review, settle, recorded, by_box):
    made = simulate([Segment("N", 120)])
    made.signal[90 * 360 :] *= 1.4
    window = settle(review(recorded(120, made.beats, signal=made.signal)))
    shapes = window.overviews.shapes
    window.overviews.tabs.setCurrentWidget(shapes)
    window.go_to(30)
    window.repaint()
    assert len(shapes.chosen.times) > 140
    if by_box:
        corners = (shapes.superimposed.place(sample, 0, mv) for sample, mv in ((-8, 1.7), (8, 1.25)))
        drag(qtbot, shapes.superimposed, *(QPoint(round(x), round(y)) for x, y in corners))
    else:
        qtbot.keyClick(window, "s")
    assert shapes.chosen.times == pytest.approx([t for t, _ in made.beats if t > 90], abs=0.01)


def test_the_strip_fills_the_width_at_the_gain_chosen(qtbot, window):
    canvas, gain = window.strip.view.canvas, window.strip.gain
    window.resize(1900, 900)
    qtbot.waitUntil(lambda: 1850 < canvas.width() <= 1900)
    gain.setCurrentIndex(gain.findData(2.5))
    assert [lane.mm_per_mv for lane in canvas.lanes(canvas.strip)] == [2.5, 2.5]


def test_a_typed_time_is_the_time_of_day_where_that_is_known(qtbot, review, settle, eventful):
    window = settle(review(eventful, began=time(23, 58)))
    for text, t in (("0:01", 180), ("+0:20", 20), ("23:59:30", 90), ("12:00", 90)):
        window.time_entry.setText(text)
        qtbot.keyClick(window.time_entry, Qt.Key.Key_Return)
        assert window.cursor_s == pytest.approx(t, abs=0.6)
    assert "from 23:58:00 to 00:03:00" in window.status.text()


def test_what_the_monitor_had_at_the_time_can_be_seen_and_not_changed(qtbot, window):
    window.go_to(30)
    for key in "fov":
        qtbot.keyClick(window, key)
    assert label_at_cursor(window) == "N"
    qtbot.keyClick(window, "o")
    assert label_at_cursor(window) == "F"


def test_the_reports_words_and_strips_are_typed_in_and_kept(qtbot, window, eventful, opened):
    form = window.overviews.form
    window.go_to(50)
    qtbot.keyClick(window, "k")
    qtbot.keyClicks(window.focusWidget(), "Even 12 waves")
    qtbot.keyClick(window.focusWidget(), Qt.Key.Key_Return)
    qtbot.waitUntil(lambda: len(window.reading.corrected.strip_choices) == 2)
    form.patient.setFocus()
    qtbot.keyClicks(form.patient, "Van 7")
    window.close()
    corrected = opened(eventful)[1].reading.corrected
    assert (corrected.details, corrected.strip_choices[-1].caption) == ({"patient": "Van 7"}, "Even 12 waves")
    assert not corrected.markings and (corrected.chosen == "").all()


def test_with_a_run_chosen_its_beats_are_labelled_together(qtbot, window):
    before = (window.reading.labels == "V").sum()
    window.events.kinds.setCurrentIndex(window.events.kinds.findData("Ventricular tachycardia"))
    qtbot.keyClick(window, Qt.Key.Key_Down)
    beats = window.moment.beats
    qtbot.keyClick(window, "A", Qt.KeyboardModifier.ShiftModifier)
    assert (before - (window.reading.labels == "V").sum(), len(spans(window, Kind.SVT))) == (beats, 1)
