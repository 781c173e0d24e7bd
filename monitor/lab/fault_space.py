"""The kinds of fault that the hunt searches and the models learn from, each with its range of sizes.

A quarter of the kinds are kept out of training and of every choice. They measure how the monitor meets a
fault that nobody listed, so a kind may leave that list only for good, and a new one must take its place.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from monitor import testing
from monitor.testing import Fault
from replay.artefacts import Rng, between


class Range(NamedTuple):
    """Drawn evenly on a log scale, to two digits."""

    low: float
    high: float


@dataclass(frozen=True)
class Kind:
    fault: type[Fault]
    sizes: dict[str, Range | list[object]]  # by argument; one of a list is chosen
    weight: float = 1.0  # how often it is drawn
    kept_out: bool = False

    @property
    def name(self) -> str:
        return self.fault.__name__

    def draw(self, rng: Rng) -> Fault:
        return self.fault(**{name: _drawn(size, rng) for name, size in self.sizes.items()})  # type: ignore[arg-type]


def _drawn(size: Range | list[object], rng: Rng) -> object:
    return float(f"{between(rng, *size):.2g}") if isinstance(size, Range) else size[rng.integers(len(size))]


def _kind(
    fault: type[Fault], weight: float = 1.0, *, kept_out: bool = False, **sizes: Range | list[object]
) -> Kind:
    return Kind(fault, sizes, weight, kept_out)


_EITHER_LEAD: list[object] = [0, 1]
_LIKE_A_QRS_MV = Range(0.2, 3)
_LIKE_A_PULSE = Range(35, 180)  # a minute

ARTEFACTS = (
    _kind(testing.Motion, 6, gain=Range(0.1, 1.5)),
    _kind(testing.Hum, size_mv=Range(0.1, 5), hz=[50.0, 60.0]),
    _kind(testing.NoisyLead, 2.5, lead=_EITHER_LEAD, gain=Range(0.2, 4)),
    _kind(testing.ClippingLead, lead=_EITHER_LEAD, gain=Range(2, 15), rail_mv=Range(1, 5)),
    _kind(testing.DeadLead, lead=_EITHER_LEAD, size_mv=Range(0.0005, 0.03)),
    _kind(testing.Overload, 0.5, rail_mv=Range(3, 10), rail_s=Range(0.2, 3), recovery_s=Range(0.2, 2)),
    _kind(
        testing.Pacemaker,
        4,
        size_mv=Range(0.7, 9),
        bpm=Range(45, 130),
        lowpass_hz=Range(25, 150),
        tail_mv=[0.0, 0.0, 0.1, 0.25, 0.5, 0.8, 1.2, 2.0],
        tail_s=[0.004, 0.01, 0.025, 0.04, 0.06, 0.08, 0.1, 0.13],
        pair_s=[None, None, None, None, None, 0.15, 0.2, 0.25],
    ),
    _kind(testing.Compressions, 1.5, size_mv=Range(0.5, 6), bpm=Range(85, 135)),
    _kind(testing.Tone, 2.5, size_mv=Range(0.15, 2), hz=Range(8, 45)),
    _kind(testing.Wander, size_mv=Range(0.3, 6), per_min=Range(8, 45)),
    _kind(testing.Muscle, size_mv=Range(0.2, 5)),
    _kind(testing.Tremor, size_mv=Range(0.1, 1.5)),
    _kind(testing.Vibration, size_mv=Range(0.2, 3), hz=Range(3, 30)),
    _kind(testing.ElectrodePops, size_mv=Range(0.5, 6), per_min=Range(10, 300)),
    _kind(testing.Steps, size_mv=_LIKE_A_QRS_MV, per_min=Range(15, 150)),
    _kind(testing.Pump, 1.5, size_mv=_LIKE_A_QRS_MV, per_min=_LIKE_A_PULSE),
    _kind(testing.Tapping, 1.5, size_mv=_LIKE_A_QRS_MV, per_min=Range(40, 300)),
    _kind(testing.Hiccups, size_mv=Range(0.4, 4), per_min=Range(8, 80)),
    _kind(testing.Stimulator, size_mv=Range(0.3, 5), per_min=Range(60, 6000)),
    _kind(testing.Crosstalk, 2, size_mv=_LIKE_A_QRS_MV, per_min=_LIKE_A_PULSE),
    _kind(testing.Diathermy, 0.5, size_mv=Range(1, 10)),
    _kind(testing.BalloonPump, kept_out=True, size_mv=_LIKE_A_QRS_MV, per_min=Range(40, 120)),
    _kind(testing.Footsteps, kept_out=True, size_mv=_LIKE_A_QRS_MV, per_min=Range(70, 170)),
    _kind(testing.MriGradients, kept_out=True, size_mv=_LIKE_A_QRS_MV, per_min=_LIKE_A_PULSE),
    _kind(testing.PhoneBuzz, kept_out=True, size_mv=_LIKE_A_QRS_MV),
    _kind(testing.Motor, kept_out=True, size_mv=Range(0.1, 1.5)),
    _kind(testing.Rubbing, kept_out=True, size_mv=_LIKE_A_QRS_MV),
)
EQUIPMENT = (
    _kind(testing.Band, 4, low_hz=Range(0.5, 9), high_hz=Range(15, 60), order=[1, 2, 2, 2, 3, 4]),
    _kind(testing.Band, 1.5, low_hz=Range(5, 9), high_hz=Range(20, 35), order=[1, 2, 2, 2, 3]),
    _kind(testing.Gain, 2, times=Range(0.3, 5)),
    _kind(testing.SampleRate, hz=Range(50, 130)),
    _kind(testing.Bits, bits=[6, 7, 8], range_mv=Range(5, 12)),
    _kind(testing.Clipping, rail_mv=Range(0.3, 1.5)),
    _kind(testing.Overflow, 0.4, rail_mv=Range(0.8, 3)),
    _kind(
        testing.LostPackets,
        1.5,
        share=Range(0.01, 0.2),
        packet_s=Range(0.01, 0.3),
        fill=["missing", "zero", "held"],
    ),
    _kind(testing.Smoothing, width_s=Range(0.015, 0.06), median=[False, True]),
    _kind(testing.AutoGain, 0.6, most=Range(1.5, 6), follow_s=Range(1, 6)),
    _kind(testing.SlewLimit, kept_out=True, mv_per_s=Range(10, 50)),
    _kind(testing.ClockJitter, kept_out=True, jitter_s=Range(0.002, 0.012)),
    _kind(testing.RepeatedPackets, kept_out=True, share=Range(0.02, 0.2), packet_s=Range(0.02, 0.2)),
    _kind(testing.Crossover, kept_out=True, dead_mv=Range(0.03, 0.15)),
)
KEPT_OUT = frozenset(kind.name for kind in ARTEFACTS + EQUIPMENT if kind.kept_out)
THROUGHOUT = 0.45  # the share of artefacts that are there from the start
PASSING = 0.25  # and of those that stop again


def draw_fault(kinds: tuple[Kind, ...], rng: Rng, *, kept_out: bool = False) -> Fault:
    """One of the kinds that are kept out, or one of the others."""
    allowed = [kind for kind in kinds if kind.kept_out == kept_out]
    total = sum(kind.weight for kind in allowed)
    return allowed[rng.choice(len(allowed), p=[kind.weight / total for kind in allowed])].draw(rng)


def at_some_time(fault: Fault, duration_s: float, rng: Rng) -> Fault:
    """The artefact throughout, from some moment on, or for a while."""
    overload = isinstance(fault, testing.Overload)
    start_s = (
        0.0 if rng.random() < THROUGHOUT and not overload else round(rng.uniform(0, 0.85 * duration_s), 1)
    )
    stop_s = round(start_s + between(rng, 1, 15), 1) if rng.random() < PASSING and not overload else None
    return replace(fault, start_s=start_s, stop_s=stop_s)
