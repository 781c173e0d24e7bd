"""Finds a model by name or path, and loads the set that an engine runs."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from dsp.base import BedsideError
from models import methods
from models.runtime.store import SHIPPED, Arrays, Weights, damaged, load_weights

if TYPE_CHECKING:
    from models.atrium.af_model import AfJudge
    from models.beats.labeller import BeatClassifier
    from models.interface import BeatModel, IschemiaModel, WindowModel
    from models.old_formats import PairedWindows
    from models.own_models import OwnBeats
    from models.waveform.network import WaveformNetwork
    from models.waveform.window_model import WindowClassifier
    from models.waves.delineator import Delineator

Loaded = TypeVar("Loaded")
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
    from models.atrium.af_model import load_af
    from models.waves.delineator import load_delineator

    chosen: dict[str, Any] = {}
    roles: dict[Role, str] = {"beat": beat, "window": window, "ischemia": ischemia}
    for role, name in roles.items():
        if name != "default":
            chosen |= _load_choice(role, name)
    waveform, waveform_records = load_waveform(folder)
    beats, beat_records = _shared(_load_beats, folder)
    af, delineator = _shared(load_af, folder), _shared(load_delineator, folder)
    records = frozenset(beat_records + waveform_records + af.records + tuple(delineator.records))
    return Models(beats, waveform, af, delineator, records, **chosen)


def load_waveform(folder: Path) -> tuple[WaveformNetwork, tuple[str, ...]]:
    """The network and its records. A folder that was trained without one gets the shipped."""
    return _shared(_load_network, folder if (folder / WAVEFORM_FILE).is_file() else SHIPPED)


def _shared(load: Callable[[Path], Loaded], folder: Path) -> Loaded:
    """The default models hold no state, so every bed of a ward shares them, until their folder changes."""
    changed_ns = tuple(file.stat().st_mtime_ns for file in folder.glob("*.npz"))
    loaded: Loaded = _load_once(load, folder, changed_ns)
    return loaded


@lru_cache(maxsize=16)
def _load_once(load: Callable[[Path], Any], folder: Path, changed_ns: tuple[int, ...]) -> Any:
    return load(folder)


def _load_beats(folder: Path) -> tuple[BeatClassifier, tuple[str, ...]]:
    from models.beats.labeller import BeatClassifier

    model, weights = _load(folder / BEATS_FILE, "beat", {BeatClassifier.KIND: BeatClassifier})
    return model, weights.records


def _load_network(folder: Path) -> tuple[WaveformNetwork, tuple[str, ...]]:
    from models.waveform.network import WaveformNetwork

    model, weights = _load(folder / WAVEFORM_FILE, "waveform", {WaveformNetwork.KIND: WaveformNetwork})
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
