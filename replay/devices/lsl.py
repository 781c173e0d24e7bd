"""A Lab Streaming Layer stream as a live source. If it goes away, the source is silent until it is back."""

import time
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from dsp.base import BedsideError, Floats
from replay.devices.lsl_stream import FAILURES, POLL_S, Stream
from replay.devices.serial_gain import GuessedGain
from replay.files.channels import mv_per_unit
from replay.files.clock import MAX_GAP_S, MIN_ROUGH_GAP_S
from replay.files.gain import find_gain
from replay.files.leads import Channel, Leads
from replay.files.stored import safe_name
from replay.source import SourceInfo

MAX_PACKET_S = 1.0  # a longer step in the time stamps is always a gap


class LslSource:
    def __init__(
        self,
        name: str,
        *,
        fs: float | None,
        leads: Sequence[str] | None,
        units: str | None,
        every_lead: bool = False,
    ) -> None:
        self._stream = Stream(name)
        stored, self._pending = self._stream.sample(fs)
        found = Leads(stored)
        picked = found.pick(leads, every_lead)
        fs = picked[0].rate(stored.name)
        gain_of = {lead: _stated_gain(stored.name, lead, fs, units) for lead in picked}
        calibrated = all(gain_of.values())
        # Channels that were named may be one patient's, in a stream that carries several.
        for lead in found.others(picked) if every_lead and not leads else ():
            with suppress(BedsideError):  # a spare lead must neither refuse the stream nor cost it its ST
                if (gain := _stated_gain(stored.name, lead, fs, units)) or not calibrated:
                    gain_of[lead] = gain
        self._columns, self._gains = [lead.column for lead in gain_of], list(gain_of.values())
        self._guesses = [GuessedGain(fs) for _ in gain_of]
        self.info = SourceInfo(
            safe_name(stored.name),
            fs,
            tuple(lead.name for lead in gain_of),
            "live",
            calibrated,
        )
        self.problem: str | None = None
        self.filled = 0
        # A sender may stamp a packet's samples as they arrive, so its usual steps are no gaps.
        usual_step_s = _usual_longest_step_s(self._pending[:, 0])
        self._longest_step_s = min(max(MIN_ROUGH_GAP_S, 2 * usual_step_s), MAX_PACKET_S)
        self._last_stamp_s, self._heard_s = np.nan, time.monotonic()
        self._owed, self._closed = 0, False

    def read(self, max_samples: int) -> Floats | None:
        if self._closed:
            return None
        if not len(self._pending):
            self._poll()
        steps_s = np.diff(self._pending[:max_samples, 0], prepend=self._last_stamp_s)
        if len(steps_s) and steps_s[0] > self._longest_step_s:
            self._owe(steps_s[0] - 1 / self.info.fs)
        if self._owed:
            count = min(self._owed, max_samples)
            self._owed, self.filled = self._owed - count, self.filled + count
            return np.full((count, len(self._columns)), np.nan)
        until_gap = min([len(steps_s), *np.flatnonzero(steps_s > self._longest_step_s)])
        rows, self._pending = np.split(self._pending, [until_gap])
        if not len(rows):
            return np.empty((0, len(self._columns)))
        self._last_stamp_s = rows[-1, 0]
        leads = zip(self._columns, self._gains, self._guesses, strict=True)
        return np.column_stack(
            [rows[:, c] * gain if gain else guess.scale(rows[:, c]) for c, gain, guess in leads]
        )

    def _owe(self, gap_s: float) -> None:
        """A gap, or beats either side of it would look adjacent."""
        self._owed, self._last_stamp_s = max(1, round(min(gap_s, MAX_GAP_S) * self.info.fs)), np.nan

    def _poll(self) -> None:
        try:
            self._pending = self._stream.pull()
        except FAILURES:
            self.problem = f"{self._stream.spec} has gone: waiting for it to come back"
            time.sleep(POLL_S)
            return
        if len(self._pending):
            if self.problem:  # the sender's clock may have started again, so this machine's counts
                self._owe(time.monotonic() - self._heard_s - len(self._pending) / self.info.fs)
            self._heard_s, self.problem = time.monotonic(), None

    def relearn(self) -> None:
        for guess in self._guesses:
            guess.relearn()

    def seek(self, sample: int) -> None:
        raise BedsideError(f"{self.info.name} is live and cannot seek: record it, then replay the recording")

    def close(self) -> None:
        self._closed = True
        self._stream.close()


def _usual_longest_step_s(stamps_s: Floats) -> float:
    """The second longest, since the longest may be a gap."""
    return float(np.sort(np.append([0, 0], np.diff(stamps_s)))[-2])


def _stated_gain(source: str, lead: Channel, fs: float, units: str | None) -> float | None:
    """mV per unit; None if it has to be learned from the beats."""
    unit = units or lead.signal.unit
    if not (stated := mv_per_unit(unit)) or not lead.look.beat_heights:
        return stated
    return stated if find_gain(source, lead.look, fs, unit, insisted=bool(units)).known else None
