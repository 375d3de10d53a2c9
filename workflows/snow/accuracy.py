"""A snow map against a reference map."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.errors import InsarError
from ...core.snow.accuracy import Confusion, ValueSet
from ...core.snow.snow_cover import CANNOT_TELL, CLASS_NAMES, MISSING, NO_SNOW, SNOW, WATER
from ...inputs.alignment import align
from ...rasters.grid import Window
from ...rasters.raster import Raster, open_real
from ...rasters.source import RasterLike
from ...rasters.tags import Kind
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows

_CODES = (NO_SNOW, SNOW, WATER, CANNOT_TELL, MISSING)


class Accuracy(NamedTuple):
    """How a snow map agrees with a reference.

    Attributes
    ----------
    map_name, reference_name : str
        Of the two layers.
    classes : tuple of str
        The names of the matrix's rows and columns.
    confusion : Confusion
        The matrix and its scores.
    cannot_tell : ndarray
        (classes,) pixels of each reference class where the map cannot tell.
    ignored : int
        Mapped pixels where the reference is missing or ignored.
    """

    map_name: str
    reference_name: str
    classes: tuple[str, ...]
    confusion: Confusion
    cannot_tell: np.ndarray
    ignored: int


def assess_accuracy(
    snow_map: RasterLike,
    reference: RasterLike,
    *,
    snow_values: str = "",
    water_values: str = "",
    ignore_values: str = "",
    job: Job = Job(),
) -> Accuracy:
    """Compare a snow map with a reference, on the map's grid.

    Parameters
    ----------
    snow_map
        With the codes 0 no snow, 1 snow, 2 water and 3 cannot tell.
    reference
        A class map on any grid.
    snow_values
        The reference's values for snow, such as "1, 40-100"; all others are no snow. Empty means the map's codes.
    water_values
        Likewise for water. With snow values and none of these, the map's water counts as no snow.
    ignore_values
        Likewise for cloud and fill.
    job
        Gets the log and the progress.

    Returns
    -------
    Accuracy
    """
    codes = _ReferenceCodes(
        ValueSet(snow_values, "The snow values"),
        ValueSet(water_values, "The water values"),
        ValueSet(ignore_values, "The values to ignore"),
    )
    if codes.snow.meets(codes.water):
        raise InsarError("The snow values and the water values overlap. Give each value one meaning.")
    if codes.water and not codes.snow:
        raise InsarError("Water values were given without snow values. Say which reference values mean snow.")
    raster = open_real(snow_map, "snow map", Kind.SNOW, Kind.WET_SNOW, job=job)
    truth = align(open_real(reference, "reference", job=job), raster, job, "near")
    tiles = map_tiles(_Tally(raster, truth, codes), tile_windows(raster.grid, job, 1024), job)
    counts = sum((part for _, part in tiles), np.zeros((4, 4), np.int64))
    if codes.snow and not codes.water:
        counts[NO_SNOW] += counts[WATER]
        counts[WATER] = 0
    size = 3 if counts[WATER, :3].any() or counts[:, WATER].any() else 2
    confusion = Confusion(counts[:size, :size])
    if not confusion.counts.any():
        raise InsarError(
            f"{raster.label} and '{truth.name}' have no classified pixel in common: one is empty there, or all "
            "is ignored. Choose maps of the same area, and check the values to ignore."
        )
    if codes.snow and not counts[:, SNOW].any():
        job.warn(f"No pixel of '{truth.name}' has the snow values {snow_values}. Check its legend.")
    job.info(
        f"Overall accuracy {100 * confusion.overall_accuracy:.1f} %, kappa "
        f"{confusion.kappa:.3f}, on {confusion.counts.sum():,} pixels."
    )
    return Accuracy(
        raster.name,
        truth.name,
        CLASS_NAMES[:size],
        confusion,
        counts[CANNOT_TELL, :size],
        int(counts[:, CANNOT_TELL].sum()),
    )


class _ReferenceCodes(NamedTuple):
    snow: ValueSet
    water: ValueSet
    ignore: ValueSet


@dataclass(frozen=True)
class _Tally:
    snow_map: Raster
    reference: Raster
    codes: _ReferenceCodes

    def __call__(self, tile: Window) -> np.ndarray:
        """Counts by (mapped class, reference class), where the reference's last class is all that is unusable."""
        mapped = _own_codes(
            self.snow_map.read(tile),
            self.snow_map,
            "Give a map made by the snow tools, and check whether the two inputs are swapped.",
        )
        values = self.reference.read(tile)
        values[self.codes.ignore.contains(values)] = np.nan
        if self.codes.snow:
            truth = SNOW * self.codes.snow.contains(values) + WATER * self.codes.water.contains(values)
            truth[np.isnan(values)] = CANNOT_TELL
        else:
            truth = np.minimum(
                _own_codes(values, self.reference, "Say which of its values mean snow, and which to ignore."),
                CANNOT_TELL,
            )
        return np.bincount((mapped * 4 + truth)[mapped != MISSING], minlength=16).reshape(4, 4)


def _own_codes(values: np.ndarray, raster: Raster, remedy: str) -> np.ndarray:
    values = np.nan_to_num(values, nan=MISSING)
    foreign = values[~np.isin(values, _CODES)]
    if foreign.size:
        raise InsarError(
            f"{raster.label} has the value {foreign[0]:g}, but the snow codes are 0 no snow, 1 snow, 2 water "
            f"and 3 cannot tell. {remedy}"
        )
    return values.astype(np.intp)
