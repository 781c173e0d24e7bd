"""The last beats as the AF model sees them: their timing, and each lead's waves before and in the QRS."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from dsp.base import FS, Floats
from dsp.compiled import kernel, lean_helper
from dsp.records import struct_of
from dsp.ring import RingBuffer

MAX_BEATS = 48  # in the longest stretch judged
STEP = 4  # samples averaged into one point: atrial waves hold little above 40 Hz
POINTS_PER_S = FS // STEP
REACH = 4  # points: a wave's bend is its height over the points this far to each side
ATRIAL_POINTS = 26  # bends from 0.38 s to 0.1 s before the R peak, drawn from samples up to 0.05 s before
QRS_POINTS = 10  # around the R peak
POINTS = ATRIAL_POINTS + 2 * REACH + QRS_POINTS
SAMPLES_AFTER = QRS_POINTS // 2 * STEP
SAMPLES_BEFORE = POINTS * STEP - SAMPLES_AFTER
FLOOR_MV = 1e-4  # keeps a flat lead's ratios finite

BEAT = np.dtype([("interval_s", float), ("ventricular", bool)], align=True)  # an unknown interval is 0
WAVES = np.dtype(
    [
        ("atrial", float, ATRIAL_POINTS),  # bends, which neither wander nor a T wave's tail make
        ("qrs", float, QRS_POINTS),  # less its mean, and of unit length
        ("qrs_mv", float),  # root mean square
        ("hiss_mv", float),  # mean of the fastest wiggles before the QRS
        ("quality", float),
    ]
)
_UNREAD = np.dtype(
    [
        ("r_peak", int),
        ("interval_s", float),
        ("ventricular", int),
        ("first_quality", float),
        ("last_quality", float),
    ]
)
_PACKER = struct_of(_UNREAD)


class BeatHistory:
    """`beats` has a row a beat, and `waves` a row a beat and a column a lead. Bounded."""

    def __init__(self, trace: RingBuffer, n_leads: int) -> None:
        self._trace = trace
        self._beats = np.zeros(2 * MAX_BEATS, BEAT)
        self._waves = np.zeros((2 * MAX_BEATS, n_leads), WAVES)
        self.r_peaks: list[int] = []
        self._unread = bytearray()  # the last beats, as _UNREAD, whose waves are yet to be read
        self._unbroken = False

    def interrupt(self) -> None:
        """Beats may be missed now, so the next interval is unknown."""
        self._unbroken = False

    def add(self, r_peak: int, ventricular: bool, quality: Sequence[float]) -> None:
        r_peaks = self.r_peaks
        if len(r_peaks) == 2 * MAX_BEATS:
            self._drop_older_half()
        interval_s = (r_peak - r_peaks[-1]) / FS if self._unbroken else 0.0
        self._unread += _PACKER.pack(r_peak, interval_s, ventricular, quality[0], quality[-1])
        r_peaks.append(r_peak)
        self._unbroken = True

    def catch_up(self) -> None:
        """Reads the waves of the new beats, which must be done before the trace moves on."""
        if not self._unread:
            return
        unread, self._unread = np.frombuffer(self._unread, _UNREAD), bytearray()
        first = len(self.r_peaks) - len(unread)
        start = self.r_peaks[first] - SAMPLES_BEFORE
        signal = self._trace.read(start, self.r_peaks[-1] + SAMPLES_AFTER)
        _note_beats(unread, signal, start, self._beats, self._waves, first)

    def count_since(self, sample: int) -> int:
        count = len(self.r_peaks) - bisect_left(self.r_peaks, sample)
        return count if count < MAX_BEATS else MAX_BEATS

    def last(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The beats and their waves."""
        self.catch_up()
        span = slice(len(self.r_peaks) - count, len(self.r_peaks))
        return self._beats[span], self._waves[span]

    def _drop_older_half(self) -> None:
        self.catch_up()
        self._beats[:MAX_BEATS], self._waves[:MAX_BEATS] = self._beats[MAX_BEATS:], self._waves[MAX_BEATS:]
        del self.r_peaks[:MAX_BEATS]


@kernel
def _note_beats(
    unread: np.ndarray, signal: Floats, start: int, beats: np.ndarray, waves: np.ndarray, first: int
) -> None:
    """`signal` begins at sample `start`, and the beats go to the rows from `first` on."""
    points = np.empty(POINTS)
    for number in range(len(unread)):
        beat, row = unread[number], first + number
        beats[row]["interval_s"], beats[row]["ventricular"] = beat["interval_s"], beat["ventricular"] > 0
        for lead in range(signal.shape[1]):
            _thin(signal[beat["r_peak"] - SAMPLES_BEFORE - start :, lead], points)
            _note_atrial_wave(points, waves[row, lead])
            _note_qrs(points[-QRS_POINTS:], waves[row, lead])
            waves[row, lead]["quality"] = beat["last_quality"] if lead else beat["first_quality"]


@lean_helper
def _thin(samples: Floats, points: Floats) -> None:
    for point in range(POINTS):
        total = 0.0
        for i in range(STEP):
            total += samples[point * STEP + i]
        points[point] = total / STEP


@lean_helper
def _note_atrial_wave(points: Floats, waves: np.void) -> None:
    hiss_mv = 0.0
    for i in range(ATRIAL_POINTS):
        at = i + REACH
        sides = points[at - REACH] + points[at - REACH + 1] + points[at + REACH - 1] + points[at + REACH]
        waves["atrial"][i] = (points[at - 1] + 2 * points[at] + points[at + 1] - sides) / 4
        hiss_mv += abs(points[at] - (points[at - 1] + points[at + 1]) / 2) / ATRIAL_POINTS
    waves["hiss_mv"] = hiss_mv + FLOOR_MV


@lean_helper
def _note_qrs(points: Floats, waves: np.void) -> None:
    mean = energy = 0.0
    for point in points:
        mean += point / QRS_POINTS
    for point in points:
        energy += (point - mean) ** 2
    length = energy**0.5 + FLOOR_MV
    for i in range(QRS_POINTS):
        waves["qrs"][i] = (points[i] - mean) / length
    waves["qrs_mv"] = length / QRS_POINTS**0.5
