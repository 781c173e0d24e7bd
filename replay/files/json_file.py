"""JSON, as one document or as one a line. It is read whole."""

import json
import re
from pathlib import Path

from replay.files.libraries import explained
from replay.files.nested import read_nested
from replay.files.text.lines import whole_text
from replay.files.tracks import Stored


def read_json(path: Path, fs: float | None) -> Stored:
    with explained(path, "JSON file"):
        text = whole_text(path).strip()
        content, end = json.JSONDecoder().raw_decode(text)
        if end < len(text):
            content = [json.loads(line.rstrip(", ")) for line in re.split("[\r\n]", text) if line.strip()]
        return read_nested(str(path), Stored(path.stem, "JSON", []), content, fs)
