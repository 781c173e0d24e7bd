"""Numba decorators for the per-sample and per-beat loops.

Compiling takes longer than a lethal alarm may, so a thread can run the same source interpreted meanwhile.
A kernel's cache follows its own file only: after editing a helper in another, delete `__pycache__`.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from types import FunctionType
from typing import Any

import numpy as np
from numba import njit

# The loops guard their own divisions. Leaving out unused wrappers shortens the first compilation.
_LEAN: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = _LEAN | {"no_cpython_wrapper": True}

helper = njit(fastmath={"reassoc", "contract"}, **_INNER)  # callable from a kernel only


class _Mode(threading.local):
    interpreted = False


_mode = _Mode()


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    compiled = njit(cache=True, nogil=True, **_LEAN)(function)  # without the GIL, the window keeps drawing
    return lambda *arrays: (_plain(function) if _mode.interpreted else compiled)(*arrays)


@contextmanager
def interpreted() -> Iterator[None]:
    """This thread's kernels need no compiling, and run a few times faster than real time."""
    _mode.interpreted = True
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _mode.interpreted = False


@cache
def _plain(function: Any) -> Callable[..., Any]:
    """A copy that calls its helpers' source too."""
    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        if hasattr(scope.get(name), "py_func"):
            scope[name] = _plain(scope[name].py_func)
    return FunctionType(function.__code__, scope)
