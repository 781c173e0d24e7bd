import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QFileDialog

from dsp.base import BedsideError
from monitor.gui.paper import MARK_MM, screen_px_per_mm
from monitor.gui.review.timeline import LEFT_PX
from monitor.gui.review.window import ReviewWindow
from monitor.review.case import Case, Request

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
    def shown(spec):
        window = ReviewWindow(Case(Request(str(spec))), 0)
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
    timeline, page = window.timeline, window.page
    qtbot.mouseClick(timeline, LEFT, pos=QPoint(round(timeline.x_of(150)), 20))
    assert strip_of(window).start_s == pytest.approx(145, abs=0.3)
    qtbot.mouseClick(
        timeline, LEFT, pos=QPoint(round(timeline.x_of(112)), round(timeline.row("High").center().y()))
    )
    assert (strip_of(window).alarm.name, strip_of(window).start_s) == ("VT", 98)
    qtbot.mouseClick(page, LEFT, pos=QPoint(LEFT_PX, round(1.5 * page.height() / page.lines)))
    assert window.cursor_s == pytest.approx(30, abs=0.6)
    window.tabs.setCurrentWidget(window.shapes)
    click_row(qtbot, window.shapes.group_view, [group.label for group in window.shapes.groups].index("V"))
    first_s = window.cursor_s
    click_row(qtbot, window.shapes.beat_view, 2)
    assert (label_at_cursor(window), window.cursor_s > first_s) == ("V", True)
    for _ in range(12):  # past the beats in sight
        qtbot.keyClick(window, ".")
    assert window.cursor_s == window.shapes.chosen.times[14]
    click_row(qtbot, window.shapes.beat_view, window.shapes.beat_view.currentIndex().row() - 1)
    assert window.cursor_s == window.shapes.chosen.times[13]
    window.repaint()


def test_the_list_is_filtered_and_an_alarm_is_judged_from_it(qtbot, window):
    events = window.events
    events.search.setText("ventricular RUN")
    assert {moment.kind.split()[0] for moment in events.shown} == {"Ventricular", "Longest", "Fastest"}
    events.search.clear()
    events.kinds.setCurrentIndex(events.kinds.findData("Alarms not judged"))
    assert [moment.kind for moment in events.shown] == ["VT alarm", "AF alarm"]
    click_row(qtbot, events.view, 0)
    qtbot.keyClick(window, "y")
    qtbot.keyClick(window, Qt.Key.Key_Down)
    assert (strip_of(window).alarm.name, window.reading.af.sum()) == ("AF", 60)
    qtbot.keyClick(window, "w")
    assert (events.shown, window.reading.af.sum()) == ([], 0)
    assert "bed.rev" in window.status.text()


def test_a_beat_and_its_group_are_relabelled_by_key_and_undone(qtbot, window):
    canvas, before = window.strip.view.canvas, window.reading.labels.tolist()
    pvc_s = next(beat.t for beat in strip_of(window).beats if beat.label == "V")
    qtbot.mouseClick(
        canvas, LEFT, pos=QPoint(round((MARK_MM + 25 * pvc_s) * screen_px_per_mm(canvas)) + 5, 60)
    )
    qtbot.keyClick(window, "f")
    assert (window.cursor_s, label_at_cursor(window), (window.reading.labels == "F").sum()) == (pvc_s, "F", 1)
    qtbot.keyClick(window, "A", Qt.KeyboardModifier.ShiftModifier)
    assert (window.reading.labels == "A").sum() == len(window.shapes.chosen.times) > 20
    for _ in range(2):
        qtbot.keyClick(window, "z", Qt.KeyboardModifier.ControlModifier)
    assert window.reading.labels.tolist() == before


def test_typing_a_filter_or_a_time_labels_nothing(qtbot, window):
    for entry, text in ((window.events.search, "vf nav"), (window.time_entry, "v2:30")):
        entry.setFocus()
        qtbot.keyClicks(entry, text)
        qtbot.keyClick(entry, Qt.Key.Key_Return)
    assert not window.loader.editor.undoable
    assert strip_of(window).start_s == 145


def test_keys_reach_both_ends(qtbot, window):
    for key in (Qt.Key.Key_PageDown,) * 3 + (Qt.Key.Key_Right,) * 9:
        qtbot.keyClick(window, key)
    assert (strip_of(window).end_s, window.cursor_s) == (300, window.reading.times[-1])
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
    assert "damaged" in window.status.text() and "VT alarm" in {m.kind for m in window.events.shown}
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
