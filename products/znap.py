"""SNAP's ZNAP: a Zarr folder with its metadata as JSON."""

from __future__ import annotations

import base64
import datetime
import json
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, gdal_array

from ..core.errors import InsarError
from ..rasters.gdal_calls import checked, gdal_errors
from ..rasters.grid import Grid
from ..rasters.text_files import read_text
from ._views import scaled
from .folders import child, entries, matching
from .headers import LARGE_HEADER, Fields
from .local_files import open_local, stored_band
from .pixels import MissingRaster, Pixels, Raw, TiePoints
from .product import Product
from .snap_metadata import MAX_TIE_POINTS, USED_TIE_POINTS, Band, Node, snap_product

FORMAT = "SNAP ZNAP"
_EPOCH = datetime.date(2000, 1, 1)
_USED_METADATA = ("Abstracted_Metadata", "Processing_Graph")


def read(path: Path) -> Product | None:
    """Read a ZNAP product in radar geometry.

    Parameters
    ----------
    path : Path
        The .znap folder, or a file in it.

    Returns
    -------
    Product or None
        None if the path leads into no such folder.
    """
    folder = next((one for one in (path, *list(path.parents)[:2]) if one.suffix.lower() == ".znap"), None)
    if folder is None or not folder.is_dir():
        return None
    if "MapGeoCoding" in (header := read_text(folder / ".zattrs", LARGE_HEADER)) or "CrsGeoCoding" in header:
        raise InsarError(
            f"'{folder.name}' is a terrain-corrected ZNAP, which is not read. Save it from SNAP as BEAM-DIMAP."
        )
    snap = child(folder, "SNAP") or folder / "SNAP"
    elements = _json(child(snap, "product_metadata.json") or snap / "product_metadata.json")
    root = Node("metadata", [], [_node(element) for element in elements if element["name"].strip() in _USED_METADATA])
    bands, tie_points = [], {}
    for array in entries(folder):
        if not (array / ".zarray").is_file():
            continue
        layout, attributes = _json(array / ".zarray"), _json(array / ".zattrs")
        size = Fields(zip(("rows", "columns"), layout["shape"][-2:]), f"{array.name}/.zarray")
        grid = Grid(size.size("rows"), size.size("columns"))
        if "virtual_band_expression" in attributes:
            continue  # it has a header, but no chunks
        if "subsampling_x" not in attributes:
            bands.append(_band(array, layout, grid, Fields(attributes.items(), f"{array.name}/.zattrs")))
        elif array.name in USED_TIE_POINTS and min(grid.shape) >= 2 and grid.rows * grid.columns <= MAX_TIE_POINTS:
            first, spacing = (
                (float(attributes[f"{key}_y"]), float(attributes[f"{key}_x"])) for key in ("offset", "subsampling")
            )
            tie_points[array.name] = TiePoints(_values(array, layout, grid), first, spacing)
    return snap_product(folder.name, root, bands, tie_points)


def _band(array: Path, layout: dict[str, Any], grid: Grid, attributes: Fields) -> Band:
    # SNAP writes _FillValue only if it is not 0.
    is_used = attributes.text("no_data_value_used").lower() == "true"
    nodata = (attributes.number("_FillValue") if "_FillValue" in attributes else 0.0) if is_used else None
    scale = attributes.number("scale_factor"), attributes.number("add_offset")
    return Band(array.name, grid, nodata, lambda: scaled(_pixels(array, layout), *scale, nodata))


def _json(path: Path) -> Any:
    try:
        return json.loads(read_text(path, LARGE_HEADER))
    except (ValueError, RecursionError) as error:
        raise InsarError(f"The header '{path}' is truncated or damaged. Copy the product again.") from error


def _node(element: dict[str, Any]) -> Node:
    values = [(item["name"], _text(item["data"])) for item in element.get("attributes", [])]
    return Node(element["name"].strip(), values, [_node(item) for item in element.get("elements", [])])


def _text(data: dict[str, Any]) -> str:
    kind, value = data.get("type", "").strip(), data.get("elems", "")
    if kind == "utc":
        return str(_EPOCH + datetime.timedelta(value[0]))
    if kind in ("int8", "uint8") and isinstance(value, str):
        value = list(base64.b64decode(value))
    return " ".join(map(str, value)) if isinstance(value, list) else str(value).strip()


def _pixels(array: Path, layout: dict[str, Any]) -> Pixels:
    chunks = matching(array, r"^\d+(\.\d+)*$")
    if not chunks and (image := child(array, array.name + ".tif")):  # SNAP can be set to store bands so
        return stored_band(image)[0]
    if not chunks:
        raise MissingRaster(array.parent.name, f"{array.name}/0.0")
    if layout["compressor"] is None and layout.get("order", "C") == "C" and chunks[0].is_file():
        dtype = np.dtype(layout["dtype"])
        data_type = gdal.GetDataTypeName(gdal_array.NumericTypeCodeToGDALTypeCode(dtype.type))
        raws = [Raw.checked(chunk, Grid(*layout["chunks"][-2:]), data_type, dtype.byteorder == ">") for chunk in chunks]
        if layout["chunks"] == layout["shape"]:
            return raws[0]
    return stored_band(array)[0]


def _values(array: Path, layout: dict[str, Any], grid: Grid) -> np.ndarray:
    pixels = _pixels(array, layout)
    if isinstance(pixels, Raw):
        return np.fromfile(pixels.path, layout["dtype"]).reshape(grid.shape)
    with gdal_errors(f"The tie points '{array}' cannot be read", "Copy the product again."):
        return checked(open_local(array).ReadAsArray())
