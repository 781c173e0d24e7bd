"""WFDB records: single or multi-segment, at any number of samples a frame."""

from pathlib import Path

import numpy as np
import wfdb

from dsp.base import BedsideError, Floats
from replay.files.channels import check_width, distinct, mv_per_unit
from replay.files.libraries import explained
from replay.files.tracks import Signal, Stored, Track
from replay.files.wfdb_header import read_header
from replay.files.wfdb_segment import Segment
from replay.recorder import PINNED_MARK, RECORDING_MARK, SIMULATED_MARK, UNCALIBRATED_MARK

KIND = "WFDB record"
NOISE_RECORD = ["noise1", "noise2"]  # the Noise Stress Test's, recorded through ECG electrodes


def read_wfdb(base: Path) -> Stored:
    base = base.absolute()
    with explained(base, KIND):
        header = read_header(base)
        if not header.n_sig:
            raise BedsideError(f"{base} has no signals: choose a record with an ECG")
        check_width(str(base), header.n_sig)
        if isinstance(header, wfdb.MultiRecord):
            layout, placed, frames = _segments(base, header)
        else:
            layout = Segment(base, header)
            placed, frames = {0: layout}, layout.frames
    comments = header.comments or ()
    return Stored(
        base.name,
        "WFDB",
        [_track(layout, placed, header.fs, frames, count) for count in dict.fromkeys(layout.per_frame)],
        kind="simulated" if SIMULATED_MARK in comments else "replay",
        calibrated=UNCALIBRATED_MARK not in comments,
        in_step=True,
        sure_units=True,
        chosen=any(comment.startswith(RECORDING_MARK) for comment in comments),
        pinned=next((count for count in range(1, header.n_sig) if f"{PINNED_MARK}{count}" in comments), 0),
        began=header.base_datetime,
    )


def _segments(base: Path, header: wfdb.MultiRecord) -> tuple[Segment, dict[int, Segment], int]:
    """The segment that lists every signal, those with samples by their first frame, and the frames in all."""
    segments, placed, frames = [], {}, 0
    for name, length in zip(header.seg_name, map(int, header.seg_len), strict=True):
        if name != "~":
            segments.append(Segment(base.parent / name, read_header(base.parent / name), length))
            if length:
                placed[frames] = segments[-1]
        frames += length
    return segments[0], placed, frames


def _track(
    layout: Segment, placed: dict[int, Segment], frame_hz: float, frames: int, per_frame: int
) -> Track:
    own = [i for i, count in enumerate(layout.per_frame) if count == per_frame]
    names, units = [distinct(layout.names)[i] for i in own], [layout.units[i] for i in own]
    if len(placed) > 1:  # a layout's gain of 0 means nothing; its segments have their own
        units = [_unit_in(list(placed.values()), name, unit) for name, unit in zip(names, units, strict=True)]

    def fetch(start: int, stop: int, columns: list[int]) -> Floats:
        first, last = start // per_frame, -(-stop // per_frame)
        block = np.full(((last - first) * per_frame, len(columns)), np.nan)
        for offset, segment in placed.items():
            low, high = max(first, offset), min(last, offset + segment.frames)
            if low >= high:
                continue
            held = distinct(segment.names)
            found = {place: held.index(names[c]) for place, c in enumerate(columns) if names[c] in held}
            with explained(segment.base, KIND):
                signals = segment.read(low - offset, high - offset, list(found.values()))
            rows = slice((low - first) * per_frame, (high - first) * per_frame)
            for (place, i), values in zip(found.items(), signals, strict=True):
                if segment.per_frame[i] != per_frame:
                    values = values[np.arange(rows.stop - rows.start) * segment.per_frame[i] // per_frame]
                gain = (mv_per_unit(segment.units[i]) or 1) / (mv_per_unit(units[columns[place]]) or 1)
                block[rows, place] = values if gain == 1 else values * gain
        return block[start - first * per_frame : stop - first * per_frame]

    sensor = "ECG" if layout.names == NOISE_RECORD else None
    signals = [Signal(layout.names[i], unit, sensor=sensor) for i, unit in zip(own, units, strict=True)]
    return Track(signals, float(frame_hz * per_frame), frames * per_frame, fetch)


def _unit_in(segments: list[Segment], name: str, otherwise: str) -> str:
    held = (segment.units[segment.names.index(name)] for segment in segments if name in segment.names)
    return next(held, otherwise)
