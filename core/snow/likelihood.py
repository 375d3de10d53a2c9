"""How likely a coherence is under snow, and on ground that kept its own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .smoothing import Smoothing

# Ground is never known exactly, and windows straddle the snow's edge: the scatter grows by this share of the
# gap between snow and ground. Fitted on seeds 100 to 109 of the simulated mountains.
_SPREAD = 0.25
_BOUNDARY = 0.44  # how far across that gap the two are equally likely; fitted likewise
_AMPLE = 0.6  # more coherent ground counts as this, so that half of a high coherence is not taken for snow


class Likelihood(NamedTuple):
    """A linear discriminant between what snow shows, and what the ground would.

    Attributes
    ----------
    smoothing : Smoothing
        How the map reads.
    snow : float
        What it shows under snow.
    """

    smoothing: Smoothing
    snow: float

    def log_ratio(self, observed: np.ndarray, expected: np.ndarray | float) -> np.ndarray:
        """The natural logarithm of the likelihood of snow over that of no snow.

        Parameters
        ----------
        observed : ndarray
            The averaged coherence, of any shape.
        expected : ndarray or float
            What it would show without snow.

        Returns
        -------
        ndarray
            Of that shape. 0 where the ground is no more coherent than snow.
        """
        gap = np.clip(expected, self.snow, max(self.smoothing.reading(_AMPLE), self.snow)) - self.snow
        variance = self.smoothing.scatter**2 + np.square(_SPREAD * gap)
        return gap * (self.snow + _BOUNDARY * gap - observed) / variance


def probability(log_odds: np.ndarray) -> np.ndarray:
    """The logistic function.

    Parameters
    ----------
    log_odds : ndarray
        Of any shape. NaN stays NaN.

    Returns
    -------
    ndarray
        Of that shape, from 0 to 1.
    """
    return 0.5 + 0.5 * np.tanh(log_odds / 2)
