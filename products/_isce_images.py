"""ISCE2's rasters: their headers, and the geometry and amplitudes that go with one."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..rasters.grid import Grid
from ..rasters.tags import Kind, Tags
from ._views import Multilooked, looks_between
from .folders import beside, child, matching, upwards
from .headers import Element, Fields, read_xml
from .local_files import crs_from, open_local, stored_band
from .pixels import MissingRaster, Pixels, Raw, Scaled, Stored
from .product import Product, heading_of

_TYPES = {
    "cfloat": "CFloat32",
    "float": "Float32",
    "double": "Float64",
    "short": "Int16",
    "byte": "Byte",
    "int": "Int32",
    "cshort": "CInt16",
}
# ISCE2's names, then those of ISCE3's topo.
_GEOMETRY = {Kind.LATITUDE: "lat|y", Kind.LONGITUDE: "lon|x", Kind.HEIGHT: "hgt|z", Kind.INCIDENCE: "los|inc"}
_GEOMETRY_FOLDERS = ("geom_reference", "geom_master", "geometry", "topo")
ALOS_NAME = re.compile(r"(?<!\d)\d{6}-\d{6}_(\d{1,4})rlks_(\d{1,4})alks", re.IGNORECASE)
BURST_NAME = re.compile(r"(?:burst|fine)_(\d\d)\.", re.IGNORECASE)


class Image(NamedTuple):
    bands: Sequence[Raw | Stored]
    grid: Grid

    @property
    def is_complex(self) -> bool:
        return self.bands[0].data_type.startswith("C")


def binary_of(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in (".xml", ".vrt") else path


def property_fields(properties: Iterable[Element], file: str) -> Fields:
    return Fields(((item.name, next(item.find("value"), item).text) for item in properties), file)


def _own_fields(element: Element, file: str) -> Fields:
    return property_fields((item for item in element.children if item.tag == "property"), file)


def open_image(binary: Path) -> Image:
    header, vrt, data = beside(binary, ".xml"), beside(binary, ".vrt"), beside(binary, "")
    if header is None or data is None:
        # A merged image may exist only as a VRT of burst files.
        source = vrt or (data if child(binary.parent, binary.stem + ".hdr") else None)
        if source is None:
            raise MissingRaster(header.name if header else binary.name, binary.name)
        bands = [stored_band(source, number + 1) for number in range(open_local(source).RasterCount)]
        return Image([band[0] for band in bands], bands[0][1])
    root = next(iter(read_xml(header).children), Element(""))
    fields = _own_fields(root, header.name)
    grid = Grid(fields.size("length"), fields.size("width"))
    if binary.suffix.lower() == ".geo":
        axes = {item.name.lower(): _own_fields(item, header.name) for item in root.find("component")}
        (x, width), (y, height) = (
            (axes[n].needed("startingvalue"), axes[n].needed("delta")) for n in ("coordinate1", "coordinate2")
        )
        grid = replace(grid, transform=(x, width, 0, y, 0, height), crs=crs_from(4326))
    count = fields.size("number_bands") if "number_bands" in fields else 1
    layout = data, grid, _TYPES[fields.text("data_type").lower()], fields.text("byte_order").lower() == "b"
    interleave = _envi_interleave(binary, grid, count) or fields.text("scheme").lower() or "bil"
    return Image([Raw.checked(*layout, band=n + 1, bands=count, interleave=interleave) for n in range(count)], grid)


def _envi_interleave(binary: Path, grid: Grid, bands: int) -> str:
    """Until 2021 topsStack multilooked geometry through GDAL, and only the .hdr gave the true layout."""
    header = child(binary.parent, binary.name + ".hdr", binary.stem + ".hdr") if bands > 1 else None
    fields = Fields.read(header, "=") if header else Fields([], "")
    is_its_own = [fields.number(key) for key in ("lines", "samples", "bands")] == [*grid.shape, bands]
    return fields.text("interleave").lower() if is_its_own else ""


def _geometry_files(raster: Path, names: str) -> list[Path]:
    """Those of single looks come last."""
    folder = upwards(raster, *_GEOMETRY_FOLDERS)
    if alos := ALOS_NAME.search(raster.name):
        files = list(matching(raster.parent, rf"^{alos[0]}\.({names})(\.geo)?(\.vrt)?$"))
    elif burst := BURST_NAME.match(raster.name):
        files = list(matching(folder and child(folder, raster.parent.name), rf"^({names})_{burst[1]}\.rdr(\.vrt)?$"))
    else:
        pattern = rf"^({names})\.rdr(\.full)?(\.geo)?(\.vrt)?$"
        files = [*matching(raster.parent, pattern), *matching(folder, pattern)]
    return sorted(dict.fromkeys(map(binary_of, files)), key=is_full)


def is_full(binary: Path) -> bool:
    return binary.suffix.lower() == ".full"


def _present(binaries: Iterable[Path], product: Product) -> Iterator[tuple[Path, Image]]:
    for binary in binaries:
        try:
            yield binary, open_image(binary)
        except MissingRaster as error:
            product.notes.append(str(error))


def attach_geometry(product: Product, raster: Path, grid: Grid) -> Tags:
    tags = Tags()
    for kind, names in _GEOMETRY.items():
        for binary, image in _present(_geometry_files(raster, names), product):
            looks = looks_between(image.grid, grid)
            pixels: Pixels = image.bands[0]
            if looks != (1, 1):
                # topsApp multilooks no positions or heights.
                if looks is None or grid.transform or not is_full(binary):
                    continue
                # As NaN, the padding is left out of the means. A height of 0 may be the sea.
                padded = pixels if kind is Kind.HEIGHT else Scaled(pixels, 1.0, nodata=0.0)
                pixels = Multilooked(padded, image.grid, looks)
            product.add(kind, pixels, grid)
            tags = _centre_angles(image) if kind is Kind.INCIDENCE else tags
            break
    return tags


def looks_of(raster: Path, grid: Grid) -> tuple[int, int] | None:
    """Rows and columns of the SLC per pixel, from the name or from the size of a full-resolution raster nearby."""
    if alos := ALOS_NAME.search(raster.name):
        return max(int(alos[2]), 1), max(int(alos[1]), 1)
    if is_full(raster) or BURST_NAME.match(raster.name):
        return 1, 1
    radar = raster.with_suffix("") if raster.suffix.lower() == ".geo" else raster
    size = _header_grid(radar) if radar != raster else grid
    others = [radar.with_name(radar.name + ".full"), *filter(is_full, _geometry_files(radar, "lat|los"))]
    full = next(filter(None, map(_header_grid, others)), None)
    return looks_between(full, size) if full and size else None


def _header_grid(binary: Path) -> Grid | None:
    """The size alone, since ISCE2 deletes some full-resolution rasters and keeps their headers."""
    if header := beside(binary, ".xml"):
        fields = _own_fields(next(iter(read_xml(header).children), Element("")), header.name)
        return Grid(fields.size("length"), fields.size("width"))
    if vrt := beside(binary, ".vrt"):
        fields = Fields(next(read_xml(vrt).find("VRTDataset"), Element("")).attributes.items(), vrt.name)
        return Grid(fields.size("rasterYSize"), fields.size("rasterXSize"))
    return None


def _centre_angles(image: Image) -> Tags:
    """los.rdr has incidence, then the azimuth towards the sensor, anticlockwise from north."""
    lines = [_middle_line(band, image.grid) for band in image.bands[:2]]
    valid = (lines[0] > 0) & np.isfinite(lines[-1])
    if not valid.any():
        return Tags()
    angles = [float(np.median(line[valid])) for line in lines]
    return Tags(incidence=angles[0], heading=heading_of(90 - angles[1]) if len(angles) > 1 else None)


def _middle_line(band: Raw | Stored, grid: Grid) -> np.ndarray:
    row = grid.rows // 2
    if isinstance(band, Stored):
        dataset = open_local(band.path)
        return np.ravel(dataset.GetRasterBand(band.number).ReadAsArray(0, row, grid.columns, 1))
    size = {"Float32": 4, "Float64": 8}.get(band.data_type)
    if size is None:
        return np.zeros(grid.columns)
    start, sample, line = band.offsets
    every, dtype = sample // size, f"{'>' if band.big_endian else '<'}f{size}"
    return np.fromfile(band.path, dtype, (grid.columns - 1) * every + 1, offset=start + row * line)[::every]
