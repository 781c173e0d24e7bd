"""Keeps the event logs of the last few long recordings, so that each is analysed once.

A log is found by a digest of the samples, the settings and the engine's own files, so it is never stale.
"""

import gzip
import hashlib
import json
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from monitor.eventlog import LogReader, event_line, start_line
from monitor.events import Event
from monitor.playback import Playback
from monitor.review.outputs import analyses_folder, replacing
from monitor.review.stored_trace import Cursor, StoredTrace
from monitor.settings import Settings

WORTH_KEEPING_S = 3600  # anything shorter is analysed in seconds
LOGS_KEPT = 20  # about 3 MB for each day of recording
_ENGINE_FILES = (
    "dsp/**/*.py",
    "models/**/*.py",
    "models/weights/*",
    "monitor/*.py",
    "monitor/alarms/*.py",
    "monitor/rhythm/*.py",
)
_GZIP_WINDOW_BITS = 31  # makes zlib write gzip's header


def analysed(trace: StoredTrace, settings: Settings) -> Iterator[Event]:
    playback = Playback(Cursor(trace), settings=settings)
    if trace.duration_s < WORTH_KEEPING_S:
        yield from playback
        return
    path = analyses_folder() / f"{_digest(trace, settings)}.jsonl.gz"
    if _is_whole(path):
        with gzip.open(path) as file:
            yield from LogReader(file, str(path))  # type: ignore[arg-type]
        return
    packer = zlib.compressobj(wbits=_GZIP_WINDOW_BITS)
    packed = bytearray(packer.compress(f"{start_line(trace.info)}\n".encode()))
    for event in playback:
        packed += packer.compress(f"{event_line(event)}\n".encode())
        yield event
    with suppress(OSError):  # without it, the next opening is only slower
        _keep(path, packed + packer.flush())


def _digest(trace: StoredTrace, settings: Settings) -> str:
    info, root = trace.info, Path(__file__).parents[2]
    described = json.dumps(
        [info.fs, info.leads, info.pinned, info.calibrated, asdict(settings)], default=sorted
    )
    digest = hashlib.sha256(described.encode())
    models = (settings.beat_model, settings.window_model, settings.ischemia_model)
    engine = sorted(path for pattern in _ENGINE_FILES for path in root.glob(pattern))
    for path in filter(Path.is_file, [*engine, *(Path(model).expanduser() for model in models)]):
        digest.update(path.read_bytes())
    for block in trace.blocks():
        digest.update(np.ascontiguousarray(block, np.float32).data)
    return digest.hexdigest()


def _is_whole(path: Path) -> bool:
    try:
        with gzip.open(path) as file:
            return file.seek(0, 2) > 0  # reading to the end checks the checksum
    except (OSError, EOFError, zlib.error):
        return False


def _keep(path: Path, packed: bytearray) -> None:
    with replacing(path) as draft:
        draft.write_bytes(packed)
    logs = sorted(path.parent.glob("*.jsonl.gz"), key=lambda log: log.stat().st_mtime)
    for old in logs[:-LOGS_KEPT]:
        old.unlink()
