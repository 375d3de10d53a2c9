"""The science, on NumPy arrays. Nothing here imports QGIS or GDAL."""

from .._old_paths import forward

__getattr__ = forward(__name__)
