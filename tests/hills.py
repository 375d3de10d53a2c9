"""Pairs over real SRTM terrain, as Envisat would see it looking east."""

import numpy as np
from files import read, write
from scipy import ndimage

ENVISAT = {"WAVELENGTH": 0.056236, "SLANT_RANGE": 850e3, "RANGE_BANDWIDTH": 16, "INCIDENCE": 23, "HEADING": 0}


class Hills:
    """`zoom` pixels for each of SRTM's, which are taken as 80 m."""

    def __init__(self, data, folder, size=256, zoom=2, corner=(520, 140)):
        terrain = read(data / "dem-mountains" / "srtm_ref.tif").astype(float)
        self.heights = ndimage.zoom(terrain[corner[0] :, corner[1] :][: size // zoom, : size // zoom], zoom, order=3)
        self.pixel = 80 / zoom
        self.grid = {"transform": (500000, self.pixel, 0, 5000000, 0, -self.pixel), "crs": "EPSG:32632"}
        self.folder = folder
        self.dem = self.write("dem.tif", self.heights.astype("f4"))

    def write(self, name, values, **options):
        return write(self.folder / name, values, **self.grid, **options)

    def geometric(self, baseline):
        local = np.radians(23) - np.arctan(np.gradient(self.heights, self.pixel, axis=1))
        return np.clip(1 - 299792458 * baseline / (16e6 * 0.056236 * 850e3 * np.tan(local)), 0, 1) * (local > 0)

    def pair(self, slcs, tags=(None, None)):
        return {
            name: self.write(f"{name.lower()}.tif", slc.astype("c8"), tags=own)
            for name, slc, own in zip(("REFERENCE", "SECONDARY"), slcs, tags)
        }
