"""From raw samples at 360 Hz to what is seen in them: detections, and a glance at the rhythm twice a second.

The order is: the front end cleans the trace, the waveform network judges each lead, and the detector finds
the beats with the network's advice. The engine and training both use this.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from dsp.base import FRAME, FS, Floats
from dsp.contact import SWAMPED, Contact
from dsp.detect import UNADVISED, Advice, Detection, Detector
from dsp.front_end import FrontEnd
from dsp.pacer import Spike
from dsp.ring import RingBuffer
from models.beat_features import AFTER
from models.interface import WINDOW
from models.vt_or_vf import vf_share
from models.waveform import LOOK_AHEAD, OUTPUTS, Verdicts, WaveformNetwork, WaveformReader, decimate
from models.window_features import describe_windows

HOP = 5 * FRAME  # between glances
MAX_BLOCK = 60 * FS  # bounds the buffers, whatever the size of a chunk
HISTORY = 6 * FS  # longer than a window, or than a beat may wait
MAX_TRUST = 15.0  # log odds
OFF_TRUST = -30.0  # log odds: a lead that is off has no say beside one that is on
FAINT_MV, FAINT_HOPS = 0.2, 4  # peak to peak, in each of so many half seconds
WORTH_NAMING = 0.25  # the risk under which no one asks whether it is VT or VF
REPUTE_FRAMES = 30  # a lead's repute is its mean cleanness over so many
MIN_REPUTE = 0.1
NO_SAY = 0.05  # of the trust
FULL_SAY = 0.25  # of the trust: a lead with this much is heard in full by the detector
_AVERAGING = np.full(REPUTE_FRAMES, 1 / REPUTE_FRAMES)


class Sighting(NamedTuple):
    """A detection whose samples are all in, and the network's log odds on it."""

    ready: int
    detection: Detection
    ventricular: float
    lethal: float


class Glance(NamedTuple):
    """The half second up to sample `end`. All but `contact` are probabilities, and lists are by lead."""

    end: int
    lethal: float
    fibrillation: float  # rather than VT, if lethal
    clean: list[float]
    trust: list[float]  # these add up to 1
    contact: list[int]  # a state of `dsp.contact`


class Seen(NamedTuple):
    """What became known in one block."""

    unfiltered: Floats
    spikes: list[Spike]
    sightings: list[Sighting]
    glances: list[Glance]


class Stream:
    def __init__(
        self, n_leads: int, network: WaveformNetwork, mains: int | None, notch_q: float, after: int = AFTER
    ) -> None:
        """A beat is sighted once `after` samples have followed its R peak."""
        self._front_end, self._contact = FrontEnd(n_leads, mains, notch_q), Contact(n_leads)
        self._reader, self._after = WaveformReader(network, n_leads), after
        self.detector = Detector(n_leads)
        self.trace = RingBuffer(MAX_BLOCK + HISTORY, n_leads)
        frames = self.trace.capacity // FRAME
        self._together = RingBuffer(frames, len(OUTPUTS))
        self._by_lead = RingBuffer(frames, 2 * n_leads)
        self._recently_clean = np.ones((n_leads, REPUTE_FRAMES - 1))
        self._waiting: list[Detection] = []

    def push(self, raw: Floats) -> Seen:
        """Takes a whole number of frames, MAX_BLOCK samples at most."""
        start = self.trace.end
        block = self._front_end.push(raw)
        self.trace.write(block.clean)
        contact = self._contact.push(block.unfiltered)
        advice = self._judge(block.clean, contact >= SWAMPED)
        self._waiting += self.detector.push(block.clean, advice)
        return Seen(block.unfiltered, block.spikes, self._sight(), self._glance(start, contact))

    def _judge(self, clean: Floats, off: NDArray[np.bool_]) -> Advice:
        scores = self._reader.push(clean)
        alone = Verdicts(*scores)
        trust = self._trust(alone, off)
        together = (scores * trust).sum(axis=1)
        self._together.write(together.T)
        self._by_lead.write(np.concatenate([expit(alone.clean), trust]).T)
        verdicts = Verdicts(*together)
        # In a lethal rhythm the network cannot tell what is a QRS, and leaves it to the classic rules.
        qrs = np.maximum(expit(verdicts.qrs), UNADVISED * expit(verdicts.lethal) ** 2)
        return Advice(qrs, np.ascontiguousarray(((trust.T - NO_SAY) / (FULL_SAY - NO_SAY)).clip(0, 1) ** 2))

    def _trust(self, alone: Verdicts, off: NDArray[np.bool_]) -> Floats:
        """Each lead's share. A lead that was bad a moment ago is not believed for a quiet half second."""
        clean = np.concatenate([self._recently_clean, expit(alone.clean) * ~off.T], axis=1)
        self._recently_clean = clean[:, 1 - REPUTE_FRAMES :]
        repute = np.array([np.convolve(lead, _AVERAGING, "valid") for lead in clean])
        trust = np.exp(np.minimum(alone.trust, MAX_TRUST) + OFF_TRUST * off.T) * (repute**2 + MIN_REPUTE**2)
        return np.asarray(trust / trust.sum(axis=0))

    def _sight(self) -> list[Sighting]:
        sightings = []
        for detection in self._waiting:
            ready = -(-max(detection.known_at, detection.r_peak + self._after) // FRAME) * FRAME
            if ready > self.trace.end:
                break
            frame = detection.r_peak // FRAME + LOOK_AHEAD
            odds = Verdicts(*self._together.read(frame, frame + 1)[0].tolist())
            sightings.append(Sighting(ready, detection, odds.ventricular, odds.lethal))  # type: ignore[arg-type]
        del self._waiting[: len(sightings)]
        return sightings

    def _glance(self, start: int, contact: NDArray[np.int64]) -> list[Glance]:
        ends = range((start // HOP + 1) * HOP, self.trace.end + 1, HOP)
        if not ends:
            return []
        frames, shape = ((ends[0] - HOP) // FRAME, ends[-1] // FRAME), (len(ends), HOP // FRAME, -1)
        together = Verdicts(*expit(self._together.read(*frames)).reshape(shape).mean(axis=1).T.tolist())
        by_lead = self._by_lead.read(*frames).reshape(shape).mean(axis=1).reshape(len(ends), 2, -1)
        clean, trust = by_lead.swapaxes(0, 1)
        clean[self._is_faint(ends)] = 1.0
        states = contact[(ends[0] - start) // FRAME - 1 :: HOP // FRAME].tolist()
        glances = map(
            Glance, ends, together.lethal, together.fibrillation, clean.tolist(), trust.tolist(), states
        )
        return [self._named(glance) if glance.lethal >= WORTH_NAMING else glance for glance in glances]

    def _is_faint(self, ends: range) -> NDArray[np.bool_]:
        """For each glance and lead: whether the trace is too small to hide a QRS, however ragged it is."""
        trace = self.trace.read(ends[0] - (FAINT_HOPS + 1) * HOP, ends[-1])
        hops = np.ascontiguousarray(trace.T).reshape(trace.shape[1], -1, HOP)
        large = np.cumsum(hops.max(axis=2) - hops.min(axis=2) >= FAINT_MV, axis=1)
        return np.asarray(large[:, FAINT_HOPS:] == large[:, :-FAINT_HOPS]).T

    def _named(self, glance: Glance) -> Glance:
        windows = describe_windows(decimate(self.trace.read(glance.end - WINDOW, glance.end)))
        return glance._replace(fibrillation=vf_share(glance.fibrillation, windows, glance.trust))
