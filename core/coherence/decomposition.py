"""The parts of coherence that are not temporal (Tian and Liao 2016, section 1.4). Angles are in radians."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..sensors import SPEED_OF_LIGHT


def spectral_overlap(shift: Any, weighting: float = 1.0) -> np.ndarray:
    """Coherence left when spectra with that Hamming coefficient differ by `shift`, a share of the bandwidth."""
    shift = np.minimum(np.abs(shift), 1)
    flat, cosine = weighting, 1 - weighting
    angle = 2 * np.pi * shift
    overlap = (1 - shift) * (flat**2 + cosine**2 / 2 * np.cos(angle))
    overlap = overlap + (flat * cosine - cosine**2 / 4) * np.sin(angle) / np.pi
    return np.clip(overlap / (flat**2 + cosine**2 / 2), 0, 1)


def range_shift(baseline: float, wavelength: float, slant_range: float, bandwidth: float, local_incidence: Any) -> Any:
    """The range spectra's shift as a share of the bandwidth, which is in Hz."""
    return SPEED_OF_LIGHT * baseline / (bandwidth * wavelength * slant_range * np.tan(local_incidence))


def shift_after_filter(shift: Any, flat_shift: Any) -> Any:
    """What remains on slopes once both images are filtered to the band that they share on flat ground."""
    shared = 1 - np.abs(flat_shift)
    return np.where(shared > 0, (shift - flat_shift) / np.maximum(shared, 1e-9), 1)


def thermal_coherence(power: np.ndarray, noise_power: float) -> np.ndarray:
    """1 / (1 + 1 / SNR), where the measured power is signal plus noise."""
    return 1 - noise_power / np.maximum(power, noise_power)


def radar_slope(height_step: np.ndarray, range_spacing: float, incidence: Any) -> np.ndarray:
    """Slope, positive when facing the radar, from the height gained per slant-range pixel."""
    with np.errstate(divide="ignore"):
        return np.arctan(height_step * np.sin(incidence) / (range_spacing + height_step * np.cos(incidence)))


def map_slope(east_gradient: np.ndarray, north_gradient: np.ndarray, heading: float, look_side: str) -> np.ndarray:
    """Slope along the look direction, positive when facing the radar."""
    look = heading + (np.pi / 2 if look_side == "right" else -np.pi / 2)
    return np.arctan(east_gradient * np.sin(look) + north_gradient * np.cos(look))


def layover_and_shadow(local_incidence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return local_incidence <= 0, local_incidence >= np.pi / 2
