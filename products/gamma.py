"""GAMMA: big-endian binaries with .par headers, and its geocoded GeoTIFFs."""

from __future__ import annotations

import datetime
import math
import re
from dataclasses import replace
from pathlib import Path

from ..core.dates import dates_in, make_date
from ..core.errors import InsarError
from ..rasters.grid import Grid
from ..rasters.tags import Kind, Tags
from .folders import beside, entries, matching
from .headers import Fields
from .local_files import add_stored
from .pixels import MissingRaster, Raw
from .product import Product, heading_of, pair_dates, polarisation_in, wavelength_of, with_sensor

FORMAT = "GAMMA"
_TYPES = {"FCOMPLEX": "CFloat32", "SCOMPLEX": "CInt16", "FLOAT": "Float32"}
_MOSAIC_WIDTH = 75e3  # m of slant range; one Sentinel-1 subswath has under 60 km
_HEADER_FOLDERS = r"^(headers?|geometry|par|base(lines?)?|r?slcs?|r?mli)$"
_IMAGE_HEADER = r"(slc|mli)\.par$"


def read(path: Path) -> Product | None:
    pair = re.search(r"[._](cc|coh|unw)(\.tiff?)?$", path.name, re.IGNORECASE)
    if pair and len(dates_in(path.name)) == 2:
        return _read_pair(path, Kind.UNWRAPPED_PHASE if pair[1].lower() == "unw" else Kind.COHERENCE, bool(pair[2]))
    header = path if path.suffix.lower() == ".par" else beside(path, ".par")
    if header is None:
        return None
    fields = Fields.read(header)
    if "range_samples" not in fields and not re.search(_IMAGE_HEADER, header.name, re.IGNORECASE):
        return None
    grid, data = _grid(fields), beside(header.with_suffix(""), "")
    data_type = _TYPES.get(fields.text("image_format").upper())
    if data_type is None:
        raise InsarError(
            f"The header '{header.name}' has the image_format "
            f"'{fields.text('image_format')}'. Use one of {', '.join(_TYPES)}."
        )
    if data is None:
        raise MissingRaster(header.name, header.stem)
    date, baselines = _date(fields), _stack_baselines(path, fields)
    tags = replace(_radar_tags(fields), date=date, doppler=fields.number("doppler_polynomial"))
    if date in baselines:
        tags = replace(tags, reference_date=min(baselines), baseline=baselines[date])
    product = Product()
    pixels = Raw.checked(data, grid, data_type, True, line_header=max(int(fields.number("line_header_size") or 0), 0))
    product.add(Kind.INTENSITY if data_type == "Float32" else Kind.SLC, pixels, grid, tags)
    return product


def _read_pair(path: Path, kind: Kind, is_geotiff: bool) -> Product | None:
    dates = dates_in(path.name)
    headers = [[one for one in _nearby(path, _IMAGE_HEADER) if dates_in(one.name) == [date]] for date in dates]
    candidates = headers[0] or [one for one in _nearby(path, r"mli\.par$") if not is_geotiff]
    if not candidates:
        if is_geotiff:
            return None
        raise InsarError(
            f"The raster '{path.name}' has no header. Put the reference's .mli.par beside it, for its width."
        )
    fields = Fields.read(min(candidates, key=lambda one: "mli" not in one.name.lower()))
    centroids = [Fields.read(own[0]).number("doppler_polynomial") for own in headers if own]
    links = {tuple(dates_in(one.name)): one for one in _nearby(path, r"base(\.par)?$")}
    tags = replace(
        _radar_tags(fields),
        **pair_dates(dates),
        baseline=_baseline(links[tuple(dates)], fields) if tuple(dates) in links else None,
        doppler=centroids[1] - centroids[0] if len(centroids) == 2 and None not in centroids else None,  # type: ignore[operator]
        estimator="phase_filtered" if re.search(r"adf|filt|smcc", path.name, re.IGNORECASE) else None,
        common_band=True,
        common_band_azimuth=True,
    )
    product = Product(
        notes=["GAMMA filters interferograms to their common band by default, so they are tagged as such."]
    )
    if is_geotiff:
        add_stored(product, kind, path, tags, range_spacing=None, azimuth_spacing=None)
        for dem in matching(path.parent, r"[._]dem\.tiff?$")[:1]:
            add_stored(product, Kind.HEIGHT, dem)
    else:
        product.add(kind, Raw.checked(path, _grid(fields), "Float32", True), _grid(fields), tags)
    return product


def _nearby(path: Path, pattern: str) -> list[Path]:
    """Files beside this one, and in the folders where GAMMA users keep headers."""
    above = path.parent.parent
    dated = [
        folder
        for folder in entries(above)
        if dates_in(folder.name) and set(dates_in(folder.name)) <= set(dates_in(path.name))
    ]
    folders = [path.parent, *matching(path.parent, _HEADER_FOLDERS), *matching(above, _HEADER_FOLDERS), *dated]
    return [found for folder in dict.fromkeys(folders) for found in matching(folder, pattern)]


def _grid(fields: Fields) -> Grid:
    return Grid(fields.size("azimuth_lines"), fields.size("range_samples"))


def _date(fields: Fields) -> datetime.date | None:
    numbers = fields.numbers("date")
    return make_date(*map(int, numbers[:3])) if len(numbers) >= 3 else None


def _radar_tags(fields: Fields) -> Tags:
    side, sensor = fields.number("azimuth_angle"), fields.text("sensor")
    tags = Tags(
        wavelength=wavelength_of(fields.number("radar_frequency")),
        range_bandwidth=fields.number("chirp_bandwidth", times=1e-6),
        azimuth_bandwidth=fields.number("azimuth_proc_bandwidth"),
        range_spacing=fields.number("range_pixel_spacing"),
        azimuth_spacing=fields.number("azimuth_pixel_spacing"),
        slant_range=fields.number("center_range_slc"),
        incidence=fields.number("incidence_angle"),
        heading=heading_of(fields.number("heading")),
        look_side=None if side is None else "right" if side > 0 else "left",
        polarisation=polarisation_in(sensor),
    )
    # A mosaic keeps the name of its first subswath.
    is_mosaic = (fields.number("far_range_slc") or 0) - (fields.number("near_range_slc") or 0) > _MOSAIC_WIDTH
    return with_sensor(tags, sensor, "" if is_mosaic and "IW" in sensor else sensor)


def perpendicular_baseline(cross_track: float, normal: float, look_angle: float) -> float:
    return cross_track * math.cos(look_angle) - normal * math.sin(look_angle)


def _baseline(path: Path, image: Fields) -> float | None:
    fields = Fields.read(path)
    precise = fields.numbers("precision_baseline(TCN)")
    vector = precise if any(precise) else fields.numbers("initial_baseline(TCN)")
    orbit, earth, distance = (
        image.number(key) for key in ("sar_to_earth_center", "earth_radius_below_sensor", "center_range_slc")
    )
    if len(vector) < 3 or not (orbit and earth and distance):
        return None
    look_angle = math.acos((orbit**2 + distance**2 - earth**2) / (2 * orbit * distance))
    return perpendicular_baseline(vector[1], vector[2], math.copysign(look_angle, image.number("azimuth_angle") or 1))


def _stack_baselines(path: Path, image: Fields) -> dict[datetime.date, float]:
    """Each date's baseline to the earliest, following the chain of pairs."""
    links = [(dates_in(one.name), _baseline(one, image)) for one in _nearby(path, r"base(\.par)?$")]
    pairs = [(dates[0], dates[1], value) for dates, value in links if len(dates) == 2 and value is not None]
    pairs += [(second, first, -value) for first, second, value in pairs]
    baselines = {min(pairs)[0]: 0.0} if pairs else {}
    while reached := {b: baselines[a] + value for a, b, value in pairs if a in baselines and b not in baselines}:
        baselines.update(reached)
    return baselines
