"""Which deformation gradients InSAR can detect at a given coherence (Jiang et al. 2009). Gradients are m/m."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import InsarError

TOO_INCOHERENT, DETECTABLE, TOO_STEEP, TOO_FAINT = range(4)
VERDICTS = ("Too incoherent", "Detectable", "Too steep", "Too faint")
FITTED_SENSORS = ("ERS-1/2", "Envisat IS2")
FITTED_WAVELENGTH = 0.056236
FITTED_SPACING = (4.0, 20.0)  # m on the ground, along azimuth and range
_SMALLEST = 1e-7


class _Lines(NamedTuple):
    largest: float  # at coherence 1
    largest_slope: float
    smallest_slope: float


_LINES = {1: _Lines(0.007, 0.0114, 0.000197), 5: _Lines(0.0014, 0.0020, 0.000081), 20: _Lines(0.0007, 0.0009, 0.000034)}
LOOKS = tuple(_LINES)


@dataclass(frozen=True)
class GradientModel:
    """The paper's lines, scaled by wavelength over the shortest side of a multilooked pixel."""

    wavelength: float = FITTED_WAVELENGTH
    spacing: tuple[float, float] = FITTED_SPACING  # of the single-look pixel

    @property
    def is_extrapolated(self) -> bool:
        return self != GradientModel()

    def pixel_side(self, looks: int) -> float:
        """Looks are taken along the finer axis until the pixel is square."""
        fine, coarse = sorted(self.spacing)
        return min(fine * looks, (fine * coarse * looks) ** 0.5)

    def scale(self, looks: int) -> float:
        return self.wavelength / FITTED_WAVELENGTH * GradientModel().pixel_side(looks) / self.pixel_side(looks)

    def limits(self, coherence: Any, looks: int) -> tuple[Any, Any]:
        """(smallest, largest). Below the crossing the smallest is the greater, and nothing is detectable."""
        lines, scale = _lines(looks), self.scale(looks)
        loss = 1 - coherence
        return scale * (_SMALLEST + lines.smallest_slope * loss), scale * (lines.largest - lines.largest_slope * loss)

    def verdict(self, coherence: Any, gradient: Any, looks: int) -> np.ndarray:
        smallest, largest = self.limits(coherence, looks)
        cases = [smallest > largest, gradient > largest, gradient < smallest]
        return np.select(cases, [TOO_INCOHERENT, TOO_STEEP, TOO_FAINT], DETECTABLE).astype(np.uint8)

    def best_looks(self, coherence: Any, gradient: Any) -> np.ndarray:
        """The fewest looks that detect the gradient, since they keep most detail; 0 if none does."""
        detects = [self.verdict(coherence, gradient, looks) == DETECTABLE for looks in LOOKS]
        return np.select(detects, LOOKS, 0).astype(np.uint8)


def crossing(looks: int) -> float:
    """The coherence below which nothing is detectable."""
    lines = _lines(looks)
    return 1 - (lines.largest - _SMALLEST) / (lines.largest_slope + lines.smallest_slope)


def check_looks(looks: int) -> None:
    if looks not in _LINES:
        raise InsarError(f"The model is fitted for 1, 5 and 20 looks only, not {looks}. Choose the nearest.")


def _lines(looks: int) -> _Lines:
    check_looks(looks)
    return _LINES[looks]
