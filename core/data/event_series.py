"""Finished coherence maps of the sample landscape, as a service would deliver them, up to and across a storm."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from .landscape import TOWN, Landscape

LOOKS = 40
_FIRST_DAY, _REPEAT = datetime.date(2021, 2, 2), 12  # days
_DATES = tuple(_FIRST_DAY + datetime.timedelta(_REPEAT * cycle) for cycle in (0, 2, 4, 6, 8, 10, 11, 12, 13, 14))
# Every pair before the storm, and last the one across it.
PAIRS = (*combinations(_DATES[:-1], 2), _DATES[-2:])
_LEVELS = 1024  # far finer than the noise, and the files are a third of the size
_RAINY_DAY = _DATES[3]
_LEFT_BY_RAIN, _LEFT_BY_STORM = 0.8, 0.25  # shares of the coherence


def event_maps(land: Landscape, rng: np.random.Generator) -> Iterator[np.ndarray]:
    """The sample coherence of each of `PAIRS`, with the noise and the bias of `LOOKS` independent looks.

    Parameters
    ----------
    land : Landscape
        The truth.
    rng : numpy.random.Generator
        Draws the noise.

    Yields
    ------
    numpy.ndarray
        (size, size), from 0 to 1.
    """
    for pair in PAIRS:
        truth = land.temporal_coherence((pair[1] - pair[0]).days)
        if _RAINY_DAY in pair:
            truth = np.where(land.cover == TOWN, truth, _LEFT_BY_RAIN * truth)
        if pair == PAIRS[-1]:
            truth = np.where(land.struck, _LEFT_BY_STORM * truth, truth)
        yield np.round(_LEVELS * _sample_coherence(truth, rng)) / _LEVELS


def _sample_coherence(truth: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Bartlett's decomposition of the 2 x 2 Wishart matrix needs four draws a pixel, whatever the looks."""
    first, rest = (rng.standard_gamma(looks, truth.shape, np.float32) for looks in (LOOKS, LOOKS - 1))
    unshared = 1 - truth**2
    real, imaginary = np.sqrt(unshared / 2) * rng.standard_normal((2, *truth.shape), np.float32)
    shared = (truth * np.sqrt(first) + real) ** 2 + imaginary**2
    return np.sqrt(shared / (shared + unshared * rest))
