"""Any input of known length as a source: its leads, in mV, block by block."""

import re
from collections.abc import Sequence

import numpy as np

from dsp.base import BedsideError, Floats
from replay.files.channels import mv_per_unit
from replay.files.content import finite, look_at
from replay.files.gain import Gain, find_gain
from replay.files.heartbeats import WINDOW_S
from replay.files.leads import Channel, Leads
from replay.files.names import LEADS, named
from replay.files.tracks import Stored
from replay.source import MAX_LEADS, SourceInfo

BLOCK_SAMPLES = 1 << 16  # half a megabyte a lead


def safe_name(name: str) -> str:
    return re.sub(r'[<>:"/\\|?*\x00-\x1f]', "-", name)


class StoredSource:
    """`fs` and `units` override what the input states."""

    def __init__(
        self,
        leads: Leads,
        wanted: Sequence[str] | None = None,
        fs: float | None = None,
        units: str | None = None,
        every_lead: bool = False,
    ) -> None:
        stored, picked = leads.stored, leads.pick(wanted, every_lead)
        fastest = max(picked, key=lambda lead: lead.track.fs or 0)
        self._track, fs = fastest.track, fs or fastest.rate(stored.name)
        if not self._track.length:
            raise BedsideError(f"{stored.name} holds no samples: check that it was copied whole")
        gain_of = {lead: _gain(stored, lead, fs, units) for lead in picked}
        calibrated = stored.calibrated and all(gain.known for gain in gain_of.values())
        warnings = [line for lead in picked for line in lead.track.warnings]
        warnings += [gain.warning for gain in gain_of.values()]
        for lead in leads.others(picked) if every_lead else ():
            if gain := _gain_of_spare(stored, lead, fs, units, calibrated):
                gain_of[lead] = gain
            else:
                warnings.append(f"{lead.name} is left out, since its gain is in doubt")
        self._leads, gains = list(gain_of), gain_of.values()
        self._gains = np.array([gain.mv_per_unit for gain in gains])
        self._zeros = np.array([gain.zero for gain in gains])
        self._is_in_mv = all(gain.mv_per_unit == 1 and not gain.zero for gain in gains)
        self._position = self._block_start = 0
        self._block = self._fetch(0)
        is_vouched_for = stored.chosen or (stored.sure_units and named(picked[0].signal) in LEADS)
        can_tell = self._track.length >= WINDOW_S * fs
        if can_tell and not is_vouched_for and not any(lead.look.beat_heights for lead in picked):
            warnings.append(
                f"no regular heartbeats stand out in {' or '.join(lead.name for lead in picked)} "
                f"at {fs:g} Hz: if there should be, check the lead and the rate with `bedside info`"
            )
        is_pinned = wanted or stored.pinned or len(picked) < MAX_LEADS  # the last: its fellows are flat
        self.info = SourceInfo(
            safe_name(stored.name),
            fs,
            tuple(lead.name for lead in self._leads),
            stored.kind,
            calibrated,
            None if stored.kind == "live" else self._track.length,
            tuple(lead.name for lead in dict.fromkeys(leads.ecg + picked)),
            warnings=tuple(f"{stored.name}: {line}" for line in dict.fromkeys(warnings) if line),
            pinned=len(picked) if is_pinned and len(picked) < len(self._leads) else 0,
            began=stored.began,
        )

    def _fetch(self, start: int) -> Floats:
        stop = min(start + BLOCK_SAMPLES, self._track.length)
        if all(lead.track is self._track for lead in self._leads):
            block = self._track.fetch(start, stop, [lead.column for lead in self._leads])
        else:
            block = np.column_stack([self._resampled(lead, start, stop) for lead in self._leads])
        block = finite(block)
        return block if self._is_in_mv else (block - self._zeros) * self._gains

    def _resampled(self, lead: Channel, start: int, stop: int) -> Floats:
        """A lead at the rate of the faster of those analysed."""
        rows = np.arange(start, stop) * ((lead.track.fs or 1) / (self._track.fs or 1))
        first, last = min(int(rows[0]), lead.track.length - 1), min(int(rows[-1]) + 2, lead.track.length)
        return np.interp(rows, np.arange(first, last), lead.track.fetch(first, last, [lead.column])[:, 0])

    def read(self, max_samples: int) -> Floats | None:
        if self._position >= self._track.length:
            return None
        stop = min(self._position + max_samples, self._track.length)
        parts = [self._block[:0]]
        while self._position < stop:
            if not 0 <= self._position - self._block_start < len(self._block):
                self._block, self._block_start = self._fetch(self._position), self._position
            parts.append(self._block[self._position - self._block_start : stop - self._block_start])
            self._position += len(parts[-1])
        return np.concatenate(parts)

    def seek(self, sample: int) -> None:
        self._position = max(0, sample)

    def close(self) -> None:
        """The input is not held open between blocks."""


def _gain_of_spare(
    stored: Stored, lead: Channel, fs: float, units: str | None, calibrated: bool
) -> Gain | None:
    """A spare lead must neither refuse the input nor cost it its ST levels."""
    try:
        gain = _gain(stored, lead, fs, units)
    except BedsideError:  # a loose or unconnected lead may have any height
        stated = mv_per_unit(units or lead.signal.unit)
        return Gain(stated) if stated and not lead.look.beat_heights else None
    return gain if gain.known or not calibrated else None


def _gain(stored: Stored, lead: Channel, fs: float, units: str | None) -> Gain:
    unit = units or lead.signal.unit
    if stored.sure_units and (stated := mv_per_unit(unit)):
        return Gain(stated)
    look = lead.look if lead.look.windows else look_at(lead.track, lead.column, fs, everywhere=True)
    return find_gain(stored.name, look, fs, unit, insisted=bool(units))
