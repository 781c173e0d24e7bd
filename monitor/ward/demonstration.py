"""The demonstration ward: the built-in recording and simulated patients, each over and over."""

from dataclasses import replace

from dsp.base import Floats
from monitor.ward.plan import BedPlan
from replay.inputs import open_source

# Each with where it starts, in seconds, so that the first alarms come soon but not together.
INPUTS = (
    ("demo:208", 0),
    ("sim:sinus", 0),
    ("sim:vt", 12),
    ("sim:brady", 10),
    ("sim:af", 15),
    ("sim:lead-off", 5),
    ("sim:sinus", 40),
    ("sim:arrest", 0),
)


class Endless:
    """A recording that begins again when it ends."""

    def __init__(self, spec: str) -> None:
        self._source = open_source(spec)
        self._length = self._source.info.length or 1
        self.info = replace(self._source.info, length=None)

    def read(self, max_samples: int) -> Floats | None:
        if (chunk := self._source.read(max_samples)) is None:
            self._source.seek(0)
            return self._source.read(max_samples)
        return chunk

    def seek(self, sample: int) -> None:
        self._source.seek(sample % self._length)

    def close(self) -> None:
        self._source.close()


def demonstration() -> list[BedPlan]:
    return [
        BedPlan(f"Demo {number}", spec, start_s=start_s, opener=Endless, demonstration=True)
        for number, (spec, start_s) in enumerate(INPUTS, 1)
    ]
