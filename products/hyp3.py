"""ASF HyP3 interferograms, made with GAMMA or, from bursts, with ISCE2."""

from __future__ import annotations

import math
import re
from pathlib import Path

from ..core.dates import first_date
from ..rasters.tags import Kind, Tags
from .folders import child, matching
from .headers import Fields
from .local_files import add_stored, stored_band
from .pixels import Converted, MissingRaster
from .product import Product, heading_of, polarisation_in, with_sensor

FORMAT = "ASF HyP3"
_ENDINGS = r"(_corr\.tif|_unw_phase\.tif|_amp\.tif|_dem\.tif|_lv_theta\.tif|[._]README\.md\.txt|\.txt)$"
_OTHER_LAYERS = {"_unw_phase.tif": Kind.UNWRAPPED_PHASE, "_amp.tif": Kind.INTENSITY, "_dem.tif": Kind.HEIGHT}


def read(path: Path) -> Product | None:
    stem = re.sub(_ENDINGS, "", path.name, flags=re.IGNORECASE)
    header = child(path.parent, stem + ".txt") if stem != path.name and re.match("S1", stem, re.IGNORECASE) else None
    if header is None:
        return None
    fields = Fields.read(header, ":")
    granule = fields.text("Reference Granule")
    if not granule:
        return None
    coherence = child(path.parent, stem + "_corr.tif")
    if coherence is None:
        raise MissingRaster(header.name, stem + "_corr.tif")
    is_burst = "BURST" in granule.upper()
    tags = Tags(
        reference_date=first_date(granule),
        secondary_date=first_date(fields.text("Secondary Granule")),
        baseline=fields.needed("Baseline"),
        heading=heading_of(fields.number("Heading")),
        slant_range=fields.number("Slant range center"),
        incidence=_incidence(fields),
        polarisation=polarisation_in(stem),
        common_band=fields.text("Range bandpass filter").lower() == "yes",
        common_band_azimuth=fields.text("Azimuth bandpass filter").lower() == "yes",
    )
    tags = with_sensor(tags, "Sentinel-1", granule.replace("_", " ") if is_burst else "")
    looks = f"{fields.text('Range looks')} x {fields.text('Azimuth looks')} looks"
    product = Product(
        notes=[f"The interferogram has {looks}, which is not the coherence's number of independent looks."]
    )
    add_stored(
        product, Kind.COHERENCE, coherence, tags, estimator="phase_filtered" if is_burst else None, history=looks
    )
    for ending, kind in _OTHER_LAYERS.items():
        for other in matching(path.parent, f"^{re.escape(stem + ending)}$"):
            add_stored(product, kind, other, Tags() if kind is Kind.HEIGHT else tags)
    elevation = child(path.parent, stem + "_lv_theta.tif")
    if elevation:
        pixels, grid, _ = stored_band(elevation)
        product.add(Kind.INCIDENCE, Converted(pixels, ((0, 90), (math.pi / 2, 0))), grid)
    return product


def _incidence(fields: Fields) -> float | None:
    """At the centre, on a spherical Earth."""
    height, radius, distance = map(fields.number, ("Spacecraft height", "Earth radius at nadir", "Slant range center"))
    if not (height and radius and distance):
        return None
    return math.degrees(math.acos(((radius + height) ** 2 - radius**2 - distance**2) / (2 * radius * distance)))
