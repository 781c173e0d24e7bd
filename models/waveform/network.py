"""A small causal network that reads each lead's waveform by itself, ten frames a second.

It is given the clean trace and, beside it, whatever was taken out of that as pacer spikes. Learned filters
are followed by a logarithm, so that the lead's gain hardly matters, and then by dilated convolutions that see
a beat or two. Twice a second these are pooled into a context that reaches 10 s back, so that the last layers
can judge a wave against what the lead showed before. Every frame gives the log odds in `OUTPUTS`.

PyTorch trains it (`monitor.lab.train.waveform`). Here it is plain arrays.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from dsp.base import FRAME, Floats
from dsp.compiled import helper, kernel, lean_helper
from dsp.records import Record, Records
from models.runtime.arcsinh import arcsinh
from models.runtime.dense import (
    Singles,
    add_rectified,
    apply_layer,
    copy_rows,
    pack,
    padded,
    rectify,
    stack,
)
from models.runtime.store import Arrays
from models.waveform.format3 import from_format_3

DECIMATION = 3  # to 120 Hz
INPUTS = 2  # the clean trace, and the spikes
FILTERS = 16
FILTER_TAPS = 24  # 200 ms
FILTER_STRIDE = 4  # to 30 Hz
FILTERED = 2 * FILTERS  # each filter's output, and its size
MIX_TAPS = 6
MIX_STRIDE = 3  # to frames
BLOCK_TAPS = 3
SEGMENT_FRAMES = 5  # are pooled into one step of the context
STAGES = ("early", "context", "late")  # a model file gives the dilations of each one's blocks

OUTPUTS = (
    "lethal",  # most of the last 2.4 s was VT or VF
    "fibrillation",  # VF rather than VT, if lethal
    "still",  # no QRS and no VF for 2.5 s, whatever else the lead shows
    "beating",  # an ordered rhythm can be seen
    "compressions",
    "qrs",  # a QRS lies in the frame QRS_LAG back, and no P wave, T wave, spike or artefact
    "whole_beat",  # the same of the frame WHOLE_BEAT_LAG back, whose T wave has been seen by now
    "ventricular",  # of the first of those, if a QRS
    "supraventricular",  # helps it learn; the beat model does as well without
    "paced",
    "narrow_qrs",  # what was taken for a spike in this frame is the heart's own
    "clean",  # a still heart is clean too
    "trust",
)
_WIDTH = padded(len(OUTPUTS))
LOG_ODDS = np.dtype({"names": OUTPUTS, "formats": ["f4"] * len(OUTPUTS), "itemsize": 4 * _WIDTH})
LogOdds = Annotated[Record, LOG_ODDS]

# Here every layer steps by whole frames, and has a row for each frame and lead.
_POINTS = FRAME // DECIMATION  # of a frame
_POINTS_WIDTH = padded(INPUTS * _POINTS)
_FILTER_FRAMES = 3  # that hold the taps of a frame's strides
_MIX_FRAMES = MIX_TAPS // MIX_STRIDE
_BATCH_FRAMES = 40  # go through the layers together, and fit the processor's cache

Dilations = NDArray[np.int64]


class WaveformNetwork:
    KIND = "default-waveform"

    def __init__(self, arrays: Arrays) -> None:
        if "early.dilations" not in arrays:
            arrays = from_format_3(arrays, OUTPUTS)

        def layer(name: str, taps: int, inputs: int, outputs: int) -> Singles:
            weights = arrays[f"{name}.weights"].reshape(taps, inputs, outputs)  # or a ValueError
            return pack(weights, arrays[f"{name}.bias"].reshape(outputs), inputs)

        self.channels = channels = len(arrays["mix.bias"])
        self.dilations = tuple(arrays[f"{stage}.dilations"].astype(np.int64).ravel() for stage in STAGES)
        if tuple(arrays["outputs"].tolist()) != OUTPUTS:
            raise ValueError("the network's outputs are not those that the engine reads")
        if channels != padded(channels) or any((gaps < 1).any() for gaps in self.dilations):
            raise ValueError("the network's layers do not fit together")
        blocks = [
            f"{stage}{i}"
            for stage, gaps in zip(STAGES, self.dilations, strict=True)
            for i in range(len(gaps))
        ]
        layers = [
            _filter_layer(arrays["filters.weights"], arrays["filters.bias"]),
            layer("mix", _MIX_FRAMES, MIX_STRIDE * FILTERED, channels),
            *(layer(block, BLOCK_TAPS, channels, channels) for block in blocks),
            layer("head", 1, channels, len(OUTPUTS)),
        ]
        self.layers = stack(layers)


def _filter_layer(weights: Floats, bias: Floats) -> Singles:
    """The filters at each of a frame's strides, side by side."""
    points = _FILTER_FRAMES * _POINTS
    placed = np.zeros((points, INPUTS, MIX_STRIDE, FILTERS))
    for stride in range(MIX_STRIDE):
        end = points - _POINTS + (stride + 1) * FILTER_STRIDE
        placed[end - FILTER_TAPS : end, :, stride] = weights.reshape(FILTER_TAPS, INPUTS, FILTERS)
    biases = np.tile(bias.reshape(FILTERS), MIX_STRIDE)
    return pack(placed.reshape(_FILTER_FRAMES, INPUTS * _POINTS, -1), biases, _POINTS_WIDTH)


@helper
def _points_of(clean: Floats, spikes: Floats) -> Singles:
    n_leads = clean.shape[1]
    points = np.zeros((len(clean) // FRAME * n_leads, _POINTS_WIDTH), np.float32)
    for row in range(len(points)):
        first, lead = row // n_leads * FRAME, row % n_leads
        for point in range(_POINTS):
            trace = removed = 0.0
            for at in range(first + point * DECIMATION, first + (point + 1) * DECIMATION):
                trace, removed = trace + clean[at, lead], removed + spikes[at, lead]
            points[row, INPUTS * point], points[row, INPUTS * point + 1] = (
                trace / DECIMATION,
                removed / DECIMATION,
            )
    return points


@lean_helper
def _compress(responses: Singles, filtered: Singles) -> None:
    """Gives the arcsinh of each filter's response, and its size."""
    for row in range(len(responses)):  # one by one, so that each is rounded alike in any size of chunk
        for column in range(responses.shape[1]):
            responses[row, column] = arcsinh(responses[row, column])
        for stride in range(MIX_STRIDE):
            own, out = responses[row, stride * FILTERS :], filtered[row, stride * FILTERED :]
            for i in range(FILTERS):
                out[i], out[FILTERS + i] = own[i], abs(own[i])


@helper
def _following(memory: Singles, fresh: Singles) -> Singles:
    """A layer's new inputs after the old ones that its taps reach. `memory` then holds the newest."""
    inputs = np.empty((len(memory) + len(fresh), fresh.shape[1]), np.float32)
    copy_rows(memory, inputs)
    copy_rows(fresh, inputs[len(memory) :])
    copy_rows(inputs[len(fresh) :], memory)
    return inputs


@helper
def _mix(
    layers: Singles,
    points: Singles,
    past_points: Singles,
    past_filtered: Singles,
    n_leads: int,
    state: Singles,
) -> int:
    """From the samples to the first state. Returns the line at which the next layer begins."""
    responses = np.empty((len(state), MIX_STRIDE * FILTERS), np.float32)
    filtered = np.empty((len(state), MIX_STRIDE * FILTERED), np.float32)
    start = apply_layer(layers, _following(past_points, points), np.int64(_FILTER_FRAMES), n_leads, responses)
    _compress(responses, filtered)
    filtered = _following(past_filtered, filtered)
    start += apply_layer(layers[start:], filtered, np.int64(_MIX_FRAMES), n_leads, state)
    rectify(state)
    return int(start)


@helper
def _refine(layers: Singles, dilations: Dilations, memories: Singles, n_leads: int, state: Singles) -> int:
    """Each block adds to the state what it makes of its taps. Returns the line after the blocks."""
    change, start = np.empty(state.shape, np.float32), 0
    for dilation in dilations:
        spacing = dilation * n_leads
        reach = (BLOCK_TAPS - 1) * spacing
        inputs, memories = _following(memories[:reach], state), memories[reach:]
        start += apply_layer(layers[start:], inputs, np.int64(BLOCK_TAPS), spacing, change)
        add_rectified(change, state)
    return start


@helper
def _pool(state: Singles, first: int, peaks: Singles) -> Singles:
    """The largest values of each segment that these frames complete. `peaks` is for the one under way."""
    n_leads, done = len(peaks), 0
    pooled = np.empty(
        ((first % SEGMENT_FRAMES + len(state) // n_leads) // SEGMENT_FRAMES * n_leads, peaks.shape[1]),
        np.float32,
    )
    for row in range(len(state)):
        own = peaks[row % n_leads]
        for column in range(len(own)):
            own[column] = max(own[column], state[row, column])
        if (first + row // n_leads + 1) % SEGMENT_FRAMES == 0:
            for column in range(len(own)):
                pooled[done, column], own[column] = own[column], 0
            done += 1
    return pooled


@lean_helper
def _add_context(fresh: Singles, first: int, context: Singles, state: Singles) -> None:
    """Each frame gets that of the last whole segment."""
    n_leads, used = len(context), 0
    for row in range(len(state)):
        own = context[row % n_leads]
        if (first + row // n_leads + 1) % SEGMENT_FRAMES == 0:
            for column in range(len(own)):
                own[column] = fresh[used, column]
            used += 1
        for column in range(len(own)):
            state[row, column] += own[column]


@kernel
def _read(
    clean: Floats, spikes: Floats, frames_before: int, layers: Singles, dilations: tuple[Dilations, ...],
    memories: tuple[Singles, ...], log_odds: Singles,
) -> None:  # fmt: skip
    n_leads, (early, slow, late) = clean.shape[1], dilations
    past_points, past_filtered, peaks, context, past_early, past_slow, past_late = memories
    for first in range(0, len(clean) // FRAME, _BATCH_FRAMES):
        batch = slice(first * FRAME, (first + _BATCH_FRAMES) * FRAME)
        points = _points_of(clean[batch], spikes[batch])
        state = np.empty((len(points), context.shape[1]), np.float32)
        start = _mix(layers, points, past_points, past_filtered, n_leads, state)
        start += _refine(layers[start:], early, past_early, n_leads, state)
        if len(slow):
            pooled = _pool(state, frames_before + first, peaks)
            start += _refine(layers[start:], slow, past_slow, n_leads, pooled)
            _add_context(pooled, frames_before + first, context, state)
        start += _refine(layers[start:], late, past_late, n_leads, state)
        apply_layer(layers[start:], state, np.int64(1), n_leads, log_odds[first * n_leads :][: len(state)])


class WaveformReader:
    """The network, and what it remembers of one stream."""

    def __init__(self, network: WaveformNetwork, n_leads: int) -> None:
        def memory(steps: int, width: int = network.channels) -> Singles:
            return np.zeros((steps * n_leads, width), np.float32)

        self._network, self._n_leads, self._frames = network, n_leads, 0
        self._memories = (
            memory(_FILTER_FRAMES - 1, _POINTS_WIDTH),
            memory(_MIX_FRAMES - 1, MIX_STRIDE * FILTERED),
            memory(1),
            memory(1),
            *(memory((BLOCK_TAPS - 1) * sum(dilations)) for dilations in network.dilations),
        )

    def push(self, clean: Floats, spikes: Floats | None = None) -> Records:
        """From whole frames of the front end's traces, (samples, leads), to LOG_ODDS, (frames, leads)."""
        frames, network = len(clean) // FRAME, self._network
        out = np.empty((frames * self._n_leads, _WIDTH), np.float32)
        spikes = np.zeros(clean.shape) if spikes is None else spikes
        _read(clean, spikes, self._frames, network.layers, network.dilations, self._memories, out)
        self._frames += frames
        return np.ndarray((frames, self._n_leads), LOG_ODDS, out)


def decimate(clean: Floats) -> Floats:
    """From (samples, leads) at 360 Hz to (leads, samples) at 120 Hz."""
    phases = [clean.T[:, phase::DECIMATION] for phase in range(DECIMATION)]
    return np.ascontiguousarray(sum(phases) / DECIMATION)
