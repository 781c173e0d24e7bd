"""PLUX OpenSignals (BITalino, biosignalsplux): JSON in a comment describes each device's columns."""

import json
import re
from dataclasses import replace

from dsp.base import BedsideError
from replay.files.columns import timed
from replay.files.plux import plux_track
from replay.files.text.lines import Text
from replay.files.text.table import Table, read_table
from replay.files.tracks import Track

NAME = "OpenSignals text export"


def recognises(head: list[str]) -> bool:
    return any("OpenSignals Text File Format" in line for line in head[:3])


def read(text: Text, fs: float | None) -> list[Track]:
    table = read_table(text.source, text.lines())
    try:
        track = _as_described(table)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise BedsideError(f"{text.source} has a damaged OpenSignals header: export it again") from error
    return [timed(replace(track, warnings=table.warnings), fs)]


def _as_described(table: Table) -> Track:
    """Several devices stand side by side, in the order of their positions."""
    described = json.loads(re.findall(r"\{.*\}", "".join(table.layout.preamble))[0])
    devices = sorted(described.values(), key=lambda device: device.get("position", 0))
    names, sensors, bits = [], [], []
    for device in devices:
        columns, count = device["column"], len(device["sensor"])
        digital = len(columns) - count  # the sensors come last, and some devices list only their bits
        names += [*columns[:digital], *device["label"]]
        sensors += [None] * digital + device["sensor"]
        bits += [0] * digital + (
            [0] * count if device.get("convertedValues") else device["resolution"][-count:]
        )
    if not len(names) == len(sensors) == len(bits) == table.values.width:
        raise ValueError("the columns differ from the header's")
    fs = float(devices[0]["sampling rate"])
    return plux_track(names, sensors, bits, fs, table.values.length, table.values.fetch)
