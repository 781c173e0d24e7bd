"""SCP-ECG (EN 1064): numbered sections, of which the first points to the others.

To save room, a writer may subtract the median beat from each QRS of the rhythm, and keep only every few
samples between the complexes ("bimodal"). Both are undone here.
"""

import struct
from binascii import crc_hqx
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from replay.files.hospital.scp_coding import Table, decode, default_table, read_tables
from replay.files.hospital.strips import LEAD_OF_CODE, Strip, as_track
from replay.files.libraries import explained
from replay.files.tracks import COUNTS, Stored

RECORD_HEADER_BYTES, SECTION_HEADER_BYTES = 6, 16
VERSION_AT, LAST_BIMODAL_VERSION = 15, 29  # in tenths
DATE_TAG, TIME_TAG, LAST_TAG = 25, 26, 255
MEDIAN_IS_SUBTRACTED = 1  # a flag of the leads' section
MEDIANS_KIND = 0  # of QRS; no other kind has the median subtracted
MAX_SHORTFALL = 0.01  # of a lead's stated samples: writers miscount by a few
MV_PER_NV = 1e-6


class Section(IntEnum):
    POINTERS = 0
    TAGS = 1
    HUFFMAN = 2
    LEADS = 3
    COMPLEXES = 4
    MEDIAN = 5
    RHYTHM = 6


@dataclass(frozen=True)
class _Waves:
    leads: list[Floats]  # in mV, or in counts if the gain is unknown
    has_gain: bool
    interval_us: int
    is_bimodal: bool


@dataclass(frozen=True)
class _Complexes:
    """Samples count from 1, and a span includes its last."""

    medians_fiducial: int
    subtracted: list[tuple[int, int, int]]  # the first sample, the fiducial point and the last
    kept_whole: list[tuple[int, int]]


def read_scp(path: Path, fs: float | None) -> Stored:
    with explained(path, "SCP-ECG file"):
        content = path.read_bytes()
        checksum, size = struct.unpack_from("<HI", content)
        sections = _sections(content)
        has_rhythm = Section.RHYTHM in sections and Section.LEADS in sections
        track = as_track(str(path), _strips(sections, content[VERSION_AT]) if has_rhythm else [])
    if crc_hqx(content[2:size], 0xFFFF) != checksum:
        track = track.warning("its checksum is wrong: it was edited, as by an anonymiser, or is damaged")
    return Stored(path.stem, "SCP-ECG", [track], began=_began(sections.get(Section.TAGS, b"")))


def _sections(content: bytes) -> dict[int, bytes]:
    """Each without its header."""
    (size,) = struct.unpack_from("<4xI", content, RECORD_HEADER_BYTES)
    pointers, sections = content[RECORD_HEADER_BYTES:][SECTION_HEADER_BYTES:size], {}
    for number, size, first in struct.iter_unpack("<HII", pointers[: len(pointers) // 10 * 10]):
        if number <= Section.RHYTHM and first and size > SECTION_HEADER_BYTES:
            if first - 1 + size > len(content) + 1:  # the last byte may be padding
                raise ValueError("it is cut short")
            sections[number] = content[first - 1 :][SECTION_HEADER_BYTES:size]
    return sections


def _strips(sections: dict[int, bytes], version: int) -> list[Strip]:
    count, flags = struct.unpack_from("<BB", sections[Section.LEADS])
    described = list(struct.iter_unpack("<IIB", sections[Section.LEADS][2:][: 9 * count]))
    lengths = [last - max(first, 1) + 1 for first, last, _ in described]
    tables = read_tables(sections[Section.HUFFMAN]) if Section.HUFFMAN in sections else []
    rhythm = _waves(sections[Section.RHYTHM], count, tables)
    is_bimodal = rhythm.is_bimodal and version <= LAST_BIMODAL_VERSION and Section.MEDIAN in sections
    if not (tables or is_bimodal) and len(rhythm.leads[0]) < (1 - MAX_SHORTFALL) * lengths[0]:
        tables = [default_table()]  # which some writers use without saying so
        rhythm = _waves(sections[Section.RHYTHM], count, tables)
    leads, interval_us = rhythm.leads, rhythm.interval_us
    if is_bimodal or flags & MEDIAN_IS_SUBTRACTED:
        if not sections.keys() >= {Section.MEDIAN, Section.COMPLEXES}:
            raise ValueError("it lacks the median beat that its rhythm was packed with")
        median = _waves(sections[Section.MEDIAN], count, tables)
        complexes = _complexes(sections[Section.COMPLEXES])
        if is_bimodal and (step := round(interval_us / median.interval_us)) > 1:
            leads = [_filled_in(*lead, step, complexes) for lead in zip(leads, lengths, strict=True)]
        elif interval_us != median.interval_us:
            raise ValueError("its rhythm and its median beat differ in rate")
        interval_us = median.interval_us
        if flags & MEDIAN_IS_SUBTRACTED:
            for lead, beat, (first, _, _) in zip(leads, median.leads, described, strict=True):
                _add_median(lead, beat, max(first, 1), complexes)
    if any(len(lead) < (1 - MAX_SHORTFALL) * length for lead, length in zip(leads, lengths, strict=True)):
        raise ValueError("a lead has fewer samples than it states")
    fs, unit = _rate(interval_us), "mV" if rhythm.has_gain else COUNTS
    return [
        Strip(LEAD_OF_CODE.get(code, f"Channel {number}"), lead[:length], fs, unit, max(first, 1) / fs)
        for number, (lead, length, (first, _, code)) in enumerate(
            zip(leads, lengths, described, strict=True), 1
        )
    ]


def _rate(interval_us: int) -> float:
    """1667 µs stands for 600 Hz."""
    fs = 1e6 / interval_us
    return min((round(fs, -1), round(fs), fs), key=lambda tidy: abs(1e6 / max(tidy, 1) - interval_us) >= 1)


def _waves(section: bytes, count: int, tables: list[Table]) -> _Waves:
    header = struct.Struct(f"<HHB?{count}H")
    nv_per_count, interval_us, differences, is_bimodal, *sizes = header.unpack_from(section)
    starts = header.size + np.cumsum([0, *sizes[:-1]])
    gain = nv_per_count * MV_PER_NV or 1.0
    leads = [
        decode(section[at:][:size], tables, differences) * gain
        for at, size in zip(starts, sizes, strict=True)
    ]
    return _Waves(leads, bool(nv_per_count), interval_us, is_bimodal)


def _complexes(section: bytes) -> _Complexes:
    header, zone, span = struct.Struct("<2xHH"), struct.Struct("<HIII"), struct.Struct("<II")
    fiducial, count = header.unpack_from(section)
    zones, spans = section[header.size :][: count * zone.size], section[header.size + count * zone.size :]
    return _Complexes(
        fiducial,
        [(first, at, last) for kind, first, at, last in zone.iter_unpack(zones) if kind == MEDIANS_KIND],
        list(span.iter_unpack(spans[: min(count, len(spans) // span.size) * span.size])),
    )


def _filled_in(values: Floats, length: int, step: int, complexes: _Complexes) -> Floats:
    """Between the complexes, each value is the mean of `step` samples."""
    if length > step * (len(values) + 1):
        raise ValueError("a lead has fewer samples than it states")
    times, reached = list[NDArray[np.floating]](), 0
    for first, last in [*complexes.kept_whole, (length + 1, length)]:
        first, last = max(first - 1, reached), min(last, length)
        times += [
            reached + (step - 1) / 2 + step * np.arange((first - reached) // step),
            np.arange(first, last, 1.0),
        ]
        reached = max(reached, last)
    rows = np.concatenate(times)
    if abs(len(rows) - len(values)) > 8 + MAX_SHORTFALL * len(rows):  # a byte of padding holds up to 7 values
        raise ValueError("its bimodal compression does not add up")
    return np.interp(np.arange(length), rows[: len(values)], values[: len(rows)])


def _add_median(lead: Floats, beat: Floats, leads_first: int, complexes: _Complexes) -> None:
    for first, fiducial, last in complexes.subtracted:
        samples = np.arange(max(first, leads_first), min(last + 1, leads_first + len(lead)))
        in_beat = samples - fiducial + complexes.medians_fiducial - 1
        covered = (in_beat >= 0) & (in_beat < len(beat))
        lead[samples[covered] - leads_first] += beat[in_beat[covered]]


def _began(tags: bytes) -> datetime | None:
    found, at = {}, 0
    with suppress(struct.error, KeyError, ValueError):
        while at < len(tags) and tags[at] != LAST_TAG:
            tag, size = struct.unpack_from("<BH", tags, at)
            found[tag], at = tags[at + 3 :][:size], at + 3 + size
        return datetime(*struct.unpack("<HBBBBB", found[DATE_TAG] + found[TIME_TAG]))
    return None
