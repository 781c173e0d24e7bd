import numpy as np
import pytest

from dsp.compiled import interpreted
from models.beats.beat_features import FEATURE_NAMES
from models.beats.labeller import BeatClassifier
from models.catalog import BEATS_FILE, load_models
from models.runtime.store import SHIPPED, load_weights
from models.waveform.network import OUTPUTS, WaveformNetwork, WaveformReader, decimate

SIGNAL = np.random.default_rng(0).normal(0, 0.3, (100 * 36, 2))


def read(signal, frames):
    reader = WaveformReader(load_models().waveform, signal.shape[1])
    verdicts = [reader.push(signal[i : i + 36 * frames]) for i in range(0, len(signal), 36 * frames)]
    return np.concatenate([as_numbers(part) for part in verdicts])


def as_numbers(verdicts):
    return np.stack([verdicts[name] for name in OUTPUTS], axis=2)


@pytest.mark.parametrize("leads", [1, 2])
@pytest.mark.parametrize("frames", [1, 7])
def test_the_network_is_causal_and_chunk_size_changes_nothing(leads, frames):
    signal = SIGNAL[:, :leads].copy()
    np.testing.assert_array_equal(read(signal, frames), read(signal, 100))


def test_each_lead_is_judged_by_itself():
    np.testing.assert_array_equal(read(SIGNAL[:, 1:].copy(), 100)[:, 0], read(SIGNAL, 100)[:, 1])


def test_the_network_gives_the_same_before_it_is_compiled():
    with interpreted():
        uncompiled = read(SIGNAL, 100)
    np.testing.assert_allclose(uncompiled, read(SIGNAL, 100), atol=1e-4)


def test_stored_arrays_agree_with_pytorch():
    torch = pytest.importorskip("torch", reason="PyTorch is only needed to train the networks")
    from monitor.lab.train.waveform.torch_network import TorchNetwork

    torch.manual_seed(0)
    network = TorchNetwork()
    spikes = np.where(abs(SIGNAL) > 0.7, SIGNAL, 0.0)
    given = np.stack([decimate(SIGNAL), decimate(spikes)], axis=2)
    expected = network(torch.tensor(given, dtype=torch.float32)).detach().numpy()
    found = WaveformReader(WaveformNetwork(network.arrays()), 2).push(SIGNAL, spikes)
    np.testing.assert_allclose(as_numbers(found).swapaxes(0, 1), expected, atol=1e-4)


def test_a_beat_model_finds_its_features_by_name():
    arrays = {
        key: array for key, array in load_weights(SHIPPED / BEATS_FILE).arrays.items() if "nodes" not in key
    }
    assert tuple(arrays["kind.features"]) == FEATURE_NAMES
    turned = arrays | {
        f"kind.{key}": arrays[f"kind.{key}"][::-1] for key in ("features", "mean", "scale", "weights0")
    }
    features = np.random.default_rng(0).normal(size=len(FEATURE_NAMES))
    assert BeatClassifier(turned).scores(features) == pytest.approx(BeatClassifier(arrays).scores(features))
    one_way, other_way = BeatClassifier(arrays), BeatClassifier(turned)
    for features in 3 * np.eye(len(FEATURE_NAMES)):
        assert other_way.scores(features) == pytest.approx(one_way.scores(features))
    with pytest.raises(ValueError):
        BeatClassifier(arrays | {"kind.features": np.array(["unknown", *FEATURE_NAMES[1:]])})


def test_its_trees_follow_the_features_to_their_new_places():
    arrays = dict(load_weights(SHIPPED / BEATS_FILE).arrays)
    turned = arrays | {
        f"kind.{key}": np.roll(arrays[f"kind.{key}"], 1, 0)
        for key in ("features", "mean", "scale", "weights0")
    }
    nodes = turned["kind.nodes"] = arrays["kind.nodes"].copy()
    feature, _, _ = nodes.T
    feature[feature >= 0] = (feature[feature >= 0] + 1) % len(FEATURE_NAMES)
    one_way, other_way = BeatClassifier(arrays), BeatClassifier(turned)
    noise = np.random.default_rng(0).normal(size=(50, len(FEATURE_NAMES)))
    for features in arrays["kind.mean"] + arrays["kind.scale"] * noise:
        assert other_way.scores(features) == pytest.approx(one_way.scores(features))
