"""Trains what reads the beats: the atrial network and the model of the usual shape, and on their verdicts the
beat model and the rhythm network."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dsp.base import Floats
from models.catalog import FILES, load_default
from models.runtime.store import Arrays, save_weights
from monitor.lab.databases import HAND_HELD, HOLTERS
from monitor.lab.diagnoses import whole_rhythm
from monitor.lab.ptb_xl import PTB_XL
from monitor.lab.strips import Strip, read_strips
from monitor.lab.train.atrium_examples import Example, made_examples, noises, real_example
from monitor.lab.train.corpus import Take, load_readers, made_takes, read_takes
from monitor.lab.train.fit import fit_beats
from monitor.lab.train.shapes import fit_shapes
from monitor.review.parallel import map_records
from replay.annotations import has_reference

DIAGNOSED = (PTB_XL, "chapman", "ludb", HAND_HELD, HOLTERS)  # they have no beat labels

Homes = Mapping[Path, Callable[[str], bool]]  # for each folder, whether a record may train its models


def train_beat_models(
    paths: Sequence[Path],
    homes: Homes,
    noise: Floats | None,
    seed: int,
    jobs: int | None,
    *,
    networks: bool,
    atrium_is_done: bool = False,
) -> Iterator[Path]:
    """Examples are made once, with the first folder's models. Without `networks`, the shipped serves."""
    first = next(iter(homes))
    by_record = map_records(partial(_strips, folder=first), paths, jobs=jobs, progress="Strips")
    strips = [strip for found in by_record for strip in found]
    if networks and not atrium_is_done:
        yield from _train_atrium(strips, homes, noise, seed, jobs)
    for home, may_train in homes.items():
        diagnosed = [strip for strip in strips if strip.diagnosis.shape and may_train(strip.record)]
        yield _save(home, "shapes", fit_shapes(diagnosed, seed), [strip.record for strip in diagnosed])
    takes = collect_takes(
        [path for path in paths if has_reference(path) or whole_rhythm(path)], first, noise, seed, jobs
    )
    takes += made_takes(strips, first, noise, seed, jobs)
    shares = [(home, [take for take in takes if may_train(take.record)]) for home, may_train in homes.items()]
    for written in map_records(partial(_train_on_takes, seed=seed, networks=networks), shares, jobs=jobs):
        yield from written


def _train_on_takes(share: tuple[Path, list[Take]], seed: int, networks: bool) -> list[Path]:
    home, takes = share
    written = [train_beat_model(takes, home, seed)]
    if networks:
        from monitor.lab.train.rhythm import fit_rhythm

        arrays = fit_rhythm(takes, load_default("beats", home)[0], seed)
        written.append(_save(home, "rhythm", arrays, [take.record for take in takes]))
    return written


def collect_takes(
    paths: Sequence[Path], folder: Path, noise: Floats | None, seed: int, jobs: int | None
) -> list[Take]:
    reader = partial(_takes, folder=folder, noise=noise, seed=seed)
    return [take for takes in map_records(reader, paths, jobs=jobs, progress="Features") for take in takes]


def train_beat_model(takes: Sequence[Take], home: Path, seed: int) -> Path:
    labelled = [take for take in takes if (take.beat_labels != "").any()]
    return _save(home, "beats", fit_beats(labelled, seed), [take.record for take in labelled])


def _train_atrium(
    strips: Sequence[Strip], homes: Homes, noise: Floats | None, seed: int, jobs: int | None
) -> list[Path]:
    rng = np.random.default_rng(seed)
    examples, interference = [*map(real_example, strips), *made_examples(strips, rng)], noises(noise, rng)
    shares = [
        (home, [each for each in examples if may_train(each.record)]) for home, may_train in homes.items()
    ]
    return map_records(partial(_train_on_examples, interference=interference, seed=seed), shares, jobs=jobs)


def _train_on_examples(
    share: tuple[Path, list[Example]], interference: NDArray[np.float16], seed: int
) -> Path:
    from monitor.lab.train.atrium import fit_atrium

    home, examples = share
    return _save(home, "atrium", fit_atrium(examples, interference, seed), [each.record for each in examples])


def _strips(path: Path, folder: Path) -> list[Strip]:
    return read_strips(path, load_default("waveform", folder)[0], load_default("delineator", folder)[0])


def _takes(path: Path, folder: Path, noise: Floats | None, seed: int) -> list[Take]:
    return read_takes(path, load_readers(folder), noise, seed)


def _save(home: Path, role: str, arrays: Arrays, records: Sequence[str]) -> Path:
    path = home / FILES[role]
    save_weights(path, path.stem, arrays, records)
    return path
