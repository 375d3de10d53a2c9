"""One form for every way of storing where a raster lies: north-up, with a horizontal CRS."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ._crs import WGS84, full_wkt, split_crs
from .gdal_calls import spatial_reference
from .grid import Grid
from .source import Log

_LARGEST_DEGREE_PIXEL = 0.009  # about 1 km; 0.01 and more could be the metres of a drone's local grid


def usual_grid(dataset: Any, crs: str, label: str, log: Log) -> tuple[Grid, str]:
    """(the grid, its whole CRS as stated). `crs`, if given, replaces the file's."""
    grid = Grid.of(dataset)
    stated = full_wkt(dataset.GetSpatialRef()) if grid.is_map else grid.crs
    if crs and (grid.transform or grid.gcps):
        reference = spatial_reference(crs)
        stated = full_wkt(reference)
        log.info(f"{label} is placed by the CRS set on the layer, {reference.GetName()}, not by its file's.")
    elif not stated and _is_in_degrees(grid, dataset):
        stated = full_wkt(spatial_reference(WGS84))
        log.warn(
            f"{label} has no CRS, but its coordinates are degrees, so WGS 84 is assumed. "
            "If that is wrong, set the layer's CRS."
        )
    grid = replace(grid, crs=split_crs(stated)[0])
    if grid.is_map and grid.transform and grid.transform[5] > 0 and not (grid.transform[2] or grid.transform[4]):
        grid = replace(grid.upside_down(), is_stored_south_up=True)
    return grid, stated


def _is_in_degrees(grid: Grid, dataset: Any) -> bool:
    if grid.transform is None:
        return False
    x, y = grid.to_map(*grid.lattice(2))
    pixel = max(abs(grid.transform[1]), abs(grid.transform[5]))
    says_so = any(key.endswith("#units") and text.startswith("degree") for key, text in dataset.GetMetadata().items())
    is_on_earth = abs(x).max() <= 360 + pixel and abs(y).max() <= 90 + pixel
    return bool(is_on_earth and (says_so or pixel <= _LARGEST_DEGREE_PIXEL))
