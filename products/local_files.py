"""Opening a product's rasters with GDAL, but only ones that stay on this machine."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

from osgeo import gdal, osr

from ..core.errors import InsarError
from ..rasters.gdal_calls import checked, gdal_errors
from ..rasters.grid import Grid
from ..rasters.tags import Kind, Tags
from .folders import start_of
from .headers import Element, read_xml
from .pixels import MissingRaster, Stored
from .product import Product

_DRIVERS = ["GTiff", "ENVI", "ISCE", "ROI_PAC", "Zarr"]
_MAX_NESTING, _MAX_SOURCES = 6, 5000


def open_local(path: Path) -> Any:
    """Open a raster, after checking that it refers to nothing beyond this machine.

    Parameters
    ----------
    path : Path
        A GeoTIFF, ENVI, ISCE, ROI_PAC, Zarr, GMT or VRT raster.

    Returns
    -------
    gdal.Dataset
        Open for reading.
    """
    is_vrt = _is_vrt(path)
    if is_vrt:
        _check_vrt(path, 0, set())
    drivers = _DRIVERS + ["netCDF"] * (path.suffix.lower() == ".grd")
    with gdal_errors(f"The raster '{path.name}' is truncated, damaged or of an unknown format", "Copy it again."):
        # GDAL goes by content, so without a list of drivers a ".tif" could describe a web service.
        return checked(gdal.OpenEx(str(path), gdal.OF_RASTER, ["VRT"] if is_vrt else drivers))


def stored_band(path: Path, number: int = 1) -> tuple[Stored, Grid, float | None]:
    """Describe one band of a raster, with its scale, offset, unit and mask.

    Parameters
    ----------
    path : Path
        The raster.
    number : int
        The band, from 1.

    Returns
    -------
    tuple
        The pixels, the grid, and the declared no-data value or None.
    """
    dataset = open_local(path)
    if number > dataset.RasterCount:
        raise InsarError(f"The raster '{path.name}' has no band {number}. Copy or export it again.")
    band = dataset.GetRasterBand(number)
    metadata = {key.lower(): value for key, value in (band.GetMetadata() or {}).items()}
    pixels = Stored(
        path,
        gdal.GetDataTypeName(band.DataType),
        number,
        scale=band.GetScale() or 1.0,
        offset=band.GetOffset() or 0.0,
        unit=band.GetUnitType() or metadata.get("units") or metadata.get("unit") or "",
        has_mask=bool(band.GetMaskFlags() & gdal.GMF_PER_DATASET),
        description=band.GetDescription(),
    )
    nodata = band.GetNoDataValue()
    # With an offset, a stored 0 is a value like any other, and must not be taken for padding.
    return pixels, Grid.of(dataset), math.nan if nodata is None and pixels.offset else nodata


def add_stored(product: Product, kind: Kind, path: Path, tags: Tags = Tags(), number: int = 1, **more: Any) -> None:
    """Add one band of a raster to a product.

    Parameters
    ----------
    product : Product
        Gains the layer.
    kind : Kind
        What the pixels mean.
    path : Path
        The raster.
    tags : Tags
        Its other tags.
    number : int
        The band, from 1.
    **more
        Tags that replace those of `tags`.
    """
    pixels, grid, nodata = stored_band(path, number)
    product.add(kind, pixels, grid, tags, nodata, **more)


def crs_from(epsg: float | None = None, wkt: str = "") -> str:
    """Make a CRS. A header's text is never given to SetFromUserInput, which would fetch a URL.

    Parameters
    ----------
    epsg : float, optional
        An EPSG code.
    wkt : str
        Used if there is no code.

    Returns
    -------
    str
        WKT.
    """
    reference = osr.SpatialReference()
    with gdal_errors("The product's CRS is not understood", "Export it in a standard CRS."):
        if reference.ImportFromEPSG(int(epsg)) if epsg else reference.ImportFromWkt(wkt):
            raise RuntimeError("")
    return str(reference.ExportToWkt())


def _is_vrt(path: Path) -> bool:
    return b"<vrtdataset" in start_of(path).lower()


def _check_vrt(path: Path, depth: int, seen: set[Path]) -> None:
    if depth > _MAX_NESTING or len(seen) > _MAX_SOURCES:
        raise InsarError(f"'{path.name}' refers to too many other files, or to itself. Export it as GeoTIFF.")
    document = read_xml(path)
    if any(re.search(r"://|/vsi(?!zip/)|^[\\/]{2}", text, re.IGNORECASE) for text in _texts(document)):
        raise InsarError(f"'{path.name}' refers to a network address, which is not opened. Download the data first.")
    raw = {id(child) for band in document.find("VRTRasterBand") for child in band.children}
    for source in (*document.find("SourceFilename"), *document.find("SourceDataset")):
        # ISCE2 reads the reference's bursts straight from the Sentinel-1 ZIP.
        zipped = re.fullmatch(r"/vsizip/(.*\.zip)/.*\.tiff?", source.text, re.IGNORECASE)
        target = Path(zipped[1] if zipped else source.text)
        is_relative = any(key.lower() == "relativetovrt" and value != "0" for key, value in source.attributes.items())
        target = path.parent / target if is_relative else target
        if not target.is_file():
            raise MissingRaster(path.name, source.text)
        if target not in seen and not zipped and id(source) not in raw:
            seen.add(target)
            _check_vrt(target, depth + 1, seen) if _is_vrt(target) else open_local(target)


def _texts(element: Element) -> list[str]:
    return [element.text, *element.attributes.values(), *(text for child in element.children for text in _texts(child))]
