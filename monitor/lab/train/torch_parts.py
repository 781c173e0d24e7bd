"""What the networks share in PyTorch: their layers, and the way down the gradient."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

WARM_UP = 0.04  # of the steps; the rate then falls evenly to nothing


def quickest_precision() -> torch.dtype:
    return torch.bfloat16 if torch.ops.mkldnn._is_mkldnn_bf16_supported() else torch.float32


def optimisers(
    network: nn.Module,
    hidden: Iterable[nn.Module],
    filters: Iterable[nn.Module],
    rate: float,
    weight_decay: float,
) -> list[torch.optim.Optimizer]:
    """Muon moves the hidden layers, which it brings further than AdamW does in as many steps."""
    slow = [weights for part in filters for weights in part.parameters()]
    inner = [weights for part in hidden for weights in part.parameters() if weights.ndim == 2]
    rest = [each for each in network.parameters() if all(each is not other for other in slow + inner)]
    groups: list[dict[str, Any]] = [{"params": rest}, {"params": slow, "lr": rate / 6}]
    return [
        torch.optim.Muon(inner, rate, weight_decay, momentum=0.9, adjust_lr_fn="match_rms_adamw"),
        torch.optim.AdamW(groups, rate / 2, weight_decay=0.0, fused=True),
    ]


def descend(
    network: nn.Module, movers: Sequence[torch.optim.Optimizer], loss_at: Callable[[int], Tensor], steps: int
) -> None:
    def pace(step: int) -> float:
        return min((step + 1) / (WARM_UP * steps), 1 - step / steps)

    schedules = [torch.optim.lr_scheduler.LambdaLR(optimiser, pace) for optimiser in movers]
    torch.set_flush_denormal(True)
    for step in range(steps):
        network.zero_grad()
        loss_at(step).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0, error_if_nonfinite=True, foreach=True)
        for optimiser, schedule in zip(movers, schedules, strict=True):
            optimiser.step()
            schedule.step()
    torch.set_flush_denormal(False)


class Convolution(nn.Module):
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


class Squash(torch.autograd.Function):
    """`asinh`, whose own kernel is not vectorised."""

    @staticmethod
    def forward(context: Any, x: Tensor) -> Tensor:
        root = (x * x).add_(1).sqrt_()
        context.save_for_backward(root)
        return x.abs().add_(root).log_().copysign_(x)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> Tensor:  # type: ignore[override]
        return gradient / context.saved_tensors[0]  # type: ignore[no-any-return]
