"""Pixels pieced together from bursts or frames."""

from __future__ import annotations

from dataclasses import dataclass
from html import escape
from typing import NamedTuple

import numpy as np

from ..rasters.grid import Grid, Window
from ._vrt_xml import band_xml, derived_xml, rectangles_xml, scaling_xml, source_xml
from .pixels import Parts, Pixels, Stored


@dataclass(frozen=True)
class Rotated:
    """Complex values times exp(i x phase)."""

    source: Pixels
    phase: float

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        factor = parts.array(np.full((1, 1), np.exp(1j * self.phase), np.complex64))
        stretched = source_xml(factor, rectangles_xml(Window(0, 0, 1, 1), grid.window))
        return derived_xml("mul", ("CFloat32", "CFloat32"), source_xml(parts.vrt(self.source, grid)) + stretched)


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
