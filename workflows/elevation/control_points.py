"""Control points, such as GNSS or ICESat-2 heights, as people bring them."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from osgeo import gdal, ogr

from ...core.errors import InsarError
from ...rasters._crs import vertical_unit
from ...rasters.gdal_calls import try_open
from ...rasters.source import FilePath
from ...running.job import Job

MAX_CONTROL_POINTS = 1_000_000
_HEIGHTS = (-9000.0, 30000.0)  # m; -9999 and ICESat-2's 3.4e38 are fill
_NAMED_ROWS = 5
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d?,\d{3}")


class ControlPoints(NamedTuple):
    """Known heights.

    Attributes
    ----------
    x, y : ndarray, (point,)
        Longitude comes first. Without georeferencing, x is the column and y is minus the row.
    heights : ndarray, (point,)
        In metres, on the vertical datum that the result is to have.
    crs : str
        WKT or "EPSG:n". Empty means the DEMs' own coordinates.
    name : str
        What messages call them.
    """

    x: np.ndarray
    y: np.ndarray
    heights: np.ndarray
    crs: str = ""
    name: str = "control points"


class Feature(NamedTuple):
    """One point of a layer, as stored.

    Attributes
    ----------
    row : int
        Its feature's place in the layer, from 1.
    x, y : float
        NaN if it has no geometry.
    height : object
        The field's value, or else Z; None if there is none.
    """

    row: int
    x: float
    y: float
    height: object


def checked_points(features: Iterable[Feature], name: str, field: str | None, crs: str, job: Job) -> ControlPoints:
    """Turn a layer's features into control points. Bad rows are named in a warning, and left out.

    Parameters
    ----------
    features : iterable of Feature
    name : str
        The layer's.
    field : str or None
        The field that the heights came from; None for Z.
    crs : str
        The layer's. A vertical part in feet has the heights converted.
    job : Job

    Returns
    -------
    ControlPoints
    """
    label = f"The control points '{name}'"
    rows = list(islice(features, MAX_CONTROL_POINTS + 1))
    if len(rows) > MAX_CONTROL_POINTS:
        raise InsarError(f"{label} number more than {MAX_CONTROL_POINTS:,}. Clip or thin them.")
    if not rows:
        raise InsarError(f"{label} are an empty layer. Add points, or leave it out.")
    with_comma = [row for row in rows if isinstance(row.height, str) and "," in row.height]
    with_point = any(isinstance(row.height, str) and re.search(r"\.\d", row.height) for row in rows)
    if with_comma and (with_point or all(_THOUSANDS.fullmatch(str(row.height).strip()) for row in with_comma)):
        raise InsarError(
            f"{label} have the height '{with_comma[0].height}' in row {with_comma[0].row}, where the comma may mark "
            "decimals or thousands. Write plain numbers with a decimal point."
        )
    x, y, heights = np.array([(row.x, row.y, _number(row.height)) for row in rows], float).T
    heights *= vertical_unit(crs) or 1
    good = np.isfinite(x + y) & (heights > _HEIGHTS[0]) & (heights < _HEIGHTS[1])
    if field is None and not heights[good].any():
        raise InsarError(f"{label} have no Z values, or only zeros. Choose the field that holds their heights.")
    bad = [rows[index] for index in np.flatnonzero(~good)]
    listed = ", ".join(f"row {row.row} ({_fault(row)})" for row in bad[:_NAMED_ROWS])
    listed += ", and more" * (len(bad) > _NAMED_ROWS)
    if not good.any():
        raise InsarError(f"{label} have no usable row: {listed}. Choose a field of heights in metres.")
    if bad:
        job.warn(f"{label} have {len(bad)} unusable row(s), which are left out: {listed}.")
    return ControlPoints(x[good], y[good], heights[good], crs, name)


def _number(value: object) -> float:
    if isinstance(value, str):
        text = value.strip().replace("\N{MINUS SIGN}", "-").removesuffix("m").rstrip()
        return float(text.replace(",", ".")) if _NUMBER.fullmatch(text) else np.nan
    return float(value) if isinstance(value, (int, float)) and not isinstance(value, bool) else np.nan


def _fault(row: Feature) -> str:
    if not np.isfinite(row.x + row.y):
        return "no position"
    return "no height" if row.height in (None, "") else f"height '{row.height}'"


def find_field(wanted: str, fields: Sequence[str], name: str) -> int:
    """Find a field, whatever its case.

    Parameters
    ----------
    wanted : str
    fields : sequence of str
        The layer's field names.
    name : str
        The layer's name, for the message if it has no such field.

    Returns
    -------
    int
        Its position.
    """
    for names, key in ((list(fields), wanted), ([one.strip().casefold() for one in fields], wanted.strip().casefold())):
        if key in names:
            return names.index(key)
    raise InsarError(f"The control points '{name}' have no field '{wanted}'. Choose one of: {', '.join(fields)}.")


def not_points(name: str) -> InsarError:
    """Make the error for a layer that holds no points.

    Parameters
    ----------
    name : str
        The layer's.

    Returns
    -------
    InsarError
    """
    return InsarError(
        f"The control points '{name}' are not a point layer. If it is a table of coordinates, open it with "
        "'Add Delimited Text Layer', which asks for their columns and CRS."
    )


def read_control_points(source: FilePath, field: str | None = None, job: Job = Job()) -> ControlPoints:
    """Read a vector file of points.

    Parameters
    ----------
    source : path
        As "file.gpkg|layername=name" if it has several layers.
    field : str, optional
        The field of heights in metres. By default they are the points' Z.
    job : Job
        Is warned of bad rows.

    Returns
    -------
    ControlPoints
    """
    path, _, wanted = os.fspath(source).partition("|layername=")
    name = wanted or os.path.basename(path)  # noqa: PTH119 - any GDAL name
    dataset = try_open(path, gdal.OF_VECTOR)
    if dataset is None:
        raise InsarError(
            f"The control points '{path}' cannot be opened as a vector layer. "
            "Check the path, and save a text file as UTF-8."
        )
    layers = [dataset.GetLayer(number) for number in range(dataset.GetLayerCount())]
    kinds = (ogr.wkbPoint, ogr.wkbMultiPoint, ogr.wkbUnknown)
    layers = [one for one in layers if ogr.GT_Flatten(one.GetGeomType()) in kinds and wanted in ("", one.GetName())]
    if not layers:
        raise not_points(name)
    if len(layers) > 1:
        raise InsarError(f"'{path}' has several layers. Name one, as in '{path}|layername={layers[0].GetName()}'.")
    column = find_field(field, [one.GetName() for one in layers[0].schema], name) if field else None
    crs = layers[0].GetSpatialRef().ExportToWkt() if layers[0].GetSpatialRef() else ""
    return checked_points(_features(layers[0], column, name, job), name, field or None, crs, job)


def _features(layer: Any, column: int | None, name: str, job: Job) -> Iterator[Feature]:
    for row, feature in enumerate(layer, start=1):
        job.check_cancelled()
        shape = feature.GetGeometryRef()
        if shape is None or shape.IsEmpty():
            yield Feature(row, np.nan, np.nan, None)
            continue
        if shape.GetDimension():
            raise not_points(name)
        for point in [shape.GetGeometryRef(number) for number in range(shape.GetGeometryCount())] or [shape]:
            z = point.GetZ() if point.Is3D() else None
            yield Feature(row, point.GetX(), point.GetY(), z if column is None else feature.GetField(column))
