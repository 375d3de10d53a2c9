"""The report on a change map."""

from __future__ import annotations

from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np

from ...core.time_series.change import CANNOT_TELL, CLASS_NAMES, LOSS
from .page import SERIES_COLOURS, Report, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ...workflows.time_series.change import ChangeResult

_ZONES_SHOWN = 25


def change_report(report: Report, result: ChangeResult) -> None:
    judged, earlier = result.counts[:CANNOT_TELL].sum(), result.days[:-1]
    spans = " to ".join(dict.fromkeys(f"{days:g}" for days in (earlier.min(), earlier.max())))
    report.facts(
        [
            ("Map across the event", result.names[-1]),
            ("Earlier maps", f"{len(earlier)}" + f", of {spans} days" * result.has_dates),
            ("Independent looks", f"{result.looks:.3g}"),
            ("Whole map against its history", f"{100 * result.kept:.0f} % of the expected coherence"),
            ("Loss", f"{result.counts[LOSS]:,} pixels, {number(100 * result.loss_share, '.2f')} % of those judged"),
            (
                "False alarms to expect",
                f"about {result.false_alarm * judged:,.0f} pixels, {100 * result.false_alarm:g} %",
            ),
        ]
    )
    shares = 100 * result.counts / max(result.counts.sum(), 1)
    report.table(
        ["Class", "Pixels", "Share (%)"],
        [[name, f"{count:,}", f"{share:.1f}"] for name, count, share in zip(CLASS_NAMES, result.counts, shares)],
    )
    if judged:
        report.chart(
            "Scores of the judged pixels. What stands above the curve on the right is more loss than chance explains.",
            partial(_scores, result),
        )
    if result.zones:
        _zones(report, result)
    report.heading("Maps used")
    report.table(
        ["Map", "Role", "Time span (days)", "Mean coherence"],
        [
            [name, role, number(days if result.has_dates else None, "g"), number(mean, ".3f")]
            for name, role, days, mean in zip(
                result.names, ["History"] * len(earlier) + ["Across the event"], result.days, result.means
            )
        ],
    )


def _scores(result: ChangeResult, axes: Axes) -> None:
    edges, normal = result.score_edges, NormalDist()
    centres, threshold = (edges[1:] + edges[:-1]) / 2, normal.inv_cdf(1 - result.false_alarm)
    chance = np.diff([normal.cdf(edge) for edge in edges]) * result.histogram.sum()
    axes.bar(centres, result.histogram, np.diff(edges), color=SERIES_COLOURS[5], label="This map")
    axes.plot(centres[centres > 0], chance[centres > 0], color="black", label="Untouched ground")
    axes.axvline(threshold, color=SERIES_COLOURS[1], label=f"Loss above {threshold:.2f}")
    axes.set(xlabel="Score", ylabel="Pixels", yscale="log", ylim=(0.7, 2 * max(result.histogram.max(), chance.max())))
    axes.legend(loc="upper left")


def _zones(report: Report, result: ChangeResult) -> None:
    judged = [zone for zone in result.zones if not np.isnan(zone.score)]
    worst = sorted(judged, key=lambda zone: (-zone.loss_share, -zone.score))[:_ZONES_SHOWN]
    report.heading("Polygons with most loss")
    report.paragraph(
        f"Of {len(result.zones):,} polygons, {len(judged):,} can be judged, and in "
        f"{sum(zone.loss_share >= 0.5 for zone in judged):,} at least half the judged pixels are loss."
    )
    report.table(
        ["Polygon", "Pixels", "Cannot tell (%)", "Loss (%)", "Mean score", "Mean drop"],
        [
            [
                zone.name,
                f"{zone.pixels:,}",
                *(f"{100 * share:.0f}" for share in (zone.unknown_share, zone.loss_share)),
                f"{zone.score:.1f}",
                f"{zone.drop:.2f}",
            ]
            for zone in worst
        ],
    )
