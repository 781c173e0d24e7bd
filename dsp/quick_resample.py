"""The resampler's sums in compiled code. `dsp.resample` does without, so that a trace shows at once."""

from dsp.base import Floats
from dsp.compiled import interpreted_as, lean_helper, lean_kernel
from dsp.resample import PHASES, weigh_by_numpy


@interpreted_as(weigh_by_numpy)
@lean_helper
def _weigh(samples: Floats, taps: Floats, place: int, step: int, parts: int, out: Floats) -> None:
    """The first lead and the last."""
    for row in range(len(out)):
        first, part = divmod(place + row * step, parts)
        spanned, weights = samples[first:], taps[part * PHASES // parts]
        first_lead = last_lead = 0.0  # these two share the reading of the weights
        for i in range(len(weights)):
            first_lead += weights[i] * spanned[i, 0]
            last_lead += weights[i] * spanned[i, -1]
        out[row, 0], out[row, -1] = first_lead, last_lead


@lean_kernel
def weigh_quickly(samples: Floats, taps: Floats, place: int, step: int, parts: int, out: Floats) -> None:
    """As `weigh_by_numpy`."""
    _weigh(samples, taps, place, step, parts, out)
    for lead in range(1, out.shape[1] - 1, 2):
        pair = slice(lead, lead + 2)
        _weigh(samples[:, pair], taps, place, step, parts, out[:, pair])
