"""Finds a model by name or path, and loads the set that an engine runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from dsp.base import BedsideError
from models import methods
from models.store import SHIPPED, Arrays, Weights, damaged, load_weights

if TYPE_CHECKING:
    from models.af_model import AfJudge
    from models.delineator import Delineator
    from models.interface import BeatModel, IschemiaModel, WindowModel
    from models.labeller import BeatClassifier
    from models.old_formats import PairedWindows
    from models.own_models import OwnBeats
    from models.waveform import WaveformNetwork
    from models.window_model import WindowClassifier

Role = Literal["beat", "window", "ischemia"]
BEATS_FILE, WINDOWS_FILE, WAVEFORM_FILE = "default-beats.npz", "default-windows.npz", "default-waveform.npz"


@dataclass(frozen=True)
class Models:
    """`beats` and `waveform` always run and decide the lethal alarms. The others supply the labels shown."""

    beats: BeatClassifier
    waveform: WaveformNetwork
    af: AfJudge
    delineator: Delineator
    records: frozenset[str]  # that trained the default models
    own_beats: OwnBeats | None = None
    own_windows: WindowClassifier | PairedWindows | None = None
    beat: BeatModel | None = None
    window: WindowModel | None = None
    ischemia: IschemiaModel | None = None


def choices(role: Role) -> list[str]:
    return ["default", *methods.names(role)]


def load_models(
    beat: str = "default", window: str = "default", ischemia: str = "default", *, folder: Path = SHIPPED
) -> Models:
    """Each choice is a name from `choices` or the path of a file that `bedside train` wrote."""
    chosen: dict[str, Any] = {}
    roles: dict[Role, str] = {"beat": beat, "window": window, "ischemia": ischemia}
    for role, name in roles.items():
        if name != "default":
            chosen |= _load_choice(role, name)
    waveform, waveform_records = load_waveform(folder)
    beats, beat_records = _load_default(folder / BEATS_FILE, "beat")
    af, delineator = _load_others(folder, tuple(file.stat().st_mtime_ns for file in folder.glob("*.npz")))
    records = frozenset(beat_records + waveform_records + af.records + tuple(delineator.records))
    return Models(beats, waveform, af, delineator, records, **chosen)


def load_waveform(folder: Path) -> tuple[WaveformNetwork, tuple[str, ...]]:
    """The network and its records. A folder that was trained without one gets the shipped."""
    return _load_default(
        (folder if (folder / WAVEFORM_FILE).is_file() else SHIPPED) / WAVEFORM_FILE, "waveform"
    )


def _load_default(path: Path, role: str) -> tuple[Any, tuple[str, ...]]:
    return _load_once(path, role, path.stat().st_mtime_ns if path.is_file() else 0)


@lru_cache(maxsize=8)
def _load_once(path: Path, role: str, changed_ns: int) -> tuple[Any, tuple[str, ...]]:
    """These models hold no state, so every bed of a ward shares them."""
    from models.labeller import BeatClassifier
    from models.waveform import WaveformNetwork

    kind: Any = BeatClassifier if role == "beat" else WaveformNetwork
    model, weights = _load(path, role, {kind.KIND: kind})
    return model, weights.records


@lru_cache(maxsize=4)
def _load_others(folder: Path, changed_ns: tuple[int, ...]) -> tuple[AfJudge, Delineator]:
    from models.af_model import load_af
    from models.delineator import load_delineator

    return load_af(folder), load_delineator(folder)


def _load_choice(role: Role, name: str) -> dict[str, Any]:
    """The field of Models that the choice fills."""
    from models.own_models import own_beats, own_windows

    path = SHIPPED / f"{name}.npz" if name in choices(role) else Path(name).expanduser()
    if not path.is_file():
        raise BedsideError(
            f"no {role} model {name!r}: choose from {', '.join(choices(role))}, or a model file"
        )
    own = {"beat": own_beats, "window": own_windows}
    builders = {f"default-{role}s": own[role]} if role in own else {}
    model, weights = _load(path, role, builders, methods.names(role))
    return {f"own_{role}s" if weights.kind in builders else role: model}


def _load(
    path: Path, role: str, builders: Mapping[str, Callable[[Arrays], Any]], published: Sequence[str] = ()
) -> tuple[Any, Weights]:
    weights = load_weights(path)
    if weights.kind not in (*builders, *published):
        raise BedsideError(f"{path} holds a {weights.kind!r} model, which is no {role} model: choose another")
    try:
        builder = builders.get(weights.kind)
        return builder(weights.arrays) if builder else methods.build(weights), weights
    except (IndexError, KeyError, TypeError, ValueError):
        raise damaged(path) from None
