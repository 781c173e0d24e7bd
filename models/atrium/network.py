"""A small causal network that finds P waves one by one, and says whether the atria fibrillate or flutter.

It knows nothing of the detector's beats, so a P wave is found whether or not a QRS follows. Each lead is read
by the same filters, and the strongest response of any lead goes on, through dilated convolutions that reach
3 s back: far enough to expect a P wave where a T wave half hides it.

PyTorch trains it (`monitor.lab.train.atrium`). Here it is plain arrays.
"""

from collections import deque

import numpy as np

from dsp.base import FS, Floats
from dsp.compiled import helper, kernel, lean_helper
from dsp.records import Record, Records
from dsp.ring import RingBuffer
from models.runtime.arcsinh import arcsinh
from models.runtime.dense import Singles, add_rectified, apply_layer, copy_rows, pack, padded, stack
from models.runtime.store import Arrays

STEP = FS // 20  # samples
DECIMATION = 3  # to 120 Hz
POINTS = STEP // DECIMATION  # of a step
FILTERS = 16
CHANNELS = 2 * FILTERS  # at first, each filter's response and its size
TAPS = 3
LEAD_REACH = 2 * (TAPS - 1)  # steps before its own that a lead's two layers read
DILATIONS = (1, 2, 4, 8, 16)
LOOK_AHEAD = 5  # steps: a verdict on a P wave concerns the step this far back
SHORTEST_PP = FS // 5  # two peaks that lie closer are one wave's
OUTPUTS = (
    "p_wave",  # log odds that one peaks in or beside the step
    "place",  # of that peak, in steps from the middle of this one
    "fibrillation",  # log odds, like the next
    "flutter",
)
_WIDTH = padded(len(OUTPUTS))
VERDICT = np.dtype({"names": OUTPUTS, "formats": ["f4"] * len(OUTPUTS), "itemsize": 4 * _WIDTH})
_REACH = (TAPS - 1) * max(DILATIONS)
_BATCH = 64  # steps go through the layers together
P_WAVE = np.dtype([("known_at", int), ("peak", int)])  # times are samples


class AtrialNetwork:
    KIND = "default-atrium"

    def __init__(self, arrays: Arrays) -> None:
        def layer(name: str, taps: int, inputs: int, outputs: int) -> Singles:
            weights = arrays[f"{name}.weights"].reshape(taps, inputs, outputs)  # or a ValueError
            return pack(weights, arrays[f"{name}.bias"].reshape(outputs), inputs)

        self.layers = stack(
            [
                layer("filters", TAPS, POINTS, FILTERS),
                layer("lead", TAPS, CHANNELS, CHANNELS),
                *(layer(f"blocks.{block}", TAPS, CHANNELS, CHANNELS) for block in range(len(DILATIONS))),
                layer("head", 1, CHANNELS, len(OUTPUTS)),
            ]
        )


@helper
def _read_lead(layers: Singles, samples: Floats, state: Singles) -> int:
    """Raises `state` to this lead's response. Returns the line at which the blocks begin."""
    one, taps = np.int64(1), np.int64(TAPS)
    points = np.empty((len(state) + LEAD_REACH, POINTS), np.float32)
    for step in range(len(points)):
        for point in range(POINTS):
            total = 0.0
            for i in range(DECIMATION):
                total += samples[step * STEP + point * DECIMATION + i]
            points[step, point] = total / DECIMATION
    responses = np.empty((len(state) + TAPS - 1, FILTERS), np.float32)
    filtered = np.empty((len(responses), CHANNELS), np.float32)
    start = apply_layer(layers, points, taps, one, responses)
    for step in range(len(responses)):
        for i in range(responses.shape[1]):
            responses[step, i] = arcsinh(responses[step, i])
        for i in range(FILTERS):
            filtered[step, i], filtered[step, FILTERS + i] = responses[step, i], abs(responses[step, i])
    own = np.empty(state.shape, np.float32)
    start += apply_layer(layers[start:], filtered, taps, one, own)
    for step in range(len(state)):
        for i in range(CHANNELS):
            state[step, i] = max(state[step, i], own[step, i])
    return int(start)


@helper
def _judge(layers: Singles, samples: Floats, memories: Singles, out: Singles) -> None:
    state, change = np.zeros((len(out), CHANNELS), np.float32), np.empty((len(out), CHANNELS), np.float32)
    start = 0
    for lead in range(samples.shape[1]):
        start = _read_lead(layers, samples[:, lead], state)
    for block, dilation in enumerate(DILATIONS):
        reach = (TAPS - 1) * dilation
        inputs = memories[block]
        copy_rows(state, inputs[reach:])
        start += apply_layer(layers[start:], inputs, np.int64(TAPS), dilation, change)
        copy_rows(inputs[len(state) : len(state) + reach], inputs)
        add_rectified(change, state)
    apply_layer(layers[start:], state, np.int64(1), np.int64(1), out)


@lean_helper
def verdict_at(verdicts: Records, sample: int) -> Record:
    """The newest that is known by then."""
    verdict: Record = verdicts[(sample // STEP - 1) % len(verdicts)]
    return verdict


@lean_helper
def _note_peak(verdicts: Records, now: int, p_waves: Records, count: int) -> int:
    """Adds a P wave if the verdict before the newest was a peak. Returns how many there have been."""
    peak = verdict_at(verdicts, now - STEP)
    beside = max(verdict_at(verdicts, now - 2 * STEP)["p_wave"], verdict_at(verdicts, now)["p_wave"])
    if peak["p_wave"] <= max(beside, 0.0):
        return count
    at = now - (LOOK_AHEAD + 2) * STEP + int(STEP * (0.5 + min(max(peak["place"], -1.0), 1.0)))
    if at - p_waves[(count - 1) % len(p_waves)]["peak"] < SHORTEST_PP:
        return count
    found = p_waves[count % len(p_waves)]
    found["peak"], found["known_at"] = at, now
    return count + 1


@kernel
def _read(
    samples: Floats, now: int, layers: Singles, memories: Singles, rows: Singles, verdicts: Records,
    p_waves: Records, count: int,
) -> int:  # fmt: skip
    """`samples` begin LEAD_REACH steps before `now`, and `rows` are the numbers of `verdicts`."""
    steps = len(samples) // STEP - LEAD_REACH
    for first in range(0, steps, _BATCH):
        out = np.empty((min(_BATCH, steps - first), _WIDTH), np.float32)
        _judge(layers, samples[first * STEP :], memories, out)
        for step in range(len(out)):
            copy_rows(out[step : step + 1], rows[now // STEP % len(rows) :])
            now += STEP
            count = _note_peak(verdicts, now, p_waves, count)
    return count


class AtrialReader:
    """The network on one stream's clean trace. `verdicts` and `p_waves` are rings as long as that trace."""

    def __init__(self, network: AtrialNetwork, trace: RingBuffer) -> None:
        self._layers, self.trace = network.layers, trace
        self._memories = np.zeros((len(DILATIONS), _REACH + _BATCH, CHANNELS), np.float32)
        self._rows = np.zeros((trace.capacity // STEP, _WIDTH), np.float32)
        self.verdicts: Records = np.ndarray(len(self._rows), VERDICT, self._rows)
        self.p_waves: Records = np.zeros(trace.capacity // SHORTEST_PP, P_WAVE)
        self._read_until = self.count = 0  # `count` P waves have been found
        self._untaken: deque[tuple[int, int]] = deque(maxlen=len(self.p_waves))  # as P_WAVE

    def catch_up(self) -> None:
        """Call it before reading, and before the trace has moved on by its own length."""
        start, end, first = self._read_until, self.trace.end, self.count
        if start < end:
            samples, self._read_until = self.trace.read(start - LEAD_REACH * STEP, end), end
            self.count = _read(
                samples, start, self._layers, self._memories, self._rows, self.verdicts, self.p_waves, first
            )
            self._untaken += self.p_waves.take(range(first, self.count), mode="wrap").tolist()

    def take_peaks(self, now: int) -> list[int]:
        """Of the P waves that were known by sample `now`, and have not been taken."""
        self.catch_up()
        peaks, untaken = [], self._untaken
        while untaken and untaken[0][0] <= now:
            peaks.append(untaken.popleft()[1])
        return peaks
