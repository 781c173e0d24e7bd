"""All that Bedside uses of Numba's private parts. They only save time, and any release may take them away.

`dsp.compiled` asks here whether they are still there, and otherwise keeps to the public interface.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from operator import attrgetter
from typing import Any

NEEDED = {
    "numba.core.caching": ("FunctionCache._index_key", "FunctionCache._load_overload", "FunctionCache.flush"),
    "numba.core.dispatcher": (
        "Dispatcher._compile_for_args",
        "Dispatcher._reset_overloads",
        "Dispatcher.add_overload",
    ),
    "numba.core.runtime": ("rtsys.initialize",),
}

Dispatcher = Any  # what `njit` returns; Numba does not export its type


def _has(module: str, *names: str) -> bool:
    try:
        attrgetter(*names)(import_module(module))
    except (AttributeError, ImportError):
        return False
    return True


def are_present() -> bool:
    return all(_has(module, *names) for module, names in NEEDED.items())


def accepted(options: Mapping[str, object]) -> dict[str, Any]:
    """Of some options of `njit` that are not documented, those that it still takes."""
    return {name: on for name, on in options.items() if _has("numba.core.cpu", f"CPUTargetOptions.{name}")}


def intercept_compiling(compiled: Dispatcher, instead: Callable[..., object]) -> None:
    """Lacking code for its arguments, Numba calls `instead(compile_now, *arguments)`, then its result."""
    compile_now = compiled._compile_for_args
    compiled._compile_for_args = lambda *arguments: instead(compile_now, *arguments)


def give_cache(compiled: Dispatcher, sources_changed: Callable[[], Sequence[int]]) -> None:
    with suppress(Exception):  # as when no folder can hold one
        compiled._cache = _forgiving_cache()(compiled.py_func)
        compiled._cache.sources_changed = sources_changed


@contextmanager
def code_set_aside(compiled: Dispatcher) -> Iterator[None]:
    overloads = list(compiled.overloads.values())
    compiled._reset_overloads()
    try:
        yield
    finally:
        for overload in overloads:
            compiled.add_overload(overload)


@cache
def _forgiving_cache() -> type:
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class ForgivingCache(FunctionCache):
        """A cache only saves time, so one that is damaged, full or read-only must cost no more than that."""

        sources_changed: Callable[[], Sequence[int]]

        def _index_key(self, signature: object, codegen: object) -> tuple[object, ...]:
            return super()._index_key(signature, codegen), *self.sources_changed()

        def load_overload(self, signature: object, context: object) -> object:
            """Numba's own first imports all that it compiles with, which takes longer than the loading."""
            try:
                rtsys.initialize(context)
                return self._load_overload(signature, context)
            except Exception:
                with suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, signature: object, result: object) -> None:
            with suppress(Exception):
                super().save_overload(signature, result)

    return ForgivingCache
