"""What a radar and four DEM makers would have made of the sample landscape."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..coherence import decomposition
from ..coherence.fringes import unit_phasors
from ..sensors import sensor_named
from .landscape import PIXEL, Landscape
from .simulation import correlated, fractal, speckle_field, tops_carrier

SENSOR = sensor_named("Envisat IS2")
HEADING = 348.0
_SNOW_COHERENCE = 0.06  # what snowfall leaves of the ground's coherence
_WET_SNOW_LOSS = 0.28  # -5.5 dB
_BACKSCATTER_LOOKS = 4.4
_ATMOSPHERE = 0.004  # m of path
_ORBIT_ERROR = 1e-6  # m of path per column and metre of baseline


class Pass(NamedTuple):
    """One acquisition.

    Attributes
    ----------
    date : datetime.date
        Its day.
    baseline : float
        Perpendicular, to the first pass, in m.
    doppler : float
        Its centroid, in Hz.
    """

    date: datetime.date
    baseline: float
    doppler: float


_FIRST_DAY = datetime.date(2007, 5, 19)
PASSES = tuple(
    Pass(_FIRST_DAY + datetime.timedelta(days), baseline, doppler)
    for days, baseline, doppler in (
        (0, 0, 0), (35, 210, 60), (70, -90, -40), (105, 120, 25), (140, -160, 80), (175, 40, -15), (210, 65, 10)
    )
)  # fmt: skip
SNOWY = len(PASSES) - 1  # the last pass sees snow


class SampleScene:
    """The sample landscape and its images. Each call draws new noise, so their order matters.

    Parameters
    ----------
    size : int
        The side of the scene, in pixels.
    seed : int
        Fixes the landscape and the noise.

    Attributes
    ----------
    land : Landscape
        The truth.
    """

    def __init__(self, size: int, seed: int) -> None:
        self._rng = np.random.default_rng(seed)
        self._size = size
        self.land = Landscape(self._rng, size)
        per_row, per_column = np.gradient(self.land.height, PIXEL)
        slope = decomposition.map_slope(per_column, -per_row, np.radians(HEADING), "right")
        self._local_incidence = np.clip(np.radians(SENSOR.incidence) - slope, 1e-3, np.pi / 2).astype(np.float32)
        # Slopes that face the radar are brighter.
        self._power = self.land.power * np.sqrt(np.radians(SENSOR.incidence) / np.maximum(self._local_incidence, 0.1))

    def temporal_coherence(self, first: int, second: int) -> np.ndarray:
        """A pair's true temporal coherence, snowfall included.

        Parameters
        ----------
        first, second : int
            Indices into `PASSES`, the earlier first.

        Returns
        -------
        numpy.ndarray
            (size, size), from 0 to 1.
        """
        coherence = self.land.temporal_coherence((PASSES[second].date - PASSES[first].date).days)
        return np.where(self.land.snow, _SNOW_COHERENCE * coherence, coherence) if second == SNOWY else coherence

    def coherence(self, first: int, second: int) -> np.ndarray:
        """A pair's true total coherence: the temporal, geometric and Doppler terms together.

        Parameters
        ----------
        first, second : int
            Indices into `PASSES`, the earlier first.

        Returns
        -------
        numpy.ndarray
            (size, size), from 0 to 1.
        """
        baseline = PASSES[second].baseline - PASSES[first].baseline
        doppler = PASSES[second].doppler - PASSES[first].doppler
        radar = SENSOR.wavelength, SENSOR.slant_range, SENSOR.range_bandwidth * 1e6
        shift = decomposition.range_shift(baseline, *radar, self._local_incidence)
        geometric = decomposition.spectral_overlap(shift, SENSOR.range_weighting)
        along_track = decomposition.spectral_overlap(doppler / SENSOR.azimuth_bandwidth, SENSOR.azimuth_weighting)
        return self.temporal_coherence(first, second) * geometric * float(along_track)

    def slcs(self, tops: bool) -> Iterator[np.ndarray]:
        """Calibrated, flattened SLCs with atmosphere and an orbit error. The bowl sinks after the first.

        Parameters
        ----------
        tops : bool
            Whether the azimuth spectrum drifts along the rows.

        Yields
        ------
        numpy.ndarray
            Complex, (size, size), for each of `PASSES`.
        """
        shape = self._size, self._size
        fields = [speckle_field(self._rng, shape, SENSOR) for _ in PASSES]
        amplitude = np.sqrt(self._power) * (tops_carrier(self._size) if tops else 1)
        for number, field in enumerate(correlated(fields, self.coherence)):
            atmosphere = _ATMOSPHERE * fractal(self._rng, self._size, 11 / 3, 20)
            orbit_error = _ORBIT_ERROR * PASSES[number].baseline * np.arange(self._size)
            path = atmosphere + orbit_error + (number > 0) * self.land.deformation
            yield (field * amplitude * unit_phasors(4 * np.pi / SENSOR.wavelength * path)).astype(np.complex64)

    def backscatter(self, melting: bool) -> np.ndarray:
        """A multilooked image of backscatter.

        Parameters
        ----------
        melting : bool
            Whether the lower snow is wet.

        Returns
        -------
        numpy.ndarray
            (size, size), linear power.
        """
        speckle = self._rng.gamma(_BACKSCATTER_LOOKS, 1 / _BACKSCATTER_LOOKS, self._power.shape)
        return self._power * speckle * np.where(self.land.wet_snow & melting, _WET_SNOW_LOSS, 1)

    def dems(self) -> Iterator[np.ndarray]:
        """Four DEMs, each with its own offset, atmosphere, noise and voids. The third has an unwrapping error.

        Yields
        ------
        numpy.ndarray
            (size, size), in m, with NaN in voids.
        """
        rng, size = self._rng, self._size
        for number, (offset, atmosphere, noise) in enumerate(
            ((0, 2.5, 2.0), (3, 4.0, 4.0), (-2, 3.0, 6.0), (1, 6.0, 3.0))
        ):
            error = offset + atmosphere * fractal(rng, size, 11 / 3) + noise * rng.standard_normal((size, size))
            patches = fractal(rng, size, 2.5, size / 8)
            error[patches > np.quantile(patches, 0.97)] = np.nan
            if number == 2:
                error[patches < np.quantile(patches, 0.03)] += 45
            yield self.land.height + error
