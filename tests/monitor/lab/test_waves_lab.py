import numpy as np
import pytest
import wfdb

from dsp.average import LENGTH
from dsp.base import BedsideError
from models.catalog import FILES, load_default
from models.runtime.store import SHIPPED, load_weights, save_weights
from models.waves.delineator import Delineator, network_inputs
from monitor import Beat, Vitals
from monitor.lab.evaluate.wave_scores import conduction_tallies, has_wave_labels, interval_errors_ms
from monitor.lab.train.wave_examples import read_examples
from monitor.lab.train.waves import fit, forward, train_waves
from monitor.scoring.tally import Tally
from replay.annotations import Reference


def record(folder, *comments):
    wfdb.wrsamp("a", 250, ["mV"], ["ii"], np.zeros((2500, 1)), fmt=["16"], adc_gain=[200], baseline=[0],
                comments=list(comments), write_dir=str(folder))  # fmt: skip
    return folder / "a"


def beats(labels):
    return [Beat(t + 0.05, t + 0.4, label, "N") for t, label in enumerate(labels)]


@pytest.mark.parametrize(
    ("comments", "truth"),
    [
        (["Dx: 426783006,164909002"], "left"),
        (["<diagnoses>:", "Complete right bundle branch block."], "right"),
        (["<diagnoses>:", "Incomplete right bundle branch block."], "normal"),
        (["<diagnoses>:", "UNIpolar ventricular pacing."], "paced"),
    ],
)
def test_a_patient_is_scored_by_the_commonest_label(tmp_path, comments, truth):
    path = record(tmp_path, *comments)
    tallies = conduction_tallies(path, beats("NLLVVV"), None)
    assert has_wave_labels(path)
    assert tallies[f"{truth}_patients"].reference == tallies["left_patients"].reported == 1
    assert sum(tally.found for tally in tallies.values()) == (truth == "left")


def test_beats_are_scored_label_by_label(tmp_path):
    reference = Reference(360, 9, np.arange(7.0), np.array(list("LLLRN/f")))
    tallies = conduction_tallies(record(tmp_path), beats("LLNRR//"), reference)
    assert tallies == {
        "left_beats": Tally(2, 3, 2, 2),
        "right_beats": Tally(1, 1, 1, 2),
        "paced_beats": Tally(1, 1, 2, 2),
    }


def test_intervals_are_scored_over_the_marked_stretch_only(tmp_path):
    path = record(tmp_path)
    samples = np.add.outer([1000, 1250], [-50, -40, -25, -10, 0, 15, 60, 90]).ravel()
    wfdb.wrann("a", "ii", samples, list("(p)(N)t)" * 2), write_dir=str(tmp_path))
    vitals = [
        Vitals(at, 60, 0, {"ii": 0.0}, {}, "", None, 110, 380 if 4 <= at <= 6 else 999) for at in range(10)
    ]
    assert interval_errors_ms(path, vitals) == {"pr": None, "qrs": 10, "qt": -20}


def test_the_stored_network_computes_what_pytorch_does():
    torch = pytest.importorskip("torch")
    arrays = load_weights(SHIPPED / FILES["delineator"]).arrays
    leads = np.random.default_rng(0).normal(size=(2, LENGTH)).cumsum(axis=1)
    expected = forward(
        {name: torch.tensor(array) for name, array in arrays.items()}, torch.tensor(network_inputs(leads))
    )
    assert Delineator(arrays).scores(leads) == pytest.approx(expected.numpy(), rel=1e-3, abs=1e-2)


def test_a_little_training_on_one_patient_finds_that_patients_qrs(physionet):
    pytest.importorskip("torch")
    rng, path = np.random.default_rng(0), next((physionet / "ludb").rglob("*.hea"), None)
    if path is None:
        pytest.skip("no ludb in BEDSIDE_DATA")
    examples = read_examples(path.with_suffix(""), rng)
    bounds = Delineator(fit({"ludb/1": examples}, rng, steps=60)).delineate(examples[-1].signal_mv)[0]
    assert (bounds.qrs_onset.at, bounds.j_point.at) == pytest.approx(examples[-1].bounds[0, 2:4], abs=8)


def test_training_without_marked_records_says_what_to_fetch(tmp_path):
    pytest.importorskip("torch")
    with pytest.raises(BedsideError, match="bedside download"):
        train_waves(tmp_path, tmp_path)


def test_a_folder_without_a_delineator_gets_the_shipped_one_and_a_damaged_one_is_refused(tmp_path):
    assert load_default("delineator", tmp_path)[1] == load_default("delineator", SHIPPED)[1]
    arrays = dict(load_weights(SHIPPED / FILES["delineator"]).arrays)
    save_weights(
        tmp_path / FILES["delineator"], Delineator.KIND, arrays | {"layers": arrays["layers"][:, 1:]}, []
    )
    with pytest.raises(BedsideError, match="damaged"):
        load_default("delineator", tmp_path)
