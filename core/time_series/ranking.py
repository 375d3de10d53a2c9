"""Which pairs and dates of a series are worse than their time spans explain."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ._history import MAD
from .decay import MIN_PAIRS, MIN_SPANS, fit_decay_model

_BAD_PAIR = 3.0, 0.08  # the shortfall must pass this many standard deviations, and this share of the expected coherence
_BAD_DATE = 2.0, 0.04  # likewise, for most of a date's pairs; less scatter will do if they are more than two
_FEWEST_PAIRS = 4  # among which one can stand out
_LIKE_SPANS = 5  # the fewest pairs that show the scatter at a span
_REFITS = 3
_LEAST_EXPECTED = 0.1  # a share of less than this is mostly noise


class Ranking(NamedTuple):
    """Pairs and dates against what is usual for their time spans. NaN where there is no data.

    Attributes
    ----------
    expected : ndarray, (pair,)
        The usual coherence at each pair's span.
    pair_departure : ndarray, (pair,)
        Found less expected, as a share of the expected: -0.2 is a fifth too low.
    bad_pairs : ndarray of bool, (pair,)
    date_departure : ndarray, (date,)
        The median of its pairs' departures; of two middle ones, the higher.
    bad_dates : ndarray of bool, (date,)
    """

    expected: np.ndarray
    pair_departure: np.ndarray
    bad_pairs: np.ndarray
    date_departure: np.ndarray
    bad_dates: np.ndarray


def rank_series(days: np.ndarray, levels: np.ndarray, pairs_of_dates: Sequence[Sequence[int]]) -> Ranking:
    """Compare each pair with the series' decay curve, fitted without the pairs that fall far below it.

    A bad date, such as one of rain or snow, lowers every pair that it is in. One low pair among good ones is
    therefore not held against its dates.

    Parameters
    ----------
    days : ndarray, (pair,)
        Time spans in days. If any is NaN, all are taken to be alike.
    levels : ndarray, (pair,)
        Mean coherence, NaN where a pair has no data.
    pairs_of_dates : sequence of sequence of int
        For each date, the pairs that it is in.

    Returns
    -------
    Ranking
    """
    known = ~np.isnan(levels)
    expected, departure, scatter = np.full((3, len(levels)), np.nan)
    usual = known
    for _ in range(_REFITS if known.any() else 0):
        expected = _expected(days, np.where(usual, levels, np.nan))
        departure = (levels - expected) / np.maximum(expected, _LEAST_EXPECTED)
        offsets = departure - np.median(departure[known])
        scatter = _scatter(days, offsets)
        usual = offsets >= -_limit(_BAD_DATE, scatter)
    dates, bad_dates = np.full(len(pairs_of_dates), np.nan), np.zeros(len(pairs_of_dates), bool)
    for number, pairs in enumerate(pairs_of_dates):
        if own := [pair for pair in pairs if known[pair]]:
            dates[number] = np.sort(departure[own])[len(own) // 2]
            is_low = departure[own] < -_limit(_BAD_DATE, scatter[own] * (2 / len(own)) ** 0.5)
            bad_dates[number] = len(own) > 1 and is_low.mean() > 0.5
    return Ranking(expected, departure, departure < -_limit(_BAD_PAIR, scatter), dates, bad_dates)


def _limit(rule: tuple[float, float], scatter: np.ndarray) -> np.ndarray:
    return np.maximum(rule[0] * scatter, rule[1])


def _scatter(days: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Each pair's standard deviation: the series', or that of like spans if it is more, as it is for short pairs."""
    known = np.flatnonzero(~np.isnan(offsets))
    if len(known) < _FEWEST_PAIRS:
        return np.full_like(offsets, np.inf)
    scatter = np.full_like(offsets, np.median(np.abs(offsets[known])))
    if not np.isnan(days).any():
        good = known[offsets[known] >= 0]  # bad pairs must not widen their own limit
        for span in np.unique(days):
            distance = np.abs(np.log(days[good] / span))
            alike = good[distance <= np.sort(distance)[:_LIKE_SPANS][-1]]
            scatter[days == span] = np.maximum(scatter[days == span], np.median(offsets[alike]))
    return scatter / MAD


def _expected(days: np.ndarray, levels: np.ndarray) -> np.ndarray:
    known = ~np.isnan(levels)
    if np.isnan(days).any():
        return np.full_like(levels, np.median(levels[known]))
    spans = np.unique(days[known])
    if len(spans) >= MIN_SPANS and known.sum() >= MIN_PAIRS:
        return fit_decay_model(days, levels[:, None]).curve(days)[:, 0]
    medians = [np.median(levels[known & (days == span)]) for span in spans]
    # Coherence does not rise with the span, so a lone short pair cannot excuse itself.
    return np.interp(days, spans, np.maximum.accumulate(medians[::-1])[::-1])
