"""What a bed may be called."""

import re
from functools import lru_cache

from dsp.base import BedsideError

MAX_BED_NAME_CHARS = 32  # fits a title and a ward's sector


@lru_cache(maxsize=1024)
def as_read(name: str) -> str:
    """The same for names that a nurse would take for one bed, such as `4` and `Bed 4`."""
    return re.sub(r"^bed ?(?=\d)", "", " ".join(name.casefold().split()))


def natural_order(name: str) -> str:
    """Sorts bed 2 before bed 10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(MAX_BED_NAME_CHARS), name.casefold())


def checked_bed_name(name: str) -> str:
    name = name.strip()
    if not (0 < len(name) <= MAX_BED_NAME_CHARS and name.isprintable()):
        raise BedsideError(
            f"a bed cannot be named {name!r}: give 1 to {MAX_BED_NAME_CHARS} printable characters"
        )
    return name
