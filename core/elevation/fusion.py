"""Fusing one piece of the stack: an inverse-variance mean of each wavelet coefficient."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..numerics.pyramids import doubled, halved, local_mean
from ._detail import Detail, Loan
from ._local_weights import Weighting
from ._rims import reclaim_rims
from .blunders import count_valid, find_blunders
from .residuals import bands, to_residuals
from .wavelets import Transform

# Coefficients a side over which local power is measured. The approximation's are far from independent.
_DETAIL_WINDOW, _APPROXIMATION_WINDOW = 5, 13
UNRESOLVED_WEIGHT = 1e-3  # the share of its weight that a DEM keeps in a band finer than its own pixels
_FINEST_AREA_BAND = 2
_AREA_SAMPLES = 27  # finest-level coefficients in the area over which `find_blunders` smooths


class Fused(NamedTuple):
    """One fused piece.

    Attributes
    ----------
    height, error : ndarray, (row, column)
        The height and its standard error, in metres; NaN where no DEM has a height.
    sources : ndarray of uint8, (row, column)
        How many DEMs have a height.
    blunders : ndarray of bool, (DEM, row, column)
        The heights that were rejected.
    """

    height: np.ndarray
    error: np.ndarray
    sources: np.ndarray
    blunders: np.ndarray


class _Means(NamedTuple):
    """Every band, fused, and what the finest two have shown of each DEM."""

    coefficients: list[np.ndarray]  # (direction, row, column)
    variances: list[np.ndarray]  # (row, column)
    rims: tuple[Weighting, np.ndarray, np.ndarray] | None  # what `reclaim_rims` needs of the finest band
    reliability: np.ndarray  # (DEM, row, column): the usual variance over the local one; only with `detail`


@dataclass(frozen=True)
class Fusion:
    """The wavelet fusion of Yue et al. (2002), with weights that may also vary by place.

    Attributes
    ----------
    transform : Transform
    powers : ndarray, (band, DEM)
        Error powers in m2 per coefficient.
    resolves : ndarray of bool, (band, DEM)
        False where a DEM's pixels are too coarse for the band.
    adaptive : bool
        Reject blunders, and lower a DEM's weight where it departs from the others.
    uniform : bool
        Errors follow the model everywhere, so local weights would only add noise to the approximation.
    coarse_inflation : float
        Of the approximation's variance, from `error_powers.variance_inflation`.
    detail : Detail or None
        The filters for DEMs that differ in sharpness. `powers` are then those of the DEMs with their detail lent.
    """

    transform: Transform
    powers: np.ndarray
    resolves: np.ndarray
    adaptive: bool
    uniform: bool
    coarse_inflation: float = 1.0
    detail: Detail | None = None

    @property
    def halo(self) -> int:
        """Pixels on each side of a tile that make it agree with the whole."""
        looks_far = self.adaptive and not self.uniform
        halo = self.transform.halo + looks_far * (_APPROXIMATION_WINDOW // 2 - 2) * self.transform.block
        return max(halo, self.transform.halo + self.detail.reach) if self.detail else halo

    @property
    def _slack(self) -> np.ndarray:
        return self.detail.slack if self.detail else np.zeros(self.powers.shape)

    def __call__(self, stack: np.ndarray, priors: dict[int, np.ndarray], margin: int = 0) -> Fused:
        """Fuse a stack.

        Parameters
        ----------
        stack : ndarray of float32, (DEM, row, column)
            Levelled heights in metres, NaN in voids. It is overwritten. Sides are multiples of 4 and of the
            transform's block.
        priors : dict of int to ndarray, (row, column)
            Some DEMs' variances, relative to their typical one.
        margin : int
            Pixels on each side that the caller will discard, and that need not be finished.

        Returns
        -------
        Fused
        """
        count = count_valid(stack)
        if self.detail:
            skipped = max(margin - self.detail.reach, 0) // 2
            inner, half = (_without_margin(stack.shape[1:], skipped, step) for step in (1, 2))
            originals = stack[inner].copy()
            loan = Loan(*(image[half] for image in self.detail.lend(stack, priors)))
        variances = self.transform.shares[:, None] * self.powers
        blunders = np.zeros(stack.shape, bool)
        if self.adaptive and len(stack) > 2:
            limits = variances + self.transform.shares[:, None] * self._slack
            smooth = limits[min(_FINEST_AREA_BAND, len(limits) - 1) :].sum(axis=0)
            blunders = find_blunders(stack, limits.sum(axis=0), smooth + limits[0] / _AREA_SAMPLES)
            stack[blunders] = np.nan
        base, valid = to_residuals(stack, variances.sum(axis=0), self.transform)
        means = self._means(stack, valid, priors)

        height = means.coefficients.pop()[0]
        while means.coefficients:
            height = self.transform.join(height, means.coefficients.pop())
        kept = reclaim_rims(height, stack, valid, *means.rims) if means.rims else None
        variance = self._variance(means.variances, kept)
        height += base
        height[count == 0] = np.nan
        if self.detail:
            originals[blunders[inner]] = np.nan
            variance[half] += self.detail.refine(height[inner], originals, means.reliability[half], loan)
        error = np.sqrt(doubled(variance))
        error[count == 0] = np.nan
        return Fused(height, error, count, blunders)

    def _variance(self, by_band: list[np.ndarray], kept: np.ndarray | None) -> np.ndarray:
        """At half resolution. `kept` is a factor on the finest two levels."""
        shares = self.transform.shares.astype(np.float32)
        variance = by_band[-1] * (shares[-1] * float(self.coarse_inflation))
        for level in range(self.transform.levels - 1, -1, -1):
            own = by_band[level] * shares[level]
            if kept is not None and level < 2:
                own *= halved(kept) if level else kept
            variance = doubled(variance + own) if level else variance + own
        return variance

    def _means(self, residuals: np.ndarray, valid: np.ndarray, priors: dict[int, np.ndarray]) -> _Means:
        coefficients, variances, rims, excess = [], [], None, None
        reliability = np.zeros((len(residuals), 1, 1), np.float32)
        votes = self.adaptive and len(residuals) > 2
        for number, band in enumerate(bands(residuals, valid, self.transform)):
            window = 0 if self.uniform else _APPROXIMATION_WINDOW
            if number < self.transform.levels:
                window, priors = _DETAIL_WINDOW, {dem: halved(prior) for dem, prior in priors.items()}
                excess = None if excess is None else local_mean(halved(excess), 3)
            resolved = np.where(self.resolves[number], 1, UNRESOLVED_WEIGHT)
            usual, resolved, slack = np.array([self.powers[number], resolved, self._slack[number]], np.float32)
            weighting = Weighting(usual, priors, resolved, slack, window * votes)
            # The rings give their levels' usual error, so only what is beyond it counts there.
            has_rings = self.detail is not None and number < self.detail.levels
            mean = weighting.mean(band, excess, has_rings)
            coefficients.append(mean.coefficients)
            variances.append(mean.variance)
            if number == 0 and votes:
                # Decorrelation is white noise, so what the finest level found holds at all others too.
                excess = mean.excess
                rims = None if self.detail else (weighting, band.presence, excess)
            if has_rings and number < 2:
                ratio = weighting.expected(slice(None), mean.excess.shape)
                ratio += mean.excess
                np.minimum(np.divide(usual[:, None, None], ratio, out=ratio), 1, out=ratio)
                reliability = np.minimum(reliability, doubled(ratio), out=reliability) if number else ratio
            del band  # or it would still be there while the next is made
        return _Means(coefficients, variances, rims, reliability)


def _without_margin(shape: tuple[int, ...], skipped: int, step: int) -> Any:
    """The index that leaves out 2 x `skipped` pixels on each side, of an image with one value per `step` pixels."""
    return (..., *(slice(2 * skipped // step, (side - 2 * skipped) // step) for side in shape))
