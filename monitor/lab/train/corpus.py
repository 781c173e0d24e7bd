"""Streams labelled records through the engine's features, as recorded and in altered copies.

A copy takes other leads, another gain and polarity, a stretched clock and faults that come and go, so that
the models meet more kinds of patient than the databases hold. Some copies are spliced into new rhythms.
"""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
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
from monitor import testing
from monitor.lab.databases import HAND_HELD, record_name
from monitor.lab.diagnoses import whole_rhythm
from monitor.lab.made_rhythms import BLOCKS, SLOW_WITHOUT_BLOCK
from monitor.lab.ptb_xl import AV_BLOCK, statement_of
from monitor.lab.strips import Strip
from monitor.lab.train.augment import augment, draw_faults
from monitor.lab.train.diagnosed_beats import label_diagnosed
from monitor.lab.train.labels import label_beats, label_rhythms, label_windows
from monitor.lab.train.made_patients import Made, MadePatients
from monitor.lab.train.splice import splice
from monitor.review.parallel import map_records
from monitor.settings import Settings
from replay.annotations import LETHAL, Reference, has_reference, read_reference
from replay.artefacts import Rng, between
from replay.inputs import open_source, read_all

LEAD_CHOICES = ([0], [0, -1], [-1, 0], [-1], [0, -1])  # one copy each
SPLICED_COPIES = 3
# Few other faults fool the detector, so some copies are in motion throughout, by the height of their beats.
MOVING_COPIES, MOTION_GAIN = 3, (0.3, 1.0)
COPY_S, SPEEDS = 400, (0.86, 1.22)
COPIES: dict[str | None, int] = {  # of a short record, by its rarest finding or its database
    **dict.fromkeys(["AF", "PVC", "PACE", "SARRH", "SVARR", "1AVB", "WPW"], 2),
    **dict.fromkeys(["CLBBB", "CRBBB", HAND_HELD], 3),
    **dict.fromkeys(["flutter", "SVT", "PAC"], 6),
}
FAULT_SPELL_S = 30  # faults are drawn afresh this often
FAULT_SEVERITY = 0.6
ALARM_AFTER_S = 2.0  # from the onset of a lethal rhythm, after which the engine would learn nothing
QRS_REACH = np.arange(-round(0.09 * FS), round(0.12 * FS))  # from the R peak
MADE_TAKES = 1600
SICK_SINUS_SHARE = 0.1  # of them: beside a sinus pause, only the P wave tells it apart
FAULTY_SHARE = 0.35
LATE_CONTACT_SHARE, LATE_CONTACT_S = 0.25, 6  # these lose a few of their first seconds
MADE_SPELLS, MADE_SPELL_S = 3, (5, 55)
MADE_RHYTHMS = (
    *BLOCKS, "3:1 block", "complete block", *SLOW_WITHOUT_BLOCK, *["junctional rhythm"] * 2,
    "ventricular beats", *["sinus rhythm"] * 5, *["atrial beats"] * 3, *["flutter", "AF"] * 2,
)  # fmt: skip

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
    rhythms: Labels  # at each beat: AF, flutter, complete block or other
    dropped: Floats  # whether a P wave went unconducted before each beat; NaN where unknown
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
        first, played_fs = int(rng.integers(len(samples) - length + 1)), round(fs * between(rng, *SPEEDS))
        ecg = _played(
            _altered(leads._replace(signal=samples[first : first + length]), chosen, rng), played_fs
        )
        ecg = _with_faults(ecg, noise, rng) if copy % 2 == 0 else ecg
        takes.append(_take(record, readers, reference, ecg, _clock(fs, first / fs, played_fs)))
    for chosen in LEAD_CHOICES[: MOVING_COPIES * (noise is not None)]:
        first = int(rng.integers(len(samples) - length + 1))
        ecg = _played(_altered(leads._replace(signal=samples[first : first + length]), chosen, rng), fs)
        height_mv = np.nanmedian(np.ptp(ecg.signal[: len(ecg.signal) // FS * FS, 0].reshape(-1, FS), axis=1))
        motion = testing.Motion(gain=height_mv * between(rng, *MOTION_GAIN))
        ecg = ecg._replace(signal=augment(ecg.signal, [motion], noise, rng).signal)
        takes.append(_take(record, readers, reference, ecg, _clock(fs, first / fs, fs)))
    for chosen in LEAD_CHOICES[:SPLICED_COPIES]:
        if made := splice(samples, reference, rng):
            ecg = _played(_altered(leads._replace(signal=made[0]), chosen, rng), fs)
            take = _take(record, readers, made[1], ecg, _clock(fs, 0.0, fs), spliced=True)
            takes.append(take)
    return takes


def made_takes(
    strips: Sequence[Strip], folder: Path, noise: Floats | None, seed: int, jobs: int | None
) -> list[Take]:
    """Heart block, pauses and atrial rhythms that come and go, each take from a patient drawn at random."""
    rng, patients, signals = np.random.default_rng(seed), MadePatients(strips), []
    for number in range(MADE_TAKES if patients.sources else 0):
        spells = [(str(name), between(rng, *MADE_SPELL_S)) for name in rng.choice(MADE_RHYTHMS, MADE_SPELLS)]
        if rng.random() < SICK_SINUS_SHARE:
            spells = [("sick sinus", sum(duration_s for _, duration_s in spells))]
        signals.append((patients.make(spells, rng), [seed, number]))
    return map_records(
        partial(_made_take, folder=folder, noise=noise), signals, jobs=jobs, progress="Rhythms"
    )


def _made_take(seeded: tuple[Made, list[int]], folder: Path, noise: Floats | None) -> Take:
    made, rng = seeded[0], np.random.default_rng(seeded[1])
    ecg, clock = _Leads(made.signal, made.leads), _clock(FS, 0.0, FS)
    if rng.random() < LATE_CONTACT_SHARE:
        first, last = np.sort(rng.integers(LATE_CONTACT_S * FS, size=2))
        ecg = ecg._replace(signal=ecg.signal.copy())
        ecg.signal[first // 2 : last] = 0.0
    ecg = _with_faults(ecg, noise, rng) if rng.random() < FAULTY_SHARE else ecg
    take = _take(made.record, load_readers(folder), made.plan.reference, ecg, clock, spliced=True)
    dropped = np.diff(np.searchsorted(made.plan.dropped, clock(take.times * FS)), prepend=0) > 0
    labels = np.where(take.beat_labels == "V", "", take.beat_labels)  # their shape is a conducted one's
    return replace(
        take, beat_labels=labels, dropped=np.where(take.rhythms == "complete block", np.nan, dropped)
    )


def _diagnosed_takes(
    path: Path, leads: _Leads, fs: float, readers: Readers, noise: Floats | None, rng: Rng
) -> Iterator[Take]:
    """On the leads that the monitor would choose, and for a rarer patient on others too, at other speeds."""
    statement, rhythm = statement_of(path), whole_rhythm(path)
    codes, database = statement.codes if statement else frozenset[str](), record_name(path).partition("/")[0]
    copies = max(COPIES.get(finding, 1) for finding in (rhythm, database, *codes))
    for copy in range(copies):
        chosen = (
            rng.permutation(len(leads.names))[: rng.integers(1, 3)]
            if copy % 2
            else np.arange(len(leads.names))[:2]
        )
        ecg = _Leads(leads.signal[:, chosen], [leads.names[lead] for lead in chosen])
        if copy > 1:  # so that its odd beat falls elsewhere in the opening
            ecg = ecg._replace(signal=ecg.signal[rng.integers(len(ecg.signal) // 3) :])
        if copy and not statement:
            ecg = _altered(ecg, list(range(len(chosen))), rng)
        ecg = _played(ecg, round(fs * between(rng, *SPEEDS)) if copy else fs)
        played = _with_faults(ecg, noise, rng) if copy % 3 == 1 else ecg
        ended = played._replace(signal=np.pad(played.signal, [(0, FS), (0, 0)], constant_values=np.nan))
        take = _describe(record_name(path), readers, ended)[0]
        named = rhythm if rhythm in ("AF", "flutter") else "other" * bool(rhythm and not codes & AV_BLOCK)
        may_be_blocked = codes & AV_BLOCK if statement else rhythm == "other"
        count = len(take.times)
        take = replace(
            take, rhythms=np.full(count, named), dropped=np.full(count, np.nan if may_be_blocked else 0.0)
        )
        if statement and count:
            places = np.round(take.times * FS).astype(int)[:, None] - FrontEnd.delay + QRS_REACH
            complexes = ecg.signal[places.clip(0, len(ecg.signal) - 1)]
            complexes = np.nan_to_num(complexes - complexes.mean(axis=1, keepdims=True)).reshape(count, -1)
            labels = label_diagnosed(statement, take.times, complexes, len(ecg.signal) / FS)
            take = replace(take, beat_labels=labels)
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
    times, none_dropped = np.array(r_peaks) / FS, np.zeros(len(beats))
    take = Take(record, False, times, features, unknown, unknown, none_dropped, no_windows, unknown[:0])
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
