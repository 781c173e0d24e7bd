"""Heart rate, ectopy and ST over the last 24 hours, as means of 10 s."""

from collections.abc import Iterable, Sequence

import numpy as np

from dsp.base import Floats
from monitor.events import Event, Vitals

BIN_S = 10
BINS = 24 * 3600 // BIN_S


class Trends:
    def __init__(self, leads: Sequence[str]) -> None:
        self._means = np.full((BINS, 2 + len(leads)), np.nan)
        self._bin = -1
        self._values: list[list[float]] = []  # of the newest bin, by column

    def add(self, events: Iterable[Event]) -> None:
        for vitals in events:
            if isinstance(vitals, Vitals):
                if (index := int(vitals.at // BIN_S)) != self._bin:
                    self._open(index)
                now = (vitals.hr, vitals.pvc_per_min, *vitals.st.values())
                for column, (values, value) in enumerate(zip(self._values, now, strict=True)):
                    if value is not None:
                        values.append(value)
                        self._means[index % BINS, column] = sum(values) / len(values)

    def series(self) -> tuple[Floats, Floats]:
        """Each bin's middle in seconds; and its heart rate, PVCs a minute and ST by lead, NaN if unknown."""
        bins = np.arange(max(0, self._bin + 1 - BINS), self._bin + 1)
        return (bins.astype(float) + 0.5) * BIN_S, self._means[bins % BINS]

    def _open(self, index: int) -> None:
        self._means[np.arange(max(self._bin + 1, index + 1 - BINS), index + 1) % BINS] = np.nan
        self._bin, self._values = index, [[] for _ in range(self._means.shape[1])]
