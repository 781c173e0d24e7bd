"""Streams labelled records through the engine's features, as recorded and in altered copies.

A copy takes other leads, another gain and polarity, a stretched clock and faults that come and go, so that
the models meet more kinds of patient than the databases hold. Some copies are spliced into new rhythms.
"""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.base import FRAME, FS, Floats
from dsp.front_end import FrontEnd
from dsp.resample import Resampler
from models.atrium.network import AtrialNetwork
from models.beats.beat_features import FEATURE_NAMES, BeatDescriber
from models.beats.usual_shape import ShapeClassifier
from models.catalog import load_default
from models.interface import WINDOW
from models.stream import MAX_BLOCK, Stream
from models.waveform.network import WaveformNetwork, decimate
from models.waveform.window_features import FEATURE_NAMES as WINDOW_FEATURES
from models.waveform.window_features import POINTS, describe_windows
from monitor.lab.databases import record_name
from monitor.lab.diagnoses import whole_rhythm
from monitor.lab.made_rhythms import BLOCKS, SLOW_WITHOUT_BLOCK, draw_leads, pieces_of, plan_rhythms, render
from monitor.lab.ptb_xl import statement_of
from monitor.lab.strips import Strip
from monitor.lab.train.augment import augment, draw_faults
from monitor.lab.train.diagnosed_beats import label_diagnosed
from monitor.lab.train.labels import label_beats, label_rhythms, label_windows
from monitor.lab.train.splice import splice
from monitor.settings import Settings
from replay.annotations import LETHAL, Reference, has_reference, read_reference
from replay.artefacts import Rng, between
from replay.inputs import open_source, read_all

LEAD_CHOICES = ([0], [0, -1], [-1, 0], [-1], [0, -1])  # one copy each
SPLICED_COPIES = 3
COPY_S = 400
FAULT_SPELL_S = 30  # faults are drawn afresh this often
FAULT_SEVERITY = 0.6
ALARM_AFTER_S = 2.0  # from the onset of a lethal rhythm, after which the engine would learn nothing
QRS_REACH = np.arange(-round(0.09 * FS), round(0.12 * FS))  # from the R peak
MADE_TAKES = 450
SICK_SINUS_SHARE = 0.2  # of them: beside a sinus pause, only the P wave tells it apart
MADE_SPELLS, MADE_SPELL_S = 4, (6, 90)
MADE_RHYTHMS = (*BLOCKS, *SLOW_WITHOUT_BLOCK, *["sinus rhythm"] * 5, *["atrial beats"] * 3, "flutter")

Labels = NDArray[np.str_]  # "" where the truth is unknown


class Readers(NamedTuple):
    """The models whose verdicts are among a beat's features."""

    waveform: WaveformNetwork
    atrium: AtrialNetwork
    shapes: ShapeClassifier


def load_readers(folder: Path) -> Readers:
    return Readers(*(load_default(role, folder)[0] for role in Readers._fields))


@dataclass(frozen=True)
class Take:
    """One pass over one record."""

    record: str
    spliced: bool
    times: Floats  # of the beats, in seconds of the stream
    beats: NDArray[np.float32]  # (beats, features)
    beat_labels: Labels
    rhythms: Labels  # at each beat: AF, flutter or other
    windows: NDArray[np.float32]  # (windows of each lead, features); only of a record with a lethal rhythm
    window_labels: Labels


class _Leads(NamedTuple):
    signal: Floats
    names: Sequence[str]


def read_takes(path: Path, readers: Readers, noise: Floats | None, seed: int) -> list[Take]:
    """Of a record whose beats are annotated, or one that has a diagnosis."""
    record, annotated = record_name(path), has_reference(path)
    rng = np.random.default_rng([seed, zlib.crc32(record.encode())])
    with closing(open_source(str(path), every_lead=not annotated)) as source:
        leads, fs = _Leads(read_all(source), source.info.leads), source.info.fs
    if not annotated:
        return list(_diagnosed_takes(path, leads, fs, readers, noise, rng))
    reference, samples = read_reference(path), leads.signal
    length = min(len(samples), round(COPY_S * fs))
    takes = [_take(record, readers, reference, _played(leads, fs), _clock(fs, 0.0, fs))]
    for copy, chosen in enumerate(LEAD_CHOICES):
        first, played_fs = int(rng.integers(len(samples) - length + 1)), round(fs * between(rng, 0.86, 1.22))
        ecg = _played(
            _altered(leads._replace(signal=samples[first : first + length]), chosen, rng), played_fs
        )
        ecg = _with_faults(ecg, noise, rng) if copy % 2 == 0 else ecg
        takes.append(_take(record, readers, reference, ecg, _clock(fs, first / fs, played_fs)))
    for chosen in LEAD_CHOICES[:SPLICED_COPIES]:
        if made := splice(samples, reference, rng):
            ecg = _played(_altered(leads._replace(signal=made[0]), chosen, rng), fs)
            take = _take(record, readers, made[1], ecg, _clock(fs, 0.0, fs), spliced=True)
            takes.append(take)
    return takes


def made_takes(strips: Sequence[Strip], readers: Readers, seed: int) -> list[Take]:
    """Heart block, pauses and atrial beats that come and go, each take from a patient drawn at random."""
    rng, takes = np.random.default_rng(seed), list[Take]()
    for index in rng.permutation(len(strips)):
        strip = strips[index]
        leads = draw_leads(strip, rng)
        if len(takes) < MADE_TAKES and (pieces := pieces_of(strip, leads)):
            spells = [
                (str(name), between(rng, *MADE_SPELL_S)) for name in rng.choice(MADE_RHYTHMS, MADE_SPELLS)
            ]
            if rng.random() < SICK_SINUS_SHARE:
                spells = [("sick sinus", sum(duration_s for _, duration_s in spells))]
            plan = plan_rhythms(spells, pieces, rng)
            ecg = _Leads(render(plan, pieces, rng), [strip.leads[lead] for lead in leads])
            takes.append(_take(strip.record, readers, plan.reference, ecg, _clock(FS, 0.0, FS), spliced=True))
    return takes


def _diagnosed_takes(
    path: Path, leads: _Leads, fs: float, readers: Readers, noise: Floats | None, rng: Rng
) -> Iterator[Take]:
    """On the leads that the monitor would choose, and for a rare patient on others too, with faults."""
    statement, rhythm = statement_of(path), whole_rhythm(path)
    is_rare = rhythm == "flutter" or bool(
        statement and (not statement.is_plain or "SARRH" in statement.codes)
    )
    others = rng.permutation(len(leads.names))[: rng.integers(1, 3)]
    for copy, chosen in enumerate([np.arange(len(leads.names))[:2], others][: 1 + is_rare]):
        ecg = _played(_Leads(leads.signal[:, chosen], [leads.names[lead] for lead in chosen]), fs)
        take = _describe(record_name(path), readers, _with_faults(ecg, noise, rng) if copy else ecg)[0]
        named = rhythm if rhythm in ("AF", "flutter") else "other" * bool(rhythm)
        take = replace(take, rhythms=np.full(len(take.times), named))
        if statement and len(take.times):
            places = np.round(take.times * FS).astype(int)[:, None] - FrontEnd.delay + QRS_REACH
            complexes = ecg.signal[places.clip(0, len(ecg.signal) - 1)]
            complexes = np.nan_to_num(complexes - complexes.mean(axis=1, keepdims=True)).reshape(
                len(places), -1
            )
            take = replace(take, beat_labels=label_diagnosed(statement, take.times, complexes))
        yield take


def _played(leads: _Leads, fs: float) -> _Leads:
    return leads._replace(signal=Resampler(fs).push(leads.signal))


def _clock(fs: float, start_s: float, played_fs: float) -> np.poly1d:
    """From a sample of the stream to seconds of the record."""
    seconds = played_fs / fs / FS
    return np.poly1d([seconds, start_s - seconds * (Resampler(played_fs).delay + FrontEnd.delay)])


def _altered(leads: _Leads, chosen: list[int], rng: Rng) -> _Leads:
    """A lead that is turned over loses its name."""
    chosen = chosen[: len(leads.names)]
    gains = [rng.choice([-1, 1]) * between(rng, 0.6, 1.65) for _ in chosen]
    names = [leads.names[lead] if gain > 0 else "" for lead, gain in zip(chosen, gains, strict=True)]
    return _Leads(leads.signal[:, chosen] * gains, names)


def _with_faults(leads: _Leads, noise: Floats | None, rng: Rng) -> _Leads:
    """Never on every lead at once is the ECG lost, since its beats would still be labelled."""
    spells = np.array_split(leads.signal, max(1, len(leads.signal) // (FAULT_SPELL_S * FS)))
    augmented = [
        augment(spell, draw_faults(len(spell) / FS, None, FAULT_SEVERITY, rng), noise, rng)
        for spell in spells
    ]
    kept = [s if f.lost.min(axis=1).any() else f.signal for s, f in zip(spells, augmented, strict=True)]
    return leads._replace(signal=np.concatenate(kept))


def _describe(
    record: str, readers: Readers, leads: _Leads, alarming: Sequence[range] = ()
) -> tuple[Take, Floats]:
    """A take without labels. If there are samples that are `alarming`, the clean trace too, decimated."""
    ecg = np.ascontiguousarray(leads.signal[: len(leads.signal) // FRAME * FRAME])
    stream = Stream(ecg.shape[1], readers.waveform, None, Settings().notch_q)
    describer = BeatDescriber(stream.trace, leads.names, readers.atrium, readers.shapes)
    r_peaks, beats, clean = [], [], [np.empty((ecg.shape[1], 0))]
    for start in range(0, len(ecg), MAX_BLOCK):
        for candidate in stream.push(ecg[start : start + MAX_BLOCK]).candidates:
            r_peak = candidate.detection.r_peak
            if described := describer.describe(
                candidate.detection, not any(r_peak in span for span in alarming)
            ):
                r_peaks.append(r_peak)
                beats.append(described.features)
        describer.atrium.catch_up()
        clean += [decimate(stream.trace.read(start, stream.trace.end))] if alarming else []
    features, unknown = np.array(beats, np.float32).reshape(-1, len(FEATURE_NAMES)), np.full(len(beats), "")
    no_windows = np.empty((0, len(WINDOW_FEATURES)), np.float32)
    take = Take(record, False, np.array(r_peaks) / FS, features, unknown, unknown, no_windows, unknown[:0])
    return take, np.concatenate(clean, axis=1)


def _take(
    record: str, readers: Readers, truth: Reference, leads: _Leads, clock: np.poly1d, spliced: bool = False
) -> Take:
    def sample_at(t: float) -> int:
        return round((t - clock[0]) / clock[1])

    alarming = [
        range(sample_at(span.start + ALARM_AFTER_S), sample_at(span.end)) for span in truth.spans(*LETHAL)
    ]
    take, clean = _describe(record, readers, leads, alarming)
    database, times = record.partition("/")[0], clock(take.times * FS)
    labels = label_beats(truth, times, database)
    take = replace(take, spliced=spliced, beat_labels=labels, rhythms=label_rhythms(truth, times, database))
    if spliced or not alarming:
        return take
    ends = np.arange(WINDOW, len(leads.signal) // FRAME * FRAME, WINDOW)
    windows = describe_windows(clean[:, : len(ends) * POINTS].reshape(-1, POINTS)).astype(np.float32)
    window_labels = np.tile(label_windows(truth, clock(ends - WINDOW), clock(ends), database), len(clean))
    return replace(take, windows=windows, window_labels=window_labels)
