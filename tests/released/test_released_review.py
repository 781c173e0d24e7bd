"""Corrections and a report as the first release of the review wrote them, on a simulated signal."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from dsp.base import BedsideError
from monitor.cli.recorded import read_through
from monitor.review.case import Case, Request
from monitor.review.editor import Editor
from monitor.review.report.as_json import as_json
from monitor.review.report.details import Details
from monitor.review.summary import summarise
from replay.recorder import Recorder
from replay.simulator import Segment, simulate
from replay.source import SourceInfo

RELEASED = Path(__file__).parent / "review1"
REV = (RELEASED / "sim-run.rev").read_bytes()
CORRECTIONS = ([(1.4, "A"), (2.2, "A"), (3.0, "A"), (60.6, "F"), (65.2, "|")], [True])


@pytest.fixture
def record(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "copy") / "sim-run"


def opened(record):
    case = Case(Request(str(record)))
    return case, read_through(case)


def corrections(record):
    corrected = opened(record)[1].corrected
    labelled = zip(corrected.times.round(1).tolist(), corrected.chosen.tolist(), strict=True)
    return [beat for beat in labelled if beat[1]], list(corrected.verdicts.values())


def test_they_open_whole_and_unchanged(record):
    assert corrections(record) == CORRECTIONS
    assert {path.name: path.read_bytes() for path in record.parent.iterdir()} == {
        path.name: path.read_bytes() for path in RELEASED.iterdir()
    }


def test_a_new_correction_adds_to_them_and_keeps_the_old_file(record):
    case, reading = opened(record)
    Editor(case, reading.findings).relabel(reading.times[-1:], "V")
    labels, verdicts = corrections(record)
    assert (labels[:-1], verdicts) == CORRECTIONS and labels[-1][1] == "V"
    assert record.with_name("sim-run.format-1.rev").read_bytes() == REV


@pytest.mark.parametrize("bpm", [72, 75, 150])
def test_under_another_patients_name_they_are_set_aside_and_found_again(record, tmp_path, bpm):
    with closing(Recorder(tmp_path, SourceInfo("sim-run", 128, ("II",), "simulated"))) as other:
        other.write(simulate([Segment("AFIB", 2), Segment("N", 68, bpm)], seed=5, fs=128).signal[:, :1])
    record.with_suffix(".rev").rename(other.path.with_suffix(".rev"))
    case, reading = opened(other.path)
    assert not any(reading.corrected.chosen) and "set aside" in case.notes[0]
    aside = other.path.with_name("sim-run.set-aside.rev")
    assert aside.read_bytes() == REV
    shutil.move(aside, record.parent)
    assert corrections(record) == CORRECTIONS


@pytest.mark.parametrize(
    ("content", "message"), [(REV[:300], "damaged"), (REV.replace(b"format 1", b"format 3"), "update")]
)
def test_one_that_cannot_be_read_is_named_and_kept(record, content, message):
    record.with_suffix(".rev").write_bytes(content)
    with pytest.raises(BedsideError, match=message):
        opened(record)
    assert record.with_suffix(".rev").read_bytes() == content


def missing_keys(released, now, path=""):
    if isinstance(released, list) and released and isinstance(released[0], dict):
        return missing_keys(released[0], now[0], path)
    if not isinstance(released, dict):
        return []
    inner = (missing_keys(released[key], now[key], f"{path}{key}.") for key in released if key in now)
    return [path + key for key in released if key not in now] + [key for keys in inner for key in keys]


def test_the_reports_json_keeps_its_keys(record):
    released, (case, reading) = json.loads((RELEASED / "report.json").read_text()), opened(record)
    now = json.loads(as_json(case, reading, summarise(reading), Details()))
    del released["rhythm_s"]  # its keys are the words that the monitor happened to use
    assert missing_keys(released, now) == [] and "rhythm_s" in now
    for key in ("format", "source", "kind", "fs", "leads", "began", "events", "beats_corrected"):
        assert now[key] == released[key]
    assert now["ventricular"]["beats"] == pytest.approx(released["ventricular"]["beats"], abs=3)
