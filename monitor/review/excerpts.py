"""Runs the engine on a short stretch of a recording, and tells whether given beats are that recording's."""

import numpy as np

from dsp.base import Floats
from monitor.events import Beat
from monitor.review.findings import SAME_BEAT_S, Labels
from monitor.review.spans import nearest
from monitor.review.stored_trace import StoredTrace
from monitor.settings import Settings
from replay.source import SourceInfo

SCATTER_S = 0.03  # of one beat's R peak, between analyses or leads, about their usual offset
NEAR_S = 0.15  # as in scoring
FEW_BEATS = 15  # so few coincide by chance more easily, and must fit better
MANY_BEATS = 300  # two pacemakers at one rate stay in step for minutes
CHANCE_SHIFTS_S = (1.3, 2.9, 4.7, 7.1)  # beats that are moved this far are near another only by chance
LEAST_ROOM = 0.3  # above chance; in a tachycardia every moment is near a beat
FITTING_SHARE = 0.6
EXCERPTS, EXCERPT_S = 6, 20


def beats_in(samples: Floats, info: SourceInfo, settings: Settings) -> tuple[Floats, Labels]:
    from monitor.engine import Engine  # it brings Numba, which a window's opening should not wait for

    engine = Engine(info.fs, info.analysable, settings=settings, calibrated=info.calibrated)
    events = (*engine.push(samples[:, : len(info.analysable)]), *engine.finish())
    beats = [event for event in events if isinstance(event, Beat)]
    times, firsts = np.unique([beat.t for beat in beats], return_index=True)
    return times, np.array([beat.label for beat in beats], "U1")[firsts]


def coinciding_share(times: Floats, found: Floats) -> float:
    """The share of the beats at `times` that are among those found, beyond what chance would give.

    Either they lie at one offset from them, or, if there are beats enough to tell, merely near them: in
    another lead each shape of beat has an offset of its own.
    """
    if not (len(times) and len(found)):
        return 0.0
    offsets_s = found[nearest(found, times)] - times
    usual_s = np.median(offsets_s).clip(-SAME_BEAT_S, SAME_BEAT_S)
    alike = float(np.mean(np.abs(offsets_s - usual_s) <= SCATTER_S))
    if len(times) < MANY_BEATS:
        return alike**3 if len(times) < FEW_BEATS else alike
    near = np.mean(np.abs(offsets_s) <= NEAR_S)
    shifted = np.add.outer(times, CHANCE_SHIFTS_S).ravel()
    chance = np.mean(np.abs(found[nearest(found, shifted)] - shifted) <= NEAR_S)
    return max(alike, float((near - chance) / max(1 - chance, LEAST_ROOM)))


def beats_fit(times: Floats, trace: StoredTrace, settings: Settings) -> bool | None:
    """By excerpts from all over the recording. None if they give nothing to judge by."""
    times, fs, shares = times[times < trace.duration_s], trace.info.fs, []
    for start_s in sorted({int(t // EXCERPT_S) * EXCERPT_S for t in times[:: len(times) // EXCERPTS + 1]}):
        samples = trace.raw(round(start_s * fs), round(EXCERPT_S * fs))
        if samples is not None and np.nan_to_num(np.diff(samples, axis=0)).any():
            inside = times[(start_s <= times) & (times < start_s + EXCERPT_S)]
            shares.append(coinciding_share(inside - start_s, beats_in(samples, trace.info, settings)[0]))
    return bool(np.median(shares) >= FITTING_SHARE) if shares else None
