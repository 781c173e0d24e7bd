"""A recording of any length, for the soak and the window's timing."""

from contextlib import closing

import numpy as np

from dsp.base import Floats
from replay.files.leads import Leads
from replay.files.stored import StoredSource
from replay.files.tracks import Signal, Stored, Track
from replay.inputs import open_source, read_all
from replay.source import Source


def looped(spec: str, seconds: float) -> Source:
    """The input, over and over."""
    with closing(open_source(spec)) as source:
        info, signal = source.info, read_all(source)

    def fetch(start: int, stop: int, channels: list[int]) -> Floats:
        return signal.take(np.arange(start, stop), axis=0, mode="wrap")[:, channels]

    track = Track([Signal(lead, "mV") for lead in info.leads], info.fs, round(seconds * info.fs), fetch)
    return StoredSource(Leads(Stored(info.name, "loop", [track], sure_units=True, chosen=True)))
