"""Classifies beats and windows as their features arrive.

A beat that the network is sure of is labelled at once. A doubtful one waits for the next, whose timing
tells a premature beat from noise, but never for longer than MAX_WAIT.

A stream may open in VT, when there is no normal beat to compare with. So until some calm beats have been
seen, one that is both very wide and fast is presumed ventricular.
"""

from typing import NamedTuple

import numpy as np

from dsp.base import FS
from models import beat_features
from models.defaults import BEAT_KINDS, BeatClassifier, WindowClassifier
from models.interface import WINDOW
from models.stream import TICK, Features
from models.window_features import DETECTIONS, HEIGHT, N_SUMMARY, describe_windows, summarise_beats

MAX_WAIT = round(1.8 * FS)
SURE = 0.97
FAINT_LEAD = np.log(0.2)  # too small to pass for a QRS or for VF: such a line is left to ASYSTOLE
SYMBOLS = {"S": "A", "V": "V", "F": "F", "/": "/"}
CALM_BEATS = 12
VERY_WIDE, FAST_RR = 1.0, np.log(0.46)  # log bluntness, above most bundle branch blocks; 130/min
S_FAVOUR = 2.0  # from cross-validation: the model leans against so rare a class
NOT_A_BEAT = 0.6  # above a half: dropping a real beat is the worse error
_PASSED_ON = [beat_features.P_TO_LATE, beat_features.TO_DOMINANT]


class LabelledBeat(NamedTuple):
    """Times are samples of the stream."""

    r_peak: int
    at: int
    label: str  # a WFDB symbol, or X for a detection that is no beat
    ventricular: float  # probability
    false: float  # probability
    p_likeness: float  # of the P wave to that of the beats that are not early
    distance: float  # log, from the dominant template


class LabelledWindow(NamedTuple):
    end: int
    vt: float  # probability
    vf: float
    quality: list[float]
    detections: int
    last_r_peak: int  # of any detection so far, labelled or waiting


class Labeller:
    def __init__(self, beats: BeatClassifier, windows: WindowClassifier) -> None:
        self._beats, self._windows = beats, windows
        self._calm = 0
        self._waiting = np.empty((0, 2 + beat_features.N_FEATURES))  # R peak, ready, features
        self._recent = np.empty((0, 2 + N_SUMMARY))  # R peak, ready, summary

    def label_beats(self, features: Features, now: int) -> list[LabelledBeat]:
        """The beats that are decided by sample `now`. Call it before `label_windows`."""
        new = len(features.r_peaks)
        if not new and not (len(self._waiting) and self._waiting[0, 0] + MAX_WAIT < now + TICK):
            return []
        table = np.concatenate(
            [self._waiting, np.column_stack([features.r_peaks, features.ready, features.beats])]
        )
        rows, times = table[:, 2:], table[:, :2].astype(int).tolist()
        alone = self._beats.probabilities(rows, None)
        if new:
            summaries = summarise_beats(features.beats, alone[-new:])
            self._recent = np.concatenate([self._recent, np.column_stack([table[-new:, :2], summaries])])
        informed = self._beats.probabilities(rows[:-1], rows[1:]).tolist() if len(rows) > 1 else []
        conduction = self._beats.conduction(rows)
        self._waiting = table[:0]
        decided = []
        for i, ((r_peak, at), chances) in enumerate(zip(times, alone.tolist(), strict=True)):
            if max(chances[:-1]) < SURE:
                at = max(at, (r_peak + MAX_WAIT) // TICK * TICK)
                if i < len(informed) and times[i + 1][1] <= at:
                    at, chances = times[i + 1][1], informed[i]
                elif at > now:
                    self._waiting = table[i:]
                    break
            kind = BEAT_KINDS[chances.index(max(chances[:-1]))]
            kind = "S" if kind == "N" and S_FAVOUR * chances[1] > chances[0] else kind
            label = "X" if chances[-1] > NOT_A_BEAT else SYMBOLS.get(kind, conduction[i])
            beat = LabelledBeat(r_peak, at, label, chances[2], chances[-1], *rows[i, _PASSED_ON].tolist())
            if self._calm < CALM_BEATS and label != "X":
                if rows[i, beat_features.BLUNTNESS] > VERY_WIDE and rows[i, beat_features.RR] < FAST_RR:
                    beat = beat._replace(label="V", ventricular=1.0)
                    self._calm = max(0, self._calm - 1)
                else:
                    self._calm += 1
            decided.append(beat)
        return decided

    def label_windows(self, features: Features) -> list[LabelledWindow]:
        ends = features.window_ends
        if not len(ends):
            return []
        r_peaks, ready = self._recent[:, 0], self._recent[:, 1]
        rows = describe_windows(features.live_leads(), ends, r_peaks, ready, self._recent[:, 2:])
        faint = features.leads[:, :, HEIGHT] < FAINT_LEAD
        _, vt, vf = (self._windows.probabilities(rows).T * ~faint.all(axis=1)).tolist()
        quality = np.where(faint, 1.0, self._windows.quality(features.leads))
        counts = rows[:, DETECTIONS].astype(int).tolist()
        latest = np.concatenate([[0], r_peaks])[np.searchsorted(ready, ends, "right")].astype(int).tolist()
        self._recent = self._recent[max(0, int(np.searchsorted(r_peaks, ends[-1] - WINDOW)) - 1) :]
        return list(map(LabelledWindow, ends.astype(int).tolist(), vt, vf, quality.tolist(), counts, latest))
