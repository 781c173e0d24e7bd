"""Finds a model by name or path, and loads the set that an engine runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from dsp.base import BedsideError
from models import methods
from models.runtime.store import SHIPPED, Arrays, Weights, damaged, load_weights

if TYPE_CHECKING:
    from models.atrium.network import AtrialNetwork
    from models.beats.labeller import BeatClassifier
    from models.beats.rhythm import RhythmNetwork
    from models.beats.usual_shape import ShapeClassifier
    from models.interface import BeatModel, IschemiaModel, WindowModel
    from models.old_af.format3 import OldAfModel
    from models.old_af.format4 import AfModel
    from models.old_formats import PairedWindows
    from models.own_models import OwnBeats
    from models.waveform.network import WaveformNetwork
    from models.waveform.window_model import WindowClassifier
    from models.waves.delineator import Delineator

Role = Literal["beat", "window", "ischemia"]
BEATS_FILE, WINDOWS_FILE, WAVEFORM_FILE = "default-beats.npz", "default-windows.npz", "default-waveform.npz"
# By the field of Models. Each file is named after the kind of model that it holds.
FILES = {
    "beats": BEATS_FILE,
    "waveform": WAVEFORM_FILE,
    "atrium": "default-atrium.npz",
    "shapes": "default-shapes.npz",
    "rhythm": "default-rhythm.npz",
    "delineator": "default-waves.npz",
}
OLD_AF_FILES = ("default-atrial-rhythm.npz", "default-af.npz")  # of formats 4 and 3


@dataclass(frozen=True)
class Models:
    """`beats` and `waveform` always run and decide the lethal alarms. The others supply the labels shown."""

    beats: BeatClassifier
    waveform: WaveformNetwork
    atrium: AtrialNetwork
    shapes: ShapeClassifier
    rhythm: RhythmNetwork
    delineator: Delineator
    records: frozenset[str]  # that trained the default models
    own_beats: OwnBeats | None = None
    own_windows: WindowClassifier | PairedWindows | None = None
    beat: BeatModel | None = None
    window: WindowModel | None = None
    ischemia: IschemiaModel | None = None
    # Of an earlier release's folder. It decides AF in place of `rhythm`.
    af: AfModel | OldAfModel | None = None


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
    loaded = {role: load_default(role, folder) for role in FILES}
    old_af = [folder / name for name in OLD_AF_FILES if (folder / name).is_file()]
    if old_af and not (folder / FILES["rhythm"]).is_file():
        loaded["af"] = _load_once("af", old_af[0], old_af[0].stat().st_mtime_ns)
    records = _united(*(trained_on for _, trained_on in loaded.values()))
    return Models(**{role: model for role, (model, _) in loaded.items()}, records=records, **chosen)


@lru_cache(maxsize=4)
def _united(*records: tuple[str, ...]) -> frozenset[str]:
    """There are so many that this takes as long as analysing a strip."""
    return frozenset[str]().union(*records)


def load_default(role: str, folder: Path) -> tuple[Any, tuple[str, ...]]:
    """One of FILES, and its records. A folder that was trained without it gets the shipped, but for beats.

    The default models hold no state, so every bed of a ward shares them, until their file changes.
    """
    path = folder / FILES[role]
    if not path.is_file() and role != "beats":
        path = SHIPPED / FILES[role]
    return _load_once(role, path, path.stat().st_mtime_ns if path.is_file() else 0)


def load_waveform(folder: Path) -> tuple[WaveformNetwork, tuple[str, ...]]:
    return load_default("waveform", folder)


@lru_cache(maxsize=4 * len(FILES))
def _load_once(role: str, path: Path, changed_ns: int) -> tuple[Any, tuple[str, ...]]:
    from models.atrium.network import AtrialNetwork
    from models.beats.labeller import BeatClassifier
    from models.beats.rhythm import RhythmNetwork
    from models.beats.usual_shape import ShapeClassifier
    from models.waveform.network import WaveformNetwork
    from models.waves.delineator import Delineator

    builders: list[Any] = [
        BeatClassifier,
        WaveformNetwork,
        AtrialNetwork,
        ShapeClassifier,
        RhythmNetwork,
        Delineator,
    ]
    if role == "af":
        from models.old_af.format3 import OldAfModel
        from models.old_af.format4 import AfModel

        builders = [AfModel, OldAfModel]
    by_kind = {each.KIND: each for each in builders if path.stem == each.KIND}
    model, weights = _load(path, role, by_kind)
    return model, weights.records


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
