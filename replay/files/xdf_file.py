"""XDF, as LabRecorder writes it: a track for each stream of numbers, with gaps from its time stamps."""

from pathlib import Path
from typing import Any

import numpy as np

from dsp.base import BedsideError, Floats
from replay.files.columns import timed
from replay.files.libraries import explained, optional, quietly
from replay.files.spool import Spool
from replay.files.stream_signals import TIME_STAMPS, stream_signals
from replay.files.tracks import Stored, Track

_NOTHING = np.empty(0)


def read_xdf(path: Path, fs: float | None) -> Stored:
    pyxdf = optional("pyxdf", "reading XDF")
    spools: dict[int, Spool] = {}
    failures: list[BedsideError] = []

    def spool(values: Any, stamps: Floats, header: Any, stream: int) -> tuple[Any, Floats, Any]:
        """Takes each chunk away from pyxdf, which would keep them all, and would swallow an error."""
        if isinstance(values, np.ndarray):
            if stream not in spools:
                spools[stream] = Spool(1 + values.shape[1])
            try:
                spools[stream].append(np.column_stack([stamps, values]))
            except BedsideError as error:
                failures.append(error)
        return _NOTHING, _NOTHING, header

    with explained(path, "XDF file"), quietly(), path.open("rb") as file:
        streams, _ = pyxdf.load_xdf(file, on_chunk=spool, synchronize_clocks=False, dejitter_timestamps=False)
        if failures:
            raise failures[0]
        held = [stream for stream in streams if stream["info"]["stream_id"] in spools]
        tracks = [_track(stream, spools[stream["info"]["stream_id"]], fs) for stream in held]
    return Stored(path.stem, "XDF", tracks)


def _first(element: Any, *path: str) -> Any:
    """pyxdf gives each XML element as a list, and an empty one as None."""
    for name in path:
        element = (element.get(name) or [None])[0] if isinstance(element, dict) else None
    return element


def _track(stream: dict[str, Any], values: Spool, fs: float | None) -> Track:
    info = stream["info"]
    described = (_first(info, "desc", "channels") or {}).get("channel", [])
    channels = [
        [_first(channel, field) or "" for field in ("label", "unit", "type")] for channel in described
    ]
    name, kind = _first(info, "name") or "", _first(info, "type") or ""
    signals = [
        TIME_STAMPS,
        *stream_signals(name, kind, values.width - 1, channels),
    ]
    track = timed(
        Track(signals, float(_first(info, "nominal_srate")) or None, values.length, values.fetch),
        fs,
        true_clock=True,
    )
    if "footer" not in stream:
        track = track.warning("the recording was not closed, and may be cut short")
    return track
