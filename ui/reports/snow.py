"""Reports on snow maps and their accuracy."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.snow.snow_cover import CLASS_NAMES
from .page import Report, number

_MAX_BANDS = 25


def snow_report(report: Report, result: Any) -> None:
    found = result.thresholds
    unit = "dB" if result.in_decibels else ""
    water = "no open water found" if found.water is None else number(found.water, ".4g", unit)
    report.facts(
        [
            *result.names.items(),
            ("Coherence threshold", f"{found.coherence:.3f} ({_origin(found.coherence_is_typed)})"),
            ("Water threshold", f"{water} ({_origin(found.water_is_typed)})"),
            (
                "Noise floor",
                f"{found.noise.floor:.3f}, for {found.noise.looks:.0f} looks" + " (assumed)" * found.looks_are_assumed,
            ),
        ]
    )
    report.heading("Area per class")
    areas = [None] * len(CLASS_NAMES) if result.areas is None else result.areas
    report.table(
        ["Class", "Pixels", "Share", "Area (km²)"],
        [
            [name, f"{count:,}", f"{100 * count / result.pixels.sum():.1f} %", number(area, ",.2f")]
            for name, count, area in zip(CLASS_NAMES, result.pixels, areas)
        ],
    )
    report.paragraph(
        "Snow is whatever lost coherence and is not dark. Forest, glaciers and steep slopes lose it too; "
        "a snow-free pair marks them as 'cannot tell'. Dry snow that lay on both dates "
        "keeps coherence, and is not seen."
    )
    report.heading("Thresholds")
    report.chart("Coherence. Pixels left of the threshold are snow or water.", lambda axes: _coherence(axes, found), 3)
    report.chart("Intensity. Pixels left of the threshold are water.", lambda axes: _intensity(axes, found, unit), 3)
    if result.elevations is not None:
        _elevation_section(report, result.elevations)


def _origin(is_typed: bool) -> str:
    return "typed" if is_typed else "automatic"


def _coherence(axes: Any, found: Any) -> None:
    counts = found.histogram.sum(axis=1)
    axes.fill_between((np.arange(len(counts)) + 0.5) / len(counts), counts, step="mid")
    axes.axvline(found.coherence, color="#d55e00", label=f"Threshold {found.coherence:.3f}")
    axes.axvline(found.noise.floor, color="black", linestyle=":", label="Noise floor")
    axes.set(xlabel="Coherence", ylabel="Pixels", xlim=(0, 1), ylim=(0, None))
    axes.legend()


def _intensity(axes: Any, found: Any, unit: str) -> None:
    split = round(found.coherence * len(found.histogram))
    for part, label in ((found.histogram[:split], "Incoherent"), (found.histogram[split:], "Coherent")):
        axes.fill_between(found.levels, part.sum(axis=0), step="mid", alpha=0.65, label=label)
    total = np.cumsum(found.histogram.sum(axis=0))
    low, high = found.levels[np.searchsorted(total, total[-1] * np.array([0.001, 0.999]))]
    if found.water_level is not None:
        axes.axvline(found.water_level, color="black", label=f"Threshold {found.water:.4g} {unit}")
    axes.set(xlabel="Intensity (dB)" if unit else "10 log10 of the intensity", ylabel="Pixels")
    axes.set(xlim=(low - 2, high + 2), ylim=(0, None))
    axes.legend()


def _elevation_section(report: Report, bands: Any) -> None:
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

    def draw(axes: Any) -> None:
        axes.bar(edges, share, width * 0.92, align="edge")
        if bands.snow_line is not None:
            axes.axvline(bands.snow_line, color="#d55e00", label=f"Snow line {bands.snow_line:.0f} m")
            axes.legend()
        axes.set(xlabel="Elevation (m)", ylabel="Snow (% of land)", ylim=(0, 100))

    report.chart("The share of land under snow, without water and 'cannot tell'.", draw, 3)
    report.table(
        ["Elevation (m)", "Snow"],
        [[f"{edge:.0f} to {edge + width:.0f}", f"{value:.1f} %"] for edge, value in zip(edges, share)],
    )


def accuracy_report(report: Report, result: Any) -> None:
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
