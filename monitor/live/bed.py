"""An input opened for the window: its feed, the other leads it offers, and its annotations if it has any."""

import os
import threading
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from dsp.base import BedsideError
from monitor.live.comparison import Comparison
from monitor.live.feed import Feed
from monitor.settings import Settings
from replay.annotations import has_reference, read_reference
from replay.inputs import is_device, open_every_lead, record_of
from replay.source import MAX_LEADS, Source

SLOW_OPENING_S = 0.5  # until then, the first trace may be near, and must not share the processor


@dataclass
class Bed:
    feed: Feed
    spec: str
    options: dict[str, Any] = field(default_factory=dict)  # of `open_source`
    comparison: Comparison | None = None
    problem: str = ""  # what was worked around


def open_input(spec: str, options: dict[str, Any]) -> Source:
    """A board takes seconds to boot and be timed. The engine loads meanwhile, so that alarms come sooner."""
    if not is_device(os.fspath(spec), options):
        return open_every_lead(spec, **options)
    loading = threading.Timer(SLOW_OPENING_S, import_module, ["monitor.engine"])
    loading.daemon = True
    loading.start()
    try:
        return open_every_lead(spec, **options)
    finally:
        loading.cancel()


def open_bed(
    spec: str,
    options: dict[str, Any],
    settings: Settings,
    *,
    preferred_leads: tuple[str, ...] = (),
    remembered: Settings | None = None,
    **playing: Any,
) -> Bed:
    """A remembered lead or model that does not suit this input gives way. `playing` goes to the feed."""
    source, problem = open_input(spec, options), ""
    wanted = preferred_leads and "leads" not in options and preferred_leads != source.info.analysed
    if wanted and source.info.kind != "live" and set(preferred_leads) <= set(source.info.offered):
        source.close()
        source = open_every_lead(spec, **options, leads=preferred_leads)
        if len(preferred_leads) == MAX_LEADS:  # they were chosen for another input, so spares may stand in
            source.info = replace(source.info, pinned=0)
    try:
        feed = Feed(source, settings, **playing)
    except BedsideError as error:
        names = ("beat_model", "window_model", "ischemia_model")
        plain: dict[str, Any] = {
            name: "default" for name in names if getattr(settings, name) == getattr(remembered, name, None)
        }
        if replace(settings, **plain) == settings:
            raise
        feed = Feed(open_every_lead(spec, **options), replace(settings, **plain), **playing)
        problem = f"Using the default models: {error}"
    record, comparison = record_of(Path(spec).expanduser()), None
    if has_reference(record):
        try:
            comparison = Comparison(read_reference(record))
        except BedsideError as error:
            problem = f"No reference is shown: {error}"
    return Bed(feed, spec, options, comparison, problem)
