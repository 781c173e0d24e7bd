"""Which examples each recording gives. A patient gives the same number however long the recording is."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from dsp.records import Records
from monitor import testing
from monitor.lab import ptb_xl
from monitor.lab.databases import record_name
from monitor.lab.fault_space import ARTEFACTS, draw_fault
from monitor.lab.train.splice import splice
from monitor.lab.train.waveform import altered_hearts as made
from monitor.lab.train.waveform.examples import EXAMPLE, LENGTH_S, cut
from monitor.lab.train.waveform.labelled_ecg import FRAME_S, LabelledEcg, annotated_ecg, unannotated_ecg
from monitor.lab.train.waveform.resting_ecg import resting_ecg
from monitor.testing import Fault
from replay.annotations import Reference, has_reference, read_reference
from replay.artefacts import Rng, between
from replay.inputs import open_source, read_all

# Examples from one recording. A fraction is a chance.
LETHAL, MOST_FROM_A_SECOND = 280, 10  # a patient with one short run must not give as many
NEAR_LETHAL, ORDINARY, ECTOPIC = 90, 35, 50
SPLICINGS, FROM_A_SPLICING = 2, 10
MADE_FROM_A_HOLTER, INFANTS_FROM_A_HOLTER = 50, 16
ICU_ALARM, ICU_EARLIER, TRUE_VENTRICULAR_ALARM, MADE_FROM_AN_ICU = 15, 7, 60, 5
STRIP, NOISY_STRIP, MADE_FROM_A_STRIP, INFANTS_FROM_A_STRIP = 1.2, 6, 1.0, 0.5
RESTING, RARE_RESTING, MADE_FROM_A_RESTING, RUNS_FROM_A_PVC = 0.4, 2, 2.0, 5
SUDDEN_VF = 60
ARREST_EVERY = 12  # lethal examples, one more ends in a flat line
RESUSCITATED = 0.12  # the share of arrests that get chest compressions, beyond what chance gives them
DRAWN, BARE = 0.3, 0.3  # for each strip and resting ECG
PLAIN = 0.4  # the severity of faults for recordings that bring their own
RESTING_S = 11.0  # the longest resting ECG
SHARP_FS = 250  # Hz; a recording with fewer samples has no QRS as sharp as a spike
INFANT_PACE = (1.4, 2.6)

Maker = Callable[[LabelledEcg, Rng], LabelledEcg | None]
MAKERS: dict[Maker, float] = {  # and how often each is used
    made.stopped: 0.28,
    made.pauses: 0.06,
    made.standstill: 0.12,
    made.other_rate: 0.13,
    made.paced: 0.11,
    made.ventricular_run: 0.08,
    made.fibrillation: 0.05,
    made.smooth_pvcs: 0.04,
    made.changed_leads: 0.07,
    made.tall_t_waves: 0.06,
}
DRAWN_MAKERS: tuple[Maker, ...] = (
    made.stopped,
    made.pauses,
    made.standstill,
    made.smooth_pvcs,
    made.ventricular_run,
    made.fibrillation,
    made.changed_leads,
    made.tall_t_waves,
    *[lambda ecg, rng: ecg] * 3,
)
_COMPRESSIONS = tuple(kind for kind in ARTEFACTS if kind.fault is testing.Compressions)


class Selection(NamedTuple):
    ecg: LabelledEcg
    end_s: float = 0.0
    severity: float = 1.0
    pace: tuple[float, float] = (0.82, 1.22)
    somewhere_lethal: bool = False


def examples_of(path: Path, recorded_noise: Floats | None, seed: int) -> Records:
    rng = np.random.default_rng([seed, zlib.crc32(record_name(path).encode())])
    examples = []
    for ecg, end_s, severity, pace, somewhere_lethal in _selections(path, rng):
        example = cut(
            ecg, end_s, between(rng, *pace), recorded_noise, severity, rng, _resuscitation(ecg, end_s, rng)
        )
        example["somewhere_lethal"] = somewhere_lethal
        examples.append(example)
    return np.array(examples, EXAMPLE)


def _selections(path: Path, rng: Rng) -> Iterator[Selection]:
    with closing(open_source(str(path), every_lead=True)) as source:
        samples, fs = read_all(source), source.info.fs
    if has_reference(path):
        yield from _annotated(record_name(path).partition("/")[0], samples, read_reference(path), rng)
    elif len(samples) / fs <= RESTING_S and samples.shape[1] > 2:
        yield from _resting(path, samples, fs, rng)
    elif (ecg := unannotated_ecg(path, samples, fs)).icu:
        yield from _icu(ecg, rng)
    elif samples.shape[1] > 1:
        yield from _around(ecg, ecg.beat_times, ORDINARY, rng)
        yield from _made(ecg, MADE_FROM_A_HOLTER / 2, rng)
    else:
        yield from _strip(ecg, rng)


def _times(count: float, rng: Rng) -> range:
    return range(int(count + rng.random()))


def _resuscitation(ecg: LabelledEcg, end_s: float, rng: Rng) -> tuple[Fault, ...]:
    last = ecg.truth[min(round(max(end_s, LENGTH_S) / FRAME_S), len(ecg.truth) - 1)]
    if not (last["still"] == 1 or last["lethal"] == last["fibrillation"] == 1) or rng.random() > RESUSCITATED:
        return ()
    return (replace(draw_fault(_COMPRESSIONS, rng), start_s=max(0.0, rng.uniform(-6, 0.7 * LENGTH_S))),)


def _around(ecg: LabelledEcg, times_s: NDArray[np.floating], count: int, rng: Rng) -> Iterator[Selection]:
    for t in rng.choice(times_s, count) if len(times_s) else ():
        yield Selection(ecg, t + rng.uniform(1, 0.7 * LENGTH_S))


def _annotated(database: str, samples: Floats, reference: Reference, rng: Rng) -> Iterator[Selection]:
    ecg = annotated_ecg(database, samples, reference)
    lethal_s, calm_s = (np.flatnonzero(ecg.truth["lethal"] == state) * FRAME_S for state in (1, 0))
    count = min(LETHAL, round(MOST_FROM_A_SECOND * len(lethal_s) * FRAME_S))
    yield from _around(ecg, lethal_s, count // 2, rng)
    yield from _around(ecg, np.array([episode.start for episode in reference.episodes]), count // 2, rng)
    yield from _around(ecg, calm_s, NEAR_LETHAL if reference.episodes else ORDINARY, rng)
    for kind in "VS":
        ectopic_s = ecg.beat_times[ecg.beat_kinds == kind]
        yield from _around(ecg, ectopic_s, min(ECTOPIC // 2, len(ectopic_s)), rng)
    for _ in range(SPLICINGS if (ecg.beat_kinds != "").any() else 0):
        if rearranged := splice(samples, reference, rng):
            spliced = annotated_ecg(database, *rearranged[:2])
            yield from _around(spliced, spliced.beat_times, FROM_A_SPLICING // 2, rng)
            yield from _around(
                spliced, spliced.beat_times[spliced.beat_kinds == "V"], FROM_A_SPLICING // 2, rng
            )
    for t in rng.choice(lethal_s, count // ARREST_EVERY) if count else ():
        yield Selection(made.stopped(ecg.piece(t, made.LENGTH_S), rng, rng.uniform(2, 12)))
    fibrillating = [span for span in reference.spans("VF", "VFL") if span.end - span.start > LENGTH_S]
    for piece in _calm_pieces(ecg, SUDDEN_VF * bool(fibrillating), made.LENGTH_S, rng):
        span = fibrillating[rng.integers(len(fibrillating))]
        yield Selection(
            made.fibrillation(piece, rng, ecg.piece(rng.uniform(span.start, span.end - LENGTH_S), LENGTH_S))
        )
    yield from _made(ecg, MADE_FROM_A_HOLTER, rng)
    yield from _infants(ecg, INFANTS_FROM_A_HOLTER, rng)


def _icu(ecg: LabelledEcg, rng: Rng) -> Iterator[Selection]:
    if np.isnan(ecg.truth["lethal"]).all():
        yield from [Selection(ecg, ecg.duration_s, PLAIN, somewhere_lethal=True)] * TRUE_VENTRICULAR_ALARM
    for _ in range(ICU_ALARM):
        yield Selection(ecg, ecg.duration_s - rng.uniform(0, 5), PLAIN)
    for _ in range(ICU_EARLIER):
        yield Selection(ecg, rng.uniform(LENGTH_S, ecg.duration_s), PLAIN)
    yield from _made(ecg, MADE_FROM_AN_ICU, rng)


def _strip(ecg: LabelledEcg, rng: Rng) -> Iterator[Selection]:
    for index in _times(NOISY_STRIP if (ecg.truth["clean"] < 1).any() else STRIP, rng):
        yield Selection(
            ecg, rng.uniform(0, ecg.duration_s) * bool(index), PLAIN
        )  # artefact opens many of them
    yield from _made(ecg, MADE_FROM_A_STRIP, rng)
    yield from _infants(ecg, INFANTS_FROM_A_STRIP, rng)
    yield from _drawn(rng)


def _resting(path: Path, samples: Floats, fs: float, rng: Rng) -> Iterator[Selection]:
    findings = _findings(path)
    short = resting_ecg(samples, fs, findings)
    if not (short and (ecg := made.looped(short))):
        return
    yield from (Selection(ecg) for _ in _times(RARE_RESTING if findings else RESTING, rng))
    yield from _made(ecg, MADE_FROM_A_RESTING, rng)
    for _ in _times(RUNS_FROM_A_PVC * ("V" in ecg.beat_kinds), rng):
        yield Selection((made.ventricular_run if rng.random() < 0.8 else made.smooth_pvcs)(ecg, rng))
    if fs >= SHARP_FS:
        yield from _infants(ecg, 1.5, rng)
        yield from (Selection(each, severity=PLAIN) for _ in range(2) if (each := made.other_rate(ecg, rng)))
    yield from _drawn(rng)


def _findings(path: Path) -> set[str]:
    if not (statement := ptb_xl.statement_of(path)):
        return set()
    codes = {
        "PVC": ptb_xl.VENTRICULAR_ECTOPY,
        "PAC": ptb_xl.ATRIAL_ECTOPY,
        "paced": {"PACE"},
        "block": {"CLBBB", "CRBBB"},
    }
    return {finding for finding, any_of in codes.items() if statement.codes & any_of}


def _calm_pieces(ecg: LabelledEcg, count: float, length_s: float, rng: Rng) -> Iterator[LabelledEcg]:
    """Each is made of one stretch in which every beat is known."""
    calm = ecg.truth["beats_known"] & (ecg.truth["lethal"] == 0)
    starts, stops = np.flatnonzero(np.diff(calm, prepend=False, append=False)).reshape(-1, 2).T * FRAME_S
    for _ in _times(count * calm.any(), rng):
        chosen = rng.choice(len(starts), p=(stops - starts) / (stops - starts).sum())
        span_s = min(stops[chosen] - starts[chosen], length_s + 3)
        piece = ecg.piece(rng.uniform(starts[chosen], stops[chosen] - span_s + 1e-6), span_s)
        if (whole := made.looped(piece, length_s)) and np.isfinite(whole.signal).all():
            yield whole


def _made(ecg: LabelledEcg, count: float, rng: Rng) -> Iterator[Selection]:
    for piece in _calm_pieces(ecg, count, made.LENGTH_S, rng):
        maker = list(MAKERS)[rng.choice(len(MAKERS), p=list(MAKERS.values()))]
        if rhythm := maker(piece, rng):
            yield Selection(rhythm, severity=1.3 if maker is made.stopped else 0.7)


def _infants(ecg: LabelledEcg, count: float, rng: Rng) -> Iterator[Selection]:
    """A small heart is an adult's, played fast."""
    for piece in _calm_pieces(ecg, count * (not ecg.may_be_paced), INFANT_PACE[1] * LENGTH_S, rng):
        fastest = min(INFANT_PACE[1], float(np.percentile(np.diff(piece.beat_times), 5)) / 0.19)
        if fastest > INFANT_PACE[0] and "V" not in piece.beat_kinds:
            yield Selection(piece, severity=PLAIN, pace=(INFANT_PACE[0], fastest))


def _drawn(rng: Rng) -> Iterator[Selection]:
    for _ in _times(DRAWN, rng):
        ecg = made.drawn(rng, bare=False)
        maker = DRAWN_MAKERS[rng.integers(len(DRAWN_MAKERS))]
        yield Selection(maker(ecg, rng) or ecg, severity=PLAIN)
    for _ in _times(BARE, rng):
        yield Selection(made.drawn(rng, bare=True), severity=PLAIN / 2)
