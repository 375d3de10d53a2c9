"""The mean, spread and count of a series of coherence maps, and its worst pairs and dates."""

from __future__ import annotations

import datetime
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.errors import InsarError, check_range
from ...core.time_series.ranking import rank_series
from ...inputs.zones import ZonesLike
from ...rasters.grid import Window
from ...rasters.outputs import Outputs
from ...rasters.source import FilePath
from ...rasters.tags import Kind
from ...running.job import Job
from ._series import Maps, Pair, Series, list_pairs, named, open_series
from ._zone_means import ZoneGroups, zone_sums

_LOW, _SPARSE = "low coherence", "little data"
_KINDS = (Kind.MEAN_COHERENCE, Kind.COHERENCE_STDDEV, Kind.MAP_COUNT)
_MAX_ROWS = 500_000  # zones x pairs
_LONGEST = 100_000  # days
_LEAST_COVERAGE = 0.5  # of the usual map's
_COPIES = 1.2  # of a tile's values that are in memory at once
_LISTED = 5


class PairFigures(NamedTuple):
    """One pair in one zone. NaN where it has no data.

    Attributes
    ----------
    name : str
        The layer's.
    dates : tuple of date, or None
    days : float
        The time span; NaN if unknown.
    mean : float
        Of its valid pixels.
    coverage : float
        Their share of those that any map has.
    expected : float
        The mean that is usual at that span, on those pixels.
    departure : float
        Found less expected, as a share of the zone's expected coherence.
    rank : int
        By departure: 1 is the best for its span.
    flag : str
        "low coherence", "little data" or empty.
    """

    name: str
    dates: tuple[datetime.date, datetime.date] | None
    days: float
    mean: float
    coverage: float
    expected: float
    departure: float
    rank: int
    flag: str


class DateFigures(NamedTuple):
    """One date in one zone.

    Attributes
    ----------
    date : date
    pairs : int
        How many it is in.
    departure : float
        The median of theirs.
    rank : int
        By departure: 1 is the best.
    flag : str
        "low coherence" or empty.
    """

    date: datetime.date
    pairs: int
    departure: float
    rank: int
    flag: str


class ZoneStatistics(NamedTuple):
    """The series in the whole scene, or in one zone.

    Attributes
    ----------
    name : str
    pixels : int
        That any map has.
    mean : float
        Of the mean map.
    pairs : list of PairFigures
    dates : list of DateFigures
        Both are in order of date.
    """

    name: str
    pixels: int
    mean: float
    pairs: list[PairFigures]
    dates: list[DateFigures]


def summarise_series(
    maps: Maps,
    output: FilePath,
    *,
    max_days: float | None = None,
    zones: ZonesLike | None = None,
    output_stddev: FilePath | None = None,
    output_count: FilePath | None = None,
    job: Job = Job(),
) -> list[ZoneStatistics]:
    """Write a series' mean on the grid of its earliest pair, and rank its pairs and dates.

    Parameters
    ----------
    maps
        Coherence maps: layers, folders or a multi-band raster.
    output
        The mean of the maps that have data at each pixel.
    max_days
        Pairs with a longer time span are left out.
    zones
        Polygons to rank the pairs in as well; those of one name are one zone.
    output_stddev
        The sample standard deviation; no-data where only one map has data.
    output_count
        The number of maps that have data.
    job
        Log, progress and cancellation.

    Returns
    -------
    list of ZoneStatistics
        The whole scene, then each zone.
    """
    job = job.once_per_notice()
    pairs = _chosen(maps, max_days, job)
    series = open_series(pairs, job.stage(0, 0.4))
    main, paths = series.rasters[0], (output, output_stddev, output_count)
    groups = ZoneGroups(zones, main)
    if len(groups.names) * len(pairs) > _MAX_ROWS:
        raise InsarError(
            f"{len(groups.names) - 1:,} zones and {len(pairs):,} pairs make over {_MAX_ROWS:,} rows. Choose a name "
            "field that groups the zones, or fewer pairs."
        )
    with Outputs(paths, series.rasters) as outputs:
        step = f"Statistics of {len(pairs)} pairs" + (f" of up to {max_days:g} days" if max_days else "")
        writers = [
            outputs.raster(path, main.grid, series.summary_tags(kind, step)) for path, kind in zip(paths, _KINDS)
        ]
        sums = np.zeros((len(groups.names), 3, len(pairs) + 1))
        for tile, (planes, parts) in series.map(partial(_tile, series, groups), _COPIES, job.stage(0.4, 1)):
            for writer, plane in zip(writers, planes):
                writer.write(tile, plane)
            for zone, part in parts.items():
                sums[zone] += part
        groups.check_covered(sums[:, 1])
    results = []
    for name, own in zip(groups.names, sums):
        job.check_cancelled()
        results.append(_zone_figures(name, pairs, own))
    _log_flags(results[0], job)
    return results


def _chosen(maps: Maps, max_days: float | None, job: Job) -> list[Pair]:
    pairs = list_pairs(maps, "coherence map", job, need_spans=max_days is not None)
    if not pairs:
        raise InsarError("There is no coherence map to summarise. Give at least one.")
    if max_days is None:
        if undated := [pair.raster for pair in pairs if np.isnan(pair.days)]:
            job.warn(
                f"There are no dates in the tags or names of {named(undated)}, so pairs are ranked without allowing "
                "for their time spans. Put both dates in each name, as in 20200131_20200212."
            )
        return pairs
    check_range("The longest time span", max_days, 1, _LONGEST, "days")
    short = [pair for pair in pairs if pair.days <= max_days]
    if not short:
        raise InsarError(
            f"No pair spans {max_days:g} days or less: the shortest spans {min(pair.days for pair in pairs):g}. "
            "Raise the longest time span."
        )
    job.info(f"{len(short)} of the {len(pairs)} pairs span {max_days:g} days or less, and are used.")
    return short


def _tile(series: Series, groups: ZoneGroups, tile: Window) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """(mean, spread and count; by zone the sums, counts and sums of departures of each map, then of the mean)."""
    values, members = series.read(tile), groups.members(tile)
    count, total, squares = np.zeros((3, *tile.shape))
    for plane in values:
        valid = ~np.isnan(plane)
        known = np.where(valid, plane, 0).astype(float)
        count += valid
        total += known
        squares += np.square(known, out=known)
    mean = total / np.where(count > 0, count, np.nan)
    stddev = np.sqrt(np.maximum(squares - total * mean, 0) / np.where(count > 1, count - 1, np.nan))
    planes = np.array([mean, stddev, count], np.float32)
    plain, whole = zone_sums(values, members), zone_sums(planes[:1], members)
    values -= planes[0]
    departures = zone_sums(values, members)
    return planes, {
        zone: np.vstack([np.hstack([plain[zone], whole[zone]]), [*departures[zone][0], 0]]) for zone in members
    }


def _zone_figures(name: str, pairs: list[Pair], sums: np.ndarray) -> ZoneStatistics:
    pixels = sums[1, -1]
    means, _, departures = sums / np.where(sums[1] > 0, sums[1], np.nan)
    # Each map is compared with the mean on its own pixels, so that one which covers only a town is not the best.
    levels, coverage = means[-1] + departures[:-1], sums[1, :-1] / (pixels or np.nan)
    members: dict[datetime.date, list[int]] = {}
    for number, pair in enumerate(pairs):
        for date in pair.dates or ():
            members.setdefault(date, []).append(number)
    dates = sorted(members)
    ranking = rank_series(np.array([pair.days for pair in pairs]), levels, [members[date] for date in dates])
    flags = np.select([coverage < _LEAST_COVERAGE * np.median(coverage), ranking.bad_pairs], [_SPARSE, _LOW], "")
    figures = np.transpose([means[:-1], coverage, ranking.expected + means[:-1] - levels, ranking.pair_departure])
    of_pairs = [
        PairFigures(pair.raster.name, pair.dates, pair.days, mean, covered, expected, departure, rank, str(flag))
        for pair, (mean, covered, expected, departure), rank, flag in zip(
            pairs, figures.tolist(), _ranks(ranking.pair_departure), flags
        )
    ]
    of_dates = [
        DateFigures(date, len(members[date]), float(departure), rank, _LOW if is_bad else "")
        for date, departure, rank, is_bad in zip(
            dates, ranking.date_departure, _ranks(ranking.date_departure), ranking.bad_dates
        )
    ]
    return ZoneStatistics(name, int(pixels), float(means[-1]), of_pairs, of_dates)


def _ranks(values: np.ndarray) -> list[int]:
    """1 for the highest; NaN comes last."""
    return [int(place) + 1 for place in np.argsort(np.argsort(-values.round(6), kind="stable"))]


def _log_flags(scene: ZoneStatistics, job: Job) -> None:
    job.info(f"Mean coherence of {len(scene.pairs)} pairs: {scene.mean:.3f}.")
    findings = {
        "Pairs with unusually low coherence for their time span": [
            f"'{one.name}'" for one in sorted(scene.pairs, key=lambda one: -one.rank) if one.flag == _LOW
        ],
        "Pairs with under half the usual area of data": [f"'{one.name}'" for one in scene.pairs if one.flag == _SPARSE],
        "Dates that lower most of their pairs, as rain or snow does": [
            str(one.date) for one in scene.dates if one.flag
        ],
    }
    for text, names in findings.items():
        if names:
            more = f" and {len(names) - _LISTED} more" * (len(names) > _LISTED)
            job.warn(f"{text}: {', '.join(names[:_LISTED])}{more}. They are included in the mean.")
