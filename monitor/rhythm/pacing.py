"""Paced beats, and a pacemaker that fails to capture.

A shape of beat is paced if most of its beats follow a spike closely, or if the beat model knows it as paced:
so the label belongs to the template, and a spike that is missed now and then does not change it. For a very
wide beat that is neither early nor fast, a faint spike will do (`dsp.faint_spike`). Saying that the patient
has a pacemaker lowers the evidence needed.

NO_CAPTURE is a spike with no QRS, once the next beat is well overdue. The trace after the spike must be quiet
too, so that a beat which the detector missed is no failure of the pacemaker.
"""

from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np

from dsp.base import FS
from dsp.detect import Detection
from dsp.faint_spike import EARLIEST, LATEST, READ_AFTER, READ_BEFORE, opens_with_spike
from dsp.pacer import Spike
from dsp.peak import MIN_WEIGHT, PLAIN_MV
from dsp.qrs_evidence import SURELY_QRS
from dsp.ring import RingBuffer
from models.beats.candidate import Candidate
from models.beats.labeller import LabelledBeat
from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

# Times are in samples.
PLAIN_SPIKE_MV = 0.5  # a smaller one may be a notch in the QRS, unless the other lead has it too
RECURS = 2 * FS  # a lone spike is as likely a muscle's twitch, and is not reported
SAME_SPIKE = 3  # 8 ms, between two leads' marks
ANSWER = 126  # 350 ms: by then even an atrial spike has its QRS
DETECTION_LAG = 150  # 420 ms: a beat this recent may not be known yet
ITS_QRS = (15, 72)  # 40 to 200 ms after a spike: past its ringing, where the beat that it set off lies
NO_QRS = 0.25  # of the size of the lead's beats, or of a plain QRS if they are small
LOOK_BACK = 5 * FS  # for a spike with no QRS; the trace is kept no longer
WIDE = 0.45  # log bluntness
VERY_WIDE = 0.9  # few bundle branch blocks are as blunt
FAST_BPM = 100  # the textbook's VT, however high the user has set that limit
EARLY = -0.15  # log of the interval over the median: such a beat is more likely ectopic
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
    last_r_peak: int = 0


class Pacing:
    def __init__(self, episodes: Episodes, declared: bool, trace: RingBuffer) -> None:
        self._episodes, self._declared, self._trace = episodes, declared, trace
        self._spikes: deque[Spike] = deque(maxlen=16)  # plain or not
        self._plain: deque[int] = deque(maxlen=16)
        self._unreported: list[int] = []
        self._shapes: dict[int, _Shape] = {}  # by template
        self._needed_evidence = DECLARED_PACED_SHARE if declared else PACED_SHARE
        self._intervals: deque[int] = deque(maxlen=INTERVALS_KEPT)
        self._last_r_peak: int | None = None
        self._last_detection: Detection | None = None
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

    def is_remains_of_spike(self, candidate: Candidate) -> bool:
        """Whether a detection is a spike that nothing follows, and the network sees no QRS, VT or VF."""
        self._last_detection = found = candidate.detection
        if found.chance >= SURELY_QRS or candidate.lethal >= 0:
            return False
        return any(abs(found.r_peak - at) < LATEST and self._nothing_follows(at) for at in self._plain)

    def report_spikes(self) -> list[int]:
        """Those since the last call."""
        spikes, self._unreported = self._unreported, []
        return spikes

    def interrupt(self) -> None:
        self._last_r_peak = None

    def add_beat(self, beat: LabelledBeat, limits: Limits) -> None:
        """Labels the beat paced if its shape is, and otherwise not."""
        if beat.label == "X":
            return
        r_peak, chances = beat.r_peak, beat.chances
        if self._last_r_peak is not None:
            self._intervals.append(r_peak - self._last_r_peak)
        self._last_r_peak = r_peak
        if self._plain:
            self._count_if_spiked(r_peak)
        bluntness = beat.described.feature("rhythm.bluntness")
        shape = self._learn_shape(beat, bluntness >= WIDE and self._follows_a_spike(beat, bluntness, limits))
        if shape.evidence > self._needed_evidence:
            beat.label = "/"
            # A pacemaker that fires on through VT hits a new shape now and then, and must not break the run.
            if shape.beats >= KNOWN_SHAPE_BEATS:
                chances.ventricular = 0.0
        elif beat.label == "/":
            beat.label = "V" if chances.ventricular > chances.normal else "N"
        self._paced_share += PACE * ((beat.label == "/") - self._paced_share)

    def check(self, now: int, waiting_r_peak: int | None, delay: int, limits: Limits) -> None:
        """For a patient in whom pacing is `expected`."""
        if (last := self._last_r_peak) is None or len(self._intervals) < MIN_INTERVALS:
            return
        silent_until = waiting_r_peak or now - DETECTION_LAG
        usual = median(self._intervals)
        if silent_until - last >= limits.no_capture_intervals * usual:
            first, stop = max(last + ANSWER, now - LOOK_BACK), silent_until - ANSWER
            unanswered = [at for at in self._plain if first < at < stop and self._nothing_follows(at)]
            if unanswered:
                onset_s = max(0, unanswered[0] - delay) / FS
                self._episodes.note("NO_CAPTURE", onset_s, "a pacer spike with no QRS", now / FS + HOLD_S)

    def _nothing_follows(self, spike_at: int) -> bool:
        """In any lead that the detector heeds, where the spike's QRS would be."""
        if not (found := self._last_detection):
            return True
        swings_mv = np.ptp(self._trace.read(spike_at + ITS_QRS[0], spike_at + ITS_QRS[1]), axis=0).tolist()
        leads = ((found.first_weight, found.first_usual_mv), (found.last_weight, found.last_usual_mv))
        return not any(
            weight >= MIN_WEIGHT and swing_mv >= NO_QRS * max(usual_mv, PLAIN_MV)
            for swing_mv, (weight, usual_mv) in zip(swings_mv, leads, strict=False)
        )

    def _spikes_near(self, r_peak: int) -> bool:
        return r_peak - self._spikes[-1].at <= ANSWER if self._spikes else False

    def _count_if_spiked(self, r_peak: int) -> None:
        spiked = self._spikes_near(r_peak) and any(0 < r_peak - at <= ANSWER for at in self._plain)
        self._spiked_share += PACE * (spiked - self._spiked_share)
        self.expected = self._declared or self._spiked_share > SPIKED_BEATS

    def _follows_a_spike(self, beat: LabelledBeat, bluntness: float, limits: Limits) -> bool:
        r_peak = beat.r_peak
        if self._spikes_near(r_peak) and any(
            LATEST <= r_peak - spike.at <= EARLIEST for spike in self._spikes
        ):
            return True
        if bluntness < VERY_WIDE or beat.described.feature("rhythm.rr_to_median") < EARLY:
            return False
        if self._intervals and self._intervals[-1] * min(FAST_BPM, limits.vt_bpm) <= 60 * FS:
            return False  # faint evidence must never explain a VT away
        return bool(opens_with_spike(self._trace.read(r_peak - READ_BEFORE, r_peak + READ_AFTER)))

    def _learn_shape(self, beat: LabelledBeat, captured: bool) -> _Shape:
        shape = self._shapes.get(beat.described.template) or self._new_shape(beat.described.template)
        shape.beats += 1
        shape.last_r_peak = beat.r_peak
        pace = max(PACE, 1 / shape.beats)
        shape.evidence += pace * ((1.0 if captured else beat.chances.paced) - shape.evidence)
        return shape

    def _new_shape(self, template: int) -> _Shape:
        shapes = self._shapes
        if len(shapes) == SHAPES_KEPT:
            del shapes[min(shapes, key=lambda other: shapes[other].last_r_peak)]
        shapes[template] = _Shape()
        return shapes[template]
