"""The science, on NumPy arrays. Nothing here imports QGIS or GDAL."""
