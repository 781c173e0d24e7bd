"""Tells of an error that monitoring outlives."""

import logging
import threading

from dsp.base import BedsideError


def described(error: Exception) -> str:
    """The error in a few words, for an alarm's reason."""
    if isinstance(error, BedsideError):
        return str(error)
    return getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"


def log_crash(what: str, error: Exception) -> None:
    """From a thread of its own, since the log may go to a terminal or a pipe that has stalled."""
    log = logging.getLogger(__name__)
    threading.Thread(target=lambda: log.error(what, exc_info=error), daemon=True).start()
