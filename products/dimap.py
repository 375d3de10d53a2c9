"""SNAP's BEAM-DIMAP, and its GeoTIFF export, which hides the same header in a private tag."""

from __future__ import annotations

import struct
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np

from ..core.errors import InsarError
from ..rasters.grid import Grid
from ..rasters.text_files import decode
from ._views import scaled
from .folders import child, start_of
from .headers import LARGE_HEADER, Element, Fields, parse_xml, read_xml
from .local_files import crs_from, open_local, stored_band
from .pixels import MissingRaster, Pixels, Raw, TiePoints
from .product import Product
from .snap_metadata import MAX_TIE_POINTS, USED_TIE_POINTS, Band, Node, snap_product

FORMAT = "SNAP BEAM-DIMAP"
_TYPES = {
    "float32": "Float32",
    "float64": "Float64",
    "int16": "Int16",
    "uint16": "UInt16",
    "int32": "Int32",
    "uint32": "UInt32",
    "uint8": "Byte",
}
_HEADER_TAG = 65000


def read(path: Path) -> Product | None:
    """Read a BEAM-DIMAP product, or a GeoTIFF that SNAP exported.

    Parameters
    ----------
    path : Path
        The .dim header, its .data folder or a file in that; or the GeoTIFF.

    Returns
    -------
    Product or None
        None if the file is none of those.
    """
    for folder in (path, path.parent):
        if folder.suffix.lower() == ".data":
            path = child(folder.parent, folder.stem + ".dim") or path
    if path.suffix.lower() in (".tif", ".tiff"):
        return _read_geotiff(path)
    if path.suffix.lower() != ".dim":
        return None
    document = read_xml(path)
    files = {
        entry.fields(path.name).text("BAND_INDEX"): link.attributes.get("href", "")
        for entry in document.find("Data_File")
        for link in entry.find("DATA_FILE_PATH")
    }

    def pixels(info: Fields, grid: Grid) -> Pixels:
        image = _image(path, files[info.text("BAND_INDEX")])
        envi = child(image.parent, image.stem + ".hdr")
        is_big_endian = envi is None or Fields.read(envi).text("byte order") != "0"
        return Raw.checked(image, grid, _TYPES[info.text("DATA_TYPE").lower()], is_big_endian)

    bands = _bands(document, _scene_grid(document, path.name), path.name, pixels, lambda index: index in files)
    return snap_product(path.name, _metadata(document), bands, _tie_points(document, path))


def _image(header: Path, link: str) -> Path:
    """Only a link's last parts are used, so it cannot lead outside the product."""
    *folders, name = link.replace("\\", "/").split("/")
    image = str(Path(name).with_suffix(".img"))
    own = [part for part in folders if part.lower().endswith(".data") and ":" not in part][-1:]
    folder = child(header.parent, header.stem + ".data", *own)
    if folder and folders[-1:] == ["tie_point_grids"]:
        folder = child(folder, "tie_point_grids")
    found = child(folder, image) if folder and ":" not in image else None
    if found is None:
        raise MissingRaster(header.name, f"{header.stem}.data/{image}")
    return found


def _scene_grid(document: Element, file: str) -> Grid:
    size = next(document.find("Raster_Dimensions"), Element("")).fields(file)
    grid = Grid(size.size("NROWS"), size.size("NCOLS"))
    matrix, crs = (next(document.find(tag), None) for tag in ("IMAGE_TO_MODEL_TRANSFORM", "WKT"))
    if matrix is None or crs is None:
        return grid
    a, c, b, d, x, y = map(float, matrix.text.split(","))
    if (a, b, c, d) == (1, 0, 0, 1):  # radar geometry
        return grid
    return replace(grid, transform=(x, a, b, y, c, d), crs=crs_from(wkt=crs.text))


def _bands(
    document: Element,
    scene: Grid,
    file: str,
    pixels: Callable[[Fields, Grid], Pixels],
    is_stored: Callable[[str], bool],
) -> list[Band]:
    bands = []
    for entry in document.find("Spectral_Band_Info"):
        info = entry.fields(file)
        if not is_stored(info.text("BAND_INDEX")):
            continue
        grid = scene
        if "BAND_RASTER_WIDTH" in info:
            grid = replace(scene, rows=info.size("BAND_RASTER_HEIGHT"), columns=info.size("BAND_RASTER_WIDTH"))
        nodata = info.number("NO_DATA_VALUE") if info.text("NO_DATA_VALUE_USED").lower() != "false" else None
        bands.append(Band(info.text("BAND_NAME"), grid, nodata, partial(_meant, pixels, info, grid, nodata)))
    return bands


def _meant(pixels: Callable[[Fields, Grid], Pixels], info: Fields, grid: Grid, nodata: float | None) -> Pixels:
    if info.text("LOG10_SCALED").lower() == "true":
        raise InsarError(
            f"The band {info.text('BAND_NAME')} of '{info.file}' is stored as logarithms. Save it from SNAP as float32."
        )
    return scaled(pixels(info, grid), info.number("SCALING_FACTOR"), info.number("SCALING_OFFSET"), nodata)


def _metadata(document: Element) -> Node:
    def node(element: Element) -> Node:
        values = [(item.name, item.text) for item in element.children if item.tag == "MDATTR"]
        return Node(element.name, values, [node(item) for item in element.children if item.tag == "MDElem"])

    holders = (element for element in (*document.find("Dataset_Sources"), *document.find("MDElem")))
    return node(next((e for e in holders if any(c.name == "Abstracted_Metadata" for c in e.children)), Element("")))


def _tie_points(document: Element, header: Path) -> dict[str, TiePoints]:
    links = {
        entry.fields(header.name).text("TIE_POINT_GRID_INDEX"): link.attributes.get("href", "")
        for entry in document.find("Tie_Point_Grid_File")
        for link in entry.find("TIE_POINT_GRID_FILE_PATH")
    }
    grids = {}
    for entry in document.find("Tie_Point_Grid_Info"):
        info = entry.fields(header.name)
        name, shape = info.text("TIE_POINT_GRID_NAME"), Grid(info.size("NROWS"), info.size("NCOLS"))
        if name in USED_TIE_POINTS and min(shape.shape) >= 2 and shape.rows * shape.columns <= MAX_TIE_POINTS:
            image = _image(header, links.get(info.text("TIE_POINT_GRID_INDEX"), f"tie_point_grids/{name}.hdr"))
            values = np.fromfile(Raw.checked(image, shape, "Float32", True).path, ">f4").reshape(shape.shape)
            first, spacing = ((info.needed(f"{key}_Y"), info.needed(f"{key}_X")) for key in ("OFFSET", "STEP"))
            grids[name] = TiePoints(values, first, spacing)
    return grids


def _read_geotiff(path: Path) -> Product | None:
    header = _private_header(path)
    if "<Dimap_Document" not in header:
        return None
    document = parse_xml(header, path.name)
    entries, count = list(document.find("Spectral_Band_Info")), open_local(path).RasterCount
    # The header numbers virtual and filtered bands too, but the TIFF leaves them out.
    stored = entries if len(entries) == count else [entry for entry in entries if not _is_computed(entry, path.name)]
    if len(stored) != count:
        raise InsarError(
            f"'{path.name}' has {count} band(s), but SNAP's header in it describes {len(stored)}, so they cannot be "
            "told apart. Export it from SNAP again, or as BEAM-DIMAP."
        )
    numbers = {entry.fields(path.name).text("BAND_INDEX"): number for number, entry in enumerate(stored, start=1)}

    def pixels(info: Fields, grid: Grid) -> Pixels:
        return stored_band(path, numbers[info.text("BAND_INDEX")])[0]

    bands = _bands(document, stored_band(path)[1], path.name, pixels, lambda index: index in numbers)
    return snap_product(path.name, _metadata(document), bands, {})


def _is_computed(band: Element, file: str) -> bool:
    return band.fields(file).text("VIRTUAL_BAND").lower() == "true" or any(band.find("Filter_Band_Info"))


def _private_header(path: Path) -> str:
    start = start_of(path, 16)
    if len(start) < 16 or start[:2] not in (b"II", b"MM"):
        return ""
    order = "<" if start[:2] == b"II" else ">"
    is_big = struct.unpack(f"{order}H", start[2:4])[0] == 43
    count, entry = (struct.Struct(order + layout) for layout in (("Q", "HHQQ") if is_big else ("H", "HHII")))
    directory = struct.unpack_from(order + ("Q" if is_big else "I"), start, 8 if is_big else 4)[0]
    size = path.stat().st_size
    if directory + count.size > size:
        return ""
    with path.open("rb") as file:
        file.seek(directory)
        table = file.read(entry.size * min(count.unpack(file.read(count.size))[0], 1000))
        for tag, _, length, offset in entry.iter_unpack(table[: len(table) // entry.size * entry.size]):
            if tag == _HEADER_TAG and length <= LARGE_HEADER and offset < size:
                file.seek(offset)
                return decode(file.read(length))
    return ""
