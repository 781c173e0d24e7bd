"""The interface that every record, file, device and scenario offers."""

from dataclasses import dataclass, field
from typing import Literal, Protocol

from dsp.base import Floats


@dataclass(frozen=True)
class SourceInfo:
    name: str  # the input's name less its extension, safe as a file name
    fs: float
    leads: tuple[str, ...]  # one or two, distinct, the preferred lead first
    kind: Literal["replay", "simulated", "live"]
    calibrated: bool = True  # False: the gain is unknown and the samples were scaled to look like mV
    length: int | None = None  # samples, where known
    offered: tuple[str, ...] = field(default=(), compare=False)  # every ECG lead of the input
    warnings: tuple[str, ...] = field(default=(), compare=False, kw_only=True)  # what was odd, a line each


class Source(Protocol):
    """A live source may also have any of these:

    `problem`    why it is silent, as a line for the user, or None
    `filled`     how many of the samples it has read were made up, as NaN, to stand for lost ones
    `relearn()`  guesses its gain afresh; any thread may call it
    """

    info: SourceInfo

    def read(self, max_samples: int) -> Floats | None:
        """The next samples in mV, shape (n, leads), NaN where one is missing; None at the end.

        A live source returns what has arrived, which may be nothing, within about 0.1 s.
        """

    def seek(self, sample: int) -> None:
        """Go on from `sample`. A live source raises BedsideError."""

    def close(self) -> None: ...
