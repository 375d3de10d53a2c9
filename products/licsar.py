"""COMET LiCSAR frames."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path

from ..core.dates import dates_in
from ..inputs.baseline_table import read_baselines
from ..rasters.tags import Kind, Tags
from ._header_cache import while_unchanged
from .folders import child, matching, upwards
from .headers import Fields
from .local_files import add_stored, stored_band
from .pixels import Converted, Pixels
from .product import Product, heading_of, pair_dates, with_assumed, with_sensor

FORMAT = "COMET LiCSAR"
_KINDS = {"cc": Kind.COHERENCE, "unw": Kind.UNWRAPPED_PHASE, "mli": Kind.INTENSITY}
_ARCCOSINE = tuple((math.cos(math.radians(angle)), float(angle)) for angle in range(80, 0, -1))
_FRAME = r"(?<!\d)(\d{3})[AD]_\d{5}_\d{6}(?!\d)"  # track and direction, colatitude, and each subswath's bursts
# The defaults of LiCSAR's chain, which its products do not record.
_LOOKS = {"looks_range": 20, "looks_azimuth": 4}
_WINDOW = {"window_range": 5, "window_azimuth": 5}

_read_table = while_unchanged(read_baselines)


def read(path: Path) -> Product | None:
    """Read a raster of a LiCSAR frame, with the frame's baselines, heights and incidence.

    Parameters
    ----------
    path : Path
        A .geo.cc.tif, .geo.unw.tif or .geo.mli.tif file.

    Returns
    -------
    Product or None
        None if the file is none of those.
    """
    ending = re.search(r"\.geo\.(cc|unw|mli)\.tiff?$", path.name, re.IGNORECASE)
    if ending is None:
        return None
    kind, dates = _KINDS[ending[1].lower()], dates_in(path.name)
    found = upwards(path, "metadata.txt", "metadata", "baselines")
    folder = found if found is None or found.is_dir() else found.parent
    tags = _frame_tags(path, folder)
    if kind is Kind.INTENSITY:
        tags = replace(tags, date=dates[0] if dates else None)
    else:
        table = child(folder, "baselines") if folder else None
        rows = _read_table(table) if table and table.is_file() else {}
        known = len(dates) == 2 and all(date in rows for date in dates)
        baseline = rows[dates[1]].baseline - rows[dates[0]].baseline if known else None
        tags = replace(tags, **pair_dates(dates), baseline=baseline)
    stored, grid, nodata = stored_band(path)
    pixels: Pixels = stored
    if kind is Kind.COHERENCE:
        tags = with_assumed(tags, **_WINDOW)
        pixels = Converted(stored, ((0, 0), (255, 1))) if stored.data_type == "Byte" else stored
    product = Product()
    product.add(kind, pixels, grid, tags, nodata)
    for heights in matching(folder, r"\.geo\.hgt\.tiff?$")[:1]:
        add_stored(product, Kind.HEIGHT, heights)
    for upward in matching(folder, r"\.geo\.U\.tiff?$")[:1]:
        stored, grid, _ = stored_band(upward)
        product.add(Kind.INCIDENCE, Converted(stored, _ARCCOSINE), grid)
    return product


def _frame_tags(path: Path, folder: Path | None) -> Tags:
    header = child(folder, "metadata.txt") if folder else None
    fields = Fields.read(header, "=") if header else Fields([], "")
    names = [*(one.name for one in matching(folder, _FRAME)), *path.parts[:-5:-1]]
    frame = re.search(_FRAME, " ".join(names))
    tags = Tags(
        heading=heading_of(fields.number("heading")),
        incidence=fields.number("avg_incidence_angle"),
        # The second comes from GAMMA, and can be 20 km out.
        slant_range=fields.number("centre_range_ok_m", "centre_range_m"),
        track=str(int(frame[1])) if frame else None,
        burst=frame[0] if frame else None,
    )
    return with_assumed(with_sensor(tags, "Sentinel-1"), **_LOOKS)
