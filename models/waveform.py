"""A small causal network that reads each lead's waveform by itself, ten frames a second.

Learned filters are followed by a logarithm, so that the lead's gain hardly matters, and then by dilated
convolutions that reach about 5 s back. Every frame gives the verdicts in `OUTPUTS`, for each lead, as log
odds. `models.verdicts` weighs the leads against each other.

PyTorch trains it (`monitor.lab.train.waveform`). Here it is plain arrays.
"""

from typing import Any

import numpy as np

from dsp.advice import ADVICE_LAG
from dsp.base import FRAME, Floats
from dsp.compiled import lean_helper, lean_kernel
from models.dense import Singles, apply_layer, pack, padded, rectify
from models.store import Arrays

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
BLOCK_MEMORY = 32  # frames: further back than any tap
LOOK_AHEAD = ADVICE_LAG  # frames: a frame's verdicts on beats concern the frame this far back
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

_LAYERS = np.dtype(
    [
        ("filters", "f4", (FILTER_TAPS + 1) * FILTERS),
        ("mix", "f4", (MIX_TAPS * FILTERED + 1) * CHANNELS),
        ("blocks", "f4", (len(DILATIONS), (BLOCK_TAPS * CHANNELS + 1) * CHANNELS)),
        ("head", "f4", (CHANNELS + 1) * _WIDTH),
    ]
)
# What each layer remembers of one lead, oldest first, and room to work in.
_LEAD = np.dtype(
    [
        ("samples", "f4", FILTER_TAPS),
        ("filtered", "f4", MIX_TAPS * FILTERED),
        ("past", "f4", (len(DILATIONS), BLOCK_MEMORY, CHANNELS)),
        ("state", "f4", CHANNELS),
        ("taps", "f4", BLOCK_TAPS * CHANNELS),
        ("change", "f4", CHANNELS),
    ]
)


class WaveformNetwork:
    KIND = "default-waveform"

    def __init__(self, arrays: Arrays) -> None:
        def layer(name: str, inputs: int, outputs: int) -> Singles:
            weights = arrays[f"{name}.weights"].reshape(inputs, outputs)  # another size is a ValueError
            return pack(weights, arrays[f"{name}.bias"].reshape(outputs), inputs)

        if tuple(arrays["outputs"].tolist()) != OUTPUTS:
            raise ValueError("the network's outputs are not those that the engine reads")
        self.layers = np.zeros(1, _LAYERS)
        self.layers["filters"] = layer("filters", FILTER_TAPS, FILTERS)
        self.layers["mix"] = layer("mix", MIX_TAPS * FILTERED, CHANNELS)
        self.layers["blocks"] = [
            layer(f"block{block}", BLOCK_TAPS * CHANNELS, CHANNELS) for block in range(len(DILATIONS))
        ]
        self.layers["head"] = layer("head", CHANNELS, len(OUTPUTS))


@lean_helper
def _copy(source: Singles, target: Singles) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@lean_helper
def _filter(lead: Any, filters: Singles, samples: Floats, out: Singles) -> None:
    """Takes one stride of the filters, at 360 Hz."""
    recent = lead["samples"]
    _copy(recent[FILTER_STRIDE:], recent)
    for step in range(FILTER_STRIDE):
        total = 0.0
        for i in range(DECIMATION):
            total += samples[step * DECIMATION + i]
        recent[FILTER_TAPS - FILTER_STRIDE + step] = total / DECIMATION
    apply_layer(filters, recent, out[:FILTERS])
    for i in range(FILTERS):
        size = np.log(abs(out[i]) + np.sqrt(out[i] * out[i] + np.float32(1)))  # arcsinh, but quicker
        out[i], out[FILTERS + i] = np.copysign(size, out[i]), size


@lean_helper
def _mix(lead: Any, layers: Any, samples: Floats) -> None:
    """From one frame of samples to the lead's state."""
    filtered, kept = lead["filtered"], MIX_TAPS - MIX_STRIDE
    _copy(filtered[MIX_STRIDE * FILTERED :], filtered)
    for step in range(MIX_STRIDE):
        stride = samples[step * FILTER_STRIDE * DECIMATION :]
        _filter(lead, layers["filters"], stride, filtered[(kept + step) * FILTERED :])
    apply_layer(layers["mix"], filtered, lead["state"])
    rectify(lead["state"])


@lean_helper
def _refine(lead: Any, layer: Singles, block: int, frame: int) -> None:
    """One block adds to the state what it makes of this frame and of some before it."""
    state, past, change = lead["state"], lead["past"][block], lead["change"]
    _copy(state, past[frame % BLOCK_MEMORY])
    for tap in range(BLOCK_TAPS):
        then = frame - (BLOCK_TAPS - 1 - tap) * DILATIONS[block]
        _copy(past[then % BLOCK_MEMORY], lead["taps"][tap * CHANNELS :])
    apply_layer(layer, lead["taps"], change)
    rectify(change)
    for i in range(CHANNELS):
        state[i] += change[i]


@lean_kernel
def _read(clean: Floats, first: int, network: Any, leads: Any, out: Singles) -> None:
    layers = network[0]
    for frame in range(len(out)):
        for column in range(len(leads)):
            _mix(leads[column], layers, clean[frame * FRAME :, column])
        for block in range(len(DILATIONS)):
            for column in range(len(leads)):
                _refine(leads[column], layers["blocks"][block], block, first + frame)
        for column in range(len(leads)):
            apply_layer(layers["head"], leads[column]["state"], out[frame, column])


class WaveformReader:
    """The network, and what it remembers of one stream."""

    def __init__(self, network: WaveformNetwork, n_leads: int) -> None:
        self._layers, self._leads = network.layers, np.zeros(n_leads, _LEAD)
        self._frames = 0

    def push(self, clean: Floats) -> Any:
        """From whole frames of the clean trace, (samples, leads), to VERDICTS, (frames, leads)."""
        out = np.empty((len(clean) // FRAME, len(self._leads), _WIDTH), np.float32)
        _read(clean, self._frames, self._layers, self._leads, out)
        self._frames += len(out)
        return np.ndarray(out.shape[:2], VERDICTS, out)


def decimate(clean: Floats) -> Floats:
    """From (samples, leads) at 360 Hz to (leads, samples) at 120 Hz."""
    phases = [clean.T[:, phase::DECIMATION] for phase in range(DECIMATION)]
    return np.ascontiguousarray(sum(phases) / DECIMATION)
