"""One reading of the averaged beat: its intervals and ST levels, and the picture of it for the screen."""

from dataclasses import replace
from functools import cached_property

from dsp.average import BEFORE, Average
from dsp.base import Floats
from dsp.st_level import SEGMENT, StPoints, level_mv, pr_segment, st_points, zeroed_on
from monitor.rhythm.averaged_beat import AveragedBeat, AveragedLead, Marks
from monitor.rhythm.intervals import mark_waves, measure_intervals, ms_from_r, sample_at
from monitor.rhythm.morphologies import Morphology

USUAL_ONSET_MS = -60  # places the zero of a beat whose onset is unsure
WIDE_MS = 120  # the textbook's
LEAST_ST_BEATS = 5
MAX_ST_ERROR_MV = 0.05  # half the default limit


class Measurement:
    """`shown` names the leads that may be read, by index. ST needs true mV and a beat that is not paced."""

    def __init__(
        self,
        at_s: float,
        kind: Morphology,
        average: Average,
        shown: dict[int, str],
        rr_s: float | None,
        *,
        calibrated: bool,
        fibrillating: bool,
    ) -> None:
        self.at_s, self.average, self._shown = at_s, average, shown
        self.label = kind.label
        self.paced = self.label == "/"
        self._lead_bounds, self._fibrillating = kind.lead_bounds, fibrillating
        self.marks = self._believed(kind.marks)
        self.intervals = measure_intervals(self.marks, rr_s)
        self.wide = self.label in "LR" or (self.intervals.qrs_ms or 0) >= WIDE_MS
        onset_ms, j_point_ms = self.marks.qrs_onset_ms, self.marks.j_point_ms
        onset = sample_at(USUAL_ONSET_MS if onset_ms is None else onset_ms)
        self.signal_mv: Floats = zeroed_on(average.signal_mv, pr_segment(onset))
        self.st_points: StPoints | None = None
        self.st_mv: dict[int, float] = {}
        self.st_levels: list[float | None] = [None] * len(average.beats)  # the same, as they are reported
        if calibrated and not self.paced and onset_ms is not None and j_point_ms is not None and rr_s:
            self.st_points = st_points(onset, sample_at(j_point_ms), 60 / rr_s)
            for lead in shown:
                if average.beats[lead] >= LEAST_ST_BEATS and average.error_mv[lead] <= MAX_ST_ERROR_MV:
                    self.st_mv[lead] = st_mv = level_mv(self.signal_mv[lead], self.st_points.st_segment)
                    self.st_levels[lead] = round(100 * st_mv) / 100

    @cached_property
    def averaged_beat(self) -> AveragedBeat:
        signal_mv = self.signal_mv.copy()  # the ST baselines keep the original
        signal_mv.flags.writeable = False
        return AveragedBeat(
            at=self.at_s,
            beats=max(self.average.beats),
            label=self.label,
            r_peak=BEFORE,
            leads=tuple(
                AveragedLead(name, signal_mv[lead], self._marks_of(lead), self.st_levels[lead])
                for lead, name in self._shown.items()
            ),
            marks=self.marks,
            st_point_ms=ms_from_r(self.st_points.st_segment + SEGMENT // 2) if self.st_points else None,
            intervals=self.intervals,
        )

    def _marks_of(self, lead: int) -> Marks:
        bounds = self._lead_bounds.get(lead)
        return self._believed(mark_waves([bounds], self.average.seen_until)) if bounds else Marks()

    def _believed(self, marks: Marks) -> Marks:
        """Whatever looks like a P wave in atrial fibrillation is none."""
        return replace(marks, p_onset_ms=None, p_end_ms=None) if self._fibrillating else marks
