"""COMET LiCSAR frames."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path

from ..core.dates import dates_in
from ..inputs.baseline_table import read_baselines
from ..rasters.tags import Kind, Tags
from .folders import child, matching, upwards
from .headers import Fields
from .local_files import add_stored, stored_band
from .pixels import Converted, Pixels
from .product import Product, heading_of, pair_dates, with_sensor

FORMAT = "COMET LiCSAR"
_KINDS = {"cc": Kind.COHERENCE, "unw": Kind.UNWRAPPED_PHASE, "mli": Kind.INTENSITY}
_ARCCOSINE = tuple((math.cos(math.radians(angle)), float(angle)) for angle in range(80, 0, -1))


def read(path: Path) -> Product | None:
    ending = re.search(r"\.geo\.(cc|unw|mli)\.tiff?$", path.name, re.IGNORECASE)
    if ending is None:
        return None
    kind, dates = _KINDS[ending[1].lower()], dates_in(path.name)
    found = upwards(path, "metadata.txt", "metadata", "baselines")
    folder = found if found is None or found.is_dir() else found.parent
    header, table = (child(folder, name) if folder else None for name in ("metadata.txt", "baselines"))
    fields = Fields.read(header, "=") if header else Fields([], "")
    tags = Tags(
        heading=heading_of(fields.number("heading")),
        incidence=fields.number("avg_incidence_angle"),
        slant_range=fields.number("centre_range_m"),
    )
    tags = with_sensor(tags, "Sentinel-1", "IW2")  # a frame spans all three subswaths
    product = Product()
    if kind is Kind.INTENSITY:
        tags = replace(tags, date=dates[0] if dates else None)
    else:
        rows = read_baselines(table) if table and table.is_file() else {}
        known = len(dates) == 2 and all(date in rows for date in dates)
        tags = replace(
            tags, **pair_dates(dates), baseline=rows[dates[1]].baseline - rows[dates[0]].baseline if known else None
        )
    stored, grid, nodata = stored_band(path)
    pixels: Pixels = (
        Converted(stored, ((0, 0), (255, 1))) if kind is Kind.COHERENCE and stored.data_type == "Byte" else stored
    )
    product.add(kind, pixels, grid, tags, nodata)
    for heights in matching(folder, r"\.geo\.hgt\.tiff?$")[:1]:
        add_stored(product, Kind.HEIGHT, heights)
    for upward in matching(folder, r"\.geo\.U\.tiff?$")[:1]:
        stored, grid, _ = stored_band(upward)
        product.add(Kind.INCIDENCE, Converted(stored, _ARCCOSINE), grid)
    return product
