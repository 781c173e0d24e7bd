"""VT and VF. There are two ways to an alarm, and either is enough.

- The waveform: the network has been sure of a lethal rhythm for a short time, or found it likely for a longer
  one. This needs no QRS, and never rests. What stays doubtful is left to NOISE (`doubtful`).
- The beats: five fast ventricular ones in a row, on a clean lead (`monitor.rhythm.runs`).

VT is held while the beats keep its shape and its rate, whatever the models come to think of them. VF
becomes VT only on lasting evidence.
"""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from operator import attrgetter

from dsp.base import FS
from models.beats.labeller import JudgedBeat
from models.waveform.segments import SEGMENT, Segment
from monitor.alarms.names import LETHAL
from monitor.rhythm.episodes import Episodes
from monitor.rhythm.runs import Run, Runs
from monitor.settings import Limits

SEGMENT_S = SEGMENT / FS
KEPT = 40  # segments
SEEN_AFTER_S = 2.0  # the network turns once the rhythm has lasted this long
CERTAIN = 0.9  # mean risk over the short span
LIKELY = 0.65  # over the long one
LONG_SPAN = 6  # more segments than the short span
GOING_ON = 0.25  # keeps an alarm that has been raised
DOUBTFUL = 0.4  # over the long span
BACKING = 0.6  # the risk that backs a doubtful run of beats
BACKING_SPAN = 3  # segments, whose highest risk counts
BACKING_LAG_S = 1.5  # the network may be this late on a short run
VF_SHARE_TO_NAME_VF = 0.5  # of the risk
VF_SHARE_TO_RENAME_VT = 0.15  # over all that are kept, so that the name does not flicker
HOLD_S = 8.0  # bursts closer than this are one episode
FRESH_S = 2.0  # after this, beats and their absence count again
_RISK = attrgetter("lethal_probability")


class Lethal:
    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self._runs = Runs()
        self._run: Run | None = None  # one that awaits the network's backing
        self._run_s = 0.0  # its last beat
        self._segments: deque[Segment] = deque(maxlen=KEPT)  # newest first
        self.seen_s = -HOLD_S
        self.doubtful = False  # no alarm, but the rhythm cannot be called safe

    @property
    def active(self) -> bool:
        return "VF" in self._episodes.holding or "VT" in self._episodes.holding

    @property
    def suspected(self) -> bool:
        return self._segments[0].lethal_probability >= GOING_ON if self._segments else False

    def alarming(self, limits: Limits) -> bool:
        holding = self._episodes.holding
        return "VF" in holding or ("VT" in holding and "VT" not in limits.alarms_off)

    def seen(self, name: str, now_s: float) -> bool:
        """Whether the rhythm is there now, and its alarm not merely held."""
        return name in self._episodes.holding and now_s - self.seen_s <= FRESH_S

    def add_beat(
        self, t: float, beat: JudgedBeat, quality: float, limits: Limits, paced: bool = False
    ) -> bool:
        """Returns whether the beat is ventricular for carrying on a VT."""
        holding = self._episodes.holding
        carries_on = self._runs.add(t, beat, quality, "VT" in holding, paced, limits)
        if (
            (carries_on or beat.kind != "X")
            and "VF" not in holding
            and (run := self._runs.tachycardia(limits))
        ):
            self._run, self._run_s = run, t
            self._note_run(beat.at / FS, limits)
        return carries_on

    def add_segment(self, segment: Segment, limits: Limits, keep_name: bool = False) -> None:
        """With `keep_name`, an arrest that is alarming is renamed only on lasting certainty."""
        self._segments.appendleft(segment)
        self.doubtful = False
        if self._run and segment.end / FS - self._run_s <= BACKING_LAG_S:
            self._note_run(segment.end / FS, limits)
        if segment.lethal_probability < GOING_ON:
            return
        short = max(1, round((limits.vf_s - SEEN_AFTER_S) / SEGMENT_S))
        long = short + LONG_SPAN
        span = self._convincing_span(short, long)
        if keep_name and not self._episodes.holding.isdisjoint(LETHAL) and self._mean_risk(long) < CERTAIN:
            return
        if span or (self.active and self._mean_risk(short) >= GOING_ON):
            self._raise_or_hold(segment.end / FS, span, long)
        else:
            self.doubtful = self._mean_risk(long) >= DOUBTFUL

    def _note_run(self, now_s: float, limits: Limits) -> None:
        run = self._run
        if run and not (run.needs_backing and max(self._risks(BACKING_SPAN), default=0.0) < BACKING):
            self._run = None
            if "VF" not in self._episodes.holding:
                reason = f"{limits.vt_beats} ventricular beats at {run.bpm:.0f}/min"
                self._note("VT", run.onset_s, reason, now_s)

    def _convincing_span(self, short: int, long: int) -> int:
        """How many segments make the case for an alarm by themselves; 0 if none do."""
        if self._mean_risk(short) >= CERTAIN:
            return short
        return long if self._mean_risk(long) >= LIKELY else 0

    def _raise_or_hold(self, now_s: float, span: int, long: int) -> None:
        if "VF" in self._episodes.holding:
            is_vf = self._vf_share(KEPT) > VF_SHARE_TO_RENAME_VT or self._mean_risk(long) < CERTAIN
        else:
            is_vf = span > 0 and self._vf_share(span) > VF_SHARE_TO_NAME_VF
        seconds = SEEN_AFTER_S + span * SEGMENT_S
        if is_vf:
            self._episodes.end("VT")
            self._note("VF", now_s - seconds, f"fibrillation or flutter for {seconds:.0f} s", now_s)
        else:
            self._note("VT", now_s - seconds, f"fast ventricular rhythm for {seconds:.0f} s", now_s)

    def _note(self, name: str, t: float, reason: str, now_s: float) -> None:
        self.seen_s = now_s
        self._episodes.note(name, t, reason, now_s + HOLD_S)

    def _mean_risk(self, segments: int) -> float:
        return sum(self._risks(segments)) / segments

    def _vf_share(self, segments: int) -> float:
        vf_risk = sum(
            segment.lethal_probability * segment.vf_probability
            for segment in islice(self._segments, segments)
        )
        return vf_risk / sum(self._risks(segments))

    def _risks(self, segments: int) -> Iterator[float]:
        return map(_RISK, islice(self._segments, segments))
