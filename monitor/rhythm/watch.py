"""Feeds every rule, and decides when the patient cannot be watched.

One clean lead is enough. With none, NOISE or LEAD_OFF shows and the rules that count beats rest.
The window rule for VT and VF never rests.
"""

from collections.abc import Sequence

from dsp.base import FS
from dsp.ring import RingBuffer
from models.af_model import AfJudge
from models.labeller import LabelledBeat, LabelledWindow
from monitor.rhythm.atrial_fibrillation import AtrialFibrillation
from monitor.rhythm.ectopy import Ectopy
from monitor.rhythm.episodes import Episodes
from monitor.rhythm.lethal import Lethal
from monitor.rhythm.rate import Rate
from monitor.rhythm.svt import Svt
from monitor.settings import Limits

NOISY, CLEAN_AGAIN = 0.2, 0.45  # smoothed quality
SMOOTHING = 0.35  # a window
OFF_S = 0.9  # two windows running: a dropped packet is no loose lead
SURELY_FALSE = 0.9  # a detection less doubtful than this still holds off ASYSTOLE
AFTERGLOW = ("TACHY", "PVC_RATE", "BIGEMINY", "TRIGEMINY")  # must not surface, stale, as a lethal alarm ends
WORDS = {
    "ASYSTOLE": "Asystole",
    "VF": "Ventricular fibrillation",
    "VT": "Ventricular tachycardia",
    "VENT_RHYTHM": "Ventricular rhythm",
    "SVT": "Supraventricular tachycardia",
}


class Watch:
    def __init__(
        self, leads: Sequence[str], limits: Limits, delay: int, af: AfJudge, trace: RingBuffer
    ) -> None:
        self.limits, self._leads, self._delay = limits, leads, delay
        self.episodes = Episodes()
        self.rate, self.ectopy = Rate(self.episodes), Ectopy(self.episodes)
        self._lethal, self._svt = Lethal(self.episodes), Svt(self.episodes)
        self.af = AtrialFibrillation(self.episodes, af, trace, len(leads))
        self.quality: list[float | None] = [1.0] * len(leads)
        self.blind = False
        self._best_quality = 1.0
        self._off_since: list[float | None] = [None] * len(leads)
        self._last_labelled = 0
        self._last_detection_s = self._last_shown_s = self._last_unusual_s = -1e9
        self._paced = 0.0

    def seconds(self, sample: int) -> float:
        return max(0, sample - self._delay) / FS

    def add_verdict(self, beat: LabelledBeat) -> None:
        """The default model's view of a detection, which alone bears on the high alarms."""
        t, now_s = self.seconds(beat.r_peak), beat.at / FS
        self._last_labelled = beat.r_peak
        if t <= self._last_detection_s:
            return
        self._last_detection_s = t
        self._lethal.add_beat(t, beat)
        self._lethal.check_run(now_s, self._best_quality, self.limits)
        if beat.label == "X":
            if beat.false < SURELY_FALSE:
                self.rate.sign_of_life(t)
        elif self._counting(now_s):
            self.rate.add_beat(t, now_s, self.limits)

    def add_shown(self, beat: LabelledBeat, label: str) -> None:
        """The label that is reported, from whichever model the user chose."""
        t, now_s = self.seconds(beat.r_peak), beat.at / FS
        if not self._counting(now_s) or t <= self._last_shown_s:
            return
        self._last_shown_s = t
        if label not in "NLR":
            self._last_unusual_s = t
        self._paced += 0.2 * ((label == "/") - self._paced)
        self.ectopy.add_beat(t, label == "V", now_s, self.limits)
        self.af.add_beat(t, beat, self.quality, self.limits)
        self._svt.add_beat(t, label, self.af.present(now_s), now_s, self.limits)

    def add_window(self, window: LabelledWindow, off: Sequence[str | None]) -> None:
        now_s = window.end / FS
        self._lethal.add_window(now_s, window, self.limits)
        self._judge_leads(now_s, window, off)
        self._lethal.check_run(now_s, self._best_quality, self.limits)
        if not self._counting(now_s):
            self.rate.interrupt(now_s)
            self.ectopy.interrupt()
            self.af.interrupt()
            self._svt.interrupt()
            return
        if self._lethal.seen("VT", now_s):
            self.rate.sign_of_life(now_s - 1)
        elif self.episodes.has("VT") or self.episodes.has("VF"):
            self.episodes.end(*AFTERGLOW)
        waiting = window.last_r_peak > self._last_labelled
        self.rate.check(now_s, self.seconds(window.last_r_peak) if waiting else None, self.limits)

    def window_label(self, window: LabelledWindow) -> str:
        start_s = window.end / FS - 3
        if window.vt + window.vf > 0.5 and (
            not self.blind or self.episodes.has("VF") or self.episodes.has("VT")
        ):
            return "VF" if window.vf > window.vt else "VT"
        if self.blind:
            return "NOISE"
        plain = self._last_unusual_s < start_s <= self._last_shown_s and not self.af.present(window.end / FS)
        return self.ectopy.label_since(start_s) or ("NORMAL" if plain else "OTHER")

    def words(self, window_label: str, now_s: float) -> str | None:
        for name, words in WORDS.items():
            if self.episodes.has(name):
                return words
        if self.af.present(now_s):
            return "Atrial fibrillation"
        if not (bpm := self.rate.bpm):
            return None
        if window_label == "BIGEMINY":
            return "Ventricular bigeminy"
        if self._paced > 0.5:
            return "Paced rhythm"
        if not self.limits.brady_bpm <= round(bpm) <= self.limits.tachy_bpm:
            return "Bradycardia" if bpm < self.limits.brady_bpm else "Tachycardia"
        return "Normal beats" if window_label == "NORMAL" else "Ectopic beats"

    def fibrillating(self, now_s: float) -> bool:
        return self._lethal.seen("VF", now_s)

    def _counting(self, now_s: float) -> bool:
        return not (self.blind or self.fibrillating(now_s))

    def _judge_leads(self, now_s: float, window: LabelledWindow, off: Sequence[str | None]) -> None:
        best = -1.0
        for lead, cause in enumerate(off):
            since = self._off_since[lead] = (self._off_since[lead] or now_s) if cause else None
            if since is not None and now_s - since + 0.5 >= OFF_S:
                name = self._leads[lead]
                self.episodes.note("LEAD_OFF", since - 0.5, f"{name}: {cause}", now_s + 1, name)
                self.quality[lead] = None
                continue
            old, new = self.quality[lead], window.quality[lead]
            self.quality[lead] = new = new if old is None else old + SMOOTHING * (new - old)
            best = max(best, new)
        self._best_quality = best
        lethal = self.episodes.has("VF") or self.episodes.has("VT")
        noisy = 0 <= best < (CLEAN_AGAIN if self.episodes.has("NOISE") else NOISY) and not lethal
        if noisy:
            self.episodes.note("NOISE", now_s - 3, "no lead is clean enough to analyse", now_s + 3)
        self.blind = noisy or best < 0
