"""Trains the rhythm network, with PyTorch, on many streams at once in which one take follows another.

Most takes begin with an empty memory, as a recording does. The others teach that a rhythm can change at once.
"""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn import functional

from dsp.base import BedsideError, Floats
from dsp.records import Records
from models.beats.beat_features import COLUMN
from models.beats.labeller import FALSE, VENTRICULAR, BeatClassifier
from models.beats.rhythm import INPUTS, OF_THE_BEAT, OF_THE_TIMING, OUTPUTS, RHYTHMS, TIMING, describe_timing
from models.runtime.store import Arrays
from monitor.lab.databases import HAND_HELD
from monitor.lab.train.corpus import Take
from monitor.lab.train.fit import as_judged, could_be_premature
from monitor.lab.train.torch_parts import descend, optimisers
from replay.artefacts import Rng

WIDTH = 32
UPDATES, STREAMS, STEPS = 2500, 128, 32
PEAK_RATE, WEIGHT_DECAY = 8e-3, 0.2
LONGEST_DRAW = 120  # beats
LONG_TAKE_WEIGHT = 3.0  # how often a long recording is drawn, beside a short one
JOINED_SHARE = 0.12  # of the draws, which find the last one's memory
SETTLING_BEATS = 4  # after a joint, in which nothing is asked
# Standard deviations of what is added to each draw, as shares of each input's own. The second is for the
# atrial network's word on the rhythm.
NOISE, ATRIAL_NOISE = 0.5, 0.3
BEAT_NOISE = 0.5  # of those, is added to each beat
SMOOTHING = 0.005  # some diagnoses are wrong
DROPPED_WEIGHT, PREMATURE_WEIGHT = 2.0, 3.0

# What is unknown is -1 for the rhythm, and NaN for the others.
_BEAT = np.dtype([("inputs", "f4", len(INPUTS)), ("rhythm", "i8"), ("dropped", "f4"), ("premature", "f4")])


class TorchRhythm(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.entry, self.exit = nn.Linear(len(INPUTS), WIDTH), nn.Linear(2 * WIDTH, WIDTH)
        self.from_beat, self.from_memory = nn.Linear(WIDTH, 3 * WIDTH), nn.Linear(WIDTH, 3 * WIDTH)
        self.head = nn.Linear(WIDTH, len(OUTPUTS))
        self.from_beat.bias.data[WIDTH : 2 * WIDTH] = torch.linspace(-1, 3, WIDTH)  # short and long memories

    def forward(self, inputs: Tensor, memory: Tensor, remembers: Tensor) -> tuple[Tensor, Tensor]:
        """From (steps, streams, INPUTS) to (steps, streams, OUTPUTS), and the memory after them."""
        beats, memories = self.entry(inputs).relu(), []
        gates, offers = self.from_beat(beats).split(2 * WIDTH, dim=2)
        for gate, offer, keep in zip(gates.unbind(), offers.unbind(), remembers[..., None], strict=True):
            memory = memory * keep
            old_gate, old_offer = self.from_memory(memory).split(2 * WIDTH, dim=1)
            recalled, kept = (gate + old_gate).sigmoid().chunk(2, dim=1)
            memory = torch.lerp(torch.addcmul(offer, recalled, old_offer).tanh(), memory, kept)
            memories.append(memory)
        return self.head(self.exit(torch.cat([beats, torch.stack(memories)], dim=2)).relu()), memory

    def arrays(self, mean: Floats, scale: Floats) -> Arrays:
        """The first layer takes over the scaling of the inputs."""
        arrays = {"features": np.array(OF_THE_BEAT)}
        for name, layer in self.named_children():
            weights, bias = (each.detach().numpy() for each in layer.parameters())
            if layer is self.entry:
                weights, bias = weights / scale, bias - weights @ (mean / scale)
            arrays |= {f"{name}.weights": weights.T, f"{name}.bias": bias}
        return arrays


def fit_rhythm(takes: Sequence[Take], beat_model: BeatClassifier, seed: int) -> Arrays:
    if not any("AF" in take.rhythms for take in takes):
        raise BedsideError(f"the rhythm network needs records with AF: run `bedside download {HAND_HELD}`")
    torch.manual_seed(seed)
    rng, network = np.random.default_rng(seed), TorchRhythm()
    sequences = [each for take in takes if len(take.times) and len(each := _sequence(take, beat_model, rng))]
    beats = np.concatenate(sequences)
    mean, scale = beats["inputs"].mean(axis=0, dtype=float), beats["inputs"].std(axis=0, dtype=float) + 1e-6
    inputs = torch.from_numpy(((beats["inputs"] - mean) / scale).astype(np.float32))
    targets = {name: torch.from_numpy(beats[name].copy()) for name in ("rhythm", "dropped", "premature")}
    rows, draws, remembers, asked = map(torch.from_numpy, _deal(np.array([len(s) for s in sequences]), rng))
    noise_sizes, memory = torch.tensor([_noise_of(name) for name in INPUTS]), torch.zeros(STREAMS, WIDTH)
    patients = torch.randn(int(draws.max()) + 1, len(INPUTS))

    def loss_at(update: int) -> Tensor:
        nonlocal memory
        span = slice(update * STEPS, (update + 1) * STEPS)
        noise = patients[draws[span]] + BEAT_NOISE * torch.randn(STEPS, STREAMS, len(INPUTS))
        scores, memory = network(inputs[rows[span]] + noise_sizes * noise, memory.detach(), remembers[span])
        rows_asked = rows[span][asked[span]]
        return _loss(scores[asked[span]], *(target[rows_asked] for target in targets.values()))

    hidden = (network.entry, network.from_beat, network.from_memory, network.exit)
    descend(network, optimisers(network, hidden, [], PEAK_RATE, WEIGHT_DECAY), loss_at, UPDATES)
    return network.arrays(mean, scale)


def _noise_of(name: str) -> float:
    if name in ("atrial.fibrillation", "atrial.flutter"):
        return ATRIAL_NOISE
    is_timing = name in OF_THE_TIMING or name.startswith(("next.", "history.to_")) or "rr" in name
    return 0.0 if is_timing and name != "rr" else NOISE


def _sequence(take: Take, beat_model: BeatClassifier, rng: Rng) -> Records:
    """The detections that the beat model takes for beats."""
    features = as_judged(take, rng)
    kinds = np.array([beat_model.scores(row).argmax() for row in features])
    real = kinds != FALSE
    beats, timings, times = np.zeros(real.sum(), _BEAT), np.zeros(real.sum(), TIMING), take.times[real]
    describe_timing(np.diff(times, prepend=times[:1]), kinds[real] == VENTRICULAR, timings)
    own = features[real][:, [COLUMN[name] for name in OF_THE_BEAT]]
    beats["inputs"] = np.hstack([timings.view(float).reshape(-1, len(OF_THE_TIMING)), own])
    rhythms, labels = take.rhythms[real], take.beat_labels[real]
    beats["rhythm"] = np.select([rhythms == name for name in RHYTHMS], range(len(RHYTHMS)), -1)
    beats["dropped"] = take.dropped[real]
    is_conducted = np.isin(labels, ["N", "L", "R", "S"]) & ~np.isin(rhythms, ["AF", "flutter"])
    is_conducted &= (labels != "S") | could_be_premature(features[real])
    beats["premature"] = np.where(is_conducted, labels == "S", np.nan)
    return beats


def _deal(lengths: NDArray[np.int64], rng: Rng) -> list[NDArray[np.generic]]:
    """For each step and stream: the beat's row and draw, whether memory lasts, and whether it is asked."""
    total, weights = UPDATES * STEPS * STREAMS, np.where(lengths > 2 * LONGEST_DRAW, LONG_TAKE_WEIGHT, 1.0)
    drawn_lengths, chances = lengths.clip(max=LONGEST_DRAW), weights / weights.sum()
    chosen = rng.choice(len(lengths), round(1.1 * total / (chances @ drawn_lengths)), p=chances)
    counts, joined = drawn_lengths[chosen], rng.random(len(chosen)) < JOINED_SHARE
    # The first interval of a take is unknown, which would give a joint away.
    skipped = np.minimum(2 * joined + rng.integers(lengths[chosen] - counts + 1), lengths[chosen] - 1)
    counts = np.minimum(counts, lengths[chosen] - skipped)
    draws = np.repeat(np.arange(len(chosen)), counts)[:total]
    places = np.arange(total) - (counts.cumsum() - counts)[draws]
    rows = ((lengths.cumsum() - lengths)[chosen] + skipped)[draws] + places
    columns = rows, draws, joined[draws] | (places > 0), (skipped[draws] == 0) | (places >= SETTLING_BEATS)
    return [np.ascontiguousarray(column.reshape(STREAMS, -1).T) for column in columns]


def _loss(scores: Tensor, rhythm: Tensor, dropped: Tensor, premature: Tensor) -> Tensor:
    def binary(name: str, target: Tensor) -> Tensor:
        odds = scores[:, OUTPUTS.index(name)]
        return functional.binary_cross_entropy_with_logits(
            odds, target.nan_to_num(), target.isfinite().float()
        )

    naming = functional.cross_entropy(
        scores[:, : len(RHYTHMS)], rhythm, ignore_index=-1, label_smoothing=SMOOTHING
    )
    return (
        naming
        + DROPPED_WEIGHT * binary("dropped", dropped)
        + PREMATURE_WEIGHT * binary("premature", premature)
    )
