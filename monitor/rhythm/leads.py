"""Raises LEAD_OFF and NOISE, and says when beats may go unseen. `models.waveform.quality` judges each lead.

One clean lead is enough. With none, the monitor is blind, and says so.
"""

import math
from collections.abc import Sequence

from dsp.base import FS
from dsp.contact import CONNECTED, FLAT, MISSING, RAIL
from dsp.detect import Detection
from dsp.peak import MIN_QRS_MV
from models.waveform.quality import ALL_OFF, OFF_SEGMENTS, USABLE
from models.waveform.segments import SEGMENT, Segment
from monitor.rhythm.episodes import Episodes

NOISY = 0.25  # quality under which the monitor is blind; well under USABLE, so that NOISE does not chatter
FAIR = 0.65  # under this, beats may be missed or made up
AMPLE_QRS_MV = 0.25  # a small lead stays so up to here, since only its larger beats are found and measured
OFF_SEEN_AFTER_S = OFF_SEGMENTS * SEGMENT / FS
OFF_HOLD_S = 1.0  # bridges the time between two segments
NOISE_HOLD_S = 3.0  # bursts closer than this are one alarm
SAME_CAUSE_S = 60.0
NOISE_SEEN_AFTER_S = 1.5  # the quality takes this long to fall
CAUSES = {MISSING: "samples are missing", RAIL: "the signal sits at a rail", FLAT: "the lead is dead"}


class Leads:
    """What the last segment showed."""

    def __init__(self, episodes: Episodes, names: Sequence[str]) -> None:
        self._episodes, self._names = episodes, names
        self._all_on = [CONNECTED] * len(names)
        self.quality, self.usable = [1.0] * len(names), [True] * len(names)
        self.best_quality = 1.0
        self._grave_s: dict[int, float] = {}  # when NOISE last had a cause of each severity
        self.noisy = self.all_off = self.recovering = False
        self.too_small = False  # the only good lead's beats are
        self.may_miss_beats = False  # for that, or for noise
        self._first_is_small = self._last_is_small = False  # its beats are too small to count on

    def note_sizes(self, found: Detection) -> None:
        self._first_is_small = found.first_usual_mv < (AMPLE_QRS_MV if self._first_is_small else MIN_QRS_MV)
        self._last_is_small = found.last_usual_mv < (AMPLE_QRS_MV if self._last_is_small else MIN_QRS_MV)

    @property
    def hindrance(self) -> str | None:
        """What could hide beats now."""
        if self.recovering:
            return "the amplifier is recovering from an overload"
        if self.best_quality < FAIR:
            return "the signal is noisy"
        return "it is too small in the one good lead" if self.may_miss_beats else None

    def add(self, segment: Segment) -> None:
        self.quality, self.usable, self.recovering = segment.quality, segment.usable, segment.recovering
        self.best_quality = best = segment.best_quality
        self.all_off = best == ALL_OFF
        self.noisy = best < (USABLE if self.noisy else NOISY) and not self.all_off
        any_small = self._first_is_small or self._last_is_small
        self.too_small = any_small and self._only_a_small_lead_is_good()
        self.may_miss_beats = best < FAIR or self.too_small
        if segment.off != self._all_on:
            self._note_off(segment.off, segment.end / FS)

    def note_noise(self, now_s: float, reason: str, severity: int = 0) -> None:
        """A graver cause sounds anew while a lesser one shows, unless it was there just before."""
        if severity:
            told_s, self._grave_s[severity] = self._grave_s.get(severity, -math.inf), now_s
            severity *= now_s - told_s > SAME_CAUSE_S
        self._episodes.note(
            "NOISE", now_s - NOISE_SEEN_AFTER_S, reason, now_s + NOISE_HOLD_S, severity=severity
        )

    def _only_a_small_lead_is_good(self) -> bool:
        first_is_good, last_is_good = self.quality[0] >= FAIR, self.quality[-1] >= FAIR
        is_small = self._first_is_small if first_is_good else self._last_is_small
        return is_small and first_is_good != last_is_good

    def _note_off(self, states: list[int], now_s: float) -> None:
        for name, state in zip(self._names, states, strict=True):
            if state != CONNECTED:
                reason = f"{name}: {CAUSES[state]}"
                self._episodes.note("LEAD_OFF", now_s - OFF_SEEN_AFTER_S, reason, now_s + OFF_HOLD_S, name)
