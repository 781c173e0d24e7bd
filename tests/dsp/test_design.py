import numpy as np
import pytest
from scipy import signal

from dsp import design
from dsp.base import FS
from dsp.filters import StepFilter

NOISE = np.random.default_rng(0).normal(size=(4 * FS, 2))


def butter(*arguments):
    return signal.butter(2, *arguments, fs=FS, output="sos")


@pytest.mark.parametrize(
    ("ours", "scipys"),
    [
        (design.notch(50, 35), signal.tf2sos(*signal.iirnotch(50, 35, fs=FS))),
        (design.notch(60, 0.5), signal.tf2sos(*signal.iirnotch(60, 0.5, fs=FS))),
        (design.lowpass(70), butter(70)),
        (design.highpass(0.05), butter(0.05, "highpass")),
        (design.bandpass(3.5, 20), butter((3.5, 20), "bandpass")),
        (design.bandpass(44.5, 65.5), butter((44.5, 65.5), "bandpass")),
        (design.bandstop(44.5, 65.5, 3, 40), signal.cheby2(3, 40, (44.5, 65.5), "stop", fs=FS, output="sos")),
    ],
)
def test_each_filter_does_what_scipys_does(ours, scipys):
    steps = np.diff(NOISE, axis=0, prepend=NOISE[:1])
    np.testing.assert_allclose(StepFilter(ours, 2).push(NOISE), signal.sosfilt(scipys, steps.T).T, atol=1e-8)
