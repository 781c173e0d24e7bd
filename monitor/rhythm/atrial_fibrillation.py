"""Atrial fibrillation and flutter: named as soon as the model is convinced, and an alarm once it has lasted.

The model judges two stretches. The last few seconds notice a change quickly, but only strong odds count.
The whole spell since the last change is slower and surer, and decides the doubtful cases. The two rhythms
turn into each other, so they share one spell, whose alarm changes its name only when the other has lasted.
"""

from collections.abc import Sequence

from models.atrium.af_model import Odds, RecentBeats
from models.beats.labeller import JudgedBeat
from monitor.alarms.names import ATRIAL
from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

EVERY_S = 2.5  # between judgements; at first each beat is judged, since a hand-held strip may last only 9 s
RECENT_S = 9.0  # the short stretch lasts this long
RECENT_BEATS = 12  # and has this many, if it can
SPELL_S = 40.0  # the long one has no more
AFTERMATH_S = 30.0  # after a convincing spell, the rhythm is as a rule still irregular
STALE_S = 15.0  # with no judgement for this long, nothing is claimed

# Log odds. It takes more to change the verdict than to keep it.
RECENT_HINT = -2.0  # below this the spell is not worth judging
RECENT_TO_SUSPECT = 0.5  # a run of atrial beats seldom reaches it
RECENT_TO_BEGIN = 2.0  # judgements in a row may add up to it
RECENT_TO_END = -2.5
SPELL_TO_END = -1.0
SPELL_TO_ALARM = 1.0  # the alarm asks for more than the name
FLUTTER = -1.0  # against AF: the model has met few patients with it, and doubts it too much

WORDS = {"AF": "Atrial fibrillation", "ATRIAL_FLUTTER": "Atrial flutter"}
REASONS = {"AF": "irregular rhythm without P waves", "ATRIAL_FLUTTER": "flutter waves"}


class AtrialFibrillation:
    def __init__(self, episodes: Episodes, beats: RecentBeats) -> None:
        self._episodes, self._beats = episodes, beats
        self._judged_s = -SPELL_S
        self._seen_s = -AFTERMATH_S
        self._next_s = 0.0
        self._changed_s = 0.0  # when the present spell, of these rhythms or not, began
        self._in_spell = self._convinced = False
        self._suspicion = 0.0  # the sum of the short stretch's odds, while they keep favouring a spell
        self._name, self._named_s = "AF", 0.0

    def present(self, now_s: float) -> bool:
        return self._in_spell and now_s - self._judged_s < STALE_S

    def likely(self, now_s: float) -> bool:
        """It is present, may be beginning or has only just ended. No beat can then be called premature.

        Flutter must have lasted, since a run of atrial beats looks much like it.
        """
        if self._name != "AF" and self._episodes.holding.isdisjoint(ATRIAL):
            return False
        return (
            self.present(now_s) or self._suspicion > RECENT_TO_SUSPECT or now_s - self._seen_s < AFTERMATH_S
        )

    def words(self, now_s: float) -> str | None:
        return WORDS[self._name] if self.present(now_s) else None

    def interrupt(self) -> None:
        """Beats cannot be counted now."""
        self._beats.interrupt()

    def add_beat(self, t: float, beat: JudgedBeat, quality: Sequence[float], limits: Limits) -> None:
        self._beats.add(t, beat.r_peak, beat.kind == "V", beat.described.features, quality)
        if t >= self._next_s and self._judge(t) and self._in_spell and self._convinced:
            self._note(t, limits)

    def _note(self, t: float, limits: Limits) -> None:
        name, limit_s = self._name, limits.af_s if self._name == "AF" else limits.flutter_s
        other = next((other for other in ATRIAL if other != name and other in self._episodes.holding), None)
        if other and t - self._named_s < limit_s:
            self._episodes.note(other, self._changed_s, REASONS[other], t + STALE_S)
        elif t - self._changed_s >= limit_s or name in self._episodes.holding:
            self._episodes.end(other or "")
            onset_s = self._named_s if other else self._changed_s
            self._episodes.note(name, onset_s, f"{REASONS[name]} for {limit_s:g} s", t + STALE_S)

    def _judge(self, t: float) -> bool:
        """Whether there were beats enough."""
        beats = self._beats
        known = beats.count_since(t - SPELL_S)
        recent = min(known, max(RECENT_BEATS, beats.count_since(t - RECENT_S)))
        self._next_s = t + EVERY_S if recent >= RECENT_BEATS else t
        if not (odds := beats.odds(recent)):
            return False
        self._in_spell &= t - self._judged_s <= SPELL_S
        self._judged_s = t
        if self._in_spell:
            self._seen_s = t if self._convinced else self._seen_s
            self._look_for_end(t, recent, odds, known)
        else:
            self._look_for_onset(t, recent, odds, known)
        return True

    def _look_for_onset(self, t: float, recent: int, odds: Odds, known: int) -> None:
        self._suspicion = self._suspicion + odds.either if odds.either > 0 else 0.0
        if odds.either < RECENT_HINT:
            return
        self._choose_name(t, odds)
        if self._suspicion > RECENT_TO_BEGIN or self._spell_odds(recent, odds, known).either > 0:
            self._changed_s, self._suspicion = self._beats.times[-recent], 0.0
            self._in_spell, self._convinced = True, False

    def _look_for_end(self, t: float, recent: int, odds: Odds, known: int) -> None:
        spell = self._spell_odds(recent, odds, known)
        if odds.either < RECENT_TO_END or spell.either < SPELL_TO_END:
            self._changed_s, self._in_spell = self._beats.times[-recent], False
            self._episodes.end(*ATRIAL)
        else:
            alarming = not self._episodes.holding.isdisjoint(ATRIAL)
            self._convinced = alarming or (odds.either > 0 and spell.either > SPELL_TO_ALARM)
            self._choose_name(t, spell)

    def _choose_name(self, t: float, odds: Odds) -> None:
        if (name := "ATRIAL_FLUTTER" if odds.flutter > FLUTTER else "AF") != self._name:
            self._name, self._named_s = name, t

    def _spell_odds(self, recent: int, recent_odds: Odds, known: int) -> Odds:
        spell = min(known, self._beats.count_since(self._changed_s))
        return (spell > recent and self._beats.odds(spell)) or recent_odds
