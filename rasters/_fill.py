"""Fill values that a file does not declare."""

from __future__ import annotations

from typing import Any

import numpy as np
from osgeo import gdal

from .gdal_calls import checked

_ABSURD = 1e30  # the extremes of Float32 and Float64, and netCDF's default fill, are beyond this
_CUSTOMARY = (-999, -9999, -32767, -32768, -99999, -999999)
_OF_TYPE = {
    "Int16": (32767,),
    "UInt16": (65535,),
    "Int32": (-(2**31), 2**31 - 1),
    "UInt32": (2**32 - 1,),
}
_NEAR = 0.01  # data that come this close to a fill value, as a share of it, may well take it
_BEYOND_SAMPLE = 0.5  # of a sample's span, by which the rest of the data may exceed it
_SPIKE = 4
_BELOW_PACKED = -32768  # packing is symmetric, and leaves this value for fill
_PIECE, _PIECES_PER_SIDE = 48, 4

Ranges = tuple[tuple[float, float], ...]


def stored_sample(band: Any) -> np.ndarray:
    """Finite values as they are stored, from a few pieces that include the corners."""
    rows, columns = min(_PIECE, band.YSize), min(_PIECE, band.XSize)
    tops, lefts = (
        np.unique(np.linspace(0, room, _PIECES_PER_SIDE).astype(int)).tolist()
        for room in (band.YSize - rows, band.XSize - columns)
    )
    values = np.real([checked(band.ReadAsArray(left, top, columns, rows)) for top in tops for left in lefts])
    return values[np.isfinite(values)].astype(float)


def undeclared_fill(band: Any) -> Ranges:
    """Ranges of stored values that mark missing pixels wherever they occur, also outside any sample."""
    data_type = gdal.GetDataTypeName(band.DataType)
    if data_type == "Byte" or data_type.startswith("C"):
        return ()
    suspects = (*_OF_TYPE.get(data_type, ()), *(() if data_type.startswith("U") else _CUSTOMARY))
    values = stored_sample(band)
    data = values[~np.isin(values, suspects)]
    if "Int" in data_type and (band.GetScale() or 1) != 1:
        fill = [value for value in suspects if _stands_out_when_packed(value, values, data)]
    else:
        fill = [value for value in suspects if not np.any(np.abs(data - value) < _NEAR * abs(value))]
    return (-np.inf, -_ABSURD), (_ABSURD, np.inf), *((value, value) for value in fill)


def _stands_out_when_packed(suspect: int, values: np.ndarray, data: np.ndarray) -> bool:
    """Packed data may use their type's whole range, so fill must lie well outside them, or be a spike among them."""
    if not data.size or max(data.min() - suspect, suspect - data.max()) > _BEYOND_SAMPLE * np.ptp(data):
        return True
    neighbours = np.count_nonzero(np.abs(data - suspect) <= 2)
    return suspect == _BELOW_PACKED or bool(np.count_nonzero(values == suspect) > _SPIKE * (neighbours + 1))


def within(values: np.ndarray, ranges: Ranges) -> np.ndarray:
    """Where values lie in any range. Most tiles have no fill, and are settled by their extremes."""
    found = np.zeros(values.shape, bool)
    least, most = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
    with np.errstate(over="ignore"):
        bounds = np.array(ranges, values.dtype)
    for lowest, highest in bounds:
        if lowest <= most and highest >= least:
            found |= (values >= lowest) & (values <= highest)
    return found
