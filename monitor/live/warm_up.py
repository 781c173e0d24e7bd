"""Compiles the engine beside a running feed, which is analysed by the interpreter until that is done."""

import sys
import threading
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from dsp.base import FS

PATIENCE_S = 1.5  # loading what was compiled on an earlier run takes less

_done, _begun = threading.Event(), threading.Lock()


def filters_loaded() -> bool:
    return hasattr(sys.modules.get("dsp.conditioner"), "Conditioner")


def fastest_ready() -> AbstractContextManager[None]:
    """The context in which to push samples now."""
    from dsp.compiled import interpreted

    if _begun.acquire(blocking=False):
        threading.Thread(target=_compile, name="compile", daemon=True).start()
        _done.wait(PATIENCE_S)
    return nullcontext() if _done.is_set() else interpreted()


def _compile() -> None:
    from monitor.engine import Engine

    try:
        Engine(FS, ["I", "II"]).push(np.sin(np.arange(4 * FS) * np.pi / FS)[:, None] ** 900 * np.ones(2))
    finally:
        _done.set()
