"""The global seasonal Sentinel-1 coherence and backscatter tiles (Kellndorfer et al. 2022, Scientific Data 9, 73)."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..rasters.tags import Kind, Tags
from ._samples import sample_of
from .local_files import add_stored, stored_band
from .pixels import Scaled, Unsuitable
from .product import Product, with_sensor

FORMAT = "seasonal Sentinel-1 coherence"
_TILE = r"[NS]\d\d[EW]\d{3}"
_METRIC = r"(?<![a-z])(winter|spring|summer|fall)_(vv|vh|hh|hv)_(COH(\d\d)|AMP|rho|tau|rmse)(?![a-z\d]).*\.tiff?$"
_GEOMETRY = rf"({_TILE})_(\d{{3}})[AD]_(inc|lsmap)\.tiff?"
# The kind, the value of one stored unit, and the highest value of a copy that someone has scaled already.
_METRICS = {
    "coh": (Kind.COHERENCE, 0.01, 1),
    "amp": (Kind.AMPLITUDE, 10 ** (-83 / 20), 10),  # its square is gamma nought
    "rho": (Kind.LONG_TERM_COHERENCE, 0.001, 1),
    "tau": (Kind.TIME_CONSTANT, 0.001, 66),  # days
}


@dataclass
class _Season(Product):
    season: str = ""  # maps of different seasons are not one series


def read(path: Path) -> Product | None:
    """Read one metric of one tile, in physical units.

    Parameters
    ----------
    path : Path
        Any file.

    Returns
    -------
    Product or None
        None if the file is not named like a tile. Coherence has a time span, and no dates.
    """
    geometry = re.fullmatch(_GEOMETRY, path.name, re.IGNORECASE)
    if geometry:
        return _local_incidence(path, geometry)
    named = re.search(_METRIC, path.name, re.IGNORECASE)
    if named is None:
        return None
    season, metric = named[1].lower(), named[3][:3].lower()
    if metric not in _METRICS:
        raise Unsuitable(
            f"'{path.name}' is the misfit of the tiles' decay model, which no tool reads. Import COH files."
        )
    kind, unit, highest = _METRICS[metric]
    tile = re.search(_TILE, path.name, re.IGNORECASE)
    tags = Tags(
        polarisation=named[2].upper(),
        time_span=float(named[4]) if named[4] else None,
        burst=tile[0].upper() if tile else None,
        units="days" if kind is Kind.TIME_CONSTANT else None,
        history=f"{'Median' if kind is Kind.COHERENCE else 'Made'} over {season} (of the northern hemisphere), 2020",
    )
    product = _Season(season=season)
    product.notes.append(
        "Each seasonal coherence is the median of many pairs: it has a time span, but no dates or baseline."
    )
    stored, grid, nodata = stored_band(path)
    is_float = stored.data_type.startswith("Float")
    if stored.scale != 1:
        unit = stored.scale
    elif is_float and np.all(sample_of(stored) <= highest):
        unit = 1
    product.add(kind, Scaled(stored, unit, stored.offset, nodata or 0), grid, with_sensor(tags, "Sentinel-1"), np.nan)
    return product


def _local_incidence(path: Path, named: re.Match[str]) -> Product:
    if named[3].lower() != "inc":
        raise Unsuitable(f"'{path.name}' is one track's layover and shadow map, which needs no import.")
    product = Product()
    add_stored(product, Kind.LOCAL_INCIDENCE, path, Tags(burst=named[1].upper(), track=str(int(named[2]))))
    return product
