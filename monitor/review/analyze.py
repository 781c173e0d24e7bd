"""Analyses whole inputs into an event log and a WFDB annotation file each."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from dsp.base import BedsideError
from monitor.eventlog import annotation, event_line, start_line
from monitor.events import Event
from monitor.playback import Playback
from monitor.review.parallel import map_records
from monitor.settings import Settings
from replay.annotation_writer import AnnotationWriter
from replay.files.several import split_path
from replay.files.stored import safe_name
from replay.inputs import open_source
from replay.source import Source, SourceInfo

EACH_SECOND = frozenset({"window", "vitals"})  # most events, and none has an annotation


@dataclass(frozen=True)
class Job:
    out: Path
    opening: dict[str, Any]
    settings: Settings
    until_s: float | None
    chunk_s: float


@dataclass
class Outcome:
    name: str
    beats: int = 0
    alarms: Counter[str] = field(default_factory=Counter)
    error: str | None = None
    info: SourceInfo | None = None

    def count(self, event: Event) -> None:
        if event.type == "beat":
            self.beats += 1
        elif event.type == "alarm" and event.state == "raised":
            self.alarms[event.name] += 1


def analyze_all(job: Job, specs: Sequence[str], jobs: int | None, cluster: str | None) -> list[Outcome]:
    """A bad input comes back as an error, so that it does not stop the others."""
    by_name: dict[str, str] = {}
    clashes = []
    for spec in specs:
        first = by_name.setdefault(safe_name(Path(spec).stem).casefold(), spec)
        if first.removesuffix(".hea") != spec.removesuffix(".hea"):
            clashes.append(
                Outcome(spec, error=f"{spec} would overwrite the results of {first}: give it another --out")
            )
    work = [_absolute(spec) if cluster else spec for spec in by_name.values()]
    return map_records(partial(_try, job), work, jobs=jobs, cluster=cluster, progress="Analysing") + clashes


def _absolute(spec: str) -> str:
    return (
        os.path.abspath(spec) if split_path(Path(spec))[0].exists() or os.path.exists(f"{spec}.hea") else spec
    )


def _try(job: Job, spec: str) -> Outcome:
    try:
        with closing(open_source(spec, every_lead=True, **job.opening)) as source:
            return _analyze(job, source)
    except BedsideError as error:
        return Outcome(spec, error=str(error))
    except OSError as error:
        return Outcome(spec, error=f"cannot write in {job.out}: {error.strerror}; choose another --out")


def _analyze(job: Job, source: Source) -> Outcome:
    info, outcome = source.info, Outcome(source.info.name, info=source.info)
    playback = Playback(source, settings=job.settings, until_s=job.until_s, chunk_s=job.chunk_s)
    job.out.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".part-", dir=job.out) as drafts:  # a failure spares older results
        with (
            open(Path(drafts, "draft.jsonl"), "w", encoding="utf-8", newline="\n") as log,
            closing(AnnotationWriter(Path(drafts, "draft.mon"), info.fs)) as marks,
        ):
            print(start_line(info), file=log)
            for events in filter(None, playback.by_chunk()):
                print("\n".join(map(event_line, events)), file=log)
                for event in events:
                    if event.type not in EACH_SECOND and (mark := annotation(event)):
                        marks.write(*mark)
                        outcome.count(event)
        for extension in ("jsonl", "mon"):
            os.replace(Path(drafts, f"draft.{extension}"), job.out / f"{info.name}.{extension}")
    return outcome
