"""Hands rows between Python and compiled code as bytes, several times as fast as NumPy converts them."""

from struct import Struct
from typing import Any

import numpy as np


def struct_of(row: np.dtype[Any]) -> Struct:
    """For a row whose fields are single numbers of one size."""
    return Struct("".join(row[name].char for name in row.names or ()))
