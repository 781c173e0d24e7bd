"""The few digital filters that the engine needs, as second-order sections at 360 Hz.

SciPy designs the same ones, and a test holds these to them. But importing `scipy.signal` takes longer than
all the rest of starting up, and no alarm is armed meanwhile.
"""

import numpy as np
from numpy.typing import NDArray

from dsp.base import FS, Floats

Roots = NDArray[np.complex128]

_BUTTERWORTH = np.exp(np.array([0.75j, -0.75j]) * np.pi)  # the poles of its second-order low-pass at 1 rad/s


def notch(hz: float, q: float) -> Floats:
    """Of bandwidth `hz / q`."""
    gain, middle = 1 / (1 + _warped(hz / q)), -2 * np.cos(2 * np.pi * hz / FS)
    return np.array([[gain, gain * middle, gain, 1.0, gain * middle, 2 * gain - 1]])


def lowpass(hz: float) -> Floats:
    """Butterworth, of the second order, like the next two."""
    return _sections(np.array([-1, -1]), _digital(_warped(hz) * _BUTTERWORTH), whole_at_hz=0)


def highpass(hz: float) -> Floats:
    return _sections(np.array([1, 1]), _digital(_warped(hz) * _BUTTERWORTH), whole_at_hz=FS / 2)


def bandpass(low_hz: float, high_hz: float) -> Floats:
    middle_hz = np.arctan(np.sqrt(_warped(low_hz) * _warped(high_hz))) * FS / np.pi
    poles = _digital(_about_band(_BUTTERWORTH, low_hz, high_hz))
    return _sections(np.array([1, 1, -1, -1]), poles, middle_hz)


def bandstop(low_hz: float, high_hz: float, order: int, stop_db: float) -> Floats:
    """Chebyshev's second kind: flat outside, and down by `stop_db` all through the band."""
    angles = np.pi * (np.arange(order) + 0.5) / order
    spread = np.arcsinh(np.sqrt(10 ** (stop_db / 10) - 1)) / order
    zeros = 1j * np.cos(angles)
    poles = -np.sinh(spread) * np.sin(angles) + np.cosh(spread) * zeros
    zeros, poles = (_digital(_about_band(roots, low_hz, high_hz)) for roots in (zeros, poles))
    return _sections(zeros, poles, whole_at_hz=0)


def _warped(hz: float) -> float:
    return float(np.tan(np.pi * hz / FS))


def _about_band(roots: Roots, low_hz: float, high_hz: float) -> Roots:
    """Each root of a prototype becomes two, about the middle of the band."""
    low, high = _warped(low_hz), _warped(high_hz)
    scaled = roots * (high - low) / 2
    apart = np.sqrt(scaled**2 - low * high)
    return np.concatenate([scaled + apart, scaled - apart])


def _digital(roots: Roots) -> Roots:
    """The bilinear transform."""
    return (1 + roots) / (1 - roots)


def _pairs(roots: Roots) -> Floats:
    """A quadratic for each conjugate pair or double root, from the lowest frequency to the highest."""
    ordered = roots[np.argsort(np.abs(np.angle(roots)))]
    return np.array([[1.0, -2 * root.real, abs(root) ** 2] for root in ordered[::2]])


def _sections(zeros: Roots, poles: Roots, whole_at_hz: float) -> Floats:
    above, below = _pairs(zeros), _pairs(poles)
    delays = np.exp(-2j * np.pi * whole_at_hz / FS * np.arange(3))
    above[0] /= abs(np.prod(above @ delays / (below @ delays)))
    return np.hstack([above, below])
