"""Opening coherence from any processor as values from 0 to 1."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..core.errors import InsarError
from ..rasters.grid import Window
from ..rasters.raster import Raster, open_real
from ..rasters.source import RasterLike
from ..rasters.tags import Kind
from ..running.job import Job
from ..running.tiles import map_tiles, tile_windows

# ISCE2 writes coherence up to 1.2, and SNAP's own correction can go just below 0.
_LOWEST, _HIGHEST = -0.05, 1.25
_MASK_LIKE = 10  # Byte values that stay below this are classes, not coherence x 255
_PERCENT = 100


def open_coherence(source: RasterLike, role: str, job: Job) -> Raster:
    """Open a coherence band, reading it once to check its values. This uses all of the job's progress."""
    raster = open_real(source, role, Kind.COHERENCE, *(kind for kind in Kind if kind.is_coherence))
    if raster.nodata is None:
        raster = replace(raster, nodata=0.0)  # other processors pad with 0 and do not say so
    is_bare_byte = raster.data_type == "Byte" and (raster.scale, raster.offset) == (1, 0)
    if is_bare_byte:
        raster = replace(raster, scale=1 / 255)
    tiles = map_tiles(partial(_survey, raster), tile_windows(raster.grid, job, 1024), job)
    surveys = np.array([survey for _, survey in tiles])
    raster.close()
    valid, over, under = surveys[:, :3].sum(axis=0).astype(int)
    lowest, highest = surveys[:, 3].min(), surveys[:, 4].max()
    if not valid:
        raise InsarError(f"{raster.label} is empty: every pixel is no-data or zero fill. Choose another layer.")
    if lowest < _LOWEST or highest > _HIGHEST or over > valid / 2:
        raise InsarError(
            f"{raster.label} is not coherence: its values run from {lowest:.4g} to {highest:.4g}, not from "
            f"0 to 1. {_remedy(raster, lowest, highest)}"
        )
    if is_bare_byte:
        _check_bytes(raster, round(highest * 255), job)
    if over or under:
        job.warn(f"{raster.label} has {over + under:,} pixels slightly outside 0 to 1; they were clipped.")
    return replace(raster, limits=(0.0, 1.0))


def _survey(raster: Raster, window: Window) -> tuple[float, ...]:
    values = raster.read(window)
    values = values[~np.isnan(values)]
    over, under = np.count_nonzero(values > 1 + 1e-6), np.count_nonzero(values < 0)
    return values.size, over, under, values.min(initial=np.inf), values.max(initial=-np.inf)


def _remedy(raster: Raster, lowest: float, highest: float) -> str:
    if raster.band_count > 1:
        return "Choose the band that holds coherence; in ISCE2 and ROI_PAC files it is band 2."
    if lowest <= -99 and highest <= _HIGHEST:
        return f"If {lowest:g} marks missing pixels, declare it as the file's no-data value."
    return "Check whether two inputs are swapped, or rescale the layer to 0 to 1."


def _check_bytes(raster: Raster, highest: int, job: Job) -> None:
    if highest < _MASK_LIKE:
        raise InsarError(
            f"{raster.label} is not coherence: it is a Byte raster with values up to {highest}, like a mask "
            "or a class map. Check whether two inputs are swapped."
        )
    job.info(f"{raster.label} is a Byte raster, read as coherence x 255.")
    if highest <= _PERCENT:
        job.warn(f"{raster.label} has no value above {highest}. If it holds percent, divide it by 100 and run again.")


def refuse_filtered_phase(raster: Raster, purpose: str) -> None:
    if raster.tags.estimator == "phase_filtered":
        raise InsarError(
            f"{raster.label} comes from the scatter of filtered phase. It is not a sample coherence: the filter "
            f"has raised it by an unknown amount, so it does not suit {purpose}. Use coherence of the unfiltered "
            "interferogram, or run 'Estimate coherence' on the SLCs."
        )
