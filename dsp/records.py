"""Compiled code keeps its state in NumPy records with named fields.

A module names the type of each beside its fields, as `Peak = Annotated[Record, PEAK]`.
"""

from struct import Struct

import numpy as np
from numpy.typing import NDArray

Record = np.void
Records = NDArray[np.void]


def struct_of(row: np.dtype[np.void]) -> Struct:
    """Turns a row into bytes and back, several times as fast as NumPy. Its fields are numbers of one size."""
    return Struct("".join(row[name].char for name in row.names or ()))
