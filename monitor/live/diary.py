"""Writes the diary beside a live recording: the patient's label, and the moments that were marked."""

import threading
from pathlib import Path

from monitor.live.line_file import LineFile
from monitor.live.recording import Recording
from replay.diary_lines import DIARY_ENDING, OPENING_LINE, entry_line, patient_line


class Diary:
    """There is no file until there is something to put in it. No call but `close` waits for the disk."""

    def __init__(self, recording: Recording, start_s: float) -> None:
        """The recording begins `start_s` into the source."""
        self._recording, self._start_s = recording, start_s
        self._file: LineFile | None = None
        self._lock = threading.Lock()

    def name_patient(self, label: str) -> None:
        self._add(patient_line(label))

    def mark(self, source_s: float, words: str) -> None:
        self._add(entry_line(source_s - self._start_s, words))

    def fault(self) -> str | None:
        fault = self._file.fault if self._file else None
        return fault and f"the diary is not being written: {fault}"

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _add(self, line: str) -> None:
        with self._lock:
            self._file = self._file or LineFile(self._path, OPENING_LINE)
        self._file.add(line)

    def _path(self) -> Path | None:
        record = self._recording.path
        return record.with_suffix(DIARY_ENDING) if record else None
