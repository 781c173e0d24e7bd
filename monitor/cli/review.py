"""`bedside review`."""

from dsp.base import BedsideError


def review() -> None:
    """Opens a whole recording for review."""
    raise BedsideError("review is not built yet")
