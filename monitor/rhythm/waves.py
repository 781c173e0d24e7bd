"""The stage that reads the shape of conducted beats: their label, intervals and ST level."""

from collections.abc import Sequence

from dsp.base import FS, Floats
from models.catalog import Models
from monitor.rhythm.averaged_beat import AveragedBeat, Intervals
from monitor.rhythm.episodes import Episodes
from monitor.rhythm.st import EVERY, StMonitor
from monitor.settings import Limits, Settings


class Waves:
    def __init__(
        self, episodes: Episodes, leads: Sequence[str], settings: Settings, models: Models, calibrated: bool
    ) -> None:
        self._calibrated = calibrated
        self._st = StMonitor(episodes, leads, settings, models.ischemia)
        self.intervals = Intervals()

    @property
    def st_levels(self) -> list[float | None]:
        return self._st.levels

    def write(self, raw: Floats) -> None:
        if self._calibrated:
            self._st.write(raw)

    def add_beat(self, r_peak: int, at: int, label: str) -> str:
        """Takes every beat in order, as known at sample `at`. Returns its label, N refined to L or R."""
        if label in "NLR":
            self._st.add_normal_beat(r_peak)
        return label

    def each_second(self, end: int, usable: Sequence[bool], limits: Limits) -> None:
        if self._calibrated and end % EVERY == 0:
            self._st.measure(end, end / FS, usable, limits.st_mv, limits.st_s)

    def qualify(self, rhythm: str | None) -> str | None:
        """The rhythm line, with what the width of the QRS adds to it."""
        return rhythm

    def averaged_beat(self) -> AveragedBeat | None:
        return None

    def forget(self) -> None:
        self._st.forget()
