"""Running work: jobs, the tile loop, clusters and checkpoints. Nothing here imports QGIS."""
