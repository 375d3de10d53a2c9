"""What a reader finds."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from typing import Any

from ..core.sensors import SENSORS, SPEED_OF_LIGHT
from ..rasters.grid import Grid
from ..rasters.tags import Kind, Tags
from .pixels import Pixels

GEOMETRY = (Kind.HEIGHT, Kind.LATITUDE, Kind.LONGITUDE, Kind.INCIDENCE)
_SUBSWATHS = [sensor for sensor in SENSORS if sensor.name.startswith("Sentinel-1")]


@dataclass(frozen=True)
class Layer:
    pixels: Pixels
    grid: Grid
    tags: Tags
    nodata: float | None = 0.0


@dataclass
class Product:
    """The layers of one header or file, which share their geometry layers."""

    layers: list[Layer] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def add(
        self, kind: Kind, pixels: Pixels, grid: Grid, tags: Tags = Tags(), nodata: float | None = None, **more: Any
    ) -> None:
        """`nodata` is what the product declares. Processors pad with 0 without saying so, but sea level is a height."""
        if kind is Kind.SLC:
            nodata = None  # with 0, GDAL would mask the sample 0+100j
        elif nodata is None and kind is not Kind.HEIGHT:
            nodata = 0.0
        self.layers.append(Layer(pixels, grid, replace(tags, kind=kind, **more), nodata))


def with_sensor(tags: Tags, mission: str, subswath: str = "") -> Tags:
    """Name the sensor. Sentinel-1 gets its subswath's bandwidths, since processors keep IW1's for all three.

    Without one named subswath, as in a mosaic, it is the one at the scene's centre.
    """
    is_wide_swath = "IW" in subswath.upper() or not re.search(r"\b(EW|SM|WV|S[1-6])\d?\b", subswath)
    if re.match(r"s1|sentinel.?1", mission, re.IGNORECASE) and is_wide_swath:
        named = [sensor for sensor in _SUBSWATHS if sensor.name[-3:] in subswath.upper()]
        if len(named) != 1:
            named = sorted(
                _SUBSWATHS, key=lambda sensor: abs(sensor.incidence - (tags.incidence or _SUBSWATHS[1].incidence))
            )
        fixed = ("range_bandwidth", "azimuth_bandwidth", "range_weighting", "azimuth_weighting", "look_side")
        values = {name: getattr(named[0], name) for name in fixed}
        return replace(tags, sensor=named[0].name, wavelength=tags.wavelength or named[0].wavelength, **values)
    family = re.sub(r"^asar", "envisat", re.sub(r"[\W_]", "", mission).lower())[:3]
    presets = [
        sensor
        for sensor in SENSORS
        if family == sensor.name[:3].lower()
        and abs(sensor.range_bandwidth / (tags.range_bandwidth or sensor.range_bandwidth) - 1) < 0.05
        and abs(sensor.wavelength / (tags.wavelength or sensor.wavelength) - 1) < 0.008
    ]
    return replace(tags, sensor=presets[0].name if len(presets) == 1 else mission.strip() or None)


def wavelength_of(hertz: float | None) -> float | None:
    return SPEED_OF_LIGHT / hertz if hertz else None


def polarisation_in(text: str) -> str | None:
    found = re.search(r"(?<![a-z])(hh|hv|vh|vv)(?![a-z])", text, re.IGNORECASE)
    return found[1].upper() if found else None


def pair_dates(dates: list[Any]) -> dict[str, Any]:
    return {"reference_date": dates[0], "secondary_date": dates[1]} if len(dates) == 2 else {}


def heading_of(degrees: float | None) -> float | None:
    return None if degrees is None else degrees % 360
