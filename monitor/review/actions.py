"""What a reviewer does, as the edits that bring it about."""

import numpy as np

from dsp.base import BedsideError, Floats
from monitor.review.corrections import ARTEFACT, AS_FOUND, AlarmKey, Edit, Marking, Relabelling, Verdict
from monitor.review.episodes import AT_LEAST, COUPLET_KINDS, RUN_BEATS, RUN_KINDS, Episode
from monitor.review.findings import SAME_BEAT_S, PastAlarm
from monitor.review.kinds import ATRIAL, BLOCKS, RHYTHMS, Kind
from monitor.review.moments import EXTREMES, MARKED_AS, Moment
from monitor.review.reading import Reading
from replay.annotations import Span

EDGE_S = SAME_BEAT_S / 2  # a span holds the beats this near its ends, or keeps this far from them
_SUPRAVENTRICULAR = (*RUN_KINDS["S"], COUPLET_KINDS["S"])
_RULED_OUT = {  # by each rhythm
    Kind.AF: (Kind.FLUTTER, Kind.VF),
    Kind.FLUTTER: (Kind.AF, Kind.VF),
    Kind.SECOND_DEGREE_BLOCK: (Kind.COMPLETE_BLOCK, Kind.VF),
    Kind.COMPLETE_BLOCK: (Kind.SECOND_DEGREE_BLOCK, Kind.VF),
    Kind.VT: (Kind.VF,),
    Kind.VF: (Kind.VT, Kind.LOST),
}


def beats_between(reading: Reading, span: Span) -> Floats:
    times = reading.corrected.times
    return times[slice(*np.searchsorted(times, (span.start - EDGE_S, span.end + EDGE_S)))]


def as_sinus(span: Span) -> list[Edit]:
    return [Marking(kind, span.start, span.end, False) for kind in RHYTHMS]


def as_readable(span: Span) -> list[Edit]:
    return [Marking(Kind.LOST, span.start, span.end, False)]


def as_found(span: Span) -> list[Edit]:
    return [
        Marking(kind, span.start, span.end, None) for kind in (*RHYTHMS, *EXTREMES, Kind.PAUSE, Kind.LOST)
    ]


def marked_as(reading: Reading, kind: Kind, span: Span) -> list[Edit]:
    """A rhythm, noise or a pause. VT is told by its beats, where it has some."""
    edits: list[Edit] = [Marking(other, span.start, span.end, False) for other in _RULED_OUT.get(kind, ())]
    beats = beats_between(reading, span)
    if (
        kind == Kind.VT
        and len(beats) >= RUN_BEATS
        and np.diff([span.start, *beats, span.end]).max() < reading.pause_s
    ):
        return [*edits, Relabelling(beats, "V")]
    if kind == Kind.PAUSE:
        false_beats = beats_between(reading, Span(span.start + 3 * SAME_BEAT_S, span.end - 3 * SAME_BEAT_S))
        edits += [Relabelling(false_beats, ARTEFACT), Marking(Kind.LOST, span.start, span.end, False)]
    return [*edits, Marking(kind, span.start, span.end, True)]


def judged(reading: Reading, moment: Moment, true: bool | None) -> list[Edit]:
    """Confirms or rejects it, or with None leaves it to the analysis again."""
    if isinstance(moment, PastAlarm):
        return [Verdict(AlarmKey.of(moment), true)]
    if not isinstance(moment, Episode):
        return []
    kind, span = MARKED_AS.get(moment.kind, moment.kind), Span(moment.t, moment.end_s)
    if moment.beats is not None:
        uncounted = [Marking(kind, span.start, span.end, true)] if moment.note == AT_LEAST else []
        return [*uncounted, _judged_beats(reading, moment, true)]
    if kind == Kind.PAUSE:  # if it is none, then beats were missed in it
        inside = (span.start + EDGE_S, span.end - EDGE_S)
        return [Marking(kind, *inside, true or None), Marking(Kind.LOST, *inside, true is False or None)]
    if true and kind in RHYTHMS:
        return marked_as(reading, kind, span)
    return [Marking(kind, span.start, span.end, true)]


def moved(reading: Reading, episode: Episode, span: Span) -> list[Edit]:
    kind, old = MARKED_AS.get(episode.kind, episode.kind), Span(episode.t, episode.end_s)
    if span.end <= span.start:
        raise BedsideError("an episode must end after it begins")
    if episode.beats is not None and episode.note != AT_LEAST:
        if kind in (Kind.BIGEMINY, Kind.TRIGEMINY):
            raise BedsideError("this pattern follows its beats: label those")
        kept = beats_between(reading, span)
        dropped = np.setdiff1d(beats_between(reading, old), kept)
        return [Relabelling(dropped, "N"), Relabelling(kept, "A" if kind in _SUPRAVENTRICULAR else "V")]
    if kind not in (*RHYTHMS, Kind.LOST):
        raise BedsideError(f"a {episode.title.lower()} follows its beats: add or remove one, or reject it")
    ruled_out = _RULED_OUT[kind] if kind in (*ATRIAL, *BLOCKS) else ()
    return [
        Marking(kind, old.start, old.end, False),
        *(Marking(other, span.start, span.end, False) for other in ruled_out),
        Marking(kind, span.start, span.end, True),
    ]


def _judged_beats(reading: Reading, episode: Episode, true: bool | None) -> Relabelling:
    """The beats of a rejected run are normal if they were thought early, and else unclassified."""
    aami, own, otherwise = ("S", "A", "N") if episode.kind in _SUPRAVENTRICULAR else ("V", "V", "Q")
    inside = slice(*np.searchsorted(reading.times, (episode.t - EDGE_S, episode.end_s + EDGE_S)))
    label = AS_FOUND if true is None else own if true else otherwise
    return Relabelling(reading.times[inside][reading.classes[inside] == aami], label)
