"""Trains the delineator, with PyTorch, on the bounds in `ludb` and `qtdb` and the rhythms in `chapman`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dsp.average import LENGTH
from dsp.base import BedsideError
from models.catalog import FILES
from models.runtime.store import save_weights
from models.waves.delineator import BOUNDS, DILATIONS, FRAME, FRAMES, INPUTS, Delineator, network_inputs
from monitor.lab.databases import fold_of, list_records, patient_of
from monitor.lab.train.wave_examples import Example, read_examples
from monitor.lab.train.wave_variants import MS, SAMPLES, Variant, vary

# Each one's share of the examples. Chapman has no bounds, and teaches only whether there is a P wave.
SHARES = {"ludb": 0.5, "qtdb": 0.17, "qtdb-more": 0.21, "chapman": 0.12}
MAX_RECORDS = 1000  # of a database
WIDTH = 24  # channels
STEPS, BATCH = 4000, 48
USES_OF_A_VARIANT = 3  # making one costs as much as learning from it
LEARNING_RATE = 6e-3
WEIGHT_DECAY = 0.05
BLUR_MS = {"p_onset": 6, "p_end": 6, "qrs_onset": 3, "j_point": 4, "t_end": 8}  # of each target
IS_OF_P_WAVE = np.array([name.startswith("p_") for name in BOUNDS])
IS_T_END = np.array([name == "t_end" for name in BOUNDS])


def train_waves(data: Path, out: Path, leave_out: int | None = None, seed: int = 0) -> Path:
    """Writes the model into `out`, trained without the patients of fold `leave_out`."""
    _torch()  # before the reading, so that its absence costs no time
    rng = np.random.default_rng(seed)
    examples = {record: read_examples(data / record, rng) for record in _training_records(data, leave_out)}
    examples = {record: found for record, found in examples.items() if found}
    if not any(example.is_marked for found in examples.values() for example in found):
        raise BedsideError(f"no wave bounds in {data}: run `bedside download ludb qtdb`")
    save_weights(out / FILES["delineator"], Delineator.KIND, fit(examples, rng), examples)
    return out / FILES["delineator"]


def _training_records(data: Path, leave_out: int | None) -> list[str]:
    present = [db for db in SHARES if (data / db).is_dir()]
    records = [f"{db}/{name}" for db in present for name in list_records(data, db)[:MAX_RECORDS]]
    # The QT Database has excerpts of MIT-BIH, some of them of the patients kept for reporting.
    return [r for r in records if fold_of(r) != leave_out and not patient_of(r).startswith("mitdb/")]


def _torch() -> Any:
    try:
        import torch
    except ImportError:
        raise BedsideError(
            'training the delineator needs PyTorch: pip install "bedside-ecg[train]"'
        ) from None
    return torch


def fit(
    examples: Mapping[str, Sequence[Example]], rng: np.random.Generator, steps: int = STEPS
) -> dict[str, Any]:
    """The network's arrays, from each record's examples."""
    torch = _torch()
    variants = _draw_variants(examples, rng, max(BATCH, steps * BATCH // USES_OF_A_VARIANT))
    weights = {name: torch.tensor(array, requires_grad=True) for name, array in _first_weights(rng).items()}
    optimiser = torch.optim.AdamW(weights.values(), weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, LEARNING_RATE, total_steps=steps, pct_start=0.15
    )
    for _ in range(steps):
        batch = [variants[i] for i in rng.integers(len(variants), size=BATCH)]
        inputs = torch.from_numpy(network_inputs(np.stack([variant.signal for variant in batch])))
        optimiser.zero_grad()
        _loss(forward(weights, inputs), batch).backward()
        torch.nn.utils.clip_grad_norm_(weights.values(), 2.0)
        optimiser.step()
        schedule.step()
    return {name: tensor.detach().numpy() for name, tensor in weights.items()}


def _draw_variants(
    examples: Mapping[str, Sequence[Example]], rng: np.random.Generator, count: int
) -> list[Variant]:
    pools = {
        db: [
            example for record, found in examples.items() if record.startswith(f"{db}/") for example in found
        ]
        for db in SHARES
    }
    present = [db for db in SHARES if pools[db]]
    shares = np.array([SHARES[db] for db in present])
    drawn = rng.choice(present, count, p=shares / shares.sum())
    return [vary(pools[db][rng.integers(len(pools[db]))], rng) for db in drawn]


def _first_weights(rng: np.random.Generator) -> dict[str, Any]:
    arrays = {
        "entry": rng.normal(0, 0.2, (INPUTS, WIDTH)),
        "entry_bias": np.zeros(WIDTH),
        "layers": rng.normal(0, 0.06, (len(DILATIONS), 3 * WIDTH, WIDTH)),
        "biases": np.zeros((len(DILATIONS), WIDTH)),
        "exit": rng.normal(0, 0.02, (WIDTH, FRAME * len(BOUNDS))),
        "exit_bias": np.full(FRAME * len(BOUNDS), -4.0),
    }
    return {name: array.astype(np.float32) for name, array in arrays.items()}


def forward(weights: Mapping[str, Any], inputs: Any) -> Any:
    """`Delineator.scores`, in PyTorch."""
    torch = _torch()
    state = inputs @ weights["entry"] + weights["entry_bias"]
    for layer, bias, dilation in zip(weights["layers"], weights["biases"], DILATIONS, strict=True):
        edges = state[:, :1].expand(-1, dilation, -1), state[:, -1:].expand(-1, dilation, -1)
        padded = torch.cat([edges[0], state, edges[1]], dim=1)
        taps = torch.cat([padded[:, :FRAMES], state, padded[:, -FRAMES:]], dim=2)
        state = state + torch.relu(taps @ layer + bias)
    return (state @ weights["exit"] + weights["exit_bias"]).reshape(len(inputs), LENGTH, len(BOUNDS))


def _loss(scores: Any, batch: Sequence[Variant]) -> Any:
    """Cross-entropy on what is known of each bound: where it lies, that it is absent, or that it is there."""
    torch = _torch()
    bounds = np.stack([variant.bounds for variant in batch])
    marked = np.stack([variant.marked for variant in batch])
    absent = marked & ((bounds < 0) | (bounds > LENGTH - 1))
    absent |= np.outer([variant.has_p_wave is False for variant in batch], IS_OF_P_WAVE)
    absent |= np.outer([variant.cut_short for variant in batch], IS_T_END) & marked
    placed = marked & ~absent
    only_present = np.outer([variant.has_p_wave is True for variant in batch], IS_OF_P_WAVE) & ~marked
    blur = MS * np.array([BLUR_MS[name] for name in BOUNDS])
    away = torch.from_numpy(((SAMPLES - bounds[..., None]) / blur[:, None]).astype(np.float32))
    targets = torch.softmax((-0.5 * away**2).clamp(min=-30), dim=2)
    scores = scores.transpose(1, 2).contiguous()
    anywhere = torch.logsumexp(scores, dim=2)
    total = torch.nn.functional.softplus(anywhere)  # absence has a score of zero
    return (
        (total - (targets * scores).sum(dim=2))[placed].sum()
        + total[absent].sum()
        + (total - anywhere)[only_present].sum()
    ) / len(batch)
