"""GAMMA's parameter files: finding them, and the grids, radar parameters and baselines in them."""

from __future__ import annotations

import datetime
import math
import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from ..core.dates import dates_in, make_date, short_dates_in
from ..core.errors import InsarError
from ..core.sensors import find_sensor
from ..rasters.grid import Grid
from ..rasters.tags import Tags
from ._header_cache import while_unchanged
from .folders import matching
from .headers import Fields
from .local_files import crs_from
from .product import (
    count_of,
    heading_of,
    incidence_on_sphere,
    polarisation_in,
    track_of_orbit,
    wavelength_of,
    with_sensor,
)

IMAGE_HEADER = r"(slc|mli|amp|pwr\d?)[._]par$"
MAP_HEADER = r"(dem[._]?(seg)?|demseg)[._]par$"
_HEADER_FOLDERS = r"^(headers?|geometry|geom_reference|geo|dem|par|base(lines?)?|r?slcs?|r?mli)$"
_MOSAIC_WIDTH = 75e3  # m of slant range; one Sentinel-1 subswath has under 60 km
_HALF_SUBSWATH = 4  # degrees of incidence: half of IW1's 6, and 1 for the orbit's changing height
_CENTRE_TOLERANCE = 1e3  # m; sound headers agree within a pixel, and faulty ones are about 20 km out
_SOUTHERN_FALSE_NORTHING = 1e7
_WGS84_RADIUS = 6378137.0

read_header = while_unchanged(Fields.read)


class Centre(NamedTuple):
    slant_range: float | None  # m
    incidence: float | None  # degrees
    is_corrected: bool = False


@lru_cache(maxsize=65536)
def named_dates(name: str) -> tuple[datetime.date, ...]:
    """Six digits only suggest a date, until a header confirms it."""
    return tuple(dates_in(name) or short_dates_in(name))


def nearby(path: Path, pattern: str) -> list[Path]:
    """Files beside this one and in the folders where GAMMA users keep headers, but none of another image."""
    above = path.parent.parent
    stores = [folder for parent in (path.parent, above, above.parent) for folder in matching(parent, _HEADER_FOLDERS)]
    days = "|".join(f"{date:%y-?%m-?%d}" for date in named_dates(path.name)) or "$^"
    dated = [
        folder
        for parent in (above, *stores)
        for folder in matching(parent, days)
        if set(named_dates(folder.name)) <= set(named_dates(path.name))
    ]
    folders = dict.fromkeys([path.parent, *stores, *dated])
    return [found for folder in folders for found in matching(folder, pattern) if _agree(path.name, found.name)]


@lru_cache(maxsize=65536)
def _channel(name: str) -> tuple[str | None, str | None]:
    subswath = re.search(r"(?<![a-z])iw\d", name, re.IGNORECASE)
    return polarisation_in(name), subswath[0].upper() if subswath else None


def _agree(name: str, other: str) -> bool:
    return all(ours == theirs or None in (ours, theirs) for ours, theirs in zip(_channel(name), _channel(other)))


def headers_of(path: Path, date: datetime.date) -> list[Path]:
    """That date's image headers near a raster. Those of its own subswath and of resampled images come first."""
    found = [
        header
        for header in nearby(path, IMAGE_HEADER)
        if date in named_dates(header.name)
        and (dates_in(header.name) == [date] or date_of(read_header(header)) == date)
    ]
    return sorted(
        found,
        key=lambda header: (
            _channel(header.name)[1] != _channel(path.name)[1],
            not re.search(r"^r\d|r(slc|mli|amp)", header.name, re.IGNORECASE),
        ),
    )


def date_of(fields: Fields) -> datetime.date | None:
    numbers = fields.numbers("date")
    return make_date(*map(int, numbers[:3])) if len(numbers) >= 3 else None


def size_of(fields: Fields) -> Grid:
    """Of an image, an interferogram's offset file, or a map."""
    return Grid(
        fields.size("azimuth_lines", "interferogram_azimuth_lines", "nlines"),
        fields.size("range_samples", "interferogram_width", "width"),
    )


def grid_of(fields: Fields) -> Grid:
    projection = fields.text("DEM_projection").upper()
    if not projection:
        return size_of(fields)
    radius = fields.number("ellipsoid_ra") or _WGS84_RADIUS
    if projection not in ("EQA", "UTM") or abs(radius - _WGS84_RADIUS) > 0.5:
        raise InsarError(
            f"The header '{fields.file}' is in the projection {projection[:20]} on {fields.text('ellipsoid_name')[:40]}"
            "; only EQA and UTM on WGS 84 are read. Convert the raster with GAMMA's data2geotiff."
        )
    across, down, code = "lon", "lat", 4326
    if projection == "UTM":
        is_south = fields.number("false_northing") == _SOUTHERN_FALSE_NORTHING
        across, down, code = "east", "north", (32700 if is_south else 32600) + fields.size("projection_zone")
    (x, width), (y, height) = ((fields.needed(f"corner_{n}"), fields.needed(f"post_{n}")) for n in (across, down))
    # The corner is the first pixel's centre.
    return replace(size_of(fields), transform=(x - width / 2, width, 0, y - height / 2, 0, height), crs=crs_from(code))


def looks_of(fields: Fields) -> tuple[int | None, int | None]:
    """(azimuth, range)"""
    azimuth, across = (count_of(fields.number(f"{n}_looks", f"interferogram_{n}_looks")) for n in ("azimuth", "range"))
    return azimuth, across


def centre_of(fields: Fields) -> Centre:
    """Some releases of GAMMA give a Sentinel-1 subswath a centre, and its incidence, close to the near edge."""
    near, stated, far = (fields.number(f"{place}_range_slc") for place in ("near", "center", "far"))
    incidence, spacing = fields.number("incidence_angle"), fields.number("range_pixel_spacing")
    if "GROUND" in fields.text("image_geometry").upper():
        return Centre(None, incidence)
    if near and spacing and not (stated or far):
        far = near + spacing * ((fields.number("range_samples") or 1) - 1)
    middle = (near + far) / 2 if near and far else None
    if not (stated and middle) or abs(stated - middle) < _CENTRE_TOLERANCE:
        return Centre(stated or middle, incidence)
    orbit, earth = fields.number("sar_to_earth_center"), fields.number("earth_radius_below_sensor")
    angle = incidence_on_sphere(orbit - earth, earth, middle) if orbit and earth else None
    return Centre(middle, angle, True) if angle else Centre(stated, incidence)


def _is_mosaic(fields: Fields, centre: Centre) -> bool:
    """A mosaic keeps the name of its first subswath, even once it is cropped to a part of another."""
    named = find_sensor(f"Sentinel-1 {_channel(fields.text('sensor'))[1]}")
    if named and centre.incidence and abs(centre.incidence - named.incidence) > _HALF_SUBSWATH:
        return True
    return (fields.number("far_range_slc") or 0) - (fields.number("near_range_slc") or 0) > _MOSAIC_WIDTH


def radar_tags(header: Path, raster: Path) -> Tags:
    fields = read_header(header)
    side, sensor, centre = fields.number("azimuth_angle"), fields.text("sensor"), centre_of(fields)
    orbit = re.search(r"\b(S1[A-Z])-\w+-\w+-\w+-(\d{1,7})\b", fields.text("title"))
    is_mosaic = _is_mosaic(fields, centre)
    is_slant = "GROUND" not in fields.text("image_geometry").upper()
    tags = Tags(
        wavelength=wavelength_of(fields.number("radar_frequency")),
        range_bandwidth=fields.number("chirp_bandwidth", times=1e-6),
        azimuth_bandwidth=fields.number("azimuth_proc_bandwidth"),
        range_spacing=fields.number("range_pixel_spacing") if is_slant else None,
        azimuth_spacing=fields.number("azimuth_pixel_spacing"),
        slant_range=centre.slant_range,
        incidence=centre.incidence,
        heading=heading_of(fields.number("heading")),
        look_side=None if side is None else "right" if side > 0 else "left",
        polarisation=polarisation_in(raster.name) or polarisation_in(sensor) or polarisation_in(header.name),
        track=track_of_orbit(orbit[1], int(orbit[2])) if orbit else None,
        burst=None if is_mosaic else _channel(sensor)[1],
        looks_azimuth=looks_of(fields)[0],
        looks_range=looks_of(fields)[1],
    )
    return with_sensor(tags, sensor, "" if is_mosaic and "IW" in sensor else sensor)


def look_angle(image: Fields) -> float | None:
    """At the centre, in radians; negative to the left."""
    orbit, earth = image.number("sar_to_earth_center"), image.number("earth_radius_below_sensor")
    centre = centre_of(image)
    if not (orbit and earth):
        return None
    incidence = incidence_on_sphere(orbit - earth, earth, centre.slant_range) if "center_range_slc" in image else None
    incidence = incidence or centre.incidence
    if not incidence:
        return None
    return math.copysign(
        math.asin(earth / orbit * math.sin(math.radians(incidence))), image.number("azimuth_angle") or 1
    )
