"""Decides which leads can be read, and raises LEAD_OFF and NOISE.

One clean lead is enough. A lead that is flat beside one that beats is no such lead: it counts only as far as
the network trusts it. With none, the monitor is blind, and says so.
"""

from collections.abc import Sequence

from dsp.base import FS
from dsp.contact import FLAT, MISSING, RAIL, RECOVERING, STILL, SWAMPED
from dsp.detect import Detection
from dsp.peak import MIN_QRS_MV
from models.verdicts import HOP, Glance
from monitor.rhythm.episodes import Episodes

NOISY = 0.25  # quality under which a lead cannot be read
CLEAN_AGAIN = 0.45  # well over that, so that NOISE does not chatter
FAIR = 0.65  # under this, beats may be missed or made up
SMOOTHING = 0.4  # a glance
AMPLE_QRS_MV = 0.25  # a small lead stays so up to here, since only its larger beats are found and measured
MIN_TRUST = 0.1  # a lead with less cannot vouch for the signal
OFF_GLANCES = 2  # in a row: a dropped packet is no loose lead
OFF_HOLD_S = 1.0  # bridges the time between two glances
NOISE_HOLD_S = 3.0  # bursts closer than this are one alarm
NOISE_SEEN_AFTER_S = 1.5  # the quality takes this long to fall
CAUSES = {MISSING: "samples are missing", RAIL: "the signal sits at a rail", FLAT: "the lead is dead"}
PLAIN_QUALITY = {SWAMPED: 0.0, STILL: 1.0}  # whatever the network makes of them


class Leads:
    def __init__(self, episodes: Episodes, names: Sequence[str]) -> None:
        self._episodes, self._names = episodes, names
        self._off_glances = [0] * len(names)
        self.quality: list[float | None] = [1.0] * len(names)  # None while a lead is off
        self.usable = [True] * len(names)
        self.best_quality = 1.0
        self.noisy = False
        self.all_off = False
        self._small = [False] * len(names)  # the lead's beats are too small to count on
        self.recovering = False  # from an overload, every lead that is on

    @property
    def murky(self) -> bool:
        """Beats may go unseen: for noise, or because the only good lead never showed them well."""
        return self.best_quality < FAIR or (any(self._small) and self._only_a_small_lead_is_good())

    def note_sizes(self, detection: Detection) -> None:
        small = self._small
        small[0] = detection.first_usual_mv < (AMPLE_QRS_MV if small[0] else MIN_QRS_MV)
        small[-1] = detection.last_usual_mv < (AMPLE_QRS_MV if small[-1] else MIN_QRS_MV)

    @property
    def hindrance(self) -> str | None:
        """What could hide beats now."""
        if self.recovering:
            return "the amplifier is recovering from an overload"
        if self.best_quality < FAIR:
            return "the signal is noisy"
        return "it is too small in the one good lead" if self.murky else None

    def add(self, glance: Glance) -> None:
        now_s, best, recovering = glance.end / FS, -1.0, True
        for lead, state in enumerate(glance.contact):
            self._off_glances[lead] = self._off_glances[lead] + 1 if state in CAUSES else 0
            if self._off_glances[lead] >= OFF_GLANCES:
                self._note_off(lead, state, now_s)
                continue
            old, new = self.quality[lead], PLAIN_QUALITY.get(state, glance.clean[lead])
            if old is None:  # beside a lead that is on, one that comes back must prove itself
                old = 1.0 if self.all_off else CLEAN_AGAIN
            self.quality[lead] = new = new + (1 - SMOOTHING) * (old - new)
            trusted = glance.trust[lead] >= MIN_TRUST
            self.usable[lead] = new >= CLEAN_AGAIN
            if new * trusted > best:
                best = new * trusted
            recovering = recovering and (state >= RECOVERING or not trusted)
        self.best_quality, self.all_off, self.recovering = best, best < 0, recovering and best >= 0
        self.noisy = 0 <= best < (CLEAN_AGAIN if self.noisy else NOISY)

    def note_noise(self, now_s: float, reason: str) -> None:
        self._episodes.note("NOISE", now_s - NOISE_SEEN_AFTER_S, reason, now_s + NOISE_HOLD_S)

    def _only_a_small_lead_is_good(self) -> bool:
        fair = [(quality or 0.0) >= FAIR for quality in self.quality]
        return not all(fair) and all(small for small, good in zip(self._small, fair, strict=True) if good)

    def _note_off(self, lead: int, state: int, now_s: float) -> None:
        name, since_s = self._names[lead], now_s - self._off_glances[lead] * HOP / FS
        self._episodes.note("LEAD_OFF", since_s, f"{name}: {CAUSES[state]}", now_s + OFF_HOLD_S, name)
        self.quality[lead], self.usable[lead] = None, False
