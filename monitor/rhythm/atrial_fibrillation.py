"""Atrial fibrillation: named as soon as the model is convinced, and an alarm once it has lasted.

The model judges two stretches. The last few seconds notice a change quickly, but only strong odds count.
The whole spell since the last change is slower and surer, and decides the doubtful cases.
"""

from collections.abc import Sequence

from dsp.base import FS
from dsp.ring import RingBuffer
from models.atrium.af_history import BeatHistory
from models.atrium.af_model import AfJudge
from models.beats.labeller import LabelledBeat
from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

EVERY_S = 2.5  # between judgements; at first each beat is judged, since a hand-held strip may last only 9 s
MIN_BEATS = 5  # four intervals
RECENT_S = 9.0  # the short stretch lasts this long
RECENT_BEATS = 12  # and has this many, if it can
SPELL_S = 40.0  # the long one has no more
AFTERMATH_S = 30.0  # after a convincing spell, the rhythm is as a rule still irregular
STALE_S = 15.0  # with no judgement for this long, AF is no longer claimed

# Log odds of AF. It takes more to change the verdict than to keep it.
RECENT_HINT = -2.0  # below this the spell is not worth judging
RECENT_TO_SUSPECT = 0.5  # a run of atrial beats seldom reaches it
RECENT_TO_BEGIN = 2.0  # judgements in a row may add up to it
RECENT_TO_END = -2.5
SPELL_TO_BEGIN = 0.0
SPELL_TO_END = -1.0
RECENT_TO_ALARM = 0.0  # AF still goes on
SPELL_TO_ALARM = 1.0  # the alarm asks for more than the name


class AtrialFibrillation:
    def __init__(self, episodes: Episodes, model: AfJudge, trace: RingBuffer, n_leads: int) -> None:
        self._episodes, self._model = episodes, model
        self._history = BeatHistory(trace, n_leads)
        self._judged_s = -SPELL_S
        self._seen_s = -AFTERMATH_S
        self._next_s = 0.0
        self._changed = 0  # the sample at which the present spell, of AF or not, began
        self._onset_s: float | None = None
        self._suspicion = 0.0  # the sum of the short stretch's odds, while they keep favouring AF
        self._convinced = False

    def present(self, now_s: float) -> bool:
        return self._onset_s is not None and now_s - self._judged_s < STALE_S

    def likely(self, now_s: float) -> bool:
        """It is present, may be beginning or has only just ended. No beat can then be called premature."""
        return (
            self.present(now_s) or self._suspicion > RECENT_TO_SUSPECT or now_s - self._seen_s < AFTERMATH_S
        )

    def interrupt(self) -> None:
        """Beats cannot be counted now."""
        self._history.interrupt()

    def catch_up(self) -> None:
        """Call it before the trace moves on."""
        self._history.catch_up()

    def add_beat(self, t: float, beat: LabelledBeat, quality: Sequence[float], limits: Limits) -> None:
        self._history.add(beat.r_peak, beat.label == "V", quality)
        if t < self._next_s or not self._judge(t, beat.r_peak):
            return
        if self._onset_s is not None and self._convinced and t - self._onset_s >= limits.af_s:
            reason = f"irregular rhythm without P waves for {limits.af_s:g} s"
            self._episodes.note("AF", self._onset_s, reason, t + STALE_S)

    def _judge(self, t: float, r_peak: int) -> bool:
        """Whether there were beats enough."""
        history = self._history
        known = history.count_since(r_peak - round(SPELL_S * FS))
        recent = min(known, max(RECENT_BEATS, history.count_since(r_peak - round(RECENT_S * FS))))
        self._next_s = t + EVERY_S if recent >= RECENT_BEATS else t
        if recent < MIN_BEATS or (recent_odds := self._model.log_odds(history, recent)) is None:
            return False
        if t - self._judged_s > SPELL_S:
            self._onset_s = None
        self._judged_s = t
        if self._onset_s is None:
            self._look_for_onset(t, recent, recent_odds, known)
        else:
            self._seen_s = t if self._convinced else self._seen_s
            self._look_for_end(recent, recent_odds, known)
        return True

    def _look_for_onset(self, t: float, recent: int, recent_odds: float, known: int) -> None:
        self._suspicion = self._suspicion + recent_odds if recent_odds > 0 else 0.0
        if recent_odds < RECENT_HINT:
            return
        if self._suspicion > RECENT_TO_BEGIN or self._spell_odds(recent, recent_odds, known) > SPELL_TO_BEGIN:
            r_peaks = self._history.r_peaks
            self._changed, self._suspicion = r_peaks[-recent], 0.0
            self._onset_s, self._convinced = t - (r_peaks[-1] - self._changed) / FS, False

    def _look_for_end(self, recent: int, recent_odds: float, known: int) -> None:
        alarming = "AF" in self._episodes.holding
        if alarming and recent_odds > RECENT_TO_BEGIN:
            return
        spell_odds = self._spell_odds(recent, recent_odds, known)
        if recent_odds < RECENT_TO_END or spell_odds < SPELL_TO_END:
            self._changed, self._onset_s = self._history.r_peaks[-recent], None
            self._episodes.end("AF")
        else:
            self._convinced = alarming or (recent_odds > RECENT_TO_ALARM and spell_odds > SPELL_TO_ALARM)

    def _spell_odds(self, recent: int, recent_odds: float, known: int) -> float:
        spell = min(known, self._history.count_since(self._changed))
        odds = self._model.log_odds(self._history, spell) if spell > recent else None
        return recent_odds if odds is None else odds
