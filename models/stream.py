"""From raw samples at 360 Hz to what is seen in them: detections, and a glance at the rhythm twice a second.

The order is: the front end cleans the trace, the waveform network judges each lead, and the detector finds
the beats with the network's advice. The engine and training both use this.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsp.base import FRAME, FS, Floats
from dsp.contact import Contact
from dsp.detect import Detection, Detector
from dsp.front_end import FrontEnd
from dsp.pacer import Spike
from dsp.ring import RingBuffer
from models.beat_features import AFTER
from models.interface import WINDOW
from models.verdicts import Glance, Verdicts
from models.vt_or_vf import vf_share
from models.waveform import LOOK_AHEAD, WaveformNetwork, WaveformReader, decimate
from models.window_features import describe_windows

MAX_BLOCK = 61 * FS  # bounds the buffers, whatever the size of a chunk; a replay's minute fits
HISTORY = 6 * FS  # longer than a window, or than a beat may wait
KEPT_FRAMES = (MAX_BLOCK + HISTORY) // FRAME
WORTH_NAMING = 0.25  # the risk under which no one asks whether it is VT or VF


@dataclass(slots=True)
class Sighting:
    """A detection whose samples are all in, and the network's log odds on it."""

    ready: int
    detection: Detection
    ventricular: float
    lethal: float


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
        self._verdicts = Verdicts(n_leads, KEPT_FRAMES)
        self._waiting: list[Detection] = []

    def push(self, raw: Floats) -> Seen:
        """Takes a whole number of frames, MAX_BLOCK samples at most."""
        unfiltered, clean, spikes = self._front_end.push(raw)
        self.trace.write(clean)
        advice, glances = self._verdicts.push(self._reader.push(clean), clean, self._contact.push(unfiltered))
        self._waiting += self.detector.push(clean, advice)
        if worrying := [glance for glance in glances if glance.lethal >= WORTH_NAMING]:
            self._name(worrying)
        return Seen(unfiltered, spikes, self._sight(), glances)

    def _sight(self) -> list[Sighting]:
        sightings, ventricular, lethal = [], self._verdicts.ventricular, self._verdicts.lethal
        for detection in self._waiting:
            all_in = detection.r_peak + self._after
            ready = -(-(all_in if all_in > detection.known_at else detection.known_at) // FRAME) * FRAME
            if ready > self.trace.end:
                break
            frame = (detection.r_peak // FRAME + LOOK_AHEAD) % KEPT_FRAMES
            sightings.append(Sighting(ready, detection, ventricular.item(frame), lethal.item(frame)))
        del self._waiting[: len(sightings)]
        return sightings

    def _name(self, glances: list[Glance]) -> None:
        """Refines each one's chance of being VF rather than VT."""
        waves = [decimate(self.trace.read(glance.end - WINDOW, glance.end)) for glance in glances]
        described = np.split(describe_windows(np.concatenate(waves)), len(glances))
        for glance, windows in zip(glances, described, strict=True):
            glance.fibrillation = vf_share(glance.fibrillation, windows, glance.trust)
