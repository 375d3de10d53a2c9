"""Snow from coherence and intensity (Li et al. 2002), by the paper's two thresholds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..coherence.bias import noise_floor, sample_moments
from .modes import Modes, quantile

NO_SNOW, SNOW, WATER, CANNOT_TELL = range(4)
MISSING = 255
CLASS_NAMES = ("No snow", "Snow", "Water", "Cannot tell")

COHERENCE_BINS = 200
LEVEL_BIN = 0.1  # dB
_PAPERS_THRESHOLD = 0.1
_HIGHEST_SNOW = 0.2  # true coherence above which a mode is ground, however dark
_CORRECTED_FLOOR = 0.47  # share of the noise floor that correcting pixel by pixel leaves
# Open water lies 10 dB or more below land. Amplitude shows half of that, and cannot be told from power.
_WATER_CONTRAST = 5.0
_LAND_SHARE, _WATER_SHARE = 0.02, 0.001
_CLEARLY_BETTER = 0.8


class Noise(NamedTuple):
    """How the estimator shows low coherence.

    Attributes
    ----------
    looks : float
        Independent looks.
    is_corrected : bool
        Whether the bias was removed.
    """

    looks: float
    is_corrected: bool

    @property
    def floor(self) -> float:
        """The mean that the map shows where the true coherence is 0."""
        return float(noise_floor(self.looks)) * (_CORRECTED_FLOOR if self.is_corrected else 1)

    def reading(self, coherence: float, deviations: float = 0) -> float:
        """What the map shows for a true coherence.

        Parameters
        ----------
        coherence : float
            From 0 to 1.
        deviations : float
            Standard deviations to add.

        Returns
        -------
        float
        """
        mean, stddev = sample_moments(coherence, self.looks)
        return float((coherence if self.is_corrected else mean) + deviations * stddev)


def classify(coherence: np.ndarray, is_dark: np.ndarray, threshold: float) -> np.ndarray:
    """The rule of Li et al. (2002, figure 3): what is dark is water, and what else is incoherent is snow.

    Parameters
    ----------
    coherence : ndarray
        Of any shape.
    is_dark : ndarray of bool
        Of that shape.
    threshold : float
        The coherence below which ground is incoherent.

    Returns
    -------
    ndarray of uint8
        `NO_SNOW`, `SNOW` or `WATER`.
    """
    classes = (coherence < np.float32(threshold)).astype(np.uint8)
    classes[is_dark] = WATER
    return classes


def coherence_modes(counts: np.ndarray, noise: Noise) -> tuple[Modes, list[float], list[float]]:
    """The modes of a histogram of coherence.

    Parameters
    ----------
    counts : ndarray
        (`COHERENCE_BINS`,) pixels from 0 to 1.
    noise : Noise
        Of the map.

    Returns
    -------
    modes : Modes
    incoherent, coherent : list of float
        The positions, in bins, of those low enough to be snow or water, and of the others.
    """
    modes = Modes(counts, 3)
    limit = noise.reading(_HIGHEST_SNOW) * COHERENCE_BINS
    return modes, [p for p in modes.positions if p <= limit], [p for p in modes.positions if p > limit]


def coherence_threshold(counts: np.ndarray, noise: Noise) -> float:
    """A threshold for `classify`: the valley between the incoherent mode and the ground's.

    A single mode is never split. It does not ask whether the incoherent ground is snow; `evidence.fit_model` does.

    Parameters
    ----------
    counts : ndarray
        (`COHERENCE_BINS`,) pixels from 0 to 1.
    noise : Noise
        Of the map.

    Returns
    -------
    float
        A coherence.
    """
    modes, incoherent, coherent = coherence_modes(counts, noise)
    if incoherent and coherent:
        return modes.valley(incoherent[-1], coherent[0]) / COHERENCE_BINS
    if coherent:
        return float(np.clip(modes.lower_fence(coherent[0]) / COHERENCE_BINS, 0, noise.reading(_PAPERS_THRESHOLD, 1)))
    return min(noise.reading(_PAPERS_THRESHOLD, 2.5), 1.0)


def water_threshold(incoherent: np.ndarray, coherent: np.ndarray) -> float | None:
    """A threshold for `classify`: just above the darkest incoherent mode, if that is dark enough for water.

    It finds large lakes from two plain histograms; `water.lake_threshold` finds small ones too.

    Parameters
    ----------
    incoherent, coherent : ndarray
        (bins,) pixels by level, in steps of `LEVEL_BIN`.

    Returns
    -------
    float or None
        In bins.
    """
    total = incoherent.sum() + coherent.sum()
    modes = Modes(incoherent, 4)
    if not modes.positions or incoherent.sum() < _WATER_SHARE * total:
        return None
    darkest, *others = modes.positions
    land = quantile(coherent, 0.5) if coherent.sum() > _LAND_SHARE * total else max(modes.positions)
    if (land - darkest) * LEVEL_BIN < _WATER_CONTRAST:
        return None
    # Wind splits a lake into several modes, all far darker than land.
    water = max(position for position in modes.positions if position <= darkest + (land - darkest) / 3)
    brighter = min([land, *(position for position in others if position > water)])
    return Modes(incoherent + coherent, 4).valley(water, brighter)


def snow_line(snow: np.ndarray, bare: np.ndarray) -> int | None:
    """The split by elevation that misplaces least ground.

    Parameters
    ----------
    snow, bare : ndarray
        (bands,) areas by rising elevation band.

    Returns
    -------
    int or None
        The first band of snow. None unless the split is clearly better than calling everything snow, or nothing.
    """
    misplaced = np.r_[0, np.cumsum(snow)] + bare.sum() - np.r_[0, np.cumsum(bare)]
    if not misplaced.min() < _CLEARLY_BETTER * min(snow.sum(), bare.sum()):
        return None
    return round(float(np.mean(np.flatnonzero(misplaced == misplaced.min()))))


def cross_polarised_weight(incidence: np.ndarray) -> np.ndarray:
    """The cross-polarised ratio's weight for wet snow, as in the Copernicus snow service.

    Parameters
    ----------
    incidence : ndarray
        Local incidence in degrees, of any shape.

    Returns
    -------
    ndarray
        Of that shape: 1 up to 20 degrees, falling to 0.5 at 45.
    """
    return np.clip(1 - 0.5 * (incidence - 20) / 25, 0.5, 1)
