"""BIOPAC AcqKnowledge `.acq` files. A compressed one is unpacked a whole channel at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dsp.base import Floats
from replay.files.channels import check_width
from replay.files.libraries import explained, optional, quietly
from replay.files.spool import Spool
from replay.files.tracks import Signal, Stored, Track, scaled, spans


def read_acq(path: Path, fs: float | None) -> Stored:
    bioread = optional("bioread", "reading BIOPAC files")
    with explained(path, "BIOPAC file"), quietly(), path.open("rb") as file:
        reader = bioread.reader.Reader.read_headers(file)  # which forgives damaged markers
        if reader.datafile is None:
            raise ValueError("its header is damaged")
        channels = reader.datafile.channels
        check_width(str(path), len(channels))
        spools = [Spool(1) for _ in channels]
        for index, counts in (
            _unpacked(bioread, file, len(channels)) if reader.is_compressed else _streamed(reader)
        ):
            spools[index].append(counts)
    tracks = [
        Track(
            [Signal(channel.name, channel.units)],
            round(channel.samples_per_second, 4),
            spool.length,
            scaled(spool.fetch, [channel.raw_scale_factor], [channel.raw_offset]),
        )
        for channel, spool in zip(channels, spools, strict=True)
    ]
    return Stored(path.stem, "BIOPAC", tracks, in_step=True)


def _streamed(reader: Any) -> Iterator[tuple[int, Floats]]:
    for buffers in reader.stream():
        yield from enumerate(np.asarray(each.buffer) for each in buffers)


def _unpacked(bioread: Any, file: Any, count: int) -> Iterator[tuple[int, Floats]]:
    for index in range(count):
        counts = bioread.read(file, [index]).channels[index].raw_data
        yield from ((index, counts[start:stop]) for start, stop in spans(0, len(counts), 1))
