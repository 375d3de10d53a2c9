"""Coherent change detection: the map across an event, judged against each pixel's own history.

The drop from the expected coherence is measured at four scales, each against its own scatter in the earlier maps.
Every earlier map is then judged in the same way against the rest. That shows how high untouched ground scores in
this very scene, which turns the evidence into a false alarm rate without assuming a distribution.
"""

from __future__ import annotations

from collections.abc import Sequence
from statistics import NormalDist
from typing import Callable, NamedTuple

import numpy as np

from ..coherence.bias import noise_floor
from ..numerics.sums import crop, crop_like
from ._evidence import LEAST_SCATTER, TAIL_VALUES, Drops, Untouched, roughness, weigh
from ._history import compare, transformed
from ._scales import HALO, PATCH, adjacent_differences
from ._weather import Weather, fit_weather

NO_CHANGE, LOSS, GAIN, CANNOT_TELL = range(4)
CLASS_NAMES = ("No change", "Loss", "Gain", "Cannot tell")
MISSING = 255
MAX_HISTORY = 24
_SPAN_FACTOR, _ENOUGH_HISTORY = 4, 6
_ABOVE_FLOOR = 1.5  # times the noise floor: one standard deviation of pure noise above its mean
_GAIN_ABOVE_FLOOR = 2.5  # three standard deviations
_NOISINESS = (0.7, 2.5)  # the least and the most by which a map's scatter is taken to differ from the usual
_OWN_EVENT = 0.06  # an earlier map in which this share passes the usual map's 99th percentile has its own event
_MOST_PIXELS = 150_000  # on which the evidence is measured


class Change(NamedTuple):
    """The verdict on each pixel.

    Attributes
    ----------
    classes : ndarray of uint8
        `NO_CHANGE`, `LOSS`, `GAIN`, `CANNOT_TELL` or `MISSING`.
    score : ndarray of float32
        Higher is surer loss. Untouched ground passes a score as often as a standard normal variable does.
        It is 0 where the class is `CANNOT_TELL`.
    drop : ndarray of float32
        The expected coherence less that found.
    """

    classes: np.ndarray
    score: np.ndarray
    drop: np.ndarray


class ChangeModel(NamedTuple):
    """What is usual in a scene; `fit_change_model` makes it, and `judge_change` applies it.

    Attributes
    ----------
    weather : Weather
        The offsets of whole maps. Its `kept` is the share of the expected coherence that the last map has, and
        `is_weather` says whether that was allowed for.
    floor : float
        The mean sample coherence of pure noise.
    is_corrected : bool
        Whether the maps are bias-corrected, so that noise reads near 0.
    usual_difference : float
        Between the histories of adjacent patches, in arctanh(coherence).
    variances : ndarray, (scale, level)
        Of the drops in the earlier maps.
    noisiness : ndarray, (scale,)
        The last map's scatter over the usual one.
    loss, gain : tuple of ndarray
        The distribution of the evidence on untouched ground.
    eventful : tuple of int
        The earlier maps that hold events of their own, and so do not set the false alarm rate.
    """

    weather: Weather
    floor: float
    is_corrected: bool
    usual_difference: float
    variances: np.ndarray
    noisiness: np.ndarray
    loss: Untouched
    gain: Untouched
    eventful: tuple[int, ...]


def comparable_maps(days: np.ndarray, across_days: float, distance: np.ndarray) -> np.ndarray:
    """Choose the earlier maps that say most: those nearest in time span, and among equals nearest in time.

    Parameters
    ----------
    days : ndarray, (map,)
        The earlier maps' time spans in days.
    across_days : float
        The time span of the map across the event.
    distance : ndarray, (map,)
        Days between each earlier map and that one.

    Returns
    -------
    ndarray of int
        At most `MAX_HISTORY` indices, in rising order.
    """
    mismatch = np.abs(np.log(days / across_days)).round(6)
    similar = np.count_nonzero(mismatch <= np.log(_SPAN_FACTOR) + 1e-6)
    return np.sort(np.lexsort((distance, mismatch))[: int(np.clip(similar, _ENOUGH_HISTORY, MAX_HISTORY))])


def fit_change_model(
    samples: Sequence[np.ndarray],
    days: np.ndarray,
    looks: float,
    *,
    is_corrected: bool = False,
    progress: Callable[[float], None] | None = None,
) -> ChangeModel:
    """Measure the weather, the usual scatter and the evidence that untouched ground shows.

    Parameters
    ----------
    samples : sequence of ndarray, (map, row, column)
        Coherence in windows from all over the scene, each with `HALO` more pixels on every side, NaN in gaps.
        The last map spans the event. Some pixel must be valid in it and in an earlier one.
    days : ndarray, (map,)
        Time spans in days.
    looks : float
        Independent looks, which set the noise floor.
    is_corrected : bool
        Whether the maps are bias-corrected.
    progress : callable, optional
        Called with the share done.

    Returns
    -------
    ChangeModel
    """
    progress = progress or (lambda done: None)
    stacks, floor = [transformed(sample) for sample in samples], float(noise_floor(looks))
    lowest = _lowest(_ABOVE_FLOOR, floor, is_corrected)
    weather = fit_weather(stacks, days, 0 if is_corrected else floor, lowest)
    progress(0.15)
    differences = np.concatenate([adjacent_differences(compare(one, *weather[:2])) for one in stacks])
    difference = max(float(np.median(differences)) if differences.size else 0, LEAST_SCATTER)
    every = sum(np.count_nonzero(~np.isnan(crop(one[-1], (HALO, HALO)))) for one in stacks) // _MOST_PIXELS + 1
    parts: list[Drops] = []
    for stack in stacks:
        progress(0.25 + 0.55 * len(parts) / len(stacks))
        part = Drops.of(compare(stack, *weather[:2]), difference)
        parts.append(part.at(part.valid[-1] & (np.indices(part.level.shape).sum(axis=0) % every == 0)))
    drops = Drops(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts)))
    del parts, stacks
    variances = drops.usual_variances()
    if np.count_nonzero(drops.steady > lowest) >= TAIL_VALUES:
        drops = drops.at(drops.steady > lowest)
    return ChangeModel(weather, floor, is_corrected, difference, variances, *_calibrate(drops, variances))


def _calibrate(drops: Drops, variances: np.ndarray) -> tuple[np.ndarray, Untouched, Untouched, tuple[int, ...]]:
    """The last fields of a `ChangeModel`, from judging each earlier map against the rest."""

    def of_map(number: int) -> tuple[np.ndarray, np.ndarray]:
        return drops.values[:, number, drops.valid[number]], drops.scatter(variances, number)[:, drops.valid[number]]

    numbers = [int(number) for number in np.flatnonzero(drops.valid[:-1].sum(axis=1) >= TAIL_VALUES)]
    if not numbers:  # with no history to judge, losses by chance are taken to mirror the last map's gains
        values, scatter = of_map(-1)
        loss, gain = weigh(-values, scatter), weigh(values, scatter, is_gain=True)
        return np.ones(len(values), np.float32), Untouched.of([loss]), Untouched.of([gain]), ()
    rough = np.array([roughness(*of_map(number)) for number in (*numbers, -1)])
    noisiness = np.clip(rough / np.median(rough[:-1], axis=0), *_NOISINESS).astype(np.float32)
    losses, gains = {}, {}
    for number, factors in zip(numbers, noisiness):
        values, scatter = of_map(number)
        scatter *= factors[:, None]
        losses[number], gains[number] = weigh(values, scatter), weigh(values, scatter, is_gain=True)
    usual = np.median([np.quantile(one, 0.99) for one in losses.values()])
    eventful = tuple(number for number in numbers if np.mean(losses[number] > usual) > _OWN_EVENT)
    calm = [number for number in numbers if number not in eventful]
    return noisiness[-1], Untouched.of([losses[n] for n in calm]), Untouched.of([gains[n] for n in calm]), eventful


def judge_change(coherence: np.ndarray, model: ChangeModel, false_alarm: float) -> Change:
    """Class each pixel of the last map.

    Parameters
    ----------
    coherence : ndarray, (map, row, column)
        The maps that the model was fitted on, with `HALO` more pixels on every side, NaN in gaps.
    model : ChangeModel
        Of the whole scene.
    false_alarm : float
        The share of untouched, judged pixels to class as loss. As many are classed as gain.

    Returns
    -------
    Change
        Arrays of (row, column), without the halo.
    """
    drops = Drops.of(compare(transformed(coherence), *model.weather[:2]), model.usual_difference)
    values, scatter = drops.values[:, -1], drops.scatter(model.variances, -1) * model.noisiness[:, None, None]
    loss, gain = model.loss.score(weigh(values, scatter)), model.gain.score(weigh(values, scatter, is_gain=True))
    found, threshold = crop_like(coherence[-1], loss), NormalDist().inv_cdf(1 - false_alarm)
    blind = ~(drops.steady > _lowest(_ABOVE_FLOOR, model.floor, model.is_corrected))
    # Noise has no coherence to lose, but it can gain some.
    stands_out = drops.steady - values[PATCH] > _lowest(_GAIN_ABOVE_FLOOR, model.floor, model.is_corrected)
    is_loss = (loss > threshold) & ~blind
    is_gain = (gain > threshold) & ~is_loss & (stands_out | ~blind)
    cases = [np.isnan(found), is_loss, is_gain, blind]
    classes = np.select(cases, [MISSING, LOSS, GAIN, CANNOT_TELL], NO_CHANGE).astype(np.uint8)
    score = np.where(is_gain | (loss < 0), np.minimum(loss, -gain), loss)
    score[classes == CANNOT_TELL], score[classes == MISSING] = 0, np.nan
    return Change(classes, score, np.tanh(np.maximum(drops.expected, 0)) - found)


def _lowest(factor: float, floor: float, is_corrected: bool) -> float:
    """The transformed coherence that is `factor` times the noise floor, or corresponds to that once corrected."""
    raw = min(factor * floor, (1 + floor) / 2)
    return float(np.arctanh(np.sqrt((raw**2 - floor**2) / (1 - floor**2)) if is_corrected else raw))
