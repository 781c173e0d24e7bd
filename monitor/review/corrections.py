"""A reviewer's labels and verdicts, laid over the monitor's findings.

They are held by time, so they still apply when a recording has grown or is analysed anew.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from monitor.review.findings import Findings, Labels, PastAlarm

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
SAME_BEAT_S = 0.1  # half the shortest interval between beats
SAME_ALARM_S = 5.0  # another analysis may date an onset this much later


class AlarmKey(NamedTuple):
    name: str
    lead: str | None
    at: float

    @classmethod
    def of(cls, alarm: PastAlarm) -> "AlarmKey":
        return cls(alarm.name, alarm.raised.lead, alarm.raised.at)


class Relabelling(NamedTuple):
    times: Floats
    labels: Labels


class Verdict(NamedTuple):
    alarm: AlarmKey
    true: bool | None  # None withdraws it


Edit = Relabelling | Verdict


def nearest(times: Floats, wanted: Floats) -> NDArray[np.intp]:
    """The place in the rising, non-empty `times` that is closest to each wanted time."""
    after = np.searchsorted(times, wanted).clip(0, len(times) - 1)
    before = (after - 1).clip(0)
    return np.where(wanted - times[before] <= times[after] - wanted, before, after)


@dataclass(frozen=True, eq=False)
class Corrected:
    """Never changed: an edit gives a new one."""

    findings: Findings
    times: Floats
    found: Labels  # by the monitor; empty for a beat that the reviewer added
    chosen: Labels  # by the reviewer; empty where the monitor's stands
    verdicts: dict[AlarmKey, bool]

    @classmethod
    def untouched(cls, findings: Findings) -> "Corrected":
        labels = findings.beat_labels
        return cls(findings, findings.beat_times, labels, np.full(len(labels), AS_FOUND), {})

    @cached_property
    def labels(self) -> Labels:
        return np.where(self.chosen == AS_FOUND, self.found, self.chosen)

    def verdict(self, alarm: PastAlarm) -> bool | None:
        return self.verdicts.get(AlarmKey.of(alarm))

    def between(self, start_s: float, end_s: float) -> list[tuple[float, str]]:
        """The time and label of each beat."""
        inside = slice(*np.searchsorted(self.times, (start_s, end_s)))
        return list(zip(self.times[inside].tolist(), self.labels[inside].tolist(), strict=True))

    def beat_near(self, t: float, within_s: float = SAME_BEAT_S) -> int | None:
        places, matched = self._match(np.array([t]), within_s)
        return int(places[0]) if matched[0] else None

    def edited(self, edit: Edit) -> tuple["Corrected", Edit]:
        """The outcome, and the edit that undoes it."""
        return self._judged(edit) if isinstance(edit, Verdict) else self._relabelled(edit)

    def _match(self, times: Floats, within_s: float) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        if not len(self.times):
            return np.zeros(len(times), np.intp), np.zeros(len(times), bool)
        places = nearest(self.times, times)
        return places, np.abs(self.times[places] - times) <= within_s

    def _relabelled(self, edit: Relabelling) -> tuple["Corrected", Edit]:
        """A label where there is no beat adds one."""
        places, matched = self._match(edit.times, SAME_BEAT_S)
        before = np.full(len(edit.times), AS_FOUND)
        before[matched] = self.chosen[places[matched]]
        times = np.concatenate([self.times, edit.times[~matched]])
        found = np.concatenate([self.found, before[~matched]])
        chosen = np.concatenate([self.chosen, edit.labels[~matched]])
        chosen[places[matched]] = edit.labels[matched]
        order = np.argsort(times, kind="stable")
        kept = order[((found != AS_FOUND) | (chosen != AS_FOUND))[order]]
        outcome = replace(self, times=times[kept], found=found[kept], chosen=chosen[kept])
        return outcome, Relabelling(edit.times, before)

    def _judged(self, edit: Verdict) -> tuple["Corrected", Edit]:
        """A verdict on an alarm that this analysis did not raise is kept as it is."""
        name, lead, at = edit.alarm
        alike = (
            AlarmKey.of(alarm)
            for alarm in self.findings.alarms
            if (alarm.name, alarm.raised.lead) == (name, lead)
            and alarm.raised.t - SAME_ALARM_S <= at <= alarm.end_s + SAME_ALARM_S
        )
        key = min(alike, key=lambda other: abs(other.at - at), default=edit.alarm)
        verdicts = {other: true for other, true in self.verdicts.items() if other != key}
        if edit.true is not None:
            verdicts[key] = edit.true
        return replace(self, verdicts=verdicts), Verdict(key, self.verdicts.get(key))
