"""Where coherence fell in the pair across an event, beyond what each pixel's history makes usual."""

from __future__ import annotations

import datetime
from functools import partial
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...core.coherence.bias import MAX_LOOKS, MIN_LOOKS
from ...core.errors import Cancelled, InsarError, check_range
from ...core.numerics.sums import crop
from ...core.time_series.change import (
    CANNOT_TELL,
    CLASS_NAMES,
    HALO,
    LOSS,
    Change,
    ChangeModel,
    fit_change_model,
    judge_change,
)
from ...core.time_series.pooling import series_noise
from ...inputs.zones import ZonesLike
from ...rasters.grid import Window
from ...rasters.outputs import Outputs
from ...rasters.source import FilePath, RasterLike
from ...rasters.tags import Kind
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows, within_memory
from ..coherence._map_looks import series_looks
from ._event import choose_pairs
from ._sampling import sample_windows
from ._series import Maps, Series, named, open_series
from ._zone_change import ZoneChange, ZoneTally

_FALSE_ALARMS = (1e-5, 0.25)
_SCORE_EDGES = np.linspace(-8, 8, 65)
_KINDS = (Kind.CHANGE, Kind.CHANGE_SCORE, Kind.COHERENCE_DROP)
_SAMPLE_SIDE, _SAMPLES = 96, 36
_TILE, _MEMORY, _BYTES_PER_VALUE = 256, 5e8, 70
_SHORT_HISTORY = 4  # maps; with fewer, fields cannot be told from steady ground
_UNUSUAL_WEATHER = 0.15  # the share of coherence by which a whole map differs
_OTHER_SPAN = 1.25  # a factor
_MOSTLY_BLIND = 0.5
_ROUGH_LOOKS = (4, 400)


class ChangeResult(NamedTuple):
    """What a change map rests on, and what it shows.

    Attributes
    ----------
    names : list of str
        The maps used, by their dates or else their names: the history, then the map across the event.
    days, means : ndarray, (map,)
        Their time spans in days, and their mean coherence in the sampled windows.
    looks, false_alarm : float
        As used.
    kept : float
        The share of its expected coherence that the last map as a whole has.
    counts : ndarray, (4,)
        Pixels of no change, loss, gain and cannot tell.
    histogram : ndarray
        Judged pixels by score, between the values of `score_edges`.
    score_edges : ndarray
    zones : list of ZoneChange
        For each polygon in turn: `name`, `pixels`, `unknown_share`, and of its judged pixels `loss_share`,
        `gain_share`, and the mean `score` and `drop`.
    has_dates : bool
        Whether every time span is known, and not assumed.
    """

    names: list[str]
    days: np.ndarray
    means: np.ndarray
    looks: float
    false_alarm: float
    kept: float
    counts: np.ndarray
    histogram: np.ndarray
    score_edges: np.ndarray
    zones: list[ZoneChange]
    has_dates: bool

    @property
    def loss_share(self) -> float:
        """The share of the judged pixels that is loss; NaN if there are none."""
        return float(self.counts[LOSS] / (self.counts[:CANNOT_TELL].sum() or np.nan))


def map_change(
    before: Maps,
    across: RasterLike | None,
    output: FilePath,
    *,
    false_alarm: float = 0.01,
    looks: float | None = None,
    event_date: datetime.date | str | None = None,
    zones: ZonesLike | None = None,
    output_score: FilePath | None = None,
    output_drop: FilePath | None = None,
    job: Job = Job(),
) -> ChangeResult:
    """Map where coherence changed across an event, on the grid of the map that spans it.

    Parameters
    ----------
    before
        Coherence maps from before the event: layers, folders or a multi-band raster. It may be the whole series.
    across
        The map that spans the event. None takes the shortest of `before` that spans `event_date`, or else the latest.
    output
        The classes: 0 no change, 1 loss, 2 gain, 3 cannot tell.
    false_alarm
        The share of untouched, judged pixels to class as loss.
    looks
        Independent looks. None takes them from the tags, or measures them.
    event_date
        Only maps that end before it are history.
    zones
        Polygons, such as buildings, to give figures for.
    output_score
        In standard deviations; higher is surer loss.
    output_drop
        The expected coherence less that found.
    job
        Log, progress and cancellation.

    Returns
    -------
    ChangeResult
    """
    check_range("The false alarm rate", false_alarm, *_FALSE_ALARMS)
    if looks is not None:
        check_range("The number of looks", looks, MIN_LOOKS, MAX_LOOKS)
    job = job.once_per_notice()
    pairs = choose_pairs(before, across, event_date, job)
    series = open_series(pairs, job.stage(0, 0.15), main=-1)
    main, paths = series.rasters[-1], (output, output_score, output_drop)
    tally = None if zones is None else ZoneTally(zones, main)
    with Outputs(paths, series.rasters) as outputs:
        samples = _samples(series, job.stage(0.15, 0.2))
        looks = _looks(series, samples, looks, job.stage(0.2, 0.22))
        is_corrected = main.tags.is_bias_corrected and main.tags.bias_correction != "snap"
        progress = job.stage(0.22, 0.35).progress
        model = fit_change_model(samples, series.days, looks, is_corrected=is_corrected, progress=progress)
        means = _means(samples)
        del samples
        _warn_of_history(series, false_alarm, model, job)
        _warn_of_weather(series, model, job)

        step = f"Change against {len(pairs) - 1} earlier maps, at a false alarm rate of {false_alarm:g}"
        writers = [outputs.raster(path, main.grid, main.tags.derived(kind, step)) for path, kind in zip(paths, _KINDS)]
        counts, histogram = np.zeros(len(CLASS_NAMES), int), np.zeros(len(_SCORE_EDGES) - 1, int)
        tiled = within_memory(job, _BYTES_PER_VALUE * len(pairs) * (_TILE + 2 * HALO) ** 2, _MEMORY).stage(0.35, 1)
        task = partial(_tile, series, model, false_alarm)
        for tile, change in map_tiles(task, tile_windows(main.grid, job, _TILE), tiled):
            for writer, plane in zip(writers, change):
                writer.write(tile, plane)
            counts += np.bincount(change.classes.ravel(), minlength=len(counts))[: len(counts)]
            scores = change.score[change.classes < CANNOT_TELL]
            histogram += np.histogram(scores.clip(*_SCORE_EDGES[[0, -1]]), _SCORE_EDGES)[0]
            if tally:
                tally.add(tile, change, job)
    _log_shares(counts, job)
    return ChangeResult(
        names=[pair.title for pair in pairs],
        days=series.days,
        means=means,
        looks=looks,
        false_alarm=false_alarm,
        kept=model.weather.kept,
        counts=counts,
        histogram=histogram,
        score_edges=_SCORE_EDGES,
        zones=tally.results() if tally else [],
        has_dates=all(series.dates),
    )


def _tile(series: Series, model: ChangeModel, false_alarm: float, tile: Window) -> Change:
    return judge_change(series.read(tile.grown(HALO, HALO)), model, false_alarm)


def _samples(series: Series, job: Job) -> list[np.ndarray]:
    windows = sample_windows(series, -1, _SAMPLE_SIDE, _SAMPLES, job.stage(0, 0.5))
    samples = [one for _, one in map_tiles(series.read, [one.grown(HALO, HALO) for one in windows], job.stage(0.5, 1))]
    gaps = (np.isnan(crop(sample, (HALO, HALO))) for sample in samples)
    if all((gap[-1] | gap[:-1].all(axis=0)).all() for gap in gaps):
        raise InsarError(
            f"{series.rasters[-1].label} has no valid pixel in common with the earlier maps. Choose maps of one area."
        )
    if twins := [
        raster
        for number, raster in enumerate(series.rasters[:-1])
        if all(np.array_equal(sample[number], sample[-1], equal_nan=True) for sample in samples)
    ]:
        job.warn(f"{series.rasters[-1].label} has the same values as {named(twins)}. Check whether it is a copy.")
    return samples


def _means(samples: list[np.ndarray]) -> np.ndarray:
    inner = [crop(sample, (HALO, HALO)) for sample in samples]
    counts = np.sum([np.sum(~np.isnan(one), axis=(1, 2)) for one in inner], axis=0)
    return np.sum([np.nansum(one, axis=(1, 2)) for one in inner], axis=0) / np.where(counts > 0, counts, np.nan)


def _looks(series: Series, samples: list[np.ndarray], typed: float | None, job: Job) -> float:
    try:
        return series_looks(series.rasters, job, typed).looks
    except Cancelled:
        raise
    except InsarError:  # they only set the noise floor here, so a rough figure will do
        looks = float(np.clip(1 + 0.5 / series_noise(samples, series.days) ** 2, *_ROUGH_LOOKS))
    job.warn(
        f"The maps do not show their looks, so about {looks:.0f} are inferred from how they differ. That decides where "
        "coherence is too low to tell. Type the number of looks if you know it."
    )
    return looks


def _warn_of_history(series: Series, false_alarm: float, model: ChangeModel, job: Job) -> None:
    earlier = len(series.rasters) - 1
    if earlier == 1:
        job.warn(
            "With only one earlier map the result is weak. It cannot tell steady ground from ground that often "
            "changes, such as fields, so expect to find a third of what a long history would in mixed land. The false "
            f"alarm rate is rough: it assumes that chance losses mirror gains. Add maps, {_SHORT_HISTORY} or more."
        )
    elif earlier < _SHORT_HISTORY:
        job.warn(
            f"With only {earlier} earlier maps the result is weak where ground often changes, as in fields, and the "
            f"false alarm rate is rough. Add maps, {_SHORT_HISTORY} or more."
        )
    if model.eventful:
        job.warn(
            f"Earlier maps with wide losses of their own: {named([series.rasters[n] for n in model.eventful])}. They "
            "do not set the false alarm rate, but a new loss in the same places is harder to find. Consider leaving "
            "them out."
        )
    if NormalDist().inv_cdf(1 - false_alarm) > model.loss.scores[-1]:
        job.warn(
            f"The history has too few pixels to measure a false alarm rate of {false_alarm:g}: it is extrapolated."
        )


def _warn_of_weather(series: Series, model: ChangeModel, job: Job) -> None:
    weather, label = model.weather, series.rasters[-1].label
    whole = f"{label} as a whole has {100 * weather.kept:.0f} % of the coherence that its history leads one to expect."
    if weather.span_excess > _OTHER_SPAN:
        job.warn(
            f"{label} spans {series.days[-1]:g} days, and the earlier maps {series.days[:-1].min():g} to "
            f"{series.days[:-1].max():g}. What that does to coherence is taken from the map itself, so a wide event "
            "may be missed, and ground that decays fast may read as change. Add earlier pairs of a like span."
        )
    if not weather.is_weather:
        job.warn(
            f"{whole} That is too low to allow for as weather, so most of it reads as loss. If snow or a storm is "
            "the cause, choose another pair."
        )
    elif weather.kept < 1 - _UNUSUAL_WEATHER:
        job.warn(
            f"{whole} That is allowed for as weather. An event that covers the whole map would look the same, so "
            "include untouched ground."
        )
    else:
        job.info(f"{whole} That is allowed for as weather.")


def _log_shares(counts: np.ndarray, job: Job) -> None:
    shares = counts / max(counts.sum(), 1)
    job.info(", ".join(f"{name} {100 * share:.1f} %" for name, share in zip(CLASS_NAMES, shares)) + ".")
    if shares[CANNOT_TELL] > _MOSTLY_BLIND:
        job.warn(
            f"In {100 * shares[CANNOT_TELL]:.0f} % of the map, coherence is usually too near the noise floor, or the "
            "earlier maps have no data, so a loss cannot be told. Shorter pairs or more looks would help."
        )
