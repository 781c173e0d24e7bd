"""The causal forms: their stored arrays against scikit-learn, and the shipped weights."""

import subprocess
import sys

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.neighbors import KNeighborsClassifier
from sklearn.svm import SVC

from dsp.base import BedsideError
from models import interface, methods
from models.methods import meyer
from models.methods.beat import kurtogram_knn, qrs_linear, wavelet_svm
from models.runtime.store import SHIPPED, load_weights

SIGNALS = {
    "flat": np.zeros,
    "offset": np.ones,
    "noise": lambda shape: np.random.default_rng(0).normal(size=shape),
    "huge": lambda shape: np.random.default_rng(0).normal(0, 1e4, shape),
    "ramp": lambda shape: np.cumsum(np.ones(shape), axis=1),
}


def clouds(classes, width):
    rng = np.random.default_rng(0)
    members = rng.integers(len(classes), size=400)
    points = rng.normal(size=(400, width)) + rng.normal(size=(len(classes), width))[members] / width**0.3
    return points[:200], np.array(list(classes))[members[:200]], points[200:]


def shipped(name):
    return methods.build(load_weights(SHIPPED / f"{name}.npz"))


def test_listing_imports_no_method():
    code = "import sys; from models import methods; print(*methods.names('beat'), 'scipy' in sys.modules)"
    listed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert listed.stdout.split() == ["kurtogram-knn", "qrs-linear", "wavelet-ffnn", "wavelet-svm", "False"]


def test_unknown_method_names_the_choices():
    with pytest.raises(BedsideError, match=r"'knn'.*kurtogram-knn.*coherence"):
        methods.module_of("knn")


@pytest.mark.parametrize("classes", ["NV", "NLRAV"])
def test_svm_votes_as_scikit_learn_does(classes):
    train, labels, test = clouds(classes, 400)
    arrays = wavelet_svm.fit(train, labels, 0)
    peer = SVC(C=128, gamma=0.125).fit(meyer.project(train, arrays), labels)
    assert list(map(wavelet_svm.Model(arrays).predict, test)) == list(
        peer.predict(meyer.project(test, arrays))
    )


def test_knn_votes_as_scikit_learn_does():
    train, labels, test = clouds("NLRAV", 3)
    arrays = kurtogram_knn.fit(train, labels, 0)
    peer = KNeighborsClassifier(int(arrays["k"])).fit(train, labels)
    assert list(map(kurtogram_knn.Model(arrays).predict, test)) == list(peer.predict(test))


def test_line_decides_as_scikit_learn_does():
    train, labels, test = clouds("NV", 5)
    peer = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto").fit(train, labels)
    assert list(map(qrs_linear.Model(qrs_linear.fit(train, labels, 0)).predict, test)) == list(
        peer.predict(test)
    )


@pytest.mark.parametrize("make", SIGNALS.values(), ids=SIGNALS)
def test_shipped_models_answer_for_any_signal_and_leave_it_alone(make):
    def excerpt(leads, samples):
        signal = make((leads, samples))
        signal.flags.writeable = False
        return interface.Excerpt(0.0, signal)

    beat = excerpt(1, interface.BEAT_BEFORE + interface.BEAT_AFTER)
    assert all(shipped(name).label_beat(beat) in interface.AAMI_CLASS for name in methods.names("beat"))
    assert shipped("six-domain").label_window(excerpt(1, interface.WINDOW)) in interface.WINDOW_LABELS
    cycle = excerpt(2, interface.CYCLE_BEFORE + interface.CYCLE_AFTER)
    assert 0 <= shipped("coherence").ischemia_probability(cycle) <= 1
