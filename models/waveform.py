"""A small causal network that reads each lead's waveform by itself, ten frames a second.

Learned filters are followed by a logarithm, so that the lead's gain hardly matters, and then by dilated
convolutions that reach about 5 s back. Every frame gives the verdicts in `Verdicts`, for each lead. One of
them is how far that lead is to be trusted, and the leads' verdicts are averaged with those weights: a lead of
noise, or a dead one, then has no say beside a good one.

PyTorch trains it (`monitor.lab.train.waveform`). Here it is plain arrays.
"""

from typing import NamedTuple

import numpy as np

from dsp.base import FRAME, Floats
from dsp.detect import ADVICE_LAG
from models.store import Arrays

DECIMATION = 3  # to 120 Hz
FILTER_STRIDE, MIX_STRIDE = 4, 3  # from there to frames
DILATIONS = (1, 2, 4, 8, 10)  # frames between the taps of each block
LOOK_AHEAD = ADVICE_LAG  # frames: a frame's verdicts on beats concern the frame this far back
LETHAL_SPAN = 24  # frames: `lethal` says that most of these were VT or VF


class Verdicts(NamedTuple):
    """Log odds. Each has the shape (leads, frames), or (frames,) once the leads are weighed."""

    lethal: Floats
    fibrillation: Floats  # VF rather than VT, if lethal
    qrs: Floats  # a QRS lies in the frame, and no P wave, T wave, spike or artefact
    ventricular: Floats  # if a QRS
    supraventricular: Floats  # helps it learn; the beat model does as well without
    clean: Floats  # a still heart is clean too
    trust: Floats


OUTPUTS = Verdicts._fields


class _Layer(NamedTuple):
    weights: Floats  # (taps × channels in, channels out), oldest tap first
    bias: Floats
    taps: int
    stride: int
    dilation: int

    @property
    def memory(self) -> int:
        return (self.taps - 1) * self.dilation + 1 - self.stride


class WaveformNetwork:
    KIND = "default-waveform"

    def __init__(self, arrays: Arrays) -> None:
        def layer(name: str, stride: int = 1, dilation: int = 1) -> _Layer:
            weights = arrays[f"{name}.weights"].astype(float)
            taps, _, width = weights.shape
            return _Layer(
                weights.reshape(-1, width), arrays[f"{name}.bias"].astype(float), taps, stride, dilation
            )

        if tuple(arrays["outputs"].tolist()) != OUTPUTS:
            raise ValueError("the network's outputs are not those that the engine reads")
        blocks = [layer(f"block{i}", dilation=dilation) for i, dilation in enumerate(DILATIONS)]
        self.layers = [layer("filters", FILTER_STRIDE), layer("mix", MIX_STRIDE), *blocks, layer("head")]
        WaveformReader(self, 1).push(np.zeros((FRAME, 1)))  # a file of the wrong shape fails now


class WaveformReader:
    """The network, and what each of its layers remembers of one stream."""

    def __init__(self, network: WaveformNetwork, n_leads: int) -> None:
        self._layers = network.layers
        self._tails = [
            np.zeros((n_leads, layer.memory, len(layer.weights) // layer.taps)) for layer in self._layers
        ]

    def push(self, clean: Floats) -> Floats:
        """From whole frames of the clean trace, (samples, leads), to log odds, (outputs, leads, frames)."""
        filtered = np.arcsinh(self._convolve(0, decimate(clean)[:, :, None]))
        state = np.maximum(self._convolve(1, np.concatenate([filtered, np.abs(filtered)], axis=2)), 0.0)
        for block in range(2, len(self._layers) - 1):
            state += np.maximum(self._convolve(block, state), 0.0)
        head = self._layers[-1]
        return np.asarray(state @ head.weights + head.bias).transpose(2, 0, 1)

    def _convolve(self, index: int, signal: Floats) -> Floats:
        layer, steps = self._layers[index], signal.shape[1]
        joined = np.concatenate([self._tails[index], signal], axis=1)
        self._tails[index] = joined[:, steps:]
        lead, step, channel = joined.strides
        shape = (len(joined), steps // layer.stride, layer.taps, joined.shape[2])
        taps = np.ndarray(
            shape, float, joined, 0, (lead, step * layer.stride, step * layer.dilation, channel)
        )
        out: Floats = taps.reshape(-1, len(layer.weights)).dot(layer.weights)
        out += layer.bias
        return out.reshape(len(joined), -1, len(layer.bias))


def decimate(clean: Floats) -> Floats:
    """From (samples, leads) at 360 Hz to (leads, samples) at 120 Hz."""
    leads = clean.T
    return np.ascontiguousarray((leads[:, 0::3] + leads[:, 1::3] + leads[:, 2::3]) / DECIMATION)
