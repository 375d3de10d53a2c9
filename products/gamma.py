"""GAMMA: big-endian binaries with .par headers, in radar geometry or geocoded, and its GeoTIFFs."""

from __future__ import annotations

import datetime
import math
import re
from dataclasses import replace
from pathlib import Path

from ..core.dates import dates_in
from ..core.errors import InsarError
from ..rasters.grid import Grid
from ..rasters.tags import Kind, Tags
from . import _gamma_headers as headers
from ._gamma_headers import MAP_HEADER, named_dates, nearby, read_header
from ._views import scaled
from .folders import beside, child, matching
from .headers import Fields
from .local_files import add_stored
from .pixels import MissingRaster, Raw
from .product import Product, pair_dates, polarisation_in, with_assumed

FORMAT = "GAMMA"
_TYPES = {"FCOMPLEX": "CFloat32", "SCOMPLEX": "CInt16", "FLOAT": "Float32"}
_HEIGHT_TYPES = {"REAL*4": "Float32", "INTEGER*2": "Int16"}
_KINDS = {
    "cc|coh|cor": Kind.COHERENCE,
    "unw": Kind.UNWRAPPED_PHASE,
    r"int|diff\d?|flat|flt": Kind.INTERFEROGRAM,
    "r?mli": Kind.INTENSITY,
}
_ON_MAP = r"[._](?:geo|eqa|utm)"
_BASELINE_FILE = r"base(line)?(\.par)?$"
_DEFAULT_WINDOW = 5  # cc_wave's, in multilooked pixels


def read(path: Path) -> Product | None:
    """Read a GAMMA raster, with the headers, baselines and heights near it.

    Parameters
    ----------
    path : Path
        An image or DEM, or its parameter file; or a coherence, unwrapped phase or interferogram named by its dates.

    Returns
    -------
    Product or None
        None if the file is none of those.
    """
    header = path if re.search(r"[._]par$", path.name, re.IGNORECASE) else beside(path, ".par")
    if header is None and path.suffix.lower() == ".dem":
        header = child(path.parent, path.name + "_par", path.stem + "_dem.par")
    if header and header.is_file():
        fields = read_header(header)
        if "DEM_projection" in fields and (header == path or re.search(MAP_HEADER, header.name, re.IGNORECASE)):
            return _read_dem(header)
        # The focusing processor's own parameter file is named like an image's.
        is_named_so = re.search(r"(slc|mli)\.par$", header.name, re.IGNORECASE) and "echoes_to_process" not in fields
        if "range_samples" in fields or is_named_so:
            return _read_image(header)
    for words, kind in _KINDS.items():
        name = re.search(rf"[._]({words})({_ON_MAP})?(?P<tiff>\.tiff?)?$", path.name, re.IGNORECASE)
        if name and len(named_dates(path.name)) == (1 if kind is Kind.INTENSITY else 2):
            return _read_derived(path, kind, bool(name["tiff"]))
    return None


def perpendicular_baseline(cross_track: float, normal: float, look_angle: float) -> float:
    """Project a baseline across the line of sight, as GAMMA's base_perp does.

    Parameters
    ----------
    cross_track, normal : float
        Its C and N components, in m.
    look_angle : float
        From the vertical at the sensor, in radians.

    Returns
    -------
    float
        C cos(look) - N sin(look), in m.
    """
    return cross_track * math.cos(look_angle) - normal * math.sin(look_angle)


def _read_dem(header: Path) -> Product:
    product = Product()
    if not _add_dem(product, header):
        raise MissingRaster(header.name, header.name[:-4])
    return product


def _add_dem(product: Product, header: Path) -> bool:
    name, fields = header.name[:-4], read_header(header)
    data = child(header.parent, name, re.sub(r"(?i)_dem$", ".dem", name))
    if data is None or not data.is_file():
        return False
    grid, data_type = headers.grid_of(fields), _HEIGHT_TYPES[fields.text("data_format").upper() or "REAL*4"]
    stored = Raw.checked(data, grid, data_type, True)
    product.add(
        Kind.HEIGHT, scaled(stored, fields.number("DEM_scale"), fields.number("DEM_hgt_offset"), 0), grid, nodata=0
    )
    return True


def _read_image(header: Path) -> Product:
    product = Product()
    _add_image(product, header)
    _add_radar_heights(product, header, product.layers[0].grid)
    return product


def _add_image(product: Product, header: Path) -> None:
    fields = read_header(header)
    grid, data = headers.size_of(fields), child(header.parent, header.name[:-4])
    if data is None:
        raise MissingRaster(header.name, header.name[:-4])
    data_type = _TYPES.get(fields.text("image_format").upper())
    if data_type is None:
        raise InsarError(
            f"The header '{header.name}' has the image_format "
            f"'{fields.text('image_format')}'. Use one of {', '.join(_TYPES)}."
        )
    date, baselines = headers.date_of(fields), {} if data_type == "Float32" else _stack_baselines(header, fields)
    tags = replace(_radar_tags(header, data, product), date=date, doppler=fields.number("doppler_polynomial"))
    if date in baselines:
        tags = replace(tags, reference_date=min(baselines), baseline=baselines[date])
    pixels = Raw.checked(data, grid, data_type, True, line_header=max(int(fields.number("line_header_size") or 0), 0))
    if data_type == "Float32":
        product.add(Kind.INTENSITY, pixels, grid, tags)
    else:
        product.add(Kind.SLC, pixels, grid, tags, flattened=False)


def _radar_tags(header: Path, raster: Path, product: Product) -> Tags:
    if headers.centre_of(read_header(header)).is_corrected:
        product.notes.append(
            "A header's center_range_slc is far from midway between its near and far range, which is a known fault "
            "of GAMMA. The midpoint is used, with the incidence angle there."
        )
    return headers.radar_tags(header, raster)


def _read_derived(path: Path, kind: Kind, is_geotiff: bool) -> Product | None:
    """A raster with no header of its own: anything of a pair, or a geocoded intensity."""
    dates, product = named_dates(path.name), Product()
    own = [headers.headers_of(path, date) for date in dates]
    is_confirmed = all(own) or bool(dates_in(path.name))
    if not is_confirmed or (is_geotiff and (kind is Kind.INTERFEROGRAM or not own[0])):
        return None
    data_type = "CFloat32" if kind is Kind.INTERFEROGRAM else "Float32"
    layout = None if is_geotiff else _layout(path, kind, own[0])
    if layout is None and not is_geotiff:
        return None
    is_radar = layout is not None and "DEM_projection" not in read_header(layout)
    tags = _derived_tags(path, own[0], layout if is_radar else None, product)
    tags = replace(tags, date=dates[0]) if kind is Kind.INTENSITY else _pair_tags(path, kind, own, tags, product)
    if layout is None:
        add_stored(product, kind, path, tags)
        for dem in matching(path.parent, r"[._]dem\.tiff?$")[:1]:
            add_stored(product, Kind.HEIGHT, dem)
        return product
    grid = headers.grid_of(read_header(layout))
    product.add(kind, Raw.checked(path, grid, data_type, True), grid, tags)
    if not is_radar:
        _add_dem(product, layout)
        return product
    _add_radar_heights(product, path, grid)
    if kind is Kind.INTERFEROGRAM and tags.estimator is None:
        _add_intensities(product, path, grid, own)
    return product


def _layout(path: Path, kind: Kind, own: list[Path]) -> Path | None:
    """The header whose size fits the file."""
    pair = [one for one in nearby(path, r"[._]off([._]par)?$") if named_dates(one.name) == named_dates(path.name)]
    offsets = [one for one in pair if "interferogram_width" in read_header(one)]
    images = [one for one in own if "range_samples" in read_header(one)]
    radar = [] if kind is Kind.INTENSITY else [*images, *offsets, *nearby(path, r"mli\.par$")]
    maps = [one for one in nearby(path, MAP_HEADER) if "DEM_projection" in read_header(one)]
    is_geocoded = re.search(_ON_MAP, path.name, re.IGNORECASE)
    candidates = [*maps, *radar] if is_geocoded else [*radar, *maps]
    size, sample = path.stat().st_size, 8 if kind is Kind.INTERFEROGRAM else 4
    for header in candidates:
        if math.prod(headers.size_of(read_header(header)).shape) * sample == size:
            return header
    if not re.search(rf"[._](cc|coh|unw)({_ON_MAP})?$", path.name, re.IGNORECASE) and not (own and candidates):
        return None  # other processors use the other endings too
    remedy = "Put the dem_par of its map grid, or else the reference's .mli.par, beside it."
    if not candidates:
        raise InsarError(f"The raster '{path.name}' has no header. {remedy}")
    raise InsarError(
        f"The raster '{path.name}' has {size:,} bytes, which fits no header near it: '{candidates[0].name}' gives "
        f"{headers.size_of(read_header(candidates[0])).size_text}. Either its own header is missing, or it is "
        f"truncated. {remedy}"
    )


def _derived_tags(path: Path, own: list[Path], layout: Path | None, product: Product) -> Tags:
    """From the reference's headers, at the looks of `layout` in radar geometry, and else at those of the name."""
    describes_radar = layout is not None and "range_samples" in read_header(layout)
    source = layout if describes_radar else _multilooked(path, own) or next(iter(own), None)
    tags = _radar_tags(source, path, product) if source else Tags(polarisation=polarisation_in(path.name))
    if describes_radar:
        return tags
    if layout is None:
        if source and source == _multilooked(path, own):
            return replace(tags, range_spacing=None, azimuth_spacing=None)
        return replace(tags, range_spacing=None, azimuth_spacing=None, looks_range=None, looks_azimuth=None)
    offsets = read_header(layout)
    azimuth, across = headers.looks_of(offsets)
    spacing = [offsets.number(f"interferogram_{axis}_pixel_spacing") for axis in ("range", "azimuth")]
    return replace(
        tags, looks_azimuth=azimuth, looks_range=across, range_spacing=spacing[0], azimuth_spacing=spacing[1]
    )


def _multilooked(path: Path, own: list[Path]) -> Path | None:
    """The header with the raster's looks, if the name or the lack of any others tells which that is."""
    named = re.search(r"(\d{1,4})rlks", path.name, re.IGNORECASE)
    by_looks: dict[tuple[int | None, int | None], Path] = {}
    for header in own:
        looks = headers.looks_of(read_header(header))
        if looks[1] == int(named[1]) if named else (looks[0] or 1) * (looks[1] or 1) > 1:
            by_looks.setdefault(looks, header)
    return next(iter(by_looks.values())) if len(by_looks) == 1 else None


def _pair_tags(path: Path, kind: Kind, own: list[list[Path]], tags: Tags, product: Product) -> Tags:
    dates = named_dates(path.name)
    images = [read_header(found[0]) for found in own if found]
    centroids = [value for image in images if (value := image.number("doppler_polynomial")) is not None]
    links = [one for one in nearby(path, _BASELINE_FILE) if named_dates(one.name) == dates and one.is_file()]
    geometry = images or [read_header(one) for one in nearby(path, r"mli\.par$")[:1]]
    is_filtered = re.search(r"adf|filt|smcc", path.name, re.IGNORECASE)
    tags = replace(
        tags,
        **pair_dates(dates),
        baseline=_baseline(links[0], headers.look_angle(geometry[0])) if links and geometry else None,
        doppler=centroids[1] - centroids[0] if len(centroids) == 2 else None,
        estimator="phase_filtered" if is_filtered else None,
        flattened=True if kind is Kind.INTERFEROGRAM and "diff" in path.name.lower() else None,
    )
    if kind is not Kind.COHERENCE or is_filtered:
        return tags
    product.notes.append(
        "GAMMA's headers do not say whether a pair was filtered to its common band, and chains differ. It is taken "
        "as not filtered; if it was, say so when you decompose it."
    )
    return with_assumed(tags, window_range=_DEFAULT_WINDOW, window_azimuth=_DEFAULT_WINDOW)


def _add_intensities(product: Product, path: Path, grid: Grid, own: list[list[Path]]) -> None:
    def fits(header: Path) -> bool:
        fields = read_header(header)
        is_intensity = fields.text("image_format").upper() == "FLOAT"
        return is_intensity and headers.size_of(fields) == grid and bool(child(header.parent, header.name[:-4]))

    found = [header for candidates in own for header in list(filter(fits, candidates))[:1]]
    if len(found) != 2:
        product.notes.append(f"The two dates' intensities (.mli or .rmli) that fit '{path.name}' were not found.")
        return
    for header in found:
        _add_image(product, header)


def _add_radar_heights(product: Product, path: Path, grid: Grid) -> None:
    for heights in nearby(path, r"(rdc[._]dem|dem[._]rdc|\.hgt|\.hgt_sim)$"):
        if heights.stat().st_size == 4 * grid.rows * grid.columns:
            product.add(Kind.HEIGHT, Raw.checked(heights, grid, "Float32", True), grid, nodata=0)
            return


def _baseline(path: Path, look_angle: float | None) -> float | None:
    fields = read_header(path)
    precise = fields.numbers("precision_baseline(TCN)")
    vector = precise if any(precise) else fields.numbers("initial_baseline(TCN)")
    return perpendicular_baseline(vector[1], vector[2], look_angle) if len(vector) >= 3 and look_angle else None


def _stack_baselines(path: Path, image: Fields) -> dict[datetime.date, float]:
    """Each date's baseline to the earliest, following the chain of pairs."""
    files = [one for one in nearby(path, _BASELINE_FILE) if len(named_dates(one.name)) == 2 and one.is_file()]
    look_angle = headers.look_angle(image)
    links = [(named_dates(one.name), _baseline(one, look_angle)) for one in files]
    pairs = [(dates[0], dates[1], value) for dates, value in links if value is not None]
    pairs += [(second, first, -value) for first, second, value in pairs]
    baselines = {min(pairs)[0]: 0.0} if pairs else {}
    while reached := {b: baselines[a] + value for a, b, value in pairs if a in baselines and b not in baselines}:
        baselines.update(reached)
    return baselines
