"""Reading bursts to place the seams of their mosaic, and to measure the phase steps there."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...core.data.seams import Coverage, DoubleDifferences, burst_phases, choose_owners, rectangles
from ...rasters.grid import Window
from ...rasters.raster import Raster
from ...running.job import Job

# Seams follow a lattice of cells. A Sentinel-1 burst gets cells of 32 pixels, a sixth of its narrowest overlap.
_CELLS_PER_PIECE, _MAX_CELLS, _SMALLEST_CELL = 100_000, 16_000_000, 2
_STRIP_ROWS, _STRIP_PIXELS = 256, 8_000_000  # read at once from one date
_OVERLAP_SIDE, _OVERLAP_PIXELS = 256, 4_000_000  # read at once from all dates of one burst

Cells = tuple[slice, slice]


class Piece(NamedTuple):
    place: Window  # on the mosaic, around all its dates
    dates: dict[int, tuple[Raster, Window]]


class Layout(NamedTuple):
    windows: list[list[Window]]  # of the mosaic, that each piece supplies on every date
    phases: np.ndarray  # (dates, pieces), radians to subtract


class _Lattice:
    """Square cells, cut further at the pieces' edges so that each lies wholly in or out of every piece."""

    def __init__(self, places: Sequence[Window], shape: tuple[int, int]) -> None:
        area = max(max(math.prod(place.shape) for place in places) / _CELLS_PER_PIECE, math.prod(shape) / _MAX_CELLS)
        self.side = max(_SMALLEST_CELL, math.ceil(math.sqrt(area)))
        self.edges = [
            np.unique(
                [*range(0, size, self.side), size, *(p[axis] + end * p.shape[axis] for p in places for end in (0, 1))]
            )
            for axis, size in enumerate(shape)
        ]
        self.shape = len(self.edges[0]) - 1, len(self.edges[1]) - 1

    def cells(self, window: Window) -> Cells:
        rows, columns = (
            slice(*map(int, np.searchsorted(edges, [start, start + size])))
            for edges, start, size in zip(self.edges, window[:2], window.shape)
        )
        return rows, columns

    def window(self, cells: Cells) -> Window:
        (top, bottom), (left, right) = (
            edges[[axis.start, axis.stop]].tolist() for edges, axis in zip(self.edges, cells)
        )
        return Window(top, left, bottom - top, right - left)

    def blocks(self, cells: Cells, rows: int, columns: int) -> Iterator[Cells]:
        """Parts of about that many pixels."""
        down, across = max(rows // self.side, 1), max(columns // self.side, 1)
        for top in range(cells[0].start, cells[0].stop, down):
            for left in range(cells[1].start, cells[1].stop, across):
                yield slice(top, min(top + down, cells[0].stop)), slice(left, min(left + across, cells[1].stop))

    def shares(self, values: np.ndarray, cells: Cells) -> np.ndarray:
        """The share of each cell that has a value."""
        rows, columns = (
            edges[axis.start : axis.stop + 1] - edges[axis.start] for edges, axis in zip(self.edges, cells)
        )
        counts = np.add.reduceat(~np.isnan(values), columns[:-1], axis=1, dtype=np.int32)
        return np.add.reduceat(counts, rows[:-1], axis=0) / np.outer(np.diff(rows), np.diff(columns))


def survey(pieces: Sequence[Piece], shape: tuple[int, int], dates: int, job: Job) -> Layout:
    """Read one date of each piece whole, and all dates where two pieces overlap."""
    lattice = _Lattice([piece.place for piece in pieces], shape)
    coverages = [
        _coverage(piece, lattice, job.stage(0, 0.5).stage(number / len(pieces), (number + 1) / len(pieces)))
        for number, piece in enumerate(pieces)
    ]
    seams = {}
    pairs = [(a, b) for a, b in combinations(range(len(pieces)), 2) if pieces[a].place.overlap(pieces[b].place)]
    footprints = [Coverage(cells, shares > 0) for cells, shares in coverages]
    for number, pair in enumerate(pairs if dates > 1 else []):
        job.progress(0.5 + 0.5 * number / len(pairs))
        differences = DoubleDifferences(dates)
        for block in _shared_blocks(footprints[pair[0]], footprints[pair[1]], lattice, dates):
            job.check_cancelled()
            differences.add(*(_read_dates(pieces[index], coverages[index], lattice, block, dates) for index in pair))
        seams[pair] = differences.links()
        for raster, _ in (date for index in pair for date in pieces[index].dates.values()):
            raster.close()
    owners = choose_owners(lattice.shape, coverages)
    windows = [
        [
            lattice.window(
                (slice(rows.start + top, rows.start + bottom), slice(columns.start + left, columns.start + right))
            )
            for top, bottom, left, right in rectangles(owners[rows, columns] == index)
        ]
        for index, ((rows, columns), _) in enumerate(coverages)
    ]
    return Layout(windows, burst_phases(seams, len(pieces), dates, 0))


def _read(raster: Raster, place: Window, window: Window) -> np.ndarray:
    return raster.read(window._replace(row=window.row - place.row, column=window.column - place.column))


def _part(coverage: Coverage, cells: Cells) -> np.ndarray:
    return coverage.shares[
        tuple(slice(axis.start - own.start, axis.stop - own.start) for axis, own in zip(cells, coverage.cells))
    ]


def _coverage(piece: Piece, lattice: _Lattice, job: Job) -> Coverage:
    """Of the first date that is not blank."""
    cells = lattice.cells(piece.place)
    coverage = Coverage(cells, np.zeros([axis.stop - axis.start for axis in cells], np.float32))
    blocks = list(lattice.blocks(cells, _STRIP_ROWS, _STRIP_PIXELS // _STRIP_ROWS))
    for raster, place in piece.dates.values():
        for number, block in enumerate(blocks):
            job.progress(number / len(blocks))
            _part(coverage, block)[:] = lattice.shares(_read(raster, place, lattice.window(block)), block)
        raster.close()
        if coverage.shares.any():
            break
    return coverage


def _shared_blocks(first: Coverage, second: Coverage, lattice: _Lattice, dates: int) -> Iterator[Cells]:
    rows, columns = (slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(first.cells, second.cells))
    width = min(4 * _OVERLAP_SIDE, _OVERLAP_PIXELS // (dates * _OVERLAP_SIDE))
    for block in lattice.blocks((rows, columns), _OVERLAP_SIDE, width):
        if np.any(_part(first, block) & _part(second, block)):
            yield block


def _read_dates(piece: Piece, coverage: Coverage, lattice: _Lattice, block: Cells, dates: int) -> np.ndarray:
    """(dates, rows, columns). The coverage is lowered to what every date has, since their margins differ."""
    window, shares = lattice.window(block), _part(coverage, block)
    values = np.full((dates, *window.shape), np.nan, np.complex64)
    for number, (raster, place) in piece.dates.items():
        values[number] = _read(raster, place, window)
        np.minimum(shares, lattice.shares(values[number], block), out=shares)
    return values
