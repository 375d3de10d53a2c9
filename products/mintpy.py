"""MintPy's stack of interferograms."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core.dates import first_date
from ..core.errors import InsarError
from ..rasters.grid import Grid
from ..rasters.tags import Kind, Tags
from ._lzf import MAX_PIXELS, Unpacked, find_packed
from .folders import child
from .hdf import Hdf, is_hdf
from .headers import Fields
from .pixels import Pixels
from .product import Product, count_of, pair_dates, with_assumed, with_sensor
from .roipac import grid_of, radar_tags

FORMAT = "MintPy"
_GEOMETRY = {
    "height": Kind.HEIGHT,
    "latitude": Kind.LATITUDE,
    "longitude": Kind.LONGITUDE,
    "incidenceAngle": Kind.INCIDENCE,
}
_CENTRE_VALUES = {"incidence": "incidenceAngle", "slant_range": "slantRangeDistance"}
_HYP3_WINDOW = 5
_MAX_UNPACKED = 1_000_000_000  # values decompressed for a whole stack, at about a million a second


def read(path: Path) -> Product | None:
    """Read the coherence of the pairs that a MintPy stack keeps, with the geometry file beside it.

    Parameters
    ----------
    path : Path
        ifgramStack.h5, under any name.

    Returns
    -------
    Product or None
        None if the file is no such stack.
    """
    if not is_hdf(path):
        return None
    file = Hdf(path)
    if not {"coherence", "date"} <= set(file.arrays("")):
        return None
    fields = file.attributes()
    grid = grid_of(fields)
    dates, baselines, keep = (file.values(name) for name in ("date", "bperp", "dropIfgram"))
    if file.shape("coherence") != [len(dates), *grid.shape]:
        raise InsarError(
            f"The coherence in '{path.name}' does not have the size that its attributes "
            f"give. Load the stack into MintPy again."
        )
    maps = _maps(file, "coherence", len(dates))
    if not maps:
        raise InsarError(
            f"The coherence in '{path.name}' is compressed in a way that cannot be read, or is too large to unpack. "
            "Load the stack into MintPy again with mintpy.load.compression = no."
        )
    product, geometry = Product(), Product()
    tags = _add_geometry(geometry, path, grid, radar_tags(fields, grid))
    track = count_of(fields.number("relative_orbit", "trackNumber"))
    tags = _estimator_tags(fields, replace(tags, track=str(track) if track else None), product)
    for number, (first, second) in enumerate(dates):
        if not keep.size or keep[number]:  # despite its name, true means keep
            pair = pair_dates([first_date(first), first_date(second)])
            baseline = float(baselines[number]) if baselines.size and np.isfinite(baselines[number]) else None
            product.add(Kind.COHERENCE, maps[number], grid, tags, **pair, baseline=baseline)
    return Product(product.layers + geometry.layers, product.notes, geometry.warnings)


def _maps(file: Hdf, name: str, count: int = 1) -> list[Pixels]:
    """Empty if the dataset can be neither read in place nor unpacked."""
    packed = find_packed(file.path, name)
    if packed is None:
        return [file.pixels(name, "Float32", n + 1) for n in range(count)] if file.can_read(name) else []
    size = packed.shape[-2] * packed.shape[-1]
    # A chunk spans several pairs, and is decompressed for each.
    work = size * count * (1, *packed.chunk_shape)[-3]
    return [Unpacked(packed, n) for n in range(count)] if size <= MAX_PIXELS and work <= _MAX_UNPACKED else []


def _estimator_tags(fields: Fields, tags: Tags, product: Product) -> Tags:
    """A stack does not name its coherence files. FILE_PATH is the first unwrapped phase, which shows the chain."""
    processor, name = fields.text("PROCESSOR").lower(), re.split(r"[\\/]", fields.text("FILE_PATH").lower())[-1]
    if processor == "hyp3" and (fields.text("unwrap_method").lower().startswith("snaphu") or name.startswith("s1_")):
        return replace(tags, estimator="phase_filtered")
    if processor == "hyp3":
        return with_assumed(tags, window_range=_HYP3_WINDOW, window_azimuth=_HYP3_WINDOW)
    is_alos_stack = re.search(r"rlks_\d+alks", name)  # which has no coherence of its filtered phase under that name
    if processor == "aria" or (re.search("filt|phsig", name) and not is_alos_stack):
        product.notes.append(
            "A MintPy stack does not say which coherence was loaded. For this processor it is usually that of the "
            "filtered phase, which is assumed. If you loaded the unfiltered one, overrule the tag 'estimator'."
        )
        return with_assumed(tags, estimator="phase_filtered")
    product.notes.append("A MintPy stack does not say which coherence was loaded. It is taken as a sample coherence.")
    return tags


def _add_geometry(product: Product, stack: Path, grid: Grid, tags: Tags) -> Tags:
    """Returns `tags` with the centre's incidence and range, which a geocoded stack's attributes lack."""
    path = child(stack.parent, "geometryRadar.h5" if grid.transform is None else "geometryGeo.h5")
    if path is None:
        return tags
    file = Hdf(path)
    for name, kind in _GEOMETRY.items():
        if name not in file.arrays(""):
            continue
        fits = file.shape(name) == list(grid.shape)
        if maps := fits and _maps(file, name):
            product.add(kind, maps[0], grid)
        else:
            cause = "is compressed in a way that cannot be read" if fits else "does not have the stack's size"
            product.warnings.append(f"The {kind.words} in '{path.name}' {cause}, and is left out.")
    centre = {tag: _typical(file, name) for tag, name in _CENTRE_VALUES.items() if file.shape(name) == list(grid.shape)}
    tags = replace(
        tags,
        incidence=centre.get("incidence") or tags.incidence,
        slant_range=centre.get("slant_range") or tags.slant_range,
    )
    is_sentinel = (tags.sensor or "").startswith("Sentinel-1 IW")
    return with_sensor(tags, "Sentinel-1") if is_sentinel and len(file.attributes().text("beam_swath")) != 1 else tags


def _typical(file: Hdf, name: str) -> float | None:
    packed = find_packed(file.path, name)
    if packed is None:
        return file.typical(name)
    values = packed.read(row=packed.shape[-2] // 2)
    valid = values[values > 0]
    return float(np.median(valid)) if valid.size else None
