"""Tries AV_BLOCK on rhythms made from a patient's own P wave and QRS-T. They are simulated: no accuracy."""

import zlib
from pathlib import Path

import numpy as np

from dsp.base import FS
from models.catalog import Models
from monitor.engine import Engine
from monitor.events import Alarm
from monitor.lab.made_rhythms import BLOCKS, SLOW_WITHOUT_BLOCK, pieces_of, plan_rhythms, render
from monitor.lab.strips import read_strips
from monitor.scoring.tally import Tally

SOURCES = ("mitdb", "ludb", "qtdb", "qtdb-more")
MADE = {f"made {rhythm}": rhythm for rhythm in (*BLOCKS, *SLOW_WITHOUT_BLOCK)}  # by the name of its tally
LEAD_IN_S = 20.0
DEADLINE_S = 30.0


def made_block_tallies(path: Path, models: Models, n_leads: int) -> dict[str, Tally]:
    """Whether each rhythm raises the alarm in time. Empty for a patient without a plain P wave."""
    for strip in read_strips(path, models.waveform, models.delineator):
        leads = list(range(len(strip.leads)))[:n_leads]
        if pieces := pieces_of(strip, leads):
            rng, tallies = np.random.default_rng(zlib.crc32(strip.record.encode())), {}
            for name, rhythm in MADE.items():
                plan = plan_rhythms([("sinus rhythm", LEAD_IN_S), (rhythm, DEADLINE_S)], pieces, rng)
                ecg = render(plan, pieces, rng)[: round((plan.spells[1][0] + DEADLINE_S) * FS)]
                events = Engine(FS, strip.leads[:n_leads], models=models).push(ecg)
                alarmed = any(isinstance(event, Alarm) and event.name == "AV_BLOCK" for event in events)
                tallies[name] = Tally(int(alarmed), 1)
            return tallies
    return {}
