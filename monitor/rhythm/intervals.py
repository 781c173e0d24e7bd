"""From each lead's bounds to the marks of the beat, and from those to PR, QRS, QT and QTc.

- A bound that the delineator doubts is dropped, and so is one that is out of order.
- The QRS runs from its earliest onset in any lead to its latest end, since a lead can miss either.
- P and T are fainter, so there the surer lead counts for more.
- QT is not given above 150/min, where T runs into the next P.
"""

from collections.abc import Sequence
from statistics import median

from dsp.average import BEFORE, MS_PER_SAMPLE
from models.waves.delineator import Bound, Bounds
from monitor.rhythm.averaged_beat import Intervals, Marks

LEAST_P_PRESENCE = 0.9  # fibrillation averages to something like a P wave often enough
LEAST_PRESENCE = 0.5
MAX_P_DOUBT_MS = 50
MAX_QRS_DOUBT_MS = 50
MAX_T_DOUBT_MS = 100  # T fades out slowly, so even a good end is less sharp than the others
RIVAL_DOUBT = 1.5  # a lead this many times as doubtful as the surest may still widen the QRS
QRS_RANGE_MS = (40, 260)  # beyond these, the marks are on something else
PR_RANGE_MS = (70, 400)  # likewise
LEAST_J_TO_T_END_MS = 100
MAX_QT_BPM = 150


def ms_from_r(sample: float) -> float:
    return (sample - BEFORE) * MS_PER_SAMPLE


def sample_at(ms: float) -> float:
    return BEFORE + ms / MS_PER_SAMPLE


def mark_waves(leads: Sequence[Bounds], seen_until: int) -> Marks:
    """Of one lead or several. The average holds nothing from `seen_until` on."""
    onsets = _rivals(_sure([lead.qrs_onset for lead in leads], MAX_QRS_DOUBT_MS))
    j_points = _rivals(_sure([lead.j_point for lead in leads], MAX_QRS_DOUBT_MS))
    if not (onsets and j_points):
        return Marks()
    qrs_onset, j_point = min(onsets), max(j_points)
    if not QRS_RANGE_MS[0] <= j_point - qrs_onset <= QRS_RANGE_MS[1]:
        return Marks()
    p_onset = _blend(_sure([lead.p_onset for lead in leads], MAX_P_DOUBT_MS, LEAST_P_PRESENCE))
    p_end = _blend(_sure([lead.p_end for lead in leads], MAX_P_DOUBT_MS, LEAST_P_PRESENCE))
    t_end = _blend(_sure([lead.t_end for lead in leads], MAX_T_DOUBT_MS))
    if p_onset is not None and not PR_RANGE_MS[0] <= qrs_onset - p_onset <= PR_RANGE_MS[1]:
        p_onset = None
    if p_onset is None or (p_end is not None and not p_onset < p_end <= qrs_onset):
        p_end = None
    if t_end is not None and not j_point + LEAST_J_TO_T_END_MS <= t_end < ms_from_r(seen_until):
        t_end = None
    return Marks(p_onset, p_end, qrs_onset, j_point, t_end)


def steady_marks(history: Sequence[Marks]) -> Marks:
    """The median of each mark, where at least half of the measurements have it."""

    def steady(name: str) -> float | None:
        known = [at for marks in history if (at := getattr(marks, name)) is not None]
        return median(known) if 2 * len(known) >= len(history) else None

    return Marks(**{name: steady(name) for name in Marks.__slots__})


def measure_intervals(marks: Marks, rr_s: float | None) -> Intervals:
    """`rr_s` is the mean of the recent intervals."""
    pr_ms = _between(marks.p_onset_ms, marks.qrs_onset_ms)
    qrs_ms = _between(marks.qrs_onset_ms, marks.j_point_ms)
    qt_ms = _between(marks.qrs_onset_ms, marks.t_end_ms)
    if qt_ms is None or rr_s is None or rr_s < 60 / MAX_QT_BPM:
        return Intervals(pr_ms, qrs_ms)
    return Intervals(pr_ms, qrs_ms, qt_ms, round(qt_ms / rr_s ** (1 / 3)))


def _between(first_ms: float | None, last_ms: float | None) -> int | None:
    return None if first_ms is None or last_ms is None else round(last_ms - first_ms)


def _sure(bounds: Sequence[Bound], max_doubt_ms: float, presence: float = LEAST_PRESENCE) -> list[Bound]:
    return [b for b in bounds if b.presence >= presence and b.doubt * MS_PER_SAMPLE <= max_doubt_ms]


def _rivals(bounds: Sequence[Bound]) -> list[float]:
    least_doubt = min((bound.doubt for bound in bounds), default=0.0)
    return [ms_from_r(bound.at) for bound in bounds if bound.doubt <= RIVAL_DOUBT * least_doubt]


def _blend(bounds: Sequence[Bound]) -> float | None:
    if not bounds:
        return None
    return ms_from_r(sum(b.at / b.doubt**2 for b in bounds) / sum(1 / b.doubt**2 for b in bounds))
