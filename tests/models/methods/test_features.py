"""Each method's features against values known independently."""

import numpy as np
import pytest
import pywt
import wfdb
from scipy import signal, stats

from models.interface import CYCLE_AFTER, CYCLE_BEFORE
from models.methods import meyer
from models.methods.beat import kurtogram_knn, qrs_linear
from models.methods.ischemia import coherence
from models.methods.window import six_domain

T = np.arange(36_000) / 360
MIDDLE = slice(9000, -9000)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def tone(hz):
    return np.sin(2 * np.pi * hz * T)


def gain(clean, hz):
    return clean(tone(hz))[MIDDLE].std() / tone(hz)[MIDDLE].std()


def test_top_of_the_kurtogram_is_the_excess_kurtosis():
    samples = noise(201) ** 3
    assert kurtogram_knn.fast_kurtogram(samples, 2)[0] == pytest.approx([stats.kurtosis(samples)])


def test_spectral_kurtosis_of_noise_and_of_a_tone_has_its_closed_form():
    # Antoni's filters reach past 0 Hz and Nyquist, so filtered noise is not quite circular.
    taps = signal.firwin(17, 0.4) * np.exp(1j * np.pi / 4 * np.arange(17))
    bias = abs((taps**2).sum() / (np.abs(taps) ** 2).sum()) ** 2
    rows = kurtogram_knn.fast_kurtogram(noise(400_000), 2)
    assert np.concatenate(rows) == pytest.approx([0, bias, bias], abs=0.03)
    assert kurtogram_knn.fast_kurtogram(tone(45), 2)[1][0] == pytest.approx(-1, abs=0.01)


@pytest.mark.parametrize("band", range(4))
def test_kurtogram_finds_the_band_that_holds_bursts(band):
    bursts = 3 * tone(45 * band + 22) * np.exp(-(((T % 4 - 2) / 0.05) ** 2))
    assert kurtogram_knn.fast_kurtogram(noise(len(T)) + bursts, 3)[2].argmax() == band


@pytest.mark.parametrize(("hz", "expected"), [(0.05, 0), (5, 1), (18, 0.5**0.5), (100, 0)])
def test_kurtogram_cleaning_keeps_only_the_ecg_band(hz, expected):
    assert gain(kurtogram_knn.clean, hz) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(("hz", "expected"), [(0.3, 0), (0.67, 0), (5, 1)])
def test_chebyshev_removes_wander(hz, expected):
    assert gain(meyer.remove_wander, hz) == pytest.approx(expected, abs=0.01)


def test_denoising_removes_most_noise_and_keeps_the_wave():
    assert (meyer.denoise(tone(2) + 0.1 * noise(len(T))) - tone(2)).std() < 0.03


@pytest.mark.filterwarnings("ignore:Level value")
def test_meyer_bands_equal_a_direct_reconstruction():
    beat = noise(200)
    a4, d4, *rest = pywt.wavedec(beat, "dmey", level=4)
    rest = [0 * detail for detail in rest]
    direct = [pywt.waverec([*pair, *rest], "dmey")[:200] for pair in ((a4, 0 * d4), (0 * a4, d4))]
    assert meyer.bands_at(beat, 99) == pytest.approx(np.concatenate(direct))


def test_components_equal_scikit_learns():
    from sklearn.decomposition import PCA

    bands = noise(80, 400)
    expected = np.hstack([PCA(6, svd_solver="full").fit_transform(half) for half in np.hsplit(bands, 2)])
    assert np.abs(meyer.project(bands, meyer.fit_components(bands))) == pytest.approx(np.abs(expected))


@pytest.mark.parametrize("sign", [1, -1])
def test_qrs_features_of_straight_lines(sign):
    beat = np.interp(np.arange(468), [340, 350, 360, 372, 382], [0, -0.2, 1.0, -0.5, 0])
    expected = [sign * 1.0, 22 / 360, sign * 43.2, sign * -45.0, sign * 88.2]
    assert qrs_linear.describe(sign * beat[None] + 0.3) == pytest.approx(expected)


def test_r_positions_equal_the_papers_table(physionet):
    raw = wfdb.rdrecord(str(physionet / "mitdb" / "100"), sampto=2500).p_signal[:, 0]
    narrow, wide = (
        qrs_linear.find_r_peaks(qrs_linear.notch(raw - np.median(raw), 60, q), qrs_linear.THRESHOLD_MV) + 1
        for q in (35, 2)
    )
    assert narrow.tolist() == [78, 371, 664, 948, 1232, 1516, 1810, 2046, 2404]
    assert wide[:7].tolist() == [79, 372, 665, 949, 1233, 1517, 1811]


def test_statistics_equal_scipys():
    x = np.round(noise(1080) ** 3 * 20) / 200
    moments = [x.mean(), x.std(ddof=1), x.var(ddof=1), stats.kurtosis(x, fisher=False), stats.skew(x)]
    expected = [*moments, stats.moment(x, 3), stats.mode(x).mode, *np.percentile(x, [50, 10, 30, 40, 70, 90])]
    assert six_domain.statistics(x) == pytest.approx([*expected, np.diff(x).mean(), np.diff(x).std(ddof=1)])


def test_six_domains_of_a_constant():
    means = six_domain.describe(np.ones((1, 1080))).reshape(10, 15)[:, 0]
    assert means == pytest.approx([1, 1080 / 541, *[2**0.5, 0] * 4], abs=0.002)


def test_selection_equals_the_t_test_and_drops_constants():
    normal, abnormal = noise(2, 64, 50)
    abnormal += np.linspace(0, 0.8, 50)
    expected = stats.ttest_ind(normal, abnormal).pvalue <= 0.05
    normal[:, -1] = abnormal[:, -1] = 1.0
    assert six_domain.significant(normal, abnormal).tolist() == [*expected[:-1], False]


def test_coherence_equals_scipys():
    cycle = noise(2, CYCLE_BEFORE + CYCLE_AFTER)
    beat = signal.detrend(cycle[:, CYCLE_BEFORE - 16 :], type="constant")
    hz, expected = signal.coherence(*beat, 360, np.hamming(32), noverlap=29, nfft=72, detrend=False)
    assert hz[1:21] == pytest.approx(coherence.FREQUENCIES_HZ)
    assert coherence.describe(cycle) == pytest.approx(expected[1:21])
    assert coherence.describe(cycle[[0, 0]] * [[1], [-3]]) == pytest.approx(1)
