"""Makes corrections, with undo. Each is on the disk before it shows, so a kill loses none."""

from collections import deque

import numpy as np

from dsp.base import Floats
from monitor.review.case import Case
from monitor.review.corrections import AlarmKey, Corrected, Edit, Relabelling, Verdict
from monitor.review.corrections_file import CorrectionsFile
from monitor.review.findings import Findings, PastAlarm
from monitor.review.reading import Reading

UNDO_STEPS = 200


class Editor:
    """An edit that cannot be saved raises BedsideError, and is not made."""

    def __init__(self, case: Case, findings: Findings) -> None:
        self.file = CorrectionsFile(case)
        self._findings, self._pause_s = findings, case.settings.limits.pause_s
        self.undoable: deque[Edit] = deque(maxlen=UNDO_STEPS)
        self.redoable: deque[Edit] = deque(maxlen=UNDO_STEPS)
        self.reading = self._saved()

    def relabel(self, times: Floats, label: str) -> None:
        self._make(Relabelling(times, np.full(len(times), label)))

    def judge(self, alarm: PastAlarm, true: bool | None) -> None:
        self._make(Verdict(AlarmKey.of(alarm), true))

    def undo(self) -> None:
        self._step(self.undoable, self.redoable)

    def redo(self) -> None:
        self._step(self.redoable, self.undoable)

    def _saved(self) -> Reading:
        corrected = Corrected.untouched(self._findings)
        for edit in self.file.load():
            corrected, _ = corrected.edited(edit)
        return Reading(corrected, self._pause_s)

    def _make(self, edit: Edit) -> None:
        self.undoable.append(self._apply(edit))
        self.redoable.clear()

    def _step(self, source: deque[Edit], target: deque[Edit]) -> None:
        if source:
            target.append(self._apply(source[-1]))
            source.pop()

    def _apply(self, edit: Edit) -> Edit:
        if self.file.changed_elsewhere():  # a second window on this recording
            self.reading = self._saved()
        corrected, inverse = self.reading.corrected.edited(edit)
        reading = Reading(corrected, self._pause_s)
        self.file.save(reading)
        self.reading = reading
        return inverse
