"""The averaged beat and its marks, from which the intervals and ST levels are read."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dsp.base import FS, Floats


class Intervals(NamedTuple):
    """None where a bound is unsure."""

    pr_ms: int | None = None
    qrs_ms: int | None = None
    qt_ms: int | None = None
    qtc_ms: int | None = None  # by Fridericia's formula


@dataclass(frozen=True, slots=True)
class Marks:
    """Milliseconds from the R peak. None where unsure, or where there is no such wave."""

    p_onset_ms: float | None = None
    p_end_ms: float | None = None
    qrs_onset_ms: float | None = None
    j_point_ms: float | None = None
    t_end_ms: float | None = None


@dataclass(frozen=True, slots=True, eq=False)
class AveragedLead:
    name: str
    signal_mv: Floats  # at 360 Hz, with the PR segment at zero
    marks: Marks  # as this lead alone shows them
    st_mv: float | None


@dataclass(frozen=True, slots=True, eq=False)
class AveragedBeat:
    """The recent beats of the commonest shape. It never changes: a new measurement is a new object."""

    at: float  # stream time of the measurement
    beats: int  # how many were averaged
    label: str  # N, L, R or /
    r_peak: int  # index into each lead's signal
    leads: tuple[AveragedLead, ...]  # the usable ones, at least one
    marks: Marks  # of the leads together: the intervals lie between these
    st_point_ms: float | None  # where ST is read, from the R peak
    intervals: Intervals

    @property
    def times_ms(self) -> Floats:
        """Of each sample, from the R peak."""
        return (np.arange(len(self.leads[0].signal_mv), dtype=float) - self.r_peak) * 1000 / FS
