import numpy as np
import pytest
import wfdb

from models.catalog import BEATS_FILE, FILES, WAVEFORM_FILE, WINDOWS_FILE, load_models
from models.runtime.store import SHIPPED, load_weights
from monitor import BedsideError, Engine, Settings
from monitor.lab import train
from monitor.lab.databases import DS2, PACED_DS2, patient_of, record_name
from replay.inputs import open_source, read_all


def test_training_leaves_out_the_reporting_patients(physionet):
    databases = train.WITH_BEAT_LABELS + train.WITH_LETHAL_RHYTHMS + train.WITHOUT_ANNOTATIONS
    names = set(map(record_name, train.training_records(physionet, databases)))
    trained = set(load_weights(SHIPPED / WAVEFORM_FILE).records)
    resting_strips = {name for name in names if name.startswith(("ptb-xl/", "chapman/"))}  # are sampled
    assert trained - resting_strips == names - resting_strips
    assert len(trained & resting_strips) > 0.8 * len(resting_strips)
    names |= load_models().records
    reported = {f"mitdb/{name}" for name in DS2 + PACED_DS2}
    assert not reported & ({patient_of(name) for name in names} | names)


def test_a_model_trained_on_own_records_is_seeded_and_labels_beats(physionet, tmp_path):
    takes = train.collect_takes([physionet / "mitdb" / "119"], SHIPPED, None, seed=0, jobs=1)
    for folder in ("a", "b"):
        assert train.train(takes, tmp_path / folder, 0) == [tmp_path / folder / BEATS_FILE]
    a, b = (load_weights(tmp_path / folder / BEATS_FILE) for folder in "ab")
    assert a.records == ("mitdb/119",)
    np.testing.assert_array_equal(a.arrays["kind.weights0"], b.arrays["kind.weights0"])

    engine = Engine(360, ["MLII", "V1"], settings=Settings(beat_model=str(tmp_path / "a" / BEATS_FILE)))
    events = (
        engine.push(read_all(open_source(str(physionet / "mitdb" / "119")))[: 30 * 360]) + engine.finish()
    )
    # The record opens on a T wave, and one clean record teaches no model to reject false detections.
    labels = [event.label for event in events if event.type == "beat" and event.t > 0.5]
    assert (len(labels), labels.count("V")) == (32, 8)


def test_records_without_beat_labels_are_refused(physionet, tmp_path):
    takes = train.collect_takes([physionet / "cudb" / "cu01"], SHIPPED, None, seed=0, jobs=1)
    with pytest.raises(BedsideError, match="two kinds of beat"):
        train.train(takes, tmp_path, 0)


def test_a_window_model_trained_on_own_records_labels_their_vt(physionet, tmp_path):
    record = physionet / "mitdb" / "205"
    written = train.train(
        train.collect_takes([record], SHIPPED, train.read_noise(physionet), seed=0, jobs=1), tmp_path, 0
    )
    assert written[-1] == tmp_path / WINDOWS_FILE
    engine = Engine(360, ["MLII", "V1"], settings=Settings(window_model=str(written[-1])))
    events = engine.push(read_all(open_source(str(record)))[280 * 360 : 310 * 360])
    labels = {event.t + 280: event.label for event in events if event.type == "window"}
    assert (labels[285], labels[300]) == ("NORMAL", "VT")


def test_only_the_first_half_of_the_noise_is_trained_on(physionet):
    whole = wfdb.rdrecord(str(physionet / "nstdb" / "em")).p_signal
    np.testing.assert_array_equal(train.read_noise(physionet)[:, :2], whole[: len(whole) // 2])


@pytest.mark.parametrize(
    ("resume", "written", "expected"),
    [
        (True, ["delineator"], ["atrium"]),
        (True, ["delineator", "atrium"], []),
        (True, [], ["waveform", "atrium"]),
        (False, ["delineator", "atrium"], ["waveform", "atrium"]),
    ],
)
def test_a_resumed_run_keeps_only_the_networks_that_it_wrote(
    tmp_path, monkeypatch, resume, written, expected
):
    trained = []

    def train_beat_models(*_, networks, atrium_is_done):
        trained.extend([] if atrium_is_done else ["atrium"])
        return []

    monkeypatch.setattr(train, "training_records", lambda *_: [])
    monkeypatch.setattr(train, "collect_examples", lambda *_: trained.append("waveform"))
    monkeypatch.setattr(train, "_train_networks", lambda *_, **__: [])
    monkeypatch.setattr(train, "train_beat_models", train_beat_models)
    for role in written:
        (tmp_path / FILES[role]).touch()
    list(train.train_defaults(tmp_path, tmp_path, None, 0, 1, networks=True, resume=resume))
    assert trained == expected
