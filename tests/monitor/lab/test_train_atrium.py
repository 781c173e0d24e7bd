from dataclasses import astuple

import numpy as np
import pytest

from dsp.base import FS
from dsp.ring import RingBuffer
from models.atrium.network import OUTPUTS, POINTS, STEP, AtrialNetwork, AtrialReader
from models.beats import rhythm
from models.beats.beat_features import COLUMN
from models.catalog import FILES, load_models
from models.runtime.store import load_weights
from monitor import Engine
from monitor.lab.databases import list_records, record_name
from monitor.lab.ptb_xl import Statement, statement_of
from monitor.lab.strips import points_of
from monitor.lab.train import atrium_examples, corpus
from monitor.lab.train.beat_models import train_beat_models
from monitor.lab.train.diagnosed_beats import label_diagnosed
from replay.simulator import simulate


@pytest.mark.parametrize("leads", [1, 2])
def test_the_stored_arrays_give_what_pytorch_gives(leads):
    torch = pytest.importorskip("torch")
    from monitor.lab.train.atrium import TorchAtrium

    torch.manual_seed(0)
    network, signal = TorchAtrium(), simulate("wenckebach").signal[: 10 * FS, :leads]
    trace = RingBuffer(11 * FS, leads)
    reader = AtrialReader(AtrialNetwork(network.arrays()), trace)
    for chunk in np.split(signal, [2 * STEP, 100 * STEP]):
        trace.write(chunk)
        reader.catch_up()
    points = torch.from_numpy(points_of(signal)[[0, -1]]).float().reshape(1, 2, -1, POINTS)
    expected = network(points)[0].detach().numpy()
    for column, name in enumerate(OUTPUTS):
        assert reader.verdicts[name][: len(expected)] == pytest.approx(expected[:, column], abs=0.01)


def test_the_rhythm_network_gives_what_pytorch_gives():
    torch = pytest.importorskip("torch")
    from monitor.lab.train.rhythm import WIDTH, TorchRhythm

    torch.manual_seed(0)
    rng, network, beats = np.random.default_rng(0), TorchRhythm(), 30
    features, rr_s = rng.normal(size=(beats, len(COLUMN))), rng.choice([0, 0.5, 0.8, 1.1], beats)
    ventricular, timings = rng.random(beats) < 0.3, np.zeros(beats, rhythm.TIMING)
    rhythm.describe_timing(rr_s, ventricular, timings)
    own = features[:, [COLUMN[name] for name in rhythm.OF_THE_BEAT]]
    inputs = np.hstack([timings.view(float).reshape(beats, -1), own])
    mean, scale = inputs.mean(axis=0), inputs.std(axis=0)
    scaled = torch.tensor((inputs - mean) / scale).float()[:, None]
    scores = network(scaled, torch.zeros(1, WIDTH), torch.ones(beats, 1))[0][:, 0].detach()
    naming, others = scores.split(len(rhythm.RHYTHMS), dim=1)
    expected = torch.cat([naming.softmax(dim=1)[:, 1:], others.sigmoid()], dim=1).numpy()
    reader = rhythm.RhythmReader(rhythm.RhythmNetwork(network.arrays(mean, scale)))
    verdicts = [astuple(each) for each in map(reader.add, rr_s.tolist(), ventricular.tolist(), features)]
    assert np.array(verdicts) == pytest.approx(expected, abs=1e-4)


def test_each_folder_gets_models_that_run_and_never_saw_its_patients(physionet, tmp_path, monkeypatch):
    pytest.importorskip("torch")
    for network in ("atrium", "rhythm"):
        monkeypatch.setattr(f"monitor.lab.train.{network}.UPDATES", 20)
    for module, name in (
        (atrium_examples, "MADE_STRIPS"),
        (atrium_examples, "NOISES"),
        (corpus, "MADE_TAKES"),
    ):
        monkeypatch.setattr(module, name, 20)
    every = [physionet / "ptb-xl" / name for name in list_records(physionet, "ptb-xl")]
    paths = [
        path
        for code in ("NORM", "AFIB", "AFLT", "CLBBB", "PVC")
        for path in [path for path in every if code in statement_of(path).codes][:8]
    ]
    kept_out = {record_name(path) for path in paths[::4]}
    homes = {tmp_path: lambda record: record not in kept_out}
    written = list(train_beat_models(paths, homes, None, 0, 1, networks=True))
    assert [path.name for path in written] == [
        FILES[role] for role in ("atrium", "shapes", "beats", "rhythm")
    ]
    assert all((records := load_weights(path).records) and kept_out.isdisjoint(records) for path in written)
    events = Engine(FS, ["II", "V5"], models=load_models(folder=tmp_path)).push(
        simulate("sinus").signal[:3600]
    )
    assert sum(event.type == "beat" for event in events) >= 10


@pytest.mark.parametrize(
    ("codes", "odd_shape", "label"),
    [
        ({"PVC"}, True, "V"),
        ({"PAC"}, False, "S"),
        ({"PAC"}, True, ""),
        ({"NORM"}, False, ""),
        ({"AFIB"}, False, "N"),
    ],
)
def test_a_diagnosis_labels_only_the_beat_that_plainly_fits_it(codes, odd_shape, label):
    times, complexes = np.array([1, 2, 3, 3.6, 5, 6, 7]), np.tile(np.hanning(20), (7, 1))
    if odd_shape:
        complexes[3] *= -1
    labels = label_diagnosed(Statement("1", frozenset(codes), "", False), times, complexes, 8.0)
    assert labels.tolist() == ["N", "N", "N", label, "N", "N", "N"]
