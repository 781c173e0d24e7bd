"""What the atria do: hands the P waves to the rules that read them, and to the screen.

While the atria fibrillate or flutter, whatever looks like a P wave is none.
"""

from collections.abc import Callable
from functools import partial

from dsp.base import FS
from models.atrium.af_model import AfModel
from models.atrium.network import AtrialReader
from models.beats.beat_features import FEATURE_NAMES
from models.beats.labeller import JudgedBeat
from monitor.rhythm.atrial_fibrillation import AtrialFibrillation
from monitor.rhythm.av_block import AvBlock, Wave, holds_steep_wave
from monitor.rhythm.episodes import Episodes
from monitor.rhythm.leads import Leads
from monitor.settings import Limits

KEPT_P_WAVES = 24  # more than lie among the beats in which a block is judged


class Atria:
    def __init__(
        self, episodes: Episodes, model: AfModel, reader: AtrialReader, seconds: Callable[[int], float]
    ) -> None:
        """`seconds` gives the time of a sample of the trace."""
        self._episodes, self._reader, self._seconds = episodes, reader, seconds
        self.af, self._block = (
            AtrialFibrillation(episodes, model.recent_beats(FEATURE_NAMES, reader.trace)),
            AvBlock(episodes),
        )
        self._p_waves: list[Wave] = []
        self._unreported: list[float] = []
        self._interrupted = False  # in this second

    def interrupt(self) -> None:
        """The monitor is blind, or the ventricles fibrillate."""
        self._interrupted = True
        self.af.interrupt()
        self._block.interrupt()

    def add_beat(self, t: float, beat: JudgedBeat, label: str, leads: Leads, limits: Limits) -> None:
        now_s = beat.at / FS
        self._take_p_waves(beat.at)
        self.af.add_beat(t, beat, leads.quality, limits)
        if leads.may_miss_beats or self.af.present(now_s):
            self._block.interrupt()
        else:
            may_hide_qrs = partial(holds_steep_wave, self._reader.trace, beat.r_peak)
            self._block.add_beat(t, label, self._p_waves, may_hide_qrs, now_s, limits)

    def set_no_pace(self, now_s: float) -> bool:
        """The beats do not follow P waves, so none of them can be atrial premature."""
        return self.af.likely(now_s) or self._block.is_complete(now_s)

    def words(self, now_s: float) -> str | None:
        return self.af.words(now_s) or self._block.words(now_s)

    def report_p_waves(self, now: int) -> list[float]:
        """The times of those found since the last call, which must come each second."""
        self._reader.catch_up()
        self._take_p_waves(now)
        unseen = self._interrupted or self.af.present(now / FS) or "VT" in self._episodes.holding
        del self._p_waves[:-KEPT_P_WAVES]
        p_waves, self._unreported, self._interrupted = self._unreported, [], False
        return [] if unseen else p_waves

    def _take_p_waves(self, now: int) -> None:
        found = self._reader.found
        while found and found[0][0] <= now:
            _, peak, log_odds = found.popleft()
            t = round(1000 * self._seconds(peak)) / 1000
            self._p_waves.append(Wave(t, log_odds))
            self._unreported.append(t)
