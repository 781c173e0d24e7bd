"""Each lead's waves before and in a beat's QRS."""

import numpy as np

from dsp.base import Floats
from dsp.compiled import kernel, lean_helper
from dsp.records import Record, Records

STEP = 4  # samples averaged into one point: atrial waves hold little above 40 Hz
REACH = 4  # points: a wave's bend is its height over the points this far to each side
ATRIAL_POINTS = 26  # bends from 0.38 s to 0.1 s before the R peak, drawn from samples up to 0.05 s before
QRS_POINTS = 10  # around the R peak
POINTS = ATRIAL_POINTS + 2 * REACH + QRS_POINTS
SAMPLES_AFTER = QRS_POINTS // 2 * STEP
SAMPLES_BEFORE = POINTS * STEP - SAMPLES_AFTER
FLOOR_MV = 1e-4  # keeps a flat lead's ratios finite

WAVES = np.dtype(
    [
        ("atrial", float, ATRIAL_POINTS),  # bends, which neither wander nor a T wave's tail make
        ("qrs", float, QRS_POINTS),  # less its mean, and of unit length
        ("qrs_mv", float),  # root mean square
        ("hiss_mv", float),  # mean of the fastest wiggles before the QRS
        ("quality", float),
    ]
)


@kernel
def note_waves(samples: Floats, waves: Records) -> None:
    """`samples` begin SAMPLES_BEFORE the R peak, and `waves` has a record for each lead."""
    points = np.empty(POINTS)
    for lead in range(len(waves)):
        _thin(samples[:, lead], points)
        _note_atrial_wave(points, waves[lead])
        _note_qrs(points[-QRS_POINTS:], waves[lead])


@lean_helper
def _thin(samples: Floats, points: Floats) -> None:
    for point in range(POINTS):
        total = 0.0
        for i in range(STEP):
            total += samples[point * STEP + i]
        points[point] = total / STEP


@lean_helper
def _note_atrial_wave(points: Floats, waves: Record) -> None:
    hiss_mv = 0.0
    for i in range(ATRIAL_POINTS):
        at = i + REACH
        sides = points[at - REACH] + points[at - REACH + 1] + points[at + REACH - 1] + points[at + REACH]
        waves["atrial"][i] = (points[at - 1] + 2 * points[at] + points[at + 1] - sides) / 4
        hiss_mv += abs(points[at] - (points[at - 1] + points[at + 1]) / 2) / ATRIAL_POINTS
    waves["hiss_mv"] = hiss_mv + FLOOR_MV


@lean_helper
def _note_qrs(points: Floats, waves: Record) -> None:
    mean = energy = 0.0
    for point in points:
        mean += point / QRS_POINTS
    for point in points:
        energy += (point - mean) ** 2
    length = energy**0.5 + FLOOR_MV
    for i in range(QRS_POINTS):
        waves["qrs"][i] = (points[i] - mean) / length
    waves["qrs_mv"] = length / QRS_POINTS**0.5
