"""ROI_PAC: a binary file with a .rsc header."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from ..core.dates import short_dates_in
from ..rasters.grid import Grid
from ..rasters.tags import Kind, Tags
from ._views import scaled
from .folders import beside, matching
from .headers import Fields
from .local_files import crs_from
from .pixels import MissingRaster, Pixels, Raw
from .product import (
    Product,
    count_of,
    heading_of,
    incidence_on_sphere,
    pair_dates,
    polarisation_in,
    with_assumed,
    with_sensor,
)

FORMAT = "ROI_PAC"
# kind, type and number of bands; the value is in the last
_LAYOUTS = {
    ".slc": (Kind.SLC, "CFloat32", 1),
    ".rslc": (Kind.SLC, "CFloat32", 1),
    ".int": (Kind.INTERFEROGRAM, "CFloat32", 1),
    ".cor": (Kind.COHERENCE, "Float32", 2),
    ".unw": (Kind.UNWRAPPED_PHASE, "Float32", 2),
    ".hgt": (Kind.HEIGHT, "Float32", 2),
    ".dem": (Kind.HEIGHT, "Int16", 1),
}
_VOID = -32768.0  # in a DEM made from SRTM


def read(path: Path) -> Product | None:
    """Read a ROI_PAC raster; an interferogram comes with both dates' amplitudes.

    Parameters
    ----------
    path : Path
        A .slc, .rslc, .int, .cor, .unw, .hgt or .dem file, or its .rsc.

    Returns
    -------
    Product or None
        None if the file is none of those.
    """
    binary = path.with_suffix("") if path.suffix.lower() == ".rsc" else path
    header = beside(binary, ".rsc") if binary.suffix.lower() in _LAYOUTS else None
    if header is None:
        return None
    fields = _read_header(header)
    if fields.text("PROCESSOR").lower() not in ("", "roipac", "roi_pac"):
        return None  # MintPy leaves a .rsc beside other processors' files, whose layout differs
    kind, data_type, bands = _LAYOUTS[binary.suffix.lower()]
    grid, data = grid_of(fields), beside(binary, "")
    if data is None:
        raise MissingRaster(header.name, binary.name)
    pixels: Pixels = Raw.checked(data, grid, data_type, False, band=bands, bands=bands)
    product, tags = Product(), radar_tags(fields, grid)
    if grid.transform:  # geocoding restarts the count of looks
        tags = replace(tags, looks_range=None, looks_azimuth=None)
    if kind is Kind.HEIGHT:
        pixels = scaled(pixels, fields.number("Z_SCALE"), fields.number("Z_OFFSET"), _VOID)
        product.add(kind, pixels, grid, nodata=_VOID)
    elif kind is Kind.SLC:
        product.add(kind, pixels, grid, tags, date=next(iter(short_dates_in(fields.text("DATE") or binary.name)), None))
    else:
        tags = _pair_tags(binary, fields, tags)
        if kind is not Kind.UNWRAPPED_PHASE and re.search("filt|phsig", binary.name, re.IGNORECASE):
            tags = with_assumed(tags, estimator="phase_filtered")
        product.add(kind, pixels, grid, tags)
        if kind is Kind.INTERFEROGRAM and tags.estimator is None:
            _add_amplitudes(product, binary, grid, tags)
    return product


def _read_header(path: Path) -> Fields:
    return Fields.read(path, r"\s+")


def _pair_tags(binary: Path, fields: Fields, tags: Tags) -> Tags:
    dates = short_dates_in(fields.text("DATE12") or binary.name)
    others = [one for one in matching(binary.parent, r"_baseline\.rsc$") if dates and short_dates_in(one.name) == dates]
    baselines = _read_header(others[0]) if others and "P_BASELINE_TOP_HDR" not in fields else fields
    top, bottom = (baselines.number(f"P_BASELINE_{end}_HDR") for end in ("TOP", "BOTTOM"))
    return replace(tags, **pair_dates(dates), baseline=top if bottom is None or top is None else (top + bottom) / 2)


def _add_amplitudes(product: Product, binary: Path, grid: Grid, pair: Tags) -> None:
    """A .amp holds the two dates' amplitudes, pixel by pixel."""
    dates = [pair.reference_date, pair.secondary_date]
    for header in matching(binary.parent, r"\.amp\.rsc$"):
        data = beside(header.with_suffix(""), "")
        is_its_pair = header.stem[:-4] == binary.stem or short_dates_in(header.name) == dates
        if data and is_its_pair and grid_of(_read_header(header)) == grid:
            for number, date in enumerate(dates, start=1):
                pixels = Raw.checked(data, grid, "Float32", False, band=number, bands=2, interleave="bip")
                product.add(Kind.AMPLITUDE, pixels, grid, pair, date=date, secondary_date=None, baseline=None)
            return
    product.notes.append(f"No .amp file that fits '{binary.name}' was found.")


def grid_of(fields: Fields) -> Grid:
    """Find the grid in ROI_PAC's keys, which MintPy uses too.

    Parameters
    ----------
    fields : Fields
        A .rsc file, or a MintPy file's attributes.

    Returns
    -------
    Grid
        Without a CRS if it is in metres and neither a code nor a zone with its hemisphere is given.
    """
    grid = Grid(fields.size("FILE_LENGTH", "LENGTH"), fields.size("WIDTH"))
    if "X_FIRST" not in fields:
        return grid
    x, width, y, height = map(fields.needed, ("X_FIRST", "X_STEP", "Y_FIRST", "Y_STEP"))
    in_degrees = abs(x) <= 360 and abs(y) <= 90 and abs(width) < 0.1
    zone = re.fullmatch(r"(\d\d?)([NS])", fields.text("UTM_ZONE").upper())
    utm = (32600 if zone[2] == "N" else 32700) + int(zone[1]) if zone else None
    code = fields.number("EPSG") or (4326 if in_degrees else utm)
    return replace(grid, transform=(x, width, 0, y, 0, height), crs=crs_from(code) if code else "")


def radar_tags(fields: Fields, grid: Grid) -> Tags:
    """Find the radar parameters in ROI_PAC's keys, and in those that MintPy adds.

    Parameters
    ----------
    fields : Fields
        A .rsc file, or a MintPy file's attributes.
    grid : Grid
        The raster's grid. Pixel spacings are kept only in radar geometry.

    Returns
    -------
    Tags
        The sensor, viewing geometry and looks.
    """
    slope, length = fields.number("CHIRP_SLOPE"), fields.number("PULSE_LENGTH")
    height, radius = fields.number("HEIGHT"), fields.number("EARTH_RADIUS")
    in_radar = grid.transform is None
    start, spacing = fields.number("STARTING_RANGE"), fields.number("RANGE_PIXEL_SIZE") if in_radar else None
    corners = [value for corner in "1234" if (value := fields.number(f"RGE_REF{corner}", times=1e3))]
    distance = start + spacing * grid.columns / 2 if start and spacing else fields.number("SLANT_RANGE_DISTANCE")
    distance = distance or (sum(corners) / 4 if len(corners) == 4 else None)
    to_ground = radius / (radius + height) if radius and height else 1  # lines are spaced as at the orbit
    tags = Tags(
        wavelength=fields.number("WAVELENGTH"),
        range_bandwidth=abs(slope * length) / 1e6 if slope and length else fields.number("chirp_bandwidth", times=1e-6),
        range_spacing=spacing,
        azimuth_spacing=fields.number("AZIMUTH_PIXEL_SIZE", times=to_ground) if in_radar else None,
        slant_range=distance,
        incidence=fields.number("CENTER_INCIDENCE_ANGLE", "INCIDENCE_ANGLE")
        or incidence_on_sphere(height, radius, distance),
        heading=heading_of(fields.number("HEADING_DEG", "HEADING")),
        look_side={-1: "right", 1: "left"}.get(int(fields.number("ANTENNA_SIDE") or 0)),
        polarisation=polarisation_in(fields.text("POLARIZATION")),
        looks_range=count_of(fields.number("RLOOKS")),
        looks_azimuth=count_of(fields.number("ALOOKS")),
    )
    return with_sensor(tags, re.sub(r"(?i)^sen$", "Sentinel-1", fields.text("PLATFORM")), _subswaths(fields))


def _subswaths(fields: Fields) -> str:
    mode = fields.text("beam_mode").upper()
    return " ".join(mode + number for number in re.findall(r"\d", fields.text("beam_swath"))) or mode
