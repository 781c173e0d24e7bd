"""The makers' own shapes of text file, one a module. A new module is found by itself.

Each has a `NAME`, `recognises(head)` for a file's first lines, and `read(text, fs)`, which gives its tracks,
or a `Stored` if there may be several recordings. A shape that is only a table needs no module.
"""

from dataclasses import replace
from importlib import import_module
from pkgutil import iter_modules

from replay.files.text.headings import as_recording
from replay.files.text.lines import Text
from replay.files.text.table import read_table
from replay.files.tracks import Stored


def read_any(text: Text, name: str, fs: float | None) -> Stored:
    for module in iter_modules(__path__):
        export = import_module(f"{__name__}.{module.name}")
        if export.recognises(text.head):
            found = export.read(text, fs)
            stored = found if isinstance(found, Stored) else Stored("", "", found)
            return replace(stored, name=name, format=f"text: {export.NAME}")
    return Stored(name, "text: table", [as_recording(read_table(text.source, text.lines()), fs)])
