"""Adds faults to training signals, from the space that the hunt searches, less the kinds kept out."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import signal

from dsp.base import FS, Floats
from monitor import testing
from monitor.lab.fault_space import ARTEFACTS, EQUIPMENT, at_some_time, draw_fault
from monitor.testing import Fault
from monitor.testing.equipment import Equipment
from monitor.testing.faults import LeadFault
from replay.artefacts import Rng, between

MISLEADING_BAND = signal.butter(2, (2.5, 25), "bandpass", fs=FS, output="sos")  # where QRS and VF both lie
ARTEFACT_CHANCES = (0.7, 0.25)  # of a first and a second
LOUDEST_CHANCE, LOUDEST_MV = 0.02, (3, 30)  # hiss beyond any muscle's, as from an open input
EQUIPMENT_CHANCES = (0.45, 0.12)
RECORDED_SHARE = 0.75  # of motion, which is otherwise simulated
WITH_THE_EVENT = 0.4  # the share of artefacts that begin as the rhythm changes
HARMLESS = (testing.Pacemaker, testing.Hum)  # the front end or the network sees past these


class Augmented(NamedTuple):
    """Each array has the shape (samples, leads)."""

    signal: Floats
    heart: Floats  # in the misleading band, as the equipment passes it
    noise: Floats  # likewise
    lost: Floats  # 1 where the lead holds no ECG at all
    dead: Floats  # 1 where it holds nothing else either
    faults: list[Fault]


@dataclass(frozen=True, kw_only=True, eq=False)
class RecordedMotion(Fault):
    """Real noise, played at another speed and either way round. `noise` has a column for each kind."""

    noise: Floats
    gain: float

    def spoil(self, signal_mv: Floats, fs: float, rng: Rng) -> Floats:
        n, leads = signal_mv.shape
        steps = np.arange(n) * between(rng, 0.7, 1.5) + rng.integers(len(self.noise))
        rows = steps.astype(int)[:: rng.choice([1, -1])] % len(self.noise)
        pair = 2 * rng.integers(self.noise.shape[1] // 2) + rng.permutation(2)[:leads]
        played = self.noise[rows[:, None], pair]
        gains = self.gain * rng.choice([-1, 1], leads) * np.exp(rng.normal(0, 0.3, leads))
        return np.asarray(signal_mv + gains * (played - played.mean(axis=0)))


def misleading(samples: Floats) -> Floats:
    return np.asarray(signal.sosfilt(MISLEADING_BAND, samples - samples[0], axis=0))


def interference(n: int, recorded: Floats | None, rng: Rng) -> Floats:
    """One lead of some artefact, of unit power in the misleading band."""
    kinds = tuple(
        kind for kind in ARTEFACTS if not issubclass(kind.fault, (*HARMLESS, LeadFault, testing.Overload))
    )
    noise = augment(np.zeros((n, 1)), [draw_fault(kinds, rng)], recorded, rng).signal[:, 0]
    return np.asarray((noise - noise.mean()) / misleading(noise).std())


def draw_faults(duration_s: float, event_s: float | None, severity: float, rng: Rng) -> list[Fault]:
    """`severity` scales the chance of each. At `event_s` the rhythm changes, and artefacts often begin."""
    faults = []
    for chance in ARTEFACT_CHANCES:
        if rng.random() < chance * severity:
            fault = at_some_time(draw_fault(ARTEFACTS, rng), duration_s, rng)
            if event_s is not None and rng.random() < WITH_THE_EVENT:
                fault = replace(fault, start_s=max(0.0, event_s + rng.normal(0, 0.3)), stop_s=None)
            faults.append(fault)
    if rng.random() < LOUDEST_CHANCE * severity:
        faults.append(at_some_time(testing.Muscle(size_mv=between(rng, *LOUDEST_MV)), duration_s, rng))
    return faults + [
        draw_fault(EQUIPMENT, rng) for chance in EQUIPMENT_CHANCES if rng.random() < chance * severity
    ]


def augment(ecg: Floats, faults: list[Fault], recorded: Floats | None, rng: Rng) -> Augmented:
    """Takes the artefacts, and then the equipment. `recorded` is real noise, with two columns a kind."""
    heart, noise = np.nan_to_num(ecg), np.zeros(ecg.shape)
    lost, dead = np.isnan(ecg) * 1.0, np.isnan(ecg) * 1.0
    out = ecg + rng.normal(0, between(rng, 0.0003, 0.015), ecg.shape)
    for fault in faults:
        span = slice(round(fault.start_s * FS), None if fault.stop_s is None else round(fault.stop_s * FS))
        if isinstance(fault, LeadFault):
            place = span, fault.lead % ecg.shape[1]
            out[place] = noise[place] = _instead_of_lead(fault, len(ecg), recorded, rng)[span]
            heart[place], lost[place], dead[place] = 0.0, 1.0, isinstance(fault, testing.DeadLead)
            continue
        if isinstance(fault, testing.Motion) and recorded is not None and rng.random() < RECORDED_SHARE:
            fault = RecordedMotion(noise=recorded, gain=fault.gain)
        before, out = out, out.copy()
        out[span] = fault.spoil(before, FS, rng)[span]
        if isinstance(fault, testing.Band | testing.Gain):
            heart, noise = np.hsplit(fault.convert(np.hstack([heart, noise]), FS, rng), 2)
        elif isinstance(fault, testing.Overload):
            railed = slice(span.start, span.start + round(fault.rail_s * FS))
            lost[railed] = dead[railed] = 1.0
        elif isinstance(fault, testing.LostPackets):
            lost = np.maximum(lost, np.isnan(out) | (out == 0) | (np.diff(out, axis=0, prepend=np.inf) == 0))
        elif not isinstance(fault, (*HARMLESS, Equipment)):
            noise += np.nan_to_num(out - before)
    heart, noise = np.hsplit(misleading(np.hstack([heart, noise])), 2)
    return Augmented(out, heart, noise, lost, dead, faults)


def _instead_of_lead(fault: LeadFault, n: int, recorded: Floats | None, rng: Rng) -> Floats:
    if not isinstance(fault, testing.NoisyLead) or recorded is None or rng.random() > RECORDED_SHARE:
        return fault.instead(n, FS, rng)
    noise = RecordedMotion(noise=recorded, gain=fault.gain).spoil(np.zeros((n, 1)), FS, rng)[:, 0]
    return noise.clip(-fault.rail_mv, fault.rail_mv) if isinstance(fault, testing.ClippingLead) else noise
