"""Fusing DEMs that differ in sharpness.

Before the wavelet fusion, each smooth DEM is lent the detail that it lacks, so that the DEMs differ by their noise
alone and the smooth ones cannot outvote a sharp one. After it, the shortest waves get weights by narrow rings.
Filters act on Laplacians, which have no cliffs at voids and no steps where one DEM takes over from another.
"""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from ..numerics.pyramids import doubled, halved, local_mean, repeated
from ..numerics.sums import TINY
from ..packages import require
from ._filters import Fourier, radial_kernel
from ._sharpness import Sharpness, ramp
from ._spectra import Rings, closed, laplacian

_REACH_IN_SIGMAS, _MIN_REACH, _MAX_REACH = 5, 12, 64  # of a kernel that lends detail; the last two in pixels
_EDGE_IN_SIGMAS = 1.5
_RING_REACH = 24  # pixels, of the kernels that weight rings
_RING_START, _RING_FULL = 1 / 40, 1 / 16  # cycles per pixel between which ring weights take over
_RING_LEVELS = 3  # wavelet levels that lie beyond _RING_FULL
_CENTRE = 0.75  # cycles per pixel, over 2^level, in the middle of a wavelet level
_SLACK = 8.0  # aliasing follows the relief, and so is in places this many times its mean
_BLURRED = 0.8  # a gain below which a coarser level's error, too, is taken from the rings
_WITNESS_BLUR = 9.0  # pixels^2; a smoother DEM cannot tell a sharp one's noise from its detail
_ROUGHNESS_WINDOW = 5  # half-resolution pixels
_ROUGHER, _NOISIER = 2.0, 4.0  # times the witness's roughness and the usual noise, by which detail may be in excess
# A difference is noise beyond the first share of the witness's roughness, if the lender is rougher by the second share
# of it. Chosen on `blurred_dems` seed 300 with noisy patches added.
_MISFIT, _OWNED = 0.25, 0.4
_SURROUNDED = 0.9  # share of a window that must have a lender
_FEATURE = 2.0  # times the usual power, beyond which fine detail is a feature and is not smoothed
_ROUGHNESS_RANGE = 10.0  # factor by which local roughness may scale the missing detail's variance


class Loan(NamedTuple):
    """Where the detail came from, at half resolution."""

    from_sharpest: np.ndarray  # from 0 to 1
    variance: np.ndarray  # m2: of the lending DEM's error in the fine levels


class Detail:
    """The filters of one error model."""

    def __init__(self, model: Sharpness, levels: int) -> None:
        self.model = model
        dems = range(len(model.blur))
        coarse = sum(
            min(model.gain(dem, np.array(_CENTRE / 2**level)) for dem in dems) < _BLURRED
            and _CENTRE / 2**level > model.frequencies[0]
            for level in range(1, levels + 1)
        )
        self.levels = min(levels, max(_RING_LEVELS, int(coarse)))
        self.noise = np.array([model.by_level(model.noise[:, dem], self.levels) for dem in dems]).T
        self.missing = np.array([model.by_level(model.missing(dem), self.levels) for dem in dems]).T
        self._noise = np.nan_to_num(self.noise.sum(axis=0), nan=float(np.nanmax(self.noise.sum(axis=0))))
        self._fused = float(model.by_level(model.fused_power(), self.levels).sum())
        shared = model.by_level(model.shared, levels) / (3 / 4 ** np.arange(1, levels + 1))
        self._shared = np.append(shared, shared[-1] * (model.shared[0] > 0))
        # (band, DEM): by how much more than its noise a DEM may depart from the others without being blamed
        self.slack = _SLACK * self._shared[:, None] * (np.arange(len(dems)) == model.reference)
        self._lenders = sorted(dems, key=lambda dem: (model.blur[dem], self._noise[dem]))
        self._lending = {dem: self._lending_kernel(dem) for dem in dems if model.blur[dem] > 0}
        sharp_noise = model.noise[:, model.reference]
        aliased = (model.shared > 0)[:, None] * np.nan_to_num(model.noise)
        self._usual_noise = [model.curvature(model.gains[:, dem] ** 2 * sharp_noise + aliased[:, dem]) for dem in dems]
        self._usual_roughness = [
            model.curvature(model.gains[:, dem] ** 2 * model.terrain + np.nan_to_num(model.noise[:, dem]))
            for dem in dems
        ]
        weights, lost = model.filters()
        self.shares = np.array([model.by_level(share, levels) for share in (weights * model.gains).T]).T
        self.shares /= self.shares.sum(axis=1, keepdims=True)
        self._weighting = [radial_kernel(self._ring_response(column), _RING_REACH) for column in weights.T]
        self._smoothing = radial_kernel(self._ring_response(lost), _RING_REACH, on_laplacian=0.0)
        self._usual_loss = float(model.by_level(lost**2 * (model.terrain + sharp_noise), _RING_LEVELS).sum())
        benefit = np.array(
            [model.by_level(share * sharp_noise, self.levels).sum() for share in (weights * model.gains).T]
        )
        others = np.arange(len(benefit)) != model.reference
        self._benefit = others * benefit / (benefit[others & model.overlaps[model.reference]].sum() + TINY)
        self._lending_reach = max(len(kernel) for kernel in self._lending.values()) // 2

    @property
    def is_unchecked(self) -> bool:
        """Whether the other DEMs' shared error hides the sharpest one's own."""
        return bool(
            self.model.by_level(self.model.shared, self.levels).sum() > _SLACK * self._noise[self.model.reference]
        )

    @property
    def reach(self) -> int:
        """Pixels around a place that `lend` or `refine` look at; a multiple of 4."""
        return -(-(self._lending_reach + _RING_REACH + 2 * _ROUGHNESS_WINDOW) // 4) * 4

    def excuse(self, band: int, dem: int, power: float) -> None:
        """Let a DEM depart from the others by that power in a band, where the fault is known to be theirs."""
        self.slack[band, dem] = max(self.slack[band, dem], _SLACK * power)

    def reassigned(self, powers: np.ndarray) -> np.ndarray:
        """Wavelet powers (band, DEM), with the error that the smooth DEMs share moved from the sharpest to them."""
        model, powers = self.model, powers.copy()
        smooth = model.overlaps[model.reference] & (model.blur > 0)
        own = powers[:, model.reference]
        least = np.minimum(own, model.noise[:, model.reference].min())
        # Where the shared error is most of what was booked to the sharpest DEM, the rest cannot be measured here.
        rings = [
            float(model.at(model.noise[:, model.reference], np.array(_CENTRE / 2**band)))
            for band in range(1, len(own) + 1)
        ]
        kept = np.where(self._shared > own / 2, np.minimum(own, rings), np.maximum(own - self._shared, least))
        # Averaging does not lessen it, so each smooth DEM bears it once for every one of them.
        powers[:, smooth] += (own - kept)[:, None] * smooth.sum()
        powers[:, model.reference] = kept
        return powers

    def _lending_kernel(self, dem: int) -> np.ndarray:
        reach = int(np.clip(_REACH_IN_SIGMAS * np.sqrt(self.model.blur[dem]) + _MIN_REACH, 0, _MAX_REACH))
        longest = self.model.frequencies[0] / 4
        at_zero = float(1 - self.model.gain(dem, longest)) / (2 * np.pi * longest) ** 2
        return radial_kernel(lambda frequency: 1 - self.model.gain(dem, frequency), reach, on_laplacian=at_zero)

    def _ring_response(self, values: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        return lambda frequency: self.model.at(values, frequency) * ramp(frequency, _RING_START, _RING_FULL)

    def lend(self, stack: np.ndarray, priors: dict[int, np.ndarray], checked: bool = True) -> Loan:
        """Add to each smooth DEM in the stack, in place, what it lacks of the sharpest DEM at each place.

        If `checked`, detail that looks like spikes or noise is not lent.
        """
        curvature, lender = self._sharpest(stack)
        lender_blur = np.append(self.model.blur, 0).astype(np.float32)[lender]
        trust = np.ones(lender[::2, ::2].shape, np.float32)
        for dem, prior in priors.items():
            trust /= np.maximum(halved(np.where(lender == dem, prior, 0)) / _NOISIER, 1)
        roughness = _roughness(curvature)
        lent = self._lent(stack, curvature, lender_blur)
        if checked:
            trust = np.minimum(trust, self._trust(stack, curvature, lender_blur, lent))
        if trust.min() < 1:
            lent.clear()  # to make room
            lent = self._lent(stack, curvature * doubled(trust), lender_blur)
        for dem, detail in lent.items():
            stack[dem] += detail
        self._trim(stack, lender == len(stack))

        lender = np.where(lender == len(stack), self._lenders[0], lender)[::2, ::2]
        missing = self.missing.sum(axis=0)
        scale = np.clip(roughness / np.take(self._usual_roughness, lender), 1 / _ROUGHNESS_RANGE, _ROUGHNESS_RANGE)
        runner_up = min((self._noise + missing)[dem] for dem in self._lending)
        variance = trust * (self._noise[lender] + missing[lender] * scale) + (1 - trust) * runner_up
        return Loan(trust * (lender_blur[::2, ::2] == 0), local_mean(variance.astype(np.float32), 3))

    def _trim(self, stack: np.ndarray, unknown: np.ndarray) -> None:
        """Void a smooth DEM where it has averaged in ground whose detail is unknown, if a sharper one is there."""
        sharper, spread = np.zeros(unknown.shape, bool), require("scipy.ndimage").maximum_filter
        unknown = halved(unknown.view(np.uint8)) > 0
        for dem in self._lenders:
            valid = ~np.isnan(stack[dem])
            if dem in self._lending and valid.any():
                radius = min(_EDGE_IN_SIGMAS * np.sqrt(self.model.blur[dem]), _MAX_REACH) / 2
                near = repeated(spread(unknown, 2 * round(radius) + 1))
                stack[dem][near & sharper] = np.nan
            sharper |= valid

    def undo(self, rings: Rings) -> Rings:
        """The covariances of DEMs, from those measured after an unchecked `lend`.

        Measured directly, the change of gain within a ring passes for noise, and on steep ground for much of it.
        """
        blur, order = self.model.blur, np.array(self._lenders)
        lender = order[rings.present[:, order].argmax(axis=1)]
        share = np.maximum(1 - blur[lender, None] / np.maximum(blur, TINY), 0)
        lacking = 1 - np.array([self.model.gain(dem, rings.frequencies) for dem in range(len(blur))]).T
        mixing = np.eye(len(blur)) - (share[:, None] * lacking)[..., None] * np.eye(len(blur))[lender][:, None, None]
        return rings._replace(covariances=mixing @ rings.covariances @ mixing.swapaxes(2, 3))

    def _sharpest(self, stack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(the Laplacian of the sharpest DEM at each place, that DEM); 0 and the DEM count where there is none."""
        curvature = np.zeros(stack.shape[1:], np.float32)
        lender = np.full(curvature.shape, len(stack), np.uint8)
        for dem in self._lenders:
            wanting = lender == len(stack)
            if (wanting & ~np.isnan(stack[dem]))[1:-1, 1:-1].any():
                own = laplacian(closed(stack[dem]))
                wanting &= ~np.isnan(own)
                np.copyto(curvature, own, where=wanting)
                lender[wanting] = dem
        return curvature, lender

    def _lent(self, stack: np.ndarray, curvature: np.ndarray, lender_blur: np.ndarray) -> dict[int, np.ndarray]:
        fourier = Fourier(curvature.shape, self._lending_reach)
        shared = None if lender_blur.any() else fourier.forward(curvature)
        lent = {}
        for dem, kernel in self._lending.items():
            if not np.isnan(stack[dem]).all():
                spectrum = shared
                if spectrum is None:  # a lender that is itself smooth has less to give
                    spectrum = fourier.forward(curvature * np.maximum(1 - lender_blur / float(self.model.blur[dem]), 0))
                lent[dem] = fourier.inverse(spectrum * fourier.response(kernel))
        return lent

    def _trust(
        self, stack: np.ndarray, curvature: np.ndarray, lender_blur: np.ndarray, lent: dict[int, np.ndarray]
    ) -> np.ndarray:
        """0 where the lender, once blurred, is far rougher than the smooth DEMs: its detail is spikes or noise.

        Roughness is compared rather than heights, so that a slightly displaced embankment is not taken for noise.
        Steep ground hides noise from that, but not from the roughness of the difference, which the lender then owns.
        """
        expected, allowed, suspicion = np.zeros((3, *curvature[::2, ::2].shape), np.float32)
        for dem, detail in lent.items():
            if self.model.blur[dem] <= _WITNESS_BLUR:
                own, blurred = laplacian(stack[dem]), curvature - laplacian(detail)
                unseen = np.isnan(own + blurred) | (lender_blur > self.model.blur[dem] / 2)
                own[unseen] = blurred[unseen] = 0
                lenders, witnesses, between = _roughness(blurred), _roughness(own), _roughness(blurred - own)
                expected += lenders
                ordinary = np.float32(_NOISIER * self._usual_noise[dem])
                allowed += _ROUGHER * witnesses + ordinary
                unusual = between / (ordinary + _MISFIT * witnesses + TINY)
                owned = (lenders - witnesses) / (_OWNED * between + TINY)
                np.maximum(suspicion, np.minimum(unusual, owned), out=suspicion)
        # Beside a void or an edge, the detail that was lent is itself incomplete.
        suspicion *= local_mean(halved((curvature != 0).view(np.uint8)), _ROUGHNESS_WINDOW + 2) > _SURROUNDED
        np.maximum(suspicion, expected / (allowed + TINY), out=suspicion)
        # The rim of a noisy patch fills too little of a window to show.
        return np.clip(2 - require("scipy.ndimage").maximum_filter(suspicion, 3), 0, 1)

    def refine(self, height: np.ndarray, stack: np.ndarray, reliability: np.ndarray, loan: Loan) -> np.ndarray:
        """Give the fused `height`, in place, the best weights in the fine rings. Returns its error variance there.

        `stack` holds the DEMs before `lend`. `reliability` (DEM, row, column), from 0 to 1, is each one's usual
        variance over its local one. It and the result are at half resolution. Where a DEM is void or unreliable,
        its part stays as the wavelet fusion left it.
        """
        whole = local_mean(halved((stack == stack).astype(np.float32)), 5) > 1 - 1 / 200
        reliability = reliability * whole
        sharp = reliability[self.model.blur == 0].max(axis=0) * loan.from_sharpest
        reliability = local_mean(local_mean(np.minimum(reliability, sharp), 3), 3)
        fourier = Fourier(height.shape, self.reach)
        curvature = fourier.forward(np.nan_to_num(laplacian(height)))
        total = np.zeros_like(curvature)
        for dem in np.flatnonzero(reliability.any(axis=(1, 2))):
            unexplained = np.nan_to_num(stack[dem] - height)
            if dem in self._lending:
                unexplained += fourier.inverse(curvature * fourier.response(self._lending[dem]))
            unexplained *= doubled(reliability[dem])
            total += fourier.forward(unexplained) * fourier.response(self._weighting[dem])
        loss = fourier.inverse(curvature * fourier.response(self._smoothing))
        ordinary = np.minimum(np.float32(_FEATURE * self._usual_loss) / (_roughness(loss, 3) + TINY), 1)
        height += fourier.inverse(total) - loss * doubled(ordinary * reliability.max(axis=0))
        done = np.minimum(np.tensordot(self._benefit.astype(np.float32), reliability, 1), 1)
        return done * np.float32(self._fused) + (1 - done) * loan.variance


def _roughness(values: np.ndarray, window: int = _ROUGHNESS_WINDOW) -> np.ndarray:
    return local_mean(halved(np.square(values)), window)
