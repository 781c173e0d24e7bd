"""What the atrial network learns from: real strips with model-labelled P waves, and made rhythms."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.base import FS, Floats
from dsp.front_end import FrontEnd
from models.atrium.network import DECIMATION
from monitor.lab.made_rhythms import Plan
from monitor.lab.strips import STRIP_S, Strip, points_of
from monitor.lab.train.augment import interference
from monitor.lab.train.made_patients import MadePatients
from replay.artefacts import Rng

LENGTH = STRIP_S * FS // DECIMATION  # points
FAR = 100  # points from any P wave
MADE_STRIPS, MADE_WEIGHT = 24_000, 0.5
NOISES = 600
MADE_SHARES = {
    "Wenckebach": 2, "Mobitz II": 1.5, "2:1 block": 2.5, "3:1 block": 1, "complete block": 4,
    "standstill": 0.5, "sinus bradycardia": 1.5, "sinus pauses": 1.5, "blocked early P waves": 1.5,
    "sinus rhythm": 1.5, "atrial beats": 3, "ventricular beats": 1, "junctional rhythm": 3.5,
    "flutter": 5, "AF": 2.5,
}  # fmt: skip
# How often a real strip is drawn. Flutter and SVT are rare, and AF must be told from ectopy.
WEIGHTS = {"flutter": 7.0, "SVT": 7.0, "AF": 2.0}
IRREGULAR_WEIGHT = 2.0
HIDDEN = (-0.03 * FS, 0.08 * FS)  # from an R peak: a P wave there may be found or not
PAUSE = 1.4  # usual intervals: a longer one may hold a P wave
OWN_P_WAVE = 0.1 * FS  # so much before its peak is known, whatever the beat before


class Example(NamedTuple):
    record: str
    points: NDArray[np.float16]  # (leads, LENGTH)
    to_p_wave: NDArray[np.float16]  # points from each to the nearest P wave's peak; NaN where unknown
    rhythm: str | None  # "AF", "flutter" or another; None where unknown
    weight: float = 1.0


def real_example(strip: Strip) -> Example:
    rhythm, to_p_wave = strip.diagnosis.rhythm, np.full(LENGTH, np.nan)
    if rhythm in ("AF", "flutter"):
        to_p_wave[:] = FAR
    elif strip.p_peak is not None:
        r_peaks, distances = (
            strip.r_peaks,
            _distances(strip.r_peaks[strip.is_usual].astype(float) + strip.p_peak),
        )
        for beat in np.flatnonzero(strip.is_usual):
            follows = beat and strip.is_usual[beat - 1]
            follows = follows and r_peaks[beat] - r_peaks[beat - 1] < PAUSE * strip.rr_s * FS
            known = _span(
                r_peaks[beat - 1] if follows else r_peaks[beat] + strip.p_peak - OWN_P_WAVE, r_peaks[beat]
            )
            to_p_wave[known] = distances[known]
    weight = WEIGHTS.get(rhythm or "", 1.0 if strip.is_usual.all() else IRREGULAR_WEIGHT)
    return Example(strip.record, strip.points, to_p_wave.astype(np.float16), rhythm, weight)


def made_examples(strips: Sequence[Strip], rng: Rng) -> Iterator[Example]:
    patients, shares, front_end = MadePatients(strips), np.array(list(MADE_SHARES.values())), FrontEnd(2)
    count = MADE_STRIPS if patients.sources else 0
    for rhythm in rng.choice(list(MADE_SHARES), count, p=shares / shares.sum()).tolist():
        made = patients.make([(rhythm, STRIP_S + 2)], rng)
        points = points_of(front_end.push(made.signal[: STRIP_S * FS]).clean)
        yield Example(made.record, points, _planned_distances(made.plan), rhythm, MADE_WEIGHT)


def _planned_distances(plan: Plan) -> NDArray[np.float16]:
    p_peaks, r_peaks = (
        FS * np.array([t for t, _ in waves]) + FrontEnd.delay for waves in (plan.p_waves, plan.beats)
    )
    distances = _distances(p_peaks)
    for p_peak in p_peaks:
        if ((p_peak - r_peaks > HIDDEN[0]) & (p_peak - r_peaks < HIDDEN[1])).any():
            distances[_span(p_peak - OWN_P_WAVE, p_peak + OWN_P_WAVE)] = np.nan
    return distances.astype(np.float16)


def _distances(p_peaks: Floats) -> Floats:
    places = np.arange(LENGTH)
    signed = np.append(p_peaks / DECIMATION, LENGTH + FAR)[:, None] - places
    return np.asarray(signed[np.abs(signed).argmin(axis=0), places].clip(-FAR, FAR))


def _span(first: float, last: float) -> slice:
    return slice(max(0, round(first / DECIMATION)), max(0, round(last / DECIMATION)))


def noises(recorded: Floats | None, rng: Rng) -> NDArray[np.float16]:
    """(NOISES, LENGTH), each of about 1 mV, as the front end leaves them."""
    raw = np.column_stack([interference(STRIP_S * FS, recorded, rng) for _ in range(NOISES)])
    return np.concatenate(
        [points_of(FrontEnd(1).push(np.ascontiguousarray(noise[:, None])).clean) for noise in raw.T]
    )
