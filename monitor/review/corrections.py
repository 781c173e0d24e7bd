"""A reviewer's edits, laid over the machine's analysis.

They are held by time, so they still apply when a recording has grown or is analysed anew. Of two edits to one
beat, span, alarm or strip, the later holds.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal, NamedTuple, TypeVar

import numpy as np

from dsp.base import Floats
from monitor.review.findings import SAME_BEAT_S, Labels, PastAlarm
from monitor.review.hindsight import Analysis
from monitor.review.kinds import Kind
from monitor.review.spans import Spans, nearest

ARTEFACT = "|"  # WFDB's symbol for what looks like a QRS and is none
AS_FOUND = ""
LABEL_WORDS = {
    "N": "Normal",
    "L": "Left bundle branch block",
    "R": "Right bundle branch block",
    "A": "Supraventricular",
    "V": "Ventricular",
    "F": "Fusion",
    "/": "Paced",
    "Q": "Unclassified",
    ARTEFACT: "Artefact",
}
SAME_ALARM_S = 5.0  # another analysis may date an onset this much later
DetailName = Literal["patient", "reviewer", "comments"]


class AlarmKey(NamedTuple):
    name: str
    lead: str | None
    at: float

    @classmethod
    def of(cls, alarm: PastAlarm) -> "AlarmKey":
        return cls(alarm.raised.name, alarm.raised.lead, alarm.raised.at)


class Relabelling(NamedTuple):
    """A label where there is no beat adds one."""

    times: Floats
    label: str


class Verdict(NamedTuple):
    alarm: AlarmKey
    true: bool | None  # None withdraws it


class Marking(NamedTuple):
    kind: Kind
    start_s: float
    end_s: float
    present: bool | None  # None leaves it to the analysis again


class StripChoice(NamedTuple):
    t: float
    printed: bool
    caption: str


class Detail(NamedTuple):
    name: DetailName
    text: str


Edit = Relabelling | Verdict | Marking | StripChoice | Detail
_Edit = TypeVar("_Edit", Relabelling, Verdict, Marking, StripChoice, Detail)


class Corrected:
    """Never changed: an edit gives a new one."""

    times: Floats
    found: Labels  # by the analysis; empty for a beat that the reviewer added
    chosen: Labels  # by the reviewer; empty where the analysis stands

    def __init__(self, analysis: Analysis, edits: Sequence[Edit] = ()) -> None:
        self.analysis, self.findings, self._edits = analysis, analysis.findings, edits
        self.times, self.found, self.chosen = _relabelled(analysis, self._of_type(Relabelling))
        self.labels: Labels = np.where(self.chosen == AS_FOUND, self.found, self.chosen)
        self.details = {detail.name: detail.text for detail in self._of_type(Detail)}
        self.strip_choices, self.markings = self._of_type(StripChoice), self._of_type(Marking)
        self._marked: dict[Kind, dict[bool, Spans]] = {}

    @cached_property
    def verdicts(self) -> dict[AlarmKey, bool]:
        """One on an alarm that this analysis did not raise is kept as it is."""
        raised = set(map(AlarmKey.of, self.findings.alarms))
        latest = {key if key in raised else self._alike(key): true for key, true in self._of_type(Verdict)}
        return {key: true for key, true in latest.items() if true is not None}

    def verdict(self, alarm: PastAlarm) -> bool | None:
        return self.verdicts.get(AlarmKey.of(alarm)) if self.verdicts else None

    def marked(self, kind: Kind, *, present: bool = True) -> Spans:
        """Where the reviewer said that this is there, or that it is not."""
        if kind not in self._marked:
            self._marked[kind] = _painted([marking for marking in self.markings if marking.kind == kind])
        return self._marked[kind][present]

    def beat_near(self, t: float, within_s: float = SAME_BEAT_S) -> int | None:
        if not len(self.times):
            return None
        place = int(nearest(self.times, np.array([t]))[0])
        return place if abs(self.times[place] - t) <= within_s else None

    def _of_type(self, wanted: type[_Edit]) -> list[_Edit]:
        return [edit for edit in self._edits if isinstance(edit, wanted)]

    def _alike(self, key: AlarmKey) -> AlarmKey:
        alike = (
            AlarmKey.of(alarm)
            for alarm in self.findings.alarms_named(key.name)
            if alarm.raised.lead == key.lead
            and alarm.t - SAME_ALARM_S <= key.at <= alarm.end_s + SAME_ALARM_S
        )
        return min(alike, key=lambda other: abs(other.at - key.at), default=key)


def _relabelled(analysis: Analysis, edits: list[Relabelling]) -> tuple[Floats, Labels, Labels]:
    times, found, chosen = analysis.times, analysis.labels, np.full(len(analysis.times), AS_FOUND)
    if not edits:
        return times, found, chosen
    edited = np.concatenate([edit.times for edit in edits])
    labels = np.repeat(np.array([edit.label for edit in edits], "U1"), [len(edit.times) for edit in edits])
    matched = np.zeros(len(edited), bool)
    if len(times):
        places = nearest(times, edited)
        matched = np.abs(times[places] - edited) <= SAME_BEAT_S
        chosen[places[matched]] = labels[matched]  # NumPy keeps the last of those for one place
    added_times, added_labels = _added(edited[~matched], labels[~matched])
    at = np.searchsorted(times, added_times)
    return (
        np.insert(times, at, added_times),
        np.insert(found, at, AS_FOUND),
        np.insert(chosen, at, added_labels),
    )


def _added(times: Floats, labels: Labels) -> tuple[Floats, Labels]:
    """Edits that lie together are of one beat."""
    order = np.argsort(times, kind="stable")
    firsts = np.flatnonzero(np.diff(times[order], prepend=-np.inf) > SAME_BEAT_S)
    latest = np.maximum.reduceat(order, firsts) if len(firsts) else firsts
    latest = latest[labels[latest] != AS_FOUND]
    return times[latest], labels[latest]


def _painted(markings: list[Marking]) -> dict[bool, Spans]:
    edges = np.unique([(marking.start_s, marking.end_s) for marking in markings])
    painted = np.full(max(0, len(edges) - 1), None)
    for marking in markings:
        painted[slice(*np.searchsorted(edges, (marking.start_s, marking.end_s)))] = marking.present
    return {
        present: Spans.between(edges[:-1][painted == present], edges[1:][painted == present])
        for present in (True, False)
    }
