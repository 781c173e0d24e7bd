"""What every package shares: the analysis rate, the array type and the error a user can cure."""

import numpy as np
from numpy.typing import NDArray

FS = 360  # Hz. MIT-BIH's own rate, so the reference database needs no resampling.
FRAME = FS // 10  # samples. Every decision falls on this grid.
MIN_FS, MAX_FS = 40, 32_000  # Hz. Below, a QRS falls between samples; above is no ECG recorder.

Floats = NDArray[np.float64]


class BedsideError(ValueError):
    """Bad input. The message is one line that names the cause and the cure."""
