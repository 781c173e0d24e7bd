"""A marked ST shift that is there from the start, which no comparison with a baseline can find.

- It is told once, for the lead that shows it most. Then it is the baseline, and a change alarms anew.
- It must hold from the J point on: a healthy ST segment may climb as far on its way to a tall T wave.
- It must be a good part of the T wave's height: in early repolarisation it is the foot of a far taller one.
- A wide QRS shifts ST by itself, and noise can, so neither is judged.
"""

from collections.abc import Sequence
from statistics import median

from dsp.base import FS
from dsp.st_level import EARLY_AFTER_J, level_mv
from monitor.rhythm.episodes import Episodes
from monitor.rhythm.measurement import Measurement
from monitor.settings import Limits

MARKED = 2.0  # times the limit: by default 0.2 mV, an infarct's elevation even in V2 and V3
SHARE_OF_T = 0.5  # healthy people's stays under it
T_PEAKS_WITHIN = round(0.3 * FS)  # after the ST point
JUDGED_S = 120  # of clean measurements, so that electrodes and posture have settled
TOLD_S = 120  # an alarm that stayed would hide the next change
SEVERITY = 1.0  # that of a change by the limit, so that only a larger one rewords the alarm
MAX_ERROR_MV = 0.025  # the standard error of a clean average


class StandingShift:
    def __init__(self, episodes: Episodes, leads: Sequence[str], every_s: float) -> None:
        self._episodes, self._leads = episodes, leads
        self._needed = round(JUDGED_S / every_s)
        self._levels_mv: dict[int, list[float]] = {lead: [] for lead in range(len(leads))}  # yet to be judged
        self._since_s: dict[int, float] = {}

    def forget(self, lead: int) -> None:
        """If it is still being judged, that starts again."""
        if lead in self._levels_mv:
            self._levels_mv[lead].clear()
            self._since_s.pop(lead, None)

    def add(self, reading: Measurement, limits: Limits) -> None:
        if not (self._levels_mv and reading.st_points):
            return
        for lead, levels_mv in self._levels_mv.items():
            if lead in reading.st_mv and reading.average.error_mv[lead] <= MAX_ERROR_MV:
                self._since_s.setdefault(lead, reading.at_s)
                early_mv = level_mv(reading.signal_mv[lead], reading.st_points.j_point + EARLY_AFTER_J)
                held_mv = median([0.0, early_mv, reading.st_mv[lead]])  # the lesser, if they agree
                st_t_mv = reading.signal_mv[lead, reading.st_points.st_segment :][:T_PEAKS_WITHIN]
                t_wave_mv = st_t_mv.max() if held_mv > 0 else -st_t_mv.min()
                levels_mv.append(0.0 if reading.wide or abs(held_mv) < SHARE_OF_T * t_wave_mv else held_mv)
        ready = [lead for lead, levels_mv in self._levels_mv.items() if len(levels_mv) >= self._needed]
        standing_mv = {lead: _standing_mv(self._levels_mv.pop(lead)) for lead in ready}
        if marked := [lead for lead in ready if abs(standing_mv[lead]) >= MARKED * limits.st_mv]:
            self._tell(max(marked, key=lambda lead: abs(standing_mv[lead])), reading)

    def _tell(self, lead: int, reading: Measurement) -> None:
        self._levels_mv.clear()
        st_mv, label = reading.st_mv[lead], self._leads[lead]
        name = "ST_HIGH" if st_mv > 0 else "ST_LOW"
        reason = f"ST in {label} is {st_mv:+.2f} mV, and was shifted from the start"
        self._episodes.note(name, self._since_s[lead], reason, reading.at_s + TOLD_S, label, SEVERITY)


def _standing_mv(levels_mv: Sequence[float]) -> float:
    """The least of the level at first, on the whole and now: what came or went meanwhile is a change."""
    third = len(levels_mv) // 3
    return min(median(levels_mv[:third]), median(levels_mv), levels_mv[-1], key=abs)
