"""On import, checks that `dsp`, `models` and `replay` are Bedside's. Users' own files take such names."""

import sys
from importlib.util import find_spec
from pathlib import Path

_HOME = Path(__file__).resolve().parents[1]


def _check(package: str) -> None:
    if package in sys.modules:
        origin = getattr(sys.modules[package], "__file__", None)
    else:
        origin = getattr(find_spec(package), "origin", None)
    if origin and Path(origin).resolve().parent != _HOME / package:
        raise ImportError(
            f"{origin} hides Bedside's own package {package!r}: rename it, or start Python with -P",
            name=package,
            path=origin,
        )


for _package in ("dsp", "models", "replay"):
    _check(_package)
