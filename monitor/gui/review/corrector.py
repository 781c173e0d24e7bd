"""The commands that correct a recording, with their keys and menus."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMenu, QToolBar, QToolButton

from dsp.base import BedsideError, Floats
from monitor.gui.commands import Commands
from monitor.review import actions
from monitor.review.clock import lasting
from monitor.review.corrections import ARTEFACT, AS_FOUND, LABEL_WORDS, Edit, Relabelling
from monitor.review.editor import Editor
from monitor.review.episodes import Episode
from monitor.review.kinds import TITLES, Kind
from monitor.review.moments import Moment
from monitor.review.reading import Reading
from replay.annotations import Span

Marker = Callable[[Reading, Span], list[Edit]]
_AS_FOUND_WORDS = "As the analysis had it"
_LABELS = LABEL_WORDS | {AS_FOUND: _AS_FOUND_WORDS}
_KEYS = {"/": "P", ARTEFACT: "X", AS_FOUND: "M"}  # the others are their own letter
_VERDICTS = {True: ("Confirm", "Y"), False: ("Reject", "W"), None: ("Leave unjudged", "U")}


def _marker(kind: Kind) -> Marker:
    return lambda reading, span: actions.marked_as(reading, kind, span)


_MARKERS: dict[str, tuple[str, Marker]] = {
    "Sinus rhythm": ("1", lambda _, span: actions.as_sinus(span)),
    TITLES[Kind.AF]: ("2", _marker(Kind.AF)),
    TITLES[Kind.FLUTTER]: ("3", _marker(Kind.FLUTTER)),
    TITLES[Kind.SECOND_DEGREE_BLOCK]: ("4", _marker(Kind.SECOND_DEGREE_BLOCK)),
    TITLES[Kind.COMPLETE_BLOCK]: ("5", _marker(Kind.COMPLETE_BLOCK)),
    TITLES[Kind.VT]: ("6", _marker(Kind.VT)),
    TITLES[Kind.VF]: ("7", _marker(Kind.VF)),
    TITLES[Kind.PAUSE]: ("8", _marker(Kind.PAUSE)),
    "Readable": ("9", lambda _, span: actions.as_readable(span)),
    "Noise": ("0", _marker(Kind.LOST)),
    _AS_FOUND_WORDS: ("Backspace", lambda _, span: actions.as_found(span)),
}


@dataclass(frozen=True, eq=False)
class Chosen:
    """What the commands act on."""

    editor: Editor | None = None  # None while nothing may be corrected
    beat_s: float = 0.0
    beats: Floats | None = None  # of a span, a pick from the histogram or a group
    span: Span | None = None
    moment: Moment | None = None
    listed: Callable[[], Sequence[Moment]] = tuple


class Corrector(QObject):
    changed = Signal()
    beat_changed = Signal()  # in its place, where only one beat's label has
    span_used = Signal()
    said = Signal(str)

    def __init__(self, commands: Commands, bar: QToolBar) -> None:
        super().__init__(bar)
        self._commands, self._chosen = commands, Chosen()
        self._beat, self._beats, self._span, self._event = (_menu_button(bar) for _ in range(4))
        for label, words in _LABELS.items():
            key = _KEYS.get(label, label)
            self._add(self._beat, "Beat", words, key, partial(self._relabel_beat, label))
            self._add(self._beats, "Beats", words, f"Shift+{key}", partial(self._relabel_beats, label))
        for words, (key, marker) in _MARKERS.items():
            self._add(self._span, "Span", words, key, partial(self._mark, words, marker))
        for true, (words, key) in _VERDICTS.items():
            self._add(self._event, "Event", words, key, partial(self._judge, true))
        self._add(self._event, "Event", "Move its start to the cursor", "{", partial(self._move_to_cursor, 0))
        self._add(self._event, "Event", "Move its end to the cursor", "}", partial(self._move_to_cursor, 1))
        self._event.menu().addSeparator()
        for true, (words, key) in _VERDICTS.items():
            self._add(
                self._event,
                "List",
                f"{words}: all that are listed",
                f"Shift+{key}",
                partial(self._judge_listed, true),
            )
        self._add(
            self._event,
            "List",
            "Withdraw every correction",
            "",
            partial(self._edit, Editor.start_anew, "Every correction withdrawn"),
        )
        bar.addAction(commands.add("Undo", "Ctrl+Z", partial(self._edit, Editor.undo, "Undone")))
        bar.addAction(commands.add("Redo", "Ctrl+Shift+Z", partial(self._edit, Editor.redo, "Redone")))

    def choose(self, chosen: Chosen) -> None:
        self._chosen, editor, beats, span = chosen, chosen.editor, chosen.beats, chosen.span
        on_beat = editor is None or editor.reading.corrected.beat_near(chosen.beat_s) is not None
        for button, words, usable in (
            (self._beat, "Label beat" if on_beat else "Add beat", True),
            (
                self._beats,
                "Label beats" if beats is None else f"Label {len(beats):,} beats",
                beats is not None,
            ),
            (self._span, f"Mark {lasting(span.end - span.start)}" if span else "Mark span", span),
            (self._event, "Judge event", True),
        ):
            button.setText(f"{words} ▾")
            button.setEnabled(bool(editor and usable))
            for action in button.menu().actions():
                action.setEnabled(button.isEnabled())
        self._commands["Undo"].setEnabled(bool(editor and editor.undoable))
        self._commands["Redo"].setEnabled(bool(editor and editor.redoable))

    def make(self, edits: Callable[[Reading], Sequence[Edit]], words: str) -> bool:
        """Returns whether it was saved."""
        return self._edit(lambda editor: editor.make(edits(editor.reading)), words)

    def move(self, episode: Episode, span: Span) -> None:
        self.make(lambda reading: actions.moved(reading, episode, span), f"{episode.title}: moved")

    def _add(
        self, button: QToolButton, subject: str, words: str, key: str, run: Callable[[], object]
    ) -> None:
        action = self._commands.add(f"{subject}: {words}", key, run)
        action.setText(words)
        button.menu().addAction(action)

    def _relabel_beat(self, label: str) -> None:
        beat = np.array([round(self._chosen.beat_s, 3)])
        if self._save(lambda editor: editor.relabel(beat, label), f"Beat: {_LABELS[label]}"):
            self.beat_changed.emit()

    def _relabel_beats(self, label: str) -> None:
        beats = self._chosen.beats
        if beats is not None and self.make(
            lambda _: [Relabelling(beats, label)], f"{len(beats):,} beats: {_LABELS[label]}"
        ):
            self.span_used.emit()

    def _mark(self, words: str, marker: Marker) -> None:
        if (span := self._chosen.span) and self.make(
            lambda reading: marker(reading, span), f"{lasting(span.end - span.start)}: {words}"
        ):
            self.span_used.emit()

    def _judge(self, true: bool | None) -> None:
        if moment := self._chosen.moment:
            self.make(
                lambda reading: actions.judged(reading, moment, true), f"{_VERDICTS[true][0]}: {moment.title}"
            )
        else:
            self.said.emit("Choose an event in the list or the timeline first.")

    def _judge_listed(self, true: bool | None) -> None:
        listed = self._chosen.listed()
        self.make(
            lambda reading: [edit for moment in listed for edit in actions.judged(reading, moment, true)],
            f"{_VERDICTS[true][0]}: {len(listed):,} events",
        )

    def _move_to_cursor(self, edge: int) -> None:
        episode, t = self._chosen.moment, self._chosen.beat_s
        if isinstance(episode, Episode):
            self.move(episode, Span(episode.t, t) if edge else Span(t, episode.end_s))
        else:
            self.said.emit("Choose an episode in the list or the timeline first.")

    def _edit(self, make: Callable[[Editor], None], words: str) -> bool:
        if saved := self._save(make, words):
            self.changed.emit()
        return saved

    def _save(self, make: Callable[[Editor], None], words: str) -> bool:
        if not (editor := self._chosen.editor):
            return False
        lost_s = editor.reading.lost_by_cause["artefact"].total_s
        try:
            make(editor)
        except BedsideError as error:
            self.said.emit(f"NOT SAVED: {error}")
            return False
        more_lost = editor.reading.lost_by_cause["artefact"].total_s > lost_s
        hint = " The gap counts as lost time; mark it as a pause (8) if it is one." * more_lost
        self.said.emit(f"{words}.{hint}{f' Saved in {editor.store.path}' * bool(editor.store.path)}")
        return True


def _menu_button(bar: QToolBar) -> QToolButton:
    button = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
    button.setMenu(QMenu(button))
    bar.addWidget(button)
    return button
