"""Numba decorators for the per-sample and per-beat loops.

Compiling takes longer than a lethal alarm may, so a thread can run the same source interpreted meanwhile.
"""

import os
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache, partial
from types import FunctionType
from typing import Any, Literal, cast

import numpy as np
from numba import njit, typeof

from dsp import numba_internals
from dsp.numba_internals import accepted

PATIENCE_S = 1.5  # loading what was compiled on an earlier run takes less

# The loops guard their own divisions. Leaving out unused wrappers shortens the first compilation.
_OPTIONS: dict[str, Any] = {"error_model": "numpy"} | accepted({"no_cfunc_wrapper": True})
_FREE_ROUNDING = {"reassoc", "contract", "arcp", "nsz"}  # NaN and infinity keep their meaning
_INNER: dict[str, Any] = _OPTIONS | {"fastmath": _FREE_ROUNDING} | accepted({"no_cpython_wrapper": True})
# A lean loop allocates no array, so it counts no references, which would cost more than its arithmetic.
_LEAN = accepted({"_nrt": False})

helper = njit(**_INNER)  # callable from a kernel only
lean_helper = njit(**_INNER, **_LEAN)
sample_helper = njit(**_INNER, **_LEAN, **accepted({"forceinline": True}))  # merged into its caller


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


def _sources_changed(function: Any) -> list[int]:
    """Numba's cache notices a change to the kernel's own file, but not to that of a helper."""
    return sorted(os.stat(file).st_mtime_ns for file in _files_of(function))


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
_kernels: list[numba_internals.Dispatcher] = []


class _PublicKernel:
    """A kernel by Numba's public interface alone. It starts more slowly, and each call costs more."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self.py_func, self._options = function, options
        self._compiled: numba_internals.Dispatcher = None
        self._ready: set[tuple[object, ...]] = set()  # kinds of arguments: quicker to tell than types

    @property
    def signatures(self) -> list[tuple[Any, ...]]:
        return self._compiled.signatures if self._compiled else []

    def __call__(self, *arguments: Any) -> Any:
        kinds = tuple(map(_kind_of, arguments))
        if _mode.way != "interpreted" and (kinds in self._ready or self._get_ready(arguments)):
            self._ready.add(kinds)
            return self._compiled(*arguments)
        return _interpret(self.py_func, *arguments)

    def compile(self, signature: tuple[Any, ...]) -> None:
        try:
            self._compiled = self._compiled or njit(cache=True, **self._options)(
                self._named_for_its_sources()
            )
            self._compiled.compile(signature)
        except Exception:  # the cache may be damaged, or have no folder
            uncached: numba_internals.Dispatcher = njit(**self._options)(self.py_func)
            for each in (*self.signatures, signature):
                uncached.compile(each)
            self._compiled = uncached

    def _get_ready(self, arguments: Sequence[Any]) -> bool:
        signature = tuple(map(typeof, arguments))
        if signature not in self.signatures:
            if _mode.way == "compiled":
                self.compile(signature)
            else:
                _compiler.ask(self, arguments, patient=True)
        return signature in self.signatures

    def _named_for_its_sources(self) -> FunctionType:
        """The cache's files go by the function's name, so a changed helper gets new ones."""
        function = self.py_func
        renamed = FunctionType(function.__code__, function.__globals__, argdefs=function.__defaults__)
        renamed.__qualname__ = f"{function.__qualname__}_{sum(_sources_changed(function)):x}"
        return renamed


def _kind_of(argument: object) -> object:
    if isinstance(argument, np.ndarray):
        return argument.dtype, argument.ndim, argument.flags.num
    return tuple(map(_kind_of, argument)) if isinstance(argument, tuple) else type(argument)


def kernel(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """It keeps the GIL: a live call is brief, and winning the GIL back from a window takes milliseconds."""
    if not numba_internals.are_present():
        return _PublicKernel(function, _OPTIONS | options)
    compiled: Any = njit(**_OPTIONS, **options)(function)

    def on_new_types(compile_now: Callable[..., Any], *arguments: Any) -> Any:
        if _mode.way == "compiled":
            return compile_now(*arguments)
        if _mode.way == "soonest" and _compiler.ask(compiled, arguments, patient=True):
            return compiled
        return partial(_interpret, function)

    numba_internals.give_cache(compiled, partial(_sources_changed, function))
    numba_internals.intercept_compiling(compiled, on_new_types)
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
    with ExitStack() as stack, _running("interpreted"):
        for each in _kernels:
            stack.enter_context(numba_internals.code_set_aside(each))
        yield


def never_waiting() -> AbstractContextManager[None]:
    """Each of this thread's kernels is interpreted until another thread has compiled it."""
    return _running("soonest")


def is_compiled(kernel: Any, *arguments: Any) -> bool:
    """Whether the kernel can take such arguments at once. If not, another thread will see to it."""
    if tuple(map(typeof, arguments)) in kernel.signatures:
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
