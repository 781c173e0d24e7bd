"""Shares a large piped ward among processes, since one Python process analyses on one core only.

Each share is an ordinary `bedside ward` of some of the beds. This process only joins their logs, and
starts again a share that dies.
"""

import math
import subprocess
import sys
import threading
import time
from contextlib import closing, suppress
from typing import IO

from joblib import cpu_count

from monitor.alarms import PRIORITY
from monitor.cli.keyboard import stop_signals
from monitor.cli.queued_output import POLL_S, QueuedOutput
from monitor.cli.ward_lines import with_bed
from monitor.cli.ward_terminal import output_failed
from monitor.eventlog import event_line
from monitor.events import Alarm

BEDS_A_PROCESS = 64  # about a third of a core, which leaves room for a slower computer
RESTART_S = 1.0
STOP_S = 15.0  # a share may need this long to close its recordings
LOOK_S = 0.1
BLOCK_BYTES = 1 << 16
USERS_MISTAKE = 2  # the exit code of a share that has said what is wrong


def shares_for(beds: int) -> int:
    return max(1, min(cpu_count(), math.ceil(beds / BEDS_A_PROCESS)))


class _Share:
    def __init__(self, arguments: list[str], beds: list[str], output: QueuedOutput) -> None:
        self._command, self._beds, self._output = [sys.executable, "-m", "monitor", *arguments], beds, output
        self._stopping, self._lock = threading.Event(), threading.Lock()
        self.process = self._start()
        self.thread = threading.Thread(target=self._work, name="share", daemon=True)
        self.thread.start()

    def stop(self) -> None:
        with self._lock:
            self._stopping.set()
            self.process.terminate()

    def _start(self) -> subprocess.Popen[bytes]:
        """In a session of its own, so that Ctrl+C reaches it once only, by way of `stop`."""
        return subprocess.Popen(self._command, stdout=subprocess.PIPE, bufsize=0, start_new_session=True)

    def _work(self) -> None:
        while True:
            with self.process as process:
                if process.stdout:
                    self._relay(process.stdout)
            if process.returncode in (0, USERS_MISTAKE) or self._stopping.is_set():
                return
            reason = f"this bed's process died (code {process.returncode}), and is being started again"
            fault = event_line(Alarm("MONITOR_FAULT", "raised", PRIORITY["MONITOR_FAULT"], 0.0, 0.0, reason))
            self._write("".join(with_bed(bed, fault) for bed in self._beds))
            self._stopping.wait(RESTART_S)
            with self._lock:
                if self._stopping.is_set():
                    return
                self.process = self._start()

    def _relay(self, log: IO[bytes]) -> None:
        """Whole lines only, so that the shares' do not mingle."""
        unfinished = b""
        while block := log.read(BLOCK_BYTES):
            lines, end, unfinished = (unfinished + block).rpartition(b"\n")
            self._write((lines + end).decode())

    def _write(self, text: str) -> None:
        """A reader that stops holds up each share's output, and the share knows what to do about that."""
        while self._output.busy and not (self._stopping.is_set() and self._output.stalled):
            time.sleep(POLL_S)
        self._output.write(text)


def watch_shares(arguments: list[str], beds: list[str], count: int, *, kept_elsewhere: bool) -> int:
    """`arguments` are those of the whole ward's command. Returns the exit code."""
    output = QueuedOutput()
    with stop_signals(), closing(output):
        shares = [
            _Share([*arguments, "--share", str(number), str(count)], beds[number::count], output)
            for number in range(count)
        ]
        with suppress(KeyboardInterrupt):
            while any(share.thread.is_alive() for share in shares) and (kept_elsewhere or not output.error):
                time.sleep(LOOK_S)
        for share in shares:
            share.stop()
        for share in shares:
            share.thread.join(STOP_S)
            share.process.kill()
    if output.error:
        raise output_failed(output.error)
    return USERS_MISTAKE if any(share.process.returncode == USERS_MISTAKE for share in shares) else 0
