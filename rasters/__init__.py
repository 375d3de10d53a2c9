"""Reading and writing rasters with GDAL, with their grids and tags. Nothing here imports QGIS."""

from .._old_paths import forward

__getattr__ = forward(__name__)
