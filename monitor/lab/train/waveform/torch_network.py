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
from monitor.lab.train.torch_parts import Convolution, Squash

CHANNELS = 64
DILATIONS = {"early": (1, 2), "context": (1, 2, 6), "late": (3, 5)}  # steps between the taps of each block
FILTER_GAIN = 15.0  # the logarithm sets in at about 0.07 mV


class TorchNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.filters = Convolution(INPUTS, FILTERS, FILTER_TAPS, FILTER_STRIDE)
        self.mix = Convolution(FILTERED, CHANNELS, MIX_TAPS, MIX_STRIDE)
        self.blocks = nn.ModuleDict(
            {
                f"{stage}{index}": Convolution(CHANNELS, CHANNELS, BLOCK_TAPS, 1, dilation)
                for stage, dilations in DILATIONS.items()
                for index, dilation in enumerate(dilations)
            }
        )
        self.head = Convolution(CHANNELS, len(OUTPUTS), 1)
        self._open_with_wavelets()

    def forward(self, waveform: Tensor, precision: torch.dtype = torch.float32) -> Tensor:
        """From (leads, samples, INPUTS) at 120 Hz, in whole segments, to (leads, frames, outputs)."""
        size = Squash.apply(self.filters(FILTER_GAIN * waveform)).to(precision)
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
