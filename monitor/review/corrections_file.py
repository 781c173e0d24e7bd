"""Corrections as a WFDB annotation file, NAME.rev, which is a whole reference for scoring and training.

It holds every beat, and the rhythm of each alarm that stands. A beat that the reviewer labelled carries a
note, and a verdict is a comment such as `VT false`. Only those are read back.
"""

import hashlib
import re
from collections.abc import Iterator
from contextlib import closing
from heapq import merge
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from dsp.base import BedsideError
from monitor.review.case import Case
from monitor.review.corrections import LABEL_WORDS, AlarmKey, Edit, Relabelling, Verdict
from monitor.review.outputs import corrections_folder, replacing
from monitor.review.reading import Reading
from replay.annotation_writer import AnnotationWriter
from replay.annotations import REVIEWED, read_marks
from replay.recorder import Recorder

CORRECTIONS_FORMAT = 1
_MARK = "Bedside review, format"
_OPENING_BYTES = 512  # hold the mark
_END_OF_FILE = b"\0\0"
_BEAT_NOTE, _COMMENT = "reviewed", '"'
_VERDICT = re.compile(r"(?P<name>\S+) (?P<verdict>true|false)(?: (?P<lead>\S+))?")

_Written = tuple[float, str, str]  # time, symbol and note


class CorrectionsFile:
    """Lies beside the recording. Where it cannot, or another file has its name, in the user's own folder."""

    def __init__(self, case: Case) -> None:
        self._fs = case.info.fs
        identity = hashlib.sha256(bytes(case.path.resolve() if case.path else Path(case.request.spec)))
        spare = corrections_folder() / f"{case.info.name}-{identity.hexdigest()[:12]}.{REVIEWED}"
        beside = Path(f"{case.path}.{REVIEWED}")
        is_free = case.path and (not beside.exists() or _format_of(beside) is not None)
        self._places = [beside, spare] if is_free else [spare]
        self._seen: tuple[Path, int, int] | None = None

    @property
    def path(self) -> Path | None:
        """Where the corrections were last read or saved."""
        return self._seen[0] if self._seen else None

    def changed_elsewhere(self) -> bool:
        return self._newest() != self._seen

    def load(self) -> list[Edit]:
        newest = self._newest()
        edits = _read(newest[0], self._fs) if newest else []
        self._seen = newest
        return edits

    def save(self, reading: Reading) -> None:
        failures = []
        for path in self._places:
            try:
                with replacing(path) as draft, closing(AnnotationWriter(draft, self._fs)) as writer:
                    for mark in _marks(reading, self._fs):
                        writer.write(*mark)
                self._seen = _stamp(path)
                return
            except OSError as error:
                failures.append(f"{path} ({error.strerror})")
        raise BedsideError(
            f"cannot save the corrections in {' or '.join(failures)}: make room, and try again"
        )

    def _newest(self) -> tuple[Path, int, int] | None:
        stamps = (_stamp(path) for path in self._places if path.is_file())
        return max(stamps, key=lambda stamp: stamp[1], default=None)


def export_record(case: Case, reading: Reading, folder: Path) -> Path:
    """Writes the signal as a new WFDB record, with the corrected labels as its .atr file."""
    try:
        with closing(Recorder(folder, case.info, annotator="atr")) as recorder:
            for block in case.trace.blocks():
                recorder.write(block)
            for mark in _marks(reading, case.info.fs):
                recorder.annotate(*mark)
    except OSError as error:
        raise BedsideError(f"cannot export to {folder}: {error.strerror}; choose another folder") from error
    return recorder.path


def _stamp(path: Path) -> tuple[Path, int, int]:
    """Each save makes a new file, which a coarse clock alone would not show."""
    status = path.stat()
    return path, status.st_mtime_ns, status.st_ino


def _format_of(path: Path) -> int | None:
    try:
        with path.open("rb") as file:
            found = re.search(rf"{_MARK} (\d+);".encode(), file.read(_OPENING_BYTES))
    except OSError:
        return None
    return int(found[1]) if found else None


def _marks(reading: Reading, fs: float) -> Iterator[_Written]:
    corrected = reading.corrected
    notes = [_BEAT_NOTE if label else "" for label in corrected.chosen.tolist()]
    beats = zip(corrected.times.tolist(), corrected.labels.tolist(), notes, strict=True)
    verdicts = sorted(
        # Readers take a comment on the first sample for a definition.
        (max(at, 1 / fs), _COMMENT, f"{quote(name)} {str(true).lower()} {quote(lead or '')}".rstrip())
        for (name, lead, at), true in corrected.verdicts.items()
    )
    yield 0.0, _COMMENT, f"{_MARK} {CORRECTIONS_FORMAT}; machine labels, except where noted"
    yield from merge(beats, verdicts, _rhythm_marks(reading))


def _rhythm_marks(reading: Reading) -> Iterator[_Written]:
    """Without them, training would take the recording's VT and VF for harmless."""
    gravest_first = {
        "(VF": reading.fibrillation,
        "(VT": reading.mask(map(reading.lethal_span, reading.standing("VT"))),
        "(ASYS": reading.alarmed("ASYSTOLE"),
        "(NOISE": reading.lost,
        "(AFIB": reading.af,
    }
    rhythms = np.select(list(gravest_first.values()), list(gravest_first), "(N")
    for second in [0, *(np.flatnonzero(rhythms[1:] != rhythms[:-1]) + 1).tolist()]:
        yield float(second), "+", str(rhythms[second])


def _read(path: Path, fs: float) -> list[Edit]:
    version = _format_of(path)
    if version is not None and version > CORRECTIONS_FORMAT:
        raise BedsideError(f"{path} holds corrections of format {version}: update Bedside")
    try:
        if version is None or not path.read_bytes().endswith(_END_OF_FILE):
            raise BedsideError("cut short")
        marks = read_marks(path, fs)
    except BedsideError as error:
        raise BedsideError(f"{path} is damaged: restore it, or move it away to start anew") from error
    beats = [mark for mark in marks if mark.note == _BEAT_NOTE and mark.symbol in LABEL_WORDS]
    times, labels = np.array([beat.t for beat in beats]), np.array([beat.symbol for beat in beats], "U1")
    edits: list[Edit] = [Relabelling(times, labels)]
    for t, symbol, note, _ in marks:
        if symbol == _COMMENT and (parts := _VERDICT.fullmatch(note)):
            key = AlarmKey(unquote(parts["name"]), parts["lead"] and unquote(parts["lead"]), t)
            edits.append(Verdict(key, parts["verdict"] == "true"))
    return edits
