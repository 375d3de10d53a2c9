"""Writing layers as VRTs. They are made and opened in a staging folder, and moved only once all are sound."""

from __future__ import annotations

import hashlib
import os
import shutil
import tempfile
from contextlib import suppress
from html import escape
from itertools import count
from pathlib import Path

import numpy as np
from osgeo import gdal, gdal_array

from ..core.errors import InsarError
from ..rasters.destinations import put_in_place
from ..rasters.gdal_calls import checked, gdal_errors
from ..rasters.grid import Grid
from ..rasters.raster import Raster, open_raster
from ..rasters.source import Source
from ._vrt_xml import band_xml
from .pixels import Pixels, Stored, file_name
from .product import Layer

# From 3.12, GDAL reads a VRT's raw file only if it lies in the VRT's folder or below.
RAW_FILES_MUST_BE_NEAR = int(gdal.VersionInfo()) >= 3_120_000
# QGIS and GDAL would apply these to a new layer of the same name.
_SIDECARS = (".qml", ".qmd", ".vrt.aux.xml", ".vrt.ovr", ".vrt.msk")
_COMPRESSED_FROM = 100_000  # values


def _digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:12]


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


class VrtWriter:
    """A context manager that puts its VRTs in place when its block succeeds. It never replaces a file.

    Parameters
    ----------
    folder : Path
        The output folder, which must exist.
    prefix : str
        Names the subfolder for the VRTs' parts.
    """

    def __init__(self, folder: Path, prefix: str) -> None:
        self._folder, self._parts = folder, f"{prefix}_parts"
        self._staging = Path(tempfile.mkdtemp(".part", ".insar-", folder))
        (self._staging / self._parts).mkdir()
        self._known: dict[tuple[Pixels, tuple[int, int]], str] = {}
        self._bands: dict[tuple[Pixels, tuple[int, int], str], str] = {}
        self._opened: dict[Layer, Raster] = {}
        self._written: set[str] = set()  # in lower case, as some file systems compare them
        self._in_part = False

    def __enter__(self) -> VrtWriter:
        return self

    def __exit__(self, error_type: type | None, *_: object) -> None:
        try:
            for raster in self._opened.values():
                raster.close()
            if error_type is None:
                self._publish()
        finally:
            shutil.rmtree(self._staging, ignore_errors=True)

    def _publish(self) -> None:
        layers = [path for path in sorted(self._staging.iterdir()) if path.name.lower() in self._written]
        for path in layers:
            target = self._folder / path.name
            if os.path.lexists(target) and not _holds(target, path.read_bytes()):
                raise InsarError(f"The output '{target}' exists, and is not replaced. Choose another folder.")
        for path in (*sorted((self._staging / self._parts).iterdir()), *layers):
            target = self._folder / path.relative_to(self._staging)
            # A part is named by its content, so one that is there already may stay, unless it was cut short.
            if not (target.exists() and target.stat().st_size == path.stat().st_size):
                target.parent.mkdir(exist_ok=True)
                put_in_place(path, target)

    def open(self, layer: Layer) -> Raster:
        """Check a layer's pixels, and open them until the block ends.

        Parameters
        ----------
        layer : Layer
            It need not be written.

        Returns
        -------
        Raster
            Its values.
        """
        if layer not in self._opened:
            trial = self._staging / f"{len(self._opened)}.trial.vrt"
            trial.write_bytes(self._text(layer))
            pixels = layer.pixels
            while not hasattr(pixels, "path") and hasattr(pixels, "source"):
                pixels = pixels.source
            origin = pixels.path.name if hasattr(pixels, "path") else layer.tags.kind and layer.tags.kind.words
            self._opened[layer] = open_raster(Source(trial, name=origin or "layer"), "raster")
        return self._opened[layer]

    def write(self, name: str, layer: Layer) -> None:
        """Check a layer, and stage it under exactly that name.

        Parameters
        ----------
        name : str
            The VRT's file name.
        layer : Layer
            What it holds.
        """
        self.open(layer)
        self._stage(name, self._text(layer))

    def add(self, stem: str, layer: Layer) -> Path:
        """Stage a layer whose pixels `open` has checked, under a name that is free or holds the very same VRT.

        Parameters
        ----------
        stem : str
            The name without its ending. A number is appended if need be.
        layer : Layer
            What it holds.

        Returns
        -------
        Path
            Where it will be.
        """
        text = self._text(layer)
        stems = (stem if number == 1 else f"{stem}_{number}" for number in count(1))
        name = next(f"{one}.vrt" for one in stems if self._may_hold(one, text))
        self._stage(name, text)
        return self._folder / name

    def _may_hold(self, stem: str, text: bytes) -> bool:
        if f"{stem}.vrt".lower() in self._written:
            return False
        is_free = not any(os.path.lexists(self._folder / (stem + ending)) for ending in (".vrt", *_SIDECARS))
        return is_free or _holds(self._folder / f"{stem}.vrt", text)

    def _stage(self, name: str, text: bytes) -> None:
        (self._staging / name).write_bytes(text)
        self._written.add(name.lower())

    def _text(self, layer: Layer) -> bytes:
        grid, pixels, place = layer.grid, layer.pixels, ""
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
        key = pixels, grid.shape, nodata
        if key not in self._bands:
            self._bands[key] = pixels.band(grid, self, nodata)
        body = f"{place}\n<Metadata>{items}\n</Metadata>\n{self._bands[key]}"
        if isinstance(pixels, Stored) and pixels.has_mask:
            mask = f"<SimpleSource>{file_name(pixels.path)}<SourceBand>mask,{pixels.number}</SourceBand></SimpleSource>"
            body += f"\n<MaskBand>{band_xml('Byte', mask)}</MaskBand>"
        return self._dataset(grid, body)

    @staticmethod
    def _dataset(grid: Grid, body: str) -> bytes:
        text = f'<VRTDataset rasterXSize="{grid.columns}" rasterYSize="{grid.rows}">\n{body}\n</VRTDataset>\n'
        return text.encode("utf-8", "surrogateescape")

    def _part_name(self, content: object, suffix: str) -> str:
        # Numbered names would let one import change the pixels behind another's layers.
        return f"{self._parts}/{_digest(content)}{suffix}"

    def _link(self, part: str) -> str:
        return file_name(Path(part).name if self._in_part else part, relative=True)

    def vrt(self, pixels: Pixels, grid: Grid) -> str:
        """Refer to other pixels, through a VRT of their own.

        Parameters
        ----------
        pixels, grid
            As for `Parts.vrt`.

        Returns
        -------
        str
            A <SourceFilename> element.
        """
        key = pixels, grid.shape
        if key not in self._known:
            was_in_part, self._in_part = self._in_part, True
            try:
                band = pixels.band(grid, self, "")
            finally:
                self._in_part = was_in_part
            self._known[key] = self._part_name((band, grid.shape), ".vrt")
            (self._staging / self._known[key]).write_bytes(self._dataset(grid, band))
        return self._link(self._known[key])

    def raw(self, path: Path) -> str:
        """Refer to a headerless file, through a link where GDAL needs it near.

        Parameters
        ----------
        path : Path
            The file.

        Returns
        -------
        str
            A <SourceFilename> element.
        """
        if RAW_FILES_MUST_BE_NEAR:
            part = self._part_name(path, ".link")
            for link in (os.symlink, os.link):  # Windows allows the first only to some users
                with suppress(OSError):
                    link(path, self._staging / part)
            if (self._staging / part).exists():
                return self._link(part)
        return file_name(path)

    def array(self, values: np.ndarray) -> str:
        """Store values in a GeoTIFF, and refer to it.

        Parameters
        ----------
        values : ndarray
            (rows, columns). Byte and float32 keep their type; others become Float64.

        Returns
        -------
        str
            A <SourceFilename> element.
        """
        values = np.ascontiguousarray(values, values.dtype if values.dtype in ("u1", "f4") else "f8")
        part = self._part_name((hashlib.sha256(values.data).hexdigest(), values.shape, values.dtype.str), ".tif")
        options = ["COMPRESS=DEFLATE", "TILED=YES", "BIGTIFF=IF_SAFER"] if values.size >= _COMPRESSED_FROM else []
        if not (self._staging / part).exists():
            with gdal_errors(f"The output folder '{self._folder}' cannot be written", "Check the disk's free space."):
                data_type = gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype.type)
                driver = gdal.GetDriverByName("GTiff")
                dataset = checked(driver.Create(str(self._staging / part), *values.shape[::-1], 1, data_type, options))
                dataset.GetRasterBand(1).WriteArray(values)
                del dataset
        return self._link(part)

    def hdf(self, path: Path, dataset: str) -> str:
        """Refer to a dataset of an HDF5 file.

        Parameters
        ----------
        path, dataset
            As for `Parts.hdf`.

        Returns
        -------
        str
            A <SourceFilename> element.
        """
        if '"' in str(path):
            # GDAL's names for HDF5 datasets cannot hold a quote, so they go through a link that has none.
            folder = next(one for one in (self._folder, *self._folder.parents) if '"' not in str(one))
            link = folder / f".insar-{_digest(path)}.link"
            if not link.is_symlink():
                link.symlink_to(path)
            path = link
        return file_name(f'HDF5:"{path}"://{dataset}')
