"""Reading, writing and tiling rasters with GDAL. Nothing here imports QGIS."""
