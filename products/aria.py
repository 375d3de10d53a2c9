"""ARIA's Sentinel-1 geocoded unwrapped interferograms (S1-GUNW), made with ISCE2's topsApp."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ..core.dates import dates_in, first_date
from ..rasters.grid import Grid
from ..rasters.tags import Kind, Tags
from ._samples import sample_of
from .hdf import Hdf, is_hdf
from .pixels import TiePoints
from .product import Product, heading_of, pair_dates, with_assumed, with_sensor

FORMAT = "ARIA GUNW"
_DATA, _CUBES, _RADAR = "science/grids/data", "science/grids/imagingGeometry", "science/radarMetaData"
_CUBE_FILL = (0, -9999)
_HIGHEST_COHERENCE = 1.25  # ISCE2's goes a little above 1
_STANDARD_PIXEL = 3 / 3600  # degrees
_STANDARD_LOOKS = {"looks_range": 19, "looks_azimuth": 7}


def read(path: Path) -> Product | None:
    """Read a GUNW's coherence, unwrapped phase and incidence.

    Parameters
    ----------
    path : Path
        Any file.

    Returns
    -------
    Product or None
        None if the file is of another format.
    """
    if not is_hdf(path):
        return None
    file = Hdf(path)
    names = file.arrays(_DATA)
    if not {"coherence", "latitude", "longitude"} <= set(names):
        return None
    grid = file.grid(f"{_DATA}/coherence", f"{_DATA}/longitude", f"{_DATA}/latitude", 4326)
    incidence = _on_ellipsoid(file, "incidenceAngle", grid)
    tags = _tags(file, grid, incidence)
    product = Product()
    if "unfilteredCoherence" in names:
        pixels = file.pixels(f"{_DATA}/unfilteredCoherence", "Float32")
        # One version of the packaging copied the amplitude band of topophase.cor.
        if np.any(sample_of(pixels, 1) > _HIGHEST_COHERENCE):
            product.warnings.append(f"The unfilteredCoherence of '{path.name}' is not from 0 to 1, and was left out.")
        else:
            product.add(Kind.COHERENCE, pixels, grid, tags)
    product.add(Kind.COHERENCE, file.pixels(f"{_DATA}/coherence", "Float32"), grid, tags, estimator="phase_filtered")
    if "unwrappedPhase" in names:
        product.add(Kind.UNWRAPPED_PHASE, file.pixels(f"{_DATA}/unwrappedPhase", "Float32"), grid, tags)
    if incidence:
        product.add(Kind.INCIDENCE, incidence, grid)
    return product


def _tags(file: Hdf, grid: Grid, incidence: TiePoints | None) -> Tags:
    fields = file.fields(_RADAR)
    granules = [
        " ".join(str(text) for role in roles for text in file.values(f"{_RADAR}/inputSLC/{role}/L1InputGranules"))
        for roles in (("reference", "master"), ("secondary", "slave"))
    ]
    dates = [first_date(text) for text in granules]
    channels = re.search(r"_1S[SD]([HV])_", granules[0])
    track = re.match(r"S1-GUNW-[AD]-R-(\d+)-", file.path.name, re.IGNORECASE)
    near, far = fields.number("slantRangeStart"), fields.number("slantRangeEnd")
    baseline, azimuth = (_on_ellipsoid(file, name, grid) for name in ("perpendicularBaseline", "azimuthAngle"))
    tags = Tags(
        **pair_dates(dates if all(dates) else dates_in(file.path.name)),
        polarisation=channels[1] * 2 if channels else None,
        track=str(int(track[1])) if track else None,
        wavelength=fields.number("wavelength"),
        slant_range=(near + far) / 2 if near and far else None,
        baseline=baseline.centre(grid) if baseline else None,
        incidence=incidence.centre(grid) if incidence else None,
        # The azimuth points at the sensor, anticlockwise from east.
        heading=heading_of(180 - azimuth.centre(grid)) if azimuth else None,
        flattened=True,
    )
    if grid.transform and np.isclose(grid.transform[1], _STANDARD_PIXEL, rtol=0.01):
        tags = with_assumed(tags, **_STANDARD_LOOKS)
    return with_sensor(tags, "Sentinel-1")


def _on_ellipsoid(file: Hdf, name: str, grid: Grid) -> TiePoints | None:
    """The level of a geometry cube that is nearest to height 0."""
    cube = file.values(f"{_CUBES}/{name}")
    heights, latitudes, longitudes = (
        file.values(f"{_CUBES}/{axis}Meta") for axis in ("heights", "latitude", "longitude")
    )
    if cube.shape != (len(heights), len(latitudes), len(longitudes)) or not cube.size or min(cube.shape[1:]) < 2:
        return None
    values = cube[np.abs(heights).argmin()].astype(float)
    is_known = np.isfinite(values) & ~np.isin(values, _CUBE_FILL)
    if not is_known.any():
        return None
    if name == "azimuthAngle":  # continuous across 180 degrees
        values -= 360 * np.round((values - values[is_known][0]) / 360)
    # Points beyond the orbit's reach are fill. They continue the plane through the others.
    terms = np.stack([np.ones(values.shape), *np.indices(values.shape)], axis=-1)
    values = np.where(is_known, values, terms @ np.linalg.lstsq(terms[is_known], values[is_known], rcond=None)[0])
    columns, rows = grid.to_pixels(longitudes[:2], latitudes[:2])
    return TiePoints(values, (rows[0], columns[0]), (rows[1] - rows[0], columns[1] - columns[0]))
