"""Standard output that never makes its writer wait, whatever the terminal or the pipe's reader does."""

import sys
import threading
import time

STALLED_S = 2.0  # for one write; a slow link takes less
PIECE_BYTES = 4096  # a write, so that a slow reader is told from one that has stopped
MAX_WAITING_CHARS = 1_000_000
POLL_S = 0.01


class QueuedOutput:
    """A text file whose writing is done by a thread. What the terminal cannot show becomes a question mark.

    A writer that must lose nothing holds back while it is `busy`: once it is full, new text is dropped.
    """

    def __init__(self) -> None:
        self.encoding = sys.stdout.encoding or "utf-8"
        self.error: OSError | None = None  # nothing is written after one
        self._is_terminal = sys.stdout.isatty()
        sys.stdout.flush()
        # Below the buffer there is no lock for a stuck thread to hold while Python exits.
        self._file = getattr(sys.stdout.buffer, "raw", sys.stdout.buffer)
        self._waiting = ""
        self._progress_s: float | None = None  # when the write under way began
        self._closed = False
        self._changed = threading.Condition()
        threading.Thread(target=self._work, name="output", daemon=True).start()

    @property
    def busy(self) -> bool:
        with self._changed:
            return bool(self._waiting) or self._progress_s is not None

    @property
    def stalled(self) -> bool:
        progress_s = self._progress_s
        return progress_s is not None and time.monotonic() - progress_s > STALLED_S

    def isatty(self) -> bool:
        return self._is_terminal

    def write(self, text: str) -> int:
        with self._changed:
            if not self.error and len(self._waiting) < MAX_WAITING_CHARS:
                self._waiting += text
                self._changed.notify()
        return len(text)

    def flush(self) -> None:
        """The thread needs no telling."""

    def close(self) -> None:
        """Waits for what is left, unless the reader has stopped."""
        while self.busy and not self.stalled:
            time.sleep(POLL_S)
        with self._changed:
            self._closed = True
            self._changed.notify()

    def _work(self) -> None:
        while text := self._next_text():
            try:
                self._send(memoryview(text.encode(self.encoding, "replace")))
            except OSError as error:
                with self._changed:
                    self.error, self._waiting = error, ""

    def _next_text(self) -> str:
        with self._changed:
            self._progress_s = None
            self._changed.wait_for(lambda: self._waiting or self._closed)
            text, self._waiting = self._waiting, ""
            self._progress_s = time.monotonic() if text else None
        return text

    def _send(self, left: memoryview) -> None:
        while left:
            if written := self._file.write(left[:PIECE_BYTES]):
                left, self._progress_s = left[written:], time.monotonic()
            else:  # another program has made the output non-blocking
                time.sleep(POLL_S)
