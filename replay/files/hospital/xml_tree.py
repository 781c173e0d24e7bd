"""Parses XML safely: no entity is expanded and nothing is fetched. Tags lose their namespace and case."""

import base64
import re
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from dsp.base import BedsideError
from replay.files.text.lines import whole_text

_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]|&#x?0*[0-8];")  # some machines pad names with these


def parse(path: Path) -> Element:
    """The declared encoding is set aside, since editors and anonymisers change the true one."""

    def start(tag: str, attributes: dict[str, str]) -> None:
        builder.start(_plain(tag), {_plain(name): value.strip() for name, value in attributes.items()})

    def refuse(*_: object) -> None:
        raise BedsideError(f"{path} declares XML entities, which are not expanded: export it without them")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.CharacterDataHandler = start, builder.data
    parser.EndElementHandler, parser.EntityDeclHandler = lambda tag: builder.end(_plain(tag)), refuse
    parser.Parse(_FORBIDDEN.sub("", whole_text(path)).strip(), True)
    return builder.close()


def text_at(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def attribute_at(element: Element, path: str, name: str) -> str:
    found = element.find(path)
    return "" if found is None else found.get(name, "")


def decimal(text: str, what: str, otherwise: float | None = None) -> float:
    """Exports follow the computer's language, and so may have a decimal comma."""
    if not text and otherwise is not None:
        return otherwise
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError(f"{what} is missing or no number") from None


def from_base64(text: str) -> bytes:
    letters = "".join(text.split()).rstrip("=")
    return base64.b64decode(letters + "=" * (-len(letters) % 4), validate=True)


def _plain(name: str) -> str:
    return name.rpartition(":")[2].lower()
