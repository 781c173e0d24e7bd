"""The arcsinh by which the networks compress their inputs: linear near zero, and logarithmic beyond."""

import numpy as np

from dsp.compiled import interpreted_as, sample_helper

_MANTISSA_BITS = 23
_ROOT_OF_HALF_BITS = np.sqrt(np.float32(0.5)).view(np.int32)
_LOG_OF_2 = np.log(np.float32(2))
_LAST_POWER = 9  # further terms lie below single precision


@sample_helper
def _log(value: np.float32) -> np.float32:
    """Splits it into a power of two and a factor near one, whose logarithm is a short series."""
    bits = np.float32(value).view(np.int32)
    exponent = (bits - _ROOT_OF_HALF_BITS) >> _MANTISSA_BITS
    near_one = np.int32(bits - (exponent << _MANTISSA_BITS)).view(np.float32)
    ratio, series = (near_one - np.float32(1)) / (near_one + np.float32(1)), np.float32(0)
    for power in range(_LAST_POWER, 0, -2):
        series = series * ratio * ratio + np.float32(2 / power)
    return np.float32(exponent) * _LOG_OF_2 + ratio * series


@interpreted_as(np.arcsinh)
@sample_helper
def arcsinh(value: np.float32) -> np.float32:
    """Within a millionth. Unlike NumPy's, it calls no library, so a loop over it runs in vector registers."""
    return np.copysign(_log(abs(value) + np.sqrt(value * value + np.float32(1))), value)
