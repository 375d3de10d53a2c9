"""Splitting a series into the map across an event and its history."""

from __future__ import annotations

import datetime

import numpy as np

from ...core.dates import dates_in
from ...core.errors import InsarError
from ...core.time_series.change import comparable_maps
from ...rasters.source import RasterLike
from ...running.job import Job
from ._series import Maps, Pair, list_pairs, named

_USUAL_SPAN = 12.0  # days; where no span is known, any will do


def choose_pairs(before: Maps, across: RasterLike | None, event: datetime.date | str | None, job: Job) -> list[Pair]:
    """The maps to judge by, then the one to judge. All have a time span."""
    date = _as_date(event)
    pairs = list_pairs(before, "earlier map", job)
    if not pairs:
        raise InsarError("There is no map from before the event. Give at least one.")
    if date or across is None:
        _need_dates(pairs)
    last = _given(across, date, job) if across is not None else _spanning(pairs, date, job) if date else _latest(pairs)
    how = "as given" if across is not None else f"the shortest pair that spans {date}" if date else "the latest pair"
    job.info(f"The map across the event is '{last.raster.name}' ({how}).")
    history = _history(pairs, last, date, job)

    known = [pair.days for pair in (last, *history) if not np.isnan(pair.days)]
    if unknown := [pair.raster for pair in (*history, last) if np.isnan(pair.days)]:
        job.warn(
            f"There are no dates in the tags or names of {named(unknown)}, so time spans are taken to be alike. "
            "If they differ, put both dates in each name, as in 20200131_20200212."
        )
    usual = float(np.median(known)) if known else _USUAL_SPAN
    *history, last = (pair._replace(days=usual) if np.isnan(pair.days) else pair for pair in (*history, last))
    distance = [
        abs((pair.dates[0] - last.dates[0]).days) if pair.dates and last.dates else len(history) - place
        for place, pair in enumerate(history)
    ]
    chosen = comparable_maps(np.array([pair.days for pair in history]), last.days, np.array(distance))
    if len(chosen) < len(history):
        job.info(f"Of {len(history)} earlier maps, the {len(chosen)} nearest in time span and date are the history.")
    return [*(history[index] for index in chosen), last._replace(role="map across the event")]


def _as_date(event: datetime.date | str | None) -> datetime.date | None:
    if isinstance(event, datetime.date):
        return datetime.date(event.year, event.month, event.day)
    if not (event and event.strip()):
        return None
    dates = dates_in(event)
    if len(dates) != 1:
        raise InsarError(f"The event date '{event[:40]}' cannot be read as one date. Write it like 2023-02-06.")
    return dates[0]


def _need_dates(pairs: list[Pair]) -> None:
    if undated := [pair.raster for pair in pairs if not pair.dates]:
        raise InsarError(
            f"There are no dates in the tags or names of {named(undated)}, so the series cannot be split at the event. "
            "Put both dates in each name, or give the map across the event and leave the event date empty."
        )


def _given(across: RasterLike, date: datetime.date | None, job: Job) -> Pair:
    pairs = list_pairs(across, "map across the event", job)
    if len(pairs) > 1:
        raise InsarError(
            f"The map across the event holds {len(pairs)} maps: {named([pair.raster for pair in pairs])}. Choose one "
            "band, or give them as the earlier maps with an event date."
        )
    pair = pairs[0]
    if date and pair.dates and not pair.dates[0] <= date <= pair.dates[1]:
        raise InsarError(
            f"{pair.raster.label} is of {pair.title}, which does not span the event of {date}. Choose another, or "
            "leave it empty to have it found."
        )
    return pair


def _latest(pairs: list[Pair]) -> Pair:
    return max(pairs, key=lambda pair: (pair.dates or ())[::-1])


def _spanning(pairs: list[Pair], date: datetime.date, job: Job) -> Pair:
    dated = [(pair, *pair.dates) for pair in pairs if pair.dates]
    if spanning := [pair for pair, first, second in dated if first < date < second]:
        return min(spanning, key=lambda pair: pair.days)
    if ending := [pair for pair, _, second in dated if second == date]:
        job.warn(
            f"An image was taken on the day of the event, {date}, and is assumed to show it. If it was taken before "
            "the event, give the next day."
        )
        return min(ending, key=lambda pair: pair.days)
    raise InsarError(
        f"No pair spans the event of {date}: the maps run from {dated[0][1]} to {max(one[2] for one in dated)}. "
        "Check the date, or add a pair with one image before it and one after."
    )


def _history(pairs: list[Pair], last: Pair, date: datetime.date | None, job: Job) -> list[Pair]:
    others = [pair for pair in pairs if (pair.raster.path, pair.raster.band) != (last.raster.path, last.raster.band)]
    if len(others) < len(pairs):
        job.info("That map is left out of the earlier ones.")
    history = [pair for pair in others if not _is_struck(pair, last, date)]
    if len(history) < len(others):
        how = "do not end before it" if date else "span it too"
        job.info(f"{len(others) - len(history)} other maps are not used as history of the event, since they {how}.")
    if not history:
        raise InsarError(
            f"There is no map from before the event to judge '{last.raster.name}' by. Add at least one pair whose "
            "images were both taken before it."
        )
    later = [pair.raster for pair in history if pair.dates and last.dates and pair.dates[1] > last.dates[0]]
    if later and not date:
        job.warn(
            f"Some maps of the history end after the map across the event begins: {named(later)}. If the event "
            "affects them, it will look usual and be missed. Give the event date to leave them out."
        )
    return history


def _is_struck(pair: Pair, last: Pair, date: datetime.date | None) -> bool:
    if pair.dates and date:
        return pair.dates[1] > date or (pair.dates[1] == date and not (last.dates and last.dates[0] == date))
    return bool(pair.dates and last.dates and pair.dates[0] <= last.dates[0] and last.dates[1] <= pair.dates[1])
