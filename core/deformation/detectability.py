"""Which deformation gradients InSAR can detect at a given coherence (Jiang et al. 2009). Gradients are m/m."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeVar, Union

import numpy as np

from ..errors import InsarError

TOO_INCOHERENT, DETECTABLE, TOO_STEEP, TOO_FAINT = range(4)
VERDICTS = ("Too incoherent", "Detectable", "Too steep", "Too faint")
FITTED_SENSORS = ("ERS-1/2", "Envisat IS2")
FITTED_WAVELENGTH = 0.056236
FITTED_SPACING = (4.0, 20.0)  # m on the ground, along azimuth and range
FITTED_HALF_WIDTH = 190.0  # m; the smallest gradient was fitted on bowls of 140 to 240
_SMALLEST = 1e-7
_Values = Union[float, np.ndarray]
_Alike = TypeVar("_Alike", float, np.ndarray)


class _Lines(NamedTuple):
    largest: float  # at coherence 1
    largest_slope: float
    smallest_slope: float


_LINES = {1: _Lines(0.007, 0.0114, 0.000197), 5: _Lines(0.0014, 0.0020, 0.000081), 20: _Lines(0.0007, 0.0009, 0.000034)}
LOOKS = tuple(_LINES)


@dataclass(frozen=True)
class GradientModel:
    """The paper's lines, scaled by wavelength over the shortest side of a multilooked pixel.

    Attributes
    ----------
    wavelength : float
        In metres.
    spacing : tuple of float
        The single-look pixel's sides on the ground, in metres.
    """

    wavelength: float = FITTED_WAVELENGTH
    spacing: tuple[float, float] = FITTED_SPACING

    @property
    def is_extrapolated(self) -> bool:
        """Whether the radar differs from those that the paper fitted."""
        return self != GradientModel()

    def pixel_side(self, looks: int) -> float:
        """Find the multilooked pixel's shortest side. Looks are taken along the finer axis until it is square.

        Parameters
        ----------
        looks : int

        Returns
        -------
        float
            In metres.
        """
        fine, coarse = sorted(self.spacing)
        return min(fine * looks, (fine * coarse * looks) ** 0.5)

    def scale(self, looks: int) -> float:
        """Find the factor between this radar's limits and the paper's.

        Parameters
        ----------
        looks : int

        Returns
        -------
        float
        """
        return self.wavelength / FITTED_WAVELENGTH * GradientModel().pixel_side(looks) / self.pixel_side(looks)

    def limits(self, coherence: _Alike, looks: int) -> tuple[_Alike, _Alike]:
        """Find the range of detectable gradients.

        Parameters
        ----------
        coherence : float or ndarray
            Uncorrected, from 0 to 1.
        looks : {1, 5, 20}

        Returns
        -------
        smallest, largest : float or ndarray
            In m/m. Below the `crossing` the smallest is the greater, and nothing is detectable.
        """
        lines, scale = _lines(looks), self.scale(looks)
        loss = 1 - coherence
        return scale * (_SMALLEST + lines.smallest_slope * loss), scale * (lines.largest - lines.largest_slope * loss)

    def verdict(self, coherence: _Values, gradient: _Values, looks: int, relief: _Values = 0.0) -> np.ndarray:
        """Say whether a gradient is detectable, and if not, why.

        Parameters
        ----------
        coherence : float or ndarray
            Uncorrected, from 0 to 1.
        gradient : float or ndarray
            In m/m, not negative.
        looks : {1, 5, 20}
        relief : float or ndarray
            Metres of displacement across the whole feature. One that is as deep as the paper's faintest bowl is not
            too faint, however gentle its slopes. With 0 the verdict is the paper's.

        Returns
        -------
        ndarray of uint8
            Places in `VERDICTS`.
        """
        smallest, largest = self.limits(np.asarray(coherence), looks)
        cases = [smallest > largest, gradient > largest, np.maximum(gradient, relief / FITTED_HALF_WIDTH) < smallest]
        return np.select(cases, [TOO_INCOHERENT, TOO_STEEP, TOO_FAINT], DETECTABLE).astype(np.uint8)

    def best_looks(self, coherence: _Values, gradient: _Values, relief: _Values = 0.0) -> np.ndarray:
        """Find the fewest looks that detect a gradient, since they keep most detail.

        Parameters
        ----------
        coherence, gradient, relief : float or ndarray
            As for `verdict`.

        Returns
        -------
        ndarray of uint8
            1, 5 or 20; 0 if none does.
        """
        detects = [self.verdict(coherence, gradient, looks, relief) == DETECTABLE for looks in LOOKS]
        return np.select(detects, LOOKS, 0).astype(np.uint8)


def crossing(looks: int) -> float:
    """Find the coherence below which nothing is detectable.

    Parameters
    ----------
    looks : {1, 5, 20}

    Returns
    -------
    float
    """
    lines = _lines(looks)
    return 1 - (lines.largest - _SMALLEST) / (lines.largest_slope + lines.smallest_slope)


def check_looks(looks: int) -> None:
    """Refuse a number of looks that the paper did not fit.

    Parameters
    ----------
    looks : int
    """
    if looks not in _LINES:
        raise InsarError(f"The model is fitted for 1, 5 and 20 looks only, not {looks}. Choose the nearest.")


def _lines(looks: int) -> _Lines:
    check_looks(looks)
    return _LINES[looks]
