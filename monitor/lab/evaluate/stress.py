"""Adds everyday faults to real records, and scores what the monitor then says.

Four questions are asked. Does a lethal episode still alarm? Does a made arrest or slow VT alarm, and
hold? Is a very fast heart read rightly? Does a steady heart stay quiet?
"""

import statistics
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from dsp.base import BedsideError, Floats
from monitor import testing as faults
from monitor.engine import Engine
from monitor.events import Beat, Vitals
from monitor.lab.databases import (
    HAND_HELD,
    HELD_OUT_FOLD,
    PACED,
    fold_of,
    list_records,
    patient_of,
    record_name,
)
from monitor.lab.diagnoses import whole_rhythm
from monitor.lab.folds import load_folds, models_for
from monitor.review.parallel import map_records
from monitor.scoring.ec57 import MATCH_S
from monitor.scoring.matching import DEADLINE_S, LETHAL_ALARMS, Raised, raised_alarms
from monitor.testing.assertions import longest_silence
from monitor.testing.faults import Fault, add_faults
from replay.annotations import Reference, Span, has_reference, read_reference
from replay.artefacts import Rng
from replay.inputs import open_source, read_all

BEFORE_EPISODE_S, INTO_EPISODE_S = 90.0, 12.0
STEADY_S, FAULT_FROM_S = 240.0, 60.0
STANDSTILL_S = 60.0
BEFORE_SLOW_VT_S, SLOW_VT_S = 300.0, 900.0
MIN_VENTRICULAR_BEATS = 30  # in the record, for a median of them
SINUS_SHARE = 0.98  # of the beats
STEADY_BPM = (50, 110)
SETTLED_S = 2.0  # beats are counted from here, and up to this long before the end
RATES_JUDGED, RATE_TOLERANCE = 15, 0.02  # the last so many, by their median
RED = ("ASYSTOLE", "VF", "VT", "EXTREME_BRADY", "EXTREME_TACHY")
LESSER = ("AF", "ST_HIGH", "ST_LOW", "PAUSE", "NSVT")
EPISODES, MADE, STEADY, FAST, STRIPS = "lethal", "made", "steady", "fast", "strips"  # the groups of trials


@dataclass(frozen=True)
class Trial:
    """One stretch of one record under one fault. Times count from the stretch's start."""

    group: str
    fault: str
    path: str
    span: Span  # of the record
    faults: tuple[Fault, ...] = ()
    leads: int = 2
    wanted: tuple[str, ...] = ()  # alarms
    onset_s: float = 0.0
    bpm: float | None = None  # of a made fast heart

    @property
    def record(self) -> str:
        return record_name(Path(self.path))


@dataclass(frozen=True)
class Result:
    trial: Trial
    seen: bool  # the models were trained on this patient
    alarms: list[Raised]
    beats_found: int = 0
    beats: int = 0
    rate_right: bool = False

    @property
    def held_out(self) -> bool:
        return fold_of(self.trial.record) == HELD_OUT_FOLD

    @property
    def delay_s(self) -> float | None:
        """To the first wanted alarm that is active in time."""
        due = self._due
        times = [
            alarm.at for alarm in self.alarms if alarm.name in self.trial.wanted and alarm.active_in(due)
        ]
        return max(0.0, min(times) - due.start) if times else None

    @property
    def held(self) -> bool:
        """One wanted alarm lasted from the deadline to the end."""
        end_s = self.trial.span.end - self.trial.span.start - SETTLED_S
        return any(
            a.name in self.trial.wanted and a.at <= self._due.end and a.until >= end_s for a in self.alarms
        )

    @property
    def silent(self) -> bool:
        silence = longest_silence(
            self.alarms, Span(self.trial.onset_s, self.trial.span.end - self.trial.span.start)
        )
        return silence.end - silence.start >= DEADLINE_S

    def count(self, names: Sequence[str]) -> int:
        return sum(alarm.name in names for alarm in self.alarms)

    @property
    def _due(self) -> Span:
        return Span(self.trial.onset_s, self.trial.onset_s + DEADLINE_S)


def run_stress(
    data: Path, models: Path | None, folds: Sequence[int], *, jobs: int | None, cluster: str | None
) -> list[Result]:
    if not (data / "nstdb" / "em.hea").is_file():
        raise BedsideError(f"the stress trials need nstdb's noise in {data}: run `bedside download nstdb`")
    paths = [
        data / database / name
        for database in ("cudb", "vfdb", "mitdb", "svdb", HAND_HELD)
        if (data / database).is_dir()
        for name in list_records(data, database)
        if not folds or fold_of(f"{database}/{name}") in folds
    ]
    load_folds(models)  # a bad folder is one error, not one a record
    run = partial(stress_record, motion=data / "nstdb" / "em", models=models)
    return [
        r
        for results in map_records(run, paths, jobs=jobs, cluster=cluster, progress="Stress")
        for r in results
    ]


def stress_record(path: Path, motion: Path, models: Path | None) -> list[Result]:
    return [run_trial(trial, models) for trial in trials_of(path, motion)]


def trials_of(path: Path, motion: Path) -> Iterator[Trial]:
    """`motion` is a recording of electrode motion."""
    database = record_name(path).partition("/")[0]
    rng = np.random.default_rng(zlib.crc32(record_name(path).encode()))
    if database == HAND_HELD:
        if whole_rhythm(path) in ("normal", "noise"):
            yield Trial(STRIPS, "Normal or noisy hand-held strips", str(path), Span(0, np.inf))
    elif has_reference(path) and database in ("cudb", "vfdb"):
        for episode in read_reference(path).episodes:
            yield from _episode_trials(str(path), episode, motion, rng)
    elif has_reference(path) and path.name not in PACED:
        reference = read_reference(path)
        yield from _slow_vt_trials(str(path), reference)
        if _opens_in_sinus_rhythm(reference):
            yield from _arrest_trials(str(path), motion, rng)
            yield from _fast_heart_trials(str(path))
            yield from _steady_trials(str(path), motion, rng)


@lru_cache(maxsize=1)
def read_record(path: str) -> tuple[Floats, float]:
    with closing(open_source(path)) as source:
        return read_all(source), source.info.fs


def spoiled_signal(trial: Trial) -> tuple[Floats, float]:
    """What the monitor is given, and its rate."""
    samples, fs = read_record(trial.path)
    whole = samples[:, : trial.leads]
    seed = zlib.crc32(f"{trial.record} {trial.fault} {trial.span.start}".encode())
    if any(isinstance(fault, faults.SlowVt) for fault in trial.faults):  # its median needs the whole record
        return add_faults(whole, fs, trial.faults, seed=seed)[: round(trial.span.end * fs)], fs
    stretch = whole[round(trial.span.start * fs) : round(min(trial.span.end * fs, len(whole)))]
    return add_faults(stretch, fs, trial.faults, seed=seed), fs


def run_trial(trial: Trial, models: Path | None) -> Result:
    signal, fs = spoiled_signal(trial)
    fold = models_for(patient_of(trial.record), models)
    engine = Engine(fs, ["first", "second"][: signal.shape[1]], models=fold.models)
    events = engine.push(signal) + engine.finish()
    result = Result(trial, patient_of(trial.record) in fold.patients, raised_alarms(events, engine.now_s))
    if trial.bpm:
        rates = [event.hr or 0 for event in events if isinstance(event, Vitals)][-RATES_JUDGED:]
        return replace(result, rate_right=abs(statistics.median(rates) / trial.bpm - 1) <= RATE_TOLERANCE)
    if trial.group != STEADY:
        return result
    truth = read_reference(trial.path).times
    truth = truth[(truth > SETTLED_S) & (truth < trial.span.end - SETTLED_S)]
    found = np.array([event.t for event in events if isinstance(event, Beat)])
    near = np.searchsorted(found, truth + MATCH_S) > np.searchsorted(found, truth - MATCH_S)
    return replace(result, beats_found=int(near.sum()), beats=len(truth))


@dataclass(frozen=True, kw_only=True)
class _Altered(Fault):
    change: Callable[[Floats], Floats]

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        return self.change(signal_mv)


def _episode_trials(path: str, episode: Span, motion: Path, rng: Rng) -> Iterator[Trial]:
    span = Span(max(0.0, episode.start - BEFORE_EPISODE_S), episode.start + INTO_EPISODE_S)
    trial = partial(
        Trial, EPISODES, path=path, span=span, wanted=LETHAL_ALARMS, onset_s=episode.start - span.start
    )
    bad_lead = faults.NoisyLead(recording=motion)
    spikes = faults.Pacemaker(
        size_mv=rng.uniform(1, 3), bpm=rng.uniform(60, 90), lowpass_hz=rng.uniform(40, 100)
    )
    yield trial("None")
    yield trial("None, on the first lead alone", leads=1)
    yield trial("Bad second lead", faults=(bad_lead,))
    yield trial("Bad first lead", faults=(bad_lead, _Altered(change=np.fliplr)))
    yield trial("A pacemaker keeps firing", faults=(spikes,))
    yield trial("Motion", faults=(faults.Motion(gain=0.5, recording=motion),))
    yield trial("Poor contact", faults=(faults.Hum(hz=rng.choice([50, 60])),))
    yield trial("One lead through a 7-25 Hz band", faults=(faults.Band(),), leads=1)
    yield trial("Railway hum", faults=(faults.Tone(),))
    yield trial("One lead at a third of its size", faults=(faults.Gain(times=1 / 3),), leads=1)
    yield trial("A 1-20 Hz band", faults=(faults.Band(low_hz=1, high_hz=20),))
    yield trial("Four times the size", faults=(faults.Gain(),))
    yield trial("8 bits at 100 Hz", faults=(faults.SampleRate(), faults.Bits()))
    yield trial("A shock at the onset", faults=(faults.Overload(start_s=episode.start - span.start),))
    yield trial(
        "Chest compressions", faults=(faults.Compressions(start_s=episode.start - span.start, size_mv=1),)
    )
    opening = Span(episode.start + 1, episode.start + 1 + DEADLINE_S)
    if episode.end > opening.end:
        yield Trial(EPISODES, "The stream opens in it", path, opening, wanted=LETHAL_ALARMS)


def _slow_vt_trials(path: str, reference: Reference) -> Iterator[Trial]:
    beats_s = reference.times[reference.aami == "V"]
    if len(beats_s) >= MIN_VENTRICULAR_BEATS and reference.duration_s >= BEFORE_SLOW_VT_S + SLOW_VT_S:
        fault = faults.SlowVt(start_s=BEFORE_SLOW_VT_S, beats_s=beats_s)
        span = Span(0, BEFORE_SLOW_VT_S + SLOW_VT_S)
        yield Trial(
            MADE, "Slow VT that lasts", path, span, (fault,), wanted=("VT",), onset_s=BEFORE_SLOW_VT_S
        )


def _opens_in_sinus_rhythm(reference: Reference) -> bool:
    opening, span = reference.times < STEADY_S, Span(0, STEADY_S)
    others = [rhythm for rhythm in reference.rhythms if rhythm.label != "N" and rhythm.overlap_s(span) > 0]
    steady = STEADY_BPM[0] <= opening.sum() * 60 / STEADY_S <= STEADY_BPM[1]
    return bool(steady and not others and np.mean(reference.aami[opening] == "N") >= SINUS_SHARE)


def _arrest_trials(path: str, motion: Path, rng: Rng) -> Iterator[Trial]:
    span, still = Span(0, FAULT_FROM_S + STANDSTILL_S), faults.StillHeart(start_s=FAULT_FROM_S)
    trial = partial(Trial, MADE, path=path, span=span, wanted=("ASYSTOLE",), onset_s=FAULT_FROM_S)
    for gain in (1, 2):
        standstill = faults.Standstill(start_s=FAULT_FROM_S, gain=gain)
        yield trial(f"Ventricular standstill, P waves at gain {gain}", faults=(standstill,))
    going_on = {
        "a pacemaker with tails": faults.Pacemaker(size_mv=3, lowpass_hz=rng.uniform(30, 60), tail_mv=0.8),
        "motion": faults.Motion(gain=0.4, recording=motion),
        "a ventilator": faults.Wander(size_mv=1),
        "muscle noise": faults.Muscle(size_mv=0.5),
        "hum": faults.Hum(size_mv=0.5),
    }
    for name, fault in going_on.items():
        yield trial(f"A still heart, and {name}", faults=(still, replace(fault, start_s=FAULT_FROM_S)))
    pressing = faults.Compressions(
        start_s=FAULT_FROM_S + 15, size_mv=rng.uniform(1, 2.5), bpm=rng.uniform(100, 120)
    )
    yield trial("A still heart, and chest compressions", faults=(still, pressing))


def _fast_heart_trials(path: str) -> Iterator[Trial]:
    for shorter, bpm in ((1.8, 220), (2.0, 260), (2.2, 300)):
        fault = faults.FastHeart(start_s=FAULT_FROM_S / 2, shorter=shorter, bpm=bpm)
        yield Trial(FAST, f"{bpm}/min", path, Span(0, FAULT_FROM_S), (fault,), bpm=bpm)


def _steady_trials(path: str, motion: Path, rng: Rng) -> Iterator[Trial]:
    trial = partial(Trial, STEADY, path=path, span=Span(0, STEADY_S))
    halved, hum = (
        _Altered(change=partial(np.multiply, 0.5)),
        faults.Hum(start_s=FAULT_FROM_S, hz=rng.choice([50, 60])),
    )
    yield trial("None")
    yield trial("Poor contact", faults=(halved, hum), leads=1)
    yield trial("A clipping lead", faults=(faults.ClippingLead(start_s=FAULT_FROM_S, recording=motion),))
    yield trial("Small QRS", faults=(faults.SmallQrs(),))
    yield trial("Motion", faults=(faults.Motion(start_s=FAULT_FROM_S, recording=motion),))
