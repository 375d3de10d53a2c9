"""Pixels that a VRT works out from a product's own as they are read."""

from __future__ import annotations

from dataclasses import dataclass

from ..rasters.grid import Grid, Window
from ._vrt_xml import band_xml, derived_xml, rectangles_xml, source_xml
from .pixels import Parts, Pixels, Scaled


def scaled(pixels: Pixels, factor: float | None, offset: float | None, missing: float | None) -> Pixels:
    """`pixels` themselves if a header's scale changes nothing."""
    return Scaled(pixels, factor or 1.0, offset or 0.0, missing) if factor not in (None, 1) or offset else pixels


@dataclass(frozen=True)
class Power:
    """The squared magnitude of an SLC."""

    slc: Pixels

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        return derived_xml("intensity", ("CFloat32", "Float32"), nodata + source_xml(parts.vrt(self.slc, grid)))


@dataclass(frozen=True)
class Multilooked:
    """The means of whole blocks of a full-resolution raster, from its first pixel on.

    Sampling would be quicker, but which pixel of a block GDAL takes depends on its version.
    """

    source: Pixels
    full: Grid
    looks: tuple[int, int]  # rows and columns of a block

    def band(self, grid: Grid, parts: Parts, nodata: str) -> str:
        blocks = Window(0, 0, grid.rows * self.looks[0], grid.columns * self.looks[1])
        source = f"{parts.vrt(self.source, self.full)}<SourceBand>1</SourceBand>{rectangles_xml(blocks, grid.window)}"
        return band_xml("Float32", f'{nodata}<SimpleSource resampling="average">{source}</SimpleSource>')


def looks_between(full: Grid, grid: Grid) -> tuple[int, int] | None:
    """The rows and columns per block that make `grid` of `full`, if any do."""
    rows, columns = full.rows // grid.rows, full.columns // grid.columns
    return (rows, columns) if rows and columns and full.stepped(rows, columns).shape == grid.shape else None
