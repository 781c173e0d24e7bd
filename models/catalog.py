"""Finds a model by name or path, and loads the set that an engine runs."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from dsp.base import BedsideError
from models import methods
from models.af_model import AfJudge, load_af
from models.store import SHIPPED, Weights, damaged, load_weights

if TYPE_CHECKING:
    from models.defaults import BeatClassifier, WindowClassifier
    from models.interface import BeatModel, IschemiaModel, WindowModel

Role = Literal["beat", "window", "ischemia"]
BEATS_FILE, WINDOWS_FILE = "default-beats.npz", "default-windows.npz"


@dataclass(frozen=True)
class Models:
    """`beats` and `windows` always run and decide the lethal alarms. The others supply the labels shown."""

    beats: BeatClassifier
    windows: WindowClassifier
    records: frozenset[str]  # that trained the default models
    own_beats: BeatClassifier | None = None
    own_windows: WindowClassifier | None = None
    beat: BeatModel | None = None
    window: WindowModel | None = None
    ischemia: IschemiaModel | None = None
    folder: Path = SHIPPED  # where the other default models lie
    af: AfJudge = field(default_factory=load_af)


def choices(role: Role) -> list[str]:
    return ["default", *methods.names(role)]


def load_models(
    beat: str = "default", window: str = "default", ischemia: str = "default", *, folder: Path = SHIPPED
) -> Models:
    """Each choice is a name from `choices` or the path of a file that `bedside train` wrote."""
    from models.defaults import BeatClassifier, WindowClassifier

    builders = {BeatClassifier.KIND: BeatClassifier, WindowClassifier.KIND: WindowClassifier}

    def load(path: Path, role: Role) -> tuple[Any, Weights]:
        weights = load_weights(path)
        if weights.kind not in (f"default-{role}s", *methods.names(role)):
            raise BedsideError(
                f"{path} holds a {weights.kind!r} model, which is no {role} model: choose another"
            )
        try:
            builder = builders.get(weights.kind)
            return builder(weights.arrays) if builder else methods.build(weights), weights
        except (IndexError, KeyError, TypeError, ValueError):
            raise damaged(path) from None

    chosen: dict[str, Any] = {}
    roles: dict[Role, str] = {"beat": beat, "window": window, "ischemia": ischemia}
    for role, name in roles.items():
        if name == "default":
            continue
        path = SHIPPED / f"{name}.npz" if name in choices(role) else Path(name).expanduser()
        if not path.is_file():
            raise BedsideError(
                f"no {role} model {name!r}: choose from {', '.join(choices(role))}, or a model file"
            )
        model, weights = load(path, role)
        chosen[f"own_{role}s" if weights.kind in builders else role] = model
    beats, beat_weights = load(folder / BEATS_FILE, "beat")
    windows, window_weights = load(folder / WINDOWS_FILE, "window")
    af = load_af(folder)
    records = frozenset(beat_weights.records + window_weights.records + af.records)
    return Models(beats, windows, records, folder=folder, af=af, **chosen)
