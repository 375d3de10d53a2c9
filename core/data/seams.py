"""Where a mosaic passes from one burst to the next, and the phase steps between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_FULL = 0.98  # of a cell; the rest allows for samples that happen to be 0
_MAX_DEPTH = 24  # cells; a seam need lie no further than this from an edge
_SIGNIFICANT = 3.5  # standard deviations; unrelated phases pass this once in 200,000 times
_WINDOW = 4  # pixels a side that are averaged first; few enough for dense fringes
_MATRIX_VALUES = 2_000_000  # held at once
_SWEEPS = 20


class Coverage(NamedTuple):
    """How much of each cell of a mosaic one burst fills.

    Attributes
    ----------
    cells : tuple of slice
        The rows and columns of cells that its raster spans.
    shares : ndarray
        From 0 to 1, for those cells.
    """

    cells: tuple[slice, slice]
    shares: np.ndarray


def choose_owners(shape: tuple[int, int], coverages: Sequence[Coverage]) -> np.ndarray:
    """Give each cell to the burst that reaches furthest beyond it, so that seams run along the middle of overlaps.

    Parameters
    ----------
    shape : tuple of int
        The mosaic's rows and columns of cells.
    coverages : sequence of Coverage
        One for each burst.

    Returns
    -------
    ndarray
        `shape`, the index of each cell's burst; -1 beyond all their rasters.
    """
    is_covered = np.zeros((shape[0] + 2, shape[1] + 2), bool)
    for cells, shares in coverages:
        is_covered[1:-1, 1:-1][cells] |= shares >= _FULL
    owners, best = np.full(shape, -1, np.int32), np.full(shape, -np.inf, np.float32)
    for index, (cells, shares) in enumerate(coverages):
        # Only an edge beyond which another burst goes on counts, or seams would bend at the mosaic's rim.
        is_void = ~is_covered[tuple(slice(axis.start, axis.stop + 2) for axis in cells)]
        inside = _depth(np.pad(shares >= _FULL, 1) | is_void)
        # Empty cells go to the nearest burst, which on another date may reach a little further.
        outside = _depth(np.pad(shares == 0, 1, constant_values=True))
        score = np.where(shares >= _FULL, inside, np.where(shares > 0, shares, -outside))
        owners[cells][score > best[cells]] = index
        best[cells] = np.maximum(best[cells], score)
    return owners


def _depth(padded: np.ndarray) -> np.ndarray:
    """Steps from each inner cell to the nearest False."""
    depth = np.zeros((padded.shape[0] - 2, padded.shape[1] - 2), np.float32)
    for _ in range(_MAX_DEPTH):
        inner = padded[1:-1, 1:-1]
        depth += inner
        inner &= padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:]
    return depth


def rectangles(is_inside: np.ndarray) -> list[tuple[int, int, int, int]]:
    """Cut a region into rectangles.

    Parameters
    ----------
    is_inside : ndarray
        (rows, columns), boolean.

    Returns
    -------
    list of tuple
        Each as (top, bottom, left, right), without the bottom row and the right column.
    """
    found = []
    tops: dict[tuple[int, int], int] = {}
    for number, row in enumerate(np.pad(is_inside, ((0, 1), (1, 1)))):
        ends = [int(end) for end in np.flatnonzero(row[1:] != row[:-1])]
        runs = {run: tops.get(run, number) for run in zip(ends[::2], ends[1::2])}
        found += [(top, number, *run) for run, top in tops.items() if run not in runs]
        tops = runs
    return found


class DoubleDifferences:
    """Sums that give, for each two dates, how far one burst's interferometric phase leads another's.

    The two bursts see their overlap with different Doppler bands, so their speckle is unrelated. Their
    interferograms share every fringe, though, and differ only by the step between the bursts.

    Parameters
    ----------
    dates : int
        How many there are.
    """

    def __init__(self, dates: int) -> None:
        self._sums = np.zeros((dates, dates), complex)
        self._powers = np.zeros((dates, dates))

    def add(self, first: np.ndarray, second: np.ndarray) -> None:
        """Take in a part of the overlap.

        Parameters
        ----------
        first, second : ndarray
            (dates, rows, columns), the two bursts' complex samples, with NaN where they have none.
        """
        looks = [_unit_looks(values) for values in (first, second)]
        count = max(_MATRIX_VALUES // self._sums.size, 1)
        for start in range(0, len(looks[0]), count):
            ours, theirs = (part @ part.conj().swapaxes(1, 2) for part in (one[start : start + count] for one in looks))
            products = ours * theirs.conj()
            self._sums += products.sum(axis=0)
            self._powers += np.square(np.abs(products)).sum(axis=0)

    def links(self) -> np.ndarray:
        """Give the sums that stand out from noise.

        Returns
        -------
        ndarray
            (dates, dates), Hermitian, in standard deviations; 0 on the diagonal and where there is no coherence.
        """
        scores = self._sums / np.sqrt(np.where(self._powers > 0, self._powers, 1))
        np.fill_diagonal(scores, 0)
        return np.where(np.abs(scores) > _SIGNIFICANT, scores, 0)


def _unit_looks(values: np.ndarray) -> np.ndarray:
    """(windows, dates, samples) of unit power, so that a ship, which is bright and incoherent, does not decide."""
    dates, rows, columns = values.shape
    padded = np.pad(np.where(np.isfinite(values), values, 0), ((0, 0), (0, -rows % _WINDOW), (0, -columns % _WINDOW)))
    windows = padded.reshape(dates, -1, _WINDOW, padded.shape[2] // _WINDOW, _WINDOW).transpose(1, 3, 0, 2, 4)
    windows = windows.reshape(-1, dates, _WINDOW**2)
    norms = np.linalg.norm(windows, axis=2, keepdims=True)
    return windows / np.where(norms > 0, norms, 1)


def consistent_phases(links: np.ndarray, root: int) -> np.ndarray:
    """Find the phases whose differences best fit a network of measured ones.

    Parameters
    ----------
    links : ndarray
        (n, n), Hermitian. The angle of [i, j] measures phase i - phase j, and its magnitude is the weight.
    root : int
        The node whose phase is 0. Nodes that no link joins to it get an origin of their own.

    Returns
    -------
    ndarray
        (n,), radians.
    """
    phasors, origins = np.zeros(len(links), complex), np.zeros(len(links), int)
    node = origin = root
    # The best-linked node is placed next, so that no weak link carries its error to others.
    for _ in range(len(links)):
        pulls = links @ phasors
        strengths = np.where(phasors == 0, np.abs(pulls), -1)
        node = int(strengths.argmax()) if phasors.any() else root
        origin = origin if strengths[node] > 0 else node
        phasors[node], origins[node] = np.exp(1j * np.angle(pulls[node])), origin
    for _ in range(_SWEEPS):
        for node in np.flatnonzero(links.any(axis=1)):
            phasors[node] = np.exp(1j * np.angle(links[node] @ phasors))
    return np.angle(phasors * phasors[origins].conj())


def burst_phases(seams: dict[tuple[int, int], np.ndarray], bursts: int, dates: int, root: int) -> np.ndarray:
    """Find the constant phase of each burst on each date that makes all interferograms continuous.

    Parameters
    ----------
    seams : dict
        `DoubleDifferences.links` for each two bursts that overlap, by their indices.
    bursts, dates : int
        How many there are.
    root : int
        The burst that keeps its phase.

    Returns
    -------
    ndarray
        (dates, bursts), the radians to subtract; 0 where the overlaps have no coherence to measure it by.
    """
    reference = int(sum((np.abs(links).sum(axis=0) for links in seams.values()), np.zeros(dates)).argmax())
    steps = np.zeros((dates, bursts, bursts), complex)
    for (first, second), links in seams.items():
        steps[:, first, second] = np.abs(links).max(axis=0) * np.exp(1j * consistent_phases(links, reference))
    return np.array([consistent_phases(one + one.conj().T, root) for one in steps])
