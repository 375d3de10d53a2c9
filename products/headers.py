"""Headers as keys and values, or as XML. Nothing in one is executed, expanded or fetched."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from osgeo import gdal

from ..core.errors import InsarError
from ..rasters.gdal_calls import checked, gdal_errors
from ..rasters.raster import MAX_SIDE
from ..rasters.text_files import MEGABYTE, read_text

LARGE_HEADER = 64 * MEGABYTE
_MAX_DEPTH = 64
_AGAIN = "Copy or export the product again."


class Fields:
    """Values by key, where letter case, spaces and punctuation in keys do not matter."""

    def __init__(self, items: Iterable[tuple[str, Any]], file: str) -> None:
        self.file = file
        self._values: dict[str, str] = {}
        for key, value in items:
            self._values.setdefault(_plain(key), str(value).strip())

    @classmethod
    def read(cls, path: Path, separator: str = r"[:=]") -> Fields:
        pairs = (re.split(separator, line.strip(), maxsplit=1) for line in read_text(path).split("\n"))
        return cls(((pair[0], pair[1]) for pair in pairs if len(pair) == 2), path.name)

    def __contains__(self, key: str) -> bool:
        return bool(self.text(key))

    def text(self, *keys: str) -> str:
        """Of the first key that has a value; else empty."""
        return next(filter(None, (self._values.get(_plain(key)) for key in keys)), "")

    def numbers(self, *keys: str) -> list[float]:
        """The numbers that the value starts with, before any unit."""
        text, numbers = self.text(*keys).replace("\N{MINUS SIGN}", "-"), []
        for word in text.split()[:16]:
            try:
                numbers.append(float(word))
            except ValueError:
                break
        if text and not numbers and text.lower() not in ("none", "-", "n/a"):
            raise InsarError(
                f"The header '{self.file}' has '{text[:40]}' for {keys[0]}, which is not a number. {_AGAIN}"
            )
        return numbers if all(map(math.isfinite, numbers)) else []

    def number(self, *keys: str, times: float = 1) -> float | None:
        numbers = self.numbers(*keys)
        return numbers[0] * times if numbers else None

    def needed(self, *keys: str) -> float:
        value = self.number(*keys)
        if value is None:
            raise InsarError(f"The header '{self.file}' has no {keys[0]}, so it is truncated or damaged. {_AGAIN}")
        return value

    def size(self, *keys: str) -> int:
        value = self.needed(*keys)
        if not (1 <= value <= MAX_SIDE and value.is_integer()):
            raise InsarError(
                f"The header '{self.file}' gives {value:g} for {keys[0]}; it must be from 1 to {MAX_SIDE:,}. {_AGAIN}"
            )
        return int(value)


def _plain(key: str) -> str:
    return re.sub(r"[\W_]", "", key).lower()


@dataclass
class Element:
    tag: str
    text: str = ""
    attributes: dict[str, str] = field(default_factory=dict)
    children: list[Element] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.attributes.get("name", "")

    def find(self, tag: str) -> Iterator[Element]:
        """Every descendant with that tag, in any letter case."""
        for child in self.children:
            if child.tag.lower() == tag.lower():
                yield child
            yield from child.find(tag)

    def fields(self, file: str) -> Fields:
        """The children's texts, by tag."""
        return Fields(((child.tag, child.text) for child in self.children), file)


def read_xml(path: Path) -> Element:
    return parse_xml(read_text(path, LARGE_HEADER), path.name)


def parse_xml(text: str, file: str) -> Element:
    """The document, whose child is the root element."""
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise InsarError(
            f"The header '{file}' declares XML entities, which no SAR product does and which are not read. {_AGAIN}"
        )
    # One wrapper makes the parser return the declaration and the root together.
    body = re.sub(r"<\?[^<>]*\?>", "", text).replace("\0", " ")
    body = body.encode("ascii", "xmlcharrefreplace").decode()  # GDAL's messages may cut a character in two
    with gdal_errors(f"The header '{file}' is truncated or damaged", _AGAIN):
        tree = checked(gdal.ParseXMLString(f"<document>{body}</document>"))
    return _element(tree, file, 0)


def _element(node: list[Any], file: str, depth: int) -> Element:
    if depth > _MAX_DEPTH:
        raise InsarError(f"The header '{file}' is nested deeper than any product's. {_AGAIN}")
    element = Element(str(node[1]))
    for child in node[2:]:
        if child[0] == gdal.CXT_Element:
            element.children.append(_element(child, file, depth + 1))
        elif child[0] == gdal.CXT_Attribute:
            element.attributes[str(child[1])] = str(child[2][1]) if len(child) > 2 else ""
        elif child[0] == gdal.CXT_Text:
            element.text += str(child[1]).strip()
    return element
