"""Opening coherence from any processor as values from 0 to 1."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.errors import InsarError
from ..rasters.grid import Window
from ..rasters.raster import Raster, open_real
from ..rasters.source import RasterLike, as_source
from ..rasters.tags import Kind
from ..running.job import Job
from ..running.tiles import map_tiles, tile_windows

# ISCE2 writes coherence up to 1.2, and SNAP's own correction can go just below 0.
_LOWEST, _HIGHEST = -0.05, 1.25
_MASK_LIKE = 10  # whole numbers that stay below this are classes
_PERCENT, _BYTE = 100, 255
_FULL_SCALE = {"fraction": 1, "%": _PERCENT, "0-255": _BYTE}
_SPELT = {"fraction": "0 to 1", "%": "percent", "0-255": "0 to 255"}
_NAMED = {"%": r"_COH\d\d(?!\d)|(?i:percent|pct)", "0-255": r"\.geo\.cc\b"}  # the seasonal Sentinel-1 tiles; LiCSAR
_EXTREMES = 3  # different values; with fewer, none stands apart
_ROUNDING = 1e-6


def open_coherence(source: RasterLike, role: str, job: Job) -> Raster:
    """Open a coherence band, reading it once to check its values.

    Parameters
    ----------
    source
        A path or a `Source`, whose units overrule every clue.
    role
        What the user gave it as, for messages.
    job
        Is told what was decided. All of its progress is used.

    Returns
    -------
    Raster
        With values from 0 to 1.
    """
    raster = open_real(source, role, Kind.COHERENCE, *(kind for kind in Kind if kind.is_coherence), job=job)
    if raster.tags.bias_correction in (None, "none", "snap"):  # after our correction, water really is 0
        raster = raster.without_padding()
    survey = _survey(raster, job)
    if (fill := _lone_fill(raster, survey.extremes)) is not None:
        job.warn(f"{raster.label} has {fill:g} as its only value far from the others, so that is taken as fill.")
        raster = raster.without(fill, fill)
        survey = _survey(raster, job.stage(1, 1))
    if not survey.valid:
        raise InsarError(f"{raster.label} is empty: every pixel is no-data or zero fill. Choose another layer.")
    full = _full_scale(raster, survey.extremes[-1], job)
    lowest, highest = survey.extremes[[0, -1]]
    if lowest < _LOWEST * full or highest > _HIGHEST * full or (full == 1 and survey.over > survey.valid / 2):
        raise InsarError(
            f"{raster.label} is not coherence: its values run from {lowest:.4g} to {highest:.4g}, not from "
            f"0 to {full}. {_remedy(raster)}"
        )
    if outside := survey.under + survey.over * (full == 1):
        job.warn(f"{raster.label} has {outside:,} pixels slightly outside 0 to 1; they were clipped.")
    return replace(
        raster,
        scale=raster.scale / full,
        offset=raster.offset / full,
        limits=(0.0, 1.0),
        tags=replace(raster.tags, units=None),
    )


def open_coherence_series(sources: Sequence[RasterLike], roles: Sequence[str], job: Job) -> list[Raster]:
    """Open maps that were made alike: a Byte map too dark to show its units has those that the others show.

    Parameters
    ----------
    sources, roles, job
        As for `open_coherence`, with a role for each source.

    Returns
    -------
    list of Raster
        In the given order.
    """
    opened: dict[int, Raster] = {}
    doubts = {}
    for number, (source, role) in enumerate(zip(sources, roles)):
        try:
            opened[number] = open_coherence(source, role, job.stage(number / len(sources), (number + 1) / len(sources)))
        except _AmbiguousBytes as doubt:
            doubts[number] = doubt
    scales = {round(1 / raster.scale) for raster in opened.values() if raster.data_type == "Byte"}
    for number, error in doubts.items():
        if scales != {_BYTE} or len(doubts) >= len(opened):
            raise error
        source = as_source(sources[number])._replace(units="0-255")
        opened[number] = open_coherence(source, roles[number], replace(job.stage(1, 1), info=lambda _: None))
        job.info(f"{opened[number].label} is dark, and is read as 0 to 255 like the other maps.")
    return [opened[number] for number in range(len(sources))]


class _AmbiguousBytes(InsarError):
    pass


class _Survey(NamedTuple):
    valid: int
    over: int  # pixels above 1
    under: int
    extremes: np.ndarray  # the two lowest and the two highest different values, in order


def _survey(raster: Raster, job: Job) -> _Survey:
    parts = [part for _, part in map_tiles(partial(_survey_tile, raster), tile_windows(raster.grid, job, 1024), job)]
    raster.close()
    valid, over, under = np.sum([part[:3] for part in parts], axis=0).tolist()
    return _Survey(valid, over, under, _extremes(np.concatenate([part.extremes for part in parts])))


def _survey_tile(raster: Raster, window: Window) -> _Survey:
    values = raster.read(window)
    values = values[~np.isnan(values)]
    over, under = np.count_nonzero(values > 1 + _ROUNDING), np.count_nonzero(values < 0)
    return _Survey(values.size, int(over), int(under), _extremes(values))


def _extremes(values: np.ndarray) -> np.ndarray:
    if not values.size:
        return values
    lowest, highest = values.min(), values.max()
    return np.unique(
        [
            lowest,
            values.min(where=values > lowest, initial=highest),
            values.max(where=values < highest, initial=lowest),
            highest,
        ]
    )


def _lone_fill(raster: Raster, extremes: np.ndarray) -> float | None:
    """One value such as -1, or 255 among percent, in a map that is sound without it."""
    if len(extremes) < _EXTREMES:
        return None
    if extremes[0] <= -1 and extremes[1] >= _LOWEST and extremes[0] == round(extremes[0]):
        return float(extremes[0])
    stored = (extremes[-1] - raster.offset) / raster.scale
    limit = _PERCENT if _is_bare_byte(raster) or _stated_units(raster)[0] == "%" else _HIGHEST
    return float(extremes[-1]) if abs(stored - _BYTE) < 0.01 and extremes[-2] <= limit < extremes[-1] else None


def _is_bare_byte(raster: Raster) -> bool:
    return raster.data_type == "Byte" and (raster.scale, raster.offset) == (1, 0)


def _stated_units(raster: Raster) -> tuple[str | None, str]:
    if raster.source.units:
        return raster.source.units, "as chosen"
    if raster.tags.units == "%":
        return "%", "by its unit"
    named = (units for units, pattern in _NAMED.items() if any(re.search(pattern, name) for name in raster.names))
    return next(named, None), "by its name"


def _full_scale(raster: Raster, highest: float, job: Job) -> int:
    """The value that stands for a coherence of 1."""
    units, origin = _stated_units(raster)
    if units is not None and units not in _FULL_SCALE:
        raise InsarError(
            f"{raster.label} cannot be read as '{units}'. Set its units to one of: {', '.join(_FULL_SCALE)}."
        )
    if not raster.source.units and highest <= _HIGHEST and not _is_bare_byte(raster):
        return 1  # a name outlives a rescaling
    if units is None and _is_bare_byte(raster):
        if highest < _MASK_LIKE:
            raise InsarError(
                f"{raster.label} is not coherence: it is a Byte raster with values up to {highest:.0f}, like a mask "
                "or a class map. Check whether two inputs are swapped."
            )
        if highest <= _PERCENT:
            raise _AmbiguousBytes(
                f"{raster.label} is a Byte raster with no value above {highest:.0f}, so it may hold percent or "
                "coherence x 255. Set its units under the advanced parameters."
            )
        units, origin = "0-255", "by its values, as a Byte raster"
    if units is not None:
        job.info(f"{raster.label} is read as {_SPELT[units]} ({origin}).")
    return _FULL_SCALE[units or "fraction"]


def _remedy(raster: Raster) -> str:
    if raster.band_count > 1:
        return "Choose the band that holds coherence; in ISCE2 and ROI_PAC files it is band 2."
    return "Check whether two inputs are swapped. If it holds percent or 0 to 255, set its units."


def refuse_filtered_phase(raster: Raster, purpose: str) -> None:
    """Refuse a map that is tagged as coming from filtered phase.

    Parameters
    ----------
    raster
        The coherence.
    purpose
        What it would not suit, for the message: "bias correction".
    """
    if raster.tags.estimator == "phase_filtered":
        raise InsarError(
            f"{raster.label} comes from the scatter of filtered phase. It is not a sample coherence: the filter "
            f"has raised it by an unknown amount, so it does not suit {purpose}. Use coherence of the unfiltered "
            "interferogram, or run 'Estimate coherence' on the SLCs."
        )
