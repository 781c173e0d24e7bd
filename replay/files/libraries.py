"""Calls the libraries that read each format, and turns their failures into one line."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from dsp.base import BedsideError
from replay.files.channels import printable

MAX_CAUSE = 120  # characters


def optional(library: str, purpose: str, extra: str = "formats") -> Any:
    """Imports a library that a plain installation lacks."""
    try:
        module = import_module(library)
    except ImportError as error:
        raise BedsideError(
            f"{purpose} needs {library}: run `python start.py add {extra}`, or `pip install {library}`"
        ) from error
    except (OSError, RuntimeError) as error:  # its compiled part is missing, or is for another computer
        cause = printable(str(error))[:MAX_CAUSE]
        raise BedsideError(
            f"{purpose} needs {library}, whose native library does not load ({cause}): "
            f"install that, or run `pip install --force-reinstall {library}`"
        ) from error
    logging.getLogger(library).setLevel(logging.CRITICAL)  # what matters reaches the user in Bedside's words
    return module


@contextmanager
def explained(path: Path | str, kind: str) -> Iterator[None]:
    try:
        yield
    except BedsideError:
        raise
    except Exception as error:  # the libraries raise every kind on a damaged file
        if isinstance(error, OSError) and error.strerror:
            raise BedsideError(
                f"cannot read {error.filename or path}: {error.strerror}; copy it again"
            ) from error
        cause = printable(str(error))[:MAX_CAUSE] or type(error).__name__
        raise BedsideError(f"{path} is no readable {kind} ({cause}): copy or export it again") from error


@contextmanager
def quietly() -> Iterator[None]:
    """A library's warnings may quote the patient's details. For use while opening, not from other threads."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
