"""Pixels pieced together from bursts or frames."""

from __future__ import annotations

import math
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

from ..rasters.grid import Grid, Window
from ._vrt_xml import band_xml, derived_xml, rectangles_xml, scaling_xml, source_xml
from .pixels import Derived, Parts, Pixels, Stored


@dataclass(frozen=True)
class _Constant:
    """A band without sources reads as its no-data value."""

    value: float

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        return band_xml("Float32", f"<NoDataValue>{self.value!r}</NoDataValue>")


@dataclass(frozen=True)
class Rotated:
    """Complex values times exp(i x phase)."""

    source: Pixels
    phase: float

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        factor = Derived("complex", (_Constant(math.cos(self.phase)), _Constant(math.sin(self.phase))))
        sources = "".join(source_xml(parts.vrt(one, grid)) for one in (self.source, factor))
        return derived_xml("mul", ("CFloat32", "CFloat32"), sources)


class Patch(NamedTuple):
    pixels: Pixels
    nodata: float | None
    place: Window  # of the whole source, on the mosaic
    windows: tuple[Window, ...]  # the parts of the mosaic that it supplies


@dataclass(frozen=True, eq=False)
class Mosaic:
    """Later patches cover earlier ones. GDAL lets the earlier show through no-data only if the values are real."""

    data_type: str
    patches: tuple[Patch, ...]

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        sources = []
        for pixels, fill, place, windows in self.patches:
            name = parts.vrt(pixels, Grid(*place.shape))
            scale, offset = (pixels.scale, pixels.offset) if isinstance(pixels, Stored) else (1.0, 0.0)
            scaling = scaling_xml(scale, offset, fill)
            for window in windows:
                inside = window._replace(row=window.row - place.row, column=window.column - place.column)
                body = rectangles_xml(inside, window) + scaling
                sources.append(source_xml(name, body, "ComplexSource" if scaling else "SimpleSource"))
        first = self.patches[0].pixels
        unit = f"<UnitType>{escape(first.unit)}</UnitType>" if isinstance(first, Stored) and first.unit else ""
        return band_xml(self.data_type, nodata + unit + "\n".join(sources))
