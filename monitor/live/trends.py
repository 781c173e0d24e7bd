"""Heart rate, ectopy, ST and the intervals over the last 24 hours, as means of 10 s."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean

import numpy as np

from dsp.base import Floats
from monitor.events import Event, Vitals

BIN_S = 10
BINS = 24 * 3600 // BIN_S
TRENDED = ("hr", "pvc_per_min", "pr_ms", "qrs_ms", "qt_ms", "qtc_ms")  # fields of Vitals


def st_name(lead: str) -> str:
    return f"ST {lead}"


class Trends:
    def __init__(self, leads: Sequence[str]) -> None:
        self._leads = leads
        self._means = {name: np.full(BINS, np.nan) for name in (*TRENDED, *map(st_name, leads))}
        self._bin = -1
        self._newest: dict[str, list[float]] = defaultdict(list)  # the values in that bin

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, Vitals):
                self._add(event)

    def series(self) -> tuple[Floats, dict[str, Floats]]:
        """Each bin's middle in seconds, and its means by name. NaN is unknown."""
        bins = np.arange(max(0, self._bin + 1 - BINS), self._bin + 1)
        means = {name: ring[bins % BINS] for name, ring in self._means.items()}
        return (bins.astype(float) + 0.5) * BIN_S, means

    def _add(self, vitals: Vitals) -> None:
        if (index := int(vitals.at // BIN_S)) != self._bin:
            self._open(index)
        now = {name: getattr(vitals, name) for name in TRENDED}
        now |= {st_name(lead): vitals.st.get(lead) for lead in self._leads}
        for name, value in now.items():
            if value is not None:
                self._newest[name].append(value)
                self._means[name][index % BINS] = fmean(self._newest[name])

    def _open(self, index: int) -> None:
        passed = np.arange(max(self._bin + 1, index + 1 - BINS), index + 1) % BINS
        for ring in self._means.values():
            ring[passed] = np.nan
        self._bin = index
        self._newest.clear()
