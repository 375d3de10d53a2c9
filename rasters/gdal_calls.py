"""Calling GDAL whether or not the process has switched its exceptions on."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from osgeo import gdal, osr

from ..core.errors import InsarError


@contextmanager
def gdal_errors(problem: str, remedy: str = "") -> Iterator[None]:
    """Turn a GDAL failure in the block, raised or only reported, into an `InsarError`.

    Wrap results in `checked`, since without exceptions a failed call just returns None.

    Parameters
    ----------
    problem, remedy
        The message's sentences before and after GDAL's own words.

    Yields
    ------
    None
    """
    failures: list[str] = []

    def collect(level: int, number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    gdal.PushErrorHandler(collect)
    try:
        yield
    except (RuntimeError, SystemError, UnicodeError) as error:
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        detail = failures[0].strip().rstrip(".")
        raise InsarError(f"{problem}{f' (GDAL: {detail})' if detail else ''}. {remedy}".strip())


def checked(result: Any) -> Any:
    """Within `gdal_errors`, make a failure of a call that returned nothing.

    Parameters
    ----------
    result
        What GDAL returned.

    Returns
    -------
    object
        The same, if it is not None.
    """
    if result is None:
        raise RuntimeError("")
    return result


def try_open(name: str, flags: int = gdal.OF_RASTER) -> Any:
    """Open a dataset for reading, and ignore complaints about one that opens.

    Parameters
    ----------
    name
        A path or any GDAL name.
    flags
        GDAL's OF_ flags.

    Returns
    -------
    gdal.Dataset or None
    """
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    try:
        return gdal.OpenEx(name, flags)
    except RuntimeError:
        return None
    finally:
        gdal.PopErrorHandler()


def spatial_reference(crs: str) -> Any:
    """A CRS with x before y, whatever its authority says.

    Parameters
    ----------
    crs
        WKT or "EPSG:n".

    Returns
    -------
    osr.SpatialReference
    """
    reference = osr.SpatialReference()
    with gdal_errors(f"The CRS '{crs[:60]}' is not understood", "Choose another CRS."):
        if reference.SetFromUserInput(crs) != 0:
            raise RuntimeError("")
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference
