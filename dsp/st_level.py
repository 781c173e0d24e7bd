"""The ST level of an averaged beat: its height shortly after the QRS, over the PR segment."""

import numpy as np

from dsp.base import FS, Floats

SEGMENT = 7  # 20 ms, which averages a mains cycle away
PR_SEARCH = (-40, -12)  # samples from R
ST_AFTER_R_S, FAST_ST_AFTER_R_S = 0.12, 0.10  # about J + 80 ms, and J + 60 ms where the T wave comes early
FAST_BPM = 120


def st_level_mv(beat: Floats, r_peak: int, bpm: float) -> list[float]:
    """For each lead of a (samples, leads) beat. The flattest stretch before the QRS is taken as zero."""
    before = beat[r_peak + PR_SEARCH[0] : r_peak + PR_SEARCH[1]]
    movement = np.abs(np.diff(before, axis=0)).sum(axis=1).cumsum()
    flattest = int((movement[SEGMENT:] - movement[:-SEGMENT]).argmin()) + 1
    point = r_peak + round(FS * (FAST_ST_AFTER_R_S if bpm > FAST_BPM else ST_AFTER_R_S)) - SEGMENT // 2
    return (beat[point : point + SEGMENT] - before[flattest : flattest + SEGMENT]).mean(axis=0).tolist()
