"""What a scene offers as evidence that ground without coherence would otherwise have it."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from .decision import SENSITIVE, Doubt, Evidence, Observations, SnowModel
from .height import fit_snow_line, foot_of_highest_belt, height_explains, line_from_ratios
from .likelihood import Likelihood, probability
from .modes import Modes
from .smoothing import Smoothing
from .snow_cover import COHERENCE_BINS

# True coherences. Li et al. (2002, table 2) measured 0.08 to 0.10 on snow, and 0.24 on glaciers.
_SNOW, _PAPERS_THRESHOLD, _HIGHEST_SNOW, _HIGHEST_MODE = 0.05, 0.1, 0.135, 0.2
_CONTROL_SHARE = 0.1  # of the land: less coherent ground than this may be towns alone, which are always coherent
_SCATTERED = 0.03  # of the land
_DEVIATIONS = (0.05, 0.5), (0, 2.5)  # shares of the land at the noise floor, and standard deviations for each
_UPPER_PART, _FOREST_CONTRAST = 0.85, 1.0  # a quantile, and dB; they part simulated snowfields from forested mountains
_BRIGHT_QUANTILE, _BRIGHTER = 0.9, 1.5  # dB beyond that quantile of the coherent ground
_MIN_PIXELS = 100
_GAINS = np.geomspace(0.25, 2, 22)
_GAIN_SPREADS = (0.1, 0.2, 0.35)
_GAIN_PULL = 0.05  # log likelihood per pixel by which a gain of e or 1 / e must beat a gain of 1
_MIN_SHARE = 0.002
_ROUNDS = 12
# Windows that take in forest or snow lower the median of a narrow belt of open ground. It is read off this quantile
# instead, times this factor. The pair was chosen among a few on simulated mountains, seeds 100 to 199.
_OPEN_GROUND = 0.85, 0.85
_ACROSS_EDGE = np.arange(1, 8) / 8  # shares of a window that are bare
_FIT_PIXELS = 10_000
_LONGER = 1.5  # a ratio of time spans beyond which the snow-free pair is not alike
_TROPICS, _TROPICAL_SNOW = 20.0, 2500.0  # degrees of latitude, and the metres below which no snow lies there
_STEADIEST, _SPARED = 0.98, 0.04  # a quantile, and a share of that ground; near Houston 8 % outlasts two years
_LIKE_GAIN, _FALSE_SHARE = 0.7, 0.01
_WEAK, _STRONG, _AMPLE_SHARE = 0.25, 0.35, 0.15  # true coherences, and a share of the land


def fit_model(
    land: Observations, smoothing: Smoothing, span_ratio: float | None = None, latitude: float | None = None
) -> SnowModel:
    """Weigh the evidence of a scene: a snow-free pair, else a snow line, else its coherent ground.

    Parameters
    ----------
    land : Observations
        (rows, columns) on a lattice over the scene, with NaN coherence on water and wherever nothing is known.
    smoothing : Smoothing
        How the coherence was averaged.
    span_ratio : float, optional
        The pair's time span over the snow-free pair's.
    latitude : float, optional
        Of the scene, in degrees.

    Returns
    -------
    SnowModel
    """
    values = land.coherence[~np.isnan(land.coherence)]
    if not values.size:
        return SnowModel(
            Likelihood(smoothing, smoothing.reading(_SNOW)), smoothing.reading(_WEAK), Evidence.NONE, Doubt.NO_CONTROL
        )
    model = _from_histogram(values, smoothing)
    if latitude is not None and abs(latitude) < _TROPICS:
        model = replace(model, lowest_snow=_TROPICAL_SNOW)
    if land.reference is not None:
        paired = _with_snow_free_pair(model, land, land.reference, span_ratio)
        if paired is not None:
            return paired
        model = replace(model, pair_is_unlike=True)
    if model.doubt is Doubt.NO_CONTROL:
        return model
    low = land.coherence < model.threshold
    if land.heights is not None:
        heights = np.where(np.isnan(land.coherence), np.nan, land.heights)
        if low.any() and height_explains(heights, low):
            return _with_snow_line(model, land, heights)
    return _with_coherent_ground(model, land) if model.evidence is Evidence.COHERENT_GROUND else model


def _from_histogram(values: np.ndarray, smoothing: Smoothing) -> SnowModel:
    """Splits the incoherent mode from the ground's. A single mode is never split."""
    reading = smoothing.reading
    modes = Modes(np.histogram(values, COHERENCE_BINS, (0, 1))[0], max(3, smoothing.scatter * COHERENCE_BINS / 4))
    limit = reading(_HIGHEST_MODE) * COHERENCE_BINS
    incoherent, coherent = [p for p in modes.positions if p <= limit], [p for p in modes.positions if p > limit]
    at_floor = float(np.mean(values < reading(_HIGHEST_SNOW)))
    # The more of the scene lies at the noise floor, the further above it a pixel must be to count as coherent.
    threshold = min(reading(_PAPERS_THRESHOLD, float(np.interp(at_floor, *_DEVIATIONS))), 1.0)
    model = SnowModel(Likelihood(smoothing, reading(_SNOW)), threshold, Evidence.NONE, Doubt.ONE_MODE)
    # Forest can fill the valley between the two modes, and leave both kinds of ground there all the same.
    has_both = min(np.mean(values < reading(_PAPERS_THRESHOLD)), np.mean(values > reading(_STRONG))) > _AMPLE_SHARE
    split = reading(_WEAK) if has_both else None
    if incoherent and coherent:
        split = modes.valley(incoherent[-1], coherent[0]) / COHERENCE_BINS
    if split is not None and _CONTROL_SHARE < np.mean(values >= split) < 1:
        ground = float(np.median(values[values >= split]))
        model = replace(model, threshold=split, ground=ground, has_valley=bool(incoherent and coherent))
        return replace(model, evidence=Evidence.COHERENT_GROUND, doubt=None)
    kept = np.mean(values >= threshold)
    if kept < _CONTROL_SHARE:
        return replace(model, doubt=Doubt.NO_CONTROL)
    return replace(model, doubt=Doubt.NOTHING_LOST) if kept > 1 - _SCATTERED else model


def _with_coherent_ground(model: SnowModel, land: Observations) -> SnowModel:
    smoothing = model.likelihood.smoothing
    low = land.coherence < model.threshold
    doubt = _unlike_snow(model, land, low)
    if not (doubt or model.has_valley or _floor_stands_out(land.coherence, smoothing)):
        doubt = Doubt.ONE_MODE
    if doubt:
        return replace(model, evidence=Evidence.NONE, doubt=doubt)
    limit = model.threshold
    if not model.has_valley or _holds_vegetation(land.coherence[low], land.decibels[low], smoothing):
        limit = min(limit, smoothing.reading(_HIGHEST_SNOW))
    return replace(model, snow_limit=limit, brightest=_brightest(model, land))


def _floor_stands_out(coherence: np.ndarray, smoothing: Smoothing) -> bool:
    """Whether the looks can tell snow from weak ground, and what reads as snow is more than that ground's tail."""
    reading = smoothing.reading
    weak = np.count_nonzero((coherence > reading(_HIGHEST_SNOW)) & (coherence < reading(_WEAK)))
    return (
        reading(_HIGHEST_MODE) > reading(_SNOW, 2) and np.count_nonzero(coherence < reading(_PAPERS_THRESHOLD)) > weak
    )


def _holds_vegetation(coherence: np.ndarray, decibels: np.ndarray, smoothing: Smoothing) -> bool:
    """Whether the upper part of the incoherent ground is more coherent, or brighter, than snow's own scatter."""
    middle, upper = np.quantile(coherence, (0.5, _UPPER_PART))
    if upper > smoothing.reading(_HIGHEST_SNOW, 1):
        return True
    contrast = np.median(decibels[coherence >= upper]) - np.median(decibels[coherence <= middle])
    return bool(upper > smoothing.reading(_HIGHEST_SNOW) and contrast > _FOREST_CONTRAST)


def _brightest(model: SnowModel, land: Observations) -> float:
    """The dB beyond which the scene has no coherent ground of like brightness."""
    return float(np.quantile(land.decibels[land.coherence >= model.threshold], _BRIGHT_QUANTILE)) + _BRIGHTER


def _unlike_snow(model: SnowModel, land: Observations, suspect: np.ndarray) -> Doubt | None:
    """Forest keeps a little coherence, and is brighter than open ground. Snow does neither."""
    if np.median(land.coherence[suspect]) > model.likelihood.smoothing.reading(_HIGHEST_SNOW):
        return Doubt.PARTLY_COHERENT
    if np.median(land.decibels[suspect]) > _brightest(model, land):
        return Doubt.BRIGHTER
    is_high = land.heights is not None and np.mean(land.heights[suspect] > (model.lowest_snow or 0)) > 0.5
    return None if model.lowest_snow is None or is_high else Doubt.TROPICAL


def _with_snow_line(model: SnowModel, land: Observations, heights: np.ndarray) -> SnowModel:
    low, known = land.coherence < model.threshold, ~np.isnan(heights)
    upland = known & (heights >= foot_of_highest_belt(heights[known], ~low[known]))
    if np.ptp(heights[upland]) and not low[upland].all():
        model = replace(model, ground=float(np.median(land.coherence[upland & ~low])))
        start = (-1.0, 0.0)
        line, others = fit_snow_line(heights[upland], land.coherence[upland], partial(_three_covers, model), start)
        if line.divides(heights[upland], low[upland]):
            doubt = _unlike_snow(model, land, low & (heights > line.height))
            if doubt:
                return replace(model, evidence=Evidence.NONE, doubt=doubt)
            ground = _OPEN_GROUND[1] * float(np.quantile(land.coherence[upland & ~low], _OPEN_GROUND[0]))
            model = _with_vegetation(model, *others)
            return replace(model, evidence=Evidence.SNOW_LINE, doubt=None, line=line, ground=ground)
    return replace(model, evidence=Evidence.NONE, doubt=Doubt.LOW_LYING)


def _with_vegetation(model: SnowModel, share: float, level: float) -> SnowModel:
    """From unbounded parameters: vegetation is between as coherent as snow and as `SENSITIVE` ground."""
    shares = probability(np.array([share, level]))
    snow, most = model.likelihood.snow, model.likelihood.smoothing.reading(SENSITIVE)
    return replace(model, vegetation_share=float(shares[0]), vegetation=snow + float(shares[1]) * (most - snow))


def _three_covers(model: SnowModel, values: np.ndarray, share: float, level: float) -> np.ndarray:
    """Log densities of snow, of a mixture of vegetation and open ground, and of the edge between snow and that."""
    model = _with_vegetation(model, share, level)
    scatter = model.likelihood.smoothing.scatter
    values = np.maximum(values, model.likelihood.snow - scatter)
    snow, vegetation = (_log_density(values - mean, scatter) for mean in (model.likelihood.snow, model.vegetation))
    ground = _log_density(values - model.ground, np.hypot(scatter, _GAIN_SPREADS[-1] * model.ground))
    weight = np.clip(model.vegetation_share, 1e-6, 1 - 1e-6)
    between = model.likelihood.snow + _ACROSS_EDGE[:, None] * (model.ground - model.likelihood.snow)
    edge = np.log(np.mean(np.exp(_log_density(values - between, scatter)), axis=0))
    return np.array([snow, np.logaddexp(np.log(weight) + vegetation, np.log1p(-weight) + ground), edge])


def _log_density(offsets: np.ndarray, scale: np.ndarray | float) -> np.ndarray:
    """Student's law with 5 degrees of freedom, but for a constant. Its tails take in edges and point targets."""
    return -3 * np.log1p(np.square(offsets / scale) / 5) - np.log(scale)


def _with_snow_free_pair(
    model: SnowModel, land: Observations, reference: np.ndarray, span_ratio: float | None
) -> SnowModel | None:
    """None if the pair may simply have aged more than the snow-free one."""
    usable = ~np.isnan(land.coherence) & (reference >= SENSITIVE)
    observed, usual = land.coherence[usable], reference[usable]
    gained = (land.coherence > model.likelihood.smoothing.reading(_STRONG)) & (reference < _HIGHEST_SNOW)
    gained_share = float(np.mean(gained[~np.isnan(land.coherence)]))
    paired = replace(model, evidence=Evidence.SNOW_FREE_PAIR, doubt=None, gained_share=gained_share)
    if observed.size < _MIN_PIXELS:
        return paired
    every = -(-observed.size // _FIT_PIXELS)
    gain, share = _fit_gain(model.likelihood, observed[::every], usual[::every])
    paired = replace(paired, gain=gain, snow_share=share)
    if not model.has_valley and _has_aged(paired, observed, usual, span_ratio):
        return None
    if land.heights is None:
        return paired
    ratios = paired.against_snow_free_pair(land.coherence, reference)
    return replace(paired, line=line_from_ratios(np.where(usable, land.heights, np.nan), ratios, share))


def _fit_gain(likelihood: Likelihood, observed: np.ndarray, usual: np.ndarray) -> tuple[float, float]:
    """(the share of its snow-free coherence that bare ground has in this pair, the share of snow)

    Weather, time span and baseline scale a whole map, which must not be taken for snow.
    """
    smoothing = likelihood.smoothing
    snow = np.exp(_log_density(np.maximum(observed - likelihood.snow, -smoothing.scatter), smoothing.scatter))
    fits = []
    for gain in _GAINS:
        expected = smoothing.readings(gain * usual)
        for spread in _GAIN_SPREADS:
            bare = np.exp(_log_density(observed - expected, np.hypot(smoothing.scatter, spread * expected)))
            share = 0.5
            for _ in range(_ROUNDS):
                mixture = share * snow + (1 - share) * bare
                share = float(np.clip(np.mean(share * snow / mixture), _MIN_SHARE, 1 - _MIN_SHARE))
            fits.append((float(np.mean(np.log(mixture))) - _GAIN_PULL * np.log(gain) ** 2, float(gain), share))
    return max(fits)[1:]


def _has_aged(paired: SnowModel, observed: np.ndarray, usual: np.ndarray, span_ratio: float | None) -> bool:
    """Time takes coherence by degrees and spares the steadiest ground. Snow takes all of it, or none."""
    if paired.snow_share < _FALSE_SHARE or (paired.gain > _LIKE_GAIN and paired.snow_share < 1 - _CONTROL_SHARE):
        return False
    if span_ratio is not None:
        return span_ratio > _LONGER
    kept = observed > paired.likelihood.smoothing.reading(_WEAK, 1)
    return bool(np.mean(kept[usual >= np.quantile(usual, _STEADIEST)]) > max(_SPARED, 2 * np.mean(kept)))
