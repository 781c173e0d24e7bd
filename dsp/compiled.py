"""Numba decorators for the per-sample and per-beat loops.

A kernel's cache follows its own file only: after editing a helper in another, delete `__pycache__`.
"""

from typing import Any

from numba import njit

# The loops guard their own divisions. Leaving out unused wrappers shortens the first compilation.
_LEAN: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _LEAN | {"no_cpython_wrapper": True}

kernel = njit(cache=True, nogil=True, **_LEAN)  # without the GIL, so that the window keeps drawing
helper = njit(fastmath={"reassoc", "contract"}, **_INNER)  # callable from a kernel only
