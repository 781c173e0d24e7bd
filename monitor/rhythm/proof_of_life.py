"""Says when the monitor cannot vouch for what it shows, and when the chest is being compressed.

A heartbeat is proved by the waveform network, which has seen whole beats, or by having the patient's own
familiar shape. Whatever else takes their place, however regular, is doubted, and nothing is learned from it.
So is a fast run of strange beats, which may be a VT that the models do not know.

The network remembers 10 s, after which it may take P waves or spikes for beats. So once it has seen the heart
stop, only familiar beats prove life at once, and others must go on convincing it for minutes.

Compressions make waves of their own, so no beat is counted under them.
"""

import math

from models.beats.labeller import JudgedBeat
from models.waveform.segments import Segment
from monitor.settings import Limits

PROVEN = 0.95  # the network's chance of an ordered rhythm
POSSIBLE = 0.7  # the same, under which not even a familiar shape proves one
STOPPED = 0.7  # its chance of a still heart
UNPROVEN_S = 6.0  # leaves room for the network's own lag within 10 s
PROOF_S = 1.5  # without a break
PROOF_AFTER_A_STOP_S = 120.0
STRANGE = -0.9  # log distance from the patient's own shape
STRANGE_RUN = 4  # beats
COMPRESSIONS_BEGIN, COMPRESSIONS_END = 0.8, 0.2  # their chance, over the last second or two
COMPRESSIONS_PACE = 0.4  # a segment


class ProofOfLife:
    def __init__(self) -> None:
        self._proven_s = self._doubted_s = self._blind_s = self._compressions_chance = 0.0
        self._last_beat_s, self._strange_beats, self._beating = -math.inf, 0, 1.0
        self.unproven = self.compressions = False
        self.forget()

    def forget(self) -> None:
        """The patient's own shape is to be learned anew."""
        self._familiar_s: float | None = None
        self._stopped_s = -math.inf

    def add_beat(self, t: float, beat: JudgedBeat, limits: Limits) -> None:
        distance = beat.described.feature("rhythm.distance")
        fast, self._last_beat_s = (t - self._last_beat_s) * limits.vt_bpm <= 60, t
        self._strange_beats = self._strange_beats + 1 if fast and distance > STRANGE else 0
        if beat.described.dominant:
            if (
                self._familiar_s is not None
                and self._beating >= POSSIBLE
                and t - self._familiar_s < UNPROVEN_S
            ):
                self._proven_s, self._stopped_s = t, -math.inf  # one alone may be chance
            self._familiar_s = t

    def add_segment(self, segment: Segment, now_s: float, blind: bool) -> None:
        """While the monitor is `blind` it says so, and the time does not count."""
        self._beating = segment.beating_probability
        if segment.still_probability >= STOPPED and self._familiar_s is not None and not segment.recovering:
            self._stopped_s = now_s
        if self._beating < PROVEN or self._strange_beats >= STRANGE_RUN:
            self._doubted_s = now_s
        elif now_s - self._doubted_s >= PROOF_S and now_s - self._stopped_s >= PROOF_AFTER_A_STOP_S:
            self._proven_s = now_s
        self._blind_s = now_s if blind and not self.unproven else self._blind_s
        self.unproven = now_s - max(self._proven_s, self._blind_s) >= UNPROVEN_S
        self._compressions_chance += COMPRESSIONS_PACE * (
            segment.compressions_probability - self._compressions_chance
        )
        needed = COMPRESSIONS_END if self.compressions else COMPRESSIONS_BEGIN
        self.compressions = self._compressions_chance > needed and now_s - self._proven_s > PROOF_S
