import numpy as np
import pytest
import wfdb

from dsp.base import BedsideError
from replay.annotations import Span, read_marks, read_reference


@pytest.fixture
def annotated(tmp_path):
    def write(*marks):
        (tmp_path / "r.hea").write_text("r 1 100 10000\nr.dat 16 200 16 0 0 0 0 II\n")
        times, symbols, notes = zip(*marks, strict=True)
        samples = np.array([round(t * 100) for t in times])
        wfdb.wrann("r", "atr", samples, list(symbols), aux_note=list(notes), write_dir=str(tmp_path))
        return read_reference(tmp_path / "r.hea")

    return write


def test_only_beats_are_beats(annotated):
    reference = annotated((1, "N", ""), (2, "|", ""), (3, "a", ""), (4, "!", ""), (5, "E", ""), (6, "/", ""))
    assert reference.times.tolist() == [1, 3, 5, 6]
    assert "".join(reference.aami) == "NSVQ"


def test_noise_hides_a_rhythm_without_ending_it(annotated):
    reference = annotated((10, "+", "(VFIB\0"), (14, "+", "(NOISE\0"), (18, "+", "(VF\0"), (22, "+", "(N\0"))
    assert reference.episodes == [Span(10, 22, "VF")]
    assert reference.hidden == (Span(14, 18, "VF"),)


def test_episodes_join_across_short_gaps_and_last_ten_seconds(annotated):
    notes = [(0, "(VT"), (6, "(N"), (6.5, "(VT"), (12, "(N"), (30, "(VT"), (39, "(N")]
    assert annotated(*((t, "+", note) for t, note in notes)).episodes == [Span(0, 12, "VT")]


def test_brackets_bound_vf_and_an_open_one_runs_to_the_end(annotated):
    reference = annotated((5, "+", "(VF"), (5, "[", ""), (20, "]", ""), (80, "[", ""))
    assert reference.episodes == [Span(5, 20, "VF"), Span(80, 100, "VF")]


def test_st_episodes_cut_by_the_edges(annotated):
    reference = annotated((9, "s", "ST1-)"), (20, "s", "AST2+100"), (50, "s", "(ST1-"), (60, "T", "(T1+"))
    assert set(reference.st) == {
        Span(0, 9, "ST_LOW", 1),
        Span(0, 100, "ST_HIGH", 2),
        Span(50, 100, "ST_LOW", 1),
    }


def test_missing_and_damaged_files_are_named(annotated, tmp_path):
    annotated((1, "N", ""))
    with pytest.raises(BedsideError, match=r"r\.xyz is missing"):
        read_reference(tmp_path / "r", "xyz")
    (tmp_path / "r.atr").write_bytes(b"odd")
    with pytest.raises(BedsideError, match="damaged"):
        read_reference(tmp_path / "r")


def test_a_comment_at_the_start_does_not_hang(tmp_path):
    (tmp_path / "a.hea").write_text("a 0 250 1000\n")
    notes = ["## reviewed by AB", "", "late"]
    wfdb.wrann("a", "atr", np.array([0, 250, 500]), ['"', "N", "V"], aux_note=notes, write_dir=str(tmp_path))
    reference = read_reference(tmp_path / "a")
    assert (list(reference.times), list(reference.symbols)) == ([1, 2], ["N", "V"])


def test_marks_follow_the_files_own_rate_and_symbols(tmp_path):
    own = {"fs": 1000, "custom_labels": [(42, "z", "a symbol of its own")], "write_dir": str(tmp_path)}
    wfdb.wrann("a", "atr", np.array([500, 1500]), ["N", "z"], **own)
    assert read_marks(tmp_path / "a.atr", 250) == [(0.5, "N", "", 0), (1.5, "z", "", 0)]
