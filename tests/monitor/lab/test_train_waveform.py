import numpy as np
import pytest

from models.catalog import load_waveform
from monitor.lab.train.augment import augment
from monitor.lab.train.waveform import collect_examples, train_waveform
from monitor.lab.train.waveform.examples import cut
from monitor.lab.train.waveform.labelled_ecg import annotated_ecg
from replay.annotations import Reference, Span
from replay.simulator import simulate


def test_an_examples_targets_lie_where_its_beats_and_rhythm_do():
    made = simulate("vf")
    times, symbols = map(np.array, zip(*made.beats, strict=True))
    recording = annotated_ecg("own/a", made.signal, Reference(360, 60, times, symbols, (Span(30, 60, "VF"),)))
    example = cut(recording, 38.0, 1.0, None, 0.0, np.random.default_rng(0))  # from 22 s
    assert set(example["lethal"][:80]) == {0} and set(example["lethal"][105:]) == {1}
    tallest = np.abs(example["waveform"][0, 120:840].astype(float)).reshape(-1, 12).max(axis=1)
    beating = example["qrs"][12:72][tallest > 0.7 * tallest.max()]  # two frames later
    assert len(beating) >= 6 and (beating > 0.9).all()
    assert np.isnan(example["qrs"][90:]).all()


def test_what_spoiling_leaves_alone_is_still_the_ecg():
    ecg, rng = simulate("sinus").signal[:3600], np.random.default_rng(0)
    assert np.abs(augment(ecg, None, rng, severity=0).signal - ecg).max() < 0.1
    augmented = [augment(ecg, None, rng) for _ in range(60)]
    assert any(each.dead.any() for each in augmented) and any(
        (each.lost > each.dead).any() for each in augmented
    )


def test_a_network_is_trained_and_lists_its_records(physionet, tmp_path):
    paths = [physionet / name for name in ("icu-alarms/v381l", "icu-alarms/v199l", "chapman/JS00069")]
    corpus = collect_examples(paths, None, seed=0, jobs=1)
    assert np.isfinite(corpus.examples["waveform"]).all()
    assert set(corpus.records[corpus.examples["somewhere_lethal"]]) >= {"icu-alarms/v199l"}
    pytest.importorskip("torch", reason="PyTorch is only needed to train the networks")
    train_waveform(corpus, corpus.records != "chapman/JS00069", tmp_path, seed=0, steps=30)
    assert load_waveform(tmp_path)[1] == ("icu-alarms/v199l", "icu-alarms/v381l")
