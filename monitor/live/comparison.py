"""The monitor beside a record's reference annotations. The engine sees none of this."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from monitor.events import Alarm, Beat, Event, Vitals
from monitor.scoring.ec57 import Pair, as_annotations, pair_beats
from monitor.scoring.matching import DEADLINE_S, EARLY_S
from replay.annotations import EPISODE_JOIN_S, LETHAL, Reference, Span, join_spans

SETTLED_S = 2.0  # a beat this old has its label
MARGIN_S = 1.0  # keeps a pair whole at the edge of a span
# The annotators' names for what each alarm announces.
RHYTHMS_OF = {
    "VT": LETHAL,
    "VF": LETHAL,
    "NSVT": LETHAL,
    "ASYSTOLE": {"ASYS"},
    "VENT_RHYTHM": {"IVR", "VER"},
    "AF": {"AFIB", "AF"},
    "SVT": {"SVTA"},
    "BIGEMINY": {"B"},
    "TRIGEMINY": {"T"},
    "ST_HIGH": {"ST_HIGH"},
    "ST_LOW": {"ST_LOW"},
}


class Comparison:
    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        alarming = set().union(*RHYTHMS_OF.values())
        spans = (*reference.rhythms, *reference.st)
        self.episodes: list[Span] = sorted(span for span in spans if span.label in alarming)

    def beats(self, start_s: float, end_s: float) -> list[tuple[float, str]]:
        part = self._part(start_s, end_s)
        return list(zip(part.times.tolist(), part.symbols.tolist(), strict=True))

    def disagreements(self, beats: Iterable[Beat], start_s: float, end_s: float) -> list[Pair]:
        """The errors that EC57 would count in a span. A record without beat labels has none."""
        if not len(self._reference.times) or start_s >= end_s:
            return []
        first, last = start_s - MARGIN_S, end_s + MARGIN_S
        own = as_annotations((beat for beat in beats if first <= beat.t <= last), self._reference)
        pairs = pair_beats(self._part(first, last), own, max(0.0, first))
        return [pair for pair in pairs if pair.wrong and start_s < pair.t <= end_s]

    def finder(self, beats: Iterable[Beat], now_s: float) -> Callable[[Sequence[Event]], bool]:
        """A test of each batch of events, once `beats` holds them: is there a new disagreement?"""
        checked_s = now_s - SETTLED_S

        def found(events: Sequence[Event]) -> bool:
            nonlocal checked_s
            settled = (event.at - SETTLED_S for event in events if isinstance(event, Vitals))
            start_s, checked_s = checked_s, max([checked_s, *settled])
            return bool(self.disagreements(beats, start_s, checked_s))

        return found

    def next_episode(self, after_s: float) -> Span | None:
        return next((span for span in self.episodes if span.start > after_s), None)

    def delay(self, alarm: Alarm) -> str:
        """In words; nothing for an alarm that annotators do not mark."""
        if alarm.name not in RHYTHMS_OF:
            return ""
        own = (span for span in self.episodes if span.label in RHYTHMS_OF[alarm.name])
        for span in reversed(join_spans(own, EPISODE_JOIN_S)):
            if span.start - EARLY_S <= alarm.at <= span.end + DEADLINE_S:
                return f"{alarm.at - span.start:+.1f} s from annotated onset"
        return "no annotated episode"

    def rhythm_at(self, t: float) -> str | None:
        return self._reference.rhythm_at(t)

    def _part(self, start_s: float, end_s: float) -> Reference:
        whole = self._reference
        kept = slice(*whole.times.searchsorted([start_s, end_s]))
        return replace(whole, times=whole.times[kept], symbols=whole.symbols[kept])
