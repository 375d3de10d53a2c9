"""A deformation raster as gradients, and as the relief of its features."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.deformation.detectability import FITTED_HALF_WIDTH
from ...core.deformation.relief import feature_relief
from ...core.errors import InsarError
from ...core.numerics.gradients import pixel_differences
from ...core.numerics.sums import Pair, block_sums
from ...inputs.alignment import align
from ...inputs.sampling import valid_sample
from ...rasters.grid import Window
from ...rasters.ground import Ground
from ...rasters.raster import Raster, open_real
from ...rasters.source import RasterLike
from ...rasters.tags import Kind
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows

_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_MAX_CELLS = 4e6  # in memory at once; a larger raster gets coarser cells
_TILE = 1024


class Relief(NamedTuple):
    """Metres of displacement across each cell's feature, on a grid of cells that starts at `origin`."""

    values: np.ndarray
    step: Pair  # pixels per cell
    origin: Pair = (0, 0)

    def cut(self, tile: Window) -> Relief:
        rows, columns = self._cells(tile)
        part = self.values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        return Relief(part, self.step, (int(rows[0]), int(columns[0])))

    def at(self, tile: Window) -> np.ndarray:
        return self.values[np.ix_(*self._cells(tile))]

    def _cells(self, tile: Window) -> list[np.ndarray]:
        sides = zip((tile.row, tile.column), tile.shape, self.step, self.origin)
        return [np.arange(start, start + count) // step - origin for start, count, step, origin in sides]


@dataclass(frozen=True)
class Displacement:
    raster: Raster
    metres_per_unit: float
    ground: Ground | None
    spacing: tuple[float, float]  # m on the ground per column and per row; on a map, at its centre

    def gradient(self, tile: Window) -> np.ndarray:
        per_column, per_row = pixel_differences(self.raster.read(tile.grown(1, 1), double=True) * self.metres_per_unit)
        if self.ground:
            return np.hypot(*self.ground.steps(tile).gradient(per_column, per_row))
        return np.hypot(per_column / self.spacing[0], per_row / self.spacing[1])

    def relief(self, job: Job) -> Relief:
        """Measured on cells that resolve the paper's bowls, since a feature may be far wider than a tile."""
        grid, (across, down) = self.raster.grid, self.spacing
        cell = max(FITTED_HALF_WIDTH / 2, across, down, (grid.rows * down * grid.columns * across / _MAX_CELLS) ** 0.5)
        step = min(round(cell / down), grid.rows, _TILE), min(round(cell / across), grid.columns, _TILE)
        cells = replace(grid, rows=-(-grid.rows // step[0]), columns=-(-grid.columns // step[1]))
        means = np.empty(cells.shape)
        tiles = tile_windows(cells, replace(job, tile_size=_TILE), step=step)
        for tile, part in map_tiles(partial(_cell_means, self.raster, step), tiles, job):
            means[tile.within(cells.window)] = part
        return Relief(feature_relief(means * self.metres_per_unit, cell), step)


def open_displacement(source: RasterLike, units: str | None, main: Raster, wavelength: float, job: Job) -> Displacement:
    """`wavelength`, in metres, converts radians if neither raster's tags give one."""
    raster = align(open_real(source, "deformation", Kind.DEFORMATION, Kind.UNWRAPPED_PHASE, job=job), main, job)
    valid_sample(raster, job)
    tagged = "rad" if raster.tags.kind is Kind.UNWRAPPED_PHASE else raster.tags.units
    job.info(
        f"{raster.label} is read in {units or tagged or 'm'} "
        f"({'as chosen' if units else 'from its tags' if tagged else 'the default'})."
    )
    units = units or tagged or "m"
    per_unit = {**_METRES, "rad": (raster.tags.wavelength or main.tags.wavelength or wavelength) / (4 * np.pi)}
    if units not in per_unit:
        raise InsarError(f"{raster.label} is in '{units}'. Choose its units from: {', '.join(per_unit)}.")
    if main.grid.is_map:
        ground = Ground(main.grid)
        centre = ground.centre()
        return Displacement(raster, per_unit[units], ground, (float(centre.column_length), float(centre.row_length)))
    tags = main.tags
    if not (tags.range_spacing and tags.azimuth_spacing and tags.incidence):
        raise InsarError(
            f"{main.label} has no CRS and no pixel spacing, so a gradient cannot be measured. "
            "Put it on the map with 'Geocode', or type the expected gradient."
        )
    ground_range = float(tags.range_spacing / np.sin(np.radians(tags.incidence)))
    return Displacement(raster, per_unit[units], None, (ground_range, tags.azimuth_spacing))


def _cell_means(raster: Raster, step: Pair, cells: Window) -> np.ndarray:
    pixels = Window(cells.row * step[0], cells.column * step[1], cells.rows * step[0], cells.columns * step[1])
    values = raster.read(pixels, double=True)
    total, count = block_sums(np.array([np.nan_to_num(values), ~np.isnan(values)]), step)
    return total / np.where(count > 0, count, np.nan)
