import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from dsp.base import BedsideError
from monitor.cli.reproduce import reproduce
from monitor.lab.reproduce import in_engine, records
from monitor.lab.reproduce.study import beside_claims
from replay.annotations import Reference, Span


def invoke(*arguments):
    app = typer.Typer()
    app.command()(reproduce)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def test_prints_the_claim_beside_ours_and_draws_the_figures(physionet, tmp_path):
    shown = invoke(
        "kurtogram-knn", "--data", physionet, "--out", tmp_path, "--seeds", 2, "--minutes", 0
    ).output
    assert "98.51 | " in shown and "±" in shown
    assert {path.name for path in tmp_path.iterdir()} == {
        "kurtogram-kurtograms.png",
        "kurtogram-confusion.png",
    }


@pytest.mark.parametrize("name", ["kurtogram-knn", "wavelet-svm", "qrs-linear", "six-domain", "coherence"])
def test_missing_data_names_the_cure(name, tmp_path):
    with pytest.raises(BedsideError, match="bedside download"):
        invoke(name, "--data", tmp_path, "--jobs", 1)


def test_cells_hold_sensitivities_then_accuracy():
    cells = beside_claims((1, 2, 3), [[[9, 1], [5, 5]], [[7, 3], [5, 5]]])
    assert cells == ["1 | 80.0 ± 14.1", "2 | 50.0 ± 0.0", "3 | 65.0 ± 7.1"]


@pytest.mark.parametrize(
    ("beats", "rhythm", "expected"),
    [
        ("NNNN", "N", "NORMAL"),
        ("NVNN", "N", "OTHER"),
        ("NNNN", "AFIB", "OTHER"),
        ("NVVN", "N", "COUPLET"),
        ("NVNV", "B", "BIGEMINY"),
        ("VVVV", "VT", "VT"),
        ("VVVV", "IVR", ""),
    ],
)
def test_window_truth(beats, rhythm, expected):
    reference = Reference(360, 10, 0.3 + 0.7 * np.arange(4), np.array(list(beats)), (Span(0, 10, rhythm),))
    assert records.window_truth(reference, np.zeros(1), "mitdb").tolist() == [expected]


def test_no_shipped_method_saw_a_record_that_scores_it():
    from models import methods
    from models.runtime.store import SHIPPED, load_weights
    from monitor.lab.databases import DS2

    for name in methods.names("beat") + methods.names("window"):
        trained = load_weights(SHIPPED / f"{name}.npz").records
        assert trained and not {f"mitdb/{record}" for record in DS2} & set(trained)
        assert not any(map(in_engine.is_held_out, trained))
