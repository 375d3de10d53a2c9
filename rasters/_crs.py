"""The parts of a CRS: the horizontal one that places pixels, the vertical one, and its longitudes."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import numpy as np
from osgeo import osr

from .gdal_calls import spatial_reference

WGS84 = "EPSG:4326"
ELLIPSOID = "the ellipsoid"
_IN_METRES = {"6360": "5703", "8228": "5703", "5702": "7968"}  # EPSG codes of NAVD88 and NGVD29, in feet and in metres
_UTM_LATITUDES = (-80, 84)


@lru_cache(maxsize=64)
def split_crs(crs: str) -> tuple[str, str]:
    """(the horizontal CRS, the whole CRS if it also says what heights are measured from)"""
    if not crs:
        return "", ""
    reference = spatial_reference(crs)
    if not (reference.IsCompound() or reference.GetAxesCount() == 3):
        return crs, ""
    reference.StripVertical() if reference.IsCompound() else reference.DemoteTo2D(None)
    return str(reference.ExportToWkt()), crs if vertical_datum(crs) else ""


def full_wkt(reference: Any) -> str:
    """WKT that keeps a third axis, which the older form cannot always hold."""
    if reference is None:
        return ""
    is_3d = reference.GetAxesCount() == 3 and not reference.IsCompound()
    return str(reference.ExportToWkt(["FORMAT=WKT2_2018"] if is_3d else []))


@lru_cache(maxsize=64)
def vertical_datum(height_crs: str) -> str:
    """Its name; empty if the CRS gives only a unit."""
    reference = spatial_reference(height_crs)
    name = str(reference.GetAttrValue("VERT_DATUM") or "") if reference.IsCompound() else ELLIPSOID
    return "" if name.lower() in ("unknown", "unnamed") else ELLIPSOID if "ellipsoid" in name.lower() else name


def vertical_unit(crs: str) -> float | None:
    """Metres per unit of height, if the CRS says."""
    reference = spatial_reference(crs) if crs else None
    return float(reference.GetTargetLinearUnits("VERT_CS")) if reference and reference.IsCompound() else None


def with_heights(horizontal: str, height_crs: str) -> Any:
    """The CRS of heights in metres on that datum. It stays horizontal if no such vertical CRS is known."""
    reference = spatial_reference(horizontal)
    if vertical_datum(height_crs) == ELLIPSOID:
        reference.PromoteTo3D(None)
        return reference
    code = spatial_reference(height_crs).GetAuthorityCode("VERT_CS")
    code = code if vertical_unit(height_crs) == 1 else _IN_METRES.get(code)
    if not code:
        return reference
    compound, vertical = osr.SpatialReference(), spatial_reference(f"EPSG:{code}")
    compound.SetCompoundCS(f"{reference.GetName()} + {vertical.GetName()}", reference, vertical)
    compound.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return compound


@lru_cache(maxsize=256)
def is_same_crs(first: str, second: str) -> bool:
    return first == second or bool(first and second and spatial_reference(first).IsSame(spatial_reference(second)))


@lru_cache(maxsize=64)
def longitude_period(crs: str) -> float:
    """A full turn in the units of a geographic CRS; 0 for any other."""
    reference = spatial_reference(crs) if crs else None
    return round(2 * math.pi / reference.GetAngularUnits(), 6) if reference and reference.IsGeographic() else 0.0


def unwrapped(x: Any, period: float, centre: float | None = None) -> Any:
    """Longitudes within half a turn of the centre, by default their own. With no period, they stay as they are."""
    if not period:
        return x
    centre = mean_longitude(x, period) if centre is None else centre
    return x - period * np.round((x - centre) / period)


def mean_longitude(x: Any, period: float = 360.0) -> float:
    return float(np.angle(np.nansum(np.exp(2j * np.pi / period * np.asarray(x)))) * period / (2 * np.pi))


def local_crs(longitudes: np.ndarray, latitudes: np.ndarray) -> str:
    """The UTM zone of the points' centre, or near the poles a polar stereographic CRS."""
    latitude = float(np.nanmedian(latitudes))
    if not _UTM_LATITUDES[0] <= latitude <= _UTM_LATITUDES[1]:
        return "EPSG:3413" if latitude > 0 else "EPSG:3031"
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((mean_longitude(longitudes) + 180) // 6) % 60}"
