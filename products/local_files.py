"""Opening a product's rasters with GDAL, but only ones that stay on this machine."""

from __future__ import annotations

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
    is_vrt = _is_vrt(path)
    if is_vrt:
        _check_vrt(path, 0, set())
    with gdal_errors(f"The raster '{path.name}' is truncated, damaged or of an unknown format", "Copy it again."):
        # GDAL goes by content, so without a list of drivers a ".tif" could describe a web service.
        return checked(gdal.OpenEx(str(path), gdal.OF_RASTER, ["VRT"] if is_vrt else _DRIVERS))


def stored_band(path: Path, number: int = 1) -> tuple[Stored, Grid, float | None]:
    """(pixels, grid, declared no-data value)"""
    dataset = open_local(path)
    if number > dataset.RasterCount:
        raise InsarError(f"The raster '{path.name}' has no band {number}. Copy or export it again.")
    band = dataset.GetRasterBand(number)
    return Stored(path, gdal.GetDataTypeName(band.DataType), number), Grid.of(dataset), band.GetNoDataValue()


def add_stored(product: Product, kind: Kind, path: Path, tags: Tags = Tags(), number: int = 1, **more: Any) -> None:
    pixels, grid, nodata = stored_band(path, number)
    product.add(kind, pixels, grid, tags, nodata, **more)


def crs_from(epsg: float | None = None, wkt: str = "") -> str:
    """WKT. A header's text is never given to SetFromUserInput, which would fetch a URL."""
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
