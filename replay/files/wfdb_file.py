"""WFDB records: single or multi-segment, at any number of samples a frame."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import wfdb
from wfdb.io._signal import _rd_segment

from dsp.base import BedsideError, Floats
from replay.files.channels import check_width, distinct, ecg_channels, mv_per_unit
from replay.files.stored import Stored
from replay.recorder import RECORDING_MARK, SIMULATED_MARK, UNCALIBRATED_MARK

_BYTES_A_SAMPLE = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "212": 1.5, "24": 3, "32": 4}
_BYTES_A_SAMPLE |= {"310": 4 / 3, "311": 4 / 3}


@contextmanager
def _explained(base: Path) -> Iterator[None]:
    try:
        yield
    except BedsideError:
        raise
    except OSError as error:
        raise BedsideError(
            f"cannot read {error.filename or base}: {error.strerror}; copy it again"
        ) from error
    except Exception as error:  # wfdb raises every kind on a damaged file
        cause = " ".join(str(error).split())
        raise BedsideError(f"{base} is no readable WFDB record ({cause}): copy it again") from error


def _frames(base: Path, header: Any) -> int:
    """The header's length, checked against the signal files; their length if it states none."""
    held = []
    for name in set(header.file_name):
        inside = [i for i, other in enumerate(header.file_name) if other == name]
        size = (base.parent / name).stat().st_size - (header.byte_offset[inside[0]] or 0)
        if width := _BYTES_A_SAMPLE.get(header.fmt[inside[0]]):
            held.append(int(size / width / sum(header.samps_per_frame[i] for i in inside)))
    if header.sig_len and held and min(held) < header.sig_len:
        raise BedsideError(
            f"{base}: the signal file holds {min(held)} of the header's {header.sig_len} samples: "
            "copy it again, or correct the length in the header"
        )
    return int(header.sig_len or min(held, default=0))


def _read(base: Path, header: Any, frames: int, first: int, last: int, channels: list[int]) -> list[Floats]:
    if header.sig_len:
        record = wfdb.rdrecord(str(base), first, last, channels=channels, smooth_frames=False)
        return list(record.e_p_signal)
    # Without a length, rdrecord reads to the end of the file. So its two steps are taken here.
    layout = header.fmt, header.n_sig, frames, header.byte_offset, header.samps_per_frame, header.skew
    counts = _rd_segment(
        header.file_name, str(base.parent), None, *layout, header.init_value, first, last, channels, False
    )
    kept = {name: [getattr(header, name)[c] for c in channels] for name in ("fmt", "adc_gain", "baseline")}
    return list(wfdb.Record(e_d_signal=counts, n_sig=len(channels), **kept).dac(expanded=True))


def read_wfdb(base: Path) -> Stored:
    base = base.absolute()
    segments = []  # path, header, first frame, frames
    with _explained(base):
        top = layout = wfdb.rdheader(str(base))
        if isinstance(top, wfdb.MultiRecord):
            headers = {n: wfdb.rdheader(str(base.parent / n)) for n in top.seg_name if n != "~"}
            layout, frames = next(iter(headers.values())), 0
            for name, length in zip(top.seg_name, top.seg_len, strict=True):
                if length and name in headers:
                    segments.append((base.parent / name, headers[name], frames, int(length)))
                frames += int(length)
        elif top.n_sig:
            check_width(str(base), top.n_sig)
            frames = _frames(base, top)
            segments.append((base, top, 0, frames))
        else:
            raise BedsideError(f"{base} has no signals: choose a record with an ECG")
        names, units = distinct(layout.sig_name), [unit or "mV" for unit in layout.units]
        per_frame = max(layout.samps_per_frame[i] for i in ecg_channels(names, units) or range(len(names)))

    def fetch(start: int, stop: int, channels: list[int]) -> Floats:
        first, last = start // per_frame, -(-stop // per_frame)
        block = np.full(((last - first) * per_frame, len(channels)), np.nan)
        for path, header, offset, length in segments:
            low, high = max(first, offset), min(last, offset + length)
            own = distinct(header.sig_name)
            found = {column: own.index(names[c]) for column, c in enumerate(channels) if names[c] in own}
            if low >= high or not found:
                continue
            with _explained(path):
                signals = _read(path, header, length, low - offset, high - offset, list(found.values()))
                rows = np.arange((high - low) * per_frame)
                for (column, i), signal in zip(found.items(), signals, strict=True):
                    gain = (mv_per_unit(header.units[i]) or 1) / (mv_per_unit(units[channels[column]]) or 1)
                    held = signal[rows * header.samps_per_frame[i] // per_frame]
                    block[rows + (low - first) * per_frame, column] = held * gain
        return block[start - first * per_frame : stop - first * per_frame]

    comments = top.comments or ()
    return Stored(
        base.name,
        top.fs * per_frame,
        names,
        units,
        frames * per_frame,
        fetch,
        kind="simulated" if SIMULATED_MARK in comments else "replay",
        calibrated=UNCALIBRATED_MARK not in comments,
        chosen=any(comment.startswith(RECORDING_MARK) for comment in comments),
    )
