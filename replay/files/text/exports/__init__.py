"""The makers' own shapes of text file, one a module. A new module is found by itself.

Each has a `NAME`, `recognises(head)` for a file's first lines, and `read(text, fs)`, which gives its tracks.
A shape that is only a table with names, units and times needs none.
"""

from importlib import import_module
from pkgutil import iter_modules

from replay.files.text.headings import as_recording
from replay.files.text.lines import Text
from replay.files.text.table import read_table
from replay.files.tracks import Track


def read_any(text: Text, fs: float | None) -> tuple[str, list[Track]]:
    """The name of the shape, and the tracks."""
    for module in iter_modules(__path__):
        export = import_module(f"{__name__}.{module.name}")
        if export.recognises(text.head):
            return export.NAME, export.read(text, fs)
    return "table", [as_recording(read_table(text.source, text.lines()), fs)]
