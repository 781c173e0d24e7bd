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
FITTING_SHARE = 0.6  # another patient's beats coincide by chance, at 150/min one in seven
EXCERPTS, EXCERPT_S = 6, 20


def beats_in(samples: Floats, info: SourceInfo, settings: Settings) -> tuple[Floats, Labels]:
    from monitor.engine import Engine  # it brings Numba, which a window's opening should not wait for

    engine = Engine(info.fs, info.analysable, settings=settings, calibrated=info.calibrated)
    events = (*engine.push(samples[:, : len(info.analysable)]), *engine.finish())
    beats = [event for event in events if isinstance(event, Beat)]
    times, firsts = np.unique([beat.t for beat in beats], return_index=True)
    return times, np.array([beat.label for beat in beats], "U1")[firsts]


def coinciding_share(times: Floats, found: Floats) -> float:
    """The share of the beats at `times` that are among those found."""
    if not (len(times) and len(found)):
        return 0.0
    offsets_s = found[nearest(found, times)] - times
    usual_s = np.median(offsets_s).clip(-SAME_BEAT_S, SAME_BEAT_S)
    return float(np.mean(np.abs(offsets_s - usual_s) <= SCATTER_S))


def beats_fit(times: Floats, trace: StoredTrace, settings: Settings) -> bool | None:
    """By excerpts from all over the recording. None if they give nothing to judge by."""
    times, fs, shares = times[times < trace.duration_s], trace.info.fs, []
    for start_s in sorted({int(t // EXCERPT_S) * EXCERPT_S for t in times[:: len(times) // EXCERPTS + 1]}):
        samples = trace.raw(round(start_s * fs), round(EXCERPT_S * fs))
        if samples is not None and np.nan_to_num(np.diff(samples, axis=0)).any():
            inside = times[(start_s <= times) & (times < start_s + EXCERPT_S)]
            shares.append(coinciding_share(inside - start_s, beats_in(samples, trace.info, settings)[0]))
    return bool(np.median(shares) >= FITTING_SHARE) if shares else None
