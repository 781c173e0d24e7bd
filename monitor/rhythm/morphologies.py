"""The patient's kinds of conducted or paced beat: where each lately occurred, and what is known of it."""

from bisect import bisect_left
from collections import deque
from dataclasses import dataclass, field
from operator import attrgetter

from dsp.average import Occurrence
from dsp.base import FS
from models.beats.templates import SLOTS
from models.waves.delineator import Bounds
from monitor.rhythm.averaged_beat import Marks

AVERAGED_BEATS = 16  # cuts noise to a quarter, and still follows ST within 15 s
OLDEST = 30 * FS  # of the beats averaged
RECENT = 12 * FS  # the beats that decide which kind is the commonest
REMEMBERED_MARKS = 3  # the fewest whose median outvotes one wrong reading
NOT_YET = 2**62  # the next R peak of the newest beat
_R_PEAK = attrgetter("r_peak")


@dataclass(eq=False, slots=True)
class Morphology:
    beats: deque[Occurrence] = field(default_factory=lambda: deque(maxlen=AVERAGED_BEATS))
    count: int = 0
    labels: deque[str] = field(default_factory=lambda: deque(maxlen=AVERAGED_BEATS))
    delineated_at: int = 0  # sample
    delineated_count: int = 0  # `count` at that time
    history: deque[Marks] = field(default_factory=lambda: deque(maxlen=REMEMBERED_MARKS))
    marks: Marks = field(default_factory=Marks)
    lead_bounds: dict[int, Bounds] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """N, L, R or /, as most of its recent beats were labelled."""
        return max("NLR/", key=self.labels.count)

    def beats_since(self, sample: int) -> list[Occurrence]:
        """In order."""
        beats = sorted(self.beats, key=_R_PEAK)  # aligning may have swapped two that lie close
        return beats[bisect_left(beats, sample, key=_R_PEAK) :]


class Morphologies:
    def __init__(self) -> None:
        self._kinds: dict[int, Morphology] = {}  # by template
        self._awaiting_next: Occurrence | None = None

    def close_last_beat(self, next_r_peak: int) -> None:
        """Call it for a beat of any label, before `add`."""
        if self._awaiting_next:
            self._awaiting_next.next_r_peak, self._awaiting_next = next_r_peak, None

    def add(self, template: int, r_peak: int, previous_r_peak: int, usable_leads: int, label: str) -> None:
        if not (kind := self._kinds.get(template)):
            if len(self._kinds) == SLOTS:
                del self._kinds[min(self._kinds, key=lambda other: self._worth(self._kinds[other], r_peak))]
            kind = self._kinds[template] = Morphology()
        self._awaiting_next = Occurrence(r_peak, previous_r_peak, NOT_YET, usable_leads)
        kind.beats.append(self._awaiting_next)
        kind.count += 1
        kind.labels.append(label)

    def commonest(self, now: int) -> Morphology | None:
        def support(kind: Morphology) -> float:
            # Among kinds that both fill their memory, the one that filled it faster is the commoner.
            recent = kind.beats_since(now - RECENT)
            span = now - recent[0].r_peak if len(recent) == AVERAGED_BEATS else RECENT
            return len(recent) / max(span, 1)

        present = [kind for kind in self._kinds.values() if kind.beats[-1].r_peak >= now - RECENT]
        return present[0] if len(present) == 1 else max(present, key=support, default=None)

    @staticmethod
    def _worth(kind: Morphology, now: int) -> float:
        """Noise makes kinds of one beat, which must not push out a block that comes and goes."""
        return min(kind.count, 10 * AVERAGED_BEATS) / (now - kind.beats[-1].r_peak + OLDEST)
