import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

from dsp.base import BedsideError
from models.catalog import BEATS_FILE, WAVEFORM_FILE, load_models
from models.runtime.classifier import Classifier
from models.runtime.perceptron import Network, export_network, softmax
from models.runtime.store import SHIPPED, load_weights, save_weights
from models.runtime.trees import export_trees
from monitor.lab.databases import DS2, PACED_DS2


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("classes", ["ab", "abc"])
@pytest.mark.parametrize("activation", ["relu", "tanh", "logistic"])
def test_stored_arrays_agree_with_scikit_learn(classes, activation):
    rng = np.random.default_rng(0)
    x, y = rng.normal(3, 2, (60, 5)), rng.choice(list(classes), 60)
    scaler = StandardScaler().fit(x)
    fitted = MLPClassifier((6, 4), activation=activation, max_iter=20, random_state=0).fit(
        scaler.transform(x), y
    )
    network = Network(export_network(scaler, fitted))
    np.testing.assert_allclose(network.probabilities(x), fitted.predict_proba(scaler.transform(x)))


def test_shipped_defaults_never_saw_ds2():
    records = load_models().records
    assert "mitdb/101" in records
    assert not records & {f"mitdb/{name}" for name in DS2 + PACED_DS2}


@pytest.mark.parametrize("kept", [0, 10, 5000, -20])
def test_a_cut_model_file_is_named(tmp_path, kept):
    path = tmp_path / "cut.npz"
    path.write_bytes((SHIPPED / BEATS_FILE).read_bytes()[:kept])
    with pytest.raises(BedsideError, match=r"cut\.npz is damaged"):
        load_models(beat=str(path))


@pytest.mark.parametrize("classes", [2, 4])
def test_stored_trees_agree_with_scikit_learn(classes):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(600, 5))
    booster = HistGradientBoostingClassifier(max_iter=8).fit(
        x, (x[:, :classes] + x[:, 4:] ** 2).argmax(axis=1)
    )
    arrays = export_trees(booster)
    outputs, names = len(arrays["prior"]), list("abcde")
    arrays |= {"mean": np.zeros(5), "scale": np.ones(5), "activation": np.array("relu")}
    arrays |= {"classes": np.arange(classes), "weights0": np.zeros((5, outputs)), "bias0": np.zeros(outputs)}
    beside_a_blank_network = Classifier(arrays, names, range(classes))
    scores = np.array([2 * beside_a_blank_network.scores(row) for row in x])
    np.testing.assert_allclose(softmax(scores), booster.predict_proba(x), rtol=1e-6)
    arrays["nodes"][0, 1] = 0  # a loop
    with pytest.raises(ValueError, match="broken"):
        Classifier(arrays, names, range(classes))


def test_foreign_files_are_refused(tmp_path):
    np.savez(tmp_path / "foreign.npz", x=np.zeros(3))
    np.savez(tmp_path / "newer.npz", format=99, kind="default-beats", records=["a/b"])
    arrays = dict(load_weights(SHIPPED / BEATS_FILE).arrays) | {"kind.mean": np.zeros(3)}
    save_weights(tmp_path / "shape.npz", "default-beats", arrays, ["a/b"])
    for path, message in [
        (tmp_path / "foreign.npz", "not a Bedside model"),
        (tmp_path / "newer.npz", "upgrade"),
        (tmp_path / "shape.npz", "damaged"),
        (SHIPPED / WAVEFORM_FILE, "no beat model"),
        ("nonsense", "choose from default"),
    ]:
        with pytest.raises(BedsideError, match=message):
            load_models(beat=str(path))
