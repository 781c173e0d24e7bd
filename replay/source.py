"""The interface that every record, file, device and scenario offers."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, Protocol

from dsp.base import Floats

MAX_LEADS = 2  # analysed at a time


@dataclass(frozen=True)
class SourceInfo:
    name: str  # the input's name less its extension, safe as a file name
    fs: float
    leads: tuple[str, ...]  # distinct, the best first; one or two, unless every lead was asked for
    kind: Literal["replay", "simulated", "live"]
    calibrated: bool = True  # False: the gain is unknown and the samples were scaled to look like mV
    length: int | None = None  # samples, where known
    offered: tuple[str, ...] = field(default=(), compare=False)  # every ECG lead of the input
    warnings: tuple[str, ...] = field(default=(), compare=False, kw_only=True)  # what was odd, a line each
    pinned: int = field(default=0, kw_only=True)  # if not 0, analysis keeps to so many of the first leads
    began: datetime | None = field(default=None, compare=False, kw_only=True)  # where the input says

    @property
    def analysable(self) -> tuple[str, ...]:
        """The leads that analysis starts on, and then its spares."""
        return self.leads[: self.pinned or None]

    @property
    def analysed(self) -> tuple[str, ...]:
        """The one or two that analysis starts on."""
        return self.analysable[:MAX_LEADS]


class Source(Protocol):
    """A live source may also have any of these:

    `problem`    why it is silent, as a line for the user, or None
    `filled`     how many of the samples it has read were made up, as NaN, to stand for lost ones
    `relearn()`  guesses its gain afresh; any thread may call it
    `unconfirmed`  it came back after a break, and may be another patient's; `confirm()` ends that
    """

    info: SourceInfo

    def read(self, max_samples: int) -> Floats | None:
        """The next samples in mV, shape (n, leads), NaN where one is missing; None at the end.

        A live source returns what has arrived, which may be nothing, within about 0.1 s.
        """

    def seek(self, sample: int) -> None:
        """Go on from `sample`. A live source raises BedsideError."""

    def close(self) -> None: ...
