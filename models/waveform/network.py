"""A small causal network that reads each lead's waveform by itself, ten frames a second.

Learned filters are followed by a logarithm, so that the lead's gain hardly matters, and then by dilated
convolutions that reach about 5 s back. Every frame gives the verdicts in `OUTPUTS`, for each lead, as log
odds. `models.waveform.segments` weighs the leads against each other.

PyTorch trains it (`monitor.lab.train.waveform`). Here it is plain arrays.
"""

from typing import Any

import numpy as np

from dsp.base import FRAME, Floats
from dsp.compiled import helper, kernel, lean_helper
from dsp.qrs_evidence import EVIDENCE_LAG
from models.runtime.arcsinh import arcsinh
from models.runtime.dense import (
    Singles,
    add_rectified,
    apply_layer,
    apply_sparse_layer,
    copy_rows,
    pack,
    padded,
    rectify,
    stack,
)
from models.runtime.store import Arrays

DECIMATION = 3  # to 120 Hz
FILTERS = 16
FILTER_TAPS = 24  # 200 ms
FILTER_STRIDE = 4  # to 30 Hz
FILTERED = 2 * FILTERS  # each filter's output, and its size
MIX_TAPS = 6
MIX_STRIDE = 3  # to frames
CHANNELS = 48
BLOCK_TAPS = 3
DILATIONS = (1, 2, 4, 8, 10)  # frames between the taps of each block
LOOK_AHEAD = EVIDENCE_LAG  # frames: a frame's verdicts on beats concern the frame this far back
LETHAL_SPAN = 24  # frames: `lethal` says that most of these were VT or VF

OUTPUTS = (
    "lethal",
    "fibrillation",  # VF rather than VT, if lethal
    "qrs",  # a QRS lies in the frame, and no P wave, T wave, spike or artefact
    "ventricular",  # if a QRS
    "supraventricular",  # helps it learn; the beat model does as well without
    "clean",  # a still heart is clean too
    "trust",
)
_WIDTH = padded(len(OUTPUTS))
VERDICTS = np.dtype({"names": OUTPUTS, "formats": ["f4"] * len(OUTPUTS), "itemsize": 4 * _WIDTH})

# Here every layer steps by whole frames, and has a row for each frame and lead.
_POINTS = FRAME // DECIMATION  # of a frame
_POINTS_WIDTH = padded(_POINTS)
_FILTER_FRAMES = 3  # that hold the taps of a frame's strides
_MIX_FRAMES = MIX_TAPS // MIX_STRIDE
_BATCH_FRAMES = 32  # go through the layers together, and fit the processor's cache


class WaveformNetwork:
    KIND = "default-waveform"

    def __init__(self, arrays: Arrays) -> None:
        def layer(name: str, taps: int, inputs: int, outputs: int) -> Singles:
            weights = arrays[f"{name}.weights"].reshape(taps, inputs, outputs)  # or a ValueError
            return pack(weights, arrays[f"{name}.bias"].reshape(outputs), inputs)

        if tuple(arrays["outputs"].tolist()) != OUTPUTS:
            raise ValueError("the network's outputs are not those that the engine reads")
        layers = [
            _filter_layer(arrays["filters.weights"], arrays["filters.bias"]),
            layer("mix", _MIX_FRAMES, MIX_STRIDE * FILTERED, CHANNELS),
            *(layer(f"block{block}", BLOCK_TAPS, CHANNELS, CHANNELS) for block in range(len(DILATIONS))),
            layer("head", 1, CHANNELS, len(OUTPUTS)),
        ]
        self.layers = stack(layers)


def _filter_layer(weights: Floats, bias: Floats) -> Singles:
    """The filters at each of a frame's strides, side by side."""
    points = _FILTER_FRAMES * _POINTS
    placed = np.zeros((points, MIX_STRIDE, FILTERS))
    for stride in range(MIX_STRIDE):
        end = points - _POINTS + (stride + 1) * FILTER_STRIDE
        placed[end - FILTER_TAPS : end, stride] = weights.reshape(FILTER_TAPS, FILTERS)
    biases = np.tile(bias.reshape(FILTERS), MIX_STRIDE)
    return pack(placed.reshape(_FILTER_FRAMES, _POINTS, -1), biases, _POINTS_WIDTH)


@helper
def _points_of(clean: Floats) -> Singles:
    n_leads = clean.shape[1]
    points = np.zeros((len(clean) // FRAME * n_leads, _POINTS_WIDTH), np.float32)
    for row in range(len(points)):
        samples = clean[row // n_leads * FRAME :, row % n_leads]
        for point in range(_POINTS):
            total = 0.0
            for i in range(DECIMATION):
                total += samples[point * DECIMATION + i]
            points[row, point] = total / DECIMATION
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
def _mix(layers: Singles, clean: Floats, past_points: Singles, past_filtered: Singles, state: Singles) -> int:
    """From the samples to the first state. Returns the line at which the blocks begin."""
    n_leads = clean.shape[1]
    responses = np.empty((len(state), MIX_STRIDE * FILTERS), np.float32)
    filtered = np.empty((len(state), MIX_STRIDE * FILTERED), np.float32)
    points = _following(past_points, _points_of(clean))
    start = apply_layer(layers, points, np.int64(_FILTER_FRAMES), n_leads, responses)
    _compress(responses, filtered)
    filtered = _following(past_filtered, filtered)
    start += apply_layer(layers[start:], filtered, np.int64(_MIX_FRAMES), n_leads, state)
    rectify(state)
    return int(start)


@helper
def _refine(layers: Singles, memories: Singles, n_leads: int, state: Singles) -> int:
    """Each block adds to the state what it makes of its taps. Returns the line at which the head begins."""
    change, start = np.empty(state.shape, np.float32), 0
    for dilation in DILATIONS:
        spacing = dilation * n_leads
        reach = (BLOCK_TAPS - 1) * spacing
        inputs, memories = _following(memories[:reach], state), memories[reach:]
        start += apply_sparse_layer(layers[start:], inputs, np.int64(BLOCK_TAPS), spacing, change)
        add_rectified(change, state)
    return start


@kernel
def _read(
    clean: Floats, layers: Singles, past_points: Singles, past_filtered: Singles, past_states: Singles,
    verdicts: Singles,
) -> None:  # fmt: skip
    n_leads = clean.shape[1]
    for first in range(0, len(clean) // FRAME, _BATCH_FRAMES):
        samples = clean[first * FRAME : (first + _BATCH_FRAMES) * FRAME]
        state = np.empty((len(samples) // FRAME * n_leads, CHANNELS), np.float32)
        start = _mix(layers, samples, past_points, past_filtered, state)
        start += _refine(layers[start:], past_states, n_leads, state)
        apply_layer(layers[start:], state, np.int64(1), n_leads, verdicts[first * n_leads :][: len(state)])


class WaveformReader:
    """The network, and what it remembers of one stream."""

    def __init__(self, network: WaveformNetwork, n_leads: int) -> None:
        def memory(frames: int, width: int) -> Singles:
            return np.zeros((frames * n_leads, width), np.float32)

        self._layers, self._n_leads = network.layers, n_leads
        self._memories = (
            memory(_FILTER_FRAMES - 1, _POINTS_WIDTH),
            memory(_MIX_FRAMES - 1, MIX_STRIDE * FILTERED),
            memory((BLOCK_TAPS - 1) * sum(DILATIONS), CHANNELS),
        )

    def push(self, clean: Floats) -> Any:
        """From whole frames of the clean trace, (samples, leads), to VERDICTS, (frames, leads)."""
        frames = len(clean) // FRAME
        out = np.empty((frames * self._n_leads, _WIDTH), np.float32)
        _read(clean, self._layers, *self._memories, out)
        return np.ndarray((frames, self._n_leads), VERDICTS, out)


def decimate(clean: Floats) -> Floats:
    """From (samples, leads) at 360 Hz to (leads, samples) at 120 Hz."""
    phases = [clean.T[:, phase::DECIMATION] for phase in range(DECIMATION)]
    return np.ascontiguousarray(sum(phases) / DECIMATION)
