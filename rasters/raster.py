"""Reading one band in windows, with NaN for whatever is missing."""

from __future__ import annotations

import os
import threading
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal

from ..core.errors import InsarError
from .gdal_calls import checked, gdal_errors, try_open
from .grid import Grid, Window
from .integrity import checked_files
from .source import RasterLike, Source
from .tags import Kind, Tags

MAX_SIDE = 500_000
MAX_PIXELS = 20_000_000_000
_DAMAGED = "The file is truncated or damaged, or a file that it refers to has moved. Copy or make it again."
_WARP_TOLERANCE = 0.01  # pixels


class _Handle:
    """The open dataset. Threads take turns, so that they share one block cache."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.datasets: list[Any] = []  # the one to read comes first; the rest keep it alive
        self.row: int | None = None

    def close(self) -> None:
        while self.datasets:
            del self.datasets[0]

    __del__ = close

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Handle, ()


@dataclass(frozen=True, eq=False)
class Raster:
    """One band of a dataset. It can be shared between threads and sent to other machines."""

    path: str
    band: int
    name: str
    label: str  # how messages refer to it: "The DEM 'srtm.tif'"
    grid: Grid
    tags: Tags
    data_type: str  # GDAL's name, such as "Byte"
    band_count: int
    nodata: float | None
    scale: float
    offset: float
    files: tuple[str, ...]
    limits: tuple[float, float] | None = None  # values are clipped to these
    plausible: tuple[float, float] | None = None  # values beyond these are undeclared fill
    # Views, made by `alignment`: warp first, then take every step-th pixel from the origin.
    warp: tuple[Grid, str] | None = None
    origin: tuple[int, int] = (0, 0)
    step: tuple[int, int] = (1, 1)
    _handle: _Handle = field(default_factory=_Handle, init=False, repr=False)

    @property
    def is_complex(self) -> bool:
        return self.data_type.startswith("C")

    def read(self, window: Window | None = None, *, double: bool = False) -> np.ndarray:
        """A new float32 or complex64 array (64-bit floats if `double`); NaN outside the raster too."""
        window = window or self.grid.window
        dtype = np.complex64 if self.is_complex else np.float64 if double else np.float32
        inside = window.overlap(self.grid.window)
        if inside == window:
            return self._read_inside(window, dtype)
        values = np.full(window.shape, np.nan, dtype)
        if inside:
            values[inside.within(window)] = self._read_inside(inside, dtype)
        return values

    def close(self) -> None:
        """Release the file and its cached blocks. A later read opens it again."""
        with self._handle.lock:
            self._handle.close()

    def _read_inside(self, window: Window, dtype: Any) -> np.ndarray:
        (step_rows, step_columns), (top, left) = self.step, self.origin
        stored = Window(
            top + window.row * step_rows,
            left + window.column * step_columns,
            (window.rows - 1) * step_rows + 1,
            (window.columns - 1) * step_columns + 1,
        )
        values = np.ascontiguousarray(self._read_stored(stored, dtype)[::step_rows, ::step_columns])
        missing = ~np.isfinite(values)
        if self.is_complex:
            missing |= values == 0
        if self.nodata is not None and not np.isnan(self.nodata):
            with np.errstate(over="ignore"):
                # A Float32 file's no-data value is often written with too few digits to match a double.
                missing |= values == (np.float32(self.nodata) if self.data_type == "Float32" else self.nodata)
        values[missing] = np.nan
        if (self.scale, self.offset) != (1, 0):
            values *= self.scale
            values += self.offset
        if self.plausible is not None:
            values[(values < self.plausible[0]) | (values > self.plausible[1])] = np.nan
        return values if self.limits is None else np.clip(values, *self.limits, out=values)

    def _read_stored(self, window: Window, dtype: Any) -> np.ndarray:
        values = np.full(window.shape, np.nan, dtype)
        handle = self._handle
        with handle.lock, gdal_errors(f"{self.label} cannot be read", _DAMAGED):
            # Reopening for each row of tiles empties GDAL's block cache, which would grow with the file.
            if handle.row != window.row or not handle.datasets:
                handle.close()
                handle.datasets, handle.row = self._open(), window.row
            dataset = handle.datasets[0]
            band = dataset.GetRasterBand(1 if self.warp else self.band)
            inside = window.overlap(Window(0, 0, dataset.RasterYSize, dataset.RasterXSize))
            if inside:
                part = values[inside.within(window)]
                place = inside.column, inside.row, inside.columns, inside.rows
                checked(band.ReadAsArray(*place, buf_obj=part))
                if band.GetMaskFlags() & gdal.GMF_PER_DATASET:
                    part[checked(band.GetMaskBand().ReadAsArray(*place)) == 0] = np.nan
            if dataset.GetDriver().ShortName == "GTiff" and band.GetBlockSize()[0] < dataset.RasterXSize:
                band.FlushCache()  # tiles are cheap to read again, unlike strips across the whole width
        return values

    def _open(self) -> list[Any]:
        # Uncompressed GeoTIFFs are then read past the block cache.
        before = gdal.GetThreadLocalConfigOption("GTIFF_DIRECT_IO", None)
        gdal.SetThreadLocalConfigOption("GTIFF_DIRECT_IO", "YES")
        dataset = try_open(self.path)
        gdal.SetThreadLocalConfigOption("GTIFF_DIRECT_IO", before)
        checked(dataset)
        if self.warp is None:
            return [dataset]
        grid, resampling = self.warp
        one_band = checked(gdal.Translate("", dataset, format="VRT", bandList=[self.band]))
        left, top = grid.to_map(0, 0)
        right, bottom = grid.to_map(grid.columns, grid.rows)
        is_float = "Float" in self.data_type
        warped = gdal.Warp(
            "",
            one_band,
            format="VRT",
            dstSRS=grid.crs,
            outputBounds=(left, bottom, right, top),
            width=grid.columns,
            height=grid.rows,
            resampleAlg=resampling,
            outputType=gdal.GDT_CFloat32 if self.is_complex else gdal.GDT_Float32,
            srcNodata="nan" if self.nodata is None and is_float else self.nodata,
            dstNodata="nan",
            errorThreshold=_WARP_TOLERANCE,
        )
        return [checked(warped), one_band, dataset]


def open_raster(source: RasterLike, role: str) -> Raster:
    """Open and check any band. `role` is what the user gave it as: "DEM", "reference SLC"."""
    source = source if isinstance(source, Source) else Source(source)
    path = os.fspath(source.path)
    name = source.name or Path(path).name or path
    label = f"The {role} '{name}'"
    dataset = try_open(path)
    if dataset is None:
        raise InsarError(f"{label} {_why_unopened(path)}")
    if dataset.RasterCount == 0:
        raise InsarError(
            f"{label} is a container of several datasets, not one raster. "
            "Open it with 'Import SAR product', or add one of its datasets as a layer."
        )
    if not 1 <= source.band <= dataset.RasterCount:
        raise InsarError(f"{label} has no band {source.band}. Choose one from 1 to {dataset.RasterCount}.")
    grid = Grid.of(dataset)
    if max(grid.shape) > MAX_SIDE or grid.rows * grid.columns > MAX_PIXELS:
        raise InsarError(
            f"{label} has {grid.size_text}; the limits are {MAX_SIDE:,} a side and {MAX_PIXELS:,} pixels. "
            "Clip it to the area of interest."
        )
    band = dataset.GetRasterBand(source.band)
    raster = Raster(
        path=str(Path(path).absolute()) if _exists(path) else path,
        band=source.band,
        name=name,
        label=label,
        grid=grid,
        tags=Tags.from_metadata(dataset.GetMetadata() or {}, label),
        data_type=gdal.GetDataTypeName(band.DataType),
        band_count=dataset.RasterCount,
        nodata=band.GetNoDataValue(),
        scale=band.GetScale() or 1.0,
        offset=band.GetOffset() or 0.0,
        files=tuple(checked_files(dataset, label)),
    )
    # A cut-off file fails at its end.
    raster.read(Window(grid.rows - 1, grid.columns - 1, 1, 1))
    raster.close()
    return raster


def open_real(source: RasterLike, role: str, *kinds: Kind) -> Raster:
    """Open a real-valued band. If it is tagged with a kind, that must be one of `kinds`, when given."""
    raster = open_raster(source, role)
    if raster.is_complex:
        raise InsarError(
            f"{raster.label} is complex, but real values are needed here. Choose another layer; "
            "'Estimate coherence' makes coherence, phase and intensity from SLCs."
        )
    if kinds and raster.tags.kind not in (None, *kinds):
        raise InsarError(
            f"{raster.label} holds {raster.tags.kind.words if raster.tags.kind else ''}, according to its "
            f"tags, but {kinds[0].words} is needed here. Check whether two inputs are swapped."
        )
    return raster


def open_slc(source: RasterLike, role: str) -> Raster:
    raster = open_raster(source, role)
    if not raster.is_complex:
        raise InsarError(
            f"{raster.label} has real values ({raster.data_type}), but a complex SLC is needed. "
            "If its I and Q are separate bands or files, join them with 'Import SAR product'."
        )
    return raster


def _exists(path: str) -> bool:
    return os.path.exists(path)  # noqa: PTH110 - unlike Path.exists, it accepts any GDAL name


def _why_unopened(path: str) -> str:
    if not _exists(path):
        return f"was not found at {path}. Check the path."
    return (
        "cannot be opened as a raster: it is truncated, damaged or in a format that GDAL does not read. "
        "Copy it again, or if it is a SAR product, open it with 'Import SAR product'."
    )
