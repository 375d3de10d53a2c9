"""Resampling values that are already clean, in pieces of bounded size.

GDAL only ever sees arrays with NaN for fill and a horizontal CRS. Given the file, it would read its overviews,
blend undeclared fill into its neighbours, and add a geoid's height to anything.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Callable

import numpy as np
from osgeo import gdal, gdal_array

from ._crs import longitude_period, unwrapped
from .gdal_calls import checked
from .grid import Grid, Window

Reader = Callable[[Window], np.ndarray]

MOST_PIXELS_AT_ONCE = 1 << 21
_TOLERANCE = 1e-4  # pixels; small enough that a tile's shape does not show in the result
_KERNEL_REACH = {"near": 0, "bilinear": 1, "cubic": 2}  # in the larger of the two grids' pixels
_WIDEST_REACH = 3
_LEFT_TO_THE_KERNEL = 4  # source pixels per target pixel; beyond twice this, whole blocks are averaged first
_OUTLINE = 17


def halves(window: Window) -> tuple[Window, Window]:
    if window.rows >= window.columns:
        half = window.rows // 2
        return window._replace(rows=half), window._replace(row=window.row + half, rows=window.rows - half)
    half = window.columns // 2
    return window._replace(columns=half), window._replace(column=window.column + half, columns=window.columns - half)


def in_pieces(read: Reader, window: Window, cost: int) -> np.ndarray:
    """`read(window)`, in as many pieces as it takes when each pixel stands for `cost` stored ones."""
    if window.rows * window.columns * cost <= MOST_PIXELS_AT_ONCE or window.shape == (1, 1):
        return read(window)
    parts = [in_pieces(read, half, cost) for half in halves(window)]
    return np.concatenate(parts, axis=int(window.rows < window.columns))


def goes_round(grid: Grid) -> int:
    """The columns in one turn of a grid that circles the globe; else 0."""
    period = longitude_period(grid.crs)
    turn = round(period / abs(grid.transform[1])) if period and grid.transform and grid.transform[1] else 0
    return turn if grid.columns >= turn else 0


@dataclass(frozen=True)
class Resampler:
    read_source: Reader  # NaN outside the source
    source: Grid
    target: Grid
    method: str
    dtype: type

    def read(self, window: Window) -> np.ndarray:
        ratio = _ratio(self.source, self.target)
        block = [1 if self.method == "near" else max(int(one // _LEFT_TO_THE_KERNEL), 1) for one in ratio]
        if block == [1, 1]:
            return self._read(window)
        cells = Window(0, 0, -(-self.source.rows // block[0]), -(-self.source.columns // block[1]))
        coarse = self.source.cut(Window(0, 0, cells.rows * block[0], cells.columns * block[1])).stepped(*block)

        def means(part: Window) -> np.ndarray:
            return in_pieces(lambda piece: self._block_means(piece, *block), part, block[0] * block[1])

        return replace(self, read_source=means, source=coarse)._read(window)

    def _block_means(self, cells: Window, rows: int, columns: int) -> np.ndarray:
        values = self.read_source(
            Window(cells.row * rows, cells.column * columns, cells.rows * rows, cells.columns * columns)
        )
        blocks = values.reshape(cells.rows, rows, cells.columns, columns)
        missing = np.isnan(blocks)
        blocks[missing] = 0
        counts = rows * columns - missing.sum(axis=1).sum(axis=2)
        means = blocks.sum(axis=1).sum(axis=2) / np.maximum(counts, 1)
        return np.where(2 * counts >= rows * columns, means, np.nan).astype(self.dtype)

    def _read(self, window: Window) -> np.ndarray:
        values: np.ndarray = np.full(window.shape, np.nan, self.dtype)
        target = self.target.cut(window)
        needed = self._needed(target)
        if needed is None:
            return values
        if needed.rows * needed.columns > MOST_PIXELS_AT_ONCE and window.shape != (1, 1):
            for half in halves(window):
                values[half.within(window)] = self._read(half)
            return values
        self._warp(self._read_round(needed), self.source.cut(needed), values, target)
        return values

    def _needed(self, target: Grid) -> Window | None:
        columns, rows = self.source.locate(*target.to_map(*target.lattice(_OUTLINE)), target.crs)
        known = ~np.isnan(columns + rows)
        if not known.any():
            return None
        turn = goes_round(self.source)
        columns, rows = unwrapped(columns[known], turn), rows[known]
        reach = _KERNEL_REACH.get(self.method, _WIDEST_REACH)
        # The outline bulges a little between its points.
        down, across = (
            int(np.ceil(reach * max(ratio, 1) + np.ptp(along) / _OUTLINE**2)) + 2
            for ratio, along in zip(_ratio(self.source, self.target), (rows, columns))
        )
        top, left = int(np.floor(rows.min())), int(np.floor(columns.min()))
        needed = Window(top, left, int(np.ceil(rows.max())) - top, int(np.ceil(columns.max())) - left)
        if turn and needed.columns > turn / 2 and not longitude_period(target.crs):
            # Around a pole every longitude is near, and GDAL looks for them from -180 degrees on.
            west = self.source.to_pixels(-longitude_period(self.source.crs) / 2, 0)[0]
            needed = needed._replace(column=round(west), columns=turn)
            down += needed.rows // (_OUTLINE - 1)
        return needed.grown(down, across).overlap(self.source.window.grown(0, turn))

    def _read_round(self, window: Window) -> np.ndarray:
        values, turn = self.read_source(window), goes_round(self.source)
        for shift in (-turn, turn) if turn else ():
            values = np.where(np.isnan(values), self.read_source(window._replace(column=window.column + shift)), values)
        return values

    def _warp(self, given: np.ndarray, source: Grid, values: np.ndarray, target: Grid) -> None:
        down, across = _ratio(self.source, self.target)
        is_same = source.has_crs_of(target)
        if source.transform and longitude_period(source.crs) and longitude_period(target.crs):
            middle, wanted = (grid.to_map(grid.columns / 2, 0)[0] for grid in (source, target))
            shift = unwrapped(middle, longitude_period(source.crs), wanted) - middle
            source = replace(source, transform=(source.transform[0] + shift, *source.transform[1:]))
        datasets = [checked(gdal_array.OpenArray(array)) for array in (values, given)]
        for dataset, grid in zip(datasets, (target, source)):
            (replace(grid, crs="") if is_same else grid).apply_to(dataset)
        # GDAL would take the kernel's width from each piece's shape.
        options = [f"XSCALE={1 / across:.6f}", f"YSCALE={1 / down:.6f}", "INIT_DEST=NO_DATA"]
        missing = {"srcNodata": "nan", "dstNodata": "nan"}
        checked(
            gdal.Warp(*datasets, resampleAlg=self.method, errorThreshold=_TOLERANCE, warpOptions=options, **missing)
            or None
        )
        datasets[0].FlushCache()


@lru_cache(maxsize=256)
def _ratio(source: Grid, target: Grid) -> tuple[float, float]:
    """How many of the source's (rows, columns) one target pixel spans, typically."""
    columns, rows = target.lattice(5)
    here, *steps = (
        np.array(source.locate(*target.to_map(columns + right, rows + below), target.crs))
        for right, below in ((0, 0), (1, 0), (0, 1))
    )
    spans = np.hypot(steps[0] - here, steps[1] - here).reshape(2, -1)
    spans = spans[:, np.isfinite(spans).all(axis=0)]
    across, down = np.median(spans, axis=1) if spans.size else (1.0, 1.0)
    return round(float(down), 6) or 1.0, round(float(across), 6) or 1.0
