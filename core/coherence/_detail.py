"""What window sums would smooth away: thin features, and where an edge runs inside a cell.

On coherent ground, a few samples that disagree with the local phase are strong evidence. Their disagreement is
averaged along lines, and a line counts only where it stands out from noise.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..numerics.filters import guided_upsampling, line_extremes, smoothed, smoothed_mean
from ..numerics.pyramids import doubled
from ..numerics.sums import TINY, Pair, block_sums, box_sum, crop, crop_like, strips
from .raw_estimate import COUNT, IMAGINARY, POWER_1, POWER_2, REAL, Detail, Estimate, Layers, mean_power

if TYPE_CHECKING:
    from .adaptive import AdaptivePlan


class _Constants(NamedTuple):
    """Fitted with those of `adaptive`, on the same scenes. A "side" is a neighbour's weight in `smoothed`."""

    spot_side: float = 0.661
    line_side: float = 0.462
    line_significance: float = 14.9  # 1 / the drop along a line, over its noise, that is half believed
    noise_floor: float = 0.545  # added to 1 - coherence^2, which is the noise of a departure
    power_line_significance: float = 3.4  # likewise for log power
    spot_share: float = 0.127  # of a spot's departure in the guide, beside a line's
    spot_gain: float = 0.148  # of a spot's departure in the result
    line_gain: float = 0.726  # of a line's
    guide_floor: float = 0.213  # weight of the departures in the guide on incoherent ground
    pixel_power_side: float = 0.263
    pixel_agreement_side: float = 0.34
    pixel_power_scale: float = 1.02
    pixel_agreement_scale: float = 1.79
    texture_scale: float = 2.87  # 1 / the mean departure of log power at which ground counts as half built up
    texture_power_gain: float = 0.049  # on built-up ground, of a cell's log power over its surroundings'
    texture_agreement_gain: float = 3.63  # and of a pixel's agreement over its cells'
    distance_cost: float = 0.117


_FITTED = _Constants()
_TEXTURE_CAP = np.float32(0.7)  # log power; about three times speckle's mean departure
_TEXTURE_EXPONENT = 1 / 6  # speckle is a small part of a town's texture
_WIDE_SIDE = 0.9  # of the smoothing that a line of power departs from, applied twice
# For one look, the mean log of (I1 + I2) / 2 falls short by 0.27 to 0.58 as coherence goes from 0 to 1, and the mean
# agreement with the true phase is within 0.03 of g (2/3 + 0.27 g^2) up to 0.9. Both shortfalls shrink with the looks.
_LOG_SHORTFALL, _AGREEMENT = (0.27, 0.25), (2 / 3, 0.27)


def find_detail(scaled: Layers, broad: np.ndarray, plan: AdaptivePlan) -> tuple[Detail, np.ndarray]:
    """(detail, a guide that shows it), from the normalised sample layers of the cells and their broad sums."""
    real, imaginary, first, second = (crop_like(layer, broad) for layer in scaled[: POWER_2 + 1])
    magnitude = np.sqrt(np.square(broad[REAL]) + np.square(broad[IMAGINARY])) + TINY
    power = (broad[POWER_1] + broad[POWER_2]) / 2 + TINY
    phase, level = broad[: IMAGINARY + 1] / magnitude, np.minimum(magnitude / power, 1)
    departure = real * phase[0] + imaginary * phase[1] - level * (first + second) / 2
    departure *= broad[COUNT] / (power * np.float32(plan.step[0] * plan.step[1]))

    drop = line_extremes(smoothed(departure, plan.sides(_FITTED.line_side)), plan.line)[0]
    level = crop_like(level, drop)
    noise = 1 + np.float32(_FITTED.noise_floor) - level * level
    drop = _significant(np.minimum(drop, 0), np.float32(_FITTED.line_significance * plan.precision(1 / 2)) / noise)
    spot = crop_like(smoothed(departure, plan.sides(_FITTED.spot_side)), drop)
    guide = (drop + np.float32(_FITTED.spot_share) * spot) * (
        np.square(level * level) + np.float32(_FITTED.guide_floor)
    )
    gain = 1 + np.float32(_FITTED.line_gain) * drop * level * level + np.float32(_FITTED.spot_gain) * spot
    return Detail(crop_like(phase, gain), gain, *np.zeros((2, *gain.shape), np.float32)), guide


def with_brightness(
    detail: Detail, log_power: np.ndarray, valid: np.ndarray, level: np.ndarray, plan: AdaptivePlan
) -> Detail:
    """Add what the cells' log power shows: bright or dark lines, and towns. `level` is the broad coherence.

    Where brightness varies far more than speckle does, so does coherence, and a pixel's own samples count for more.
    """
    sides = plan.sides(_WIDE_SIDE)
    around = smoothed_mean(log_power, valid, sides, sides)
    contrast = (crop_like(log_power, around) - around) * crop_like(valid, around)
    extremes = crop_like(line_extremes(contrast, plan.power_line), level)
    darkest, brightest = _significant(extremes, np.float32(_FITTED.power_line_significance * plan.precision(1 / 2)))
    # Lines and edges are not texture, and a mean of capped magnitudes is not ruled by them.
    size = 2 * plan.broad[0] + 1, 2 * plan.broad[1] + 1
    spread = crop_like(box_sum(np.minimum(np.abs(contrast), _TEXTURE_CAP), size), level) * np.float32(
        1 / (size[0] * size[1])
    )
    built_up = _share(spread * np.float32(_FITTED.texture_scale * plan.precision(_TEXTURE_EXPONENT)))
    gain = np.float32(_FITTED.texture_power_gain) * built_up * (1 - level) * crop_like(contrast, level)
    lines = np.minimum(darkest, 0) + np.maximum(brightest, 0)
    return detail._replace(gain=detail.gain + gain, power_lines=lines, built_up=built_up)


def _significant(values: np.ndarray, scale: np.ndarray | np.float32) -> np.ndarray:
    """The values, faded out smoothly below 1 / scale."""
    return values * _share(values * scale)


def _share(values: np.ndarray) -> np.ndarray:
    """Rises steeply from 0 to 1 as the values' magnitude passes 1."""
    odds = np.minimum(np.square(values), np.float32(100))
    odds *= odds
    odds *= odds
    return odds / (1 + odds)


def in_pixels(
    images: list[np.ndarray],
    estimate: Estimate,
    pixels: np.ndarray,
    targets: np.ndarray,
    plan: AdaptivePlan,
) -> np.ndarray:
    """Images of the cells, coherence first, brought to the output pixels with the detail put back.

    `pixels` and `targets` are the output pixels' sample layers and point targets. Every array is centred on the same
    ground. Along a split axis, the result is one cell smaller on each side than the first image.
    """
    coherence, split = images[0], plan.split
    detail = (estimate.detail or _no_detail(estimate)).cropped_like(coherence, split)
    if split == (1, 1):
        return np.array([np.clip(coherence * detail.gain, 0, 1), *images[1:]])
    frame = np.empty((coherence.shape[0] * split[0], coherence.shape[1] * split[1]), bool)
    pixels, targets = crop_like(pixels, frame), crop_like(targets, frame)
    guides = _cell_guides(coherence, [crop_like(layer, coherence) for layer in estimate.sums], detail, plan)
    # Cells that straddle an edge found few neighbours like them.
    prior = crop_like(estimate.looks, coherence) * (block_sums(pixels[COUNT], split) > 0)
    layers = np.array([prior, *(image * prior for image in [*images, guides[1]])])
    rim = 2 * (split[0] - 1), 2 * (split[1] - 1)
    result = np.empty((len(images), *crop(frame, rim).shape), np.float32)
    for rows in strips(len(coherence) - rim[0], coherence.shape[1] * split[0] * split[1]):
        cells = slice(rows.start, rows.stop + rim[0])
        fine = slice(cells.start * split[0], cells.stop * split[0])
        part = detail.rows(cells, fine)
        own = _pixel_guides(pixels[:, fine], targets[fine], part, plan)
        *found, expected = guided_upsampling(own, guides[:, cells], layers[:, cells], split, _FITTED.distance_cost)
        weight = part.built_up * np.float32(_FITTED.texture_agreement_gain / _scales(plan)[1])
        gain, weight = crop(_enlarged(np.array([part.gain, weight]), split), rim)
        gain += weight * (1 - found[0]) * (own[1] - expected)
        found[0] = np.clip(found[0] * gain, 0, 1)
        result[:, rows.start * split[0] : rows.stop * split[0]] = found
    return result


def _no_detail(estimate: Estimate) -> Detail:
    angle = np.arctan2(estimate.sums[IMAGINARY], estimate.sums[REAL])
    return Detail(
        np.array([np.cos(angle), np.sin(angle)]), np.ones_like(angle), *np.zeros((2, *angle.shape), np.float32)
    )


def _scales(plan: AdaptivePlan) -> tuple[np.float32, np.float32]:
    return (
        np.float32(_FITTED.pixel_power_scale * plan.precision(1 / 2)),
        np.float32(_FITTED.pixel_agreement_scale * plan.precision(1 / 3)),
    )


def _cell_guides(coherence: np.ndarray, sums: Layers, detail: Detail, plan: AdaptivePlan) -> np.ndarray:
    """What the pixels' guides would read, on average, on each cell's ground."""
    share, squared = np.float32(1 / plan.pixel_looks), coherence * coherence
    log_power = np.log(mean_power(sums) + TINY) - share * (_LOG_SHORTFALL[0] + _LOG_SHORTFALL[1] * squared)
    balance = 2 * np.sqrt(sums[POWER_1] * sums[POWER_2]) / (sums[POWER_1] + sums[POWER_2] + TINY)
    agreement = coherence * balance * (1 - share * (1 - _AGREEMENT[0] - _AGREEMENT[1] * squared))
    guides = [guide * scale for guide, scale in zip((log_power, agreement), _scales(plan))]
    if detail.shared_guides is not None:
        guides += list(block_sums(detail.shared_guides, plan.split) / np.float32(plan.split[0] * plan.split[1]))
    return np.array(guides)


def _pixel_guides(pixels: np.ndarray, targets: np.ndarray, detail: Detail, plan: AdaptivePlan) -> np.ndarray:
    """Lightly smoothed log power and agreement with the local phase, less one cell on each side of a split axis."""
    split = plan.split
    total = pixels[POWER_1] + pixels[POWER_2] + TINY
    phase = detail.phase.repeat(split[1], 2).repeat(split[0], 1)
    agreement = (pixels[REAL] * phase[0] + pixels[IMAGINARY] * phase[1]) * (2 / total)
    log_power = np.log(total / (2 * pixels[COUNT] + TINY))
    # Missing pixels and targets take no part. A target's own guide is its neighbours'.
    valid = np.minimum(pixels[COUNT], 1) * ~targets
    light, wide = (
        (side * (split[0] - 1), side * (split[1] - 1))
        for side in (_FITTED.pixel_power_side, _FITTED.pixel_agreement_side)
    )
    log_power, agreement = smoothed_mean(log_power, valid, light), smoothed_mean(agreement, valid, wide, wide)
    log_power = crop_like(log_power, agreement) + crop_like(_enlarged(detail.power_lines, split), agreement)
    guides = [guide * scale for guide, scale in zip((log_power, agreement), _scales(plan))]
    if detail.shared_guides is not None:
        guides += list(crop_like(detail.shared_guides, agreement))
    return np.array(guides)


def _enlarged(image: np.ndarray, split: Pair) -> np.ndarray:
    return doubled(image, [axis for axis in (-1, -2) if split[axis] > 1])
