"""The phase per metre of height in an interferogram, fitted to the data.

The model is phase = k x height + a ramp, where the ramp stands for flat-earth phase and anything else that is
smooth. Each candidate k is scored by the strongest ramp that is left in a piece once k x height is removed.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable, NamedTuple

import numpy as np

from ..numerics.sums import TINY, Pair
from ..packages import require

PIECE = 128  # pixels a side
_BLOCK = 32  # pixels a side that are summed coherently; atmosphere and motion are near a plane over so few
_STEP = 1.0  # radians by which neighbouring candidates differ over the typical relief
_STEEPEST = 1.6  # radians per metre: a height of ambiguity of 4 m
_ALIASED = 4 * np.pi  # radians between neighbouring pixels, at the typical slope
_FLAT = 1e-6  # metres
_MAX_STEPS = 400  # on each side of 0
_FINE_STEPS = np.linspace(-2, 2, 9)  # around the best candidate
_FINE_BINS = np.linspace(-1.5, 0.5, 17)  # around the strongest frequency and the one before it
# Scores are in units of one block's noise power per frequency. In simulated noise, white and oversampled, the
# best candidate gained under 20 times the root of the number of pieces.
_SIGNIFICANT = 60.0
_NOISE_QUANTILE, _NOISE_PEAK = 0.9, 1.5  # in that noise, the strongest frequency over this quantile of all
_MATTERS = 0.02  # share of the score; a smaller gain is under 1 % of the coherence
_NEAR = 0.35  # how far k differs across one scene, as a share; it is 0.25 across a Sentinel-1 frame
_MIN_PIECES_FOR_TREND = 5


class Piece(NamedTuple):
    """A part of an interferogram and of its DEM.

    Attributes
    ----------
    interferogram : ndarray
        (rows, columns) of reference x conj(secondary), up to PIECE a side, with NaN or 0 where missing.
    heights : ndarray
        Metres, of the same shape, with NaN where missing.
    centre : (int, int)
        Its row and column in the scene.
    """

    interferogram: np.ndarray
    heights: np.ndarray
    centre: Pair


class PhasePerMetre(NamedTuple):
    """Radians of interferometric phase per metre of height, which may change linearly across the scene.

    Attributes
    ----------
    typical : float
        Its value where the trend is 0.
    trend : (float, float, float)
        What is added at the first pixel, and from there per row and per column.
    """

    typical: float = 0.0
    trend: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Its value at positions in the scene.

        Parameters
        ----------
        rows, columns : ndarray
            In pixels. They are broadcast together.

        Returns
        -------
        ndarray
            Radians per metre.
        """
        return self.typical + self.trend[0] + self.trend[1] * rows + self.trend[2] * columns

    def plus(self, other: PhasePerMetre, times: float = 1.0) -> PhasePerMetre:
        """The sum with a multiple of another, as the phases of pairs add up.

        Parameters
        ----------
        other : PhasePerMetre
            Of the same scene.
        times : float
            Its factor.

        Returns
        -------
        PhasePerMetre
        """
        start, down, across = (ours + times * theirs for ours, theirs in zip(self.trend, other.trend))
        return PhasePerMetre(self.typical + times * other.typical, (start, down, across))


class Fit(NamedTuple):
    """What an interferogram shows of its DEM.

    Attributes
    ----------
    rate : PhasePerMetre
        The best fit; 0 if the pair is not coherent.
    is_coherent : bool
        Whether anything stands out from noise.
    matters : bool
        Whether removing it makes the pair clearly more coherent. If not, the pair is best left alone.
    is_expected : bool
        Whether it is the expected magnitude, to which the data only gave the sign.
    """

    rate: PhasePerMetre = PhasePerMetre()
    is_coherent: bool = False
    matters: bool = False
    is_expected: bool = False


def phase_per_metre(baseline: float, wavelength: float, slant_range: float, incidence: float) -> float:
    """The magnitude of a repeat-pass pair's phase per metre, 4 pi B / (wavelength R sin(incidence)).

    Parameters
    ----------
    baseline, wavelength, slant_range : float
        In metres. The baseline is the perpendicular one.
    incidence : float
        In radians.

    Returns
    -------
    float
        Radians per metre. Processors disagree on its sign.
    """
    return float(abs(4 * np.pi * baseline / (wavelength * slant_range * np.sin(incidence))))


def relief(heights: np.ndarray) -> float:
    """How far terrain departs from a plane, which is what shows its phase per metre.

    Parameters
    ----------
    heights : ndarray
        (rows, columns) in metres, with NaN where missing.

    Returns
    -------
    float
        The standard deviation in metres within blocks of 32 pixels, once the whole array's plane is removed.
    """
    valid = _blocks(~np.isnan(heights))
    return float(np.sqrt(np.sum(np.square(_block_heights(heights))) / max(valid.sum(), 1)))


def fit_phase_per_metre(
    pieces: Sequence[Piece], expected: float | None = None, check: Callable[[], None] = lambda: None
) -> Fit:
    """Search for the phase per metre that makes an interferogram most coherent.

    Parameters
    ----------
    pieces : sequence of Piece
        From all over one scene.
    expected : float, optional
        The magnitude that the baseline implies, in radians per metre. It is kept unless the data refute it.
    check : callable
        Called now and then; it may raise to stop the work.

    Returns
    -------
    Fit
    """
    scorers = [scorer for scorer in map(_Scorer, pieces) if scorer.pixels]
    if not scorers:
        return Fit()
    candidates = _candidates(scorers, expected)
    curves = np.empty((len(scorers), len(candidates)))
    for curve, scorer in zip(curves, scorers):
        check()
        curve[:] = scorer.scores(candidates)
    chance = _SIGNIFICANT * len(scorers) ** 0.5

    def score(rate: PhasePerMetre) -> float:
        return sum(scorer.fine_score(float(rate.at(*np.array(scorer.centre)))) for scorer in scorers)

    def beats(ours: float, theirs: float) -> bool:
        return ours - theirs > max(chance, _MATTERS * ours)

    total = curves.sum(axis=0)
    if total.max() - sum(scorer.noise_score for scorer in scorers) < chance:
        return Fit()
    rate = PhasePerMetre(_refined(scorers, candidates[total.argmax()], candidates[1] - candidates[0]))
    best, untouched = score(rate), score(PhasePerMetre())
    trend = _with_trend(rate.typical, scorers, candidates, curves)
    if trend and beats(score(trend), best):
        rate, best = trend, score(trend)
    if expected:
        signed = PhasePerMetre(float(np.copysign(expected, rate.typical)))
        if beats(score(signed), untouched) and not beats(best, score(signed)):
            return Fit(signed, True, True, True)
    return Fit(rate, True, beats(best, untouched))


class _Scorer:
    def __init__(self, piece: Piece) -> None:
        interferogram = np.nan_to_num(piece.interferogram)
        magnitude = np.abs(interferogram)
        valid = (magnitude > 0) & ~np.isnan(piece.heights)
        self.centre, self.pixels = piece.centre, int(valid.sum())
        if not self.pixels:
            return
        # Phases alone, so that a few bright targets do not decide.
        self._phasors = _blocks((interferogram * (valid / (magnitude + TINY))).astype(np.complex64))
        heights = np.where(valid, piece.heights, np.nan)
        self._heights, self.relief = _block_heights(heights), relief(heights)
        steps = np.abs(np.diff(heights, axis=1))
        self.height_step = float(np.nanmean(steps)) if np.isfinite(steps).any() else 0.0

    def scores(self, rates: np.ndarray) -> np.ndarray:
        """Rough ones, for evenly spaced phases per metre."""
        turned = self._phasors * np.exp(-1j * np.float32(rates[0]) * self._heights)
        turn = np.exp(-1j * np.float32(rates[1] - rates[0]) * self._heights)
        scores = np.empty(len(rates))
        for index in range(len(rates)):
            scores[index] = self._spectrum(turned).max()
            turned *= turn
        return scores

    def fine_score(self, rate: float) -> float:
        """With the ramp found to a fraction of a frequency, which makes the peak sharp and true."""
        turned = self._phasors * np.exp(-1j * np.float32(rate) * self._heights)
        down, across = (
            np.exp(-2j * np.pi / _BLOCK * np.outer(peak + _FINE_BINS, np.arange(_BLOCK))).astype(np.complex64)
            for peak in divmod(int(self._spectrum(turned).argmax()), _BLOCK)
        )
        return float(np.square(np.abs(down @ turned @ across.T)).sum(axis=0).max()) / _BLOCK**2

    @property
    def noise_score(self) -> float:
        """The most that the broad spectrum of speckle alone would score, however oversampled it is."""
        return float(_NOISE_PEAK * np.quantile(self._spectrum(self._phasors), _NOISE_QUANTILE))

    def _spectrum(self, blocks: np.ndarray) -> np.ndarray:
        parts = require("scipy.fft").fft2(blocks).view(np.float32)
        power = np.einsum("brc,brc->rc", parts, parts).reshape(_BLOCK, _BLOCK, 2).sum(axis=2)
        # A ramp may fall between frequencies, so neighbouring ones are added.
        power += np.roll(power, 1, 0)
        return (power + np.roll(power, 1, 1)) / _BLOCK**2


def _blocks(image: np.ndarray) -> np.ndarray:
    padded = np.pad(image, [(0, -size % _BLOCK) for size in image.shape])
    return padded.reshape(len(padded) // _BLOCK, _BLOCK, -1, _BLOCK).swapaxes(1, 2).reshape(-1, _BLOCK, _BLOCK)


def _block_heights(heights: np.ndarray) -> np.ndarray:
    """Less the piece's plane, which only moves the ramp, and less each block's mean; 0 where missing."""
    valid = ~np.isnan(heights)
    rest = np.zeros(heights.shape)
    if valid.any():
        terms = np.column_stack([np.ones(valid.sum()), *np.nonzero(valid)])
        rest[valid] = heights[valid] - terms @ np.linalg.lstsq(terms, heights[valid].astype(float), rcond=None)[0]
    blocks, known = _blocks(rest), _blocks(valid)
    means = blocks.sum(axis=(1, 2), keepdims=True) / np.maximum(known.sum(axis=(1, 2), keepdims=True), 1)
    return ((blocks - means) * known).astype(np.float32)


def _candidates(scorers: Sequence[_Scorer], expected: float | None) -> np.ndarray:
    step = min(_STEP / (max(scorer.relief for scorer in scorers) + _FLAT), _STEEPEST / 4)
    steepest = min(_STEEPEST, _ALIASED / (float(np.median([scorer.height_step for scorer in scorers])) + _FLAT))
    count = int(min(max(steepest, (1 + _NEAR) * (expected or 0)) / step + 1, _MAX_STEPS))
    return step * np.arange(-count, count + 1)


def _refined(scorers: Sequence[_Scorer], rough: float, step: float) -> float:
    """The top of a parabola through the best fine scores near a candidate."""
    rates = rough + step * _FINE_STEPS
    scores = np.array([sum(scorer.fine_score(rate) for scorer in scorers) for rate in rates])
    index = int(np.clip(scores.argmax(), 1, len(scores) - 2))
    before, top, after = scores[index - 1 : index + 2]
    offset = np.clip((after - before) / (2 * max(2 * top - before - after, float(TINY))), -1, 1)
    return float(rates[index] + offset * (rates[1] - rates[0]))


def _with_trend(
    typical: float, scorers: Sequence[_Scorer], candidates: np.ndarray, curves: np.ndarray
) -> PhasePerMetre | None:
    """A plane through the peaks of the pieces that have a clear one."""
    near = np.abs(candidates - typical) <= 2 * _NEAR * abs(typical)
    if near.sum() < 3:
        return None
    clear = [(scorer, curve[near]) for scorer, curve in zip(scorers, curves) if np.ptp(curve[near]) > _SIGNIFICANT]
    if len(clear) < _MIN_PIECES_FOR_TREND:
        return None
    step = candidates[1] - candidates[0]
    peaks = np.array([_refined([scorer], candidates[near][curve.argmax()], step) for scorer, curve in clear])
    centres = np.array([scorer.centre for scorer, _ in clear], float)
    weights = np.array([scorer.relief * np.ptp(curve) ** 0.5 for scorer, curve in clear])
    middle = centres.mean(axis=0)
    terms = np.column_stack([np.ones(len(clear)), centres - middle]) * weights[:, None]
    centre, down, across = np.linalg.lstsq(terms, peaks * weights, rcond=None)[0].tolist()
    return PhasePerMetre(centre, (-float(middle @ (down, across)), down, across))
