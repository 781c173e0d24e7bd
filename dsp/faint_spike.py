"""A pacer spike too small, or too smeared by the recorder, for `dsp.pacer` to be sure of by itself.

It gives itself away by where it lies. A paced QRS spreads slowly through muscle and has no sharp part, so a
wide beat that leaves a quiet line with something far sharper than all the rest of it was set off by a spike.
"""

from dsp.base import Floats
from dsp.compiled import lean_helper, lean_kernel
from dsp.swing import swing

# Times are in samples.
EARLIEST = 58  # 160 ms: a spike lies no further before the mark of its beat
LATEST = 8  # 20 ms, and no nearer
WIDTH = 7  # each side of a spike, which are still its own
QUIET = 22  # 60 ms before those, over which the noise is taken
LEVEL = (12, 3)  # before the spike: between these, the QRS has not begun
BODY = 30  # 80 ms after the mark: by then the sharp parts of any QRS are over
WHOLE = 50  # 140 ms after the spike, in which its QRS reaches its height
REACHES = 2  # sharpness is taken against the next samples, for a fine spike, and the next but one
READ_BEFORE = EARLIEST + WIDTH + QUIET + REACHES
READ_AFTER = WHOLE

MIN_SHARPNESS_MV = 0.015  # a converter's steps can add up to less
OVER_BODY = 2.0  # times the sharpest of the rest; the small first wave of a left block reaches 1.8
OVER_NOISE = 7.0  # times the mean sharpness of the line before it
MAX_STIR = 0.15  # of the QRS's height, in that level stretch


@lean_helper
def _sharpness(lead: Floats, at: int, reach: int) -> float:
    return float(abs(lead[at] - (lead[at - reach] + lead[at + reach]) / 2))


@lean_helper
def _sharpest(lead: Floats, first: int, stop: int, reach: int) -> tuple[int, float]:
    where, sharpest = first, 0.0
    for at in range(first, stop):
        if _sharpness(lead, at, reach) > sharpest:
            where, sharpest = at, _sharpness(lead, at, reach)
    return where, sharpest


@lean_helper
def _stands_out(lead: Floats, reach: int) -> bool:
    at, spike_mv = _sharpest(lead, READ_BEFORE - EARLIEST, READ_BEFORE - LATEST + 1, reach)
    body_mv, noise_mv = _sharpest(lead, at + WIDTH, READ_BEFORE + BODY, reach)[1], 0.0
    for before in range(at - WIDTH - QUIET + 1, at - WIDTH + 1):
        noise_mv += _sharpness(lead, before, reach) / QUIET
    level = swing(lead[at - LEVEL[0] : at - LEVEL[1]]) < MAX_STIR * swing(lead[at + WIDTH : at + WHOLE])
    return level and spike_mv > max(MIN_SHARPNESS_MV, OVER_BODY * body_mv, OVER_NOISE * noise_mv)


@lean_kernel
def opens_with_spike(beat: Floats) -> bool:
    """Takes the clean trace, (samples, leads), from READ_BEFORE a wide beat's mark to READ_AFTER it."""
    for column in range(beat.shape[1]):
        for reach in range(1, REACHES + 1):
            if _stands_out(beat[:, column], reach):
                return True
    return False
