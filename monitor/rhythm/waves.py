"""The stage that reads the shape of conducted and paced beats: their intervals and ST level.

Each beat is only sorted by its template. All else is read from the average of one kind's recent
beats, every few seconds.

Nothing is read during VT, VF or asystole, and no baseline is kept from any high alarm.
"""

from collections import deque
from collections.abc import Sequence
from functools import cache

from dsp.base import FS, Floats
from models.catalog import Models
from models.interface import CYCLE_AFTER, CYCLE_BEFORE, Excerpt
from monitor.alarms.names import ATRIAL, HIGH, LETHAL
from monitor.rhythm.averaged_beat import AveragedBeat, Intervals
from monitor.rhythm.beat_reader import BeatReader, live_leads
from monitor.rhythm.episodes import Episodes
from monitor.rhythm.measurement import Measurement
from monitor.rhythm.morphologies import AVERAGED_BEATS, OLDEST, Morphologies, Morphology
from monitor.rhythm.qtc import QtcMonitor
from monitor.rhythm.st import StMonitor
from monitor.rhythm.st_standing import StandingShift
from monitor.settings import Limits, Settings

EVERY = 5 * FS  # between measurements
OPENING = 10 * FS  # until then every second is measured, so that a short strip gets its numbers
DELINEATE_EVERY = 30 * FS  # bounds move slowly, and finding them is the dearest step
LEAST_BEATS = 3  # fewer of one shape may be noise
RR_BEATS = 32  # QT follows the rate over half a minute or more
SHORTEST_RR = FS // 5  # 300/min
LONGEST_RR = 3 * FS  # a longer interval holds missed beats
ISCHEMIA_VOTES = 5  # beats
BLOCKS = {"L": "Left bundle branch block", "R": "Right bundle branch block"}


@cache
def _bits_of(*usable: bool) -> int:
    return sum(good << lead for lead, good in enumerate(usable))


class Waves:
    def __init__(
        self, episodes: Episodes, leads: Sequence[str], settings: Settings, models: Models, calibrated: bool
    ) -> None:
        self._episodes, self._leads, self._calibrated = episodes, leads, calibrated
        self._reader = BeatReader(len(leads), settings, models.delineator)
        self._ischemia = models.ischemia
        self._standing = StandingShift(episodes, leads, EVERY / FS)  # outlasts relearning, which accepts it
        self._usable_bits = 2 ** len(leads) - 1  # none while nothing may be read
        self._last_r_peak = -OLDEST
        self._last_second = 0
        self.forget()

    def forget(self) -> None:
        self._st = StMonitor(self._episodes, self._leads, EVERY / FS)
        self._forget_beats()

    def change_leads(self, places: Sequence[int]) -> None:
        """These places hold other leads now, already named in `leads`. The rest keep their baselines."""
        for place in places:
            self._st.forget(place)
            self._standing.forget(place)
        self._forget_beats()

    def _forget_beats(self) -> None:
        self._kinds = Morphologies()
        self._qtc = QtcMonitor(self._episodes, EVERY / FS)
        self._rr: deque[int] = deque(maxlen=RR_BEATS)
        self._opening_ends = self._last_second + OPENING
        self._latest: Measurement | None = None

    @property
    def intervals(self) -> Intervals:
        return self._latest.intervals if self._latest else Intervals()

    @property
    def st_levels(self) -> Sequence[float | None]:
        return self._latest.st_levels if self._latest else [None] * len(self._leads)

    def averaged_beat(self) -> AveragedBeat | None:
        return self._latest.averaged_beat if self._latest else None

    def qualify(self, rhythm: str | None) -> str | None:
        """The rhythm line, with what the width of the QRS adds to it."""
        if not (self._latest and self._latest.wide):
            return rhythm
        if rhythm == "Normal beats":
            return BLOCKS.get(self._latest.label, "Wide QRS")
        return f"{rhythm}, wide QRS" if rhythm in ("Ectopic beats", "Bradycardia", "Tachycardia") else rhythm

    def write(self, raw: Floats) -> None:
        """Takes each block of samples, before its beats and seconds."""
        self._reader.write(raw)

    def add_beat(self, r_peak: int, template: int, label: str) -> None:
        """Takes every beat in order, with its mark where its template has it."""
        previous, self._last_r_peak = self._last_r_peak, r_peak
        self._kinds.close_last_beat(r_peak)
        if SHORTEST_RR <= (interval := r_peak - previous) <= LONGEST_RR:
            self._rr.append(interval)
        if self._usable_bits and label in "NLRA/":
            self._kinds.add(template, r_peak, previous, self._usable_bits, label)

    def each_second(self, end: int, usable: Sequence[bool], limits: Limits, in_af: bool = False) -> None:
        """`end` is the second's last sample, and `usable` says which leads are clean."""
        self._last_second = end
        lethal = not self._episodes.holding.isdisjoint(LETHAL)
        self._usable_bits = 0 if lethal else _bits_of(*usable)
        if not self._usable_bits:
            self._latest = None
        if end % EVERY and end > self._opening_ends:
            return
        self._reader.catch_up()
        kind = self._kinds.commonest(end) if self._usable_bits else None
        self._latest = latest = self._measure(kind, end, usable, in_af) if kind else None
        if kind and latest and end % EVERY == 0:
            may_learn = self._episodes.holding.isdisjoint(HIGH)
            self._st.add(latest, limits, may_learn, self._is_ischemic(kind, end))
            if not self._ischemia:
                self._standing.add(latest, limits)
            if not latest.paced:
                self._qtc.add(latest.at_s, latest.intervals, limits, may_learn)

    def _measure(self, kind: Morphology, end: int, usable: Sequence[bool], in_af: bool) -> Measurement | None:
        if not (average := self._reader.average(kind, end, LEAST_BEATS)):
            return None
        if not (shown := {lead: self._leads[lead] for lead in live_leads(average) if usable[lead]}):
            return None
        growing = 2 * kind.delineated_count <= min(kind.count, AVERAGED_BEATS)  # its beats have doubled
        if growing or end - kind.delineated_at >= DELINEATE_EVERY or end == self._opening_ends:
            self._reader.delineate(kind, average, end)
        rr_s = sum(self._rr) / len(self._rr) / FS if self._rr else None
        fibrillating = in_af or not self._episodes.holding.isdisjoint(ATRIAL)
        return Measurement(
            end / FS, kind, average, shown, rr_s, calibrated=self._calibrated, fibrillating=fibrillating
        )

    def _is_ischemic(self, kind: Morphology, end: int) -> bool | None:
        """By the vote of the last few beats, if the user chose an ischemia model."""
        if not self._ischemia:
            return None
        r_peaks = [b.r_peak for b in kind.beats_since(end - OLDEST) if b.r_peak + CYCLE_AFTER <= end]
        cycles = [
            Excerpt(r / FS, self._reader.read(r - CYCLE_BEFORE, r + CYCLE_AFTER).T)
            for r in r_peaks[-ISCHEMIA_VOTES:]
        ]
        return sum(map(self._ischemia.ischemia_probability, cycles)) > len(cycles) / 2
