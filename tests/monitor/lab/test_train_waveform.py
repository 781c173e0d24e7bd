import numpy as np
import pytest

from models.catalog import load_waveform
from monitor.lab.fault_space import ARTEFACTS, EQUIPMENT, KEPT_OUT
from monitor.lab.train.augment import augment, draw_faults
from monitor.lab.train.waveform import altered_hearts, collect_examples, train_waveform
from monitor.lab.train.waveform.examples import cut
from monitor.lab.train.waveform.labelled_ecg import annotated_ecg
from monitor.testing import DeadLead, NoisyLead, Pacemaker
from replay.annotations import Reference, Span
from replay.simulator import simulate


def simulated(scenario, *rhythms):
    made = simulate(scenario)
    times, symbols = map(np.array, zip(*made.beats, strict=True))
    return annotated_ecg("own", made.signal, Reference(360, 60, times, symbols, rhythms))


def test_an_examples_targets_lie_where_its_beats_and_rhythm_do():
    example = cut(
        simulated("vf", Span(30, 60, "VF")), 42.0, 1.0, None, 0.0, np.random.default_rng(0)
    )  # from 22 s
    assert set(example["lethal"][:80]) == {0} and set(example["lethal"][105:]) == {1}
    tallest = np.abs(example["waveform"][0, 120:840, 0].astype(float)).reshape(-1, 12).max(axis=1)
    for name, lag in (("qrs", 2), ("whole_beat", 5)):
        beating = example[name][10 + lag : 70 + lag][tallest > 0.7 * tallest.max()]
        assert len(beating) >= 6 and (beating > 0.9).all()
    assert np.isnan(example["qrs"][90:]).all()


def test_a_stopped_heart_is_still_and_not_beating_whatever_goes_on():
    rng = np.random.default_rng(0)
    stopped = altered_hearts.stopped(simulated("sinus").piece(5, 25), rng, 8.0)
    example = cut(stopped, 0.0, 1.0, None, 0.0, rng, (Pacemaker(tail_mv=0.8, lowpass_hz=100),))
    assert [set(example[name][20:70]) for name in ("still", "beating")] == [{0}, {1}]
    assert [set(example[name][110:]) for name in ("still", "beating", "qrs")] == [{1}, {0}, {0}]
    assert set(example["narrow_qrs"][:, 110:][np.isfinite(example["narrow_qrs"][:, 110:])]) == {0}


def test_training_meets_every_kind_of_fault_but_the_quarter_kept_out():
    rng = np.random.default_rng(0)
    met = {type(fault).__name__ for _ in range(3000) for fault in draw_faults(20, None, 1.0, rng)}
    assert met == {kind.name for kind in ARTEFACTS + EQUIPMENT} - KEPT_OUT
    assert len(KEPT_OUT) >= (len(met) + len(KEPT_OUT)) // 4


def test_what_augmenting_leaves_alone_is_still_the_ecg():
    ecg, rng = simulate("sinus").signal[:3600], np.random.default_rng(0)
    assert np.abs(augment(ecg, [], None, rng).signal - ecg).max() < 0.1
    dead, noisy = (augment(ecg, [fault], None, rng) for fault in (DeadLead(), NoisyLead()))
    assert (
        dead.dead[:, 1].all() and noisy.lost[:, 1].all() and not (noisy.dead.any() or noisy.lost[:, 0].any())
    )


def test_a_network_is_trained_and_lists_its_records(physionet, tmp_path):
    paths = [physionet / name for name in ("icu-alarms/v381l", "icu-alarms/v199l", "chapman/JS00069")]
    corpus = collect_examples(paths, None, seed=0, jobs=1)
    assert np.isfinite(corpus.examples["waveform"]).all()
    assert set(corpus.records[corpus.examples["somewhere_lethal"]]) >= {"icu-alarms/v199l"}
    pytest.importorskip("torch", reason="PyTorch is only needed to train the networks")
    train_waveform(corpus, corpus.records != "chapman/JS00069", tmp_path, seed=0, steps=30)
    assert load_waveform(tmp_path)[1] == ("icu-alarms/v199l", "icu-alarms/v381l")
