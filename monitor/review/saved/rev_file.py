"""NAME.rev: the corrected recording as a WFDB annotation file, a whole reference for scoring and training.

It holds every beat and the rhythms. A beat that the reviewer labelled carries a note, and a verdict is a
comment such as `VT false`. In format 1 those were all the corrections. Format 2 is made from the journal.
"""

import re
from collections.abc import Iterator
from contextlib import closing
from heapq import merge
from pathlib import Path
from urllib.parse import quote, unquote

import numpy as np

from dsp.base import BedsideError
from monitor.review.case import Case
from monitor.review.corrections import ARTEFACT, LABEL_WORDS, AlarmKey, Edit, Relabelling, Verdict
from monitor.review.episodes import find_episodes, spans_of
from monitor.review.excerpts import FITTING_SHARE, coinciding_share
from monitor.review.findings import Findings
from monitor.review.kinds import Kind
from monitor.review.outputs import replacing
from monitor.review.reading import Reading
from monitor.review.spans import Spans
from replay.annotation_writer import AnnotationWriter
from replay.annotations import AAMI_CLASS, Mark, read_marks
from replay.recorder import Recorder

REV_FORMAT = 2
LEAST_BEATS = 5  # fewer say nothing of whose they are
STRANGERS_SHARE, STRANGERS_BEATS = 0.9, 20  # a file under another name must fit better, as many are tried
_MARK = "Bedside review, format"
_OPENING_BYTES = 512  # hold the mark
_GLANCE_BYTES = 4096  # hold some minutes of beats
_END_OF_FILE = b"\0\0"
_BEAT_NOTE, _COMMENT = "reviewed", '"'
_VERDICT = re.compile(r"(?P<name>\S+) (?P<verdict>true|false)(?: (?P<lead>\S+))?")
_RHYTHM_NOTES = {  # of two at one time, the first is written
    Kind.VF: "(VF",
    Kind.VT: "(VT",
    Kind.PAUSE: "(ASYS",
    Kind.LOST: "(NOISE",
    Kind.COMPLETE_BLOCK: "(BIII",
    Kind.SECOND_DEGREE_BLOCK: "(BII",
    Kind.FLUTTER: "(AFL",
    Kind.AF: "(AFIB",
}
_EDGE_S = 0.1  # a rhythm's note comes before its first beat

_Written = tuple[float, str, str]  # time, symbol and note


def format_of(path: Path) -> int | None:
    """None if Bedside did not write it."""
    try:
        with path.open("rb") as file:
            found = re.search(rf"{_MARK} (\d+);".encode(), file.read(_OPENING_BYTES))
    except OSError:
        return None
    return int(found[1]) if found else None


def write_rev(path: Path, case: Case, reading: Reading) -> None:
    with replacing(path) as draft, closing(AnnotationWriter(draft, case.info.fs)) as writer:
        for mark in _marks(case, reading):
            writer.write(*mark)


def export_record(case: Case, reading: Reading, folder: Path) -> Path:
    """Writes the signal as a new WFDB record, with the corrected labels as its .atr file."""
    try:
        with closing(Recorder(folder, case.info, annotator="atr")) as recorder:
            for block in case.trace.blocks():
                recorder.write(block)
            for mark in _marks(case, reading):
                recorder.annotate(*mark)
    except OSError as error:
        raise BedsideError(f"cannot export to {folder}: {error.strerror}; choose another folder") from error
    return recorder.path


def read_rev(path: Path, fs: float) -> list[Mark]:
    version = format_of(path)
    if version is not None and version > REV_FORMAT:
        raise BedsideError(f"{path} holds corrections of format {version}: update Bedside")
    try:
        if version is None or not path.read_bytes().endswith(_END_OF_FILE):
            raise BedsideError("cut short")
        return read_marks(path, fs)
    except BedsideError as error:
        raise BedsideError(f"{path} is damaged: restore it, or move it away to start anew") from error


def edits_in(marks: list[Mark]) -> tuple[Edit, ...]:
    reviewed = [mark for mark in marks if mark.note == _BEAT_NOTE]
    by_label = {label: [mark.t for mark in reviewed if mark.symbol == label] for label in LABEL_WORDS}
    edits: list[Edit] = [Relabelling(np.round(times, 5), label) for label, times in by_label.items() if times]
    for t, symbol, note, _ in marks:
        if symbol == _COMMENT and (parts := _VERDICT.fullmatch(note)):
            key = AlarmKey(unquote(parts["name"]), parts["lead"] and unquote(parts["lead"]), t)
            edits.append(Verdict(key, parts["verdict"] == "true"))
    return tuple(edits)


def fits(marks: list[Mark], findings: Findings, *, under_own_name: bool = True) -> bool:
    """Whether its beats are this recording's. Those that the reviewer labelled may have been added."""
    beats = [mark for mark in marks if mark.symbol in AAMI_CLASS or mark.symbol == ARTEFACT]
    untouched = [beat for beat in beats if beat.note != _BEAT_NOTE]
    times = np.array([beat.t for beat in (untouched if len(untouched) >= LEAST_BEATS else beats)])
    if len(times) < LEAST_BEATS:
        return under_own_name and len(findings.beat_times) < 2 * LEAST_BEATS
    inside = times[times < findings.duration_s]
    inside = inside[findings.seconds["analysed"][inside.astype(int)]]
    share = coinciding_share(inside, findings.beat_times)
    if under_own_name:
        return share >= FITTING_SHARE
    return share >= STRANGERS_SHARE and len(inside) >= min(len(times), STRANGERS_BEATS)


def is_found_again(path: Path, findings: Findings, fs: float) -> bool:
    """Whether a file under another name is this recording's. Most are ruled out by their first minutes."""
    try:
        opening = read_marks(path, fs, first_bytes=_GLANCE_BYTES)
        return fits(opening, findings) and fits(read_rev(path, fs), findings, under_own_name=False)
    except BedsideError:
        return False


def _marks(case: Case, reading: Reading) -> Iterator[_Written]:
    corrected = reading.corrected
    notes = [_BEAT_NOTE if label else "" for label in corrected.chosen.tolist()]
    beats = zip(corrected.times.tolist(), reading.every_label.tolist(), notes, strict=True)
    verdicts = sorted(
        # Readers take a comment on the first sample for a definition.
        (
            max(at, 1 / case.info.fs),
            _COMMENT,
            f"{quote(name)} {str(true).lower()} {quote(lead or '')}".rstrip(),
        )
        for (name, lead, at), true in corrected.verdicts.items()
    )
    yield 0.0, _COMMENT, f"{_MARK} {REV_FORMAT}; machine labels, except where noted"
    yield from merge(beats, verdicts, _rhythm_marks(reading, case.settings.limits.asystole_s))


def _rhythm_marks(reading: Reading, asystole_s: float) -> list[_Written]:
    """Without them, training would take the recording's VT and VF for harmless."""
    episodes, marks, rest = find_episodes(reading), [], Spans.between(0, reading.duration_s)
    for kind, note in _RHYTHM_NOTES.items():
        spans = spans_of(episodes[kind])
        if kind == Kind.PAUSE:
            spans = spans.where(spans.lengths_s >= asystole_s)
        elif kind == Kind.VT:
            spans = spans.widened(_EDGE_S)
        marks += [(span.start, "+", note) for span in spans & rest]
        rest -= spans
    return sorted(marks + [(span.start, "+", "(N") for span in rest])
