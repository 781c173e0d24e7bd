"""Lets a live bed open its own recording for review."""

import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import psutil

from dsp.base import BedsideError

LOW_PRIORITY = getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10)  # Windows' name for it, or a niceness


def open_past(record_path: Path) -> None:
    """The review is a process of its own, behind the monitor for the processor: it cannot delay an alarm."""
    # -P keeps a stray module in the working folder from standing in for one of ours.
    command = [sys.executable, "-P", "-m", "monitor", "review", str(record_path.absolute())]
    try:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)
    except OSError as error:
        raise BedsideError(f"cannot start the review: {error.strerror}; close another program") from error
    with suppress(psutil.Error):
        psutil.Process(process.pid).nice(LOW_PRIORITY)
    threading.Thread(target=process.wait, name="review", daemon=True).start()  # so that it leaves no zombie
