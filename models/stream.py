"""From raw samples at 360 Hz to what is seen in them: detections, and a segment at the rhythm twice a second.

The order is: the front end cleans the trace, the waveform network judges each lead, a narrow QRS that the
front end took for a pacer spike is put back, and the detector finds the beats with the network's evidence.
The engine and training both use this.
"""

from typing import NamedTuple

from dsp.base import FRAME, FS, Floats
from dsp.compiled import lean_kernel
from dsp.contact import Contact
from dsp.detect import Detection, Detector
from dsp.front_end import FrontEnd
from dsp.pacer import Spike
from dsp.qrs_evidence import QRS_LAG
from dsp.records import Records
from dsp.ring import RingBuffer
from models.beats.beat_features import AFTER
from models.beats.candidate import Candidate
from models.waveform.network import WaveformNetwork, WaveformReader
from models.waveform.segments import LeadCombiner, Segment

MAX_BLOCK = 61 * FS  # bounds the buffers, whatever the size of a chunk; a replay's minute fits
HISTORY = 6 * FS  # longer than a window, or than a beat may wait
KEPT_FRAMES = (MAX_BLOCK + HISTORY) // FRAME
NARROW_QRS_ODDS = -0.7  # log; below even, since a spike left in does less harm than a QRS taken out


class Seen(NamedTuple):
    """What became known in one block."""

    unfiltered: Floats
    spikes: list[Spike]
    candidates: list[Candidate]
    segments: list[Segment]


@lean_kernel
def _put_back_narrow_qrs(log_odds: Records, removed: Floats, clean: Floats, unfiltered: Floats) -> None:
    for frame in range(len(log_odds)):
        for lead in range(removed.shape[1]):
            if log_odds[frame, lead]["narrow_qrs"] > NARROW_QRS_ODDS:
                for at in range(frame * FRAME, (frame + 1) * FRAME):
                    clean[at, lead] += removed[at, lead]
                    unfiltered[at, lead] += removed[at, lead]
                    removed[at, lead] = 0.0


class Stream:
    def __init__(
        self, n_leads: int, network: WaveformNetwork, mains: int | None, notch_q: float, after: int = AFTER
    ) -> None:
        """A beat becomes a candidate once `after` samples have followed its R peak."""
        self._front_end, self._contact = FrontEnd(n_leads, mains, notch_q), Contact(n_leads)
        self._reader, self._after = WaveformReader(network, n_leads), after
        self.detector = Detector(n_leads)
        self.trace = RingBuffer(MAX_BLOCK + HISTORY, n_leads)
        self._combiner = LeadCombiner(n_leads, KEPT_FRAMES)
        self._on_beats = [self._combiner.together[name].item for name in ("ventricular", "lethal", "paced")]
        self._waiting: list[Detection] = []
        self._spikes: list[Spike] = []  # whose frame is yet to come

    def push(self, raw: Floats) -> Seen:
        """Takes a whole number of frames, MAX_BLOCK samples at most."""
        unfiltered, clean, removed, spikes = self._front_end.push(raw)
        log_odds = self._reader.push(clean, removed)
        _put_back_narrow_qrs(log_odds, removed, clean, unfiltered)
        if spikes or self._spikes:
            spikes = self._still_removed(spikes, removed)
        self.trace.write(clean)
        evidence, segments = self._combiner.push(log_odds, clean, self._contact.push(unfiltered))
        self._waiting += self.detector.push(clean, evidence)
        return Seen(unfiltered, spikes, self._ready_candidates(), segments)

    def forget_lead(self, column: int) -> None:
        self._contact.forget(column)

    def _still_removed(self, found: list[Spike], removed: Floats) -> list[Spike]:
        first, spikes = self.trace.end, self._spikes + found
        self._spikes = [spike for spike in spikes if spike.at - first >= len(removed)]
        return [
            each for each in spikes if each.at - first < len(removed) and removed[each.at - first, each.lead]
        ]

    def _ready_candidates(self) -> list[Candidate]:
        candidates, (ventricular, lethal, paced) = [], self._on_beats
        for detection in self._waiting:
            all_in = detection.r_peak + self._after
            ready = -(-(all_in if all_in > detection.known_at else detection.known_at) // FRAME) * FRAME
            if ready > self.trace.end:
                break
            frame = (detection.r_peak // FRAME + QRS_LAG) % KEPT_FRAMES
            candidates.append(Candidate(ready, detection, ventricular(frame), lethal(frame), paced(frame)))
        del self._waiting[: len(candidates)]
        return candidates
