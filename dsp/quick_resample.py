"""The resampler's sums in compiled code. `dsp.resample` does without, so that a trace shows at once."""

from dsp.base import Floats
from dsp.compiled import interpreted_as, lean_helper, lean_kernel
from dsp.resample import PHASES, weigh_by_numpy


@interpreted_as(weigh_by_numpy)
@lean_helper
def _weigh(samples: Floats, taps: Floats, place: int, step: int, parts: int, out: Floats) -> None:
    for row in range(len(out)):
        first, part = divmod(place + row * step, parts)
        spanned, weights = samples[first:], taps[part * PHASES // parts]
        for lead in range(0, out.shape[1], 2):  # two at a time, which shares the reading of the weights
            other = min(lead + 1, out.shape[1] - 1)
            lead_sum = other_sum = 0.0
            for i in range(len(weights)):
                lead_sum += weights[i] * spanned[i, lead]
                other_sum += weights[i] * spanned[i, other]
            out[row, lead], out[row, other] = lead_sum, other_sum


@lean_kernel
def weigh_quickly(samples: Floats, taps: Floats, place: int, step: int, parts: int, out: Floats) -> None:
    """As `weigh_by_numpy`."""
    _weigh(samples, taps, place, step, parts, out)
