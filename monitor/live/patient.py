"""Who is in a bed, and what a screen says of the bed besides its alarms."""

import uuid
from dataclasses import dataclass, field
from typing import Literal

from dsp.base import BedsideError

MAX_LABEL_CHARS = 60  # fits a strip's heading

# "unadmitted": a heart beats in a bed that was empty. It is monitored like any other.
Occupancy = Literal["admitted", "standby", "empty", "unadmitted"]
UNWATCHED_WORDS: dict[Occupancy, str] = {"standby": "STANDBY", "empty": "EMPTY BED"}


@dataclass(frozen=True)
class Admission:
    """One patient's stay in a bed, or the time between two. `label` never leaves this computer."""

    label: str = field(default="", repr=False)
    empty: bool = False
    id: str = field(default_factory=lambda: uuid.uuid4().hex[:12])


@dataclass(frozen=True, slots=True)
class BedStatus:
    admission: str  # its id
    occupancy: Occupancy = "admitted"
    label: str = field(default="", repr=False)
    # Only a bed on another computer has the rest.
    run: str = ""  # the id of its monitor's present start
    paused_at_bedside: bool = False  # its own sound
    warning: str = ""
    last_heard_s: float | None = None  # on the monotonic clock, while it is out of touch

    @property
    def unwatched_words(self) -> str:
        """Why the bed raises no alarms, if it does not."""
        return UNWATCHED_WORDS.get(self.occupancy, "")


def checked_label(label: str) -> str:
    label = " ".join(label.split())
    if len(label) > MAX_LABEL_CHARS or not label.isprintable():
        raise BedsideError(f"that label cannot be shown: give up to {MAX_LABEL_CHARS} printable characters")
    return label
