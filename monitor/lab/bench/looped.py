"""A recording of any length, for the soak and the window's timing."""

from contextlib import closing

import numpy as np

from dsp.base import Floats
from replay.files.stored import Stored, StoredSource
from replay.inputs import open_source, read_all
from replay.source import Source


def looped(spec: str, seconds: float) -> Source:
    """The input, over and over."""
    with closing(open_source(spec)) as source:
        info, signal = source.info, read_all(source)

    def fetch(start: int, stop: int, channels: list[int]) -> Floats:
        return signal.take(np.arange(start, stop), axis=0, mode="wrap")[:, channels]

    units, length = ["mV"] * len(info.leads), round(seconds * info.fs)
    return StoredSource(Stored(info.name, info.fs, info.leads, units, length, fetch, chosen=True), None, None)
