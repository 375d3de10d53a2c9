"""What a reader finds, and the tags that all readers derive alike."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..core.sensors import SENSORS, SPEED_OF_LIGHT, Sensor
from ..rasters.grid import Grid
from ..rasters.tags import Kind, Tags
from .pixels import Pixels

GEOMETRY = (Kind.HEIGHT, Kind.LATITUDE, Kind.LONGITUDE, Kind.INCIDENCE)
_SUBSWATHS = [sensor for sensor in SENSORS if sensor.name.startswith("Sentinel-1")]
# How presets' names start, and what headers call those missions.
_MISSIONS = {
    "ERS": r"ers",
    "Envisat": r"env|asar|is[1-7]\b",
    "ALOS-2": r"(alos|palsar)[-_ ]?2|alos.*palsar[-_ ]?2",
    "ALOS PALSAR": r"(alos|palsar)(?![-_ ]?[2-9])",
    "TerraSAR-X": r"tsx|tdx|paz|terrasar|tandem",
    "Radarsat-2": r"(radarsat|rsat|rs)[-_ ]?2",
    "NISAR": r"nisar",
}
_BANDWIDTH_TOLERANCE = 0.05
_WAVELENGTH_TOLERANCE = 0.04  # NISAR's and ALOS-2's modes move the centre frequency by up to 3 %
_ORBITS_PER_CYCLE = 175
_FIRST_ORBIT_ON_TRACK_1 = {"A": 73, "B": 27}


@dataclass(frozen=True)
class Layer:
    """One raster of a product.

    Attributes
    ----------
    pixels : Pixels
        Where its values are stored.
    grid : Grid
        Its size and georeferencing.
    tags : Tags
        What it is, and how it was acquired.
    nodata : float or None
        The value of missing pixels.
    """

    pixels: Pixels
    grid: Grid
    tags: Tags
    nodata: float | None = 0.0


@dataclass
class Product:
    """The layers of one header or file, which share their geometry layers.

    Attributes
    ----------
    layers : list of Layer
        In the order found.
    notes : list of str
        Sentences for the log.
    warnings : list of str
        Caveats that change how a layer should be read.
    """

    layers: list[Layer] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def add(
        self, kind: Kind, pixels: Pixels, grid: Grid, tags: Tags = Tags(), nodata: float | None = None, **more: Any
    ) -> None:
        """Append a layer.

        Parameters
        ----------
        kind : Kind
            What its pixels mean.
        pixels : Pixels
            Where they are stored.
        grid : Grid
            Its size and georeferencing.
        tags : Tags
            Its other tags.
        nodata : float, optional
            What the product declares. Processors pad with 0 without saying so, but sea level is a height.
        **more
            Tags that replace those of `tags`.
        """
        if kind in (Kind.SLC, Kind.INTERFEROGRAM):
            nodata = None  # with 0, GDAL would mask the sample 0+100j
        elif nodata is None and kind not in (Kind.HEIGHT, Kind.LAYOVER_SHADOW):
            nodata = 0.0
        self.layers.append(Layer(pixels, grid, replace(tags, kind=kind, **more), nodata))


def with_sensor(tags: Tags, mission: str, subswath: str = "") -> Tags:
    """Name the sensor by its preset, if one fits.

    Sentinel-1 gets its subswath's bandwidths, since processors keep IW1's for all three.

    Parameters
    ----------
    tags : Tags
        With the wavelength, bandwidth, incidence and slant range, as far as they are known.
    mission : str
        The header's name for the satellite or instrument.
    subswath : str
        Text that names the mode or subswath. Without exactly one, as in a mosaic, that at the centre is taken.

    Returns
    -------
    Tags
        `tags` with the preset's name, or else the header's.
    """
    mission = mission.strip()
    is_wide_swath = "IW" in subswath.upper() or not re.search(r"\b(EW|SM|WV|S[1-6])\d?\b", subswath)
    if re.match(r"s1|sentinel.?1", mission, re.IGNORECASE) and is_wide_swath:
        named = [sensor for sensor in _SUBSWATHS if sensor.name[-3:] in subswath.upper()]
        preset = _central_subswath(tags, named or _SUBSWATHS)
        fixed = ("range_bandwidth", "azimuth_bandwidth", "range_weighting", "azimuth_weighting", "look_side")
        values = {name: getattr(preset, name) for name in fixed}
        return replace(tags, sensor=preset.name, wavelength=tags.wavelength or preset.wavelength, **values)
    family = next((name for name, pattern in _MISSIONS.items() if re.match(pattern, mission, re.IGNORECASE)), None)
    presets = [
        sensor
        for sensor in SENSORS
        if family
        and sensor.name.startswith(family)
        and abs(sensor.range_bandwidth / (tags.range_bandwidth or sensor.range_bandwidth) - 1) < _BANDWIDTH_TOLERANCE
        and abs(sensor.wavelength / (tags.wavelength or sensor.wavelength) - 1) < _WAVELENGTH_TOLERANCE
    ]
    return replace(tags, sensor=presets[0].name if len(presets) == 1 else mission or None)


def _central_subswath(tags: Tags, subswaths: list[Sensor]) -> Sensor:
    incidence, distance = tags.incidence, tags.slant_range
    if distance and not incidence:
        return min(subswaths, key=lambda sensor: abs(sensor.slant_range - distance))
    return min(subswaths, key=lambda sensor: abs(sensor.incidence - (incidence or _SUBSWATHS[1].incidence)))


def with_assumed(tags: Tags, **values: Any) -> Tags:
    """Set tags for which the product gives no evidence, and list them as assumed.

    Parameters
    ----------
    tags : Tags
        The tags so far.
    **values
        The assumed tags.

    Returns
    -------
    Tags
        With the values, and their names added to `assumed`.
    """
    names = dict.fromkeys([*(tags.assumed or "").split(), *values])
    return replace(tags, assumed=" ".join(names) or None, **values)


def wavelength_of(hertz: float | None) -> float | None:
    """Convert a radar frequency.

    Parameters
    ----------
    hertz : float or None
        The frequency, in Hz.

    Returns
    -------
    float or None
        The wavelength, in m.
    """
    return SPEED_OF_LIGHT / hertz if hertz else None


def polarisation_in(text: str) -> str | None:
    """Find a polarisation that stands as a word.

    Parameters
    ----------
    text : str
        A name, or a header's value.

    Returns
    -------
    str or None
        The first of HH, HV, VH and VV in it.
    """
    found = re.search(r"(?<![a-z])(hh|hv|vh|vv)(?![a-z])", text, re.IGNORECASE)
    return found[1].upper() if found else None


def pair_dates(dates: Sequence[datetime.date | None]) -> dict[str, Any]:
    """Turn a pair's dates into tags.

    Parameters
    ----------
    dates : sequence of datetime.date
        The reference's, then the secondary's.

    Returns
    -------
    dict
        The two tags by name; empty unless there are exactly two dates.
    """
    return {"reference_date": dates[0], "secondary_date": dates[1]} if len(dates) == 2 else {}


def heading_of(degrees: float | None) -> float | None:
    """Bring a heading into one turn.

    Parameters
    ----------
    degrees : float or None
        Clockwise from north.

    Returns
    -------
    float or None
        From 0 to 360 degrees.
    """
    return None if degrees is None else degrees % 360


def count_of(value: float | None) -> int | None:
    """Check a header's number of looks or pixels.

    Parameters
    ----------
    value : float or None
        As read.

    Returns
    -------
    int or None
        None unless it is a whole number from 1 up.
    """
    return int(value) if value and value >= 1 and value == int(value) else None


def track_of_orbit(satellite: str, orbit: float | None) -> str | None:
    """Find Sentinel-1's relative orbit.

    Parameters
    ----------
    satellite : str
        Text that starts with S1A or S1B. Later satellites are not covered.
    orbit : float or None
        The absolute orbit number.

    Returns
    -------
    str or None
        From "1" to "175".
    """
    first = _FIRST_ORBIT_ON_TRACK_1.get(satellite[2:3].upper()) if satellite[:2].upper() == "S1" else None
    return str((int(orbit) - first) % _ORBITS_PER_CYCLE + 1) if first and orbit else None


def incidence_on_sphere(height: float | None, earth_radius: float | None, slant_range: float | None) -> float | None:
    """Find the incidence angle on a spherical Earth, by the law of cosines.

    Parameters
    ----------
    height, earth_radius, slant_range : float or None
        The sensor's height above the ground, the Earth's radius below it, and its distance to the target, in m.

    Returns
    -------
    float or None
        Degrees; None if a length is missing, or the three make no triangle.
    """
    if not (height and earth_radius and slant_range):
        return None
    cosine = (height * (2 * earth_radius + height) - slant_range**2) / (2 * earth_radius * slant_range)
    return math.degrees(math.acos(cosine)) if 0 < cosine < 1 else None
