"""Trains the waveform network. Only `torch_network` and `descent` need PyTorch."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from models.catalog import WAVEFORM_FILE
from models.runtime.store import save_weights
from models.waveform.network import WaveformNetwork
from monitor.lab.databases import record_name
from monitor.lab.train.waveform.selection import examples_of
from monitor.review.parallel import map_records

STEPS = 16_000


@dataclass(frozen=True)
class Corpus:
    examples: NDArray[np.void]
    records: NDArray[np.str_]  # of each example


def collect_examples(paths: Sequence[Path], noise: Floats | None, seed: int, jobs: int | None) -> Corpus:
    cut = partial(examples_of, recorded_noise=noise, seed=seed)
    by_record = map_records(cut, paths, jobs=jobs, progress="Waveforms")
    names = np.repeat([record_name(path) for path in paths], [len(examples) for examples in by_record])
    return Corpus(np.concatenate(by_record), names)


def train_waveform(
    corpus: Corpus, chosen: NDArray[np.bool_], out: Path, seed: int, steps: int = STEPS
) -> Path:
    from rich.console import Console
    from rich.progress import Progress

    from monitor.lab.train.waveform.descent import fit

    with Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as progress:
        advance = partial(progress.advance, progress.add_task("Waveform network", total=steps))
        network = fit(corpus.examples, np.flatnonzero(chosen), steps, seed, advance)
    save_weights(out / WAVEFORM_FILE, WaveformNetwork.KIND, network.arrays(), corpus.records[chosen].tolist())
    return out / WAVEFORM_FILE
