"""Reads WFDB annotations into beats and spans, with the databases' differing conventions evened out.

- Fibrillation is `(VF`, `(VFIB`, or whatever lies between `[` and `]`; all become VF. Flutter stays VFL.
- `(NOISE` hides the rhythm without ending it: it is listed in `hidden`, and a rhythm that is noted again
  after it is one span.
- An ST episode cut by the record's edge runs to that edge.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.base import BedsideError, Floats

AAMI_CLASS = {
    symbol: aami
    for aami, symbols in {"N": "NLRB", "S": "AaJSjen", "V": "VrE", "F": "F", "Q": "Q/f?"}.items()
    for symbol in symbols
}
FIBRILLATION = frozenset({"VF", "VFL"})
LETHAL = FIBRILLATION | {"VT"}
EPISODE_MIN_S = 10.0  # anything shorter is over before its alarm is due
EPISODE_JOIN_S = 1.0  # VT that turns into VF is one episode
REVIEWED = "rev"  # the annotator that `bedside review` writes

_COMMENT = '"'
_LONGEST_MARK = 264  # bytes, with its note; so many zeros complete one that was cut
_RESOLUTION = re.compile(r"## time resolution: (\d+\.?\d*)")
_DEFINITION = re.compile(r"(?P<code>\d+) (?P<symbol>\S+) .+")
_SPELLINGS = {"VFIB": "VF", "NSR": "N"}
_ST_NOTE = re.compile(r"(?P<opens>\()?A?ST(?P<lead>\d)(?P<sign>[+-])\d*(?P<closes>\))?")


class Span(NamedTuple):
    start: float
    end: float
    label: str = ""
    lead: int | None = None  # ST episodes only: the signal's number, as the notes give it

    def overlap_s(self, other: "Span") -> float:
        """Negative when the two are apart."""
        return min(self.end, other.end) - max(self.start, other.start)


class Mark(NamedTuple):
    t: float
    symbol: str
    note: str
    subtype: int


@dataclass(frozen=True)
class Reference:
    """One annotator's view of one record. Times are in seconds."""

    fs: float
    duration_s: float
    times: Floats  # of the beats
    symbols: NDArray[np.str_]
    rhythms: tuple[Span, ...] = ()  # labelled as noted, less the bracket: N, AFIB, B, VT, VF, VFL...
    hidden: tuple[Span, ...] = ()  # `(NOISE`, labelled with the rhythm that it hides
    st: tuple[Span, ...] = ()  # ST_HIGH or ST_LOW
    noise: tuple[Span, ...] = ()  # NOISY (some lead) or UNREADABLE (every lead)

    @property
    def aami(self) -> NDArray[np.str_]:
        """Each beat's class: N, S, V, F or Q."""
        return np.array([AAMI_CLASS[symbol] for symbol in self.symbols], dtype="U1")

    def spans(self, *labels: str) -> list[Span]:
        return [span for span in self.rhythms if span.label in labels]

    @property
    def episodes(self) -> list[Span]:
        """Lethal rhythm that lasts 10 s or more, labelled VF if any of it is fibrillation or flutter."""
        fibrillation = self.spans(*FIBRILLATION)
        return [
            span._replace(label="VF" if any(span.overlap_s(other) > 0 for other in fibrillation) else "VT")
            for span in join_spans(self.spans(*LETHAL), EPISODE_JOIN_S)
            if span.end - span.start >= EPISODE_MIN_S
        ]

    def rhythm_at(self, t: float) -> str | None:
        return next((span.label for span in reversed(self.rhythms) if span.start <= t < span.end), None)


def join_spans(spans: Iterable[Span], gap_s: float = 1e-9) -> list[Span]:
    """Merges spans less than `gap_s` apart. Each keeps the label of its first part."""
    joined: list[Span] = []
    for span in sorted(spans, key=lambda span: span.start):
        if joined and span.start - joined[-1].end < gap_s:
            joined[-1] = joined[-1]._replace(end=max(joined[-1].end, span.end))
        else:
            joined.append(span)
    return joined


def record_base(record_path: str | Path) -> str:
    """The absolute path that wfdb expects. Being absolute, it is never taken for a URL."""
    return str(Path(record_path).absolute()).removesuffix(".hea")


def _reference_annotator(record_path: str | Path) -> str:
    """The original annotations; a reviewer's only where there are none."""
    base = record_base(record_path)
    return REVIEWED if not Path(f"{base}.atr").is_file() and Path(f"{base}.{REVIEWED}").is_file() else "atr"


def has_reference(record_path: str | Path, annotator: str | None = None) -> bool:
    return Path(f"{record_base(record_path)}.{annotator or _reference_annotator(record_path)}").is_file()


def read_marks(path: Path, fs: float, first_bytes: int | None = None) -> list[Mark]:
    """Every mark of an annotation file, in time order. `fs` serves where the file states no rate.

    With `first_bytes`, an even number, only the marks that lie in those.

    wfdb's `rdann` never returns if the file opens with a `## ` comment of the annotator's own, so only its
    decoder is used.
    """
    from wfdb.io.annotation import ann_labels, proc_ann_bytes

    try:
        with path.open("rb") as file:
            content = file.read() if first_bytes is None else file.read(first_bytes) + bytes(_LONGEST_MARK)
        words = np.frombuffer(content, dtype=np.uint8).reshape(-1, 2)
        samples, codes, subtypes, _, _, raw_notes = proc_ann_bytes(words, None)
    except OSError as error:
        raise BedsideError(f"cannot read {path}: {error.strerror}; check the path") from error
    except (ValueError, IndexError) as error:
        raise BedsideError(f"{path} is damaged ({error}): fetch it again") from error
    symbols = {label.label_store: label.symbol for label in ann_labels}
    notes = [(note or "").strip("\0 ") for note in raw_notes]
    marks, defining = [], False
    for sample, code, subtype, note in zip(samples, codes, subtypes, notes, strict=False):
        about_the_file = sample == 0 and symbols.get(code) == _COMMENT
        if about_the_file and note.startswith("## "):
            defining = note == "## annotation type definitions"
            if stated := _RESOLUTION.match(note):
                fs = float(stated[1]) or fs
        elif about_the_file and defining and (defined := _DEFINITION.match(note)):
            symbols[int(defined["code"])] = defined["symbol"]
        elif code:
            marks.append(Mark(int(sample), symbols.get(code, ""), note, int(subtype)))
    return sorted((mark._replace(t=mark.t / fs) for mark in marks), key=lambda mark: mark.t)


def read_reference(
    record_path: str | Path, annotator: str | None = None, *, folder: Path | None = None
) -> Reference:
    """Reads RECORD.ANNOTATOR, from `folder` if it does not lie beside the record's header."""
    import wfdb

    record = record_base(record_path)
    base = record if folder is None else record_base(folder / Path(record).name)
    annotations = Path(f"{base}.{annotator or _reference_annotator(base)}")
    for needed in (Path(f"{record}.hea"), annotations):
        if not needed.is_file():
            raise BedsideError(f"{needed} is missing: check the names of the record and the annotator")
    try:
        header = wfdb.rdheader(record)
    except Exception as error:  # wfdb has no error type of its own
        raise BedsideError(f"{record}.hea is damaged ({error}): fetch it again") from error
    if not header.fs:
        raise BedsideError(f"{record}.hea is damaged (its rate is 0): fetch it again")
    marks = read_marks(annotations, float(header.fs))
    end = header.sig_len / header.fs if header.sig_len else max((mark.t for mark in marks), default=0.0)
    beats = [mark for mark in marks if mark.symbol in AAMI_CLASS]
    rhythms, hidden = _noted_rhythms(marks, end)
    return Reference(
        fs=float(header.fs),
        duration_s=end,
        times=np.array([beat.t for beat in beats], dtype=float),
        symbols=np.array([beat.symbol for beat in beats], dtype="U1"),
        rhythms=tuple(sorted(_with_brackets(rhythms, marks, end))),
        hidden=tuple(hidden),
        st=tuple(_st_episodes(marks, end)),
        noise=tuple(_noise(marks, end)),
    )


def _until_next(marks: list[Mark], end: float) -> Iterable[tuple[Mark, float]]:
    return zip(marks, [*(mark.t for mark in marks[1:]), end], strict=False)


def _noted_rhythms(marks: list[Mark], end: float) -> tuple[list[Span], list[Span]]:
    rhythms: list[Span] = []
    hidden: list[Span] = []
    for mark, until in _until_next([m for m in marks if m.symbol == "+" and m.note.startswith("(")], end):
        label = _SPELLINGS.get(mark.note[1:], mark.note[1:])
        before = rhythms[-1].label if rhythms else ""
        if label == "NOISE":
            hidden.append(Span(mark.t, until, before))
        elif rhythms and label == before:
            rhythms[-1] = rhythms[-1]._replace(end=until)
        else:
            rhythms.append(Span(mark.t, until, label))
    return rhythms, hidden


def _with_brackets(rhythms: list[Span], marks: list[Mark], end: float) -> list[Span]:
    """Brackets bound fibrillation more exactly than notes do, so they replace the notes they overlap."""
    brackets = _until_next([mark for mark in marks if mark.symbol in ("[", "]")], end)
    for bracket in join_spans(Span(mark.t, until, "VF") for mark, until in brackets if mark.symbol == "["):
        noted = [span for span in rhythms if span.label in FIBRILLATION and span.overlap_s(bracket) > 0]
        rhythms = [span for span in rhythms if span not in noted]
        rhythms.append(bracket._replace(label=noted[0].label) if noted else bracket)
    return rhythms


def _st_episodes(marks: list[Mark], end: float) -> list[Span]:
    episodes = []
    open_since: dict[tuple[str, int], float] = {}
    for mark in marks:
        if mark.symbol != "s" or not (note := _ST_NOTE.fullmatch(mark.note)):
            continue
        kind = ("ST_HIGH" if note["sign"] == "+" else "ST_LOW", int(note["lead"]))
        open_since.setdefault(kind, mark.t if note["opens"] else 0.0)
        if note["closes"]:
            episodes.append(Span(open_since.pop(kind), mark.t, *kind))
    return sorted(episodes + [Span(start, end, *kind) for kind, start in open_since.items()])


def _noise(marks: list[Mark], end: float) -> list[Span]:
    unreadable = 0x30  # the subtype's bits for signals 0 and 1; -1 has them too
    return [
        Span(mark.t, until, "UNREADABLE" if mark.subtype & unreadable == unreadable else "NOISY")
        for mark, until in _until_next([mark for mark in marks if mark.symbol == "~"], end)
        if mark.subtype
    ]
