from dataclasses import fields

import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent

from monitor import Limits, Settings
from monitor.live.preferences import Preferences
from monitor.settings import RANGES


def settings_dialog(window):
    window.commands["Settings"].trigger()
    return window.dialogs.shown


def test_limits_filters_and_models_apply_and_are_remembered(watch, carried_out):
    window = watch("sim:sinus", 20)
    dialog = settings_dialog(window)
    dialog.numbers["tachy_bpm"].setValue(60)
    dialog.lists["mains"].setCurrentText("50 Hz")
    dialog.models["beat"].setCurrentText("wavelet-svm")
    dialog.buttons.accepted.emit()
    window.commands["50 mm/s"].trigger()
    carried_out(window)
    assert window.dialogs.shown is None
    window.feed.hurry(40)
    carried_out(window)
    assert "** TACHY" in window.banner.patient.title + window.banner.others.text()
    again = watch("sim:sinus", 1)
    assert again.feed.settings == Settings(Limits(tachy_bpm=60), mains=50, beat_model="wavelet-svm")
    assert again.source_line.name.text().startswith("50 mm/s  ·  own limits")


def test_every_limit_has_a_field_that_sets_it(watch):
    window = watch("sim:sinus", 1)
    dialog = settings_dialog(window)
    highest = {limit.name: RANGES[limit.name][1] for limit in fields(Limits) if limit.name != "alarms_off"}
    for name, value in highest.items():
        assert dialog.tabs.isAncestorOf(dialog.numbers[name]), name
        dialog.numbers[name].setValue(value)
    dialog.buttons.accepted.emit()
    assert window.feed.settings.limits == Limits(**highest)


def test_an_alarm_is_switched_off_and_the_screen_says_so(watch, carried_out):
    window = watch("sim:bigeminy", 50)
    assert (window.banner.patient.title, window.banner.switched_off.text()) == ("** BIGEMINY", "")
    dialog = settings_dialog(window)
    assert not {"ASYSTOLE", "VF", "LEAD_OFF", "NOISE", "NO_SIGNAL", "MONITOR_FAULT"} & set(dialog.switches)
    for name in ("BIGEMINY", "PVC_RATE", "VT", "TACHY", "AF"):
        dialog.switches[name].click()
    dialog.buttons.accepted.emit()
    window.feed.hurry(55)
    carried_out(window)
    assert window.banner.patient.title == "No alarms"
    assert window.banner.switched_off.text() == "ALARMS OFF: VT, BIGEMINY, PVC RATE +2"
    assert window.numbers.limits.text() == "50–off"
    again = watch("sim:sinus", 1)
    assert settings_dialog(again).switches["VT"].isChecked()
    assert "not carried over" in again.footer.text()


def test_a_pacemaker_is_set_shown_and_outlasts_the_defaults(watch, carried_out):
    window = watch("sim:sinus", 1)
    dialog = settings_dialog(window)
    dialog.paced.click()
    dialog.switches["AF"].click()
    dialog.buttons.button(dialog.buttons.StandardButton.RestoreDefaults).click()
    dialog.buttons.accepted.emit()
    carried_out(window)
    assert window.feed.settings == Settings(paced=True)
    assert "pacemaker" in window.source_line.name.text()


def test_a_recording_bed_opens_its_past(watch, carried_out, monkeypatch, tmp_path):
    opened = []
    monkeypatch.setattr("monitor.gui.bed.bed_view.open_past", opened.append)
    plain, recording = watch("sim:sinus", 1), watch("sim:sinus", 1, record_dir=tmp_path)
    for window in (plain, recording):
        window.commands["Review"].trigger()
        carried_out(window)
    assert "--record" in plain.footer.text()
    assert [path.parent for path in opened] == [tmp_path]


def test_each_feed_is_handed_over_before_it_starts(watch, wait):
    seen = []
    window = watch("demo:208", 1, on_feed=lambda feed: seen.append((feed.info.name, feed.position_s)))
    window.commands["Simulated arrest"].trigger()
    wait(lambda: len(seen) == 2)
    assert seen == [("208", 0), ("sim-arrest", 0)]


def test_leads_change_in_place_and_are_remembered_where_they_exist(watch, carried_out):
    window = watch("sim:sinus", 50, bed="4")
    dialog = settings_dialog(window)
    dialog.lists["first"].setCurrentText("V5")
    dialog.lists["second"].setCurrentText("None")
    dialog.buttons.accepted.emit()
    carried_out(window)
    assert (window.feed.info.leads, round(window.feed.now_s), window.feed.bed) == (("V5",), 50, "4")
    assert [watch(spec, 1).feed.info.leads for spec in ("sim:vt", "demo:208")] == [("V5",), ("MLII",)]


def test_a_bad_setting_is_named_and_changes_nothing(watch, carried_out):
    window = watch("demo:208", 1)
    dialog = settings_dialog(window)
    dialog.models["ischemia"].setCurrentText("coherence")
    dialog.buttons.accepted.emit()
    carried_out(window)
    assert "needs two leads" in dialog.problem.text()
    dialog.numbers["brady_bpm"].setValue(150)
    dialog.buttons.accepted.emit()
    assert "brady_bpm" in dialog.problem.text() and dialog.isVisible()
    assert window.feed.settings == Preferences().settings == Settings()


def test_a_remembered_model_that_does_not_suit_the_input_gives_way(watch):
    Preferences().keep_settings(Settings(Limits(tachy_bpm=99), ischemia_model="coherence"))
    window = watch("demo:208", 1)
    assert window.feed.settings == Settings(Limits(tachy_bpm=99))
    assert "Using the default models" in window.footer.text()


def test_damaged_preferences_are_named_and_kept(watch, carried_out, config_folder):
    (config_folder / "display.toml").write_text("mm_per_s = 7")
    window = watch("demo:208", 1)
    assert "mm_per_s is 7" in window.footer.text()
    window.commands["Grid"].trigger()
    carried_out(window)
    assert (config_folder / "display.unread").read_text() == "mm_per_s = 7"
    assert Preferences().display.grid


def test_a_scenario_opens_from_the_dialog(watch, wait):
    window = watch("demo:208")
    window.commands["Open"].trigger()
    known = window.dialogs.shown.known
    known.setCurrentIndex(known.findData("sim:vf"))
    known.activated.emit(known.currentIndex())
    window.dialogs.shown.buttons.accepted.emit()
    wait(lambda: "SIMULATED" in window.source_line.mark.text())
    assert window.feed.info.name == "sim-vf"


def test_a_dropped_file_that_lacks_its_rate_is_asked_about_while_monitoring_goes_on(watch, wait, tmp_path):
    window, files = watch("demo:208"), QMimeData()
    feed = window.feed
    (tmp_path / "a&b.csv").write_text("0.1\n0.9\n" * 999)
    files.setUrls([QUrl.fromLocalFile(tmp_path / "a&b.csv")])
    buttons = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, files, *buttons))
    wait(lambda: window.dialogs.shown)
    assert "--fs" in window.dialogs.shown.problem.text() and window.feed is feed
    window.dialogs.shown.fs.setValue(250)
    window.dialogs.shown.buttons.accepted.emit()
    wait(lambda: window.feed is not feed)
    assert (window.feed.info.name, window.feed.info.fs) == ("a&b", 250)
    assert window.feed.info.warnings and window.feed.info.warnings[0] in window.footer.text()


def test_a_port_opens_as_live_and_cannot_be_paused_or_left_by_a_stray_key(watch, wait):
    pytest.importorskip("termios")
    from replay.devices.emulator import Emulator
    from replay.simulator import simulate

    window, board = watch("demo:208"), Emulator("cyton", simulate("sinus", fs=250).signal)
    try:
        window.dialogs.open(board.port, device="cyton")
        wait(lambda: window.source_line.live.text().startswith("LIVE"))
        assert not any(window.commands[name].isEnabled() for name in ("Pause", "Simulated arrest"))
    finally:
        board.close()
    wait(lambda: "* NO SIGNAL" in window.banner.technical.title + window.banner.others.text())
    assert window.numbers.hr.text() == "--"


def test_switching_input_or_seeking_does_not_end_a_recording(watch, tmp_path):
    window = watch("demo:208", 20, record_dir=tmp_path)
    feed = window.feed
    window.commands["Simulated arrest"].trigger()
    assert "Recording" in window.footer.text()
    window.commands["Back"].trigger()
    assert "Cannot seek" in window.footer.text()
    assert window.feed is feed and feed.recording


def test_pause_speed_and_seek(watch, settle, wait, qtbot):
    window = watch("sim:arrest", 80)
    slider = window.replay_bar.position
    qtbot.mouseClick(slider, Qt.MouseButton.LeftButton, pos=QPoint(slider.width() // 5, slider.height() // 2))
    settle(window)
    assert window.feed.now_s == pytest.approx(21, abs=2)
    assert (window.banner.patient.title, window.numbers.rhythm.text()) == ("No alarms", "Normal beats")
    for step, speed in (("Slower", 0.25), ("Faster", None)):
        for _ in range(9):
            window.commands[step].trigger()
        assert window.feed.speed == speed
    window.commands["Pause"].trigger()
    wait(lambda: "ENDED" in window.source_line.mark.text())


def test_jumps_to_a_disagreement_and_to_an_episode_with_its_delay(watch, settle, annotated):
    path, odd_s = annotated
    window = watch(path, 5)
    window.commands["Next disagreement"].trigger()
    settle(window)
    assert odd_s < window.feed.now_s < odd_s + 5
    assert window.trace.wrong == [pytest.approx(odd_s, abs=0.02)]
    window.commands["Next episode"].trigger()
    settle(window)
    assert window.feed.now_s == pytest.approx(27, abs=0.1)
    window.commands["Forward"].trigger()
    settle(window)
    alarm = window.readout.board.shown()[0].alarm
    assert f"+{alarm.at - 30:.1f} s from annotated onset" in window.banner.patient.reason
    assert "VT" in window.replay_bar.rhythm.text()
