import tracemalloc

import numpy as np
import pytest

from replay.inputs import open_source, read_all
from replay.simulator import simulate


@pytest.fixture(scope="session")
def ecg():
    """20 s of simulated lead II at 250 Hz, in mV."""
    return simulate("sinus", fs=250).signal[:5000, 0].round(3)


@pytest.fixture(scope="session")
def others():
    """As long as `ecg`: signals that share files with an ECG, and are none."""
    t, random = np.arange(5000) / 250, np.random.default_rng(0)
    phase = t % 0.8
    return {
        "breath": np.sin(2 * np.pi * t / 4).round(3),
        "brain": np.convolve(random.normal(size=5000), np.hanning(9), "same").round(3),
        "pulse": (
            np.exp(-(((phase - 0.2) / 0.09) ** 2)) + 0.4 * np.exp(-(((phase - 0.45) / 0.12) ** 2))
        ).round(3),
        "trigger": (5.0 * (phase < 0.03) + random.normal(0, 0.01, 5000)).round(3),
        "clicks": (random.normal(size=5000) * (0.01 + np.exp(-phase / 0.02)) * (-1) ** np.arange(5000)).round(
            3
        ),
    }


@pytest.fixture
def write(tmp_path):
    """Saves lines, or rows of cells, as a text file."""

    def save(*parts, between=",", encoding="utf-8"):
        lines = [line for part in parts for line in ([part] if isinstance(part, str) else part)]
        joined = (line if isinstance(line, str) else between.join(map(str, line)) for line in lines)
        (tmp_path / "ecg.txt").write_text("\n".join(joined) + "\n", encoding=encoding)
        return tmp_path / "ecg.txt"

    return save


@pytest.fixture
def check(ecg):
    """Asserts that a file opens as `ecg`, or as a signal of its shape where the gain is unknown."""

    def opens_as(path, lead=None, *, expected=ecg, rate=250, calibrated=True, atol=1e-3, **options):
        source = open_source(path, **options)
        info, signal = source.info, read_all(source)[:, 0]
        assert (info.fs, info.calibrated, len(signal)) == (rate, calibrated, len(expected))
        assert lead is None or info.leads == ((lead,) if isinstance(lead, str) else lead)
        if calibrated:
            np.testing.assert_allclose(signal, expected, atol=atol)
        else:
            np.testing.assert_array_equal(np.isnan(signal), gaps := np.isnan(expected))
            assert np.corrcoef(signal[~gaps], expected[~gaps])[0, 1] > 0.999
            assert 1 < np.ptp(signal[~gaps]) < 2.5
        return info

    return opens_as


@pytest.fixture
def streams():
    """Asserts that a file plays to its end in under 12 MB, which its samples alone would exceed."""

    def within_bounds(path, length, **options):
        open_source(path, **options)  # imports its library
        tracemalloc.start()
        try:
            source, count = open_source(path, **options), 0
            while (chunk := source.read(10_000)) is not None:
                count += len(chunk)
            assert tracemalloc.get_traced_memory()[1] < 12e6 < 8 * length
        finally:
            tracemalloc.stop()
        assert count == length

    return within_bounds
