"""What a spare lead would show, by the same filters, network and detector as a lead in use."""

from collections.abc import Callable
from enum import IntEnum

import numpy as np

from dsp.base import FS
from dsp.contact import FROZEN_MV
from dsp.qrs_evidence import LIKELY_QRS
from dsp.ring import RingBuffer
from models.stream import Stream
from models.waveform.segments import SEGMENT

LOOK_BACK = 4 * FS  # a trial starts in the past, so that its verdict is ready at once
GOOD_QUALITY = 0.75
LIKELY_LETHAL = 0.65
QUIET_AFTER = 3 * FS  # with neither a QRS nor a lethal rhythm


class Grade(IntEnum):
    UNREADABLE = 0
    QUIET = 1  # clean, but with no beat: asystole, or a lead that is not connected
    FAIR = 2
    GOOD = 3


class Trial:
    def __init__(self, make_stream: Callable[[], Stream], samples: RingBuffer, lead: int) -> None:
        self._stream, self._samples, self._lead = make_stream(), samples, lead
        self._first = self._next = max(0, samples.end - LOOK_BACK)
        self.grade, self.quality = Grade.UNREADABLE, 0.0
        self.active_at = -QUIET_AFTER  # the sample of its last QRS, VT or VF
        self.good_since = samples.end

    def catch_up(self) -> None:
        """At the end of each half second."""
        now = self._samples.end
        fresh = self._samples.read(self._next, now)[:, [self._lead]]
        seen, self._next = self._stream.push(np.ascontiguousarray(fresh)), now
        for candidate in seen.candidates:
            if candidate.detection.chance >= LIKELY_QRS:
                self.active_at = self._first + candidate.detection.r_peak
        segment = seen.segments[-1]
        if is_lethal := segment.lethal_probability >= LIKELY_LETHAL:
            self.active_at = now
        self.quality = segment.quality[0]
        is_frozen = np.ptp(self._samples.read(now - SEGMENT, now)[:, self._lead]) < FROZEN_MV
        is_active = now - self.active_at < QUIET_AFTER
        if segment.off[0] or (is_frozen and not is_active) or not (segment.usable[0] or is_lethal):
            self.grade = Grade.UNREADABLE
        elif is_active:
            self.grade = Grade.GOOD if self.quality >= GOOD_QUALITY else Grade.FAIR
        else:
            self.grade = Grade.QUIET if self.quality >= GOOD_QUALITY else Grade.UNREADABLE
        if self.grade < Grade.GOOD:
            self.good_since = now
