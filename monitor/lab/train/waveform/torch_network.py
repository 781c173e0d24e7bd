"""The waveform network in PyTorch, and its export to plain arrays."""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from models.waveform.network import (
    BLOCK_TAPS,
    FILTER_STRIDE,
    FILTER_TAPS,
    FILTERED,
    FILTERS,
    INPUTS,
    MIX_STRIDE,
    MIX_TAPS,
    OUTPUTS,
    SEGMENT_FRAMES,
)

CHANNELS = 64
DILATIONS = {"early": (1, 2), "context": (1, 2, 6), "late": (3, 5)}  # steps between the taps of each block
FILTER_GAIN = 15.0  # the logarithm sets in at about 0.07 mV


class _Convolution(nn.Module):
    """Causal, with channels last: as one matrix product it trains much faster on a CPU than Conv1d."""

    def __init__(self, inputs: int, outputs: int, taps: int, stride: int = 1, dilation: int = 1) -> None:
        super().__init__()
        self.taps, self.stride, self.dilation = taps, stride, dilation
        self.linear = nn.Linear(inputs * taps, outputs)

    def forward(self, signal: Tensor) -> Tensor:
        # A stride's worth of steps becomes one step with more channels.
        signal = signal.reshape(len(signal), signal.shape[1] // self.stride, -1)
        return self.linear(_Taps.apply(signal, self.taps // self.stride, self.dilation))  # type: ignore[no-any-return]

    def arrays(self, name: str, gain: float = 1.0) -> dict[str, Any]:
        weights = self.linear.weight.detach().numpy().T * gain
        bias = self.linear.bias.detach().numpy().copy()
        return {f"{name}.weights": weights.reshape(self.taps, -1, len(bias)), f"{name}.bias": bias}


class TorchNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.filters = _Convolution(INPUTS, FILTERS, FILTER_TAPS, FILTER_STRIDE)
        self.mix = _Convolution(FILTERED, CHANNELS, MIX_TAPS, MIX_STRIDE)
        self.blocks = nn.ModuleDict(
            {
                f"{stage}{index}": _Convolution(CHANNELS, CHANNELS, BLOCK_TAPS, 1, dilation)
                for stage, dilations in DILATIONS.items()
                for index, dilation in enumerate(dilations)
            }
        )
        self.head = _Convolution(CHANNELS, len(OUTPUTS), 1)
        self._open_with_wavelets()

    def forward(self, waveform: Tensor, precision: torch.dtype = torch.float32) -> Tensor:
        """From (leads, samples, INPUTS) at 120 Hz, in whole segments, to (leads, frames, outputs)."""
        size = _Squash.apply(self.filters(FILTER_GAIN * waveform)).to(precision)
        with torch.autocast("cpu", torch.bfloat16, enabled=precision != torch.float32):
            state = self._refine("early", self.mix(torch.cat([size, size.abs()], dim=2)).relu())
            context = self._refine("context", state.unflatten(1, (-1, SEGMENT_FRAMES)).amax(dim=2))
            held = context[:, :, None].expand(-1, -1, SEGMENT_FRAMES, -1).flatten(1, 2)
            state = state + functional.pad(held, (0, 0, SEGMENT_FRAMES - 1, 1 - SEGMENT_FRAMES))
            return self.head(self._refine("late", state)).float()  # type: ignore[no-any-return]

    def arrays(self) -> dict[str, Any]:
        arrays = (
            self.filters.arrays("filters", FILTER_GAIN) | self.mix.arrays("mix") | self.head.arrays("head")
        )
        for name, block in self.blocks.items():
            arrays |= block.arrays(name)  # type: ignore[operator]
        dilations = {f"{stage}.dilations": np.array(gaps) for stage, gaps in DILATIONS.items()}
        return arrays | dilations | {"outputs": np.array(OUTPUTS)}

    def _refine(self, stage: str, state: Tensor) -> Tensor:
        for index in range(len(DILATIONS[stage])):
            state = state + self.blocks[f"{stage}{index}"](state).relu()
        return state

    def _open_with_wavelets(self) -> None:
        """Slopes and peaks of many widths: random filters would take most of the training to find them."""
        shapes = []
        for width in np.geomspace(0.7, 5.5, FILTERS // 2):
            t = (np.arange(FILTER_TAPS) - (FILTER_TAPS - 2 - 2 * width)) / width
            shapes += [t * np.exp(-(t**2) / 2), (1 - t**2) * np.exp(-(t**2) / 2)]
        bank = np.array([(shape - shape.mean()) / np.abs(shape).sum() * 2 for shape in shapes])
        sees_spikes = np.arange(FILTERS)[:, None] % 4 < 2 * (np.arange(FILTERS)[:, None] < FILTERS // 2)
        both = np.stack([bank, bank * sees_spikes], axis=2).reshape(FILTERS, -1)
        self.filters.linear.weight.data = torch.tensor(both, dtype=torch.float32)
        self.filters.linear.bias.data.zero_()


class _Taps(torch.autograd.Function):
    """Each step beside those that a layer's taps reach. PyTorch's own slices allocate a gradient each."""

    @staticmethod
    def forward(context: Any, signal: Tensor, taps: int, dilation: int) -> Tensor:
        context.taps, context.dilation = taps, dilation
        steps, reach = signal.shape[1], (taps - 1) * dilation
        padded = functional.pad(signal, (0, 0, reach, 0))
        return torch.cat([padded[:, first : first + steps] for first in range(0, reach + 1, dilation)], dim=2)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, None, None]:  # type: ignore[override]
        *older, newest = gradient.chunk(context.taps, dim=2)
        total = newest.clone(memory_format=torch.contiguous_format)
        for back, part in enumerate(reversed(older), 1):
            total[:, : -back * context.dilation] += part[:, back * context.dilation :]
        return total, None, None


class _Squash(torch.autograd.Function):
    """`asinh`, whose own kernel is not vectorised."""

    @staticmethod
    def forward(context: Any, x: Tensor) -> Tensor:
        root = (x * x).add_(1).sqrt_()
        context.save_for_backward(root)
        return x.abs().add_(root).log_().copysign_(x)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Tensor:  # type: ignore[override]
        return gradient / context.saved_tensors[0]  # type: ignore[no-any-return]
