"""The published methods. Each is one module in the folder of its role, named as the method is.

A module holds `describe(signal) -> features`, `fit(features, labels, seed) -> arrays` and `Model(arrays)`,
which follows models/interface.py. Only `fit` may need scikit-learn. Listing the methods imports none of them.
"""

from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType
from typing import Any, Literal

from dsp.base import BedsideError
from models.runtime.store import Weights

Role = Literal["beat", "window", "ischemia"]
ROLES: tuple[Role, ...] = ("beat", "window", "ischemia")


def names(role: Role) -> list[str]:
    return sorted(found.name.replace("_", "-") for found in iter_modules([str(Path(__file__).parent / role)]))


def role_of(name: str) -> Role:
    for role in ROLES:
        if name in names(role):
            return role
    known = ", ".join(known for role in ROLES for known in names(role))
    raise BedsideError(f"no method {name!r}: choose from {known}")


def module_of(name: str) -> ModuleType:
    return import_module(f"{__name__}.{role_of(name)}.{name.replace('-', '_')}")


def build(weights: Weights) -> Any:
    """The live model of the method that `weights.kind` names."""
    return module_of(weights.kind).Model(weights.arrays)
