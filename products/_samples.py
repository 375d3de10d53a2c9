"""A look at a few rows of a band, where its name does not settle what it holds."""

from __future__ import annotations

import numpy as np

from ..rasters.gdal_calls import gdal_errors, try_open
from .local_files import open_local
from .pixels import Stored


def sample_of(pixels: Stored, rows: int = 16) -> np.ndarray:
    """The stored values of evenly spread rows, without zeros and NaN."""
    dataset = try_open(f'HDF5:"{pixels.path}"://{pixels.dataset}') if pixels.dataset else open_local(pixels.path)
    if dataset is None:
        return np.empty(0)
    chosen = np.unique(((np.arange(rows) + 0.5) * dataset.RasterYSize / rows).astype(int)).tolist()
    with gdal_errors(f"The raster '{pixels.path.name}' is truncated or damaged", "Copy it again."):
        lines = [dataset.GetRasterBand(pixels.number).ReadAsArray(0, row, dataset.RasterXSize, 1) for row in chosen]
    values = np.ravel(lines)
    return values[np.isfinite(values) & (values != 0)]
