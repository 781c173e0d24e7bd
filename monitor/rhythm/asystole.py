"""PAUSE and ASYSTOLE: time without a QRS.

Where the waveform network is sure that the heart is still, that is ASYSTOLE whatever else the lead shows.

Time in which the patient could not be watched does not count. An amplifier that has just overloaded shows no
QRS either, and noise can hide small ones, so such a silence is a technical alarm first. But a shocked heart
may be still too: ASYSTOLE follows within 10 s of the last QRS.
"""

from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

DETECTION_LAG_S = 0.4  # a beat this recent may not be known yet
OBSCURED_S = 9.0  # of silence that something may explain; with the detector's lag, still under 10 s
BRIEF_BLINDNESS_S = 5.5  # noise that blinds for no longer than this does not restart the count
MIN_WATCHED_S = 2.0  # of clean signal, before any ASYSTOLE
STILL = 0.75  # the network's chance of a still heart
STILL_SEEN_AFTER_S = 2.5  # it turns once the heart has been still for this long
STAYS_STILL = 0.3  # keeps an alarm that has been raised
HOLD_S = 1.0  # bridges the time between two segments
SEVERITY_A_SECOND = 2.0  # half a second longer is a worse pause


class Asystole:
    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self._quiet_since = 0.0
        self._watched_since = 0.0
        self._last_beat_s: float | None = None
        self._obscured = False  # at some time in this silence
        self._maybe_beating_s = self._sign_of_life_s = 0.0

    def leads_off(self, now_s: float) -> None:
        """To the network, a missing signal looks like a still heart."""
        self._sign_of_life_s = now_s

    def add_stillness(self, chance: float, now_s: float, limits: Limits) -> None:
        """Takes the network's chance of a still heart, which holds through noise."""
        if chance < (STAYS_STILL if "ASYSTOLE" in self._episodes.holding else STILL):
            self._maybe_beating_s = now_s
            return
        since_s = max(self._maybe_beating_s - STILL_SEEN_AFTER_S, self._sign_of_life_s)
        if now_s - DETECTION_LAG_S - since_s >= limits.asystole_s or "ASYSTOLE" in self._episodes.holding:
            self._episodes.note("ASYSTOLE", since_s, f"no QRS for {limits.asystole_s:g} s", now_s + HOLD_S)

    def interrupt(self, now_s: float, obscured: bool) -> None:
        """Beats cannot be counted now."""
        self._obscured = obscured and now_s - self._quiet_since <= BRIEF_BLINDNESS_S
        self._watched_since, self._last_beat_s = now_s, None
        if not self._obscured:
            self._quiet_since = now_s

    def doubt(self, now_s: float) -> None:
        """Noise may be hiding beats just now."""
        self._watched_since = now_s

    def sign_of_life(self, t: float) -> None:
        self._sign_of_life_s = t
        if t > self._quiet_since:
            self._quiet_since, self._obscured = t, False

    def add_beat(self, t: float, now_s: float, limits: Limits) -> None:
        if self._last_beat_s is not None and t - self._quiet_since >= limits.pause_s and not self._obscured:
            pause_s = t - self._last_beat_s
            reason, severity = f"no QRS for {pause_s:.1f} s", SEVERITY_A_SECOND * pause_s
            self._episodes.note("PAUSE", self._last_beat_s, reason, now_s + HOLD_S, severity=severity)
            if t - self._quiet_since >= limits.asystole_s and self._watched_since <= self._quiet_since:
                self._note_asystole(limits.asystole_s, now_s)  # it passed the limit since the last check
        self._last_beat_s = t
        self.sign_of_life(t)

    def check(self, now_s: float, waiting_s: float | None, obscured: bool, limits: Limits) -> bool:
        """`waiting_s` is a QRS that has no label yet. Returns whether something may be hiding the beats."""
        since, until = self._quiet_since, now_s - DETECTION_LAG_S if waiting_s is None else waiting_s
        if until - since < limits.pause_s and until - since < limits.asystole_s:
            return False
        self._obscured |= obscured
        patient = self._obscured and "ASYSTOLE" not in self._episodes.holding
        limit_s = max(limits.asystole_s, OBSCURED_S) if patient else limits.asystole_s
        if until - since >= limit_s and now_s - self._watched_since >= MIN_WATCHED_S:
            self._note_asystole(limit_s, now_s)
            return False
        if self._last_beat_s is not None and not self._obscured:
            self._episodes.note("PAUSE", since, f"no QRS for {limits.pause_s:g} s", now_s + HOLD_S)
        return self._obscured

    def _note_asystole(self, limit_s: float, now_s: float) -> None:
        self._episodes.note("ASYSTOLE", self._quiet_since, f"no QRS for {limit_s:g} s", now_s + HOLD_S)
