"""Borrowing strength: each pixel's series, averaged with those of neighbours that decay alike."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..numerics.sums import TINY, Reach, crop_like, guided_sums, staged
from ._history import MAD, transformed
from .decay import DecayFit, fit_decay_model

_GROUPS = 3  # of short, middling and long spans, whose means tell like from unlike
# Standard deviations of such a mean, at which a neighbour weighs nothing in each stage. Chosen on simulated fields
# and on Sentinel-1 maps near Houston: less keeps edges a little better, and more gives steadier time constants.
_TOLERANCES = (8.0, 3.0)
_MOST_MAPS = 12  # a longer series does not narrow the tolerance further, since no two pixels are quite alike
_EXCESS = np.array([3, 10, 30, 100])  # weather's variance at a span of 0, over the rest
_REACHES = 2.0 ** np.arange(0.5, 4, 0.5)  # its time constant, in shortest spans
_EVIDENCE = 2.0  # Akaike's penalty
_FEWEST_PAIRS = 8
_NEIGHBOURS, _WEATHER_SHARES = (5, 25), (0, 0.15, 1)  # the weather's share grows with the neighbours, up to some 80
_LAG = 4  # pixels; nearer ones may share the estimator's window
_LEAST_NOISE = 1e-3


class Pooled(NamedTuple):
    """Series that are averaged over like neighbours, with the pixels in one flat axis.

    Attributes
    ----------
    series : ndarray of float32, (pair, pixel)
        With the input's gaps.
    neighbours : ndarray, (pixel,)
        The sum of the weights, in which the pixel itself counts 1.
    """

    series: np.ndarray
    neighbours: np.ndarray


def pooling_margin(window: int) -> int:
    """Find how many pixels `pool_series` takes off each side.

    Parameters
    ----------
    window : int
        The neighbourhood's side in pixels.

    Returns
    -------
    int
    """
    return sum(reach.radius[0] for reach in _stages(window))


def series_noise(samples: Iterable[np.ndarray], days: np.ndarray) -> float:
    """Measure the noise of one pixel of one map, from differences in both time span and place.

    Parameters
    ----------
    samples : iterable of ndarray, (pair, row, column)
        Coherence in windows of the scene, with NaN for gaps.
    days : ndarray, (pair,)
        Time spans in days.

    Returns
    -------
    float
        A standard deviation of arctanh(coherence).
    """
    parts = [np.empty(0)]
    for sample in samples:
        steps = np.diff(transformed(sample)[np.argsort(days, kind="stable")], axis=0)
        differences = np.abs(steps[..., _LAG::_LAG] - steps[..., :-_LAG:_LAG])
        parts.append(differences[~np.isnan(differences)])
    values = np.concatenate(parts)
    return max(float(np.median(values)) / MAD / 2 if values.size else 0, _LEAST_NOISE)


def pool_series(coherence: np.ndarray, days: np.ndarray, noise: float, window: int) -> Pooled:
    """Average each map over the neighbours whose series differ from the pixel's by no more than noise explains.

    Parameters
    ----------
    coherence : ndarray of float32, (pair, row, column)
        With NaN for gaps.
    days : ndarray, (pair,)
        Time spans in days.
    noise : float
        From `series_noise`.
    window : int
        The neighbourhood's side in pixels.

    Returns
    -------
    Pooled
        Less `pooling_margin` on each side.
    """
    valid = ~np.isnan(coherence)
    layers = np.concatenate([coherence, valid[:1] if (valid == valid[0]).all() else valid])
    layers[: len(days)][~valid] = 0
    group = np.digitize(days, np.geomspace(days.min(), days.max(), _GROUPS + 1)[1:-1])
    groups = [np.flatnonzero(group == number) for number in np.unique(group)]
    # Each stage is guided by the last one's means, which are less noisy and so find fainter edges.
    for reach, tolerance in zip(_stages(window), _TOLERANCES):
        guides = [_guide(layers, len(days), members) / np.float32(tolerance * noise) for members in groups]
        layers = guided_sums(np.array(guides), layers, reach)
    means = layers[: len(days)] / (layers[len(days) :] + TINY)
    means[~crop_like(valid, means)] = np.nan
    return Pooled(means.reshape(len(days), -1), layers[len(days) :].max(axis=0).ravel())


def span_weights(days: np.ndarray, pooled: np.ndarray) -> np.ndarray | None:
    """Find how much less the short pairs should count in the fit.

    Weather acts on the part of coherence that decays. Once speckle is averaged away, the few shortest pairs therefore
    scatter most, and with equal weights their weather would decide the time constant.

    Parameters
    ----------
    days : ndarray, (pair,)
        Time spans in days.
    pooled : ndarray, (pair, pixel)
        A sample of pooled series from all over the scene, with NaN for gaps.

    Returns
    -------
    ndarray, (pair,), or None
        Inverse variances, at most 1. None if the scatter does not clearly fall with the span.
    """
    variances = 1 + np.multiply.outer(_EXCESS, np.exp(-2 * days / (days.min() * _REACHES[:, None])))
    # An even fit follows the short pairs, and so would hide their scatter.
    variances, weights = variances.reshape(-1, len(days)), 1 / variances[-2, 1]
    for _ in range(2):
        squares = np.square(pooled - fit_decay_model(days, pooled, weights=weights).curve(days))
        known = ~np.isnan(squares).all(axis=1)
        if np.count_nonzero(known) < _FEWEST_PAIRS:
            return None
        scatter = np.nanmean(squares[known], axis=1) + _LEAST_NOISE**2
        # Minus twice the logarithm of the likelihood, with each pair as one draw of the weather.
        costs = np.log(variances[:, known]).sum(axis=1) + known.sum() * np.log((scatter / variances[:, known]).mean(1))
        if costs.min() > known.sum() * np.log(scatter.mean()) - _EVIDENCE:
            return None
        weights = variances[costs.argmin()].min() / variances[costs.argmin()]
    return weights


def fit_pooled(days: np.ndarray, coherence: np.ndarray, pooled: Pooled, weights: np.ndarray | None) -> DecayFit:
    """Fit the decay with the help of like neighbours.

    Parameters
    ----------
    days : ndarray, (pair,)
        Time spans in days.
    coherence : ndarray, (pair, pixel)
        The pixels' own, with NaN for gaps.
    pooled : Pooled
        From `pool_series`.
    weights : ndarray, (pair,), or None
        From `span_weights`. They apply in full only where there are many neighbours: with few, speckle is the larger
        error, and that is alike in all pairs.

    Returns
    -------
    DecayFit
        Arrays of (pixel,).
    """
    if weights is None:
        return fit_decay_model(days, coherence, pooled.series)
    figures, kind = np.empty((len(DecayFit._fields), coherence.shape[1])), np.digitize(pooled.neighbours, _NEIGHBOURS)
    for number, share in enumerate(_WEATHER_SHARES):
        some, eased = kind == number, 1 / (1 + share * (1 / weights - 1))
        figures[:, some] = fit_decay_model(days, coherence[:, some], pooled.series[:, some], eased)
    return DecayFit(*figures)


def _stages(window: int) -> list[Reach]:
    return staged((window // 2, window // 2))


def _guide(layers: np.ndarray, pairs: int, members: np.ndarray) -> np.ndarray:
    """The mean of some pairs, over its standard deviation at unit noise. The layers are sums, then their weights."""
    weights = (layers[pairs + member % (len(layers) - pairs)] for member in members)
    mean = sum(layers[member] for member in members) / (sum(weights) + TINY)
    return transformed(mean) / np.float32((1 / len(members) + 1 / _MOST_MAPS) ** 0.5)
