"""From two pieces of SLC to finished coherence: fringe removal, one of three estimators, bias correction."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerics.sums import TINY, Pair, Reach, block_sums, box_sum, crop, crop_like
from .adaptive import AVERAGING, AdaptivePlan, adaptive
from .bias import true_coherence
from .bias_correction import coherence_guide, corrected, lattice, neighbourhood_means, thinned
from .boxcar import boxcar, boxcar_coherence
from .estimator_settings import EstimatorSettings
from .idan import idan
from .idan_calibration import IdanCalibration, calibrate_idan
from .raw_estimate import COUNT, IMAGINARY, POWER_1, POWER_2, REAL, Estimate, centres, mean_power, sample_layers
from .speckle import Speckle
from .targets import find_targets, target_coherence

_AVERAGING_REACH = 2  # windows; a mean over less leaves too much of the noise floor
_LONELY = (5, 5)  # a sample with no other in this box has no coherence


class CoherenceMaps(NamedTuple):
    """On the output grid, NaN where missing. Without `details`, only coherence is sure to be there."""

    coherence: np.ndarray
    looks: np.ndarray | None = None
    phase: np.ndarray | None = None  # of reference x conj(secondary), with the local fringes
    powers: np.ndarray | None = None  # (2, rows, columns)


@dataclass(frozen=True)
class Estimator:
    """Everything that is settled for the whole image, so that any piece gives the same results."""

    settings: EstimatorSettings
    speckle: Speckle
    calibration: IdanCalibration | None = None

    @classmethod
    def prepare(cls, settings: EstimatorSettings, speckle: Speckle) -> Estimator:
        if settings.method != "idan":
            return cls(settings, speckle)
        calibration = calibrate_idan(
            settings.window, settings.region_size, speckle.looks_per_axis, speckle.sample_looks
        )
        return cls(settings, speckle, calibration)

    @property
    def plan(self) -> AdaptivePlan:
        return AdaptivePlan(self.settings.window, self.settings.step, self.speckle)

    @property
    def typical_looks(self) -> float:
        """Of boxcar or IDAN, in uniform speckle."""
        return self.calibration.looks if self.calibration else float(self.speckle.looks(*self.settings.window))

    def uses_looks(self, details: bool) -> bool:
        """Whether any result depends on the looks."""
        return details or self.settings.correct_bias or self.settings.method == "adaptive"

    def averaging(self, details: bool) -> Reach:
        """The neighbourhood over which the bias correction, and a boxcar's looks, are averaged."""
        settings = self.settings
        if not (settings.correct_bias or (details and settings.method == "boxcar")):
            return Reach((0, 0))
        return self.plan.averaging if settings.method == "adaptive" else averaging_reach(settings.window, settings.step)

    def margin(self, details: bool) -> Pair:
        """Output pixels of input that `estimate` needs on each side of its results."""
        own = self.plan.margin if self.settings.method == "adaptive" else self._window_margin
        radius = self.averaging(details).radius
        return own[0] + radius[0], own[1] + radius[1]

    @property
    def _window_margin(self) -> Pair:
        rows, columns = (
            max(-(-(side // 2 + 1) // every), 2) for side, every in zip(self.settings.window, self.settings.step)
        )
        return rows, columns

    def estimate(
        self,
        reference: np.ndarray,
        secondary: np.ndarray,
        model: np.ndarray | None = None,
        details: bool = True,
        *,
        magnitude: np.ndarray | None = None,
        looks_factor: np.ndarray | float = 1.0,
    ) -> CoherenceMaps:
        """From complex64 arrays of power about 1 that cover whole output pixels, with 0 where missing.

        `model` holds the unit phasors of fringes to remove. `magnitude` is each multilooked pixel's own sample
        coherence. `looks_factor` is the looks at each result over those of the scene's speckle.
        """
        settings, step = self.settings, self.settings.step
        present = (reference != 0) & (secondary != 0)
        if not present.all():
            reference, secondary = reference * present, secondary * present
        if model is not None:
            secondary = secondary * model
        if settings.method == "boxcar" and not self.uses_looks(details) and magnitude is None:
            coherence = boxcar_coherence(self._windows(reference), self._windows(secondary), settings.window, step)
            return CoherenceMaps(_blanked(coherence, crop_like(centres(present, step), coherence)))
        layers = sample_layers(reference, secondary, reference * secondary.conj())
        if magnitude is not None:
            layers[: IMAGINARY + 1] *= np.nan_to_num(magnitude)
        if settings.method == "adaptive":
            cells = block_sums(layers, step)
            targets = find_targets(cells)
            estimate = adaptive(crop_like(cells, targets) * ~targets, self.plan)
            maps = self.finish_adaptive(estimate, cells, targets, details, looks_factor=looks_factor)
        else:
            maps = self._finish_window(self._window_estimate(layers), layers[COUNT], details, looks_factor)
        if model is None or maps.phase is None:
            return maps
        turned = maps.phase + np.angle(crop_like(block_sums(model, step), maps.phase))
        return maps._replace(phase=turned - np.float32(2 * np.pi) * np.round(turned / np.float32(2 * np.pi)))

    def _windows(self, images: np.ndarray, extra: int = 0) -> np.ndarray:
        """The part covered by windows centred on all output pixels but the margin, and `extra` pixels more."""
        cuts = []
        for size, side, every, margin in zip(
            images.shape[-2:], self.settings.window, self.settings.step, self._window_margin
        ):
            start = margin * every + every // 2 - side // 2
            cuts.append(slice(start - extra, start + size - (2 * margin + 1) * every + side + extra))
        return images[..., cuts[0], cuts[1]]

    def _window_estimate(self, layers: np.ndarray) -> Estimate:
        settings = self.settings
        if self.calibration is None:
            return boxcar(self._windows(layers), settings.window, settings.step, self.speckle)
        estimate = idan(self._windows(layers, 1), settings.window, settings.step, settings.region_size, self.speckle)
        return estimate._replace(looks=estimate.looks * np.float32(self.calibration.looks_factor))

    def _finish_window(
        self, estimate: Estimate, count: np.ndarray, details: bool, looks_factor: np.ndarray | float
    ) -> CoherenceMaps:
        step, reach = self.settings.step, self.averaging(details)
        valid = crop_like(centres(count, step), estimate.coherence) > 0
        coherence, looks = crop(estimate.coherence, reach.radius), crop(estimate.looks, reach.radius) * looks_factor
        if reach.radius != (0, 0):
            guide = coherence_guide(estimate.coherence, self.typical_looks)[None]
            images = [estimate.coherence, estimate.texture / estimate.looks, estimate.texture]
            mean, spread, texture = neighbourhood_means(guide, images, valid, reach)
            looks = np.maximum(looks / np.maximum(texture, 1), 1)
            if self.settings.correct_bias:
                coherence = corrected(coherence, mean, looks_factor / (spread + TINY))
                coherence = self.calibration.true(coherence) if self.calibration else coherence
        sums = [crop_like(layer, coherence) for layer in estimate.sums] if details else None
        return self._maps(coherence, looks, sums, valid, block_sums(count, step))

    def finish_adaptive(
        self,
        estimate: Estimate,
        cells: np.ndarray,
        targets: np.ndarray,
        details: bool,
        sparse: bool = False,
        *,
        looks_factor: np.ndarray | float = 1.0,
    ) -> CoherenceMaps:
        """Correct an adaptive estimate, and put back the point targets, whose sample layers are in `cells`.

        `sparse` corrects from fewer neighbours, which is enough where a stack has guided the estimate.
        """
        step, power = self.settings.step, mean_power(estimate.sums)
        valid = crop_like(cells[COUNT], power) >= step[0] * step[1] / 2
        coherence = estimate.coherence.copy()
        if self.settings.correct_bias:
            guides = self.plan.guides(AVERAGING, np.log(power + TINY), coherence)
            usable = valid & (power > 0)
            reach = thinned(self.plan.averaging) if sparse else self.plan.averaging
            means = neighbourhood_means(guides, [coherence, 1 / estimate.looks], usable, reach)
            mean, spread = crop_like(means, crop(coherence, self.plan.averaging.radius))
            coherence = true_coherence(mean, looks_factor / (spread + TINY))
        looks = crop_like(estimate.looks, coherence) * looks_factor
        sums = crop_like(np.asarray(estimate.sums), coherence).copy() if details else None
        where = np.nonzero(crop_like(targets, coherence))
        own = crop_like(cells, coherence)[:, where[0], where[1]]
        coherence[where] = target_coherence(own, crop_like(power, coherence)[where], coherence[where])
        looks[where] = self.speckle.sample_looks
        if sums is not None:
            sums[:, where[0], where[1]] = own[: COUNT + 1]
        return self._maps(coherence, looks, sums, valid, cells[COUNT])

    def _maps(
        self,
        coherence: np.ndarray,
        looks: np.ndarray,
        sums: np.ndarray | list[np.ndarray] | None,
        valid: np.ndarray,
        counts: np.ndarray,
    ) -> CoherenceMaps:
        valid = crop_like(valid, coherence)
        if self.settings.correct_bias and not valid.all():
            valid = valid & (crop_like(box_sum(counts, _LONELY), coherence) > 1)
        maps = CoherenceMaps(_blanked(coherence, valid), _blanked(looks, valid))
        if sums is None:
            return maps
        powers = np.array([sums[POWER_1], sums[POWER_2]]) / (sums[COUNT] + TINY)
        return maps._replace(
            phase=_blanked(np.arctan2(sums[IMAGINARY], sums[REAL]), valid), powers=_blanked(powers, valid)
        )


def averaging_reach(window: Pair, step: Pair) -> Reach:
    rows, columns = (max(round(_AVERAGING_REACH * side / every), 1) for side, every in zip(window, step))
    return lattice((rows, columns))


def _blanked(values: np.ndarray, valid: np.ndarray) -> np.ndarray:
    values = np.array(values, np.float32)
    values[..., ~valid] = np.nan
    return values
