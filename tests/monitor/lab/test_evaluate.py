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
from monitor.lab.evaluate.ec13_signals import beat_times, draw, sinus
from monitor.lab.evaluate.gross import Evaluation
from monitor.lab.evaluate.html_report import render
from monitor.lab.evaluate.scores import Options, RecordScore
from monitor.scoring.matching import Raised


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
