"""A band's stored pixels, through one open dataset that threads share."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np
from osgeo import gdal

from ._bands import alpha_band
from .gdal_calls import checked, try_open
from .grid import Window


class Handle:
    """The open dataset. Threads take turns, so that they share one block cache."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._dataset: Any = None
        self._row: int | None = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Handle, ()

    def close(self) -> None:
        with self._lock:
            self._dataset = None

    def read_into(self, values: np.ndarray, path: str, number: int, window: Window) -> None:
        """Fill `values` from a window inside the band, with NaN where a mask or an alpha band hides it."""
        place = window.column, window.row, window.columns, window.rows
        with self._lock:
            # Reopening for each row of tiles empties GDAL's block cache, which would grow with the file.
            if self._row != window.row or self._dataset is None:
                self._dataset = None
                self._dataset, self._row = _open(path), window.row
            band = self._dataset.GetRasterBand(number)
            checked(band.ReadAsArray(*place, buf_obj=values))
            masks = _masks(self._dataset, band)
            for mask in masks:
                values[checked(mask.ReadAsArray(*place)) == 0] = np.nan
            if band.GetBlockSize()[0] < self._dataset.RasterXSize and self._dataset.GetDriver().ShortName == "GTiff":
                for one in (band, *masks):
                    one.FlushCache()  # tiles are cheap to read again, unlike strips across the whole width


def _masks(dataset: Any, band: Any) -> list[Any]:
    # GDAL's own mask passes over an alpha band of floats, and one beside a no-data value.
    alpha, flags = alpha_band(dataset), band.GetMaskFlags()
    has_own = not flags & (gdal.GMF_ALL_VALID | gdal.GMF_ALPHA) and flags != gdal.GMF_NODATA
    return ([dataset.GetRasterBand(alpha)] if alpha else []) + ([band.GetMaskBand()] if has_own else [])


def _open(path: str) -> Any:
    # Uncompressed GeoTIFFs are then read past the block cache.
    before = gdal.GetThreadLocalConfigOption("GTIFF_DIRECT_IO", None)
    gdal.SetThreadLocalConfigOption("GTIFF_DIRECT_IO", "YES")
    dataset = try_open(path)
    gdal.SetThreadLocalConfigOption("GTIFF_DIRECT_IO", before)
    return checked(dataset)
