"""What users stored with an earlier release, and the programs that its manual showed, still work."""

import json
import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from dsp.detect import find_beats
from models.catalog import load_models
from models.interface import BEAT_AFTER, BEAT_BEFORE, Excerpt
from monitor import Alarm, Engine, Limits, Settings, Vitals
from monitor.cli import main
from monitor.live.preferences import Preferences
from monitor.playback import play
from monitor.settings_file import load_settings
from replay.inputs import open_source, read_all
from replay.simulator import simulate

HERE = Path(__file__).parent


def bedside(*arguments):
    with pytest.raises(SystemExit, match=r"^0$"):
        main([str(argument) for argument in arguments])


@pytest.mark.parametrize("folder", ["format1", "format2", "format3"])
def test_models_label_beats_and_windows(folder):
    beats, windows = (str(HERE / folder / f"default-{kind}.npz") for kind in ("beats", "windows"))
    settings = Settings(beat_model=beats, window_model=windows)
    events, _ = play(open_source("sim:bigeminy"), settings=settings)
    truth = [symbol == "V" for _, symbol in simulate("bigeminy").beats]
    assert [event.aami == "V" for event in events if event.type == "beat"][5:] == truth[5:]
    assert "BIGEMINY" in {event.label for event in events if event.type == "window"}
    events, _ = play(open_source("sim:vf"), settings=settings)
    labels = {event.t: event.label for event in events if event.type == "window"}
    assert (labels[20], labels[45]) == ("NORMAL", "VF")


def test_a_whole_folder_of_models_and_a_published_method_run():
    folder = HERE / "format3"
    models = load_models(str(folder / "qrs-linear.npz"), folder=folder)
    events, _ = play(open_source("sim:arrest"), models=models)
    assert {"VT", "VF", "ASYSTOLE"} <= {event.name for event in events if event.type == "alarm"}
    assert {"N", "V"} <= {event.label for event in events if event.type == "beat"}
    assert any(event.qrs_ms for event in events if event.type == "vitals")
    events, _ = play(open_source("sim:af"), models=load_models(folder=folder))
    assert "AF" in {event.name for event in events if event.type == "alarm"}


@pytest.mark.parametrize(
    ("scenario", "alarm"),
    [("af", "AF"), ("flutter", "ATRIAL_FLUTTER"), ("mobitz-2", "AV_BLOCK"), ("vt", "VT")],
)
def test_a_folder_of_format_4_runs(scenario, alarm):
    events, _ = play(open_source(f"sim:{scenario}"), models=load_models(folder=HERE / "format4"))
    assert alarm in {event.name for event in events if event.type == "alarm"}


def test_settings_and_display_open_unchanged(config_folder):
    expected = Settings(Limits(asystole_s=3, tachy_bpm=110), mains=50)
    assert load_settings(HERE / "config" / "settings.toml") == expected
    shutil.copytree(HERE / "config", config_folder, dirs_exist_ok=True)
    remembered = Preferences()
    assert (remembered.settings, remembered.display.mm_per_s, bool(remembered.problem)) == (
        expected,
        50,
        False,
    )


def test_a_recording_opens_whole_with_its_events(tmp_path):
    folder = shutil.copytree(HERE / "recording", tmp_path / "recording")
    samples = read_all(open_source(folder / "sim-asystole"))
    np.testing.assert_allclose(samples, simulate("asystole").signal, atol=1e-4)
    bedside("report", folder, "--out", tmp_path / "report.html", "--json", tmp_path / "figures.json")
    assert "ASYSTOLE" in json.dumps(json.loads((tmp_path / "figures.json").read_text()))


def test_the_manuals_engine_example():
    engine, said = Engine(fs=250, leads=["II"], settings=Settings(Limits(asystole_s=3))), []
    for chunk_mv in np.zeros((200, 10)):
        said += [(event.name, event.state) for event in engine.push(chunk_mv) if isinstance(event, Alarm)]
    assert said == [("ASYSTOLE", "raised")]
    engine.set_limits(Limits())
    engine.relearn()
    assert ([alarm.state for alarm in engine.acknowledge()], engine.finish(), engine.now_s) == (
        ["acknowledged"],
        [],
        8,
    )


def printed_by(program, capsys):
    """Runs one of the manual's pages, and any tests that it defines."""
    capsys.readouterr()
    for name, defined in runpy.run_path(HERE / "manual1" / program).items():
        if name.startswith("test_"):
            defined()
    return capsys.readouterr().out


def test_the_manuals_api_page(capsys):
    said = r"ASYSTOLE raised\nraised [\d.]+\n(ended .*\n)?\d+ beats of kind /, .* QRS of \d+ ms\nII peaks at"
    assert re.match(said, printed_by("api.py", capsys))


def test_the_manuals_replay_from_python(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    bedside("simulate", "vt", "--out", "records")
    bedside("analyze", "records/sim-vt", "--out", "results", "--jobs", 1)
    printed = printed_by("engineer.py", capsys)
    assert re.search(r"^VT at 3\d\.\d s", printed, re.MULTILINE)
    assert re.findall(r"(\d) beats: VT at 3\d\.\d s of 80", printed) == ["3", "5", "8"]


@pytest.mark.parametrize("program", ["alarm_tests.py", "evaluation.py"])
def test_the_manuals_assertions(program, capsys):
    assert printed_by(program, capsys) == ""


def test_the_manuals_method():
    method = runpy.run_path(HERE / "manual1" / "methods.py")
    beats = [np.full((2, BEAT_BEFORE + BEAT_AFTER), mv) for mv in (1.0, -2.0)]
    arrays = method["fit"](np.array([method["describe"](beat) for beat in beats]), np.array(["N", "V"]), 0)
    assert [method["Model"](arrays).label_beat(Excerpt(0.0, beat)) for beat in beats] == ["N", "V"]


def test_events_are_built_and_scripts_find_beats_as_before():
    assert Vitals(1.0, 72, 0, {"II": 0.0}, {"II": 1.0}, "Normal beats").qt_ms is None
    assert Alarm("VF", "raised", "high", 1.0, 2.0, "why", None).at == 2
    made = simulate("sinus")
    assert find_beats(made.signal, 360)[:100] == pytest.approx([t for t, _ in made.beats[:100]], abs=0.015)


def test_the_event_log_keeps_every_field(tmp_path):
    def fields(path):
        return {
            (line["type"], key) for line in map(json.loads, path.read_text().splitlines()) for key in line
        }

    bedside("analyze", "sim:asystole", "--out", tmp_path, "--jobs", 1, "--chunk-ms", 500, "--mains", 50)
    assert fields(HERE / "recording" / "sim-asystole.jsonl") <= fields(tmp_path / "sim-asystole.jsonl")
