"""Atrial fibrillation: named as soon as the model is convinced, and an alarm once it has lasted.

The model judges two stretches. The last few seconds notice a change quickly, but only strong odds count.
The whole spell since the last change is slower and surer, and decides the doubtful cases.
"""

from collections.abc import Sequence

from dsp.base import FS
from dsp.ring import RingBuffer
from models.af_history import BeatHistory
from models.af_model import AfJudge
from models.labeller import LabelledBeat
from monitor.rhythm.episodes import Episodes
from monitor.settings import Limits

EVERY_S = 2.5  # between judgements; at first each beat is judged, since a hand-held strip may last only 9 s
MIN_BEATS = 5
RECENT_S, RECENT_BEATS = 9.0, 12  # the short stretch has both, if it can
SPELL_S = 40.0  # the long one has no more
STALE_S = 15.0  # with no judgement for this long, AF is no longer claimed

# Log odds of AF. It takes more to change the verdict than to keep it.
RECENT_HINT = -2.0  # below this the spell is not worth judging
RECENT_TO_BEGIN, RECENT_TO_END = 2.0, -2.5
SPELL_TO_BEGIN, SPELL_TO_END = 0.0, -1.0
RECENT_TO_ALARM, SPELL_TO_ALARM = 0.0, 1.0  # the alarm asks for more than the name, and that AF still goes on


class AtrialFibrillation:
    def __init__(self, episodes: Episodes, model: AfJudge, trace: RingBuffer, n_leads: int) -> None:
        self._episodes, self._model = episodes, model
        self._history = BeatHistory(trace, n_leads)
        self._judged_s = -SPELL_S
        self._next_s = 0.0
        self._changed = 0  # the sample at which the present spell, of AF or not, began
        self._onset_s: float | None = None
        self._convinced = False

    def present(self, now_s: float) -> bool:
        return self._onset_s is not None and now_s - self._judged_s < STALE_S

    def interrupt(self) -> None:
        """Beats cannot be counted now."""
        self._history.interrupt()

    def add_beat(self, t: float, beat: LabelledBeat, quality: Sequence[float | None], limits: Limits) -> None:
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
        if self._onset_s is None and recent_odds < RECENT_HINT:
            return True
        spell = min(known, history.count_since(self._changed))
        spell_odds = self._model.log_odds(history, spell) if spell > recent else None
        spell_odds = recent_odds if spell_odds is None else spell_odds
        if self._onset_s is None:
            if recent_odds > RECENT_TO_BEGIN or spell_odds > SPELL_TO_BEGIN:
                self._changed = history.r_peaks[-recent]
                self._onset_s, self._convinced = t - (r_peak - self._changed) / FS, False
        elif recent_odds < RECENT_TO_END or spell_odds < SPELL_TO_END:
            self._changed, self._onset_s = history.r_peaks[-recent], None
            self._episodes.end("AF")
        else:
            sure = recent_odds > RECENT_TO_ALARM and spell_odds > SPELL_TO_ALARM
            self._convinced = sure or self._episodes.has("AF")
        return True
