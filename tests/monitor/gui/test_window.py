from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLabel, QToolBar

from monitor import Engine
from monitor.gui.bed.window import FRAME_MS
from monitor.gui.style import PRIORITY_COLOURS
from monitor.live import Feed
from replay.inputs import open_source, read_all


def test_the_numbers_and_the_marks_of_a_replay(watch):
    window = watch("demo:208", 40)
    assert 80 < int(window.numbers.hr.text()) < 130
    assert window.numbers.limits.text() == "50–120"
    assert window.numbers.details()["Signal MLII"] == "good"
    assert window.source_line.mark.text() == "REPLAY, not a live patient  PAUSED"
    assert "Not a certified medical device" in window.footer.text()


def test_vf_fills_the_banner_and_blanks_the_rate(watch):
    window = watch("sim:vf", 45)
    field = window.banner.patient
    assert (field.title, field.state[:3]) == ("*** VF", "0:1")
    assert "fibrillation" in field.reason
    assert (window.numbers.hr.text(), window.numbers.rhythm.text()) == ("--", "Ventricular fibrillation")
    assert "SIMULATED" in window.source_line.mark.text()


def test_lead_off_has_its_own_field_and_no_old_number(watch):
    window = watch("sim:lead-off", 40)
    assert (window.banner.technical.title, window.banner.patient.title) == ("* LEAD OFF", "")
    assert {window.numbers.hr.text(), *window.numbers.details().values()} == {"--"}


@pytest.mark.parametrize(
    ("spec", "at", "priority", "low_hz", "high_hz"),
    [
        ("sim:vf", 45, "high", 1.4, 2.8),
        ("sim:bigeminy", 50, "medium", 0.4, 0.8),
        ("sim:noise", 45, "technical", 0, 0),
    ],
)
def test_alarms_flash_at_their_rate(watch, spec, at, priority, low_hz, high_hz):
    window = watch(spec, at)
    field, lit = window.banner.technical if priority == "technical" else window.banner.patient, []
    for wall_s in np.arange(0, 10, 0.02):
        window.banner.display(window.readout, at, wall_s, lambda _: "")
        lit.append(field.paper == PRIORITY_COLOURS[priority])
    assert any(lit)
    assert low_hz <= np.diff(lit).sum() / 20 <= high_hz


def test_an_alarm_sounds_while_the_window_is_blocked_and_shows_in_its_next_frame(watch, block):
    window = watch("sim:asystole", 31)
    window.feed.hurry(36)
    block(lambda: "high" in window.speaker.played)
    assert window.banner.patient.title == "No alarms"
    window.refresh()
    assert window.banner.patient.title == "*** ASYSTOLE"
    assert FRAME_MS <= 1000 / 60


def test_the_top_line_has_the_beds_name_and_the_time_of_day(watch, monkeypatch):
    monkeypatch.setattr(
        "monitor.gui.status.datetime", SimpleNamespace(now=lambda: datetime(2020, 1, 2, 15, 4, 5))
    )
    window = watch("sim:sinus", 1, bed="<b>4</b>")
    line = window.source_line
    assert (line.bed.text(), line.bed.textFormat()) == ("<b>4</b>", Qt.TextFormat.PlainText)
    assert (line.time_of_day.text(), window.windowTitle()) == ("15:04:05", "<b>4</b> – Bedside")


def test_stale_numbers_give_way_to_dashes_and_nothing_claims_calm(watch, monkeypatch):
    window = watch("sim:sinus", 30)
    assert (window.numbers.hr.text(), window.banner.patient.title) == ("72", "No alarms")
    monkeypatch.setattr(Feed, "numbers_stale", True)
    window.refresh()
    assert {window.numbers.hr.text(), window.numbers.rhythm.text(), *window.numbers.details().values()} == {
        "--"
    }
    assert window.banner.patient.title == "Waiting for the analysis"


def test_a_high_alarm_stays_until_the_key_acknowledges_it(watch, qtbot, wait):
    window = watch("sim:vt", 78)
    assert (window.banner.patient.title, window.banner.patient.state) == ("*** VT", "ended")
    wait(window.isActiveWindow)
    qtbot.keyClick(window, Qt.Key.Key_A)
    wait(lambda: "***" not in window.banner.patient.title + window.banner.others.text())


def test_audio_pause_counts_down_and_hides_nothing(watch, settle, wall, block):
    window = watch("sim:vf", 45)
    window.commands["Audio pause"].trigger()
    wall.now_s += 45
    window.feed.hurry(50)
    settle(window)
    assert "AUDIO PAUSED 1:15" in window.source_line.sound.text()
    assert window.banner.patient.title == "*** VF"
    assert window.readout.tone_due(wall.now_s) is None
    window.speaker.played.clear()
    window.commands["Audio pause"].trigger()
    block(lambda: window.speaker.played == ["high"])


def test_a_new_high_alarm_sounds_through_a_pause_and_the_key_then_pauses_it(watch, settle, wall, block):
    window = watch("sim:asystole", 20)
    window.commands["Audio pause"].trigger()
    window.feed.hurry(45)
    settle(window)
    block(lambda: "high" in window.speaker.played)
    assert "medium" not in window.speaker.played
    window.commands["Audio pause"].trigger()
    wall.now_s += 60
    assert window.readout.tone_due(wall.now_s) is None


@pytest.mark.parametrize("key", ["Acknowledge", "Audio pause"])
def test_a_key_that_waited_for_a_stuck_window_hushes_no_alarm_that_came_meanwhile(watch, block, key):
    window = watch("sim:asystole", 20)
    window.feed.hurry(45)
    block(lambda: not window.feed.hurrying and window.feed.idle)
    window.commands[key].trigger()
    window.readout.listen()
    assert [alarm.name for alarm in window.readout.board.audible(0)] == ["ASYSTOLE"]


def test_a_missing_audio_device_is_stated(watch):
    window = watch("demo:208", 5)
    assert window.source_line.sound.text() == ""
    window.speaker.available = False
    window.refresh()
    assert window.source_line.sound.text() == "NO AUDIO DEVICE"


def test_a_blocked_window_loses_no_sample_and_delays_no_event(watch, block):
    window = watch("sim:arrest", 0, speed=50.0)
    window.feed.set_paused(False)
    block(lambda: window.feed.now_s > 75)
    window.feed.set_paused(True)
    block(lambda: window.feed.idle)
    before_s = window.feed.now_s
    events = window.readout.catch_up()
    expected = Engine(360, ["II", "V5"]).push(read_all(open_source("sim:arrest")))
    assert events == expected[: len(events)]
    assert events[-1].at > 60  # analysis went on meanwhile, past the VT
    assert "VT" in [strip.alarm.name for strip in window.feed.history.strips]
    assert np.isfinite(window.feed.trace(1, before_s)).all()


def test_a_crash_in_analysis_shows_as_a_fault_and_the_numbers_go(watch, wait, monkeypatch):
    window = watch("demo:208", 20)
    monkeypatch.setattr(Engine, "push", lambda *_: 1 / 0)
    window.feed.hurry(30)
    wait(lambda: window.banner.technical.title == "* MONITOR FAULT" and window.numbers.hr.text() == "--")
    assert "ZeroDivisionError" in window.banner.technical.reason


def test_a_crash_in_drawing_shows_as_a_fault_and_stops_no_other_part(watch, wait, settle, monkeypatch):
    window = watch("sim:vf", 25)
    monkeypatch.setattr(window.trace, "advance", lambda *_: 1 / 0)
    wait(lambda: "the display failed" in window.banner.technical.reason)
    window.commands["History"].trigger()
    window.feed.hurry(45)
    settle(window)
    assert window.lower_panel.strip.alarm.priority == "high"


@pytest.mark.parametrize("size", [(900, 520), (1024, 600), (1920, 1080)])
def test_nothing_is_clipped(watch, annotated, settle, size):
    window = watch(annotated[0], 45, size, bed="W" * 32)
    window.commands["Audio pause"].trigger()
    window.commands["History"].trigger()
    settle(window)
    top = window.source_line
    for label in (*window.numbers.findChildren(QLabel), top.mark, top.sound, top.time_of_day):
        assert label.wordWrap() or label.fontMetrics().horizontalAdvance(label.text()) <= label.width()
    for bar in window.findChildren(QToolBar):
        assert all(bar.widgetForAction(a).isVisible() for a in bar.actions() if a.isVisible())
    assert window.layout().minimumSize().height() <= size[1]


def test_full_screen(watch):
    window = watch("demo:208", 1)
    for expected in (True, False):
        window.commands["Full screen"].trigger()
        assert window.isFullScreen() == expected
