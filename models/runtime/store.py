"""Model files: plain arrays in an `.npz`, with a format version, a kind and the records that trained them."""

import zipfile
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dsp.base import BedsideError

MODEL_FORMAT = 5  # `models.old_formats`, `models.old_af` and `models.waveform.format3` serve the earlier ones
SHIPPED = Path(__file__).parents[1] / "weights"

Arrays = Mapping[str, NDArray[Any]]


@dataclass(frozen=True)
class Weights:
    kind: str
    arrays: Arrays
    records: tuple[str, ...]  # "database/record"


def save_weights(path: Path, kind: str, arrays: Arrays, records: Iterable[str]) -> None:
    """Write the file whole or not at all."""
    content: dict[str, Any] = {"format": MODEL_FORMAT, "kind": kind, "records": sorted(set(records))}
    content.update(arrays)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(path.name + ".part")
    with partial.open("wb") as file:
        np.savez_compressed(file, **content)
    partial.replace(path)


def load_weights(path: Path) -> Weights:
    try:
        with path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files}
        version, kind = int(arrays.pop("format")), str(arrays.pop("kind"))
        records = tuple(map(str, arrays.pop("records")))
        finite = all(np.isfinite(array).all() for array in arrays.values() if array.dtype.kind == "f")
    except OSError as error:
        raise BedsideError(f"cannot read the model {path}: {error.strerror or error}") from error
    except (
        AttributeError,
        EOFError,
        KeyError,
        RuntimeError,
        TypeError,
        ValueError,
        zipfile.BadZipFile,
        zlib.error,
    ):
        raise damaged(path) from None
    if version > MODEL_FORMAT:
        raise BedsideError(f"{path} has model format {version}, newer than {MODEL_FORMAT}: upgrade Bedside")
    if not finite:
        raise damaged(path)
    return Weights(kind, arrays, records)


def damaged(path: Path) -> BedsideError:
    return BedsideError(f"{path} is damaged or is not a Bedside model: make one with `bedside train`")
