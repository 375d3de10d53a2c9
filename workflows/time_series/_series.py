"""Opening a series of coherence maps: which are pairs, their dates or time spans, and whether they belong together."""

from __future__ import annotations

import datetime
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Callable, NamedTuple, TypeVar, Union

import numpy as np

from ...core.dates import dates_in
from ...core.errors import InsarError
from ...inputs.alignment import align
from ...inputs.coherence import open_coherence_series
from ...inputs.consistency import check_alike
from ...inputs.lists import expand
from ...rasters.grid import Window
from ...rasters.raster import Raster, open_raster
from ...rasters.source import RasterLike
from ...rasters.tags import Kind, Tags
from ...running.job import Job
from ...running.tiles import map_tiles, tile_windows, within_memory
from ._network import MAX_PAIRS, check_distinct, dates_of

Maps = Union[RasterLike, Sequence[RasterLike]]
Dates = tuple[datetime.date, datetime.date]

_OF_A_PAIR = (Kind.COHERENCE, Kind.TEMPORAL_COHERENCE)
_SUMMARY = re.compile(r"(?<![a-z])(mean|avg|average|median|std|stddev|stdev)(?![a-z])|avgSpatialCoh", re.IGNORECASE)
_SEASONAL_SPAN = re.compile(r"(?<![A-Za-z])COH(\d\d)(?!\d)")  # the global seasonal Sentinel-1 tiles
_Result = TypeVar("_Result")
_TILES = ((60, 512), (400, 256), (1500, 128), (MAX_PAIRS, 64))  # the most maps for each side in pixels
_MEMORY = 5e8  # bytes
_LIKE_LOOKS = 1.5  # a factor
_NAMED = 3  # layers, in one message


class Pair(NamedTuple):
    raster: Raster
    role: str
    dates: Dates | None
    days: float  # the time span; NaN if unknown

    @property
    def title(self) -> str:
        return f"{self.dates[0]} to {self.dates[1]}" if self.dates else self.raster.name


class Series(NamedTuple):
    """Checked maps on one grid. It can be sent to other machines."""

    rasters: list[Raster]
    dates: list[Dates | None]
    days: np.ndarray

    def read(self, window: Window) -> np.ndarray:
        """(map, row, column)"""
        values = np.empty((len(self.rasters), *window.shape), np.float32)
        for plane, raster in zip(values, self.rasters):
            plane[:] = raster.read(window)
            raster.close()  # there may be more maps than open files are allowed
        return values

    def map(self, task: Callable[[Window], _Result], copies: float, job: Job) -> Iterator[tuple[Window, _Result]]:
        """Run a task that holds `copies` of a tile of every map, on tiles and threads that keep memory bounded."""
        side = next(side for most, side in _TILES if len(self.rasters) <= most)
        tile_bytes = 4 * copies * len(self.rasters) * side**2
        return map_tiles(task, tile_windows(self.rasters[0].grid, job, side), within_memory(job, tile_bytes, _MEMORY))

    def summary_tags(self, kind: Kind, step: str) -> Tags:
        """For a map made from all of them: what is true of one pair alone is dropped."""
        dates = [date for own in self.dates for date in own or ()]
        return self.rasters[0].tags.derived(
            kind,
            step,
            reference_date=min(dates, default=None),
            secondary_date=max(dates, default=None),
            baseline=None,
            doppler=None,
            time_span=None,
        )


def list_pairs(maps: Maps, role: str, job: Job, *, need_spans: bool = False) -> list[Pair]:
    """The pairs among layers, folders and bands, in order of date, from their headers alone."""
    sources = expand(maps, role, job, *_OF_A_PAIR)
    if len(sources) > MAX_PAIRS:
        raise InsarError(f"There are {len(sources):,} {role}s, and the limit is {MAX_PAIRS:,}. Choose fewer.")
    rasters = []
    for source in sources:
        job.check_cancelled()
        rasters.append(open_raster(source, role, *_OF_A_PAIR, job=job))
    rasters = _without_summaries(rasters, role, job)
    bands = Counter(path for path, _ in {(raster.path, raster.band) for raster in rasters})
    pairs = [_dated(raster, role, bands[raster.path] > 1, need_spans) for raster in rasters]
    dated = sorted((pair for pair in pairs if pair.dates), key=lambda pair: pair.dates or ())
    check_distinct([pair.raster for pair in dated], [pair.dates or () for pair in dated])
    undated, seen = [pair for pair in pairs if not pair.dates], set()
    for raster in (pair.raster for pair in undated):
        if (raster.path, raster.band) in seen:
            raise InsarError(f"{raster.label} is given twice. Leave the duplicate out.")
        seen.add((raster.path, raster.band))
    return dated + undated


def open_pairs(pairs: Sequence[Pair], job: Job) -> list[Raster]:
    """Read each map once to check it, and check that they belong together. Each stays on its own grid."""
    check_alike([pair.raster for pair in pairs], job)
    rasters = []
    opened = open_coherence_series([pair.raster.source for pair in pairs], [pair.role for pair in pairs], job)
    for pair, raster in zip(pairs, opened):
        if pair.dates and len(raster.tags.dates) != 2:
            dated = replace(raster.tags, reference_date=pair.dates[0], secondary_date=pair.dates[1])
            raster = replace(raster, tags=dated)
        rasters.append(raster)
    return rasters


def open_series(pairs: Sequence[Pair], job: Job, main: int = 0) -> Series:
    """The checked maps on the grid of the one at position `main`."""
    rasters = open_pairs(pairs, job)
    _warn_of_mixtures(rasters, job)
    aligned = [align(raster, rasters[main], job) for raster in rasters]
    return Series(aligned, [pair.dates for pair in pairs], np.array([pair.days for pair in pairs]))


def named(rasters: Sequence[Raster]) -> str:
    """A few layers' names, for a message."""
    names = ", ".join(f"'{raster.name}'" for raster in rasters[:_NAMED])
    return names + f" and {len(rasters) - _NAMED} more" * (len(rasters) > _NAMED)


def _without_summaries(rasters: list[Raster], role: str, job: Job) -> list[Raster]:
    """A mean map has the dates of its whole series, and would pass for the longest pair."""
    pairs = [raster for raster in rasters if raster.tags.kind in (None, *_OF_A_PAIR)]
    if rasters and not pairs:
        kind = rasters[0].tags.kind
        raise InsarError(
            f"{rasters[0].label} holds {kind.words if kind else ''}, according to its tags, but the coherence of one "
            "pair is needed here. Check whether two inputs are swapped."
        )
    # A word that all names share tells how each pair was made.
    pairs = [one for one in pairs if one.tags.history or not _SUMMARY.search(" ".join(one.names))] or pairs
    if others := [raster for raster in rasters if raster not in pairs]:
        job.warn(f"Left out of the {role}s, as not the coherence of one pair by tags or name: {named(others)}.")
    return pairs


def _dated(raster: Raster, role: str, is_one_of_bands: bool, need_span: bool) -> Pair:
    seasonal = _SEASONAL_SPAN.search(" ".join(raster.names))
    span = raster.tags.time_span or (seasonal and float(seasonal[1]))
    has_dates = len(raster.tags.dates) == 2
    if span and not has_dates and len(dates_in(Path(raster.path).name)) != 2:
        return Pair(raster, role, None, span)
    try:
        if is_one_of_bands and not has_dates:  # the file's name would give every band the same dates
            raise InsarError(
                f"{raster.label} has no dates in its band's description. Describe each band like 20200131_20200212, "
                "or give one file per pair."
            )
        first, second = dates_of(raster, 2)
    except InsarError:
        if need_span:
            raise
        return Pair(raster, role, None, np.nan)
    if first == second:
        if need_span:
            raise InsarError(f"{raster.label} has {first} as both its dates, so it has no time span. Leave it out.")
        return Pair(raster, role, None, np.nan)
    return Pair(raster, role, (first, second), float((second - first).days))


def _warn_of_mixtures(rasters: Sequence[Raster], job: Job) -> None:
    traits = {
        "bias-corrected": [raster.tags.is_bias_corrected for raster in rasters],
        "temporal coherence": [raster.tags.kind is Kind.TEMPORAL_COHERENCE for raster in rasters],
        "from filtered phase": [raster.tags.estimator == "phase_filtered" for raster in rasters],
    }
    for trait, has in traits.items():
        if any(has) and not all(has):
            job.warn(
                f"'{rasters[has.index(True)].name}' is {trait}, but '{rasters[has.index(False)].name}' is not, so "
                "differences between them are not only the ground's. Use maps that were made alike."
            )
    looks = [raster.tags.looks for raster in rasters if raster.tags.looks and not raster.tags.is_bias_corrected]
    if looks and max(looks) > _LIKE_LOOKS * min(looks):
        job.warn(
            f"The maps have from {min(looks):.3g} to {max(looks):.3g} looks, so their noise floors differ. "
            "Run 'Correct a coherence series' first."
        )
