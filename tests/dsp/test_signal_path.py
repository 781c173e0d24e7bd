import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp.base import FS, BedsideError
from dsp.conditioner import Cleaner, Conditioner
from dsp.contact import CONNECTED, MISSING, RAIL, STILL, Contact
from dsp.quick_resample import weigh_quickly
from dsp.resample import Resampler
from dsp.ring import RingBuffer


def sine(hz, fs, seconds):
    return np.sin(2 * np.pi * hz * np.arange(round(fs * seconds)) / fs)[:, None]


@given(st.lists(st.integers(0, 40), max_size=12))
def test_ring_holds_the_newest_samples(sizes):
    ring, total = RingBuffer(16, 1), 0
    for size in sizes:
        ring.write(np.arange(total, total + size, dtype=float)[:, None])
        total += size
        assert ring.read(ring.start, ring.end)[:, 0].tolist() == list(range(max(0, total - 16), total))


def test_ring_refuses_samples_it_no_longer_has():
    ring = RingBuffer(4, 1)
    ring.write(np.zeros((9, 1)))
    with pytest.raises(IndexError):
        ring.read(4, 6)


@pytest.mark.parametrize("fs", [50, 128, 249.89, 360, 1000, 8000])
def test_resampler_keeps_a_sine_and_its_timing(fs):
    resampler = Resampler(fs)
    out = resampler.push(sine(7, fs, 4))[:, 0]
    assert len(out) == pytest.approx(4 * FS, abs=1)
    expected = np.sin(2 * np.pi * 7 * (np.arange(len(out)) - resampler.delay) / FS)
    np.testing.assert_allclose(out[FS:], expected[FS:], atol=0.02)


@pytest.mark.parametrize("fs", [40, 128, 257.3, 1000, 32_000])
@pytest.mark.parametrize("leads", [1, 2])
def test_the_engines_resampler_agrees_with_the_displays(fs, leads):
    samples = np.random.default_rng(0).normal(size=(round(2 * fs), leads))
    samples[round(fs), 0] = np.nan
    quick = Resampler(fs, weigh_quickly)
    found = np.concatenate([quick.push(chunk) for chunk in np.array_split(samples, 7)])
    np.testing.assert_allclose(found, Resampler(fs).push(samples), atol=1e-12)


@pytest.mark.parametrize("fs", [0, 10, 1e6, float("nan")])
def test_impossible_rate_is_named(fs):
    with pytest.raises(BedsideError, match="sampling rate"):
        Resampler(fs)


@given(st.sampled_from([128, 250, 360, 1000]), st.integers(20, 3000))
def test_conditioner_ignores_chunk_size(fs, size):
    samples = np.random.default_rng(0).normal(size=(11 * fs, 2)) + 5 * sine(50, fs, 11)
    samples[fs : fs + 9, 0] = np.nan
    pieces = Conditioner(fs, 2)
    chunked = np.concatenate([pieces.push(samples[i : i + size]) for i in range(0, len(samples), size)])
    np.testing.assert_array_equal(chunked, Conditioner(fs, 2).push(samples))


@pytest.mark.parametrize("mains", [50, 60])
def test_mains_is_found_and_removed(mains):
    cleaner = Cleaner(1, None, 35, 0.5)
    out = cleaner.push(sine(mains, FS, 14))
    assert cleaner.mains == mains
    assert np.abs(out[4 * FS :]).max() < 0.01


def test_offsets_and_gaps_leave_no_transient():
    samples = np.repeat([300.0, np.nan, -200.0], FS)[:, None]
    out = Conditioner(FS, 1).push(samples)
    np.testing.assert_array_equal(out, samples * 0)


@pytest.mark.parametrize(("value", "state"), [(0.0, STILL), (5.0, RAIL), (np.nan, MISSING)])
def test_contact_tells_a_loose_lead_from_a_flat_line(value, state):
    states = Contact(1).push(np.concatenate([sine(2, FS, 2), np.full((FS, 1), value)]))
    assert (states[4, 0], states[-1, 0]) == (CONNECTED, state)
