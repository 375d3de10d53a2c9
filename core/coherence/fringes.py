"""A smooth model of an interferogram's phase, to remove before summing.

Overlapping blocks, from large to small, each offer their strongest ramp. A ramp replaces the model so
far only where it stands out from noise and explains clearly more, so that noise is not fitted: large
blocks find straight fringes at low coherence, and small ones follow curved fringes at high coherence.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from ..numerics.pyramids import doubled
from ..numerics.sums import TINY, block_sums, box_sum, crop, strips
from ..packages import require

BLOCKS = (64, 32, 16)
LATTICE = BLOCKS[0] // 2
MARGIN = sum(block // 2 for block in BLOCKS)
_COARSE_BLOCKS = (32, 16)
COARSE_MARGIN = sum(_COARSE_BLOCKS) + 2

_FALSE_ALARM_MARGIN = 5.5  # natural-log odds against the strongest bin of pure noise passing
_MIN_GAIN = 4.0  # in log-likelihood; three free parameters gain 1.5 by chance
_SOFTNESS = 2.0  # thresholds are ramps this wide, so that rounding never flips a block
_LEAST_PHASE_NOISE = 0.02  # share of the noise, so that perfect coherence still has a threshold
_LEAST_BAND = 0.1  # share of the bins on which correlated speckle heaps its noise


def fringe_model(interferogram: np.ndarray, looks_per_pixel: float, blocks: tuple[int, ...] = BLOCKS) -> np.ndarray:
    """Unit phasors that follow an interferogram's fringes.

    Parameters
    ----------
    interferogram
        (rows, columns), complex64, with 0 where missing. Less one pixel on each side, it starts and ends on multiples
        of LATTICE from the image's corner.
    looks_per_pixel
        Independent pixels per pixel, from 0 to 1.
    blocks
        Sides of the blocks in pixels, each half the one before.

    Returns
    -------
    numpy.ndarray
        Complex64, smaller by that pixel and half of each block on each side.
    """
    magnitude = np.abs(interferogram)
    # Dividing by the local level keeps bright targets from deciding the fit.
    scale = 1 / (box_sum(magnitude, (3, 3)) + TINY)
    signal, magnitude = crop(interferogram, (1, 1)) * scale, crop(magnitude, (1, 1)) * scale
    model = None
    for size in blocks:
        model = _refined(model, signal, magnitude, size, looks_per_pixel)
        model, signal, magnitude = (crop(image, (size // 2, size // 2)) for image in (model, signal, magnitude))
    return np.ones_like(signal) if model is None else model


def coarse_fringe_model(interferogram: np.ndarray, looks_per_pixel: float) -> np.ndarray:
    """A model of fringes under 0.25 cycles per pixel, made at half resolution for a fraction of the work.

    Parameters
    ----------
    interferogram, looks_per_pixel
        As for `fringe_model`, but two pixels on each side lie beyond the LATTICE.

    Returns
    -------
    numpy.ndarray
        Complex64, smaller by those and COARSE_MARGIN on each side.
    """
    half = fringe_model(block_sums(interferogram, (2, 2)), min(4 * looks_per_pixel, 1), _COARSE_BLOCKS)
    return _unit(crop(doubled(half), (2, 2)))


def _trust(
    power: np.ndarray, before: np.ndarray, noise: np.ndarray, ceiling: np.ndarray, log_bins: float
) -> np.ndarray:
    """From 0 to 1: whether a sum of that power stands out from noise, and beats the power before.

    `ceiling` is the sum's magnitude if all samples had one phase.
    """
    phase_noise = noise * np.maximum(1 - power / (ceiling**2 + TINY), _LEAST_PHASE_NOISE)
    significance = power / noise - np.float32(log_bins + _FALSE_ALARM_MARGIN)
    return _soft_step(np.minimum(significance, (power - before) / (phase_noise + TINY) - _MIN_GAIN))


def _refined(
    model: np.ndarray | None, signal: np.ndarray, magnitude: np.ndarray, size: int, looks_per_pixel: float
) -> np.ndarray:
    taper = np.sin(np.pi * (np.arange(size, dtype=np.float32) + 0.5) / size)
    noise = _block_sums(magnitude * magnitude, taper**2) / np.float32(looks_per_pixel) + TINY
    residual = _block_sums(signal if model is None else signal * model.conj(), taper)
    # The first model leaves each block its own mean phase; later ones must have the phase right.
    explained = np.abs(residual) if model is None else np.maximum(residual.real, 0)
    peak, down, across = _strongest_ramps(signal, taper)

    # Correlated speckle heaps its noise on a few bins, and `noise` is their level: only they compete.
    bins = size * size * looks_per_pixel * max(looks_per_pixel**2, _LEAST_BAND)
    trust = _trust(np.abs(peak) ** 2, explained**2, noise, _block_sums(magnitude, taper), float(np.log(bins)))
    fade = taper**2  # half-overlapping, these add up to 1
    if model is None:
        has_phase = _soft_step(explained**2 / noise - _FALSE_ALARM_MARGIN)
        model = _spread((1 - trust) * (has_phase * _unit(residual) + 1 - has_phase), fade)
        return _with_ramps(model, trust * _unit(peak), down, across, fade, None)
    return _with_ramps(model, trust * _unit(peak), down, across, fade, trust)


def _with_ramps(
    model: np.ndarray,
    starts: np.ndarray,
    down: np.ndarray,
    across: np.ndarray,
    fade: np.ndarray,
    trust: np.ndarray | None,
) -> np.ndarray:
    """Fade the ramps that start at those phasors into the model, which gives way to them by `trust`. In place."""
    hop = len(fade) // 2
    squares = as_strided(
        model,
        (model.shape[0] // hop, model.shape[1] // hop, hop, hop),
        (hop * model.strides[0], hop * model.strides[1], *model.strides),
    )
    # Each square of the model lies under four blocks. Only those under a trusted one change.
    starts, halves = np.pad(starts, 1), fade.reshape(2, hop)
    changed = box_sum(np.abs(starts), (2, 2)) > 0 if trust is not None else np.ones(squares.shape[:2], bool)
    shares = np.zeros(starts.shape, np.float32) if trust is None else np.pad(trust, 1)
    down, across = (np.pad(ramps, ((1, 1), (1, 1), (0, 0))).reshape(*starts.shape, 2, hop) for ramps in (down, across))
    places = np.argwhere(changed)
    for batch in strips(len(places), hop * hop):
        row, column = places[batch].T
        # (square, block): the blocks, and which of their halves cover the square.
        vertical, horizontal = np.array([1, 1, 0, 0]), np.array([1, 0, 1, 0])
        blocks = row[:, None] + 1 - vertical, column[:, None] + 1 - horizontal
        left = starts[blocks][..., None] * down[(*blocks, vertical)].conj() * halves[vertical]
        right = across[(*blocks, horizontal)].conj() * halves[horizontal]
        kept = 1 - (shares[blocks][..., None] * halves[vertical]).swapaxes(1, 2) @ halves[horizontal]
        squares[row, column] = _unit(squares[row, column] * kept + left.swapaxes(1, 2) @ right)
    return model


def _strongest_ramps(signal: np.ndarray, taper: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each block: its tapered sum once the ramp is removed, and the phasors down and across that do so."""
    size, hop, fft = len(taper), len(taper) // 2, require("scipy.fft").fft
    # (half a block down, row, block across, column). Blocks one above the other share their rows' spectra.
    halves = sliding_window_view(signal, size, axis=1)[:, ::hop].reshape(-1, hop, signal.shape[1] // hop - 1, size)
    count = halves.shape[2]
    along, index, near = np.tile(taper.repeat(2), (count, 1)), np.arange(count), np.arange(-1, 2)[:, None]
    peak_bins, around = (
        np.empty((2, len(halves) - 1, count), np.intp),
        np.empty((2, 3, len(halves) - 1, count), np.float32),
    )
    both = np.empty((size, count, size), np.complex64)
    rising, falling = taper.reshape(2, hop, 1, 1)
    for number, half in enumerate(halves):
        rows = fft((half.view(np.float32) * along).view(np.complex64), overwrite_x=True).view(np.float32)
        if number:
            np.multiply(rows, falling, out=both[hop:].view(np.float32))
            spectrum = np.abs(fft(both, axis=0, overwrite_x=True))
            column = spectrum.max(axis=0).argmax(axis=1)
            row = spectrum[:, index, column].argmax(axis=0)
            peak_bins[:, number - 1] = row, column
            around[0, :, number - 1] = spectrum[(row + near) % size, index, column]
            around[1, :, number - 1] = spectrum[row, index, (column + near) % size]
        np.multiply(rows, rising, out=both[:hop].view(np.float32))
    down, across = (_ramp(peak_bin, values, size) for peak_bin, values in zip(peak_bins, around))
    # By halves, since BLAS would start threads of its own for a whole block.
    squares, turns = halves.swapaxes(1, 2), (across * taper)[..., None]
    lines = np.concatenate([squares[:-1] @ turns, squares[1:] @ turns], axis=2)[..., 0]
    return np.sum(lines * (down * taper), axis=-1), down, across


def _ramp(peak_bin: np.ndarray, magnitudes: np.ndarray, size: int) -> np.ndarray:
    # Under a sine taper, a tone d bins off the peak gives neighbours of (1 +- 2d) / (3 -+ 2d) times the peak.
    before, top, after = magnitudes
    offset = (after - before) * top / ((top + after) * (top + before) + TINY)
    frequency = ((peak_bin + offset) * (-2 * np.pi / size)).astype(np.float32)
    return unit_phasors(frequency[..., None] * np.arange(size, dtype=np.float32))


def unit_phasors(angle: np.ndarray) -> np.ndarray:
    """exp(i angle), quickly.

    Parameters
    ----------
    angle
        In radians, of any shape.

    Returns
    -------
    numpy.ndarray
        Complex64, of that shape.
    """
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
        rows = values if values.strides[1] == values.itemsize else np.ascontiguousarray(values)
        bands = rows.view(np.float32).reshape(len(values) // halves.shape[1], halves.shape[1], -1)
        first, second = (np.einsum("shc,h->sc", bands, half).view(values.dtype) for half in halves)
        values = (first[:-1] + second[1:]).T
    return values


def _spread(per_block: np.ndarray, fade: np.ndarray) -> np.ndarray:
    """Block values faded into each other, at every pixel."""
    rising, falling = fade.reshape(2, -1)
    padded = np.pad(per_block, 1)
    rows = (padded[:, 1:, None] * rising + padded[:, :-1, None] * falling).reshape(len(padded), -1)
    return (rows[1:, None] * rising[:, None] + rows[:-1, None] * falling[:, None]).reshape(-1, rows.shape[1])
