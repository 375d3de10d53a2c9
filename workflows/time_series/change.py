"""Where coherence fell in the pair across an event, beyond what each pixel's history makes usual."""

from __future__ import annotations

import datetime
from functools import partial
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
from ._change_notices import log_shares, warn_of_history, warn_of_weather
from ._event import choose_pairs
from ._sampling import sample_windows
from ._series import Maps, Series, named, open_series
from ._zone_change import ZoneTally

_FALSE_ALARMS = (1e-5, 0.25)
_SCORE_EDGES = np.linspace(-8, 8, 65)
_KINDS = (Kind.CHANGE, Kind.CHANGE_SCORE, Kind.COHERENCE_DROP)
_SAMPLE_SIDE, _SAMPLES = 96, 36
_TILE, _MEMORY, _BYTES_PER_VALUE = 256, 5e8, 70
_ROUGH_LOOKS = (4, 400)


class ZoneChange(NamedTuple):
    """One polygon's figures. Shares are from 0 to 1, and NaN where there is no pixel to take them of.

    Attributes
    ----------
    name : str
    pixels : int
        With data.
    unknown_share : float
        Of those, where the method cannot tell.
    loss_share, gain_share : float
        Of the judged pixels.
    score, drop : float
        Their means.
    """

    name: str
    pixels: int
    unknown_share: float
    loss_share: float
    gain_share: float
    score: float
    drop: float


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
        One for each polygon, in turn.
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
        warn_of_history(series, false_alarm, model, job)
        warn_of_weather(series, model, job)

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
    log_shares(counts, job)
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
        zones=[ZoneChange(name, pixels, *figures) for name, pixels, figures in tally.results()] if tally else [],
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
