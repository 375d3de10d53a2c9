"""The error model of DEMs that differ in sharpness: gain x terrain + noise, in each ring of frequency."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ._gains import BOX_VARIANCE, GAUSSIAN
from ._spectra import frequency_plane
from .error_powers import TINY_POWER

_MAX_AMPLIFICATION = 4.0  # of a smooth DEM's detail; more would magnify whatever the model misses
# The next two were chosen on `blurred_dems` seeds 100 and 101, with AW3D30, SRTM and ASTER of the Carpathians in view.
_DOUBT = 1.0  # share of a smooth DEM's noise that is added for its weight, when only three DEMs meet
_SMOOTHED = 0.2, 0.3  # cycles per pixel between which smoothing sets in
# Noise over terrain, between which it sets in at any frequency. Chosen on `blurred_dems` seeds 300 to 302 with a tenth
# of the relief, and with the Carpathians in view.
_DROWNED = 1.0, 2.0
_PLANE = 256  # bins a side, over which spectra are integrated


class Sharpness(NamedTuple):
    """Powers are in m2, scaled so that white noise has its variance in every ring."""

    frequencies: np.ndarray  # (ring,), cycles per pixel, rising
    blur: np.ndarray  # (DEM,), pixels^2; 0 for the sharpest and for those that could not be compared
    gains: np.ndarray  # (ring, DEM)
    noise: np.ndarray  # (ring, DEM); NaN for a DEM that fills no patch
    terrain: np.ndarray  # (ring,)
    shared: np.ndarray  # (ring,): the part of the smooth DEMs' noise that they have in common
    useful: np.ndarray  # (ring, DEM): whether the DEM shows the terrain there
    overlaps: np.ndarray  # (DEM, DEM), True on the diagonal
    reference: int  # the sharpest DEM; of several, the least noisy
    attributed: bool  # three DEMs meet, so that it is known whose the noise is

    def at(self, values: np.ndarray, frequency: np.ndarray) -> np.ndarray:
        """Interpolate values given by ring."""
        return np.interp(np.log(np.maximum(frequency, self.frequencies[0])), np.log(self.frequencies), values)

    def gain(self, dem: int, frequency: np.ndarray) -> np.ndarray:
        """A DEM's gain at any frequency, in cycles per pixel."""
        variance = -np.log(self.gains[:, dem]) / (GAUSSIAN * self.frequencies**2)
        return np.exp(-GAUSSIAN * self.at(variance, frequency) * frequency**2)

    def filters(self) -> tuple[np.ndarray, np.ndarray]:
        """(the weights (ring, DEM) of least error, the share of the terrain (ring,) that they leave out)

        They are Wiener's, which smooth, only at the scale of the pixels and where noise drowns the terrain, as on
        a plain. Elsewhere that would flatten slopes.
        """
        # Errors that the smooth DEMs share are booked to the sharp one. Three DEMs cannot show that; more can.
        count = self.overlaps[self.reference].sum()
        doubt = 1 + _DOUBT / (1 + max(count * (count - 3) / 2, 0))
        # And an error that they are known to share does not average out among them.
        doubt = np.where(self.shared > 0, max(doubt, count - 1), doubt)[:, None]
        floor = self.noise[:, [self.reference]] / (2 * _MAX_AMPLIFICATION) ** 2
        noise = np.where(self.blur > 0, doubt * self.noise + floor, self.noise)
        weights = np.where(self.useful, self.gains / noise, 0)
        # A DEM shares its weight only with those that it meets.
        totals = (weights * self.gains) @ self.overlaps + TINY_POWER**4
        drowned = ramp(1 / (totals[:, self.reference] * self.terrain), *_DROWNED)
        prior = self.attributed * np.maximum(ramp(self.frequencies, *_SMOOTHED), drowned) / self.terrain
        totals += prior[:, None]
        return weights / totals, prior / totals[:, self.reference]

    def fused_power(self) -> np.ndarray:
        """The error power (ring,) left by `filters`, where the sharpest DEM and all that meet it are present."""
        weights, lost = self.filters()
        return np.nansum(weights**2 * self.noise * self.overlaps[self.reference], axis=1) + lost**2 * self.terrain

    def by_level(self, power: np.ndarray, levels: int) -> np.ndarray:
        """The variance in m2 that a power by ring puts in each wavelet level, finest first."""
        along = np.abs(np.fft.fftfreq(_PLANE, 1))
        outer = np.maximum(along[:, None], along) >= 1 / 4
        radius = frequency_plane(_PLANE)[0][outer]
        logs = np.log(np.maximum(power, TINY_POWER**2))
        return np.array([3 / 4 / 4**level * np.exp(self.at(logs, radius / 2**level)).mean() for level in range(levels)])

    def curvature(self, power: np.ndarray) -> float:
        """The mean square of the Laplacian, in m2, of a surface with that power by ring."""
        radius, response = frequency_plane(_PLANE)
        return float(np.mean(np.exp(self.at(np.log(np.maximum(power, TINY_POWER**2)), radius)) * response**2))

    def missing(self, dem: int) -> np.ndarray:
        """The power by ring of the detail that a DEM lacks."""
        return (1 - self.gains[:, dem]) ** 2 * self.terrain


def ramp(values: np.ndarray, start: float, end: float) -> np.ndarray:
    """A smooth step from 0 at `start` to 1 at `end`."""
    return np.sin(np.pi / 2 * np.clip((values - start) / (end - start), 0, 1)) ** 2


def effective_resolution(blur: np.ndarray, pixel_sizes: np.ndarray) -> np.ndarray:
    """The width, in pixels of the grid, of the box mean that blurs as much. The sharpest is taken at its word."""
    sharpest = pixel_sizes[blur == 0].min() if np.any(blur == 0) else 1.0
    return np.maximum(np.sqrt(sharpest**2 + blur / BOX_VARIANCE), pixel_sizes)
