"""Rhythms made from real patients' waves, as varied as the models need them. They only train."""

from collections.abc import Sequence
from typing import NamedTuple

from dsp.base import Floats
from monitor.lab.made_rhythms import Pieces, Plan, draw_leads, pieces_of, plan_rhythms, render
from monitor.lab.strips import Strip
from replay.artefacts import Rng, between

P_WAVE_GAIN = (0.7, 2.0)  # a sick heart's atria are often enlarged
FIRST_DEGREE_SHARE, FIRST_DEGREE_S = 0.2, 0.2  # of the patients get a longer PR, by so much at most
WIDE_SHARE = 0.15  # of them have a bundle branch block


class Made(NamedTuple):
    record: str  # that gave the waves
    leads: list[str]
    plan: Plan
    signal: Floats


class MadePatients:
    def __init__(self, strips: Sequence[Strip]) -> None:
        self.sources = [strip for strip in strips if pieces_of(strip, list(range(len(strip.leads))))]
        self._wide = [strip for strip in self.sources if strip.diagnosis.shape in ("L", "R")] or self.sources

    def make(self, spells: Sequence[tuple[str, float]], rng: Rng) -> Made:
        """From a patient drawn at random. A ventricular beat is another patient's wide one."""
        strip, leads, pieces = _draw(self._wide if rng.random() < WIDE_SHARE else self.sources, rng)
        p_wave = pieces.p_wave
        pieces = pieces._replace(
            p_wave=p_wave._replace(signal_mv=p_wave.signal_mv * between(rng, *P_WAVE_GAIN)),
            p_to_r_s=pieces.p_to_r_s + (rng.random() < FIRST_DEGREE_SHARE) * rng.uniform(0, FIRST_DEGREE_S),
        )
        plan = plan_rhythms(spells, pieces, rng)
        signal = render(plan, pieces, rng, _draw(self._wide, rng)[2].qrs_t)
        return Made(strip.record, [strip.leads[lead] for lead in leads], plan, signal)


def _draw(strips: Sequence[Strip], rng: Rng) -> tuple[Strip, list[int], Pieces]:
    while True:
        strip = strips[int(rng.integers(len(strips)))]
        if pieces := pieces_of(strip, leads := draw_leads(strip, rng)):
            return strip, leads, pieces
