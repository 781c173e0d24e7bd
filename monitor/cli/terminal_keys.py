"""The keys of a terminal view, and the questions that some of them ask.

Whatever stops a patient's alarms needs a `y`, so no stray letter can do it.
A new high alarm takes a question away.
"""

import math
import re
import threading
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

from dsp.base import BedsideError
from monitor.events import Alarm
from monitor.live import Feed
from monitor.live.bed_name import as_read
from monitor.live.crashes import described
from monitor.live.patient import MAX_LABEL_CHARS, checked_label
from monitor.live.readout import bed_title, clock

HELP = "M pause, N admit, S standby, D discharge, C confirm patient, K mark"
ENTER, ESCAPE, ERASE = "\r\n", "\x1b", "\x7f\b"
PATIENCE_S = 30.0  # for the next key of an answer
TYPING_S = 2.0  # a key that comes so soon after the last belongs to the same answer
SAID_S = 20.0  # a message shows for this long
_CURSOR_KEYS = re.compile(r"\x1b(\[[0-9;]*[ -/]*[@-~]|O.)")  # whose letters are no commands


class KeyedBed(Protocol):
    @property
    def name(self) -> str | None: ...
    @property
    def newest_feed(self) -> Feed: ...
    def change_patient(self, change: Callable[[Feed], Feed]) -> None: ...


@dataclass(frozen=True)
class Question:
    words: str
    yes_or_no: bool = False  # any key but `y` is no


Dialogue = Generator[Question, str, None]


class Keys:
    """`beds` gives those on this computer. `acknowledge` and `pause` act on whatever the view has on show."""

    def __init__(
        self,
        beds: Callable[[], Sequence[KeyedBed]],
        acknowledge: Callable[[], object],
        pause: Callable[[], object],
    ) -> None:
        self._beds, self._acknowledge, self._pause = beds, acknowledge, pause
        self._actions = {
            "n": self._admit,
            "s": self._stand_by,
            "d": self._discharge,
            "c": self._confirm,
            "k": self._mark,
        }
        self._asking: tuple[Dialogue, Question] | None = None
        self._answer = self._message = ""
        self._interrupted = False
        self._wall_s = self._typed_s = self._said_s = -math.inf

    @property
    def line(self) -> str:
        """The question with its answer so far, or else what last came of a key."""
        if not self._asking:
            return self._message if self._wall_s - self._said_s < SAID_S else ""
        question = self._asking[1]
        return f"{question.words} y/n" if question.yes_or_no else f"{question.words} {self._answer}_"

    def take(self, typed: str, wall_s: float) -> None:
        self._wall_s = wall_s
        if wall_s - self._typed_s > PATIENCE_S:
            self._asking = None
        self._interrupted &= wall_s - self._typed_s < TYPING_S
        for key in _CURSOR_KEYS.sub("", typed):
            self._typed_s = wall_s
            if self._interrupted:
                self._interrupted = key not in ENTER
            elif self._asking:
                self._reply(key, *self._asking)
            elif key in ENTER:
                self._acknowledge()
            elif key.lower() == "m":
                self._pause()
            elif action := self._actions.get(key.lower()):
                self._go_on(self._on_a_bed(action), None)

    def give_way_to(self, raised: Alarm) -> None:
        """The rest of an answer that is being typed must neither give commands nor acknowledge it."""
        if raised.priority == "high" and self._asking:
            self._asking, self._interrupted = None, True

    def _reply(self, key: str, dialogue: Dialogue, question: Question) -> None:
        if key == ESCAPE or (question.yes_or_no and key.lower() != "y"):
            self._asking = None
            if key in ENTER:
                self._acknowledge()
        elif question.yes_or_no or key in ENTER:
            self._go_on(dialogue, self._answer)
        elif key in ERASE:
            self._answer = self._answer[:-1]
        elif key.isprintable():
            self._answer = (self._answer + key)[:MAX_LABEL_CHARS]

    def _go_on(self, dialogue: Dialogue, answer: str | None) -> None:
        self._asking, self._answer = None, ""
        try:
            self._asking = dialogue, next(dialogue) if answer is None else dialogue.send(answer)
        except StopIteration:
            pass
        except BedsideError as error:
            self._say(f"Not done: {error}.")

    def _say(self, message: str) -> None:
        self._message, self._said_s = message, self._wall_s

    def _on_a_bed(self, action: Callable[[KeyedBed], Dialogue | None]) -> Dialogue:
        if not (beds := self._beds()):
            raise BedsideError("a bed on another computer is changed at its bedside")
        if len(beds) > 1:
            name = yield Question("Which bed? (Esc cancels)")
            if not (beds := [bed for bed in self._beds() if as_read(bed.name or "") == as_read(name)]):
                raise BedsideError(f"this computer has no bed named {name!r}")
        yield from action(beds[0]) or ()

    def _admit(self, bed: KeyedBed) -> Dialogue:
        label = checked_label((yield Question("The new patient's label, if any (Esc cancels):")))
        yield Question(f"Admit {label or 'a new patient'} to {_called(bed)}, and clear the last one?", True)
        self._change(bed, partial(Feed.admit, label=label), "Admitted.")

    def _discharge(self, bed: KeyedBed) -> Dialogue:
        yield Question(f"Discharge the patient of {_called(bed)}? An empty bed raises no alarms.", True)
        self._change(bed, Feed.discharge, "Discharged.")

    def _stand_by(self, bed: KeyedBed) -> Dialogue:
        if bed.newest_feed.status.occupancy == "standby":
            bed.newest_feed.end_standby()
            return
        yield Question(f"Put {_called(bed)} on standby? It raises no alarms until beats return.", True)
        bed.newest_feed.stand_by()

    def _confirm(self, bed: KeyedBed) -> Dialogue:
        if not bed.newest_feed.unconfirmed:
            raise BedsideError(f"nothing puts the patient of {_called(bed)} in doubt")
        yield Question(f"Have you checked that this is the ECG of the patient in {_called(bed)}?", True)
        bed.newest_feed.confirm_patient()

    def _mark(self, bed: KeyedBed) -> None:
        bed.newest_feed.mark()
        self._say(f"Marked {clock(bed.newest_feed.clock_s)} in the diary of {_called(bed)}.")

    def _change(self, bed: KeyedBed, change: Callable[[Feed], Feed], done: str) -> None:
        """On a thread, since it may wait for a disk."""

        def work() -> None:
            try:
                bed.change_patient(change)
                self._say(done)
            except Exception as error:
                self._say(f"Not done: {described(error)}.")

        threading.Thread(target=work, name="change of patient", daemon=True).start()


def _called(bed: KeyedBed) -> str:
    return bed_title(bed.name) or "this bed"
