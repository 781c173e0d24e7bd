"""What a bed may be called."""

from dsp.base import BedsideError

MAX_BED_NAME_CHARS = 32  # fits a title and a ward's sector


def checked_bed_name(name: str) -> str:
    name = name.strip()
    if not (0 < len(name) <= MAX_BED_NAME_CHARS and name.isprintable()):
        raise BedsideError(
            f"a bed cannot be named {name!r}: give 1 to {MAX_BED_NAME_CHARS} printable characters"
        )
    return name
