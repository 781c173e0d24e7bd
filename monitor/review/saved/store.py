"""Finds a recording's corrections wherever they are, and sets another recording's aside.

Each change goes into two journals: one beside the recording, which travels with its folder, and one in the
user's own folder, where a recording that was moved or renamed finds it. Either is enough.
"""

import hashlib
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from operator import attrgetter
from pathlib import Path
from uuid import uuid4

from dsp.base import BedsideError
from monitor.review.case import JOURNAL_ENDING, Case
from monitor.review.corrections import Edit
from monitor.review.findings import Findings
from monitor.review.outputs import corrections_folder
from monitor.review.reading import Reading
from monitor.review.saved import rev_file
from monitor.review.saved.fingerprint import Samples
from monitor.review.saved.journal import Change, Journal, opening_fingerprint
from replay.annotations import REVIEWED

REV_ENDING = f".{REVIEWED}"


class Store:
    """What the reader should know of where they were found goes into the case's notes."""

    def __init__(self, case: Case, findings: Findings) -> None:
        self._case, self._findings, self._samples = case, findings, Samples(case.trace)
        self._fs = case.info.fs
        self.changes: set[Change] = set()
        self.path: Path | None = None  # where they were last saved
        self._journals: list[Journal] = []  # those that are added to
        self._sizes: list[int] = []
        self._rev = Path(f"{case.path}{REV_ENDING}") if case.path else None  # None: there is no place for it
        self._read_journals()
        self._read_rev_files()

    def standing(self) -> list[Change]:
        """Those that were not undone, in order."""
        undone: set[str] = set()
        standing = []
        for change in sorted(self.changes, key=attrgetter("made_ns", "id"), reverse=True):
            if change.id not in undone:
                undone.update(change.undoes)
                standing += [change] * bool(change.edits)
        return standing[::-1]

    def catch_up(self) -> bool:
        """With what a second window on this recording has saved. Returns whether there was any."""
        if changed := self._sizes != self._present_sizes():
            self._read_journals()
        return changed

    def save(self, edits: Sequence[Edit] = (), undoes: Sequence[str] = ()) -> Change:
        made_ns = max(time.time_ns(), max((change.made_ns for change in self.changes), default=0) + 1)
        change, saved, failures = Change(made_ns, uuid4().hex[:12], tuple(edits), tuple(undoes)), [], []
        for journal in self._journals:
            try:
                journal.add({*self.changes, change}, self._samples.fingerprint, self._fs)
                saved.append(journal.path)
            except OSError as error:
                failures.append(f"{journal.path} ({error.strerror})")
        if not saved:
            raise BedsideError(
                f"cannot save the corrections in {' or '.join(failures)}: make room, and try again"
            )
        self.changes.add(change)
        self.path, self._sizes = saved[0], self._present_sizes()
        return change

    def update_rev(self, reading: Reading) -> None:
        """If it is older than the journal beside it. A failure loses nothing: the journals hold all."""
        rev, journal = self._rev, Path(f"{self._case.path}{JOURNAL_ENDING}")
        if not (rev and journal == self._journals[0].path and journal.is_file()):
            return
        with suppress(OSError):
            version = rev_file.format_of(rev)
            if version == 1:
                shutil.copy2(rev, _free_name(rev, "format-1"))
            if version != rev_file.REV_FORMAT or rev.stat().st_mtime_ns <= journal.stat().st_mtime_ns:
                rev_file.write_rev(rev, self._case, reading)

    def _present_sizes(self) -> list[int]:
        return [journal.path.stat().st_size if journal.path.is_file() else 0 for journal in self._journals]

    def _note(self, text: str) -> None:
        if text not in self._case.notes:
            self._case.notes.append(text)

    def _read_journals(self) -> None:
        beside = self._journal_beside()
        own_folder = list(self._matching(corrections_folder()))
        neighbours = list(self._matching(self._case.path.parent, beside)) if self._case.path else []
        if not own_folder:
            fingerprint = self._samples.fingerprint
            flat_one = (
                None if self._samples.match(fingerprint) else self._case.path
            )  # all flat ones look alike
            digest = hashlib.sha256(repr((fingerprint, flat_one)).encode()).hexdigest()[:16]
            path = corrections_folder() / f"{digest}{JOURNAL_ENDING}"
            own_folder = [Journal.read(path, self._fs) if path.is_file() else Journal(path)]
        self._journals = [*([beside] if beside else []), own_folder[0]]
        self._sizes = self._present_sizes()
        for journal in (*self._journals, *neighbours, *own_folder[1:]):
            if beside and not (self.changes or beside.changes) and journal.changes:
                where = journal.path.name if journal in neighbours else "your data folder"
                self._note(f"The corrections made on these samples were found in {where}.")
            if journal.damaged_lines:
                self._note(f"Damaged lines of {journal.path.name} were left out: {journal.damaged_lines}.")
            self.changes |= journal.changes

    def _journal_beside(self) -> Journal | None:
        """None if there is no place for one."""
        if not self._case.path:
            return None
        path = Path(f"{self._case.path}{JOURNAL_ENDING}")
        if not (path.is_file() and path.stat().st_size):
            return Journal(path)
        journal = Journal.read(path, self._fs)
        if not journal.fingerprints:
            self._note(f"{path.name} is damaged, or not Bedside's, and was left as it is.")
            return None
        if False not in map(self._samples.match, journal.fingerprints):
            return journal
        if self._rev and rev_file.format_of(self._rev) == rev_file.REV_FORMAT:
            self._set_aside(self._rev)
        return Journal(path) if self._set_aside(path) else None

    def _matching(self, folder: Path, known: Journal | None = None) -> Iterator[Journal]:
        for path in sorted(folder.glob(f"*{JOURNAL_ENDING}")):
            opening = None if known and path == known.path else opening_fingerprint(path)
            if opening and self._samples.match(opening):
                journal = Journal.read(path, self._fs)
                if False not in map(self._samples.match, journal.fingerprints):
                    yield journal

    def _read_rev_files(self) -> None:
        """Those of format 1, and one of format 2 that has lost its journal."""
        case, own = self._case, []
        if self._rev and self._rev.exists() and rev_file.format_of(self._rev) is None:
            self._rev = None  # another annotator's
        identity = hashlib.sha256(bytes(case.path.resolve() if case.path else Path(case.request.spec)))
        spare = corrections_folder() / f"{case.info.name}-{identity.hexdigest()[:12]}{REV_ENDING}"
        follows_journal = self._journals[0].path.parent != corrections_folder() and self._journals[0].changes
        for path in filter(Path.is_file, [*([self._rev] if self._rev else []), spare]):
            is_derived = rev_file.format_of(path) == rev_file.REV_FORMAT
            if is_derived and follows_journal:
                continue
            if not rev_file.fits(rev_file.read_rev(path, self._fs), self._findings):
                self._set_aside(path)
            elif not (is_derived and self.changes):
                own.append(path)
        if not (own or self.changes):
            folders = [corrections_folder(), *([case.path.parent] if case.path else [])]
            others = (path for folder in folders for path in folder.glob(f"*{REV_ENDING}"))
            others = (path for path in others if rev_file.format_of(path) == 1)
            own = [path for path in others if rev_file.is_found_again(path, self._findings, self._fs)]
            for path in own[:1]:
                self._note(f"The corrections made on these samples were found in {path.name}.")
        if own:
            self._take_rev(max(own, key=lambda path: path.stat().st_mtime_ns))

    def _take_rev(self, path: Path) -> None:
        """As the first change of all, so that whatever was done since holds."""
        if rev_file.format_of(path) == rev_file.REV_FORMAT:
            self._note(f"{path.name} has lost its {JOURNAL_ENDING} file: only labels and verdicts were read.")
        name = hashlib.sha256(path.read_bytes()).hexdigest()[:12]
        self.changes.add(Change(0, name, rev_file.edits_in(rev_file.read_rev(path, self._fs))))

    def _set_aside(self, path: Path) -> bool:
        """Whether its name is now free."""
        try:
            aside = path.rename(_free_name(path, "set-aside"))
        except OSError:
            self._note(f"{path.name} was made on another recording, and was not used.")
            self._rev = None if path == self._rev else self._rev
            return False
        self._note(f"{path.name} was made on another recording, and was set aside as {aside.name}.")
        return True


def _free_name(path: Path, word: str) -> Path:
    names = (path.with_suffix(f".{word}{f'-{number}' * (number > 1)}{path.suffix}") for number in count(1))
    return next(name for name in names if not name.exists())
