"""Paced beats, and a pacemaker that fails to capture.

A shape of beat is paced if most of its beats are wide and follow a spike closely, or if the models know it as
paced: so a spike that is missed now and then changes nothing. For a very wide beat a faint spike will do
(`dsp.faint_spike`). At the rate of VT only a plain spike counts, since a
paced QRS and a ventricular one look alike. Saying that the patient has a pacemaker lowers the evidence
needed.

NO_CAPTURE is a spike with no QRS, once the next beat is well overdue, and no doubtful wave follows it.
"""

from collections import deque
from dataclasses import dataclass
from statistics import median

from dsp.base import FS
from dsp.faint_spike import EARLIEST, LATEST, READ_AFTER, READ_BEFORE, opens_with_spike
from dsp.pacer import Spike
from dsp.ring import RingBuffer
from models.beats.labeller import SURE, JudgedBeat
from monitor.rhythm.beat_label import NO_BEAT
from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

# Times are in samples.
PLAIN_SPIKE_MV = 0.5  # a smaller one may be a notch in the QRS, unless the other lead has it too
RECURS = 2 * FS  # a lone spike is as likely a muscle's twitch, and is not reported
SAME_SPIKE = 3  # 8 ms, between two leads' marks
ANSWER = 126  # 350 ms: by then even an atrial spike has its QRS
DETECTION_LAG = 150  # 420 ms: a beat this recent may not be known yet
WIDE = 0.45  # log bluntness
VERY_WIDE = 0.9  # few bundle branch blocks are as blunt
FAST_BPM = 100  # the textbook's VT, however high the user has set that limit
PACE = 0.15  # a beat
PACED_SHARE = 0.5  # of a shape's beats
DECLARED_PACED_SHARE = 0.25  # if the patient is said to have a pacemaker
KNOWN_SHAPE_BEATS = 4  # until then a paced shape may still belong to a run of VT
SHAPES_KEPT = 24  # twice the templates that exist at once
INTERVALS_KEPT = 9  # their median is the usual interval
MIN_INTERVALS = 3
SPIKED_BEATS = 0.3  # the share from which a patient counts as paced without being said to be
HOLD_S = 5.0  # failures closer than this are one alarm


@dataclass(slots=True)
class _Shape:
    evidence: float = 0.0  # the share of its recent beats that were paced
    beats: int = 0


class Pacing:
    def __init__(self, episodes: Episodes, declared: bool, trace: RingBuffer) -> None:
        self._episodes, self._declared, self._trace = episodes, declared, trace
        self._spikes: deque[Spike] = deque(maxlen=16)  # plain or not
        self._plain: deque[int] = deque(maxlen=16)
        self._unreported: list[int] = []
        self._shapes: dict[int, _Shape] = {}  # by template, the longest unseen first
        self._needed_evidence = DECLARED_PACED_SHARE if declared else PACED_SHARE
        self._intervals: deque[int] = deque(maxlen=INTERVALS_KEPT)
        self._last_r_peak: int | None = None
        self._doubted = 0  # the last wave that was dropped, but may have been a QRS
        self._paced_share = self._spiked_share = 0.0
        self.expected = declared  # the patient is said or seen to have a pacemaker

    @property
    def mostly_paced(self) -> bool:
        return self._paced_share > PACED_SHARE

    def add_spike(self, spike: Spike, usable: list[bool]) -> None:
        if not usable[spike.lead]:
            return
        paired = bool(self._spikes) and spike.at - self._spikes[-1].at <= SAME_SPIKE
        self._spikes.append(spike)
        new = not self._plain or spike.at - self._plain[-1] > LATEST
        if new and (paired or spike.swing_mv >= PLAIN_SPIKE_MV):
            if self._declared or (self._plain and spike.at - self._plain[-1] <= RECURS):
                self._unreported.append(spike.at)
            self._plain.append(spike.at)

    def report_spikes(self) -> list[int]:
        """Those since the last call."""
        spikes, self._unreported = self._unreported, []
        return spikes

    def interrupt(self) -> None:
        self._last_r_peak = None

    def add_beat(self, beat: JudgedBeat, limits: Limits) -> tuple[bool, bool]:
        """Returns whether its shape is paced, and whether that shape is well known."""
        r_peak, slow = beat.r_peak, False
        if beat.kind == NO_BEAT:
            if beat.chances.false < SURE:
                self._doubted = r_peak
            return False, False
        if self._last_r_peak is not None:
            self._intervals.append(r_peak - self._last_r_peak)
            slow = self._intervals[-1] * min(FAST_BPM, limits.vt_bpm) > 60 * FS
        self._last_r_peak = r_peak
        shape = self._shapes.pop(beat.described.template, None) or _Shape()
        self._shapes[beat.described.template] = shape
        if len(self._shapes) > SHAPES_KEPT:
            del self._shapes[next(iter(self._shapes))]
        captured = bool(self._spikes) and self._follows_a_spike(beat)
        if slow and not captured and beat.described.feature("rhythm.bluntness") >= VERY_WIDE:
            captured = opens_with_spike(self._trace.read(r_peak - READ_BEFORE, r_peak + READ_AFTER))
        by_form = beat.chances.paced
        if captured or slow or by_form < shape.evidence:
            shape.beats += 1
            shape.evidence += max(PACE, 1 / shape.beats) * (max(captured, by_form) - shape.evidence)
        paced = shape.evidence > self._needed_evidence
        self._paced_share += PACE * (paced - self._paced_share)
        return paced, shape.beats >= KNOWN_SHAPE_BEATS

    def check(self, now: int, waiting_r_peak: int | None, delay: int, limits: Limits) -> None:
        """For a patient in whom pacing is `expected`."""
        if (last := self._last_r_peak) is None or len(self._intervals) < MIN_INTERVALS:
            return
        silent_until = waiting_r_peak or now - DETECTION_LAG
        overdue = silent_until - last >= limits.no_capture_intervals * median(self._intervals)
        if overdue and (
            unanswered := [
                at for at in self._plain if max(last + ANSWER, self._doubted) < at < silent_until - ANSWER
            ]
        ):
            onset_s = max(0, unanswered[0] - delay) / FS
            self._episodes.note("NO_CAPTURE", onset_s, "a pacer spike with no QRS", now / FS + HOLD_S)

    def _follows_a_spike(self, beat: JudgedBeat) -> bool:
        """Also counts how often the beats follow any spike, an atrial one included."""
        r_peak = beat.r_peak
        near = r_peak - self._spikes[-1].at <= ANSWER
        self._spiked_share += PACE * (
            (near and any(0 < r_peak - at <= ANSWER for at in self._plain)) - self._spiked_share
        )
        self.expected = self._declared or self._spiked_share > SPIKED_BEATS
        return (
            near
            and beat.described.feature("rhythm.bluntness") >= WIDE
            and any(LATEST <= r_peak - spike.at <= EARLIEST for spike in self._spikes)
        )
