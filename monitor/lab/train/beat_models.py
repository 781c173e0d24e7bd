"""Trains what reads the beats: the atrial network and the model of the usual shape, and on their verdicts the
beat model and the model of AF and flutter."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from dsp.base import Floats
from models.catalog import FILES, load_default
from models.runtime.store import Arrays, save_weights
from monitor.lab.databases import HAND_HELD, HOLTERS, fold_of, record_name
from monitor.lab.diagnoses import whole_rhythm
from monitor.lab.ptb_xl import PTB_XL, statement_of
from monitor.lab.strips import Strip, read_strips
from monitor.lab.train.af import fit_af
from monitor.lab.train.atrium_examples import made_examples, noises, real_example
from monitor.lab.train.corpus import Take, load_readers, made_takes, read_takes
from monitor.lab.train.fit import fit_beats
from monitor.lab.train.shapes import fit_shapes
from monitor.review.parallel import map_records
from replay.annotations import has_reference

DIAGNOSED = (PTB_XL, "chapman", "ludb", HAND_HELD, HOLTERS)  # they have no beat labels

Homes = Mapping[Path, Callable[[str], bool]]  # for each folder, whether a record may train its models


def train_beat_models(
    paths: Sequence[Path], homes: Homes, noise: Floats | None, seed: int, jobs: int | None, *, networks: bool
) -> Iterator[Path]:
    """Examples are made once, with the first folder's models. Without `networks`, the shipped serves."""
    first = next(iter(homes))
    by_record = map_records(partial(_strips, folder=first), paths, jobs=jobs, progress="Strips")
    strips = [strip for found in by_record for strip in found]
    if networks:
        yield from _train_atrium(strips, homes, noise, seed)
    for home, may_train in homes.items():
        diagnosed = [strip for strip in strips if strip.diagnosis.shape and may_train(strip.record)]
        yield _save(home, "shapes", fit_shapes(diagnosed, seed), [strip.record for strip in diagnosed])
    takes = collect_takes([path for path in paths if _is_worth_a_take(path)], first, noise, seed, jobs)
    takes += made_takes(strips, load_readers(first), seed)
    for home, may_train in homes.items():
        kept = [take for take in takes if may_train(take.record)]
        yield train_beat_model(kept, home, seed)
        if any("AF" in take.rhythms for take in kept):
            arrays = fit_af(kept, load_default("beats", home)[0], seed)
            yield _save(home, "af", arrays, [take.record for take in kept])


def collect_takes(
    paths: Sequence[Path], folder: Path, noise: Floats | None, seed: int, jobs: int | None
) -> list[Take]:
    reader = partial(_takes, folder=folder, noise=noise, seed=seed)
    return [take for takes in map_records(reader, paths, jobs=jobs, progress="Features") for take in takes]


def train_beat_model(takes: Sequence[Take], home: Path, seed: int) -> Path:
    labelled = [take for take in takes if (take.beat_labels != "").any()]
    return _save(home, "beats", fit_beats(labelled, seed), [take.record for take in labelled])


def _train_atrium(strips: Sequence[Strip], homes: Homes, noise: Floats | None, seed: int) -> Iterator[Path]:
    from monitor.lab.train.atrium import fit_atrium

    rng = np.random.default_rng(seed)
    examples, interference = [*map(real_example, strips), *made_examples(strips, rng)], noises(noise, rng)
    for home, may_train in homes.items():
        kept = [example for example in examples if may_train(example.record)]
        yield _save(home, "atrium", fit_atrium(kept, interference, seed), [each.record for each in kept])


def _is_worth_a_take(path: Path) -> bool:
    """Half of the plain patients in a steady rhythm teach as much as all."""
    statement = statement_of(path)
    if statement and statement.is_plain and "SARRH" not in statement.codes:
        return fold_of(record_name(path), 2) == 0
    return has_reference(path) or whole_rhythm(path) is not None


def _strips(path: Path, folder: Path) -> list[Strip]:
    return read_strips(path, load_default("waveform", folder)[0], load_default("delineator", folder)[0])


def _takes(path: Path, folder: Path, noise: Floats | None, seed: int) -> list[Take]:
    return read_takes(path, load_readers(folder), noise, seed)


def _save(home: Path, role: str, arrays: Arrays, records: Sequence[str]) -> Path:
    path = home / FILES[role]
    save_weights(path, path.stem, arrays, records)
    return path
