"""Makes corrections, with undo. Each is on the disk before it shows, so a kill loses none."""

from collections.abc import Sequence

from dsp.base import Floats
from monitor.review.actions import judged
from monitor.review.case import Case
from monitor.review.corrections import Corrected, Edit, Relabelling
from monitor.review.findings import Findings
from monitor.review.hindsight import in_hindsight
from monitor.review.moments import Moment
from monitor.review.reading import Reading
from monitor.review.saved.journal import Change
from monitor.review.saved.store import Store

QUICKLY_WRITTEN_BEATS = 1000  # up to so many, NAME.rev follows each correction


class Editor:
    """An edit that cannot be saved raises BedsideError, and is not made."""

    def __init__(self, case: Case, findings: Findings) -> None:
        self.store = Store(case, findings)
        self._analysis = in_hindsight(findings, case.trace, case.settings)
        self._pause_s = case.settings.limits.pause_s
        self.undoable: list[Change] = []  # those of this sitting
        self.redoable: list[Change] = []  # undoing one of these brings back what it undid
        self.reading = self._read()

    def make(self, edits: Sequence[Edit]) -> None:
        """As one step."""
        if edits:
            self.store.catch_up()
            self.undoable.append(self.store.save(edits))
            self.redoable.clear()
            self._show()

    def relabel(self, times: Floats, label: str) -> None:
        self.make([Relabelling(times, label)])

    def judge(self, moment: Moment, true: bool | None) -> None:
        self.make(judged(self.reading, moment, true))

    def undo(self) -> None:
        self._step(self.undoable, self.redoable)

    def redo(self) -> None:
        self._step(self.redoable, self.undoable)

    def start_anew(self) -> None:
        """Withdraws every correction, as one step."""
        self.store.catch_up()
        self.undoable.append(self.store.save(undoes=[change.id for change in self.store.standing()]))
        self.redoable.clear()
        self._show()

    def update_reference(self) -> None:
        """Writes NAME.rev, if it is out of date."""
        if self.store.catch_up():
            self.reading = self._read()
        self.store.update_rev(self.reading)

    def _step(self, source: list[Change], target: list[Change]) -> None:
        if source:
            self.store.catch_up()
            target.append(self.store.save(undoes=[source[-1].id]))
            source.pop()
            self._show()

    def _show(self) -> None:
        self.reading = self._read()
        if len(self.reading.corrected.times) <= QUICKLY_WRITTEN_BEATS:
            self.update_reference()

    def _read(self) -> Reading:
        edits = [edit for change in self.store.standing() for edit in change.edits]
        return Reading(Corrected(self._analysis, edits), self._pause_s)
