"""The waveform network in PyTorch, its loss, and its export to plain arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from models.waveform.network import (
    BLOCK_TAPS,
    CHANNELS,
    DILATIONS,
    FILTER_STRIDE,
    FILTER_TAPS,
    FILTERED,
    FILTERS,
    MIX_STRIDE,
    MIX_TAPS,
    OUTPUTS,
)

FILTER_GAIN = 15.0  # the logarithm sets in at about 0.07 mV
BATCH = 32
PEAK_RATE, WEIGHT_DECAY = 6e-3, 0.08
SMOOTHING = 0.01  # rhythm notes are sometimes wrong, and must not be learned by heart
BAG_FRAMES = 8  # so many of a true alarm's frames are taken to be its cause
BAG_WEIGHT = 25.0  # in frames
WEIGHTS = {"lethal": 2.0, "fibrillation": 1.0, "qrs": 2.0, "ventricular": 2.0, "supraventricular": 1.0}
CLEAN_WEIGHT = 0.7


class _Convolution(nn.Module):
    """Causal, with channels last: as one matrix product it trains much faster on a CPU than Conv1d."""

    def __init__(self, inputs: int, outputs: int, taps: int, stride: int = 1, dilation: int = 1) -> None:
        super().__init__()
        self.taps, self.stride, self.dilation = taps, stride, dilation
        self.linear = nn.Linear(inputs * taps, outputs)

    def forward(self, signal: Tensor) -> Tensor:
        batch, steps, _ = signal.shape
        # A stride's worth of steps becomes one step with more channels.
        signal, steps = signal.reshape(batch, steps // self.stride, -1), steps // self.stride
        reach = (self.taps // self.stride - 1) * self.dilation
        padded = functional.pad(signal, (0, 0, reach, 0))
        taps = [padded[:, first : first + steps] for first in range(0, reach + 1, self.dilation)]
        return self.linear(torch.cat(taps, dim=2))  # type: ignore[no-any-return]

    def arrays(self, name: str, gain: float = 1.0) -> dict[str, Any]:
        weights = self.linear.weight.detach().numpy().T * gain
        bias = self.linear.bias.detach().numpy().copy()
        return {f"{name}.weights": weights.reshape(self.taps, -1, len(bias)), f"{name}.bias": bias}


class TorchNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.filters = _Convolution(1, FILTERS, FILTER_TAPS, FILTER_STRIDE)
        self.mix = _Convolution(FILTERED, CHANNELS, MIX_TAPS, MIX_STRIDE)
        self.blocks = nn.ModuleList(_Convolution(CHANNELS, CHANNELS, BLOCK_TAPS, 1, gap) for gap in DILATIONS)
        self.head = _Convolution(CHANNELS, len(OUTPUTS), 1)
        self._open_with_wavelets()

    def forward(self, waveform: Tensor) -> Tensor:
        """From (leads, samples) at 120 Hz to (leads, frames, outputs)."""
        filtered = self.filters(FILTER_GAIN * waveform[:, :, None])
        size = _Squash.apply(filtered)
        state = self.mix(torch.cat([size, size.abs()], dim=2)).relu()
        for block in self.blocks:
            state = state + block(state).relu()
        return self.head(state)  # type: ignore[no-any-return]

    def arrays(self) -> dict[str, Any]:
        arrays = (
            self.filters.arrays("filters", FILTER_GAIN) | self.mix.arrays("mix") | self.head.arrays("head")
        )
        for index, block in enumerate(self.blocks):
            arrays |= block.arrays(f"block{index}")  # type: ignore[operator]
        return arrays | {"outputs": np.array(OUTPUTS)}

    def _open_with_wavelets(self) -> None:
        """Slopes and peaks of many widths: random filters would take most of the training to find them."""
        shapes = []
        for width in np.geomspace(0.7, 5.5, FILTERS // 2):
            t = (np.arange(FILTER_TAPS) - (FILTER_TAPS - 2 - 2 * width)) / width
            shapes += [t * np.exp(-(t**2) / 2), (1 - t**2) * np.exp(-(t**2) / 2)]
        bank = np.array([(shape - shape.mean()) / np.abs(shape).sum() * 2 for shape in shapes])
        self.filters.linear.weight.data = torch.tensor(bank, dtype=torch.float32)
        self.filters.linear.bias.data.zero_()


class _Squash(torch.autograd.Function):
    """`asinh`, whose own kernel is not vectorised."""

    @staticmethod
    def forward(context: Any, x: Tensor) -> Tensor:
        root = (x * x + 1).sqrt()
        context.save_for_backward(root)
        return (x.abs() + root).log().copysign(x)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Tensor:  # type: ignore[override]
        return gradient / context.saved_tensors[0]  # type: ignore[no-any-return]


def _cross_entropy(scores: Tensor, target: Tensor, weight: Tensor | float = 1.0) -> Tensor:
    weight = weight * ~target.isnan()
    target = target.nan_to_num() * (1 - SMOOTHING) + SMOOTHING / 10
    losses = functional.binary_cross_entropy_with_logits(scores, target.expand_as(scores), reduction="none")
    return (losses * weight).mean()


def loss_of(scores: Tensor, batch: NDArray[np.void]) -> Tensor:
    """Each lead must be right alone, about what it can show, and the two must be right together."""

    def target(name: str) -> Tensor:
        return torch.from_numpy(batch[name].astype(np.float32))

    outputs = dict(zip(OUTPUTS, scores.reshape(len(batch), 2, -1, len(OUTPUTS)).unbind(3), strict=True))
    visible, trust = target("visible"), outputs["trust"].softmax(dim=1)
    seen = visible.amax(dim=1)
    loss = CLEAN_WEIGHT * _cross_entropy(outputs["clean"], target("clean"))
    loss = loss + 1e-3 * outputs["trust"].square().mean()  # so that it means the same from moment to moment
    for name, weight in WEIGHTS.items():
        truth, alone = target(name), outputs[name]
        together = (trust * alone).sum(dim=1)
        if name in ("lethal", "qrs"):  # a lead without the ECG must say no
            loss = loss + weight * _cross_entropy(alone, truth[:, None] * visible, (2 * visible - 1).square())
            loss = loss + weight * _cross_entropy(together, truth * seen, (2 * seen - 1).square())
        else:
            known = truth.where(target("lethal") == 1, torch.nan) if name == "fibrillation" else truth
            loss = loss + weight * _cross_entropy(alone, known[:, None], visible)
            loss = loss + weight * _cross_entropy(together, known, seen)
    bags = torch.from_numpy(batch["somewhere_lethal"].copy()) & (seen.amin(dim=1) > 0.5)
    if bags.any():
        loss = loss + _bag_loss(outputs, trust, bags, visible, target("fibrillation")) / seen.numel()
    return loss


def _bag_loss(
    outputs: dict[str, Tensor], trust: Tensor, bags: Tensor, visible: Tensor, name: Tensor
) -> Tensor:
    together = (trust * outputs["lethal"]).sum(dim=1)[bags]
    likeliest = together.topk(BAG_FRAMES, dim=1)
    frames = likeliest.indices[:, None].expand(-1, 2, -1)
    shown = visible[bags].gather(2, frames)
    alone = functional.softplus(-outputs["lethal"][bags].gather(2, frames))
    naming = functional.binary_cross_entropy_with_logits(
        outputs["fibrillation"][bags].gather(2, frames),
        name[bags, -1:, None].expand_as(shown),
        reduction="none",
    )
    by_frame = functional.softplus(-likeliest.values) + ((alone + naming) * shown).mean(dim=1) / 2
    return WEIGHTS["lethal"] * BAG_WEIGHT * by_frame.mean(dim=1).sum()


def fit(
    examples: NDArray[np.void], chosen: NDArray[np.intp], steps: int, seed: int, advance: Callable[[], object]
) -> TorchNetwork:
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    rng, network = np.random.default_rng(seed), TorchNetwork()
    rest = [weights for name, weights in network.named_parameters() if not name.startswith("filters")]
    groups: list[dict[str, Any]] = [
        {"params": rest},
        {"params": list(network.filters.parameters()), "weight_decay": 0.0},
    ]
    optimiser = torch.optim.AdamW(groups, weight_decay=WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, [PEAK_RATE, PEAK_RATE / 5], steps, pct_start=0.1
    )
    order = np.concatenate([rng.permutation(chosen) for _ in range(steps * BATCH // len(chosen) + 1)])
    for step in range(steps):
        batch = examples[order[step * BATCH :][:BATCH]]
        gains = rng.choice([-1, 1], (BATCH, 2, 1)) * np.exp(rng.normal(0, 0.15, (BATCH, 2, 1)))
        waveform = torch.from_numpy(batch["waveform"] * gains.astype(np.float32))
        optimiser.zero_grad()
        loss_of(network(waveform.flatten(0, 1)), batch).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        optimiser.step()
        schedule.step()
        advance()
    torch.set_flush_denormal(False)
    return network
