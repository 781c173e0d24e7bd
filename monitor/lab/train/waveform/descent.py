"""The waveform network's loss, and its gradient descent."""

from collections.abc import Callable

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional

from dsp.records import Records
from models.waveform.network import OUTPUTS
from monitor.lab.train.torch_parts import descend, optimisers, quickest_precision
from monitor.lab.train.waveform.examples import OF_THE_HEART
from monitor.lab.train.waveform.torch_network import TorchNetwork

BATCH = 24
PEAK_RATE, WEIGHT_DECAY = 6e-3, 0.08
SMOOTHING = 0.005  # rhythm notes are sometimes wrong, and must not be learned by heart
BAG_FRAMES = 8  # so many of a true alarm's frames are taken to be its cause
BAG_SPAN = 160  # frames: they lie among its last so many
BAG_WEIGHT = 30.0  # in frames
WEIGHTS = {
    "lethal": 2.0,
    "fibrillation": 0.7,
    "still": 1.0,
    "beating": 0.7,
    "compressions": 0.5,
    "qrs": 2.0,
    "whole_beat": 1.5,
    "ventricular": 2.0,
    "supraventricular": 0.4,
    "paced": 0.7,
    "narrow_qrs": 6.0,  # few frames ask it
    "clean": 0.8,
}
MUST_BE_SEEN = ("lethal", "beating", "qrs", "whole_beat")  # a lead without the ECG says no to these


def _cross_entropy(scores: Tensor, target: Tensor, weight: Tensor) -> Tensor:
    """Summed over the last axis, and averaged over the others."""
    weight = weight * ~target.isnan()
    target = target.nan_to_num() * (1 - SMOOTHING) + SMOOTHING / 10
    total = functional.binary_cross_entropy_with_logits(scores, target, weight, reduction="sum")
    return total * scores.shape[-1] / scores.numel()


def _heart_loss(scores: Tensor, truth: Tensor, visible: Tensor) -> Tensor:
    weights = torch.tensor([WEIGHTS[name] for name in OF_THE_HEART])
    must = torch.tensor([float(name in MUST_BE_SEEN) for name in OF_THE_HEART])
    visible = visible[..., None]
    asked = visible + must * ((2 * visible - 1).square() - visible)
    return _cross_entropy(scores, truth * (1 - must * (1 - visible)), weights * asked)


def loss_of(scores: Tensor, batch: Records) -> Tensor:
    """Each lead must be right alone, about what it can show, and the two must be right together."""

    def targets(*names: str) -> Tensor:
        return torch.stack([torch.from_numpy(batch[name].copy()) for name in names], dim=-1).float()

    lethal, naming = OUTPUTS.index("lethal"), OUTPUTS.index("fibrillation")
    alone, of_lead, trust = scores.unflatten(0, (-1, 2)).split([len(OF_THE_HEART), 2, 1], dim=3)
    together = ((trust - trust.flip(1)).sigmoid() * alone).sum(dim=1)
    visible, truth = targets("visible")[..., 0], targets(*OF_THE_HEART)
    name, seen = truth[:, -BAG_SPAN // 2, naming].clone(), visible.amax(dim=1)
    truth[..., naming] = truth[..., naming].where(truth[..., lethal] == 1, torch.nan)
    loss = _heart_loss(alone, truth[:, None], visible) + _heart_loss(together, truth, seen)
    lead_weights = torch.tensor([WEIGHTS["narrow_qrs"], WEIGHTS["clean"]])
    loss = loss + _cross_entropy(of_lead, targets("narrow_qrs", "clean"), lead_weights)
    loss = loss + 1e-3 * trust.square().mean()  # so that it means the same from moment to moment
    bags = torch.from_numpy(batch["somewhere_lethal"].copy()) & (seen.amin(dim=1) > 0.5)
    if bags.any():
        last = slice(-BAG_SPAN, None)
        pair = alone[bags][:, :, last][..., [lethal, naming]]
        loss = (
            loss
            + _bag_loss(together[bags, last, lethal], pair, visible[bags][..., last], name[bags])
            / seen.numel()
        )
    return loss


def _bag_loss(together: Tensor, alone: Tensor, visible: Tensor, name: Tensor) -> Tensor:
    """A true alarm's likeliest frames are lethal, and of its name."""
    likeliest = together.topk(BAG_FRAMES, dim=1)
    frames = likeliest.indices[:, None].expand(-1, 2, -1)
    lethal, naming = (scores.gather(2, frames) for scores in alone.unbind(3))
    misnamed = functional.binary_cross_entropy_with_logits(
        naming, name[:, None, None].expand_as(naming), reduction="none"
    )
    by_lead = (functional.softplus(-lethal) + misnamed) * visible.gather(2, frames)
    by_frame = functional.softplus(-likeliest.values) + by_lead.mean(dim=1) / 2
    return WEIGHTS["lethal"] * BAG_WEIGHT * by_frame.mean(dim=1).sum()


def fit(
    examples: Records, chosen: NDArray[np.intp], steps: int, seed: int, advance: Callable[[], object]
) -> TorchNetwork:
    torch.manual_seed(seed)
    rng, network, precision = np.random.default_rng(seed), TorchNetwork(), quickest_precision()
    order = np.concatenate([rng.permutation(chosen) for _ in range(steps * BATCH // len(chosen) + 1)])

    def loss_at(step: int) -> Tensor:
        batch = examples[order[step * BATCH :][:BATCH]]
        gains = rng.choice([-1, 1], (BATCH, 2, 1, 1)) * np.exp(rng.normal(0, 0.15, (BATCH, 2, 1, 1)))
        waveform = torch.from_numpy(batch["waveform"].copy()).float() * torch.from_numpy(gains).float()
        advance()
        return loss_of(network(waveform.flatten(0, 1), precision), batch)

    movers = optimisers(network, (network.mix, network.blocks), [network.filters], PEAK_RATE, WEIGHT_DECAY)
    descend(network, movers, loss_at, steps)
    return network
