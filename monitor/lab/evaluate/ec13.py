"""Bench tests in the manner of ANSI/AAMI EC13, on one simulated lead. They give no accuracy figure."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from dsp.base import FS, Floats
from models.catalog import Models
from monitor.engine import Engine
from monitor.events import Beat, Event, Vitals
from monitor.lab.evaluate import ec13_signals as signals
from monitor.lab.evaluate.ec13_signals import Shape, beat_times, draw, qrs, sinus
from monitor.lab.evaluate.gross import Outcome
from monitor.lab.folds import load_folds
from monitor.review.parallel import map_records
from monitor.scoring.ec57 import MATCH_S
from monitor.scoring.matching import DEADLINE_S, raised_alarms
from replay.simulator import simulate

ONSET_S = 20.0  # of whatever is tested, after normal rhythm
END_S = 40.0
SETTLED_S = 2.3  # beats are counted from here, which is between two of them
UNFINISHED_S = 1.6  # and up to this long before the end, likewise
RESTING_BPM = 80
VT_DEADLINE_S = 5.0
STEP_DEADLINE_S = 6.0
RECOVERY_S = 2.0

Verdict = tuple[str, bool]  # what was measured, and whether it is enough


@dataclass(frozen=True)
class BenchTest:
    name: str
    requirement: str
    check: Callable[[Models], Verdict]

    def run(self, models_folder: Path | None = None) -> Outcome:
        measured, passed = self.check(load_folds(models_folder)[0].models)
        return Outcome(self.name, self.requirement, measured, bool(passed))


def run_bench_tests(models_folder: Path | None, *, jobs: int | None, cluster: str | None) -> list[Outcome]:
    run = partial(BenchTest.run, models_folder=models_folder)
    return map_records(run, bench_tests(), jobs=jobs, cluster=cluster, progress="Bench tests")


def _events(signal: Floats, models: Models) -> list[Event]:
    engine = Engine(FS, ["II"], models=models)
    return engine.push(signal) + engine.finish()


def _rate_is(hr: int | None, bpm: float) -> bool:
    return hr is not None and abs(hr - bpm) <= max(1, bpm / 100)


def _alarms(
    signal: Floats, wanted: str, within_s: float, models: Models, onset_s: float = ONSET_S
) -> Verdict:
    alarms = raised_alarms(_events(signal, models), len(signal) / FS)
    first = next((alarm for alarm in alarms if alarm.name == wanted), None)
    if first is None:
        others = ", ".join(f"{alarm.name} at {alarm.at - onset_s:.1f} s" for alarm in alarms)
        return f"no {wanted}; raised: {others or 'nothing'}", False
    return f"{first.name} after {first.at - onset_s:.1f} s", 0 <= first.at - onset_s <= within_s


def _vf_alarms(models: Models) -> Verdict:
    simulation = simulate("vf", fs=FS)
    onset_s = next(t for t, rhythm in simulation.onsets if rhythm == "VF")
    return _alarms(simulation.signal[:, 0], "VF", DEADLINE_S, models, onset_s)


def _reads_rate(bpm: float, models: Models) -> Verdict:
    events = _events(draw(beat_times((bpm, END_S)), qrs(), END_S), models)
    rates = {event.hr for event in events if isinstance(event, Vitals) and event.at >= ONSET_S}
    return " ".join(sorted(map(str, rates))) + " /min", bool(rates) and all(_rate_is(hr, bpm) for hr in rates)


def _settles(bpm: float, models: Models) -> Verdict:
    times = beat_times((RESTING_BPM, ONSET_S))
    step_s = times[-1]
    times = np.concatenate([times, np.arange(step_s + 60 / bpm, END_S, 60 / bpm)])
    vitals = [event for event in _events(draw(times, sinus, END_S), models) if isinstance(event, Vitals)]
    last_wrong_s = max((v.at for v in vitals if not _rate_is(v.hr, bpm)), default=0.0)
    settled_s = next((v.at - step_s for v in vitals if v.at > last_wrong_s), np.inf)
    return f"{settled_s:.1f} s", settled_s <= STEP_DEADLINE_S


def _same_beats(events: list[Event], times: Floats, from_s: float) -> Verdict:
    def scored(values: Floats) -> Floats:
        return values[(values >= from_s) & (values < END_S - UNFINISHED_S)]

    truth, found = scored(times), scored(np.array([event.t for event in events if isinstance(event, Beat)]))
    matched = int((np.abs(truth[:, None] - found) <= MATCH_S).any(axis=1).sum())
    return f"{matched} of {len(truth)} found, {len(found) - matched} extra", len(truth) == len(
        found
    ) == matched


def _finds_beats(shape: Shape, added: Floats | float, models: Models) -> Verdict:
    times = beat_times((RESTING_BPM, END_S))
    return _same_beats(_events(draw(times, shape, END_S) + added, models), times, SETTLED_S)


def _recovers(models: Models) -> Verdict:
    times, artefact_s = beat_times((RESTING_BPM, END_S)), 0.5
    artefact = draw(np.array([ONSET_S - artefact_s / 2]), lambda t: signals.hump(t, 10, 0, artefact_s), END_S)
    events = _events(draw(times, sinus, END_S) + artefact, models)
    if any(alarm.name == "ASYSTOLE" for alarm in raised_alarms(events, END_S)):
        return "false ASYSTOLE", False
    return _same_beats(events, times, ONSET_S + RECOVERY_S)


def _spikes_with_tails() -> Iterator[tuple[str, Shape]]:
    for pair_ms in (None, 150, 250):
        name = f"Pacer spikes {pair_ms} ms apart" if pair_ms else "Pacer spikes"
        if pair_ms:
            yield name, signals.pacer_spikes(pair_ms=pair_ms)
        for tail_mv, decay_ms in ((0.5, 30), (2, 4), (2, 100)):
            yield (
                f"{name}, a tail of {tail_mv} mV and {decay_ms} ms",
                signals.pacer_spikes(tail_mv, decay_ms, pair_ms),
            )


def _alarm_tests() -> Iterator[BenchTest]:
    def test(
        name: str, signal: Floats, alarm: str, onset_s: float, within_s: float = DEADLINE_S
    ) -> BenchTest:
        return BenchTest(
            name, f"{alarm} within {within_s:g} s", partial(_alarms, signal, alarm, within_s, onset_s=onset_s)
        )

    before = beat_times((RESTING_BPM, ONSET_S - 0.4))
    for bpm, height_mv in ((206, 1), (195, 2)):
        for gain in (0.5, 1, 2):
            vt = signals.ventricular_tachycardia(bpm, height_mv, END_S - ONSET_S)
            signal = gain * np.concatenate([draw(before, sinus, ONSET_S), vt])
            yield test(
                f"VT of {height_mv} mV at {bpm}/min, gain {gain}", signal, "VT", ONSET_S, VT_DEADLINE_S
            )
    yield BenchTest("VF", f"VF within {DEADLINE_S:g} s", _vf_alarms)
    for bpm, alarm in ((130, "TACHY"), (45, "BRADY")):
        signal = draw(beat_times((RESTING_BPM, ONSET_S - 0.4), (bpm, END_S)), sinus, END_S)
        yield test(f"Rate limit crossed, {RESTING_BPM} to {bpm}", signal, alarm, before[-1])
    after = beat_times((RESTING_BPM, END_S))[len(before) :]
    for name, shape in (
        ("Flat line", qrs(0)),
        ("QRS of 0.15 mV", qrs(0.15)),
        ("P waves alone", signals.p_wave),
        ("Pacer spikes alone", signals.pacer_spikes()),
        *_spikes_with_tails(),
    ):
        yield test(name, draw(before, sinus, END_S) + draw(after, shape, END_S), "ASYSTOLE", before[-1])
        yield test(
            f"{name}, from the start", draw(beat_times((RESTING_BPM, END_S)), shape, END_S), "ASYSTOLE", 0
        )


def bench_tests() -> list[BenchTest]:
    tests = list(_alarm_tests())
    for bpm in (30, 60, 120, 180, 240, 300):
        tests.append(BenchTest(f"Heart rate {bpm}", "within 1% or 1/min", partial(_reads_rate, bpm)))
    for bpm in (120, 40):
        requirement = f"settles within {STEP_DEADLINE_S:g} s"
        tests.append(BenchTest(f"Rate step {RESTING_BPM} to {bpm}", requirement, partial(_settles, bpm)))
    waveforms: dict[str, tuple[Shape, Floats | float]] = {
        f"QRS of {height_mv} mV and {width_ms} ms": (qrs(height_mv, width_ms / 1000), 0.0)
        for height_mv in (0.5, 5, -0.5, -5)
        for width_ms in (40, 70, 120)
    }
    waveforms |= {
        "T wave of 1.2 mV": (qrs(1, 0.1, t_wave_mv=1.2), 0.0),
        "Offset of 300 mV": (sinus, 300.0),
        "Hum at 50 Hz": (sinus, signals.tone(50, 0.5, END_S)),
        "Hum at 60 Hz": (sinus, signals.tone(60, 0.5, END_S)),
        "Wander of 1 mV at 0.3 Hz": (sinus, signals.tone(0.3, 1, END_S)),
    }
    tests += [
        BenchTest(name, "every beat, no other", partial(_finds_beats, *parts))
        for name, parts in waveforms.items()
    ]
    tests.append(BenchTest("Artefact of 10 mV", f"beats within {RECOVERY_S:g} s, no ASYSTOLE", _recovers))
    return tests
