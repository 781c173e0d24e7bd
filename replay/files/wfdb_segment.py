"""One WFDB header and its signal files, read from any frame.

`wfdb.rdrecord` reads to the end of the file if the header has no length, and restarts format 8's differences
at each call. So its inner reader is used, which is why wfdb's version is bounded.
"""

import re
from pathlib import Path

import numpy as np
import wfdb
from wfdb.io._signal import BYTES_PER_SAMPLE, COMPRESSED_FMTS, INVALID_SAMPLE_VALUE, _rd_segment

from dsp.base import BedsideError, Floats
from replay.files.tracks import COUNTS, spans
from replay.files.wfdb_header import header_lines

DIFFERENCES = "8"  # the format that stores each sample's step from the last
_GAIN = re.compile(r"(?P<gain>[^(/]*)(?:\(.*?\))?(?:/(?P<unit>.*))?")


class Segment:
    def __init__(self, base: Path, header: wfdb.Record, frames: int | None = None) -> None:
        """`frames` is given by a multi-segment record, whose files are opened only when they are reached."""
        self.base, self._header = base, header
        self.names: list[str] = [name or "" for name in header.sig_name]
        self.units = _units(base)
        self.per_frame: list[int] = [count or 1 for count in header.samps_per_frame]
        self._files = {
            name: [i for i, own in enumerate(header.file_name) if own == name] for name in header.file_name
        }
        self.frames = self._checked_frames() if frames is None else frames
        self._summed: dict[str, tuple[int, Floats]] = {}  # how far each file of differences is summed

    def read(self, first: int, last: int, signals: list[int]) -> list[Floats]:
        """Frames `first` to `last` of some signals, in their units."""
        header = self._header
        counts = _rd_segment(
            file_name=header.file_name,
            dir_name=str(self.base.parent),
            pn_dir=None,
            fmt=header.fmt,
            n_sig=header.n_sig,
            sig_len=self.frames,
            byte_offset=header.byte_offset,
            samps_per_frame=header.samps_per_frame,
            skew=header.skew,
            init_value=[self._value_before(first, i) for i in range(header.n_sig)],
            sampfrom=first,
            sampto=last,
            channels=signals,
            ignore_skew=False,
        )
        return [self._physical(own, i) for own, i in zip(counts, signals, strict=True)]

    def _physical(self, counts: Floats, signal: int) -> Floats:
        values: Floats = np.subtract(counts, self._header.baseline[signal], dtype=float)
        if self.units[signal] != COUNTS:
            values /= self._header.adc_gain[signal]
        if (invalid := INVALID_SAMPLE_VALUE[self._header.fmt[signal]]) is not None:
            values[counts == invalid] = np.nan
        return values

    def _value_before(self, frame: int, signal: int) -> int:
        header = self._header
        initial = (
            header.init_value[signal] if header.init_value[signal] is not None else header.adc_zero[signal]
        )
        if header.fmt[signal] != DIFFERENCES:
            return initial or 0
        inside = self._files[header.file_name[signal]]
        place = sum(self.per_frame[i] for i in inside if i < signal)
        return (initial or 0) + int(
            self._sums(header.file_name[signal], frame)[place:][: self.per_frame[signal]].sum()
        )

    def _sums(self, name: str, frame: int) -> Floats:
        """The sum of each place in the frames before `frame`. It goes on from the last call, either way."""
        width = sum(self.per_frame[i] for i in self._files[name])
        reached, sums = self._summed.get(name, (0, np.zeros(width)))
        for start, stop in spans(min(reached, frame), max(reached, frame), width):
            offset = (self._header.byte_offset[self._files[name][0]] or 0) + start * width
            steps = np.fromfile(self.base.parent / name, np.int8, (stop - start) * width, offset=offset)
            sums = sums + np.sign(frame - reached) * steps.reshape(-1, width).sum(axis=0)
        self._summed[name] = frame, sums
        return sums

    def _checked_frames(self) -> int:
        """The header's length, checked against the signal files; their length if it states none."""
        held, stated = min(map(self._frames_in, self._files)), self._header.sig_len
        if stated and held < stated:
            raise BedsideError(
                f"{self.base}: the signal file holds {held} of the header's {stated} samples: "
                "copy it again, or correct the length in the header"
            )
        return int(stated or held)

    def _frames_in(self, name: str) -> int:
        path, inside = self.base.parent / name, self._files[name]
        size, kind, offset = (
            path.stat().st_size,
            self._header.fmt[inside[0]],
            self._header.byte_offset[inside[0]] or 0,
        )
        if kind in COMPRESSED_FMTS:
            import soundfile

            return int(soundfile.info(path).frames - offset) // self.per_frame[inside[0]]
        return int((size - offset) / BYTES_PER_SAMPLE[kind] / sum(self.per_frame[i] for i in inside))


def _units(base: Path) -> list[str]:
    """From the header's own text. wfdb drops the µ of µV, and turns a gain of 0, uncalibrated, into 200."""
    units = []
    for _, _, *fields in header_lines(base)[1:]:
        stated = _GAIN.fullmatch(fields[0]) if fields else None
        units.append((stated["unit"] or "mV") if stated and float(stated["gain"] or 0) else COUNTS)
    return units
