import errno
import json
import subprocess
import sys

import numpy as np
import pytest
import wfdb

from dsp.base import BedsideError
from monitor.cli.app import main
from monitor.review.corrections import ARTEFACT, AS_FOUND
from monitor.review.corrections_file import export_record
from replay.annotation_writer import AnnotationWriter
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
    assert set(eventful.parent.iterdir()) - set(originals) == {eventful.with_suffix(".rev")}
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
from replay.annotation_writer import AnnotationWriter
case = Case(Request({str(eventful)!r}))
collector = case.collector()
list(collector.take(case.events()))
editor = Editor(case, collector.findings())
editor.relabel(editor.reading.times[:2], "F")
AnnotationWriter.close = lambda writer: os._exit(9)
editor.relabel(editor.reading.times, "Q")
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 9
    assert state(opened(eventful)[1])[1][:3] == ["F", "F", "N"]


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


def test_someone_elses_file_of_that_name_is_left_alone(eventful, opened, config_folder):
    eventful.with_suffix(".rev").write_bytes(b"another annotator's")
    _, editor = opened(eventful)
    correct(editor)
    assert eventful.with_suffix(".rev").read_bytes() == b"another annotator's"
    assert config_folder in editor.file.path.parents
    assert state(opened(eventful)[1]) == state(editor)


@pytest.mark.parametrize("everywhere", [False, True])
def test_a_disk_that_refuses(eventful, opened, monkeypatch, everywhere):
    def writer(path, fs):
        if everywhere or path.parent == eventful.parent:
            raise OSError(errno.ENOSPC, "No space left on device")
        return AnnotationWriter(path, fs)

    monkeypatch.setattr("monitor.review.corrections_file.AnnotationWriter", writer)
    _, editor = opened(eventful)
    before = state(editor)
    if everywhere:
        with pytest.raises(BedsideError, match="No space left"):
            correct(editor)
        assert (state(editor), len(editor.undoable)) == (before, 0)
    else:
        correct(editor)
        assert state(opened(eventful)[1]) == state(editor) != before


@pytest.mark.parametrize(
    ("spoil", "message"),
    [(lambda file: file[:300], "damaged"), (lambda file: file.replace(b"format 1", b"format 2"), "update")],
)
def test_a_file_that_cannot_be_read_is_named_and_kept(eventful, opened, spoil, message):
    correct(opened(eventful)[1])
    path = eventful.with_suffix(".rev")
    path.write_bytes(spoiled := spoil(path.read_bytes()))
    with pytest.raises(BedsideError, match=message):
        opened(eventful)
    assert path.read_bytes() == spoiled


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
