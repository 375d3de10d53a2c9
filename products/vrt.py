"""Writing layers as VRTs. They are made and opened in a staging folder, and moved only once all are sound."""

from __future__ import annotations

import hashlib
import os
import shutil
import tempfile
from contextlib import suppress
from html import escape
from pathlib import Path

import numpy as np
from osgeo import gdal

from ..rasters.destinations import check_destinations, put_in_place
from ..rasters.gdal_calls import checked, gdal_errors
from ..rasters.grid import Grid
from ..rasters.raster import open_raster
from ..rasters.source import Source
from .pixels import Pixels, file_name
from .product import Layer

# From 3.12, GDAL reads a VRT's raw file only if it lies in the VRT's folder or below.
RAW_FILES_MUST_BE_NEAR = int(gdal.VersionInfo()) >= 3_120_000


def _digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:12]


class VrtWriter:
    def __init__(self, folder: Path, prefix: str) -> None:
        self._folder, self._parts = folder, f"{prefix}_parts"
        self._staging = Path(tempfile.mkdtemp(".part", ".insar-", folder))
        (self._staging / self._parts).mkdir()
        self._known: dict[Pixels, str] = {}
        self._sources: list[str] = []
        self._in_part = False

    def __enter__(self) -> VrtWriter:
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        try:
            if error_type is None:
                staged = sorted(path for path in self._staging.rglob("*") if not path.is_dir())
                targets = [self._folder / path.relative_to(self._staging) for path in staged]
                check_destinations([path for path in targets if path.parent == self._folder], self._sources)
                for path, target in zip(staged, targets):
                    target.parent.mkdir(exist_ok=True)
                    put_in_place(path, target)
        finally:
            shutil.rmtree(self._staging, ignore_errors=True)

    def write(self, name: str, layer: Layer) -> None:
        grid, place = layer.grid, ""
        if grid.transform:
            place = f"<GeoTransform>{', '.join(repr(float(term)) for term in grid.transform)}</GeoTransform>"
            place += f"<SRS>{escape(grid.crs)}</SRS>" * bool(grid.crs)
        elif grid.gcps:
            points = "".join('<GCP X="{}" Y="{}" Z="{}" Pixel="{}" Line="{}"/>'.format(*point) for point in grid.gcps)
            place = f'<GCPList Projection="{escape(grid.crs)}">{points}</GCPList>'
        items = "".join(
            f'\n  <MDI key="{key}">{escape(value)}</MDI>' for key, value in layer.tags.to_metadata().items()
        )
        nodata = "" if layer.nodata is None else f"<NoDataValue>{float(layer.nodata)!r}</NoDataValue>"
        self._save(name, grid, f"{place}\n<Metadata>{items}\n</Metadata>\n{layer.pixels.band(grid, self, nodata)}")
        origin = getattr(layer.pixels, "path", Path(name)).name
        self._sources += open_raster(Source(self._staging / name, name=origin), "raster").files[1:]

    def _save(self, name: str, grid: Grid, body: str) -> None:
        text = f'<VRTDataset rasterXSize="{grid.columns}" rasterYSize="{grid.rows}">\n{body}\n</VRTDataset>\n'
        (self._staging / name).write_bytes(text.encode("utf-8", "surrogateescape"))

    def _part_name(self, content: object, suffix: str) -> str:
        # Numbered names would let one import change the pixels behind another's layers.
        return f"{self._parts}/{_digest(content)}{suffix}"

    def _link(self, part: str) -> str:
        return file_name(Path(part).name if self._in_part else part, relative=True)

    def vrt(self, pixels: Pixels, grid: Grid) -> str:
        if pixels not in self._known:
            was_in_part, self._in_part = self._in_part, True
            band = pixels.band(grid, self, "")
            self._known[pixels] = self._part_name((band, grid.shape), ".vrt")
            self._save(self._known[pixels], grid, band)
            self._in_part = was_in_part
        return self._link(self._known[pixels])

    def raw(self, path: Path) -> str:
        if RAW_FILES_MUST_BE_NEAR:
            part = self._part_name(path, ".link")
            for link in (os.symlink, os.link):  # Windows allows the first only to some users
                with suppress(OSError):
                    link(path, self._staging / part)
            if (self._staging / part).exists():
                return self._link(part)
        return file_name(path)

    def array(self, values: np.ndarray) -> str:
        part = self._part_name(values.tolist(), ".tif")
        with gdal_errors(f"The output folder '{self._folder}' cannot be written", "Check the disk's free space."):
            driver = gdal.GetDriverByName("GTiff")
            dataset = checked(driver.Create(str(self._staging / part), *values.shape[::-1], 1, gdal.GDT_Float64))
            dataset.GetRasterBand(1).WriteArray(values)
            del dataset
        return self._link(part)

    def hdf(self, path: Path, dataset: str) -> str:
        if '"' in str(path):
            # GDAL's names for HDF5 datasets cannot hold a quote, so they go through a link that has none.
            folder = next(one for one in (self._folder, *self._folder.parents) if '"' not in str(one))
            link = folder / f".insar-{_digest(path)}.link"
            if not link.is_symlink():
                link.symlink_to(path)
            path = link
        return file_name(f'HDF5:"{path}"://{dataset}')
