"""Feeds every rule, and rests those that count beats while the monitor is blind or the heart fibrillates.

The waveform rule for VT and VF never rests, and noise withholds a lethal alarm only while NOISE shows.
"""

import math
from collections.abc import Sequence

from dsp.base import FS
from models.atrium.network import AtrialReader
from models.beats.labeller import JudgedBeat
from models.catalog import Models
from models.interface import WINDOW
from models.waveform.segments import Segment
from monitor.alarms.names import HIGH, LETHAL
from monitor.rhythm.asystole import Asystole
from monitor.rhythm.atria import Atria
from monitor.rhythm.beat_label import NO_BEAT, decide_label
from monitor.rhythm.ectopy import Ectopy
from monitor.rhythm.episodes import Episodes
from monitor.rhythm.leads import Leads
from monitor.rhythm.lethal import Lethal
from monitor.rhythm.pacing import Pacing
from monitor.rhythm.proof_of_life import ProofOfLife
from monitor.rhythm.rate import Rate
from monitor.rhythm.svt import Svt
from monitor.settings import Limits, Settings

LIKELY = 0.5  # the risk from which a window is labelled VT or VF, and the share of that from which it is VF
RELEARNING_S = 5.0  # after a change of leads, a wide beat is no ectopy; VT and VF stay armed
SAME_BEAT_S = 0.2  # between its marks in two leads
COMPRESSIONS_HOLD_S = 3.0  # the network needs so long to read the heart again
VT_LAG_S = 1.0  # VT that is seen now was a sign of life this long ago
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
        self, leads: Sequence[str], settings: Settings, delay: int, models: Models, atrium: AtrialReader
    ) -> None:
        self.limits: Limits = settings.limits
        self.episodes = episodes = Episodes()
        self.leads, self.rate, self.ectopy = Leads(episodes, leads), Rate(episodes), Ectopy(episodes)
        self.atria = Atria(episodes, models, atrium)
        self.af = self.atria.af
        self.pacing = Pacing(episodes, settings.paced, atrium.trace)
        self._lethal, self._asystole, self._svt = Lethal(episodes), Asystole(episodes), Svt(episodes)
        self.proof = ProofOfLife()
        self.blind = False
        self._delay, self._relearning_until_s = delay, 0.0
        self._last_detection_s = self._last_shown_s = self._last_unusual_s = -math.inf

    @property
    def may_learn(self) -> bool:
        """Nothing is learned as normal during a high alarm, or from a bad signal."""
        return not (
            self.blind or self._lethal.suspected or self.proof.unproven
        ) and self.episodes.holding.isdisjoint(HIGH)

    def seconds(self, sample: int) -> float:
        return (sample - self._delay) / FS if sample > self._delay else 0.0

    def fibrillating(self, now_s: float) -> bool:
        return "VF" in self.episodes.holding and self._lethal.seen("VF", now_s)

    def add_beat(self, t: float, beat: JudgedBeat) -> str:
        """Labels a detection from the default models' view of it, which alone bears on high alarms."""
        if t <= self._last_detection_s:
            return NO_BEAT
        now_s, limits = beat.at / FS, self.limits
        self._last_detection_s = t
        paced, well_known = self.pacing.add_beat(beat, limits)
        # A pacemaker that fires on through VT hits a new shape now and then, and must not break the run.
        carries_on_vt = self._lethal.add_beat(t, beat, self.leads.best_quality, limits, paced and well_known)
        in_vf = self.fibrillating(now_s)
        premature = 0.0
        if beat.kind != NO_BEAT and not (self.blind or in_vf):
            premature = self.atria.add_beat(t, beat, paced, self.leads, limits)
        label = decide_label(beat, in_vf, carries_on_vt=carries_on_vt, paced=paced, premature=premature)
        if label != NO_BEAT and not (self.blind or in_vf):
            self._asystole.add_beat(t, now_s, limits)
            self.rate.add_beat(t, now_s, limits)
            self.proof.add_beat(t, beat, limits)
        elif label != NO_BEAT:
            self._asystole.sign_of_life(t)
        return label

    def label_by_user_model(self, beat: JudgedBeat) -> str:
        """No rule overrides such a model on pacing or VT."""
        in_vf, premature = self.fibrillating(beat.at / FS), round(self.atria.pace) * (beat.kind == "A")
        return decide_label(beat, in_vf, paced=beat.kind == "/", premature=premature)

    def change_leads(self, last_beat_s: float, now_s: float) -> None:
        """If the old leads missed the last beat that the new ones showed, their silence was no pause."""
        self._relearning_until_s = now_s + RELEARNING_S
        self.proof.forget()
        self._asystole.leads_off(now_s)
        if last_beat_s > self._last_detection_s + SAME_BEAT_S:
            self._asystole.interrupt(last_beat_s, obscured=False)
            self._rest(now_s)

    def add_shown(self, t: float, beat: JudgedBeat, label: str) -> None:
        """The label that is reported, from whichever model the user chose, of a beat outside VF."""
        if self.blind or t <= self._last_shown_s:
            return
        self._last_shown_s, now_s, limits = t, beat.at / FS, self.limits
        if label not in "NLR":
            self._last_unusual_s = t
        self.ectopy.add_beat(t, label == "V" and t >= self._relearning_until_s, now_s, limits)
        self._svt.add_beat(t, label, self.af.present(now_s), now_s, limits)

    def add_segment(self, segment: Segment, waiting: JudgedBeat | None) -> None:
        """`waiting` is a QRS whose label is not yet decided."""
        now_s, leads, lethal, limits = segment.end / FS, self.leads, self._lethal, self.limits
        proof = self.proof
        leads.add(segment)
        proof.add_segment(segment, now_s, leads.noisy or leads.all_off)
        if proof.compressions:
            self.episodes.prolong(LETHAL, now_s + COMPRESSIONS_HOLD_S)
        lethal.add_segment(segment, limits, keep_name=proof.compressions)
        active = lethal.active  # seldom, so that most of what follows is spared
        alarming = active and lethal.alarming(limits)
        self.blind = leads.all_off or proof.compressions or (leads.noisy and not alarming)
        if leads.all_off:
            self._asystole.leads_off(now_s)
        hidden = leads.all_off or leads.too_small or leads.recovering or (proof.compressions and alarming)
        self._asystole.add_stillness(0.0 if hidden else segment.still_probability, now_s, limits)
        if self.blind or lethal.doubtful or proof.unproven:
            self._tell_doubts(now_s, alarming)
        if self.blind or (active and self.fibrillating(now_s)):
            unseen_until_s = now_s if self.blind else lethal.seen_s  # a flat line may follow VF at once
            self._asystole.interrupt(unseen_until_s, self.blind and not leads.all_off)
            self._rest(now_s)
            return
        if active and lethal.seen("VT", now_s):
            self._asystole.sign_of_life(now_s - VT_LAG_S)
        elif alarming:
            self.episodes.end(*AFTERGLOW)
        waiting_s = self.seconds(waiting.r_peak) if waiting else None
        if leads.may_miss_beats:
            self._asystole.doubt(now_s)
            self.rate.doubt(now_s)
        if self._asystole.check(now_s, waiting_s, leads.may_miss_beats or leads.recovering, limits):
            leads.note_noise(
                now_s, f"no QRS can be seen: {leads.hindrance or 'the signal was disturbed'}", severity=1
            )
            self._rest(now_s)
        self.rate.check(now_s, limits)
        if self.pacing.expected:
            self.pacing.check(segment.end, waiting.r_peak if waiting else None, self._delay, limits)

    def _tell_doubts(self, now_s: float, alarming: bool) -> None:
        """Raises NOISE, for its gravest cause."""
        leads = self.leads
        if self.proof.compressions:
            leads.note_noise(now_s, "chest compressions hide the heart's own rhythm", severity=2)
        elif leads.all_off or alarming:
            return
        elif self._lethal.doubtful:
            leads.note_noise(now_s, "VT or VF cannot be ruled out", severity=1)
        elif self.blind:
            leads.note_noise(now_s, "no lead is clean enough to analyse")
        elif self.proof.unproven and "ASYSTOLE" not in self.episodes.holding:
            leads.note_noise(
                now_s, "the familiar beats have gone, and what is seen may be no heartbeat", severity=1
            )

    def window_label(self, end: int, risk: float, vf_share: float) -> str:
        now_s, start_s = end / FS, (end - WINDOW) / FS
        if risk > LIKELY and (self._lethal.active or not self.blind):
            return "VF" if vf_share > LIKELY else "VT"
        if self.blind:
            return "NOISE"
        if ectopy := self.ectopy.label_since(start_s):
            return "VT" if self._lethal.seen("VT", now_s) else ectopy
        plain = self._last_unusual_s < start_s <= self._last_shown_s and not self.atria.words(now_s)
        return "NORMAL" if plain else "OTHER"

    def words(self, window_label: str, now_s: float) -> str | None:
        if not self.episodes.holding.isdisjoint(WORDS):
            return next(words for name, words in WORDS.items() if name in self.episodes.holding)
        if atrial := self.atria.words(now_s):
            return atrial
        if not (bpm := self.rate.bpm):
            return None
        if window_label == "BIGEMINY":
            return "Ventricular bigeminy"
        if self.pacing.mostly_paced:
            return "Paced rhythm"
        if not self.limits.brady_bpm <= round(bpm) <= self.limits.tachy_bpm:
            return "Bradycardia" if bpm < self.limits.brady_bpm else "Tachycardia"
        return "Normal beats" if window_label == "NORMAL" else "Ectopic beats"

    def _rest(self, now_s: float) -> None:
        self.rate.interrupt(now_s)
        for rule in (self.ectopy, self.atria, self._svt, self.pacing):
            rule.interrupt()
