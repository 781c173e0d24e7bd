"""Knows the 12 standard leads by their names."""

import re
from collections.abc import Sequence

STANDARD_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
_NAME = re.compile(r"(?<![a-z0-9])(?:lead|ml|d)?(i{1,3}|av[rlf]|v[1-6])(?![a-z0-9])")


def standard_columns(leads: Sequence[str]) -> list[int]:
    """The place of each standard lead, in their order. Empty unless all twelve are there."""
    names = [found[1] if (found := _NAME.search(lead.lower())) else "" for lead in leads]
    wanted = [lead.lower() for lead in STANDARD_LEADS]
    return [names.index(lead) for lead in wanted] if set(wanted) <= set(names) else []
