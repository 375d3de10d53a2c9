"""From two pieces of SLC to finished coherence: fringe removal, one of three estimators, bias correction."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerics.sums import TINY, Pair, Reach, block_sums, box_sum, crop, crop_like
from ._detail import in_pixels
from .adaptive import AVERAGING, AdaptivePlan, adaptive
from .bias import true_coherence
from .bias_correction import coherence_guide, corrected, lattice, neighbourhood_means, thinned
from .boxcar import boxcar, boxcar_coherence
from .estimator_settings import EstimatorSettings
from .idan import idan
from .idan_calibration import IdanCalibration, calibrate_idan
from .raw_estimate import COUNT, IMAGINARY, POWER_1, POWER_2, REAL, Estimate, centres, mean_power, pixel_layers
from .speckle import Speckle
from .targets import background_cells, find_targets, target_coherence

_AVERAGING_REACH = 2  # windows; a mean over less leaves too much of the noise floor
_LONELY = (5, 5)  # a sample with no other in this box has no coherence


class CoherenceMaps(NamedTuple):
    """Results on the output grid, NaN where missing. Without `details`, only coherence is sure to be there.

    Attributes
    ----------
    coherence
        (rows, columns), from 0 to 1.
    looks
        (rows, columns): independent looks behind each value.
    phase
        (rows, columns) in radians: of reference x conj(secondary), with the local fringes.
    powers
        (2, rows, columns): each image's mean power, in the input's units squared.
    """

    coherence: np.ndarray
    looks: np.ndarray | None = None
    phase: np.ndarray | None = None
    powers: np.ndarray | None = None

    def part(self, rows: slice, columns: slice) -> CoherenceMaps:
        """Those rows and columns of every map."""
        return CoherenceMaps._make(None if values is None else values[..., rows, columns] for values in self)


@dataclass(frozen=True)
class Estimator:
    """Everything that is settled for the whole image, so that any piece gives the same results.

    Attributes
    ----------
    settings
        The user's choices.
    speckle
        Of the whole image.
    calibration
        IDAN's own bias; None for the other methods.
    """

    settings: EstimatorSettings
    speckle: Speckle
    calibration: IdanCalibration | None = None

    @classmethod
    def prepare(cls, settings: EstimatorSettings, speckle: Speckle) -> Estimator:
        """The estimator for those settings, calibrated if its method needs that."""
        if settings.method != "idan":
            return cls(settings, speckle)
        calibration = calibrate_idan(
            settings.window, settings.region_size, speckle.looks_per_axis, speckle.sample_looks
        )
        return cls(settings, speckle, calibration)

    @property
    def plan(self) -> AdaptivePlan:
        """The adaptive method's stages."""
        return AdaptivePlan.for_output(self.settings.window, self.settings.step, self.speckle)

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
        radius = self.averaging(details).radius
        if self.settings.method != "adaptive":
            return self._window_margin[0] + radius[0], self._window_margin[1] + radius[1]
        rows, columns = (
            (own + more + split - 1) * split for own, more, split in zip(self.plan.margin, radius, self.split)
        )
        return rows, columns

    @property
    def split(self) -> Pair:
        """Output pixels per cell. Pieces of one image must start on multiples of this to give the same results."""
        return self.plan.split if self.settings.method == "adaptive" else (1, 1)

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
        """The coherence of one piece: |sum s1 conj(s2)| / sqrt(sum |s1|^2 sum |s2|^2) over each neighbourhood.

        Parameters
        ----------
        reference, secondary
            (rows, columns), complex64, of power about 1, with 0 where missing. They cover whole output pixels.
        model
            (rows, columns): unit phasors of the fringes to remove.
        details
            Whether looks, phase and powers are wanted too.
        magnitude
            (rows, columns): for multilooked input, |interferogram| over the product of the amplitudes. The images then
            hold the amplitudes, and the interferogram's phase between them.
        looks_factor
            The looks at each result over those of `speckle`. An array has one cell more on each side of a split axis.

        Returns
        -------
        CoherenceMaps
            By output pixel, less `margin` on each side.
        """
        settings, step = self.settings, self.settings.step
        if settings.method == "adaptive":
            maps = self._adaptive(pixel_layers(reference, secondary, step, model, magnitude), details, looks_factor)
        elif settings.method == "boxcar" and not self.uses_looks(details) and magnitude is None:
            return self._plain_boxcar(reference, secondary if model is None else secondary * model)
        else:
            layers = pixel_layers(reference, secondary, (1, 1), model, magnitude)
            maps = self._finish_window(self._window_estimate(layers), layers[COUNT], details, looks_factor)
        if model is None or maps.phase is None:
            return maps
        turned = maps.phase + np.angle(crop_like(block_sums(model, step), maps.phase))
        return maps._replace(phase=turned - np.float32(2 * np.pi) * np.round(turned / np.float32(2 * np.pi)))

    def _plain_boxcar(self, reference: np.ndarray, secondary: np.ndarray) -> CoherenceMaps:
        window, step = self.settings.window, self.settings.step
        present = (reference != 0) & (secondary != 0)
        if not present.all():
            reference, secondary = reference * present, secondary * present
        coherence = boxcar_coherence(self._windows(reference), self._windows(secondary), window, step)
        return CoherenceMaps(_blanked(coherence, crop_like(centres(present, step), coherence)))

    def _adaptive(self, pixels: np.ndarray, details: bool, looks_factor: np.ndarray | float) -> CoherenceMaps:
        rows, columns = (size % split for size, split in zip(pixels.shape[1:], self.split))
        if rows or columns:
            if isinstance(looks_factor, np.ndarray):
                looks_factor = np.pad(looks_factor, ((0, rows), (0, columns)), "edge")
            whole = self._adaptive(np.pad(pixels, ((0, 0), (0, rows), (0, columns))), details, looks_factor)
            return whole.part(slice(0, -rows or None), slice(0, -columns or None))
        targets = find_targets(pixels)
        estimate = adaptive(background_cells(pixels, targets, self.split), self.plan)
        return self.finish_adaptive(estimate, pixels, targets, details, looks_factor=looks_factor)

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
        """Correct an adaptive estimate, bring it to the output pixels, and put back the point targets.

        Parameters
        ----------
        estimate
            By cell, from `adaptive` or `second_pass`.
        cells
            (6, rows, columns): the sample layers by output pixel, with the targets.
        targets
            Where those are, over the middle of the layers.
        details, looks_factor
            As for `estimate`.
        sparse
            Correct from a slightly smaller neighbourhood.

        Returns
        -------
        CoherenceMaps
            By output pixel, less the averaging's reach and one cell more on each side of a split axis.
        """
        plan, step, power = self.plan, self.settings.step, mean_power(estimate.sums)
        coherence = estimate.coherence
        if self.settings.correct_bias:
            coherence = self._corrected_cells(estimate, power, cells[COUNT], sparse, looks_factor)
        images = [coherence, estimate.looks]
        if details:
            images += [layer / (estimate.sums[COUNT] + TINY) for layer in estimate.sums[:COUNT]]
        images = [crop_like(image, coherence) for image in images]
        found = in_pixels(images, estimate, cells, targets, plan)
        coherence, looks = found[0], found[1]
        looks *= crop_like(looks_factor, looks) if isinstance(looks_factor, np.ndarray) else looks_factor
        where = np.nonzero(crop_like(targets, coherence))
        own = crop_like(cells, coherence)[:, where[0], where[1]]
        background = crop_like(power, coherence[:: plan.split[0], :: plan.split[1]])
        background = background[where[0] // plan.split[0], where[1] // plan.split[1]]
        coherence[where] = target_coherence(own, background, coherence[where])
        looks[where] = self.speckle.sample_looks
        sums = None
        if details:
            found[2:, where[0], where[1]] = own[:COUNT] / own[COUNT]
            sums = [*found[2:], np.ones_like(looks)]
        valid = crop_like(cells[COUNT], coherence) >= step[0] * step[1] / 2
        return self._maps(coherence, looks, sums, valid, cells[COUNT])

    def _corrected_cells(
        self, estimate: Estimate, power: np.ndarray, counts: np.ndarray, sparse: bool, looks_factor: np.ndarray | float
    ) -> np.ndarray:
        plan = self.plan
        guides = plan.guides(AVERAGING, np.log(power + TINY), estimate.coherence)
        usable = (crop_like(block_sums(counts, plan.split), power) > 0) & (power > 0)
        reach = thinned(plan.averaging) if sparse else plan.averaging
        means = neighbourhood_means(guides, [estimate.coherence, 1 / estimate.looks], usable, reach)
        mean, spread = crop_like(means, crop(power, plan.averaging.radius))
        if isinstance(looks_factor, np.ndarray):
            looks_factor = block_sums(looks_factor, plan.split) / (plan.split[0] * plan.split[1])
        return true_coherence(mean, looks_factor / (spread + TINY))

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
    """The neighbourhood over which a boxcar's or IDAN's bias correction averages.

    Parameters
    ----------
    window
        (rows, columns) of the estimator, in input pixels.
    step
        Input pixels per output pixel.

    Returns
    -------
    Reach
        In output pixels: about two windows each way.
    """
    rows, columns = (max(round(_AVERAGING_REACH * side / every), 1) for side, every in zip(window, step))
    return lattice((rows, columns))


def _blanked(values: np.ndarray, valid: np.ndarray) -> np.ndarray:
    values = np.array(values, np.float32)
    values[..., ~valid] = np.nan
    return values
