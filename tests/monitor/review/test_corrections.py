import errno
import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import wfdb

from dsp.base import BedsideError
from monitor.cli.app import main
from monitor.review import editor as editor_module
from monitor.review.corrections import ARTEFACT, AS_FOUND, Detail, Marking, StripChoice
from monitor.review.kinds import Kind
from monitor.review.saved import journal
from monitor.review.saved.rev_file import export_record
from replay.annotations import read_reference
from replay.simulator import Segment, simulate


def state(editor):
    corrected = editor.reading.corrected
    return corrected.times.round(2).tolist(), corrected.labels.tolist(), corrected.verdicts


def correct(editor):
    times, (vt, af) = editor.reading.corrected.times, editor.reading.findings.alarms
    editor.relabel(times[:3], "A")
    editor.relabel(times[10:11], ARTEFACT)
    editor.relabel(np.array([round(times[20] + 0.3, 1)]), "F")
    editor.judge(vt, True)
    editor.judge(af, False)


def test_they_are_saved_as_a_whole_reference_and_nothing_else_changes(eventful, opened):
    originals = {path: path.read_bytes() for path in eventful.parent.iterdir()}
    _, editor = opened(eventful)
    count = len(editor.reading.times)
    correct(editor)
    assert {path: path.read_bytes() for path in originals} == originals
    assert set(eventful.parent.iterdir()) - set(originals) == {
        eventful.with_suffix(end) for end in (".rev", ".corrections")
    }
    marks = wfdb.rdann(str(eventful), "rev")
    assert {"VT true", "AF false"} <= set(marks.aux_note)
    reference = read_reference(eventful)
    assert (len(reference.times), "".join(reference.symbols[:4])) == (count, "AAAN")
    assert [span.label for span in reference.rhythms] == ["N", "VT", "N"]
    assert state(opened(eventful)[1]) == state(editor)


def test_undo_and_redo_go_all_the_way_and_are_saved(eventful, opened):
    _, editor = opened(eventful)
    before = state(editor)
    correct(editor)
    after = state(editor)
    for _ in range(9):
        editor.undo()
    assert state(editor) == state(opened(eventful)[1]) == before
    for _ in range(9):
        editor.redo()
    assert state(editor) == after != before


def test_the_monitors_label_can_be_restored_in_a_later_sitting(eventful, opened):
    _, editor = opened(eventful)
    before = state(editor)[:2]
    correct(editor)
    _, later = opened(eventful)
    later.relabel(later.reading.corrected.times, AS_FOUND)
    assert state(later)[:2] == before


def test_they_survive_a_kill_in_the_middle_of_a_save(eventful, opened):
    script = f"""
import os, numpy as np
from monitor.review.case import Case, Request
from monitor.review.editor import Editor
from monitor.review.saved import journal
case = Case(Request({str(eventful)!r}))
collector = case.collector()
list(collector.take(case.events()))
editor = Editor(case, collector.findings())
editor.relabel(editor.reading.times[:2], "F")
def cut_short(path, content):
    with path.open("ab") as file:
        file.write(content[: len(content) // 2])
    os._exit(9)
journal._append = cut_short
editor.relabel(editor.reading.times, "Q")
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 9
    _, editor = opened(eventful)
    assert state(editor)[1][:3] == ["F", "F", "N"]
    editor.relabel(editor.reading.times[2:3], "A")
    assert state(opened(eventful)[1])[1][:4] == ["F", "F", "A", "N"]


def test_they_apply_to_a_new_analysis(eventful, opened):
    correct(opened(eventful)[1])
    _, editor = opened(eventful, reanalyze=True)
    corrected = editor.reading.corrected
    vt = next(alarm for alarm in corrected.findings.alarms if alarm.name == "VT")
    assert corrected.verdict(vt) is True
    assert corrected.labels[:3].tolist() == ["A"] * 3
    assert np.diff(corrected.times).min() > 0.15  # no beat was doubled
    editor.judge(vt, None)  # the verdict on the AF that this analysis lacks stays in the file
    assert list(state(opened(eventful)[1])[2].values()) == [False]


def test_two_windows_keep_each_others_work(eventful, opened):
    (_, one), (_, other) = opened(eventful), opened(eventful)
    times = one.reading.times
    one.relabel(times[:1], "F")
    other.relabel(times[1:2], "Q")
    one.relabel(times[2:3], "A")
    assert state(opened(eventful)[1])[1][:3] == ["F", "Q", "A"]


def test_someone_elses_file_of_that_name_is_left_alone(eventful, opened):
    eventful.with_suffix(".rev").write_bytes(b"another annotator's")
    _, editor = opened(eventful)
    correct(editor)
    assert eventful.with_suffix(".rev").read_bytes() == b"another annotator's"
    assert state(opened(eventful)[1]) == state(editor)


@pytest.mark.parametrize("everywhere", [False, True])
def test_a_disk_that_refuses(eventful, opened, monkeypatch, everywhere):
    def refusing(path, content):
        if everywhere or path.parent == eventful.parent:
            raise OSError(errno.ENOSPC, "No space left on device")
        append(path, content)

    append = journal._append
    monkeypatch.setattr(journal, "_append", refusing)
    _, editor = opened(eventful)
    before = state(editor)
    if everywhere:
        with pytest.raises(BedsideError, match="No space left"):
            correct(editor)
        assert (state(editor), len(editor.undoable)) == (before, 0)
    else:
        correct(editor)
        assert state(opened(eventful)[1]) == state(editor) != before


def test_a_journal_of_a_later_version_is_named_and_kept(eventful, opened):
    correct(opened(eventful)[1])
    path = eventful.with_suffix(".corrections")
    path.write_bytes(later := path.read_bytes().replace(b'"format":1', b'"format":2'))
    with pytest.raises(BedsideError, match="update"):
        opened(eventful)
    assert path.read_bytes() == later


@pytest.mark.parametrize("damaged_line", [0, 2])
def test_a_damaged_journal_is_made_good_by_the_other(eventful, opened, damaged_line):
    _, editor = opened(eventful)
    correct(editor)
    path = eventful.with_suffix(".corrections")
    lines = path.read_bytes().split(b"\n")
    lines[damaged_line] = b"\0" * 40
    path.write_bytes(b"\n".join(lines))
    case, again = opened(eventful)
    assert state(again) == state(editor) and "amaged" in case.notes[0]


def test_a_correction_to_a_long_recording_only_adds_a_line(eventful, opened, monkeypatch):
    monkeypatch.setattr(editor_module, "QUICKLY_WRITTEN_BEATS", 10)
    _, editor = opened(eventful)
    correct(editor)
    path, rev = eventful.with_suffix(".corrections"), eventful.with_suffix(".rev")
    before = path.read_bytes()
    editor.relabel(editor.reading.times[:1], "F")
    added = path.read_bytes().removeprefix(before)
    assert (added.count(b"\n"), len(added) < 200, rev.exists()) == (1, True, False)
    with pytest.raises(SystemExit, match="0"):  # as after a kill
        main(["report", str(eventful), "--json", "-"])
    assert "".join(read_reference(eventful).symbols[:3]) == "FAA"


def test_spans_strips_and_words_are_kept_and_can_all_be_withdrawn(eventful, opened):
    def kept():
        corrected = opened(eventful)[1].reading.corrected
        return corrected.markings, corrected.strip_choices, corrected.details

    edits = [
        Marking(Kind.FLUTTER, 20.25, 61, True),
        StripChoice(5.5, True, "Ödem\n"),
        Detail("patient", "李"),
    ]
    _, editor = opened(eventful)
    editor.make(edits)
    assert kept() == (edits[:1], edits[1:2], {"patient": "李"})
    assert read_reference(eventful).spans("AFL")[0][:2] == (20.25, 61)
    editor.start_anew()
    assert kept() == ([], [], {})
    editor.undo()
    assert kept()[2] == {"patient": "李"}


def holter(path, bpm, duration_s=80):
    signal = simulate([Segment("N", duration_s, bpm)]).signal
    signal[: 20 * 360] = np.sign(np.sin(np.arange(20 * 360) / 60))[:, None]  # every recorder's calibration
    path.parent.mkdir(exist_ok=True)
    np.savetxt(path, signal, fmt="%.4f", delimiter=",", header="II,V5", comments="")
    return path


def ventricular_beats(opened, path, **opening):
    case, editor = opened(path, opening={"fs": 360} | opening)
    return int((editor.reading.corrected.chosen == "V").sum()), " ".join(case.notes)


@pytest.fixture
def corrected_holter(opened, tmp_path):
    path = holter(tmp_path / "a" / "holter.csv", 72)
    _, editor = opened(path, opening={"fs": 360})
    editor.relabel(editor.reading.times[-30:-20], "V")
    return path


def test_another_patient_under_the_same_name_gets_none_and_the_first_loses_none(
    corrected_holter, opened, monkeypatch, tmp_path
):
    monkeypatch.setenv("BEDSIDE_CONFIG", str(tmp_path / "another computer"))
    first = corrected_holter.rename(corrected_holter.with_name("first.csv"))
    count, notes = ventricular_beats(opened, holter(corrected_holter, 73))
    assert count == 0 and "set aside as holter.csv.set-aside.corrections" in notes
    assert (first.parent / "holter.csv.set-aside.rev").is_file()
    assert ventricular_beats(opened, corrected_holter) == (0, "")
    assert ventricular_beats(opened, first)[0] == 10


def test_a_recording_that_was_moved_alone_finds_its_own(corrected_holter, opened, tmp_path):
    moved = corrected_holter.rename(tmp_path / "smith.csv")
    shutil.rmtree(corrected_holter.parent)
    for opening in ({}, {"leads": ["V5"]}, {"units": "mV", "fs": 400}):
        assert ventricular_beats(opened, moved, **opening)[0] == 10


def test_a_rev_file_that_travelled_without_its_journal_gives_its_labels(
    corrected_holter, opened, monkeypatch, tmp_path
):
    monkeypatch.setenv("BEDSIDE_CONFIG", str(tmp_path / "another computer"))
    corrected_holter.with_name("holter.csv.corrections").unlink()
    count, notes = ventricular_beats(opened, corrected_holter)
    assert count == 10 and "only labels and verdicts" in notes


def test_evaluate_scores_against_them(recorded, opened, tmp_path):
    made = simulate([Segment("N", 340)])  # scoring begins after five minutes
    path = recorded(340, made.beats, signal=made.signal)
    _, editor = opened(path)
    editor.relabel(editor.reading.times[-20:-10], "V")
    with pytest.raises(SystemExit, match="0"):
        main(["evaluate", str(path.parent), "--jobs", "1", "--json", str(tmp_path / "scores.json")])
    (record,) = json.loads((tmp_path / "scores.json").read_text())["records"].values()
    assert record["confusion"][2][0] == 10  # ventricular to the reviewer, and normal to the monitor


def test_any_input_can_be_exported_with_its_corrections(opened, tmp_path):
    case, editor = opened("sim:pvcs")
    editor.relabel(editor.reading.times[5:6], "F")
    record = export_record(case, opened("sim:pvcs")[1].reading, tmp_path)
    reference = read_reference(record, "atr")
    assert (reference.duration_s, reference.symbols.tolist()) == (120, editor.reading.labels.tolist())
    assert reference.symbols[5] == "F"
