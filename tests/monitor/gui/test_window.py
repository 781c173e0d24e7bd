import numpy as np
import pytest

from monitor import Settings
from monitor.gui.tones import burst
from monitor.gui.window import MonitorWindow
from monitor.live import Feed
from replay.inputs import open_source

PATIENCE_MS = 120_000  # covers a first compilation on a busy machine


@pytest.fixture
def watch(qtbot):
    def opened(spec, speed=None, **options):
        window = MonitorWindow(Feed(open_source(spec), Settings(), speed=speed, **options))
        qtbot.addWidget(window)
        window.show()
        if speed is None:
            qtbot.waitUntil(lambda: window.feed.finished, timeout=PATIENCE_MS)
        window.refresh()
        return window

    return opened


def test_demo_shows_trace_labels_and_rate(watch):
    window = watch("demo:208")
    assert np.ptp(window.trace.curves[0].getData()[1][:-360]) > 0.1
    assert "N" in window.trace.letters()
    assert 60 < int(window.numbers.hr.text()) < 140
    assert "REPLAY" in window.source_line.text()
    assert "Not a certified medical device" in window.notice.text()


def test_vf_fills_the_banner_and_blanks_the_rate(watch):
    window = watch("sim:vf")
    assert window.banner.headline.text().startswith("*** VF")
    assert window.numbers.hr.text() == "--"


def test_acknowledging_clears_latched_alarms(watch):
    window = watch("sim:vt")
    assert "ended" in window.banner.headline.text() + window.banner.others.text()
    window.commands["Acknowledge"].trigger()
    window.refresh()
    assert "ended" not in window.banner.headline.text() + window.banner.others.text()


def test_switching_to_the_arrest_is_marked_as_simulated(watch):
    window = watch("demo:208", speed=1.0)
    window.commands["Simulated arrest"].trigger()
    window.commands["Audio pause"].trigger()
    window.refresh()
    assert "SIMULATED" in window.source_line.text()
    assert "AUDIO PAUSED" in window.source_line.text()


def test_a_bad_input_is_named_and_monitoring_goes_on(watch, tmp_path):
    window = watch("demo:208", speed=1.0)
    feed = window.feed
    window.open(str(tmp_path / "absent"))
    window.refresh()
    assert window.feed is feed
    assert "absent" in window.notice.text()


@pytest.mark.parametrize(("priority", "pulses"), [("high", 10), ("medium", 3), ("technical", 1)])
def test_tones_have_their_number_of_pulses(priority, pulses):
    sound = burst(priority)
    assert (np.diff(np.flatnonzero(sound)) > 1000).sum() + 1 == pulses
    assert np.abs(sound).max() <= 1


def test_models_are_chosen_in_the_window(watch):
    window = watch("demo:208", speed=1.0)
    window.model_menu.aboutToShow.emit()
    actions = {action.text(): action for action in window.model_menu.actions()}
    actions["Beat: wavelet-svm"].trigger()
    actions["Ischemia: coherence"].trigger()
    window.refresh()
    assert (window.feed.settings.beat_model, window.feed.settings.ischemia_model) == (
        "wavelet-svm",
        "default",
    )
    assert "needs two leads" in window.notice.text()


def test_switching_input_does_not_end_a_recording(watch, tmp_path):
    window = watch("demo:208", speed=1.0, record_dir=tmp_path)
    feed = window.feed
    window.commands["Simulated arrest"].trigger()
    window.refresh()
    assert window.feed is feed
    assert "Recording" in window.notice.text()
