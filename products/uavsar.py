"""UAVSAR's repeat-pass interferometry: headerless rasters with an annotation file."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.dates import first_date
from ..core.errors import InsarError
from ..rasters.grid import Grid, transform_points
from ..rasters.tags import Kind, Tags
from ..rasters.text_files import read_text
from .folders import child
from .headers import Fields
from .local_files import crs_from
from .pixels import MissingRaster, Raw, TiePoints, Unsuitable
from .product import Product, count_of, heading_of, incidence_on_sphere, pair_dates, polarisation_in

FORMAT = "UAVSAR"
# By ending: the kind, the type, and the pass that it shows if not both.
_LAYERS = {
    "cor": (Kind.COHERENCE, "Float32", None),
    "int": (Kind.INTERFEROGRAM, "CFloat32", None),
    "unw": (Kind.UNWRAPPED_PHASE, "Float32", None),
    "amp1": (Kind.AMPLITUDE, "Float32", 0),
    "amp2": (Kind.AMPLITUDE, "Float32", 1),
    "hgt": (Kind.HEIGHT, "Float32", None),
    "T1.slc": (Kind.SLC, "CFloat32", 0),
    "T2.slc": (Kind.SLC, "CFloat32", 1),
}
# How the annotation's keys start for each geometry.
_GROUND, _SLANT, _SINGLE_LOOK = "Ground Range Data", "Slant Range Data", "Single Look Complex Data"
_FIRST_FLIGHT = "Start Time of Acquisition for Pass 1"
_NO_HEIGHT = -10_000.0
_EARTH_RADIUS = 6_371_000.0  # m
_TIE_POINTS = 65  # a side


def read(path: Path) -> Product | None:
    """Read the rasters of a pair that share a file's geometry: ground range, slant range or single look.

    Parameters
    ----------
    path : Path
        Any file. An annotation stands for the first of those geometries that is there.

    Returns
    -------
    Product or None
        None if the file is of another format.
    """
    named = re.fullmatch(rf"(.*)\.(?:ann|({'|'.join(map(re.escape, _LAYERS))})(\.grd)?)", path.name, re.IGNORECASE)
    header = named and child(path.parent, named[1] + ".ann")
    if named and named[3] and not header:
        raise InsarError(f"The raster '{path.name}' has no header. Put its annotation '{named[1]}.ann' beside it.")
    if not (named and header):
        return None
    text = read_text(header)
    # key (unit) = value ; comment
    lines = (line.partition(";")[0].partition("=") for line in text.split("\n"))
    fields = Fields(((key.partition("(")[0], value) for key, _, value in lines), header.name)
    files = {geometry: _files(header, geometry) for geometry in (_GROUND, _SLANT, _SINGLE_LOOK)}
    if _FIRST_FLIGHT not in fields:
        if files[_GROUND].keys() - {"hgt"}:
            raise InsarError(
                f"The header '{header.name}' has no '{_FIRST_FLIGHT}', so it is damaged. Download it again."
            )
        if "uavsar" in text.lower():
            raise Unsuitable(f"'{header.name}' is not of a repeat-pass pair. Download an interferometric product.")
        return None
    geometry = next((name for name, found in files.items() if found and path in (header, *found.values())), None)
    if geometry is None:
        raise MissingRaster(header.name, header.stem + ".cor.grd")
    return _product(fields, geometry, files[geometry], path)


def _files(header: Path, geometry: str) -> dict[str, Path]:
    endings = [ending for ending in _LAYERS if ending.endswith("slc") == (geometry == _SINGLE_LOOK)]
    found = {
        ending: child(header.parent, f"{header.stem}.{ending}{'.grd' * (geometry == _GROUND)}") for ending in endings
    }
    return {ending: path for ending, path in found.items() if path}


def _product(fields: Fields, geometry: str, files: dict[str, Path], chosen: Path) -> Product:
    grid = _grid(fields, geometry)
    dates = [first_date(fields.text(f"Start Time of Acquisition for Pass {number}")) for number in (1, 2)]
    product = Product(notes=["UAVSAR states no baseline. It repeats its track to within about 10 m."])
    tags = _tags(fields, geometry)
    angles, distance = _viewing(fields, geometry, grid, tags)
    if angles:
        tags = replace(tags, incidence=angles.centre(grid), slant_range=distance)
    is_big_endian = fields.text("val_endi").upper().startswith("BIG")
    for ending, path in files.items():
        kind, data_type, number = _LAYERS[ending]
        try:
            pixels = Raw.checked(path, grid, data_type, is_big_endian)
        except InsarError as error:
            if path == chosen or kind is Kind.COHERENCE or len(files) == 1:
                raise
            product.warnings.append(str(error))
            continue
        if kind is Kind.HEIGHT:
            product.add(kind, pixels, grid, nodata=_NO_HEIGHT)
        else:
            product.add(kind, pixels, grid, tags, **(pair_dates(dates) if number is None else {"date": dates[number]}))
    if angles and product.layers:
        product.add(Kind.INCIDENCE, angles, grid)
        product.notes.append("Incidence is worked out from the flight line, for the scene's mean terrain height.")
    return product


def _grid(fields: Fields, geometry: str) -> Grid:
    if geometry != _GROUND:
        return Grid(fields.size(f"{geometry} Azimuth Lines"), fields.size(f"{geometry} Range Samples"))
    # The keys that start with "grd." repeat these, but tools that crop leave them stale.
    (x, width), (y, height) = (
        (fields.needed(f"{_GROUND} Starting {axis}"), fields.needed(f"{_GROUND} {axis} Spacing"))
        for axis in ("Longitude", "Latitude")
    )
    size = fields.size(f"{_GROUND} Latitude Lines"), fields.size(f"{_GROUND} Longitude Samples")
    return Grid(*size, (x - width / 2, width, 0, y - height / 2, 0, height), crs_from(4326))


def _tags(fields: Fields, geometry: str) -> Tags:
    side = re.match("left|right", fields.text("Radar Look Direction").lower())
    is_multilooked = geometry != _SINGLE_LOOK
    return Tags(
        sensor="UAVSAR",
        polarisation=polarisation_in(fields.text("Polarization")),
        wavelength=fields.number("Center Wavelength", times=0.01),
        range_bandwidth=fields.number("Bandwidth"),
        heading=heading_of(fields.number("Peg Heading")),
        look_side=side[0] if side else None,
        range_spacing=fields.number(f"{geometry} Range Spacing"),
        azimuth_spacing=fields.number(f"{geometry} Azimuth Spacing"),
        looks_range=count_of(fields.number("Number of Looks in Range")) if is_multilooked else None,
        looks_azimuth=count_of(fields.number("Number of Looks in Azimuth")) if is_multilooked else None,
    )


def _viewing(fields: Fields, geometry: str, grid: Grid, tags: Tags) -> tuple[TiePoints | None, float | None]:
    """(incidence, which changes by 40 degrees across the swath; slant range at the centre)"""
    altitude, terrain = (fields.number(f"Global Average {key}") for key in ("Altitude", "Terrain Height"))
    if not altitude or terrain is None or altitude <= terrain:
        return None, None
    height = altitude - terrain
    columns, rows = grid.lattice(_TIE_POINTS)
    if geometry == _GROUND:
        latitude, longitude = fields.number("Peg Latitude"), fields.number("Peg Longitude")
        if latitude is None or longitude is None or tags.heading is None:
            return None, None
        peg = f"+proj=aeqd +lat_0={latitude} +lon_0={longitude} +datum=WGS84"
        east, north = transform_points(*grid.to_map(columns, rows), grid.crs, peg)
        across = east * math.cos(math.radians(tags.heading)) - north * math.sin(math.radians(tags.heading))
        distances = np.sqrt(height**2 + across**2 * (1 + height / _EARTH_RADIUS))
    else:
        near = fields.number(f"{geometry} at Near Range")
        if not (near and tags.range_spacing):
            return None, None
        distances = near + (columns - 0.5) * tags.range_spacing
    angles = np.vectorize(lambda distance: incidence_on_sphere(height, _EARTH_RADIUS, distance) or 0.0)(distances)
    spacing = grid.rows / (_TIE_POINTS - 1), grid.columns / (_TIE_POINTS - 1)
    return TiePoints(angles, (0, 0), spacing), float(distances[_TIE_POINTS // 2, _TIE_POINTS // 2])
