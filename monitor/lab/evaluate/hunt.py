"""Searches the space of patients, rhythms, equipment and artefacts for broken promises.

1. A lethal rhythm never goes 10 s with neither a red nor a technical alarm.
2. A steady heart raises no red alarm.

A case is unreadable if a person could not tell from the trace either. That is judged from the two parts that
were added together: in every lead, the heart's waves are missing, or too small to count as a QRS, or an
artefact in their own band stands taller than they do for a tenth of the time. Promise 1 holds even then.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal

from dsp.base import BedsideError, Floats
from monitor import testing
from monitor.alarms.names import HIGH
from monitor.engine import Engine
from monitor.lab.databases import fold_of, list_records, patient_of
from monitor.lab.evaluate.hunt_cases import (
    NOISE_RECORDS,
    RHYTHM_SHARES,
    STEADY,
    VF,
    VT,
    Case,
    draw_case,
    stretches_of,
)
from monitor.lab.evaluate.stress import read_record
from monitor.lab.folds import load_folds, models_for
from monitor.review.parallel import map_records
from monitor.scoring.matching import DEADLINE_S, Raised, raised_alarms
from monitor.testing.assertions import longest_silence
from monitor.testing.faults import LeadFault, add_faults
from replay.annotations import Span, has_reference, read_reference

WITH_BEATS, WITH_EPISODES = ("mitdb", "svdb", "qtdb"), ("cudb", "vfdb")
ECG_BAND_HZ = (2.5, 25)
LEAST_WAVE_MV = 0.2  # peak to peak; 0.15 mV must not count as a QRS
HEART_PERCENTILE, ARTEFACT_PERCENTILE = 99.5, 90
JUDGED_S = 5  # at a time, of a steady heart


@dataclass(frozen=True)
class Finding:
    """What the monitor made of one case."""

    case: Case
    seen: bool  # the models were trained on this patient
    readable: bool
    alarms: list[Raised]

    @property
    def lethal(self) -> bool:
        return self.case.rhythm != STEADY

    @property
    def silence(self) -> Span:
        return longest_silence(
            self.alarms, Span(self.case.onset_s, self.case.span.end - self.case.span.start)
        )

    @property
    def breaks_promise_1(self) -> bool:
        return self.lethal and self.silence.end - self.silence.start > DEADLINE_S

    @property
    def breaks_promise_2(self) -> bool:
        return not self.lethal and any(alarm.name in HIGH for alarm in self.alarms)

    @property
    def red_in_time(self) -> bool:
        due = Span(self.case.onset_s, self.case.onset_s + DEADLINE_S)
        return any(alarm.name in HIGH and alarm.active_in(due) for alarm in self.alarms)


@dataclass(frozen=True)
class _Patient:
    """One record's part of the hunt."""

    path: Path
    stretches: dict[str, list[Span]]
    cases: list[tuple[int, str]]  # each one's number and rhythm


def run_hunt(
    data: Path,
    models: Path | None,
    folds: Sequence[int],
    cases: int,
    seed: int,
    *,
    jobs: int | None = None,
    cluster: str | None = None,
) -> list[Finding]:
    load_folds(models)  # a bad folder is one error, not one a record
    has_noise = all((data / "nstdb" / f"{name}.hea").is_file() for name in NOISE_RECORDS)
    hunt = partial(_hunt_in, noises=data / "nstdb" if has_noise else None, models=models, seed=seed)
    patients = deal_cases(data, folds, cases, seed)
    return [
        each
        for found in map_records(hunt, patients, jobs=jobs, cluster=cluster, progress="Hunt")
        for each in found
    ]


def deal_cases(data: Path, folds: Sequence[int], cases: int, seed: int) -> list[_Patient]:
    patients = [
        _Patient(data / database / name, _stretches(data / database / name, database), [])
        for database in WITH_BEATS + WITH_EPISODES
        if (data / database).is_dir()
        for name in list_records(data, database)
        if has_reference(data / database / name) and (not folds or fold_of(f"{database}/{name}") in folds)
    ]
    offering = {rhythm: [each for each in patients if rhythm in each.stretches] for rhythm in RHYTHM_SHARES}
    shares = {rhythm: share for rhythm, share in RHYTHM_SHARES.items() if offering[rhythm]}
    if not shares:
        raise BedsideError(
            f"the hunt finds no patient in {data}: run `bedside download mitdb cudb vfdb nstdb`"
        )
    rng = np.random.default_rng(seed)
    for number in range(cases):
        rhythm = str(rng.choice(list(shares), p=np.array([*shares.values()]) / sum(shares.values())))
        offering[rhythm][rng.integers(len(offering[rhythm]))].cases.append((number, rhythm))
    return [patient for patient in patients if patient.cases]


def _stretches(path: Path, database: str) -> dict[str, list[Span]]:
    """Where beats are not marked in full, a record gives only its episodes."""
    reference = read_reference(path)
    if database in WITH_BEATS:
        return stretches_of(reference)
    episodes = {rhythm: [each for each in reference.episodes if each.label == rhythm] for rhythm in (VT, VF)}
    return {rhythm: spans for rhythm, spans in episodes.items() if spans}


def _hunt_in(patient: _Patient, noises: Path | None, models: Path | None, seed: int) -> list[Finding]:
    reference, (whole, fs) = read_reference(patient.path), read_record(str(patient.path))
    findings = []
    for number, rhythm in patient.cases:
        rng = np.random.default_rng([seed, number])
        case = draw_case(patient.path, reference, rhythm, patient.stretches[rhythm], noises, rng)
        given, fold = signal_of(case, whole, fs), models_for(patient_of(case.record), models)
        engine = Engine(fs, ["first", "second"][: given.shape[1]], models=fold.models)
        alarms = raised_alarms(engine.push(given) + engine.finish(), engine.now_s)
        findings.append(
            Finding(case, patient_of(case.record) in fold.patients, is_readable(case, whole, fs), alarms)
        )
    return findings


def signal_of(case: Case, whole: Floats, fs: float, faults: Sequence[testing.Fault] | None = None) -> Floats:
    """What the monitor is given, or the same with only some of the faults."""
    stretch = whole[round(case.span.start * fs) : round(case.span.end * fs), : case.leads]
    return add_faults(stretch, fs, case.faults if faults is None else faults, seed=case.seed)


def is_readable(case: Case, whole: Floats, fs: float) -> bool:
    heart = np.nan_to_num(signal_of(case, whole, fs, case.made))
    artefact = (
        np.nan_to_num(signal_of(case, whole, fs, case.made + case.artefacts))[:, : heart.shape[1]] - heart
    )
    for fault in case.equipment:
        if isinstance(fault, testing.Band | testing.Gain | testing.Smoothing):
            heart, artefact = (fault.spoil(part, fs, np.random.default_rng(0)) for part in (heart, artefact))
    if case.rhythm == STEADY:
        spans = [
            Span(start_s, start_s + JUDGED_S) for start_s in range(0, int(len(heart) / fs) - 1, JUDGED_S)
        ]
        return all(_shows(case, heart, artefact, fs, span, span) for span in spans)
    due = Span(case.onset_s, case.onset_s + DEADLINE_S)
    # That the beats have gone can be told only where they would have shown.
    return _shows(case, heart, artefact, fs, due if case.rhythm in (VT, VF) else Span(1, case.onset_s), due)


def _shows(case: Case, heart: Floats, artefact: Floats, fs: float, waves: Span, when: Span) -> bool:
    """Whether in some lead the heart's `waves` would stand out from the artefact at that time."""
    band = signal.butter(2, ECG_BAND_HZ, "bandpass", fs=fs, output="sos")

    def in_band(part: Floats, span: Span) -> Floats:
        return np.asarray(
            signal.sosfiltfilt(band, part[round(span.start * fs) : round(span.end * fs)], axis=0)
        )

    own = in_band(heart, waves)
    shown = np.percentile(abs(own), HEART_PERCENTILE, axis=0) > np.percentile(
        abs(in_band(artefact, when)), ARTEFACT_PERCENTILE, axis=0
    )
    shown &= (
        np.ptp(np.percentile(own, [100 - HEART_PERCENTILE, HEART_PERCENTILE], axis=0), axis=0)
        >= LEAST_WAVE_MV
    )
    for fault in case.artefacts:
        lasts = Span(fault.start_s, fault.stop_s or np.inf)
        if isinstance(fault, LeadFault) and fault.lead < len(shown) and lasts.overlap_s(when) > 0:
            shown[fault.lead] = False
    return bool(shown.any())
