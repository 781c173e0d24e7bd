import numpy as np
import pytest

from dsp.detect import find_beats
from replay.inputs import open_source, read_all


def pulses(times, fs=360, seconds=30):
    t = np.arange(seconds * fs) / fs
    return np.exp(-(((t[:, None] - times) / 0.015) ** 2)).sum(axis=1)


def assert_found(found, times, since=0.0):
    np.testing.assert_allclose(found[found > since], times[times > since], atol=0.015)


TIMES = np.arange(0.5, 29, 0.8)


@pytest.mark.parametrize("fs", [128, 360, 1000])
@pytest.mark.parametrize("gain", [0.4, 1, -1, 5])
def test_marks_fall_on_the_r_peak(fs, gain):
    assert_found(find_beats(gain * pulses(TIMES, fs), fs), TIMES)


@pytest.mark.parametrize("bpm", [30, 200, 300])
def test_follows_the_rate(bpm):
    times = np.arange(0.5, 29.5, 60 / bpm)
    assert_found(find_beats(pulses(times), 360), times)


@pytest.mark.parametrize("gain", [0.25, 4])
def test_recovers_within_2_s_of_a_change_of_gain(gain):
    signal = 1.5 * pulses(TIMES)
    signal[round(15.3 * 360) :] *= gain
    assert_found(find_beats(signal, 360), TIMES, since=17.0)


def test_a_clean_lead_overrules_a_noisy_one():
    signal = np.column_stack([pulses(TIMES), pulses(TIMES)])
    signal += np.random.default_rng(1).normal(
        0, 0.005, signal.shape
    )  # an exactly flat lead is taken for dead
    signal[10 * 360 :, 0] += np.random.default_rng(0).normal(0, 1.0, 20 * 360)
    assert_found(find_beats(signal, 360), TIMES, since=12.0)


def test_flat_input_has_no_beats():
    assert len(find_beats(np.zeros(3600), 360)) == 0


def test_ventricular_beats_that_show_only_on_the_second_lead_are_found(physionet):
    times = find_beats(read_all(open_source(str(physionet / "icu-alarms" / "v626s"))), 250)
    run = times[(times > 296) & (times < 299.6)]
    assert np.diff(run) == pytest.approx([0.5] * 6, abs=0.1)
