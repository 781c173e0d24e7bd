"""`bedside report`."""

from dsp.base import BedsideError


def report() -> None:
    """Writes a report on a whole recording."""
    raise BedsideError("report is not built yet")
