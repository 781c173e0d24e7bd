"""MATLAB files up to version 7, which SciPy reads whole. Version 7.3 is HDF5."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from replay.files.arrays import as_stored
from replay.files.channels import mv_per_unit
from replay.files.libraries import explained, quietly
from replay.files.tracks import Signal, Stored, Track, in_memory
from replay.files.variables import sort_variables

_LABCHART = {"data", "datastart", "dataend", "samplerate", "titles"}


def read_matlab(path: Path, fs: float | None) -> Stored:
    with explained(path, "MATLAB file"), quietly(), path.open("rb") as file:
        variables = loadmat(file, simplify_cells=True)
        if variables.keys() >= _LABCHART:
            return Stored(path.stem, "LabChart MATLAB export", _labchart_tracks(variables))
        arrays, facts = sort_variables(variables)
    return as_stored(str(path), Stored(path.stem, "MATLAB", []), arrays, facts, fs)


def _labchart_tracks(variables: dict[str, Any]) -> list[Track]:
    """LabChart puts every channel of every block in one vector. The blocks are joined."""
    titles, unit_names = np.atleast_1d(variables["titles"]), np.atleast_1d(variables.get("unittext", ""))

    def by_channel(name: str, otherwise: float = 0) -> Any:
        stated = variables.get(name, np.full_like(variables["datastart"], otherwise, dtype=float))
        return np.reshape(stated, (len(titles), -1))

    starts, ends, rates = by_channel("datastart"), by_channel("dataend"), by_channel("samplerate")
    unit_numbers, scales, offsets = (
        by_channel("unittextmap", 1),
        by_channel("scaleunits", 1),
        by_channel("scaleoffset"),
    )
    tracks = []
    for channel, title in enumerate(titles):
        blocks = np.flatnonzero(starts[channel] > 0)
        if len(set(rates[channel, blocks])) > 1:
            raise ValueError("its rate changes from block to block")
        units, parts = [str(unit_names[int(unit_numbers[channel, b]) - 1]).strip() for b in blocks], []
        for block, unit in zip(blocks, units, strict=True):
            counts = variables["data"][int(starts[channel, block]) - 1 : int(ends[channel, block])].astype(
                float
            )
            gain = (mv_per_unit(unit) or 1) / (mv_per_unit(units[0]) or 1)
            parts.append((counts + offsets[channel, block]) * scales[channel, block] * gain)
        if parts:
            samples, fs = np.concatenate(parts)[:, None], float(rates[channel, blocks[0]])
            tracks.append(Track([Signal(str(title), units[0])], fs, len(samples), in_memory(samples)))
    return tracks
