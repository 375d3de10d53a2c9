"""Snow, no snow or "cannot tell" for each pixel of land, and the probability of snow."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from .height import SnowLine
from .likelihood import Likelihood, probability
from .snow_cover import CANNOT_TELL, NO_SNOW, SNOW

SENSITIVE = 0.22  # the least true coherence whose loss can be seen
_LEAST_PRIOR = 0.02  # however rare snow is in a scene, a clear loss can show it
_KEPT = 0.15  # a true coherence that snow does not leave
_MOST_WITHOUT_PAIR = 3.0  # log likelihood ratio: low coherence alone never makes snow far below the line


class Evidence(Enum):
    """What shows that ground without coherence would otherwise have it."""

    NONE = auto()
    COHERENT_GROUND = auto()
    SNOW_LINE = auto()
    SNOW_FREE_PAIR = auto()


# Near the snow's edge a window's errors go with the height's, so Bayes' rule is too sure. These factors on the
# log odds change no class. Fitted on seeds 100 to 109 of the simulated mountains and snowfields.
_TEMPERING = {Evidence.NONE: 0.7, Evidence.COHERENT_GROUND: 0.7, Evidence.SNOW_LINE: 0.9, Evidence.SNOW_FREE_PAIR: 0.6}


class Doubt(Enum):
    """Why a scene has no evidence of snow."""

    NOTHING_LOST = auto()  # no area is incoherent
    NO_CONTROL = auto()  # hardly any is coherent
    ONE_MODE = auto()  # coherence is low, with no gap between two kinds of ground
    PARTLY_COHERENT = auto()  # the incoherent ground keeps more than snow would
    BRIGHTER = auto()  # it is brighter than the coherent ground
    TROPICAL = auto()  # it lies in the tropics, and is not known to be high
    LOW_LYING = auto()  # it is sorted by height, but not above the coherent ground


class Observations(NamedTuple):
    """What is known of each pixel: arrays of one shape, with NaN where missing.

    Attributes
    ----------
    coherence : ndarray
        Averaged as a `Smoothing` says.
    decibels : ndarray
        Backscatter, with any offset.
    reference : ndarray or None
        The true coherence of a snow-free pair.
    heights : ndarray or None
        Metres.
    """

    coherence: np.ndarray
    decibels: np.ndarray
    reference: np.ndarray | None = None
    heights: np.ndarray | None = None


@dataclass(frozen=True)
class SnowModel:
    """What was learnt of a scene, by `evidence.fit_model`. Coherences are as the averaged map shows them.

    Attributes
    ----------
    likelihood : Likelihood
        How snow reads.
    threshold : float
        The coherence from which ground is coherent, where there is no snow-free pair.
    evidence : Evidence
        What snow rests on.
    doubt : Doubt or None
        Why there is no evidence.
    line : SnowLine or None
        Where height explains the snow.
    snow_limit, brightest : float
        The most coherence and dB that snow has, where it rests on coherent ground alone.
    ground, vegetation, vegetation_share : float
        The coherence of open ground and of vegetation below the snow line, and the latter's share.
    gain : float
        The coherence of bare ground in this pair, over that in the snow-free pair.
    snow_share : float
        Of the ground that is coherent in the snow-free pair.
    pair_is_unlike : bool
        Whether a snow-free pair was set aside, because this pair may simply have aged more.
    lowest_snow : float or None
        Metres below which the climate has no snow.
    has_valley : bool
        Whether the histogram has a gap between incoherent and coherent ground.
    gained_share : float
        Of the land: what is coherent in this pair, but not in the snow-free one.
    """

    likelihood: Likelihood
    threshold: float
    evidence: Evidence
    doubt: Doubt | None
    line: SnowLine | None = None
    snow_limit: float = 0.0
    brightest: float = np.inf
    ground: float = 0.5
    vegetation: float = 0.0
    vegetation_share: float = 0.0
    gain: float = 1.0
    snow_share: float = 0.5
    pair_is_unlike: bool = False
    lowest_snow: float | None = None
    has_valley: bool = False
    gained_share: float = 0.0

    def decide(self, pixels: Observations) -> tuple[np.ndarray, np.ndarray]:
        """Classify land by Bayes' rule: the odds from height, times the likelihood ratio of the coherence.

        Parameters
        ----------
        pixels : Observations
            Of any shape.

        Returns
        -------
        classes : ndarray of uint8
            `NO_SNOW`, `SNOW` or `CANNOT_TELL`.
        probability : ndarray of float32
            Of snow. Where the class is `CANNOT_TELL`, it is NaN unless there is a snow line.
        """
        coherence, reference = pixels.coherence, pixels.reference
        prior = self.share_by_height(pixels)
        has_height = ~np.isnan(prior)
        prior = np.where(has_height, prior, np.clip(self.snow_share, _LEAST_PRIOR, 1 - _LEAST_PRIOR))
        odds = np.log(prior / (1 - prior))
        kept = coherence >= self.threshold
        if self.evidence is Evidence.SNOW_FREE_PAIR and reference is not None:
            odds += self.against_snow_free_pair(coherence, reference)
            shows_loss = min(self.gain, 1) * reference >= SENSITIVE
            kept = shows_loss | (coherence >= min(self.threshold, self.likelihood.smoothing.reading(_KEPT, 0.5)))
        elif self.evidence is Evidence.SNOW_LINE:
            odds += self._against_lower_ground(coherence)
            shows_loss = has_height
        else:
            even = np.where(coherence < self.snow_limit, self.snow_limit, self.threshold).astype(np.float32)
            odds = self.likelihood.log_ratio(coherence, self.ground) - self.likelihood.log_ratio(even, self.ground)
            shows_loss = (coherence < self.snow_limit) & (pixels.decibels <= self.brightest)
        if self.pair_is_unlike and reference is not None:
            shows_loss = shows_loss & (reference >= SENSITIVE)
        classes = np.full(coherence.shape, CANNOT_TELL, np.uint8)
        classes[kept & (odds <= 0)] = NO_SNOW
        classes[shows_loss & (odds > 0)] = SNOW
        chance = probability(odds * _TEMPERING[self.evidence])
        return classes, np.where(has_height | (classes != CANNOT_TELL), chance, np.nan).astype(np.float32)

    def share_by_height(self, pixels: Observations) -> np.ndarray:
        """The probability of snow from height alone.

        Parameters
        ----------
        pixels : Observations
            Of any shape.

        Returns
        -------
        ndarray
            Of that shape; NaN without a snow line or a height.
        """
        if self.line is None or pixels.heights is None:
            return np.full(pixels.coherence.shape, np.nan, np.float32)
        return self.line.share(pixels.heights)

    def against_snow_free_pair(self, coherence: np.ndarray, reference: np.ndarray) -> np.ndarray:
        """The log likelihood ratio between "lost the snow-free coherence" and "kept it".

        Parameters
        ----------
        coherence, reference : ndarray
            Of one shape, as in `Observations`.

        Returns
        -------
        ndarray
            Of that shape. Where the snow-free pair is missing or low, only a coherence that is there counts.
        """
        expected = np.fmax(self.likelihood.smoothing.readings(self.gain * reference), coherence)
        return self.likelihood.log_ratio(coherence, expected)

    def _against_lower_ground(self, coherence: np.ndarray) -> np.ndarray:
        vegetation, ground = (self.likelihood.log_ratio(coherence, level) for level in (self.vegetation, self.ground))
        weight = np.clip(self.vegetation_share, 1e-6, 1 - 1e-6)
        with np.errstate(invalid="ignore"):
            ratio = -np.logaddexp(np.log(weight) - vegetation, np.log1p(-weight) - ground)
        return np.minimum(ratio, _MOST_WITHOUT_PAIR)
