"""The part of a scene that a run is limited to."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ...core.errors import InsarError
from ...core.numerics.sums import Pair
from ...inputs.extent import Extent, extent_window
from ...rasters.grid import Grid, Window
from ...rasters.raster import Raster
from ...rasters.tags import Tags
from ...running.job import Job
from ...running.tiles import tile_windows


class Area(NamedTuple):
    """Tiles keep their place in the whole result, so that their values do not depend on the extent."""

    window: Window  # in the whole result
    grid: Grid
    subset: str | None  # the tag by which a cut in radar geometry finds its position rasters

    @classmethod
    def of(cls, extent: Extent | None, slc: Raster, step: Pair, job: Job) -> Area:
        whole = slc.grid.stepped(*step)
        wanted = extent_window(extent, slc)
        row, column = wanted.row // step[0], wanted.column // step[1]
        rows = -(-(wanted.row + wanted.rows) // step[0]) - row
        columns = -(-(wanted.column + wanted.columns) // step[1]) - column
        window = Window(row, column, rows, columns).overlap(whole.window)
        if window is None:
            raise InsarError(f"{slc.label} has no whole output pixel in the extent. Draw a larger one.")
        grid = whole
        if window != whole.window:
            grid = whole.cut(window)
            job.info(f"The extent limits the result to {grid.size_text}, of {whole.size_text}.")
        place, uncut = slc.place_in_whole
        if slc.grid.transform or (window == whole.window and not slc.tags.subset):
            return cls(window, grid, None)
        first = window.row + place.row // step[0], window.column + place.column // step[1]
        return cls(window, grid, " ".join(map(str, (*first, *uncut.stepped(*step).shape))))

    def tiles(self, job: Job, size: int, step: Pair) -> list[Window]:
        """In the whole result's pixels."""
        return [
            tile._replace(row=tile.row + self.window.row, column=tile.column + self.window.column)
            for tile in tile_windows(self.grid, job, size, step)
        ]

    def placed(self, tile: Window) -> Window:
        """Where one of `tiles` is written."""
        return tile._replace(row=tile.row - self.window.row, column=tile.column - self.window.column)

    def tagged(self, tags: Tags) -> Tags:
        return replace(tags, subset=self.subset)
