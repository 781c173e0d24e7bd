"""A table of plain text, which the terminal and the HTML reports both show."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    title: str
    columns: Sequence[str]
    rows: list[list[str]]
    detail: bool = False  # it lists records or events, where the others give totals
