"""Reports on snow maps and their accuracy."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ...core.snow.decision import Evidence
from ...core.snow.snow_cover import CLASS_NAMES
from .page import SERIES_COLOURS, Report, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ...workflows.snow._thresholds import Thresholds
    from ...workflows.snow.accuracy import Accuracy
    from ...workflows.snow.snow_cover import Elevations, SnowResult

_MAX_BANDS = 25
_CHART_HEIGHT = 3  # inches
_MARK = SERIES_COLOURS[1]
_SHOWN_LEVELS, _LEVEL_MARGIN = (0.0005, 0.999), 2  # quantiles, and dB beyond them
_COHERENCE_CAPTIONS = {
    None: "Pixels left of the threshold are snow.",
    Evidence.NONE: "Left of the threshold the map cannot tell.",
    Evidence.COHERENT_GROUND: "Pixels left of the threshold are snow, unless they are unlike it.",
    Evidence.SNOW_LINE: "Pixels left of the threshold are incoherent; height decides on them.",
    Evidence.SNOW_FREE_PAIR: "No threshold decides: each pixel is compared with the snow-free pair.",
}


def snow_report(report: Report, result: SnowResult) -> None:
    """Fill a report with a snow map's findings, areas, histograms and log.

    Parameters
    ----------
    report
        Holds the run's warnings already.
    result
        Of `map_snow`.
    """
    found = result.thresholds
    for finding in result.findings:
        report.paragraph(finding)
    _area_section(report, result)
    if result.elevations is not None:
        _elevation_section(report, result.elevations)

    report.heading("Inputs and thresholds")
    unit = "dB" if result.in_decibels else ""
    water = "no open water found" if found.water is None else number(found.water, ".4g", unit)
    evidence = found.model.evidence if found.model else None
    threshold = f"{found.coherence:.3f} ({_origin(found.coherence_is_typed)})"
    looks = f"{found.noise.looks:.0f} looks" + " (assumed)" * found.looks_are_assumed
    report.facts(
        [
            *result.names.items(),
            ("Coherence threshold", "each pixel's own" if evidence is Evidence.SNOW_FREE_PAIR else threshold),
            ("Water threshold", f"{water} ({_origin(found.water_is_typed)})"),
            ("Noise floor", f"{found.noise.floor:.3f}, for {looks}"),
        ]
    )
    report.chart(f"Coherence of the land. {_COHERENCE_CAPTIONS[evidence]}", partial(_coherence, found), _CHART_HEIGHT)
    report.chart(
        "Intensity. Pixels left of the threshold are dark enough for water.",
        partial(_intensity, found, unit),
        _CHART_HEIGHT,
    )
    report.heading("Log")
    for notice in result.log:
        report.paragraph(notice)


def _area_section(report: Report, result: SnowResult) -> None:
    report.heading("Area per class")
    areas = [None] * len(CLASS_NAMES) if result.areas is None else result.areas
    header = ["Class", "Pixels", "Share of the scene", "Area (km²)"]
    rows = [
        [name, f"{count:,}", f"{100 * count / result.pixels.sum():.1f} %", number(area, ",.2f")]
        for name, count, area in zip(CLASS_NAMES, result.pixels, areas)
    ]
    if any(result.inferred):
        header.append("Pixels inferred from height")
        for row, count in zip(rows, (*result.inferred, None, None)):
            row.append(number(count, ","))
    report.table(header, rows)
    report.paragraph(
        f"Snow is {100 * result.snow_share:.1f} % of the classified pixels. It is snow that fell or melted between "
        "the dates: dry snow that lay on both keeps coherence, and is not seen."
    )


def _origin(is_typed: bool) -> str:
    return "typed" if is_typed else "automatic"


def _coherence(found: Thresholds, axes: Axes) -> None:
    counts = found.histogram.sum(axis=1) if found.land_histogram is None else found.land_histogram
    axes.fill_between((np.arange(len(counts)) + 0.5) / len(counts), 100 * counts / max(counts.sum(), 1), step="mid")
    if not (found.model and found.model.evidence is Evidence.SNOW_FREE_PAIR):
        axes.axvline(found.coherence, color=_MARK, label=f"Threshold {found.coherence:.3f}")
    axes.axvline(found.noise.floor, color="black", linestyle=":", label="Noise floor")
    axes.set(xlabel="Coherence", ylabel="Land (%)", xlim=(0, 1), ylim=(0, None))
    axes.legend()


def _intensity(found: Thresholds, unit: str, axes: Axes) -> None:
    split = round(found.coherence * len(found.histogram))
    for part, label in ((found.histogram[:split], "Incoherent"), (found.histogram[split:], "Coherent")):
        axes.fill_between(found.levels, part.sum(axis=0), step="mid", alpha=0.65, label=label)
    total = np.cumsum(found.histogram.sum(axis=0))
    low, high = found.levels[np.searchsorted(total, total[-1] * np.array(_SHOWN_LEVELS))]
    if found.water_level is not None:
        axes.axvline(found.water_level, color="black", label=f"Threshold {found.water:.4g} {unit}")
    axes.set(xlabel="Intensity (dB)" if unit else "10 log10 of the intensity", ylabel="Pixels")
    # A logarithmic axis shows a small lake's mode.
    axes.set(xlim=(low - _LEVEL_MARGIN, high + _LEVEL_MARGIN), yscale="symlog", ylim=(1, None))
    axes.legend()


def _elevation_section(report: Report, bands: Elevations) -> None:
    report.heading("Snow by elevation")
    if bands.snow_line is None:
        report.paragraph("There is no snow line: elevation does not separate snow from bare ground here.")
    else:
        report.paragraph(
            f"The snow line, the elevation that best separates snow from bare ground, is at {bands.snow_line:.0f} m."
        )
    width = next(w for w in (10, 20, 50, 100, 200, 500) if np.ptp(bands.lower_edges) / w < _MAX_BANDS)
    edges, index = np.unique(bands.lower_edges // width * width, return_inverse=True)
    snow, land = np.bincount(index, bands.snow), np.bincount(index, bands.snow + bands.bare)
    edges, share = edges[land > 0], 100 * snow[land > 0] / land[land > 0]

    def draw(axes: Axes) -> None:
        axes.bar(edges, share, width * 0.92, align="edge")
        if bands.snow_line is not None:
            axes.axvline(bands.snow_line, color=_MARK, label=f"Snow line {bands.snow_line:.0f} m")
            axes.legend()
        axes.set(xlabel="Elevation (m)", ylabel="Snow (% of land)", ylim=(0, 100))

    report.chart("The share of land under snow, without water and 'cannot tell'.", draw, _CHART_HEIGHT)
    report.table(
        ["Elevation (m)", "Snow"],
        [[f"{edge:.0f} to {edge + width:.0f}", f"{value:.1f} %"] for edge, value in zip(edges, share)],
    )


def accuracy_report(report: Report, result: Accuracy) -> None:
    """Fill a report with the confusion matrix and the scores.

    Parameters
    ----------
    report
        Holds the run's warnings already.
    result
        Of `assess_accuracy`.
    """
    confusion = result.confusion
    report.facts(
        [
            ("Map", result.map_name),
            ("Reference", result.reference_name),
            ("Overall accuracy", f"{100 * confusion.overall_accuracy:.1f} %"),
            ("Kappa", number(confusion.kappa, ".3f")),
            ("Pixels compared", f"{confusion.counts.sum():,}"),
            ("Reference missing or ignored", f"{result.ignored:,}"),
        ]
    )
    report.heading("Confusion matrix")
    columns = [f"Reference: {name.lower()}" for name in result.classes]
    report.table(
        ["Map", *columns],
        [[name, *(f"{count:,}" for count in row)] for name, row in zip(result.classes, confusion.counts)],
    )
    report.heading("Scores per class")
    scores = zip(result.classes, confusion.precision, confusion.recall, confusion.f1)
    report.table(
        ["Class", "Precision", "Recall", "F1"],
        [[name, *(number(v, ".3f") for v in values)] for name, *values in scores],
    )
    report.heading("Cannot tell")
    report.paragraph("These pixels are in none of the figures above.")
    report.table(["Map", *columns], [["Cannot tell", *(f"{count:,}" for count in result.cannot_tell)]])
