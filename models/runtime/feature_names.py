"""Features are the named fields of a record, so compiled code and stored models both know them by name."""

import numpy as np


def floats(*names: str) -> np.dtype[np.void]:
    return np.dtype([(name, "f8") for name in names])


def names_of(features: np.dtype[np.void], prefix: str = "") -> tuple[str, ...]:
    """A name for each number in the record, in order: `main.width`, `main.wave_0`."""
    if features.names:
        dot = "." * bool(prefix)
        return tuple(
            name for field in features.names for name in names_of(features[field], prefix + dot + field)
        )
    return tuple(f"{prefix}_{index}" for index in range(features.shape[0])) if features.shape else (prefix,)
