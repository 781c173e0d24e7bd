"""Trains the atrial network, with PyTorch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from models.atrium.network import CHANNELS, DILATIONS, FILTERS, LOOK_AHEAD, OUTPUTS, POINTS, TAPS
from models.runtime.store import Arrays
from monitor.lab.train.atrium_examples import LENGTH, Example
from monitor.lab.train.torch_parts import Convolution, Squash, descend, optimisers, quickest_precision
from replay.artefacts import Rng

UPDATES, BATCH = 20_000, 48
PEAK_RATE, WEIGHT_DECAY = 8e-3, 0.05
FILTER_GAIN = 30.0  # the logarithm sets in at about the height of a small P wave
STEPS = 176  # of an example, which leaves room to stretch it
STRETCH = 0.12  # log, either way
GAIN = 0.35  # log, standard deviation
ONE_LEAD_SHARE = 0.2
MIXING = 0.3  # of the other lead, standard deviation: electrodes lie elsewhere on each patient
NOISY_SHARE, NOISE_MV = 0.3, (0.004, 0.1)  # of the leads
LOST_SHARE, LOST_MV = 0.08, (0.1, 1.0)  # of the second leads, which then hold nothing but noise
AT_PEAK, NEAR_PEAK = 0.75 * POINTS, 1.4 * POINTS  # between these, a step is neither a P wave's nor not
SETTLED_STEPS = 30  # before these, the rhythm cannot be known
RHYTHM_WEIGHT, PLACE_WEIGHT = 0.15, 0.3
SMOOTHING = 0.01  # some diagnoses are wrong


class Batch(NamedTuple):
    points: Tensor  # (examples, 2 leads, STEPS, POINTS)
    to_p_wave: Tensor  # (examples, STEPS)
    rhythms: Tensor  # (examples, 2): fibrillation and flutter; NaN where unknown


class TorchAtrium(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.filters, self.lead = Convolution(POINTS, FILTERS, TAPS), Convolution(CHANNELS, CHANNELS, TAPS)
        self.blocks = nn.ModuleList(Convolution(CHANNELS, CHANNELS, TAPS, 1, gap) for gap in DILATIONS)
        self.head = Convolution(CHANNELS, len(OUTPUTS), 1)
        weights = self.filters.linear.weight.data
        weights -= weights.mean(dim=1, keepdim=True)  # at first they pass no level, which wander would swamp

    def forward(self, points: Tensor, precision: torch.dtype = torch.float32) -> Tensor:
        """From (examples, 2 leads, steps, POINTS) to (examples, steps, OUTPUTS)."""
        # The filters keep full precision: a P wave is a small difference of large numbers.
        from_silence = functional.pad(FILTER_GAIN * points.flatten(0, 1), (0, 0, TAPS - 1, 0))
        size = Squash.apply(self.filters(from_silence)).to(precision)
        with torch.autocast("cpu", torch.bfloat16, enabled=precision != torch.float32):
            leads = self.lead(torch.cat([size, size.abs()], dim=2))[:, TAPS - 1 :].unflatten(0, (-1, 2))
            state = torch.maximum(*leads.unbind(1)).relu()
            for block in self.blocks:
                state = state + block(state).relu()
            return self.head(state).float()  # type: ignore[no-any-return]

    def arrays(self) -> Arrays:
        arrays: dict[str, NDArray[np.float32]] = {}
        for name, layer in self.named_modules():
            if isinstance(layer, Convolution):
                arrays |= layer.arrays(name, FILTER_GAIN if layer is self.filters else 1.0)
        return arrays


def fit_atrium(examples: Sequence[Example], noises: NDArray[np.float16], seed: int) -> Arrays:
    torch.manual_seed(seed)
    rng, network, precision = np.random.default_rng(seed), TorchAtrium(), quickest_precision()
    weights = np.array([example.weight for example in examples])
    drawn = rng.choice(len(examples), (UPDATES, BATCH), p=weights / weights.sum())

    def loss_at(step: int) -> Tensor:
        batch = _augmented([examples[index] for index in drawn[step]], noises, rng)
        return _loss(network(batch.points, precision), batch)

    movers = optimisers(network, (network.lead, network.blocks), [], PEAK_RATE, WEIGHT_DECAY)
    descend(network, movers, loss_at, UPDATES)
    return network.arrays()


def _augmented(examples: Sequence[Example], noises: NDArray[np.float16], rng: Rng) -> Batch:
    """Other leads, gains, polarities and noise, on a stretched clock."""
    count = len(examples)

    def sizes(share: float, range_mv: tuple[float, float]) -> NDArray[np.float32]:
        low, high = np.log(range_mv)
        drawn = (rng.random((count, 2, 1)) < share) * np.exp(rng.uniform(low, high, (count, 2, 1)))
        return np.asarray(drawn, np.float32)

    pairs = np.stack([example.points[_two_leads(len(example.points), rng)] for example in examples])
    gains = (rng.choice([-1, 1], (count, 2, 1), p=[0.3, 0.7]) * rng.lognormal(0, GAIN, (count, 2, 1))).astype(
        "f4"
    )
    lost, noise_mv = sizes(LOST_SHARE, LOST_MV), sizes(NOISY_SHARE, NOISE_MV)
    lost[:, 0] = 0
    noise = torch.from_numpy(noises[rng.integers(len(noises), size=(count, 2))])
    leads = torch.from_numpy(pairs).float()
    leads += leads.flip(1) * torch.from_numpy(rng.normal(0, MIXING, (count, 2, 1)).astype("f4"))
    signal = leads * torch.from_numpy(gains * (lost == 0)) + noise * torch.from_numpy(noise_mv + lost)
    alone = torch.from_numpy(rng.random(count) < ONE_LEAD_SHARE)
    signal[alone, 1] = signal[alone, 0]
    pace = np.exp(rng.uniform(-STRETCH, STRETCH, (count, 1)))
    starts = rng.random((count, 1)) * (LENGTH - 2 - STEPS * POINTS * pace)
    places = torch.from_numpy((starts + pace * np.arange(STEPS * POINTS)).astype("f4"))[:, None].expand(
        -1, 2, -1
    )
    before = places.long()
    points = torch.lerp(signal.gather(2, before), signal.gather(2, before + 1), places - before)
    judged = np.round(starts + pace * POINTS * (np.arange(STEPS) - LOOK_AHEAD + 0.5)).astype(int)
    to_p_wave = (
        np.take_along_axis(np.stack([each.to_p_wave for each in examples]), judged.clip(0), axis=1) / pace
    )
    to_p_wave[:, :LOOK_AHEAD] = STEPS  # nothing lies before the stream
    rhythms = [
        [each.rhythm == name if each.rhythm else np.nan for name in ("AF", "flutter")] for each in examples
    ]
    return Batch(
        points.reshape(count, 2, STEPS, POINTS),
        torch.tensor(to_p_wave).float(),
        torch.tensor(rhythms).float(),
    )


def _two_leads(n_leads: int, rng: Rng) -> list[int]:
    """Half of the time, those that the monitor would choose."""
    return [0, min(1, n_leads - 1)] if rng.random() < 0.5 else rng.permutation(n_leads)[[0, -1]].tolist()


def _loss(verdicts: Tensor, batch: Batch) -> Tensor:
    p_odds, place, rhythm_odds = verdicts[..., 0], verdicts[..., 1], verdicts[:, SETTLED_STEPS:, 2:]
    away = batch.to_p_wave.abs()
    is_peak = away <= AT_PEAK
    finding = functional.binary_cross_entropy_with_logits(
        p_odds, is_peak.float(), (is_peak | (away > NEAR_PEAK)).float()
    )
    placing = ((place - batch.to_p_wave.nan_to_num() / POINTS) ** 2 * (away <= NEAR_PEAK)).mean()
    targets = (batch.rhythms.nan_to_num() * (1 - SMOOTHING) + SMOOTHING / 4)[:, None].expand_as(rhythm_odds)
    naming = functional.binary_cross_entropy_with_logits(
        rhythm_odds, targets, batch.rhythms.isfinite()[:, None].float()
    )
    return finding + PLACE_WEIGHT * placing + 2 * RHYTHM_WEIGHT * naming
