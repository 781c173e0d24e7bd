"""An Arduino's serial monitor: "ECG:389,BPM:70", or "10:00:00.033 -> 389" with its timestamps on."""

import re
from collections import Counter
from collections.abc import Iterator

from replay.files.names import signal_called
from replay.files.text.headings import as_recording
from replay.files.text.lines import Text
from replay.files.text.table import read_table
from replay.files.tracks import Signal, Track

NAME = "Arduino serial log"
MIN_SHARE = 1 / 8  # of the first lines; a key with its value in some preamble is rarer
_STAMP = re.compile(r"\s*\[?(\d\d:\d\d:\d\d[.:]\d+)(?: ?->|\]| >)")
_PRINTED_BYTES = re.compile(r"b'(.*?)(?:\\r)?(?:\\n)?'")  # a script that logs the port and does not decode
_NUMBER = r"[+-]?\d+(?:\.\d+)?"
_FIELD = re.compile(rf"[\s,;|>]*(?:(?P<label>[^\W\d][\w ()\[\]]*?)\s*[:=]\s*)?(?P<value>{_NUMBER})(?![\w.])")
_Labels = tuple[str, ...]


def _parse(line: str) -> tuple[str, _Labels, list[str]]:
    """The time, labels and readings; no readings if the line holds anything else."""
    line = _PRINTED_BYTES.sub(r"\1", line)
    stamp = _STAMP.match(line)
    rest, at, fields = line[stamp.end() if stamp else 0 :].rstrip(" \t\n,;"), 0, []
    while field := _FIELD.match(rest, at):
        fields.append(field)
        at = field.end()
    whole = fields if at == len(rest) else []
    return stamp[1] if stamp else "", tuple(f["label"] or "" for f in whole), [f["value"] for f in whole]


def _usual_labels(head: list[str]) -> tuple[_Labels, bool]:
    """The labels of most lines, and whether those are stamped."""
    shapes = Counter((labels, bool(stamp)) for stamp, labels, values in map(_parse, head) if values)
    return max(shapes, key=lambda shape: shapes[shape], default=((), False))


def recognises(head: list[str]) -> bool:
    labels, is_stamped = _usual_labels(head)
    is_labelled = any(labels) and sum(_parse(line)[1] == labels for line in head) > MIN_SHARE * len(head)
    return is_stamped or is_labelled or sum(line.startswith("b'") for line in head) > MIN_SHARE * len(head)


def read(text: Text, fs: float | None) -> list[Track]:
    shapes = Counter(labels for _, labels, values in map(_parse, text.head) if values)
    # A sketch may print each value on a line of its own, so every frequent shape is a track.
    usual = [labels for labels, count in shapes.items() if 2 * count > max(shapes.values())]
    is_stamped = _usual_labels(text.head)[1]
    tracks = []
    for labels in usual:
        signals = [Signal("time", "s")] * is_stamped + [signal_called(label) for label in labels]
        tracks.append(
            as_recording(read_table(text.source, _rows(text, labels, is_stamped), "\t"), fs, signals)
        )
    return tracks


def _rows(text: Text, wanted: _Labels, is_stamped: bool) -> Iterator[str]:
    """Keeps a line for each line, so that messages give the right number."""
    for line in text.lines():
        stamp, labels, values = _parse(line)
        if labels == wanted:
            yield "\t".join([stamp] * is_stamped + values) + "\n"
        else:
            yield "\n" if any(labels) or not line.strip() else "words\n"
