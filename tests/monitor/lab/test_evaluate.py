import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import wfdb

from dsp.base import BedsideError
from models.catalog import load_models
from monitor.cli.evaluate import evaluate
from monitor.lab import folds
from monitor.lab.databases import fold_of, record_name
from monitor.lab.evaluate.ec13_signals import beat_times, draw, sinus
from monitor.lab.evaluate.gross import Evaluation
from monitor.lab.evaluate.html_report import render
from monitor.lab.evaluate.scores import Options, RecordScore, find_records
from monitor.scoring.matching import Raised
from replay.simulator import Segment, simulate


@pytest.fixture
def ward(tmp_path):
    """A folder with one simulated record, whose reference claims a VT that is not there."""
    folder = tmp_path / "ward"
    folder.mkdir()
    times = beat_times((60, 330))
    signal = draw(times, sinus, 330.2)[:, None]
    wfdb.wrsamp("a", 360, ["mV"], ["II"], p_signal=signal, fmt=["16"], write_dir=str(folder))
    marks = sorted([*((t, "N", "") for t in times), (100, "+", "(VT"), (120, "+", "(N")])
    at, symbols, notes = zip(*marks, strict=True)
    wfdb.wrann(
        "a",
        "atr",
        np.round(np.array(at) * 360).astype(int),
        list(symbols),
        aux_note=list(notes),
        write_dir=str(folder),
    )
    return folder


def test_reports_in_three_forms(ward, tmp_path, capsys):
    evaluate([str(ward)], jobs=1, json_file=tmp_path / "new/r.json", html_file=tmp_path / "r.html")
    report = json.loads((tmp_path / "new/r.json").read_text())
    figures = report["sets"]["ward"]
    assert report["format"] == 1
    assert (figures["tallies"]["qrs"]["found"], figures["tallies"]["qrs"]["reported"]) == (30, 30)
    assert (figures["lethal"]["episodes"], figures["lethal"]["in_time"]) == (1, 0)
    assert ["ward/a", "1:40.0", "VT", "20", "s", "MISSED"] in map(
        str.split, capsys.readouterr().out.splitlines()
    )
    html = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert html.count("<img") == html.count('src="data:image/png') == 3


def test_a_broken_record_does_not_stop_the_others(ward, tmp_path):
    (ward / "b.hea").write_text("garbage")
    shutil.copy(ward / "a.atr", ward / "b.atr")
    with pytest.raises(BedsideError, match="1 of 2 records not scored"):
        evaluate([str(ward)], annotator="atr", jobs=1, json_file=tmp_path / "r.json")
    assert json.loads((tmp_path / "r.json").read_text())["sets"]["ward"]["records"] == 1


def test_mistakes_are_named_before_the_work(ward, tmp_path):
    for arguments, message in [
        ({"targets": ["mitdb"]}, "bedside download"),
        ({"targets": None}, "no databases"),
        ({"annotator": "xyz"}, "--annotations"),
        ({"models": tmp_path / "none"}, "not a folder"),
        ({"json_file": tmp_path}, "cannot write"),
        ({"html_file": ward / "a.hea" / "r.html"}, "cannot write"),
    ]:
        with pytest.raises(BedsideError, match=message):
            evaluate(**{"targets": ["ward"], "data": tmp_path} | arguments)


def test_each_patient_gets_a_fold_that_never_saw_them(tmp_path, monkeypatch):
    trained_on = {"fold0": {"mitdb/201", "svdb/800"}, "fold1": {"mitdb/118", "svdb/800"}}
    for name in trained_on:
        (tmp_path / name).mkdir()
    shipped = load_models()
    monkeypatch.setattr(
        folds, "load_models", lambda folder: replace(shipped, records=trained_on[folder.name])
    )
    assert folds.models_for("mitdb/201", tmp_path).name == "fold1"
    assert folds.models_for("mitdb/118", tmp_path).name == "fold0"
    assert "svdb/800" in folds.models_for("svdb/800", tmp_path).patients


def test_names_stay_text_in_html(tmp_path):
    alarm = Raised("VT", 1, 2, 3, "<script>")
    score = RecordScore("<script>", "<script>", str(tmp_path / "gone"), hours=1, false_alarms=[alarm])
    html = render(Evaluation(Options(), [score], []))
    assert "<script>" not in html
    assert "&lt;script&gt;" in html


def write_simulated(folder, name, *segments, comments=()):
    folder.mkdir(parents=True, exist_ok=True)
    signal = simulate(segments, seed=len(name)).signal[:, :1]
    wfdb.wrsamp(
        name, 360, ["mV"], ["II"], p_signal=signal, fmt=["16"], comments=list(comments), write_dir=str(folder)
    )


@pytest.fixture
def strips(tmp_path):
    """Simulated strips, in PhysioNet's own subfolders. A00003 is mislabelled."""
    home = tmp_path / "challenge-2017/training"
    for name, rhythm in (("A00001", "AFIB"), ("A00002", "N"), ("A00003", "N")):
        write_simulated(home / "A00", name, Segment(rhythm, 30, 90))
    (home / "REFERENCE-v3.csv").write_text("A00/A00001,A\nA00/A00002,~\nA00/A00003,A\n")
    write_simulated(
        tmp_path / "chapman/WFDBRecords/01/010", "JS1", Segment("AFIB", 10, 100), comments=["Dx: 1,164889003"]
    )
    write_simulated(tmp_path / "perform-af", "mimic_perform_af_001", Segment("AFIB", 200, 90))
    write_simulated(tmp_path / "qtdb-more", "sel16000", Segment("N", 20), Segment("B", 180, pattern="NV"))
    return tmp_path


def test_records_with_one_label_are_scored_and_every_alarm_has_its_rate(strips, capsys):
    evaluate(
        ["challenge-2017", "chapman", "perform-af", "qtdb-more"], strips, jobs=1, json_file=strips / "r.json"
    )
    sets = json.loads((strips / "r.json").read_text())["sets"]
    assert sets["challenge-2017"]["strips"] == {
        "strips": {"AF": 2, "noise": 1},
        "called_af": {"AF": 1},
        "f1": pytest.approx(2 / 3),
    }
    assert sets["chapman"]["strips"]["f1"] == 1
    assert sets["perform-af"]["tallies"]["af"]["sensitivity"] > 95
    rates = sets["perform-af"]["alarms_an_hour"]
    assert (rates["AF"], rates["VF"], rates["All"]) == pytest.approx((18, 0, 18))
    assert ["qtdb-more/sel16000", "1", "BIGEMINY"] in map(str.split, capsys.readouterr().out.splitlines())


def test_folds_part_the_patients(strips):
    every = find_records(["challenge-2017"], strips)
    fold = fold_of("challenge-2017/A00001")
    apart = find_records(["challenge-2017"], strips, [fold])
    assert apart == [path for path in every if fold_of(record_name(path)) == fold] != every
    with pytest.raises(BedsideError, match="--fold"):
        find_records(["challenge-2017/training/A00/A00001"], strips, [(fold + 1) % 3])


def test_challenge_2015_copied_with_its_training_folder_is_found(tmp_path):
    write_simulated(
        tmp_path / "icu-alarms/training", "a103l", Segment("N", 2), comments=["Asystole", "False alarm"]
    )
    (tmp_path / "icu-alarms/training/RECORDS").write_text("a103l\n")
    assert list(map(record_name, find_records([], tmp_path))) == ["icu-alarms/a103l"]
