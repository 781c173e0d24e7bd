"""Seeded ECG with known beats and onsets. For tests and demonstration: it yields no accuracy figure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dsp.base import FS, BedsideError, Floats
from replay.files.channels import checked_rate

LEADS = ("II", "V5")
PREMATURITY = 0.62  # a PVC comes at this share of the sinus interval, and a full pause follows
SPIKE_LEAD_S = 0.08  # from a pacer spike to the peak of its beat
SPIKE_MV, SPIKE_HZ = (2.0, 1.5), 100
SENSOR_NOISE_MV = 0.004
DISSOCIATED_P_BPM = 83  # in complete block
FLUTTER_BPM = 300
FLUTTER_MV = (0.11, 0.04)
WITHOUT_OWN_P = ("AFIB", "AFL", "BIII")  # no P wave leads the beats of these rhythms
# A wave is a bell: seconds from the R peak, its width (sigma) in seconds, and mV in each lead.
_Wave = tuple[float, float, tuple[float, float]]
_P = ((-0.17, 0.022, (0.13, 0.08)),)
_QRS = ((-0.026, 0.008, (-0.1, -0.08)), (0.0, 0.0105, (1.2, 0.95)), (0.027, 0.009, (-0.25, -0.2)))
_VENTRICULAR = ((0.0, 0.028, (-1.6, 1.3)), (0.065, 0.025, (0.25, -0.35)))


@dataclass(frozen=True)
class Segment:
    """`rhythm` is a WFDB rhythm label (N, B, T, VT, VF, ASYS, AFIB...), NOISE, LEAD_OFF or NO_CAPTURE.

    In flutter (AFL) and complete block (BIII), `bpm` is the ventricles' rate. In second-degree block (BII)
    it is that of the P waves, and `pattern` says what becomes of each.
    """

    rhythm: str
    duration_s: float
    bpm: float = 72.0
    pattern: str = "N"  # repeated; N is a conducted beat, V ventricular, / paced, and x a blocked P wave
    st_mv: float = 0.0
    pr_step_s: float = 0.0  # by which PR grows with each beat since a blocked P wave, as in Wenckebach


@dataclass(frozen=True)
class Simulation:
    signal: Floats  # mV, (n, leads)
    fs: float
    leads: tuple[str, ...]
    beats: list[tuple[float, str]]
    onsets: list[tuple[float, str]]


_SINUS = Segment("N", 30)
_VT = Segment("VT", 20, 180, "V")
_SCRIPTS: dict[str, tuple[str, Sequence[Segment]]] = {
    "sinus": ("sinus rhythm at 72/min", [Segment("N", 120)]),
    "pvcs": ("frequent single PVCs", [_SINUS, Segment("N", 90, pattern="NNNNV")]),
    "couplets": ("pairs of PVCs", [_SINUS, Segment("N", 60, pattern="N" * 14 + "VV")]),
    "bigeminy": ("every second beat a PVC", [_SINUS, Segment("B", 40, pattern="NV"), _SINUS]),
    "trigeminy": ("every third beat a PVC", [_SINUS, Segment("T", 40, pattern="NNV"), _SINUS]),
    "vt": ("ventricular tachycardia at 180/min", [_SINUS, _VT, _SINUS]),
    "vf": ("ventricular fibrillation", [_SINUS, Segment("VF", 30)]),
    "asystole": ("a flat line", [_SINUS, Segment("ASYS", 30)]),
    "noise": ("movement that buries the ECG", [_SINUS, Segment("NOISE", 20), _SINUS]),
    "lead-off": ("the electrodes come off", [_SINUS, Segment("LEAD_OFF", 15), _SINUS]),
    "arrest": (
        "PVCs, then VT, VF and asystole",
        [_SINUS, Segment("N", 15, pattern="NNNV"), _VT, Segment("VF", 20), Segment("ASYS", 20)],
    ),
    "brady": ("sinus bradycardia at 44/min", [_SINUS, Segment("SBR", 60, 44)]),
    "tachy": ("sinus tachycardia at 130/min", [_SINUS, Segment("N", 60, 130)]),
    "af": ("atrial fibrillation", [_SINUS, Segment("AFIB", 150, 90)]),
    "flutter": ("atrial flutter, conducted 4:1", [_SINUS, Segment("AFL", 90, 75)]),
    "wenckebach": (
        "second-degree AV block, in which PR grows until a beat is dropped",
        [_SINUS, Segment("BII", 60, 80, "NNNx", pr_step_s=0.06)],
    ),
    "mobitz-2": ("second-degree AV block with a steady PR", [_SINUS, Segment("BII", 60, 80, "NNNNx")]),
    "complete-block": ("complete AV block, with an escape at 50/min", [_SINUS, Segment("BIII", 60, 50)]),
    "paced": (
        "ventricular pacing, which then fails to capture for 3 s",
        [
            Segment("P", 40, pattern="/"),
            Segment("NO_CAPTURE", 2.5, pattern="/"),
            Segment("P", 20, pattern="/"),
        ],
    ),
    "st": ("ST elevation of 0.25 mV", [Segment("N", 120), Segment("N", 120, st_mv=0.25)]),
}
SCENARIOS = {name: description for name, (description, _) in _SCRIPTS.items()}


def simulate(scenario: str | Sequence[Segment], *, seed: int = 0, fs: float = FS) -> Simulation:
    """A named scenario, or your own segments one after another."""
    if isinstance(scenario, str):
        if scenario not in _SCRIPTS:
            raise BedsideError(f"there is no scenario {scenario!r}: choose from {', '.join(SCENARIOS)}")
        scenario = _SCRIPTS[scenario][1]
    if not scenario or not all(s.duration_s > 0 and s.bpm > 0 and s.pattern for s in scenario):
        raise BedsideError("a simulation needs segments, each with a duration, a rate and a pattern")
    fs, rng = checked_rate(fs, "the simulation"), np.random.default_rng(seed)
    t = np.arange(round(sum(segment.duration_s for segment in scenario) * fs)) / fs
    signal = rng.normal(0, SENSOR_NOISE_MV, (len(t), len(LEADS)))
    signal += 0.03 * np.sin(2 * np.pi * 0.25 * t)[:, None]  # breathing
    beats: list[tuple[float, str]] = []
    onsets, start_s, last_s = [], 0.0, -0.3
    for segment in scenario:
        onsets.append((start_s, segment.rhythm))
        end_s = start_s + segment.duration_s
        delay_s = 0.0  # of the QRS, beyond the usual PR
        for due_s, symbol in _beats(segment, start_s, end_s, last_s, rng):
            last_s = due_s
            if symbol not in "V/" and segment.rhythm not in (*WITHOUT_OWN_P, "NO_CAPTURE"):
                _draw_waves(signal, t, last_s, _P)
            if symbol == "x":
                delay_s = 0.0
                continue
            beat, delay_s = (last_s + delay_s, symbol), delay_s + segment.pr_step_s
            if beat[1] == "/":
                _draw_spike(signal, fs, last_s)
            if segment.rhythm != "NO_CAPTURE":
                _draw_beat(signal, t, beat, segment)
                beats.append(beat)
        if segment.rhythm == "BIII":
            for due_s in np.arange(start_s + 60 / DISSOCIATED_P_BPM / 2, end_s, 60 / DISSOCIATED_P_BPM):
                _draw_waves(signal, t, due_s, _P)
        span = slice(round(start_s * fs), round(end_s * fs))
        signal[span] += _background(segment.rhythm, t[span], rng)
        start_s = end_s
    return Simulation(signal, fs, LEADS, beats, onsets)


def _beats(
    segment: Segment, start_s: float, end_s: float, last_s: float, rng: np.random.Generator
) -> list[tuple[float, str]]:
    beats: list[tuple[float, str]] = []
    while segment.rhythm not in ("VF", "ASYS", "LEAD_OFF"):
        symbol = segment.pattern[len(beats) % len(segment.pattern)]
        share = 1 + 0.02 * np.sin(2 * np.pi * 0.25 * last_s) + rng.normal(0, 0.005)
        if segment.rhythm == "AFIB":
            share = rng.uniform(0.6, 1.4)
        elif segment.rhythm == "AFL":  # each beat is conducted from a flutter wave
            share = 1.0
        elif symbol == "V" and "N" in segment.pattern:
            share *= PREMATURITY
        elif symbol == "N" and beats and beats[-1][1] == "V":
            share *= 2 - PREMATURITY
        last_s = max(start_s, last_s + float(share) * 60 / segment.bpm)
        if last_s >= end_s - 0.1:  # a QRS stays inside its own segment
            break
        beats.append((last_s, symbol))
    return beats


def _draw_spike(signal: Floats, fs: float, r_s: float) -> None:
    from replay.artefacts import pacer_spikes  # it loads SciPy, which the first trace must not wait for

    signal += np.outer(pacer_spikes(len(signal), fs, np.array([r_s - SPIKE_LEAD_S]), SPIKE_HZ), SPIKE_MV)


def _draw_waves(signal: Floats, t: Floats, r_s: float, waves: Sequence[_Wave]) -> slice:
    """Returns the span of the beat."""
    span = slice(*np.searchsorted(t, [r_s - 0.3, r_s + 0.7]))
    for centre_s, sigma_s, heights_mv in waves:
        signal[span] += np.exp(-0.5 * ((t[span, None] - r_s - centre_s) / sigma_s) ** 2) * heights_mv
    return span


def _draw_beat(signal: Floats, t: Floats, beat: tuple[float, str], segment: Segment) -> None:
    r_s, symbol = beat
    qt = min(1.2, (60 / segment.bpm) ** 0.5)  # Bazett: repolarisation shortens with the rate
    if symbol in "V/":
        waves = [*_VENTRICULAR, (0.29 * qt, 0.065 * qt, (0.55, -0.45))]
    else:
        waves = [*_QRS, (0.28 * qt, 0.05 * qt, (0.3, 0.25))]
    span = _draw_waves(signal, t, r_s, waves)
    since_s = (t[span] - r_s)[:, None]
    plateau = np.tanh((since_s - 0.03) / 0.012) - np.tanh((since_s - 0.3 * qt) / 0.05)
    signal[span] += segment.st_mv * np.clip(plateau / 2, 0, None)


def _tones(t: Floats, low_hz: float, high_hz: float, count: int, rng: np.random.Generator) -> Floats:
    """Band-limited noise of unit power in each lead, the same at every sampling rate."""
    total = np.zeros((len(t), len(LEADS)))
    for _ in range(count):
        hz, phase = rng.uniform(low_hz, high_hz, len(LEADS)), rng.uniform(0, 2 * np.pi, len(LEADS))
        total += np.sin(2 * np.pi * hz * t[:, None] + phase)
    return total * (2 / count) ** 0.5


def _background(rhythm: str, t: Floats, rng: np.random.Generator) -> Floats | float:
    """What a rhythm adds besides its beats."""
    if rhythm == "VF":  # about 5 Hz, wandering in frequency and size
        phase = 2 * np.pi * 5 * t[:, None] + 1.5 * _tones(t, 0.2, 0.9, 6, rng)
        size_mv = 0.55 + 0.13 * _tones(t, 0.1, 0.8, 6, rng)
        return size_mv * (np.sin(phase) + 0.15 * np.sin(2 * phase)) + 0.07 * _tones(t, 2, 9, 12, rng)
    if rhythm == "AFIB":
        return 0.025 * _tones(t, 5, 8, 8, rng)
    if rhythm == "AFL":  # a sawtooth, which falls slowly and rises fast
        phase = 2 * np.pi * FLUTTER_BPM / 60 * t[:, None]
        return (np.sin(phase) + 0.35 * np.sin(2 * phase) + 0.1 * np.sin(3 * phase)) * FLUTTER_MV
    if rhythm == "NOISE":  # muscle and electrode motion
        return rng.normal(0, 0.8, (len(t), len(LEADS))) + 0.5 * _tones(t, 0.2, 2, 10, rng)
    return np.nan if rhythm == "LEAD_OFF" else 0.0
