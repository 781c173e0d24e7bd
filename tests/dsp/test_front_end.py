import numpy as np
import pytest

from dsp.front_end import FrontEnd
from dsp.pacer import DELAY, SpikeBlanker
from replay.artefacts import pacer_spikes, wandering_hum
from replay.simulator import simulate

ECG = simulate("pvcs").signal[20 * 360 : 50 * 360, :1]
SPIKE_TIMES = np.arange(0.7, 29, 0.853)


@pytest.mark.parametrize(("lowpass_hz", "order"), [(100, 2), (70, 4), (55, 2), (60, 0)])
@pytest.mark.parametrize("size_mv", [1.5, -3])
def test_spikes_are_found_and_taken_out(lowpass_hz, order, size_mv):
    spikes = size_mv * pacer_spikes(len(ECG), 360, SPIKE_TIMES, lowpass_hz, order)[:, None]
    blanked, removed, found = SpikeBlanker(1).push(ECG + spikes)
    np.testing.assert_allclose((blanked + removed)[DELAY:], (ECG + spikes)[:-DELAY], atol=1e-12)
    times = np.array([spike.at - DELAY for spike in found]) / 360
    assert np.abs(times[:, None] - SPIKE_TIMES).min(axis=1).max() < 0.035  # ringing may be taken for it
    assert len(times) >= 0.8 * len(SPIKE_TIMES)  # one that falls on a QRS may be missed
    left = np.abs(blanked[DELAY:] - ECG[:-DELAY])[:, 0]
    assert np.median([left[spike.at - DELAY - 8 :][:30].max() for spike in found]) < 0.25 * abs(size_mv)


@pytest.mark.parametrize("added", ["nothing", "hum"])
def test_a_trace_without_spikes_is_only_delayed(added):
    signal = (
        ECG
        + (added == "hum")
        * np.sin(np.arange(len(ECG)) * 2 * np.pi * 50 / 360)[:, None]
        * np.minimum(np.arange(len(ECG)) / 360, 1)[:, None]
    )
    blanked, removed, found = SpikeBlanker(1).push(signal)
    assert found == [] and not removed.any()
    np.testing.assert_array_equal(blanked[DELAY:], signal[:-DELAY])


@pytest.mark.parametrize("hz", [50, 60])
def test_wandering_hum_is_taken_out(hz):
    hum = wandering_hum(len(ECG), 360, np.random.default_rng(0), 1.5, hz)[:, None]
    assert FrontEnd(1).push(hum).clean[360:].std() < 0.02


def test_chunk_size_changes_nothing_and_a_gap_stays_a_gap():
    signal = ECG + 2 * pacer_spikes(len(ECG), 360, SPIKE_TIMES, 80)[:, None]
    signal[5000:] += wandering_hum(len(ECG) - 5000, 360, np.random.default_rng(0), 1, 50)[:, None]
    signal[3000:3100] = np.nan
    whole, front_end = FrontEnd(1).push(signal), FrontEnd(1)
    parts = [front_end.push(signal[i : i + 7]) for i in range(0, len(signal), 7)]
    np.testing.assert_array_equal(np.concatenate([part.clean for part in parts]), whole.clean)
    assert [spike for part in parts for spike in part.spikes] == whole.spikes
    assert np.isnan(whole.unfiltered).sum() == 100 and np.isfinite(whole.clean).all()
