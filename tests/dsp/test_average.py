import numpy as np
import pytest

from dsp.average import AFTER, BEFORE, LENGTH, Occurrence, average_beats
from dsp.st_change import change_from
from dsp.st_level import level_mv, st_points

SINCE_R = np.arange(-BEFORE, AFTER)
QRS = np.exp(-0.5 * (SINCE_R / 4) ** 2)
BEAT = QRS + 0.3 * np.exp(-0.5 * ((SINCE_R - 100) / 15) ** 2)
PLATEAU = np.interp(SINCE_R, [4, 12, 80, 120], [0, 1, 1, 0])
POINTS = st_points(BEFORE - 14, BEFORE + 14, 70)


def strip(interval=450):
    r_peaks = 500 + interval * np.arange(12)
    trace = np.zeros((r_peaks[-1] + 500, 1))
    for r_peak in r_peaks:
        trace[r_peak + SINCE_R, 0] += BEAT
    return trace, [Occurrence(r, r - interval, r + interval, 1) for r in r_peaks.tolist()]


def test_wander_and_one_spoiled_beat_leave_the_average_alone():
    trace, beats = strip()
    trace[:, 0] += 0.002 * np.arange(len(trace))
    trace[beats[5].r_peak + 30 : beats[5].r_peak + 70] += 3
    average = average_beats(trace, 0, beats)
    assert average.signal_mv[0] == pytest.approx(BEAT, abs=0.07)
    assert average.beats == (12,)


def test_the_next_qrs_is_kept_out():
    trace, beats = strip(interval=220)
    average = average_beats(trace, 0, beats)
    assert np.ptp(average.signal_mv[0, BEFORE + 160 :]) < 0.02
    assert BEFORE + 160 < average.seen_until < BEFORE + 220


def test_the_error_is_that_of_a_mean():
    trace, beats = strip()
    trace += np.random.default_rng(0).normal(0, 0.1, trace.shape)
    assert average_beats(trace, 0, beats).error_mv[0] == pytest.approx(0.1 / 12**0.5, rel=0.2)


def test_beats_outside_the_trace_are_refused():
    trace, beats = strip()
    with pytest.raises(IndexError):
        average_beats(trace[:1000], 0, beats)


def test_st_level_is_read_after_the_j_point_and_over_the_pr_segment():
    beat = 0.3 + QRS + 0.2 * PLATEAU
    assert level_mv(beat, POINTS.st_segment) - level_mv(beat, POINTS.pr_segment) == pytest.approx(
        0.2, abs=1e-3
    )
    assert POINTS.st_segment - st_points(BEFORE - 14, BEFORE + 14, 130).st_segment == 7  # 20 ms
    assert 0 <= min(st_points(0, LENGTH, 70)) <= max(st_points(0, LENGTH, 70)) < LENGTH


def test_an_st_shift_is_no_change_of_the_qrs_but_a_new_gain_is():
    shifted = change_from(np.roll(BEAT, 9), BEAT + 0.4 * PLATEAU, POINTS)
    assert (shifted.st_mv, shifted.qrs, shifted.lag) == pytest.approx((0.4, 0, 9), abs=0.02)
    grown = change_from(BEAT + 0.1 * PLATEAU, 2 * (BEAT + 0.1 * PLATEAU), POINTS)
    assert grown.qrs > 0.5 and grown.scaled_st_mv == pytest.approx(grown.st_mv, abs=1e-3)
