"""Numba decorators for the per-sample and per-beat loops.

Compiling takes longer than a lethal alarm may, so a thread can run the same source interpreted meanwhile.
"""

import os
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache, partial
from types import FunctionType
from typing import Any, Literal, cast

import numpy as np
from numba import njit, typeof
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

PATIENCE_S = 1.5  # loading what was compiled on an earlier run takes less

# The loops guard their own divisions. Leaving out unused wrappers shortens the first compilation.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_FREE_ROUNDING = {"reassoc", "contract", "arcp", "nsz"}  # NaN and infinity keep their meaning
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "fastmath": _FREE_ROUNDING}
# A lean loop allocates no array, so it counts no references, which would cost more than its arithmetic.
_LEAN: dict[str, Any] = {"_nrt": False}

helper = njit(**_INNER)  # callable from a kernel only
lean_helper = njit(**_INNER, **_LEAN)
sample_helper = njit(**_INNER, **_LEAN, forceinline=True)  # runs for every sample, and is cheaper than a call


def interpreted_as(stand_in: Callable[..., Any]) -> Callable[[Any], Any]:
    """For a helper whose own loop would not keep up with a patient until it is compiled."""

    def attach(compiled: Any) -> Any:
        compiled.stand_in = stand_in
        return compiled

    return attach


_Way = Literal["compiled", "interpreted", "soonest"]


class _Mode(threading.local):
    way: _Way = "compiled"


_mode = _Mode()
_one_interpreter = threading.RLock()  # many at once would leave the compiler no turn at the GIL


def _files_of(function: Any) -> set[str]:
    helpers = [function.__globals__.get(name) for name in function.__code__.co_names]
    sources = [_files_of(helper.py_func) for helper in helpers if hasattr(helper, "py_func")]  # type: ignore[union-attr]
    return {function.__code__.co_filename}.union(*sources)


class _ForgivingCache(FunctionCache):
    """A cache only saves time, so one that is damaged, full or read-only must cost no more than that."""

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """Numba notices a change to the kernel's own file, but not to that of a helper."""
        changed_ns = sorted(os.stat(file).st_mtime_ns for file in _files_of(self._py_func))
        return super()._index_key(signature, codegen), *changed_ns

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first imports all that it compiles with, which takes longer than the loading."""
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)


class _Compiler:
    """Compiles on a thread of its own. A kernel that fails to compile stays interpreted."""

    def __init__(self) -> None:
        self._awaited: dict[Any, threading.Event] = {}  # by kernel
        self._failed: set[Any] = set()
        self._jobs: queue.SimpleQueue[tuple[Any, tuple[Any, ...]]] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._patient_until_s = 0.0

    def ask(self, compiled: Any, arguments: Sequence[Any], patient: bool) -> bool:
        """Asks for the kernel to be compiled for such arguments. Returns whether to try it again at once."""
        if compiled in self._failed:
            return False
        done = self._awaited.get(compiled) or self._queue(compiled, tuple(map(typeof, arguments)))
        return patient and done.wait(max(0.0, self._patient_until_s - time.monotonic()))

    def _queue(self, compiled: Any, signature: tuple[Any, ...]) -> threading.Event:
        with self._lock:
            if not self._thread:
                self._thread = threading.Thread(target=self._work, name="compile", daemon=True)
                self._thread.start()
            if not self._awaited:
                self._patient_until_s = time.monotonic() + PATIENCE_S
            if compiled not in self._awaited:
                self._awaited[compiled] = threading.Event()
                self._jobs.put((compiled, signature))
            return self._awaited[compiled]

    def _work(self) -> None:
        while True:
            compiled, signature = self._jobs.get()
            try:
                compiled.compile(signature)
            except Exception:
                self._failed.add(compiled)
            with self._lock:
                self._awaited.pop(compiled).set()


_compiler = _Compiler()
_kernels: list[Any] = []


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """It keeps the GIL: a live call is brief, and winning the GIL back from a window takes milliseconds."""
    compiled: Any = njit(**_OPTIONS, **options)(function)
    with suppress(RuntimeError, OSError):  # no folder can hold a cache
        compiled._cache = _ForgivingCache(function)
    compile_now = compiled._compile_for_args

    def on_new_types(*arguments: Any) -> Any:
        """Numba calls this when it has no code for such arguments, and then calls what this returns."""
        if _mode.way == "compiled":
            return compile_now(*arguments)
        if _mode.way == "soonest" and _compiler.ask(compiled, arguments, patient=True):
            return compiled
        return partial(_interpret, function)

    compiled._compile_for_args = on_new_types
    _kernels.append(compiled)
    return cast(Callable[..., Any], compiled)


def _interpret(function: Callable[..., Any], *arguments: Any) -> Any:
    with _one_interpreter, np.errstate(all="ignore"):
        return _as_compiled_gives(_plain(function)(*arguments))


def _as_compiled_gives(result: Any) -> Any:
    """Python's own numbers, where interpreted code has NumPy's."""
    if isinstance(result, tuple):
        return tuple(map(_as_compiled_gives, result))
    return result.item() if isinstance(result, np.generic) else result


def lean_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    return kernel(function, **_LEAN)


@contextmanager
def _running(way: _Way) -> Iterator[None]:
    before, _mode.way = _mode.way, way
    try:
        yield
    finally:
        _mode.way = before


@contextmanager
def interpreted() -> Iterator[None]:
    """For tests: the kernels run as they do before they are compiled, a few times faster than real time."""
    set_aside = [(each, list(each.overloads.values())) for each in _kernels]
    for each in _kernels:
        each._reset_overloads()
    try:
        with _running("interpreted"):
            yield
    finally:
        for each, overloads in set_aside:
            for overload in overloads:
                each.add_overload(overload)


def never_waiting() -> AbstractContextManager[None]:
    """Each of this thread's kernels is interpreted until another thread has compiled it."""
    return _running("soonest")


def is_compiled(kernel: Any, *arguments: Any) -> bool:
    """Whether the kernel can take such arguments at once. If not, another thread will see to it."""
    if tuple(map(typeof, arguments)) in kernel.overloads:
        return True
    return _compiler.ask(kernel, arguments, patient=False)


@cache
def _plain(function: Any) -> Callable[..., Any]:
    """A copy that calls its helpers' source too."""
    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        if hasattr(scope.get(name), "py_func"):
            scope[name] = getattr(scope[name], "stand_in", None) or _plain(scope[name].py_func)
    return FunctionType(function.__code__, scope, argdefs=function.__defaults__)
