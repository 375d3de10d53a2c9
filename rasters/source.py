"""How a caller names an input raster."""

from __future__ import annotations

import os
from typing import Callable, NamedTuple, Protocol, Union

FilePath = Union[str, "os.PathLike[str]"]
ANY_BAND = 0


class Source(NamedTuple):
    """One band of anything that GDAL opens, with what the caller knows better than the file does.

    Attributes
    ----------
    path
        A file, or a GDAL name such as ``NETCDF:"file.nc":z``.
    band
        Counted from 1. With 0, as for a bare path, the band that suits the input is chosen.
    name
        What messages call it. Empty takes the file's name.
    units
        What the values are in: "fraction", "%" or "0-255" for coherence; "power", "amplitude" or "dB" for
        backscatter; "m", "ft", "us-ft" or "cm" for heights. None finds out.
    crs
        WKT or "EPSG:n", instead of the file's own.
    nodata
        Further missing values, as (band, lowest, highest) after scale and offset.
    without_nodata
        The bands whose declared no-data value is a real value.
    allow_mismatch
        Whether to go on, with a warning, if its polarisation, track or GCPs disagree with another input's.
    """

    path: FilePath
    band: int = 1
    name: str = ""
    units: str | None = None
    crs: str = ""
    nodata: tuple[tuple[int, float, float], ...] = ()
    without_nodata: tuple[int, ...] = ()
    allow_mismatch: bool = False


RasterLike = Union[FilePath, Source]


class Log(Protocol):
    """Where decisions about an input are reported. A `Job` is one."""

    @property
    def info(self) -> Callable[[str], None]: ...

    @property
    def warn(self) -> Callable[[str], None]: ...


def as_source(raster: RasterLike) -> Source:
    """A source for any way of naming a raster.

    Parameters
    ----------
    raster
        A path or a `Source`.

    Returns
    -------
    Source
        A bare path leaves the band open.
    """
    return raster if isinstance(raster, Source) else Source(raster, ANY_BAND)
