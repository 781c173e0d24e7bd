"""NAME.corrections: one JSON object a line, only ever added to.

A `samples` line says which recording the lines after it are about. A `change` holds the edits of one step, or
names the changes that it undoes. Times are stored as sample numbers.
"""

import json
import math
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, get_args

import numpy as np

from dsp.base import BedsideError
from monitor.review.corrections import (
    AS_FOUND,
    LABEL_WORDS,
    AlarmKey,
    Detail,
    DetailName,
    Edit,
    Marking,
    Relabelling,
    StripChoice,
    Verdict,
)
from monitor.review.kinds import Kind
from monitor.review.saved.fingerprint import Fingerprint

JOURNAL_FORMAT = 1
_LONGEST_OPENING = 1 << 16  # bytes
_DAMAGE = (ValueError, KeyError, TypeError, OverflowError)
Json = dict[str, Any]


@dataclass(frozen=True, order=True)
class Change:
    made_ns: int  # since 1970; later changes have later times, even if the clock was put back
    id: str
    edits: tuple[Edit, ...] = field(default=(), compare=False)
    undoes: tuple[str, ...] = ()


@dataclass
class Journal:
    path: Path
    fingerprints: list[Fingerprint] = field(default_factory=list)
    changes: set[Change] = field(default_factory=set)
    damaged_lines: int = 0

    @classmethod
    def read(cls, path: Path, fs: float) -> "Journal":
        """A kill costs at most the line that was being written, which had not yet been shown as saved."""
        journal = cls(path)
        try:
            *lines, _ = path.read_bytes().split(b"\n")
        except OSError as error:
            raise BedsideError(f"cannot read {path}: {error.strerror}; let this user read it") from error
        for line in filter(bytes.strip, lines):
            try:
                values = json.loads(line)
                newer = values["type"] == "samples" and values["format"] > JOURNAL_FORMAT
                if not newer:
                    journal._take(values, fs)
            except _DAMAGE:
                journal.damaged_lines += 1
                continue
            if newer:
                raise BedsideError(f"{path} holds corrections of format {values['format']}: update Bedside")
        return journal

    def add(self, changes: Iterable[Change], fingerprint: Fingerprint, fs: float) -> None:
        """Those that it lacks. They are on the disk when it returns."""
        new = sorted(set(changes) - self.changes)
        lines = [_change_line(change, fs) for change in new]
        if fingerprint not in self.fingerprints:
            lines.insert(0, {"type": "samples", "format": JOURNAL_FORMAT, **asdict(fingerprint)})
        self.path.parent.mkdir(parents=True, exist_ok=True)
        _append(self.path, "".join(json.dumps(line, separators=(",", ":")) + "\n" for line in lines).encode())
        self.changes.update(new)
        self.fingerprints += [fingerprint] * (fingerprint not in self.fingerprints)

    def _take(self, values: Json, fs: float) -> None:
        if values["type"] == "samples":
            self.fingerprints.append(_fingerprint(values))
        elif values["type"] == "change":
            edits = tuple(_edit(edit, lambda sample: _seconds(sample, fs)) for edit in values["edits"])
            undoes = tuple(map(str, values["undoes"]))
            self.changes.add(Change(int(values["made_ns"]), str(values["id"]), edits, undoes))


def opening_fingerprint(path: Path) -> Fingerprint | None:
    """None if the file is no journal, or cannot be read."""
    try:
        with path.open("rb") as file:
            return _fingerprint(json.loads(file.readline(_LONGEST_OPENING)))
    except (OSError, *_DAMAGE):
        return None


def _append(path: Path, content: bytes) -> None:
    with path.open("ab+", buffering=0) as file:
        size = file.seek(0, os.SEEK_END)
        file.seek(max(0, size - 1))
        pending = memoryview(content if file.read(1) in (b"", b"\n") else b"\n" + content)
        try:
            while pending:
                pending = pending[file.write(pending) :]
            os.fsync(file.fileno())
        except OSError:
            with suppress(OSError):  # what is said not to be saved must not turn up later
                file.truncate(size)
            raise


def _fingerprint(values: Json) -> Fingerprint:
    probes = [(int(first), int(count), list(map(str, digests))) for first, count, digests in values["probes"]]
    return Fingerprint(int(values["length"]), probes)


def _seconds(sample: float, fs: float) -> float:
    if not math.isfinite(sample):
        raise ValueError(sample)
    return round(sample / fs, 5)


def _change_line(change: Change, fs: float) -> Json:
    edits = [_edit_fields(edit, fs) for edit in change.edits]
    return {
        "type": "change",
        "id": change.id,
        "made_ns": change.made_ns,
        "undoes": change.undoes,
        "edits": edits,
    }


def _edit_fields(edit: Edit, fs: float) -> Json:
    match edit:
        case Relabelling(times, label):
            return {"label": label, "beats": (times * fs).round(4).tolist()}
        case Verdict((name, lead, at), true):
            return {"alarm": name, "lead": lead, "raised": round(at * fs, 4), "true": true}
        case Marking(kind, start_s, end_s, present):
            return {
                "span": kind,
                "from": round(start_s * fs, 4),
                "to": round(end_s * fs, 4),
                "present": present,
            }
        case StripChoice(t, printed, caption):
            return {"strip": round(t * fs, 4), "printed": printed, "caption": caption}
    return {"detail": edit.name, "text": edit.text}


def _edit(values: Json, seconds: Callable[[float], float]) -> Edit:
    match values:
        case {"label": str(label), "beats": list(beats)} if label in (*LABEL_WORDS, AS_FOUND):
            return Relabelling(np.array([seconds(sample) for sample in beats], float), label)
        case {"alarm": str(name), "lead": str() | None as lead, "raised": at, "true": bool() | None as true}:
            return Verdict(AlarmKey(name, lead, seconds(at)), true)
        case {"span": kind, "from": start, "to": end, "present": bool() | None as present}:
            return Marking(Kind(kind), seconds(start), seconds(end), present)
        case {"strip": t, "printed": bool(printed), "caption": str(caption)}:
            return StripChoice(seconds(t), printed, caption)
        case {"detail": name, "text": str(text)} if name in get_args(DetailName):
            return Detail(name, text)
    raise ValueError(values)
