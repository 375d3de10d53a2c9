"""Every DEM's errors, measured on sample windows: its sharpness first, and then its noise by scale."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Callable, NamedTuple

import numpy as np

from ..numerics.pyramids import halved
from ._detail import Detail
from ._gains import fit_gains
from ._noise import fit_sharpness
from ._spectra import CrossSpectra, Rings, closed
from .blunders import find_blunders
from .error_powers import (
    PairPowers,
    Powers,
    fit_powers,
    has_triangle,
    scaled_to_pairs,
    variance_inflation,
    variance_of_others,
)
from .residuals import Band, bands, to_residuals
from .wavelets import Transform

_SHARPNESS_ROUNDS = 2  # the second measures only what the first has missed, and so more finely
_NOISE_LEVELS = 3  # error in waves shorter than 16 pixels is called noise
_SHARED_ERROR = 0.15  # of the other DEMs' variance, that unknown correlations may move to or from a DEM
_RESOLVED = 1.1  # times a DEM's pixel size, from which it has a part in a level
_CLEAR = 2.0  # standard errors


class Budget(NamedTuple):
    """Each DEM's error variance in m2, by cause. NaN for a DEM that meets no other."""

    noise: np.ndarray
    smooth: np.ndarray
    missing: np.ndarray  # the terrain's detail that it lacks
    uncertainty: np.ndarray  # the standard error of the total

    @property
    def total(self) -> np.ndarray:
        """All causes together."""
        return self.noise + self.smooth + self.missing

    def contenders(self) -> list[int]:
        """The DEM with the least error, followed by those that cannot be told from it."""
        order = [int(dem) for dem in np.argsort(self.total) if not np.isnan(self.total[dem])]
        return [
            dem
            for dem in order
            if self.total[dem] - self.total[order[0]] <= _CLEAR * np.hypot(*self.uncertainty[[dem, order[0]]])
        ]


class ErrorModel(NamedTuple):
    """What fusion needs to know of the DEMs."""

    powers: Powers
    pairs: np.ndarray  # (band, DEM, DEM), m2
    counts: np.ndarray  # (band, DEM, DEM): coefficients behind `pairs`
    in_patches: np.ndarray  # (band, DEM): power in m2 beyond `powers`, from ground that is noisier than usual
    coarse_samples: float
    blur: np.ndarray  # (DEM,), pixels^2; NaN where sharpness was not measured
    detail: Detail | None  # None if the DEMs are equally sharp

    @property
    def coarse_inflation(self) -> float:
        """See `variance_inflation`."""
        return variance_inflation(self.powers.used[-1], self.pairs[-1], self.counts[-1] > 0, self.coarse_samples)

    def with_coarse_weights(self, weights: np.ndarray) -> ErrorModel:
        """The model with those weights in the approximation."""
        used = self.powers.used.copy()
        used[-1] = scaled_to_pairs(1 / weights, self.pairs[-1], self.counts[-1] > 0)
        return self._replace(powers=self.powers._replace(used=used))

    def level_powers(self, transform: Transform) -> tuple[np.ndarray, np.ndarray]:
        """(random error, missing detail), each (band, DEM) in m2 per coefficient."""
        random, missing = self.powers.used.copy(), np.zeros(self.powers.used.shape)
        if self.detail:
            fine, shares = self.detail.levels, transform.shares[: self.detail.levels, None]
            random[:fine] = np.where(np.isnan(self.detail.noise), random[:fine], self.detail.noise / shares)
            missing[:fine] = self.detail.missing / shares
        return random, missing

    def budget(self, transform: Transform) -> Budget:
        """Sum the bands up."""
        shares = transform.shares[:, None]
        random, missing = self.level_powers(transform)
        samples = np.maximum(self.counts.max(axis=2), 1)
        samples[-1] = np.minimum(samples[-1], self.coarse_samples)
        others = shares * variance_of_others(random)
        chance = np.sum((shares * random + others) ** 2 * 2 / samples, axis=0)
        uncertainty = np.sqrt(chance + (_SHARED_ERROR * np.minimum(others, shares * random).sum(axis=0)) ** 2)
        if not has_triangle(self.counts.sum(axis=0) > 0):
            uncertainty = np.full(len(uncertainty), np.inf)
        variances = shares * (random + self.in_patches) * np.where(self.counts.any(axis=(0, 2)), 1, np.nan)
        fine = min(_NOISE_LEVELS, transform.levels)
        return Budget(
            variances[:fine].sum(axis=0), variances[fine:].sum(axis=0), (shares * missing).sum(axis=0), uncertainty
        )


def measure_errors(
    stacks: Callable[[], Iterable[np.ndarray]],
    transform: Transform,
    start: np.ndarray,
    spread: np.ndarray | None,
    pixel_sizes: np.ndarray,
    adaptive: bool,
) -> ErrorModel:
    """Measure the DEMs against one another.

    `stacks` yields fresh levelled windows (DEM, row, column) each time it is called. `start` is a rough variance
    per DEM, and `spread` one by which to find blunders, if there is a vote. `pixel_sizes` are in the grid's pixels.
    """
    blur, detail = np.full(len(start), np.nan), None
    for _ in range(_SHARPNESS_ROUNDS if adaptive else 0):
        rings = _measure_rings(stacks(), transform, start, detail)
        if not rings:
            break
        gains = fit_gains(rings, pixel_sizes)
        blur = gains.blur
        detail = Detail(fit_sharpness(rings, gains, start, pixel_sizes), transform.levels) if np.any(blur > 0) else None
        if detail is None:
            break
    collected = PairPowers(len(start), transform.levels + 1)
    for stack in stacks():
        if detail:
            detail.lend(stack, {})
        if adaptive and spread is not None:
            limits = spread + (transform.shares @ detail.slack if detail else 0)
            stack[find_blunders(stack, limits, limits)] = np.nan
        found = bands(stack, to_residuals(stack, start, transform)[1], transform)
        collected.add(_unwrapped(found, stack, transform) if adaptive else found)
    pairs, counts = collected.matrices(robust=adaptive)
    powers = fit_powers(pairs, counts, start, follow_model=not adaptive)
    if detail:
        powers = powers._replace(used=detail.reassigned(powers.used))
    in_patches = _in_patches(np.maximum(collected.matrices(robust=False)[0] - pairs, 0), counts > 0)
    if adaptive:
        for band, dem in _alone_in_band(counts > 0, pixel_sizes):
            powers.used[band] = np.maximum(powers.used[band], pairs[band, dem])
            powers.used[band, dem] = powers.used[max(band - 1, 0), dem]
            in_patches[band, dem] = 0
            if detail:
                detail.excuse(band, dem, pairs[band, dem].max())
    if detail:
        in_patches[detail.slack > powers.used] = 0
    return ErrorModel(powers, pairs, counts, in_patches, collected.coarse_samples(), blur, detail)


def _alone_in_band(known: np.ndarray, pixel_sizes: np.ndarray) -> list[tuple[int, int]]:
    """(band, DEM), finest first, where all that the DEM meets are too coarse for the band, and so are to blame."""
    fine = resolved(pixel_sizes, len(known))
    return list(zip(*np.nonzero(fine & known.any(axis=2) & ~np.any(known & fine[:, None], axis=2))))


def resolved(pixel_sizes: np.ndarray, band_count: int) -> np.ndarray:
    """(band, DEM): a DEM shows no detail of the size of its own pixels and below."""
    return 2.0 ** np.arange(1, band_count + 1)[:, None] > _RESOLVED * pixel_sizes


def _unwrapped(found: Iterable[Band], residuals: np.ndarray, transform: Transform) -> Iterator[Band]:
    """The bands with block means for the approximation, since the transform wraps around and so flattens a ramp."""
    for number, band in enumerate(found):
        if number < transform.levels:
            residuals = 2 * halved(residuals)
        yield band if number < transform.levels else band._replace(coefficients=residuals[:, None])


def _measure_rings(
    stacks: Iterable[np.ndarray], transform: Transform, start: np.ndarray, detail: Detail | None
) -> list[Rings]:
    spectra = CrossSpectra()
    for stack in stacks:
        for heights in stack:
            heights[:] = closed(heights)
        if detail:
            detail.lend(stack, {}, checked=False)
        base, valid = to_residuals(stack, start, transform)
        base[~valid.any(axis=0)] = np.nan
        spectra.add(stack + base, valid)
    return [detail.undo(rings) if detail else rings for rings in spectra.rings()]


def _in_patches(excess: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Share out, by least squares, the pairs' power that the robust means left out."""
    normal = known + known.sum(axis=2)[:, None, :] * np.eye(known.shape[1])
    return np.maximum(np.linalg.pinv(normal) @ (excess * known).sum(axis=2)[..., None], 0)[..., 0]
