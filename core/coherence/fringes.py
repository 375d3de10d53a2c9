"""A smooth model of an interferogram's phase, to remove before summing.

Overlapping blocks, from large to small, each offer their strongest ramp. A ramp replaces the model so
far only where it stands out from noise and explains clearly more, so that noise is not fitted: large
blocks find straight fringes at low coherence, and small ones follow curved fringes at high coherence.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..numerics.pyramids import doubled
from ..numerics.sums import TINY, block_sums, box_sum, crop
from ..packages import require

BLOCKS = (64, 32, 16)
LATTICE = BLOCKS[0] // 2
MARGIN = sum(block // 2 for block in BLOCKS)
_COARSE_BLOCKS = (32, 16)
COARSE_MARGIN = sum(_COARSE_BLOCKS) + 2

_FALSE_ALARM_MARGIN = 5.5  # natural-log odds against the strongest bin of pure noise passing
_MIN_GAIN = 4.0  # in log-likelihood; three free parameters gain 1.5 by chance
_SOFTNESS = 2.0  # thresholds are ramps this wide, so that rounding never flips a block
_BLOCKS_AT_ONCE = 1 << 17  # pixels


def fringe_model(interferogram: np.ndarray, looks_per_pixel: float, blocks: tuple[int, ...] = BLOCKS) -> np.ndarray:
    """Unit phasors that follow the fringes of a complex64 interferogram with 0 where it is missing.

    Less one pixel on each side, the array must start and end on multiples of LATTICE from the image's
    corner. The result is smaller by that pixel and MARGIN.
    """
    magnitude = np.abs(interferogram)
    # Dividing by the local level keeps bright targets from deciding the fit.
    scale = 1 / (box_sum(magnitude, (3, 3)) + TINY)
    signal, magnitude = crop(interferogram, (1, 1)) * scale, crop(magnitude, (1, 1)) * scale
    model: Any = None
    for size in blocks:
        model = _refined(model, signal, magnitude, size, looks_per_pixel)
        model, signal, magnitude = (crop(image, (size // 2, size // 2)) for image in (model, signal, magnitude))
    return model


def coarse_fringe_model(interferogram: np.ndarray, looks_per_pixel: float) -> np.ndarray:
    """A model of fringes under 0.25 cycles per pixel, made at half resolution for a fraction of the work.

    Less two pixels on each side, the array must lie on the LATTICE. The result is smaller by those and COARSE_MARGIN.
    """
    half = fringe_model(block_sums(interferogram, (2, 2)), min(4 * looks_per_pixel, 1), _COARSE_BLOCKS)
    return _unit(crop(doubled(half), (2, 2)))


def _trust(
    power: np.ndarray, before: np.ndarray, noise: np.ndarray, ceiling: np.ndarray, log_rivals: float
) -> np.ndarray:
    """From 0 to 1: whether a sum of that power stands out from noise, and beats the power before.

    `ceiling` is the sum's magnitude if all samples had one phase.
    """
    phase_noise = noise * np.maximum(1 - power / (ceiling**2 + TINY), 0.02)
    significance = power / noise - np.float32(log_rivals + _FALSE_ALARM_MARGIN)
    return _soft_step(np.minimum(significance, (power - before) / (phase_noise + TINY) - _MIN_GAIN))


def _refined(
    model: np.ndarray | None, signal: np.ndarray, magnitude: np.ndarray, size: int, looks_per_pixel: float
) -> np.ndarray:
    hop = size // 2
    taper = np.sin(np.pi * (np.arange(size, dtype=np.float32) + 0.5) / size)
    noise = _block_sums(magnitude * magnitude, taper**2) / np.float32(looks_per_pixel) + TINY
    residual = _block_sums(signal if model is None else signal * model.conj(), taper)
    # The first model leaves each block its own mean phase; later ones must have the phase right.
    explained = np.abs(residual) if model is None else np.maximum(residual.real, 0)
    blocks = sliding_window_view(signal, (size, size))[::hop, ::hop]
    peak = np.zeros(noise.shape, np.complex64)
    down, across = np.zeros((2, *noise.shape, size), np.complex64)
    occupied, batch = np.argwhere(noise > TINY), _BLOCKS_AT_ONCE // size**2
    for start in range(0, len(occupied), batch):
        where = tuple(occupied[start : start + batch].T)
        peak[where], down[where], across[where] = _strongest_ramps(blocks[where], taper)

    # Correlated speckle heaps its noise on a few bins, and `noise` is their level: only they compete.
    rivals = size * size * looks_per_pixel * max(looks_per_pixel**2, 0.1)
    trust = _trust(np.abs(peak) ** 2, explained**2, noise, _block_sums(magnitude, taper), float(np.log(rivals)))
    if model is not None and not trust.any():
        return model

    fade = taper**2  # half-overlapping, these add up to 1
    if model is None:
        has_phase = _soft_step(explained**2 / noise - _FALSE_ALARM_MARGIN)
        blended = _spread((1 - trust) * (has_phase * _unit(residual) + 1 - has_phase), fade)
    else:
        blended = model * (1 - _spread(trust, fade))
    starts = (trust * _unit(peak))[..., None] * down.conj() * fade
    ends = across.conj() * fade
    cells = blended.reshape(-1, hop, blended.shape[1] // hop, hop)
    row, column = np.nonzero(trust)
    for i in (0, 1):
        for j in (0, 1):
            start, end = (
                starts[row, column, i * hop : (i + 1) * hop],
                ends[row, column, j * hop : (j + 1) * hop],
            )
            cells[row + i, :, column + j, :] += start[:, :, None] * end[:, None, :]
    return _unit(blended)


def _strongest_ramps(blocks: np.ndarray, taper: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each block: its tapered sum once the ramp is removed, and the phasors down and across that do so."""
    size = len(taper)
    tapered = blocks
    tapered.view(np.float32)[:] *= np.outer(taper, taper.repeat(2))
    spectrum = np.abs(require("scipy.fft").fft2(tapered))
    index = np.arange(len(spectrum))
    row, column = np.divmod(spectrum.reshape(len(spectrum), -1).argmax(axis=1), size)
    top = spectrum[index, row, column]
    down = _ramp(row, spectrum[index, row - 1, column], top, spectrum[index, (row + 1) % size, column], size)
    across = _ramp(column, spectrum[index, row, column - 1], top, spectrum[index, row, (column + 1) % size], size)
    return np.einsum("br,br->b", np.einsum("brc,bc->br", tapered, across), down), down, across


def _ramp(peak_bin: np.ndarray, before: np.ndarray, top: np.ndarray, after: np.ndarray, size: int) -> np.ndarray:
    # Under a sine taper, a tone d bins off the peak gives neighbours of (1 +- 2d) / (3 -+ 2d) times the peak.
    offset = (after - before) * top / ((top + after) * (top + before) + TINY)
    angle = ((peak_bin + offset) * (-2 * np.pi / size))[:, None] * np.arange(size)
    return unit_phasors(angle.astype(np.float32))


def unit_phasors(angle: np.ndarray) -> np.ndarray:
    phasors = np.empty(angle.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angle), np.sin(angle)
    return phasors


def _soft_step(excess: np.ndarray) -> np.ndarray:
    return np.clip(excess / _SOFTNESS + 0.5, 0, 1).astype(np.float32)


def _unit(values: np.ndarray) -> np.ndarray:
    return values * (1 / (np.abs(values) + TINY))


def _block_sums(values: np.ndarray, taper: np.ndarray) -> np.ndarray:
    """Tapered sums of half-overlapping blocks."""
    halves = taper.reshape(2, -1)
    for _ in range(2):
        strips = np.ascontiguousarray(values).reshape(-1, halves.shape[1], values.shape[1])
        first, second = (np.einsum("shc,h->sc", strips.view(np.float32), half).view(values.dtype) for half in halves)
        values = (first[:-1] + second[1:]).T
    return values


def _spread(per_block: np.ndarray, fade: np.ndarray) -> np.ndarray:
    """Block values faded into each other, at every pixel."""
    rising, falling = fade.reshape(2, -1)
    padded = np.pad(per_block, 1)
    rows = (padded[:, 1:, None] * rising + padded[:, :-1, None] * falling).reshape(len(padded), -1)
    return (rows[1:, None] * rising[:, None] + rows[:-1, None] * falling[:, None]).reshape(-1, rows.shape[1])
