"""A stack's dates and baselines, and the pairs chosen from them."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path

from ...core.dates import dates_in
from ...core.errors import InsarError
from ...inputs.baseline_table import TableLike, read_baselines
from ...rasters.raster import Raster
from ...running.job import Job

MAX_PAIRS = 5000
_DAYS_PER_METRE = 0.3  # a baseline of 100 m costs about as much coherence as a month does


def dates_of(raster: Raster, count: int) -> list[datetime.date]:
    """One date or two, earlier first: from the tags, or else the file's name, the layer's or the folder's."""
    if len(raster.tags.dates) == count:
        return raster.tags.dates
    path = Path(raster.path)
    dates = next(filter(None, map(dates_in, (path.name, raster.name, path.parent.name))), [])
    if len(dates) != count:
        example = "20200131" if count == 1 else "20200131_20200212"
        cause = (
            f"an ambiguous name, with the dates {', '.join(map(str, dates))}"
            if len(dates) > count
            else "no date"
            if not dates
            else "only one date"
        )
        raise InsarError(
            f"{raster.label} has {cause} in its tags and its name. Rename it so that its name holds {example} "
            "and no other date, or open it with 'Import SAR product'."
        )
    return sorted(dates)


def check_distinct(rasters: Sequence[Raster], dates: Sequence[Sequence[datetime.date]]) -> None:
    seen: dict[tuple[datetime.date, ...], Raster] = {}
    for raster, own in zip(rasters, dates):
        if tuple(own) in seen:
            raise InsarError(
                f"{raster.label} has the same date as '{seen[tuple(own)].name}': {' to '.join(map(str, own))}. "
                "Leave the duplicate out."
            )
        seen[tuple(own)] = raster


def dated_stack(slcs: Sequence[Raster], table: TableLike | None, job: Job) -> list[Raster]:
    """The SLCs in order of date, tagged with it and with baselines to one origin, where those are known."""
    dates = [dates_of(slc, 1) for slc in slcs]
    check_distinct(slcs, dates)
    stack = sorted(
        (replace(slc, tags=replace(slc.tags, date=own[0])) for slc, own in zip(slcs, dates)),
        key=lambda slc: slc.tags.dates,
    )
    job.info("Dates: " + ", ".join(str(slc.tags.date) for slc in stack) + ".")
    if table is None:
        _check_tagged_baselines(stack)
        return stack
    entries = read_baselines(table, [own[0] for own in dates])
    has_doppler = any(entry.doppler is not None for entry in entries.values())
    for number, slc in enumerate(stack):
        if slc.tags.dates[0] not in entries:
            raise InsarError(
                f"{slc.label} is of {slc.tags.date}, which is missing from the baseline "
                f"table. Add its row, or leave it out."
            )
        baseline, doppler = entries[slc.tags.dates[0]]
        tags = replace(
            slc.tags, reference_date=None, baseline=baseline, doppler=doppler if has_doppler else slc.tags.doppler
        )
        stack[number] = replace(slc, tags=tags)
    _check_all_or_none(stack, "doppler", "Doppler centroid")
    return stack


def _check_tagged_baselines(stack: list[Raster]) -> None:
    _check_all_or_none(stack, "baseline", "baseline")
    for slc in stack:
        if slc.tags.baseline is not None and slc.tags.reference_date != stack[0].tags.reference_date:
            raise InsarError(
                f"{slc.label} has a baseline to another reference date than '{stack[0].name}' has. "
                "Give a baseline table for the whole stack."
            )
    _check_all_or_none(stack, "doppler", "Doppler centroid")


def _check_all_or_none(stack: list[Raster], name: str, label: str) -> None:
    lacking = [slc for slc in stack if getattr(slc.tags, name) is None]
    if 0 < len(lacking) < len(stack):
        raise InsarError(
            f"{lacking[0].label} has no {label}, though other dates have. Give a baseline table with every date's."
        )


def separation(stack: Sequence[Raster], first: int, second: int) -> tuple[int, float, float]:
    """(days, baseline, Doppler difference); 0 for what is unknown."""
    a, b = stack[first].tags, stack[second].tags
    return (b.dates[0] - a.dates[0]).days, (b.baseline or 0) - (a.baseline or 0), (b.doppler or 0) - (a.doppler or 0)


def choose_pairs(stack: Sequence[Raster], max_days: float | None, max_baseline: float | None) -> list[tuple[int, int]]:
    if max_baseline is not None and stack[0].tags.baseline is None:
        raise InsarError(
            "A largest baseline was given, but the SLCs have no baselines. Give a baseline table, or leave it empty."
        )
    pairs = []
    for pair in combinations(range(len(stack)), 2):
        days, baseline, _ = separation(stack, *pair)
        if (max_days is None or days <= max_days) and (max_baseline is None or abs(baseline) <= max_baseline):
            pairs.append(pair)
    if not pairs:
        raise InsarError("No pair is within the longest time span and the largest baseline. Raise one of them.")
    if len(pairs) > MAX_PAIRS:
        raise InsarError(
            f"There would be {len(pairs):,} pairs, and the limit is {MAX_PAIRS:,}. Set a "
            f"shorter time span or a smaller baseline."
        )
    return pairs


def spanning_links(stack: Sequence[Raster]) -> list[tuple[int, int]]:
    """(date already reached, next date), joining all dates to the first by the pairs likeliest to be coherent."""

    def cost(link: tuple[int, int]) -> float:
        days, baseline, _ = separation(stack, *link)
        return abs(days) + _DAYS_PER_METRE * abs(baseline)

    nearest = {date: (0, date) for date in range(1, len(stack))}
    links = []
    while nearest:
        links.append(min(nearest.values(), key=cost))
        reached = nearest.pop(links[-1][1])[1]
        nearest = {date: min(link, (reached, date), key=cost) for date, link in nearest.items()}
    return links
