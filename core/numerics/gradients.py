"""Differences between neighbouring pixels that neither spread gaps nor draw lines along borders."""

from __future__ import annotations

import numpy as np


def pixel_differences(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Central differences, which are one-sided next to NaN.

    Parameters
    ----------
    values
        (rows, columns), NaN where missing.

    Returns
    -------
    tuple of numpy.ndarray
        Change per column and change per row, smaller by one pixel on each side.
    """
    centre = values[1:-1, 1:-1]
    return (
        _mean_of_known(centre - values[1:-1, :-2], values[1:-1, 2:] - centre),
        _mean_of_known(centre - values[:-2, 1:-1], values[2:, 1:-1] - centre),
    )


def _mean_of_known(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (np.fmin(first, second) + np.fmax(first, second)) / 2
