"""Reading one band in windows, with NaN for whatever is missing, however the file stores it."""

from __future__ import annotations

import logging
import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from osgeo import gdal

from ..core.dates import dates_in
from ..core.errors import InsarError
from ._bands import choose_band, data_bands
from ._clues import CO_POLARISED, METRES_PER_UNIT, polarisation_named, unit_named
from ._crs import vertical_unit
from ._fill import Ranges, undeclared_fill, within
from ._geoid import DatumShift
from ._georeferencing import usual_grid
from ._reading import Handle
from ._resampling import Resampler, in_pieces
from .gdal_calls import gdal_errors, try_open
from .grid import Grid, Window
from .integrity import checked_files
from .source import Log, RasterLike, Source, as_source
from .tags import Kind, Tags

VIEW_OF = "INSAR_VIEW_OF"  # in a VRT that only places the radar-geometry file of that name on the canvas
MAX_SIDE = 500_000
MAX_PIXELS = 20_000_000_000
_DAMAGED = "The file is truncated or damaged, or a file that it refers to has moved. Copy or make it again."
_LOGGER = logging.getLogger("insar_toolbox")
_DEFAULT_LOG: Log = SimpleNamespace(info=_LOGGER.info, warn=_LOGGER.warning)
_TYPED_PRECISION, _TYPED_STEP = 1e-6, 0.1


@dataclass(frozen=True, eq=False)
class Raster:
    """One band of a dataset. It can be shared between threads and sent to other machines.

    Attributes
    ----------
    path, band
        GDAL's name for the dataset, and the band's number from 1.
    name, label
        How messages refer to it: "srtm.tif", and "The DEM 'srtm.tif'".
    grid
        The pixels that `read` gives. Map grids are north-up, and their CRS is horizontal.
    tags
        The file's tags, completed by the band's unit and description.
    data_type, band_count
        GDAL's name for the stored type, such as "Byte", and the number of bands that are not alpha.
    nodata, scale, offset
        The stored value of missing pixels, and value = stored x scale + offset.
    files
        Every file behind the dataset.
    limits, plausible
        Values are clipped to the first range, and are fill beyond the second.
    warp, origin, step
        A view: resample to (grid, method) first, then take every step-th pixel from the origin (row, column).
    stored_grid
        The grid before any view.
    source
        What the caller gave.
    description, stated_crs
        The band's description, and the CRS with its vertical part.
    fill
        Further ranges of stored values that mark missing pixels.
    datum_shift
        What is added to heights to bring them to another vertical datum.
    """

    path: str
    band: int
    name: str
    label: str
    grid: Grid
    tags: Tags
    data_type: str
    band_count: int
    nodata: float | None
    scale: float
    offset: float
    files: tuple[str, ...]
    limits: tuple[float, float] | None = None
    plausible: tuple[float, float] | None = None
    warp: tuple[Grid, str] | None = None
    origin: tuple[int, int] = (0, 0)
    step: tuple[int, int] = (1, 1)
    stored_grid: Grid | None = None
    source: Source = field(default_factory=lambda: Source(""))
    description: str = ""
    stated_crs: str = ""
    fill: Ranges = ()
    datum_shift: DatumShift | None = None
    _handle: Handle = field(default_factory=Handle, init=False, repr=False)

    @property
    def is_complex(self) -> bool:
        return self.data_type.startswith("C")

    @property
    def names(self) -> tuple[str, str, str]:
        """What may tell of its values, the most particular first: band description, layer name and file name."""
        return self.description, self.name, Path(self.path).name

    @property
    def place_in_whole(self) -> tuple[Window, Grid]:
        """Where it lies in the radar grid that it was cut from, and that grid; its own if it was not cut."""
        if not self.tags.subset or self.grid.transform:
            return self.grid.window, self.grid
        row, column, rows, columns = map(int, self.tags.subset.split())
        return Window(row, column, *self.grid.shape), self.grid.cut(Window(-row, -column, rows, columns))

    def read(self, window: Window | None = None, *, double: bool = False) -> np.ndarray:
        """A new float32 or complex64 array (64-bit floats if `double`); NaN outside the raster too."""
        window = window or self.grid.window
        dtype: Any = np.complex64 if self.is_complex else np.float64 if double else np.float32
        inside = window.overlap(self.grid.window)
        cost = 0 if self.step == (1, 1) else self.step[0] * self.step[1]
        with gdal_errors(f"{self.label} cannot be read", _DAMAGED):
            if inside == window:
                return in_pieces(partial(self._read_view, dtype), window, cost)
            values = np.full(window.shape, np.nan, dtype)
            if inside:
                values[inside.within(window)] = in_pieces(partial(self._read_view, dtype), inside, cost)
        return values

    def without(self, lowest: float, highest: float) -> Raster:
        """A view in which the values from `lowest` to `highest` are missing too."""
        low, high = sorted((float(value) - self.offset) / self.scale for value in (lowest, highest))
        # What a user types, or a scaled value gives back, matches the stored number only to a few digits.
        slack = [_TYPED_PRECISION * abs(one) if "Float" in self.data_type else _TYPED_STEP for one in (low, high)]
        return replace(self, fill=(*self.fill, (low - slack[0], high + slack[1])))

    def without_padding(self) -> Raster:
        """A view in which 0 is missing unless a no-data value is declared: processors pad with 0 and do not say so."""
        return self if self.nodata is not None else self.without(0, 0) if self.offset else replace(self, nodata=0.0)

    def close(self) -> None:
        """Release the file and its cached blocks. A later read opens it again."""
        self._handle.close()

    def _read_view(self, dtype: type, window: Window) -> np.ndarray:
        (step_rows, step_columns), (top, left) = self.step, self.origin
        spanned = Window(
            top + window.row * step_rows,
            left + window.column * step_columns,
            (window.rows - 1) * step_rows + 1,
            (window.columns - 1) * step_columns + 1,
        )
        read = partial(self._read_stored, dtype)
        if self.warp is None:
            return np.ascontiguousarray(read(spanned)[::step_rows, ::step_columns])
        values = Resampler(read, self.stored_grid or self.grid, *self.warp, dtype).read(spanned)
        return self._clipped(np.ascontiguousarray(values[::step_rows, ::step_columns]))

    def _read_stored(self, dtype: type, window: Window) -> np.ndarray:
        grid = self.stored_grid or self.grid
        values: np.ndarray = np.full(window.shape, np.nan, dtype)
        inside = window.overlap(grid.window)
        if inside:
            part = values[inside.within(window)]
            if grid.is_stored_south_up:
                self._handle.read_into(
                    part, self.path, self.band, inside._replace(row=grid.rows - inside.row - inside.rows)
                )
                part[:] = part[::-1].copy()
            else:
                self._handle.read_into(part, self.path, self.band, inside)
            self._clean(part)
            if self.datum_shift:
                part += self.datum_shift.over(grid, inside)
        return values

    def _clean(self, values: np.ndarray) -> None:
        """From stored numbers to values, in place."""
        missing = ~np.isfinite(values)
        if self.is_complex:
            missing |= values == 0
        if self.nodata is not None and not np.isnan(self.nodata):
            with np.errstate(over="ignore"):
                # A Float32 file's no-data value is often written with too few digits to match a double.
                nodata = np.float32(self.nodata) if "Float32" in self.data_type else values.real.dtype.type(self.nodata)
            missing |= values == nodata
            if self.is_complex and nodata:
                missing |= (values.real == nodata) & (values.imag == nodata)
        if self.fill:
            missing |= within(values.real, self.fill)
        values[missing] = np.nan
        if (self.scale, self.offset) != (1, 0):
            values *= self.scale
            values += self.offset
        if self.plausible is not None:
            values[(values < self.plausible[0]) | (values > self.plausible[1])] = np.nan
        self._clipped(values)

    def _clipped(self, values: np.ndarray) -> np.ndarray:
        return values if self.limits is None else np.clip(values, *self.limits, out=values)


def open_raster(
    source: RasterLike,
    role: str,
    *kinds: Kind,
    job: Log = _DEFAULT_LOG,
    polarisations: Sequence[str] = CO_POLARISED,
) -> Raster:
    """Open and check any band.

    Parameters
    ----------
    source
        A path or a `Source`.
    role
        What the user gave it as, for messages: "DEM", "reference SLC".
    kinds, polarisations
        What is wanted, by which one band of several is chosen.
    job
        Is told what was decided about the band and the CRS.

    Returns
    -------
    Raster
    """
    source = as_source(source)
    path = os.fspath(source.path)
    name = source.name or Path(path).name or path
    label = f"The {role} '{name}'"
    dataset = _open_dataset(path, label)
    drawn_at = None
    if shown := dataset.GetMetadataItem(VIEW_OF):
        drawn_at, path = dataset.GetGeoTransform(), str(Path(path).with_name(Path(shown).name))
        dataset = _open_dataset(path, label)
    files = tuple(checked_files(dataset, label))
    with gdal_errors(f"{label} cannot be read", _DAMAGED):
        number = choose_band(dataset, source.band, kinds, polarisations, label, job)
        band = dataset.GetRasterBand(number)
        tags = _tags(dataset, band, label)
        is_ours = tags.history and dataset.GetDriver().ShortName == "GTiff" and np.isnan(band.GetNoDataValue() or 0)
        fill = () if is_ours else undeclared_fill(band)
    grid, stated_crs = usual_grid(dataset, source.crs, label, job)
    raster = Raster(
        path=str(Path(path).absolute()) if _exists(path) else path,
        band=number,
        name=name,
        label=label,
        grid=replace(grid, drawn_at=drawn_at),
        tags=tags,
        data_type=gdal.GetDataTypeName(band.DataType),
        band_count=len(data_bands(dataset)),
        nodata=float("nan") if number in source.without_nodata else band.GetNoDataValue(),
        scale=band.GetScale() or 1.0,
        offset=band.GetOffset() or 0.0,
        files=files,
        stored_grid=grid,
        source=source,
        description=band.GetDescription(),
        stated_crs=stated_crs,
        fill=fill,
    )
    excluded = [limits for own, *limits in source.nodata if own == number]
    for lowest, highest in excluded:
        raster = raster.without(lowest, highest)
    if excluded:
        job.info(f"{label} is read without the additional no-data values that are set on the layer.")
    # A cut-off file fails at its end.
    raster.read(Window(0 if grid.is_stored_south_up else grid.rows - 1, grid.columns - 1, 1, 1))
    raster.close()
    return raster


def open_real(
    source: RasterLike,
    role: str,
    *kinds: Kind,
    job: Log = _DEFAULT_LOG,
    polarisations: Sequence[str] = CO_POLARISED,
) -> Raster:
    """Open a real-valued band.

    Parameters
    ----------
    source, role, job, polarisations
        As for `open_raster`.
    kinds
        If any are given, a raster that is tagged with another kind is refused.

    Returns
    -------
    Raster
    """
    raster = open_raster(source, role, *kinds, job=job, polarisations=polarisations)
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


def open_slc(source: RasterLike, role: str, job: Log = _DEFAULT_LOG) -> Raster:
    """Open a complex band.

    Parameters
    ----------
    source, role, job
        As for `open_raster`.

    Returns
    -------
    Raster
    """
    raster = open_raster(source, role, job=job)
    if not raster.is_complex:
        raise InsarError(
            f"{raster.label} has real values ({raster.data_type}), but a complex SLC is needed. "
            "If its I and Q are separate bands or files, join them with 'Import SAR product'."
        )
    return raster


def _open_dataset(path: str, label: str) -> Any:
    dataset = try_open(path)
    if dataset is None:
        raise InsarError(f"{label} {_why_unopened(path)}")
    if dataset.RasterCount == 0:
        raise InsarError(
            f"{label} is a container of several datasets, not one raster. "
            "Open it with 'Import SAR product', or add one of its datasets as a layer."
        )
    size = Grid(dataset.RasterYSize, dataset.RasterXSize)
    if max(size.shape) > MAX_SIDE or size.rows * size.columns > MAX_PIXELS:
        raise InsarError(
            f"{label} has {size.size_text}; the limits are {MAX_SIDE:,} a side and {MAX_PIXELS:,} pixels. "
            "Clip it to the area of interest."
        )
    return dataset


def _tags(dataset: Any, band: Any, label: str) -> Tags:
    tags = Tags.from_metadata({**(dataset.GetMetadata() or {}), **(band.GetMetadata() or {})}, label)
    description = band.GetDescription()
    unit = unit_named(band.GetUnitType() or band.GetMetadataItem("units") or "")
    # GDAL gives a vertical CRS's unit to any band, whatever it holds.
    if math.isclose(METRES_PER_UNIT.get(unit or "", 0), vertical_unit(dataset.GetProjection()) or -1):
        unit = None
    tags = replace(
        tags,
        units=tags.units or unit,
        polarisation=tags.polarisation or polarisation_named(description),
    )
    # The tags of a file of many maps are those of its first, or of none.
    dates = dates_in(description) if dataset.RasterCount > 1 else []
    if len(dates) == 2:
        return replace(tags, reference_date=dates[0], secondary_date=dates[1])
    return replace(tags, date=dates[0]) if len(dates) == 1 else tags


def _exists(path: str) -> bool:
    return os.path.exists(path)  # noqa: PTH110 - unlike Path.exists, it accepts any GDAL name


def _why_unopened(path: str) -> str:
    if not _exists(path):
        return f"was not found at {path}. Check the path."
    return (
        "cannot be opened as a raster: it is truncated, damaged or in a format that GDAL does not read. "
        "Copy it again, or if it is a SAR product, open it with 'Import SAR product'."
    )
