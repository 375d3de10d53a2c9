"""ROI_PAC: a binary file with a .rsc header."""

from __future__ import annotations

import datetime
import re
from dataclasses import replace
from pathlib import Path

from ..core.dates import full_year, make_date
from ..rasters.grid import Grid
from ..rasters.tags import Kind, Tags
from .folders import beside, matching
from .headers import Fields
from .local_files import crs_from
from .pixels import MissingRaster, Raw
from .product import Product, heading_of, pair_dates, with_sensor

FORMAT = "ROI_PAC"
# kind, type and number of bands; the value is in the last
_LAYOUTS = {
    ".slc": (Kind.SLC, "CFloat32", 1),
    ".rslc": (Kind.SLC, "CFloat32", 1),
    ".cor": (Kind.COHERENCE, "Float32", 2),
    ".unw": (Kind.UNWRAPPED_PHASE, "Float32", 2),
    ".hgt": (Kind.HEIGHT, "Float32", 2),
    ".dem": (Kind.HEIGHT, "Int16", 1),
}


def read(path: Path) -> Product | None:
    binary = path.with_suffix("") if path.suffix.lower() == ".rsc" else path
    header = beside(binary, ".rsc") if binary.suffix.lower() in _LAYOUTS else None
    if header is None:
        return None
    fields = Fields.read(header, r"\s+")
    kind, data_type, bands = _LAYOUTS[binary.suffix.lower()]
    grid, data = grid_of(fields), beside(binary, "")
    if data is None:
        raise MissingRaster(header.name, binary.name)
    tags = radar_tags(fields, grid)
    if kind is Kind.SLC:
        tags = replace(tags, date=next(iter(_dates(fields.text("DATE"))), None))
    elif kind is not Kind.HEIGHT:
        dates = _dates(fields.text("DATE12"))
        others = [
            other for other in matching(binary.parent, r"_baseline\.rsc$") if dates and _dates(other.name) == dates
        ]
        baselines = Fields.read(others[0], r"\s+") if others and "P_BASELINE_TOP_HDR" not in fields else fields
        top, bottom = (baselines.number(f"P_BASELINE_{end}_HDR") for end in ("TOP", "BOTTOM"))
        tags = replace(tags, **pair_dates(dates), baseline=top if bottom is None or top is None else (top + bottom) / 2)
    product = Product()
    product.add(kind, Raw.checked(data, grid, data_type, False, band=bands, bands=bands), grid, tags)
    return product


def grid_of(fields: Fields) -> Grid:
    """From ROI_PAC's keys, which MintPy uses too."""
    grid = Grid(fields.size("FILE_LENGTH", "LENGTH"), fields.size("WIDTH"))
    if "X_FIRST" not in fields:
        return grid
    x, width, y, height = map(fields.needed, ("X_FIRST", "X_STEP", "Y_FIRST", "Y_STEP"))
    in_degrees = abs(x) <= 360 and abs(y) <= 90 and abs(width) < 0.1
    code = fields.number("EPSG") or (4326 if in_degrees else None)
    return replace(grid, transform=(x, width, 0, y, 0, height), crs=crs_from(code) if code else "")


def radar_tags(fields: Fields, grid: Grid) -> Tags:
    slope, length = fields.number("CHIRP_SLOPE"), fields.number("PULSE_LENGTH")
    in_radar = grid.transform is None
    start, spacing = fields.number("STARTING_RANGE"), fields.number("RANGE_PIXEL_SIZE") if in_radar else None
    tags = Tags(
        wavelength=fields.number("WAVELENGTH"),
        range_bandwidth=abs(slope * length) / 1e6 if slope and length else None,
        range_spacing=spacing,
        azimuth_spacing=fields.number("AZIMUTH_PIXEL_SIZE") if in_radar else None,
        slant_range=start + spacing * grid.columns / 2 if start and spacing else fields.number("SLANT_RANGE_DISTANCE"),
        incidence=fields.number("CENTER_INCIDENCE_ANGLE", "INCIDENCE_ANGLE"),
        heading=heading_of(fields.number("HEADING")),
        look_side={-1: "right", 1: "left"}.get(int(fields.number("ANTENNA_SIDE") or 0)),
    )
    return with_sensor(tags, re.sub(r"(?i)^sen$", "Sentinel-1", fields.text("PLATFORM")))


def _dates(text: str) -> list[datetime.date]:
    words = re.findall(r"(?<!\d)(\d\d|\d{4})(\d\d)(\d\d)(?!\d)", text)
    return list(filter(None, (make_date(full_year(year), int(month), int(day)) for year, month, day in words)))
