"""Reports on a stack's network and on coherence against time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .page import SERIES_COLOURS, Report, chart_text, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ...workflows.time_series.decay import DecayResult
    from ...workflows.time_series.stack import StackResult


def network_report(report: Report, result: StackResult) -> None:
    baselines = result.baselines
    report.facts(
        [
            ("Dates", f"{len(result.dates)}, from {result.dates[0]} to {result.dates[-1]}"),
            ("Pairs", str(len(result.pairs))),
            ("Maps", "Temporal coherence" if baselines else "Total coherence, since there are no baselines"),
        ]
    )

    def draw(axes: Axes) -> None:
        heights = baselines or [0] * len(result.dates)
        for first, second in result.pairs:
            start, end = result.dates[first], result.dates[second]
            path = np.array([start, start + (end - start) / 2, end])
            middle = (heights[first] + heights[second]) / 2 if baselines else (end - start).days
            axes.plot(path, [heights[first], middle, heights[second]], color=SERIES_COLOURS[5], linewidth=0.7)
        axes.plot(np.array(result.dates), heights, "o", color=SERIES_COLOURS[0])
        axes.set(ylabel="Perpendicular baseline (m)" if baselines else "Time span (days)")
        axes.tick_params("x", labelrotation=30)

    report.chart("The network: each point is a date, and each line a pair.", draw, 4.4)
    used = np.bincount(np.ravel(result.pairs), minlength=len(result.dates))
    rows = zip(result.dates, baselines or [np.nan] * len(used), used)
    report.table(
        ["Date", "Baseline (m)", "Pairs"],
        [[str(date), number(baseline, ".1f"), str(count)] for date, baseline, count in rows],
    )


def decay_report(report: Report, result: DecayResult) -> None:
    report.facts(
        [
            ("Pairs", f"{len(result.days)}, of {result.days.min():.0f} to {result.days.max():.0f} days"),
            ("Pixels with a time constant", f"{100 * result.fixed_share:.1f} %"),
            ("Pixels with a long-term coherence", f"{100 * result.long_term_share:.1f} %"),
            ("Pixels with an initial rate", f"{100 * result.rate_share:.1f} %"),
            ("Model", "long-term + (initial - long-term) x exp(-days / time constant)"),
        ]
    )
    shown = result.zones[: len(SERIES_COLOURS)]

    def draw(axes: Axes) -> None:
        for zone, colour in zip(shown, SERIES_COLOURS):
            axes.plot(result.days, zone.means, "o", color=colour, markersize=3.5, label=chart_text(zone.name))
            days = np.linspace(result.days.min() if np.isnan(zone.initial) else 0, result.days.max(), 200)
            level, drop, time_constant = zone.curve
            style = "--" if np.isnan(zone.time_constant) else "-"
            axes.plot(days, level + drop * np.exp(-days / time_constant), style, color=colour)
        axes.set(xlabel="Time span (days)", ylabel="Mean coherence", xlim=(0, None), ylim=(0, 1))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))

    more = f" Only the first {len(shown)} zones are drawn." if len(shown) < len(result.zones) else ""
    report.chart(
        "Each point is one pair's mean in a zone, and lines are the fits (after Tian and Liao 2016, figure 8)." + more,
        draw,
        4.4,
    )
    header = ["Zone", "Pixels", "Mean", "Standard deviation", "R²", "Time constant (days)", "Within a factor of"]
    report.table(
        [*header, "Initial", "Long-term", "Initial loss per 12 days"],
        [
            [
                zone.name,
                f"{zone.pixels:,}",
                *(number(value, ".3f") for value in (zone.mean, zone.stddev, zone.r_squared)),
                number(zone.time_constant, ".0f"),
                number(None if np.isnan(zone.time_constant) else zone.uncertainty, ".2f"),
                *(number(value, ".3f") for value in (zone.initial, zone.long_term, 12 * zone.rate)),
            ]
            for zone in result.zones
        ],
    )
    report.paragraph(
        "A dash means that the data do not fix the figure: a time constant must be known to within a factor of three, "
        "with 90 % confidence. A dashed curve has none, and holds only over the spans that were measured."
    )
