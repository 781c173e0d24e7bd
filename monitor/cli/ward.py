"""`bedside ward`."""

from dsp.base import BedsideError


def ward() -> None:
    """Shows many beds on one screen."""
    raise BedsideError("ward is not built yet")
