"""Atrial fibrillation and flutter: named once the network is convinced, and an alarm once it has lasted.

The two rhythms turn into each other, so they share one spell, whose alarm changes its name only when the
other has lasted.
"""

from models.beats.rhythm import AtrialVerdict
from monitor.alarms.names import ATRIAL
from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

# Chances of either rhythm. It takes more to change the verdict than to keep it.
BEGINS, ENDS, ALARMS = 0.65, 0.2, 0.8
AF_BEGINS = 0.45  # the chance of AF alone, for which a regular SVT does not pass as it may for flutter
RENAMES = 1.5  # times the chance of the one that is named
STALE_S = 15.0  # with no beat judged for this long, nothing is claimed

WORDS = {"AF": "Atrial fibrillation", "ATRIAL_FLUTTER": "Atrial flutter"}
REASONS = {"AF": "irregular rhythm without P waves", "ATRIAL_FLUTTER": "flutter waves"}


class AtrialFibrillation:
    def __init__(self, episodes: Episodes) -> None:
        self._episodes = episodes
        self._began_s = self._until_s = 0.0  # of the spell
        self._name, self._named_s = "AF", 0.0

    def present(self, now_s: float) -> bool:
        return now_s < self._until_s

    def words(self, now_s: float) -> str | None:
        return WORDS[self._name] if self.present(now_s) else None

    def add_beat(self, t: float, verdict: AtrialVerdict, limits: Limits) -> None:
        chance, present = verdict.fibrillation + verdict.flutter, t < self._until_s
        if chance < ENDS:
            self._began_s, self._until_s = t, 0.0
            if present:
                self._episodes.end(*ATRIAL)
        elif present or chance > BEGINS or verdict.fibrillation > AF_BEGINS:
            if not present:
                self._began_s = max(self._began_s, t - STALE_S)
            self._until_s = t + STALE_S
            self._choose_name(t, verdict, RENAMES if present else 1.0)
            if chance > ALARMS or not self._episodes.holding.isdisjoint(ATRIAL):
                self._note(t, limits)

    def _choose_name(self, t: float, verdict: AtrialVerdict, margin: float) -> None:
        if self._name == "AF" and verdict.flutter > margin * verdict.fibrillation:
            self._name, self._named_s = "ATRIAL_FLUTTER", t
        elif self._name != "AF" and verdict.fibrillation > margin * verdict.flutter:
            self._name, self._named_s = "AF", t

    def _note(self, t: float, limits: Limits) -> None:
        name, limit_s = self._name, limits.af_s if self._name == "AF" else limits.flutter_s
        other = "ATRIAL_FLUTTER" if name == "AF" else "AF"
        renaming = other in self._episodes.holding
        onset_s = self._named_s if renaming else self._began_s
        if t - onset_s >= limit_s or name in self._episodes.holding:
            self._episodes.end(other)
            self._episodes.note(name, onset_s, f"{REASONS[name]} for {limit_s:g} s", self._until_s)
        elif renaming:
            self._episodes.prolong([other], self._until_s)
