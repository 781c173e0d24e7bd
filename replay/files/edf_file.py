"""EDF, EDF+ and BDF files. The interruptions of a discontinuous one become gaps.

edfio maps or reads a whole file, and trusts its header. So it is handed a few data records at a time, under a
header that counts just those.
"""

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from dsp.base import BedsideError, Floats
from replay.files.channels import check_width
from replay.files.hospital.strips import date_and_time
from replay.files.libraries import explained
from replay.files.tracks import COUNTS, Signal, Stored, Track, with_gaps

HEADER_BYTES = 256  # for the file, and as many for each signal
PIECE_BYTES = 1 << 18
# Fields of the file's header.
HEADER_SIZE, RESERVED, RECORD_COUNT = slice(184, 192), slice(192, 236), slice(236, 244)
START, UNKNOWN_DATE = slice(168, 184), "01.01.85"  # as an anonymised file states it
RECORD_SECONDS, SIGNAL_COUNT = slice(244, 252), slice(252, 256)
# Where a field of the signals' headers begins, in bytes a signal.
RANGES_AT, FILTERS_AT, SAMPLES_AT = 104, 136, 216
LABEL_BYTES, NUMBER_BYTES = 16, 8


@dataclass(frozen=True, eq=False)
class _Layout:
    path: Path
    header: bytes
    is_bdf: bool
    labels: list[bytes]
    sizes: list[int]  # each signal's bytes in a data record
    record_count: int  # that the file holds whole

    def parse(self, first: int, count: int) -> Any:
        header = bytearray(self.header)
        header[RECORD_COUNT] = b"%-8d" % count
        with self.path.open("rb") as file:
            file.seek(len(header) + first * sum(self.sizes))
            content = bytes(header) + file.read(count * sum(self.sizes))
        return (edfio.read_bdf if self.is_bdf else edfio.read_edf)(content, header_encoding="latin-1")


def read_edf(path: Path, fs: float | None) -> Stored:
    with explained(path, "EDF file"):
        layout = _layout(path)
        signals = layout.parse(0, 0).signals
        if not signals:
            raise BedsideError(f"{path} holds no signal: choose a file with an ECG")
        onsets_s = _record_onsets_s(layout) if b"+D" in layout.header[RESERVED] else None
        rates = dict.fromkeys(signal.samples_per_data_record for signal in signals)
        tracks = [_track(layout, signals, per_record, onsets_s) for per_record in rates if per_record > 0]
    stated = layout.header[START].decode("latin-1")
    began = None if stated.startswith(UNKNOWN_DATE) else date_and_time(stated, "%d.%m.%y%H.%M.%S")
    return Stored(path.stem, "BDF" if layout.is_bdf else "EDF", tracks, in_step=True, began=began)


def _layout(path: Path) -> _Layout:
    """Mends what writers often get wrong: padding, decimal commas and the header's own size."""
    with path.open("rb") as file:
        header = bytearray(file.read(HEADER_BYTES).replace(b"\0", b" "))
        count = int(header[SIGNAL_COUNT])
        check_width(str(path), count)
        fields = bytearray(file.read(HEADER_BYTES * max(0, count)).replace(b"\0", b" "))
    ranges = slice(RANGES_AT * count, FILTERS_AT * count)
    fields[ranges] = fields[ranges].replace(b",", b".")
    header[RECORD_SECONDS] = header[RECORD_SECONDS].replace(b",", b".")
    header[HEADER_SIZE] = b"%-8d" % (HEADER_BYTES * (count + 1))
    is_bdf = header.startswith(b"\xff")
    labels = [bytes(fields[LABEL_BYTES * i :][:LABEL_BYTES]) for i in range(count)]
    samples = [int(fields[SAMPLES_AT * count + NUMBER_BYTES * i :][:NUMBER_BYTES]) for i in range(count)]
    sizes = [(3 if is_bdf else 2) * each for each in samples]
    held = (path.stat().st_size - len(header) - len(fields)) // sum(sizes)
    return _Layout(path, bytes(header + fields), is_bdf, labels, sizes, held)


def _track(layout: _Layout, signals: list[Any], per_record: int, onsets_s: Floats | None) -> Track:
    places = [i for i, signal in enumerate(signals) if signal.samples_per_data_record == per_record]
    piece_records = max(1, PIECE_BYTES // sum(layout.sizes))
    piece_samples = piece_records * per_record
    units = [_unit(signals[place]) for place in places]

    @lru_cache(maxsize=1)
    def piece(number: int) -> Any:
        first = number * piece_records
        return layout.parse(first, min(piece_records, layout.record_count - first)).signals

    def fetch(start: int, stop: int, columns: list[int]) -> Floats:
        block = np.empty((stop - start, len(columns)))
        with explained(layout.path, "EDF file"):
            for first in range(start - start % piece_samples, stop, piece_samples):
                low, high = max(start, first), min(stop, first + piece_samples)
                for place, column in enumerate(columns):
                    signal = piece(first // piece_samples)[places[column]]
                    values = signal.digital if units[column] is None else signal.data
                    block[low - start : high - start, place] = values[low - first : high - first]
        return block

    described = [
        Signal(signals[place].label, unit or COUNTS) for place, unit in zip(places, units, strict=True)
    ]
    fs = float(signals[places[0]].sampling_frequency)
    track = _with_note_of_length(layout, Track(described, fs, layout.record_count * per_record, fetch))
    if onsets_s is None:
        return track
    missing = np.diff(np.rint(onsets_s * fs)) - per_record
    return with_gaps(track, {(int(i) + 1) * per_record: int(missing[i]) for i in np.flatnonzero(missing > 1)})


def _unit(signal: Any) -> str | None:
    """None if its ranges give no scale."""
    try:
        is_scaled = signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max
    except ValueError:
        return None
    return str(signal.physical_dimension).strip() if is_scaled else None


def _with_note_of_length(layout: _Layout, track: Track) -> Track:
    """A count of -1 or 0 is what a recorder leaves that was never stopped, and says nothing."""
    stated = re.fullmatch(rb"\s*(\d+)\s*", layout.header[RECORD_COUNT])
    count, record_s = int(stated[1]) if stated else 0, float(layout.header[RECORD_SECONDS])
    if count > layout.record_count:
        held_s, stated_s = layout.record_count * record_s, count * record_s
        return track.warning(
            f"the file is cut short: it holds {held_s:g} s of the {stated_s:g} s in its header"
        )
    if 0 < count < layout.record_count:
        spare_s = (layout.record_count - count) * record_s
        return track.warning(f"the file holds {spare_s:g} s more than its header says, and that is read too")
    return track


def _record_onsets_s(layout: _Layout) -> Floats:
    """When each data record of an interrupted file begins. edfio does not say."""
    clock = [b"DF Annotations" in label for label in layout.labels].index(True)
    onsets_s = np.empty(layout.record_count)
    with layout.path.open("rb") as file:
        for record in range(layout.record_count):
            file.seek(len(layout.header) + record * sum(layout.sizes) + sum(layout.sizes[:clock]))
            onset = re.match(rb"[+-][\d.]+", file.read(layout.sizes[clock]))
            onsets_s[record] = float(onset[0]) if onset else np.nan
    if not (np.diff(onsets_s) > 0.999 * float(layout.header[RECORD_SECONDS])).all():
        raise ValueError("its data records overlap, or lack their times")
    return onsets_s
