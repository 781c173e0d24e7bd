"""What the atria do: hands the rhythm network's verdicts to the rules, and the P waves to the screen.

While the atria fibrillate or flutter, whatever looks like a P wave is none.
"""

from dsp.base import FS
from models.atrium.network import AtrialReader
from models.beats.labeller import JudgedBeat
from models.beats.rhythm import RhythmReader
from models.catalog import Models
from monitor.alarms.names import ATRIAL
from monitor.rhythm.atrial_fibrillation import AtrialFibrillation
from monitor.rhythm.av_block import AvBlock
from monitor.rhythm.episodes import Episodes
from monitor.rhythm.leads import Leads
from monitor.settings import Limits


class Atria:
    def __init__(self, episodes: Episodes, models: Models, reader: AtrialReader) -> None:
        self._episodes, self._reader, self._network = episodes, reader, RhythmReader(models.rhythm)
        self._old_af = models.af and models.af.recent_beats(reader.trace)
        self.af, self._block = AtrialFibrillation(episodes), AvBlock(episodes, reader.trace)
        self._last_beat_s: float | None = None
        self.pace = 1.0  # the chance that P waves set it, without which no beat can be premature
        self._interrupted = False  # in this second

    def interrupt(self) -> None:
        """The monitor is blind, or the ventricles fibrillate."""
        self._interrupted, self._last_beat_s = True, None

    def add_beat(self, t: float, beat: JudgedBeat, paced: bool, leads: Leads, limits: Limits) -> float:
        """Returns the chance that it is atrial premature, if it is conducted."""
        rr_s, self._last_beat_s = 0.0 if self._last_beat_s is None else t - self._last_beat_s, t
        ventricular, features = beat.kind == "V", beat.described.features
        verdict = self._network.add(rr_s, ventricular, features)
        if self._old_af:
            chances = self._old_af.add(rr_s, beat.r_peak, ventricular, features, leads.quality)
            verdict.fibrillation, verdict.flutter = chances
        self.af.add_beat(t, verdict, limits)
        if rr_s and not (paced or leads.may_miss_beats or self.af.present(t)):
            self._block.add_beat(t, rr_s, beat, verdict, limits)
        self.pace = 1 - verdict.fibrillation - verdict.flutter - verdict.complete_block
        return self.pace * verdict.premature if self._episodes.holding.isdisjoint(ATRIAL) else 0.0

    def words(self, now_s: float) -> str | None:
        return self.af.words(now_s) or self._block.words(now_s)

    def report_p_waves(self, now: int) -> list[int]:
        """The peaks of those found since the last call, which must come each second."""
        peaks = self._reader.take_peaks(now)
        unseen = self._interrupted or self.af.present(now / FS) or "VT" in self._episodes.holding
        self._interrupted = False
        return [] if unseen else peaks
