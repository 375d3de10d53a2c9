"""The report that ranks a series' pairs and dates."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from .page import SERIES_COLOURS, Report, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ...workflows.time_series.statistics import ZoneStatistics

_USUAL, _BAD = SERIES_COLOURS[:2]
_ROWS_SHOWN = 200


def statistics_report(report: Report, zones: list[ZoneStatistics]) -> None:
    scene = zones[0]
    facts = [("Pairs", _counted([pair.flag for pair in scene.pairs]))]
    if scene.dates:
        period = f"{scene.dates[0].date} to {scene.dates[-1].date}"
        facts += [("Dates", _counted([date.flag for date in scene.dates])), ("Period", period)]
    report.facts([*facts, ("Mean coherence", f"{scene.mean:.3f}")])
    if not any(np.isnan(pair.days) for pair in scene.pairs):
        report.chart("Each pair's mean coherence, and what is usual for its time span.", partial(_by_span, scene))
    if scene.dates:
        report.chart(
            "Each line is a pair, from its first date to its second. Points are the dates, at their pairs' median.",
            partial(_by_date, scene),
        )
        report.heading("Dates, worst first")
        dates = sorted(scene.dates, key=lambda date: -date.rank)
        rows = [[str(one.date), str(one.pairs), _percent(one.departure), str(one.rank), one.flag] for one in dates]
        _table(report, ["Date", "Pairs", "Against usual (%)", "Rank", "Flag"], rows)
    report.heading("Pairs, worst first")
    rows = [
        [
            " to ".join(map(str, pair.dates)) if pair.dates else pair.name,
            number(pair.days, "g"),
            number(100 * pair.coverage, ".0f"),
            *(number(value, ".3f") for value in (pair.mean, pair.expected)),
            _percent(pair.departure),
            str(pair.rank),
            pair.flag,
        ]
        for pair in sorted(scene.pairs, key=lambda pair: -pair.rank)
    ]
    _table(report, ["Pair", "Days", "Data (%)", "Mean", "Usual", "Against usual (%)", "Rank", "Flag"], rows)
    if zones[1:]:
        report.heading("Zones")
        rows = [
            [
                zone.name,
                f"{zone.pixels:,}",
                number(zone.mean, ".3f"),
                str(sum(bool(pair.flag) for pair in zone.pairs)),
                ", ".join(str(date.date) for date in zone.dates if date.flag) or "none",
            ]
            for zone in zones[1:]
        ]
        _table(report, ["Zone", "Pixels", "Mean", "Flagged pairs", "Flagged dates"], rows)


def _counted(flags: list[str]) -> str:
    return f"{len(flags)}, with {sum(map(bool, flags)) or 'none'} flagged"


def _percent(share: float) -> str:
    return number(100 * share, "+.1f")


def _table(report: Report, header: list[str], rows: list[list[str]]) -> None:
    report.table(header, rows[:_ROWS_SHOWN])
    if len(rows) > _ROWS_SHOWN:
        report.paragraph(f"The other {len(rows) - _ROWS_SHOWN:,} are in the output tables.")


def _by_span(scene: ZoneStatistics, axes: Axes) -> None:
    pairs = sorted(scene.pairs, key=lambda pair: pair.days)
    axes.plot([one.days for one in pairs], [one.expected for one in pairs], "_-", color="grey", label="Usual")
    for is_bad, colour, marker, label in ((False, _USUAL, "o", "Pair"), (True, _BAD, "v", "Flagged")):
        if own := [pair for pair in pairs if bool(pair.flag) == is_bad]:
            axes.plot([one.days for one in own], [one.mean for one in own], marker, color=colour, ms=4.5, label=label)
    axes.set(xlabel="Time span (days)", ylabel="Mean coherence", xlim=(0, None))
    axes.legend()


def _by_date(scene: ZoneStatistics, axes: Axes) -> None:
    for pair in scene.pairs:
        if pair.dates:
            colour = _BAD if pair.flag else SERIES_COLOURS[5]
            axes.plot(np.array(pair.dates), [100 * pair.departure] * 2, color=colour, linewidth=0.7)
    for is_bad, colour, marker in ((False, _USUAL, "o"), (True, _BAD, "v")):
        if own := [date for date in scene.dates if bool(date.flag) == is_bad]:
            axes.plot(np.array([one.date for one in own]), [100 * one.departure for one in own], marker, color=colour)
    axes.axhline(0, color="grey", linewidth=0.7)
    axes.set(ylabel="Against usual (%)")
    axes.tick_params("x", labelrotation=30)
