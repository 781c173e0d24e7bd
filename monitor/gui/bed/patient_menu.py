"""Admit, standby, discharge and the rest of what is done for a bed's patient, at the bedside or in a ward."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QFormLayout, QLineEdit, QMenu, QWidget

from dsp.base import BedsideError
from monitor.gui.bed.dialogs import Dialogs
from monitor.gui.commands import Commands
from monitor.gui.form_dialog import Buttons, FormDialog
from monitor.gui.style import SHEET, WHITE, Label
from monitor.live import Feed
from monitor.live.patient import MAX_LABEL_CHARS, checked_label
from monitor.live.readout import bed_title, clock
from monitor.live.watched import Watched

WIDTH_PX = 460
PatientChange = Callable[[Feed], Feed]  # `Feed.admit` or `Feed.discharge`


class QuestionDialog(FormDialog):
    """Enter says no, unless there is something to type."""

    def __init__(self, parent: QWidget, title: str, question: str, yes: Callable[[], object]) -> None:
        super().__init__(parent, title, Buttons.Yes)
        self.setMinimumWidth(WIDTH_PX)
        self._yes, self.question = yes, Label(colour=WHITE)
        self.question.setWordWrap(True)
        self.question.setText(question)
        self.buttons.button(Buttons.Cancel).setDefault(True)
        self.form = QFormLayout(self)
        for part in (self.question, self.problem, self.buttons):
            self.form.addRow(part)

    def submit(self) -> None:
        try:
            self._yes()
        except BedsideError as error:
            self.problem.setText(str(error))
        else:
            self.accept()


class AdmitDialog(QuestionDialog):
    def __init__(self, parent: QWidget, bed: str, admit: Callable[[str], None]) -> None:
        question = (
            f"Admit a new patient to {bed}? The last patient's alarms, strips, trends and learned beats are "
            "cleared, and the limits go back to their defaults."
        )
        super().__init__(parent, "Admit", question, lambda: admit(checked_label(self.label.text())))
        self.label = QLineEdit(
            maxLength=MAX_LABEL_CHARS, placeholderText="Optional. It stays on this computer."
        )
        self.form.insertRow(1, "Label", self.label)
        self.buttons.button(Buttons.Yes).setText("Admit")
        self.buttons.button(Buttons.Yes).setDefault(True)
        self.label.setFocus()


class PatientMenu(QMenu):
    def __init__(
        self,
        view: QWidget,
        commands: Commands,
        dialogs: Callable[[], Dialogs],
        change: Callable[[PatientChange], None],
        say: Callable[[str], None],
    ) -> None:
        """`change` must not wait."""
        super().__init__()
        self.setStyleSheet(SHEET)
        self._view, self._commands, self._dialogs, self._change, self._say = (
            view,
            commands,
            dialogs,
            change,
            say,
        )
        self._feed: Feed | None = None
        for name, key, run in (
            ("Admit", "Ctrl+A", self._admit),
            ("Standby", "Ctrl+B", self._stand_by),
            ("Discharge", "Ctrl+D", self._discharge),
            ("Confirm patient", "Ctrl+K", self._confirm),
            ("Mark this moment", "K", self._mark),
        ):
            self.addAction(commands.add(name, key, partial(self._run, run), checkable=name == "Standby"))
        self.aboutToShow.connect(self._tick)

    def attach(self, feed: Watched) -> None:
        self._feed = feed if isinstance(feed, Feed) else None

    def _run(self, action: Callable[[Feed], None]) -> None:
        try:
            if not self._feed:
                raise BedsideError("a bed on another computer is changed at its bedside")
            action(self._feed)
        except BedsideError as error:
            self._say(f"Not done: {error}.")

    def _tick(self) -> None:
        self._commands["Standby"].setChecked(bool(self._feed and self._feed.status.occupancy == "standby"))

    def _ask(self, title: str, question: str, yes: Callable[[], object]) -> None:
        self._dialogs().show(QuestionDialog(self._view, title, question, yes))

    def _admit(self, feed: Feed) -> None:
        dialog = AdmitDialog(
            self._view, _called(feed), lambda label: self._change(partial(Feed.admit, label=label))
        )
        self._dialogs().show(dialog)

    def _stand_by(self, feed: Feed) -> None:
        if feed.status.occupancy == "standby":
            feed.end_standby()
        else:
            self._ask(
                "Standby",
                f"Put {_called(feed)} on standby? It raises no alarms until beats return.",
                feed.stand_by,
            )

    def _discharge(self, feed: Feed) -> None:
        question = (
            f"Discharge the patient of {_called(feed)}? An empty bed raises no alarms and records nothing."
        )
        self._ask("Discharge", question, partial(self._change, Feed.discharge))

    def _confirm(self, feed: Feed) -> None:
        if not feed.unconfirmed:
            raise BedsideError(f"nothing puts the patient of {_called(feed)} in doubt")
        question = f"Have you checked that this is the ECG of the patient in {_called(feed)}?"
        self._ask("Confirm patient", question, feed.confirm_patient)

    def _mark(self, feed: Feed) -> None:
        feed.mark()
        self._say(f"Marked {clock(feed.clock_s)} in the diary.")


def _called(feed: Feed) -> str:
    return bed_title(feed.bed) or "this bed"
