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
    """Values by key, where letter case, spaces and punctuation in keys do not matter.

    Parameters
    ----------
    items : iterable of (str, object)
        Keys and values. Of a repeated key, the first value is kept.
    file : str
        The header's name, for messages.
    """

    def __init__(self, items: Iterable[tuple[str, object]], file: str) -> None:
        self.file = file
        self._values: dict[str, str] = {}
        for key, value in items:
            self._values.setdefault(_plain(key), str(value).strip())

    @classmethod
    def read(cls, path: Path, separator: str = r"[:=]") -> Fields:
        """Read a header with one key and value per line.

        Parameters
        ----------
        path : Path
            The header.
        separator : str
            A regular expression for what stands between a key and its value.

        Returns
        -------
        Fields
            Its values.
        """
        pairs = (re.split(separator, line.strip(), maxsplit=1) for line in read_text(path).split("\n"))
        return cls(((pair[0], pair[1]) for pair in pairs if len(pair) == 2), path.name)

    def __contains__(self, key: str) -> bool:
        return bool(self.text(key))

    def text(self, *keys: str) -> str:
        """Look up text.

        Parameters
        ----------
        *keys : str
            Names for one value; the first that has a value is taken.

        Returns
        -------
        str
            Empty if no key has a value.
        """
        return next(filter(None, (self._values.get(_plain(key)) for key in keys)), "")

    def numbers(self, *keys: str) -> list[float]:
        """Look up the numbers that a value starts with, before any unit.

        Parameters
        ----------
        *keys : str
            Names for one value; the first that has a value is taken.

        Returns
        -------
        list of float
            Empty if the value is absent or not finite. Other text is an error.
        """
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
        """Look up a number that may be absent.

        Parameters
        ----------
        *keys : str
            Names for one value; the first that has a value is taken.
        times : float
            A factor that converts its unit.

        Returns
        -------
        float or None
            The value's first number.
        """
        numbers = self.numbers(*keys)
        return numbers[0] * times if numbers else None

    def needed(self, *keys: str) -> float:
        """Look up a number without which the header is damaged.

        Parameters
        ----------
        *keys : str
            Names for one value; the first that has a value is taken.

        Returns
        -------
        float
            The value's first number.
        """
        value = self.number(*keys)
        if value is None:
            raise InsarError(f"The header '{self.file}' has no {keys[0]}, so it is truncated or damaged. {_AGAIN}")
        return value

    def size(self, *keys: str) -> int:
        """Look up a raster's side.

        Parameters
        ----------
        *keys : str
            Names for one value; the first that has a value is taken.

        Returns
        -------
        int
            Pixels, from 1 to `MAX_SIDE`; anything else is an error.
        """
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
    """An XML element.

    Attributes
    ----------
    tag, text : str
        Its tag, and its own text.
    attributes : dict of str
        By name.
    children : list of Element
        In the document's order.
    """

    tag: str
    text: str = ""
    attributes: dict[str, str] = field(default_factory=dict)
    children: list[Element] = field(default_factory=list)

    @property
    def name(self) -> str:
        """The attribute `name`.

        Returns
        -------
        str
            Empty if there is none.
        """
        return self.attributes.get("name", "")

    def find(self, tag: str) -> Iterator[Element]:
        """Search all descendants.

        Parameters
        ----------
        tag : str
            In any letter case.

        Yields
        ------
        Element
            Each with that tag, in the document's order.
        """
        for child in self.children:
            if child.tag.lower() == tag.lower():
                yield child
            yield from child.find(tag)

    def fields(self, file: str) -> Fields:
        """Collect the children's texts.

        Parameters
        ----------
        file : str
            The header's name, for messages.

        Returns
        -------
        Fields
            By tag.
        """
        return Fields(((child.tag, child.text) for child in self.children), file)


def read_xml(path: Path) -> Element:
    """Read an XML header of up to `LARGE_HEADER` bytes.

    Parameters
    ----------
    path : Path
        The header.

    Returns
    -------
    Element
        The document, whose child is the root element.
    """
    return parse_xml(read_text(path, LARGE_HEADER), path.name)


def parse_xml(text: str, file: str) -> Element:
    """Parse XML that declares no entities.

    Parameters
    ----------
    text : str
        The document.
    file : str
        The header's name, for messages.

    Returns
    -------
    Element
        The document, whose child is the root element.
    """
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
