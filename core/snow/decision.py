"""Snow, no snow or "cannot tell" for each pixel of land, and the probability of snow."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from ..packages import require
from .height import SnowLine
from .likelihood import Likelihood, probability
from .snow_cover import CANNOT_TELL, NO_SNOW, SNOW

SENSITIVE = 0.22  # the least true coherence whose loss can be seen
_LEAST_PRIOR = 0.02  # however rare snow is in a scene, a clear loss can show it
_KEPT = 0.15  # a true coherence that snow does not leave
_TELLING = 0.25  # the gap between snow and ground from which coherence has its full say
# Log likelihood ratios that outweigh any height. Bare rock on a summit is commoner than snow in a valley.
# The second is odds of 99 to 1. The first lets rock with a coherence of 0.5 through, and changes hardly any class on
# simulated mountains, seeds 100 to 159.
_CLEARLY_KEPT, _CLEARLY_LOST = 3.0, 4.6
_NEVER_SURE = 0.002


class Evidence(Enum):
    """What shows that ground without coherence would otherwise have it."""

    NONE = auto()
    COHERENT_GROUND = auto()
    SNOW_LINE = auto()
    SNOW_FREE_PAIR = auto()


# A window on the snow's edge errs for many pixels at once, so Bayes' rule is too sure. These factors on the log odds
# change no class. Fitted on seeds 100 to 109 of the simulated mountains and snowfields.
_TEMPERING = {Evidence.NONE: 0.7, Evidence.COHERENT_GROUND: 0.7, Evidence.SNOW_FREE_PAIR: 0.6}


class _Probit(NamedTuple):
    """Height and coherence as one normal score. Both show where the same edge lies, so their odds do not multiply."""

    per_width: float  # of the snow line, above it
    per_ratio: float  # the log likelihood ratio of the coherence
    offset: float


# Fitted by maximum likelihood on 130 to 170 simulated mountains, seeds 100 to 199: two terrains, two estimators, three
# levels of bare coherence, and forest that ends below the snow line or reaches it.
_WITH_PAIR, _WITHOUT_PAIR = _Probit(0.19, 0.36, 0.22), _Probit(0.34, 0.31, 0.12)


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
        """Classify land by the likelihood ratio of its coherence, and by its height if there is a snow line.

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
        by_height = self.share_by_height(pixels)
        has_height = ~np.isnan(by_height)
        kept = coherence >= self.threshold
        share = float(np.clip(self.snow_share, _LEAST_PRIOR, 1 - _LEAST_PRIOR))
        prior = float(np.log(share / (1 - share)))
        if self.evidence is Evidence.SNOW_FREE_PAIR and reference is not None:
            expected = self._without_snow(coherence, reference)
            ratio = self.likelihood.log_ratio(coherence, expected)
            shows_loss = min(self.gain, 1) * reference >= SENSITIVE
            kept = shows_loss | (coherence >= min(self.threshold, self.likelihood.smoothing.reading(_KEPT, 0.5)))
        elif self.evidence is Evidence.SNOW_LINE:
            expected, ratio, shows_loss = None, self._against_lower_ground(coherence), has_height
        else:
            even = np.where(coherence < self.snow_limit, self.snow_limit, self.threshold).astype(np.float32)
            ratio = self.likelihood.log_ratio(coherence, self.ground) - self.likelihood.log_ratio(even, self.ground)
            expected, prior = None, 0.0
            shows_loss = (coherence < self.snow_limit) & (pixels.decibels <= self.brightest)
        if self.pair_is_unlike and reference is not None:
            shows_loss = shows_loss & (reference >= SENSITIVE)
        chance = probability((prior + ratio) * _TEMPERING.get(self.evidence, 1))
        if self.line is not None and pixels.heights is not None:
            widths = (pixels.heights - self.line.height) / self.line.width
            chance = np.where(has_height, self._with_height(widths, by_height, ratio, expected), chance)
        classes = np.full(coherence.shape, CANNOT_TELL, np.uint8)
        classes[kept & (chance <= 0.5)] = NO_SNOW
        classes[shows_loss & (chance > 0.5)] = SNOW
        return classes, np.where(has_height | (classes != CANNOT_TELL), chance, np.nan).astype(np.float32)

    def _with_height(
        self, widths: np.ndarray, by_height: np.ndarray, ratio: np.ndarray, expected: np.ndarray | None
    ) -> np.ndarray:
        """The probability of snow. `expected` is the coherence without snow, if a snow-free pair gives it."""
        special = require("scipy.special")
        probit = _WITHOUT_PAIR if expected is None else _WITH_PAIR
        # Without a snow-free pair, low coherence never makes snow far below the line.
        lowest = -np.inf if expected is None else -_CLEARLY_LOST * probit.per_ratio
        score = np.clip(probit.per_width * widths + probit.offset, lowest, _CLEARLY_KEPT * probit.per_ratio)
        if expected is not None:  # on ground that has no coherence to lose, the snow line alone speaks
            weak = expected < self.likelihood.snow + _TELLING
            silent = np.minimum(1 - (expected[weak] - self.likelihood.snow) / _TELLING, 1)
            score[weak] += silent * (special.ndtri(by_height[weak]) - score[weak])
        return _NEVER_SURE + (1 - 2 * _NEVER_SURE) * special.ndtr(score + probit.per_ratio * ratio)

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
        return self.likelihood.log_ratio(coherence, self._without_snow(coherence, reference))

    def _without_snow(self, coherence: np.ndarray, reference: np.ndarray) -> np.ndarray:
        return np.fmax(self.likelihood.smoothing.readings(self.gain * reference), coherence)

    def _against_lower_ground(self, coherence: np.ndarray) -> np.ndarray:
        """Against open ground, but no more than snow itself has against the vegetation that is mixed in."""
        snow = np.array(self.likelihood.snow)
        most = self.likelihood.log_ratio(snow, self.vegetation) - np.log(max(self.vegetation_share, 1e-6))
        return np.minimum(self.likelihood.log_ratio(coherence, self.ground), float(most))
