"""Writing GeoTIFFs: all of a run's results appear together, or none does."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ..core.errors import InsarError
from ._crs import with_heights
from .destinations import check_destinations, put_all_in_place, temporary_name
from .gdal_calls import checked, gdal_errors, try_open
from .grid import Grid, Window
from .raster import Raster
from .source import FilePath
from .tags import PREFIX, Kind, Tags

CLASS_NODATA = 255
_BLOCK = 256
_OPTIONS = ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "BIGTIFF=IF_SAFER", "INTERLEAVE=BAND"]


class RasterWriter:
    """One output. Without a path it is an output that nobody asked for, and ignores what it gets.

    Parameters
    ----------
    path
        The GeoTIFF, or None.
    grid
        Its grid.
    """

    def __init__(self, path: FilePath | None, grid: Grid) -> None:
        self.path = Path(path) if path else None
        self.temporary = temporary_name(path) if path else None
        self._dataset: Any = None
        self._grid = grid
        self.holds_classes = False

    def create(self, tags: Tags, bands: int, as_classes: bool) -> None:
        grid = self._grid
        self.holds_classes = as_classes or (tags.kind is not None and tags.kind.is_classes)
        data_type, nodata = (gdal.GDT_Byte, CLASS_NODATA) if self.holds_classes else _storage(tags.kind)
        with self._errors():
            self._dataset = checked(
                gdal.GetDriverByName("GTiff").Create(
                    str(self.temporary), grid.columns, grid.rows, bands, data_type, _OPTIONS
                )
            )
            (grid.upside_down() if grid.is_stored_south_up else grid).apply_to(self._dataset)
            if grid.height_crs and tags.kind is Kind.HEIGHT:
                self._dataset.SetSpatialRef(with_heights(grid.crs, grid.height_crs))
            self.set_tags(tags)
            if tags.kind and bands == 1:
                self._dataset.GetRasterBand(1).SetDescription(tags.kind.words)
            if nodata is not None:
                for number in range(1, bands + 1):
                    self._dataset.GetRasterBand(number).SetNoDataValue(nodata)

    def __bool__(self) -> bool:
        return self.path is not None

    def set_tags(self, tags: Tags) -> None:
        """Replace the tags, for what is known only once every tile is done."""
        if self._dataset is not None:
            self._dataset.SetMetadata(tags.to_metadata())

    def write(self, window: Window, values: np.ndarray | None) -> None:
        """Store a (rows, columns) or (bands, rows, columns) array. Class rasters take 255 as missing."""
        if self._dataset is None or values is None:
            return
        if self._grid.is_stored_south_up:
            window = window._replace(row=self._grid.rows - window.row - window.rows)
            values = values.reshape(-1, *window.shape)[:, ::-1].copy()
        with self._errors():
            for number, plane in enumerate(values.reshape(-1, *window.shape), start=1):
                self._dataset.GetRasterBand(number).WriteArray(plane, window.column, window.row)
            # Whole blocks can leave memory at once; parts of blocks wait for the end of their row.
            right = window.column + window.columns
            if right == self._grid.columns or right % _BLOCK == 0:
                self._dataset.FlushCache()

    def close(self) -> None:
        with self._errors():
            try:
                if self._dataset is not None:
                    self._dataset.FlushCache()
            finally:
                self._dataset = None

    def _errors(self) -> Any:
        return gdal_errors(f"The output '{self.path}' cannot be written", "Check the disk's free space.")


class Outputs:
    """The rasters of one run, as a context manager. Create it before any work: it checks the paths.

    Parameters
    ----------
    paths
        The outputs; None for one that nobody asked for. They appear together when the block ends without an error.
    inputs
        The rasters that no output may replace. They are closed with the block.
    """

    def __init__(self, paths: Iterable[FilePath | None], inputs: Iterable[Raster | None] = ()) -> None:
        paths = list(paths)
        self._inputs = [raster for raster in inputs if raster is not None]
        self._writers: list[RasterWriter] = []
        check_destinations(paths, [name for raster in self._inputs for name in (raster.path, *raster.files)])
        for path in paths:
            if path and Path(path).suffix.lower() not in (".tif", ".tiff"):
                raise InsarError(f"The output '{path}' is written as GeoTIFF. Give it the extension .tif.")

    def raster(
        self, path: FilePath | None, grid: Grid, tags: Tags, bands: int = 1, *, as_classes: bool = False
    ) -> RasterWriter:
        """Start an output. Its kind decides the type: Byte for classes, complex for SLCs, else Float32."""
        writer = RasterWriter(path, grid)
        if writer:
            self._writers.append(writer)  # listed first, so that a file whose creation fails is removed too
            writer.create(tags, bands, as_classes)
        return writer

    def __enter__(self) -> Outputs:
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        try:
            if error_type is None:
                for writer in self._writers:
                    writer.close()
                put_all_in_place([(one.temporary, one.path) for one in self._writers if one.temporary and one.path])
        finally:
            for writer in self._writers:
                with suppress(InsarError):
                    writer.close()
                if writer.temporary:
                    writer.temporary.unlink(missing_ok=True)
            for raster in self._inputs:
                raster.close()


def check_ours(paths: Iterable[Path]) -> None:
    """Refuse to replace a raster that this plugin did not write, where the plugin and not the user chose its name.

    Parameters
    ----------
    paths
        The rasters that a run will write into an output folder.
    """
    for path in filter(Path.exists, paths):
        dataset = try_open(str(path))
        if dataset is None or not dataset.GetMetadataItem(f"{PREFIX}FORMAT_VERSION"):
            raise InsarError(
                f"The output folder holds '{path.name}', which this plugin did not write or cannot read, and "
                "which would be replaced. Move it away, or choose another folder."
            )


def _storage(kind: Kind | None) -> tuple[int, float | None]:
    if kind in (Kind.SLC, Kind.INTERFEROGRAM):
        return gdal.GDT_CFloat32, None
    return gdal.GDT_Float32, float("nan")
