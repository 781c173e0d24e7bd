"""`bedside info`."""

from dsp.base import BedsideError


def info() -> None:
    """Lists an input's signals, and the leads that would be used."""
    raise BedsideError("info is not built yet")
