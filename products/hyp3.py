"""ASF HyP3 interferograms, made with GAMMA or, from bursts, with ISCE2."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path

from ..core.dates import first_date
from ..rasters.tags import Kind, Tags
from .folders import child, matching
from .headers import Fields
from .local_files import add_stored, stored_band
from .pixels import Converted, MissingRaster
from .product import (
    Product,
    count_of,
    heading_of,
    incidence_on_sphere,
    polarisation_in,
    track_of_orbit,
    with_assumed,
    with_sensor,
)

FORMAT = "ASF HyP3"
# ASF's and MintPy's tutorials save a clipped copy beside each raster, with a word added to its name.
_NAME = re.compile(
    r"(?P<stem>S1.*?)(_(corr|unw_phase|wrapped_phase|los_disp|amp|dem|lv_theta)(?P<copy>[-_.](?!rdr)[^.]+)?\.tiff?"
    r"|[._]README\.md\.txt|\.txt)",
    re.IGNORECASE,
)
_PAIR_LAYERS = {"unw_phase": Kind.UNWRAPPED_PHASE, "wrapped_phase": Kind.PHASE, "los_disp": Kind.DEFORMATION}
_WINDOW = 5  # cc_wave's default, in multilooked pixels
_BURSTS_PER_TRACK = 375_887 / 175  # ESA numbers the bursts through a whole cycle


def read(path: Path) -> Product | None:
    """Read a HyP3 product.

    Parameters
    ----------
    path : Path
        Its parameter file or one of its rasters. A clipped copy gives the other copies that are named alike.

    Returns
    -------
    Product or None
        None if no HyP3 parameter file goes with the file.
    """
    name = _NAME.fullmatch(path.name)
    header = child(path.parent, name["stem"] + ".txt") if name else None
    fields = Fields.read(header, ":") if header else Fields([], "")
    if not (name and header and "Reference Granule" in fields):
        return None
    coherence = _raster(header, "corr", name["copy"] or "")
    if coherence is None:
        raise MissingRaster(header.name, f"{header.stem}_corr.tif")
    copy = coherence.stem[len(header.stem) + len("_corr") :]
    tags, product = _pair_tags(header, fields), Product()
    is_burst = "BURST" in fields.text("Reference Granule").upper()
    looks = f"{fields.text('Range looks')} x {fields.text('Azimuth looks')} looks"
    if is_burst:
        add_stored(product, Kind.COHERENCE, coherence, tags, estimator="phase_filtered", history=looks)
    else:
        # The window is fixed, but the estimate lacks the secondary's intensity, so its looks are better measured.
        windowed = with_assumed(tags, window_range=_WINDOW, window_azimuth=_WINDOW)
        add_stored(product, Kind.COHERENCE, coherence, windowed, history=looks)
    for word, kind in _PAIR_LAYERS.items():
        if other := _raster(header, word, copy):
            add_stored(product, kind, other, tags, units="m" if kind is Kind.DEFORMATION else None)
    if (brightness := _raster(header, "amp", copy)) and is_burst:
        product.notes.append(
            "A burst product's _amp.tif is the interferogram's magnitude, not backscatter, and is left out."
        )
    elif brightness:
        add_stored(
            product, Kind.INTENSITY, brightness, tags, date=tags.reference_date, secondary_date=None, baseline=None
        )
    if heights := _raster(header, "dem", copy):
        add_stored(product, Kind.HEIGHT, heights)
    if elevation := _raster(header, "lv_theta", copy):
        pixels, grid, _ = stored_band(elevation)
        product.add(Kind.INCIDENCE, Converted(pixels, ((0, 90), (math.pi / 2, 0))), grid)
    return product


def _raster(header: Path, word: str, copy: str) -> Path | None:
    """That copy of a raster; failing that the original, or else any copy."""
    start = f"{header.stem}_{word}"
    found = child(header.parent, *(f"{start}{ending}.{suffix}" for ending in (copy, "") for suffix in ("tif", "tiff")))
    copies = () if found else matching(header.parent, rf"^{re.escape(start)}[-_.](?!rdr)[^.]+\.tiff?$")
    return found or next(iter(copies), None)


def _pair_tags(header: Path, fields: Fields) -> Tags:
    granules = fields.text("Reference Granule"), fields.text("Secondary Granule")
    bursts = re.findall(r"S1_(\d{6})_(IW\d)", granules[0])
    distance = fields.number("Slant range center")
    # GAMMA products join the polarisations to the orbit type and the days apart, as in VVP012.
    joined = re.search(r"_(HH|VV)[A-Z]\d{3,4}_", header.name, re.IGNORECASE)
    tracks = [
        track_of_orbit(granule, fields.number(f"{role} Orbit Number") or _orbit_in(granule))
        for role, granule in zip(("Reference", "Secondary"), granules)
    ]
    tags = Tags(
        reference_date=first_date(granules[0]),
        secondary_date=first_date(granules[1]),
        baseline=fields.needed("Baseline"),
        heading=heading_of(fields.number("Heading")),
        slant_range=distance,
        incidence=incidence_on_sphere(
            fields.number("Spacecraft height"), fields.number("Earth radius at nadir"), distance
        ),
        polarisation=joined[1].upper() if joined else polarisation_in(header.name),
        common_band=_flag(fields.text("Range bandpass filter")),
        common_band_azimuth=_flag(fields.text("Azimuth bandpass filter")),
        looks_range=count_of(fields.number("Range looks")),
        looks_azimuth=count_of(fields.number("Azimuth looks")),
        track=tracks[0] or tracks[1],
    )
    if bursts:
        track = int((int(min(bursts)[0]) - 1) / _BURSTS_PER_TRACK) + 1
        tags = replace(tags, track=str(track), burst="_".join(bursts[0]) if len(bursts) == 1 else None)
    return with_sensor(tags, "Sentinel-1", " ".join(subswath for _, subswath in bursts))


def _orbit_in(granule: str) -> int | None:
    found = re.search(r"T\d{6}_(\d{6})_", granule)
    return int(found[1]) if found else None


def _flag(text: str) -> bool | None:
    return {"yes": True, "no": False}.get(text.lower())
