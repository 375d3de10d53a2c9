"""Reports on fusing and comparing DEMs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from .page import Report, chart_text, number

if TYPE_CHECKING:
    from ...core.elevation.quantiles import Distribution
    from ...workflows.elevation.comparison import Comparison
    from ...workflows.elevation.fusion import FusionResult
    from ...workflows.elevation.summaries import ControlSummary

_METHODS = {
    "adaptive": "Adaptive: weights by sharpness, scale and place; blunders rejected",
    "paper": "Yue et al. (2002): one weight per level",
}
_SHOWN = 0.005, 0.995  # quantiles between which the histogram is drawn
_LEAST_RANGE = 0.01  # m
_CENTIMETRES = 0.1  # m; smaller errors get another digit


def fusion_report(report: Report, result: FusionResult) -> None:
    """Each input's errors, corrections and weights, and the check at control points."""
    facts = [
        ("Method", _METHODS[result.method]),
        ("Transform", f"{result.wavelet}, {len(result.weights) - 1} levels"),
        ("Vertical datum", result.datum),
        ("Levelled on", "the stable area" if result.has_stable_area else "all shared land"),
    ]
    if result.water:
        facts.append(("Flat water", f"{result.water:.1%} of the area, left out of all figures"))
    if result.method == "paper":
        facts.append(("Atmosphere's exponent", f"{result.powers.exponent:.2f} (turbulence has 3.67)"))
    report.facts(facts)
    _errors(report, result)
    if result.control:
        _control(report, result, result.control)
    _corrections(report, result)
    _scales(report, result)


def _metres(value: float) -> str:
    return number(value, ".3f" if 0 < round(value, 3) < _CENTIMETRES else ".2f")


def _unit(result: FusionResult) -> str:
    return "m" if result.pixel_size else "pixels"


def _errors(report: Report, result: FusionResult) -> None:
    report.heading("Errors of the inputs")
    report.paragraph(_verdict(result))
    inputs, adaptive = result.inputs, result.method == "adaptive"
    columns = {
        "DEM": [one.name for one in inputs],
        f"Effective resolution ({_unit(result)})": [_length(one.resolution) for one in inputs] * adaptive,
        "Total error (m)": [_metres(one.total_error) for one in inputs],
        "Noise (m)": [_metres(one.noise) for one in inputs],
        "Long waves (m)" if adaptive else "Atmosphere (m)": [_metres(one.atmosphere) for one in inputs],
        "Missing detail (m)": [_metres(one.missing_detail) for one in inputs] * adaptive,
        "Coverage": [f"{one.coverage:.0%}" for one in inputs],
        "Rejected": [f"{one.rejected:.1%}" for one in inputs],
    }
    columns = {title: cells for title, cells in columns.items() if cells}
    report.table(list(columns), zip(*columns.values()))
    if not adaptive:
        report.paragraph(
            "Noise and atmosphere are standard deviations. Atmosphere stands for any error that is smooth."
        )
        return
    report.paragraph(
        "Errors are root mean squares, without offsets and blunders. Noise is in waves shorter than 16 pixels. "
        "Resolution and missing detail are relative to the sharpest DEM, which is taken to be as sharp as its pixels. "
        "An error that all DEMs share cannot be seen."
    )
    if any(np.isnan(one.resolution) for one in inputs):
        report.paragraph("A dash means that the DEM shares too little ground, or too little relief, with the others.")


def _length(value: float) -> str:
    return number(value, ",.0f" if value >= 100 else ".3g")


def _verdict(result: FusionResult) -> str:
    names = [f"'{result.inputs[dem].name}'" for dem in result.best]
    if len(names) == 1:
        return f"The best input is {names[0]}."
    if not names:
        return "The data cannot tell which DEM is best, since none can be checked against another."
    return (
        f"The data cannot tell which DEM is best: {', '.join(names[:-1])} and {names[-1]} differ by less than their "
        "errors are known. More DEMs, or control points, would help."
    )


def _control(report: Report, result: FusionResult, control: ControlSummary) -> None:
    report.heading("Control points")
    report.facts(
        [
            ("Points used", f"{control.used:,} of {control.given:,}; {control.outliers:,} rejected as outliers"),
            ("RMSE at held-out points", number(control.rmse, ".2f", "m")),
            ("NMAD at held-out points", number(control.nmad, ".2f", "m")),
            ("Bias at held-out points", number(control.bias, "+.2f", "m")),
        ]
    )
    report.paragraph(
        "Each point is compared with a result that was fitted without it and its neighbours. "
        "The figures include the points' own error."
    )
    report.table(
        ["Levelled input", "RMSE at the points (m)"],
        [[one.name, _metres(rmse)] for one, rmse in zip(result.inputs, control.input_rmse)],
    )


def _corrections(report: Report, result: FusionResult) -> None:
    report.heading("Offsets, shifts and tilts")
    length, distance = _unit(result), "km" if result.pixel_size else "1000 pixels"
    report.table(
        [
            "DEM",
            "Offset removed (m)",
            f"Shift east ({length})",
            f"Shift north ({length})",
            f"Tilt east (m/{distance})",
            f"Tilt north (m/{distance})",
        ],
        [
            [one.name, *(number(round(value, 2) + 0, "+.2f") for value in (one.offset, *one.shift, *one.tilt))]
            for one in result.inputs
        ],
    )
    shifts, tilts = ("corrected" if done else "not corrected" for done in result.corrected)
    report.paragraph(
        f"Shifts were {shifts} and tilts were {tilts}. A dash means no overlap, or terrain that is too even to tell."
    )


def _scales(report: Report, result: FusionResult) -> None:
    report.heading("Error and weight against scale")
    sizes = [2**level * (result.pixel_size or 1) for level in range(1, len(result.weights))]
    scales = [f"{_length(size)} {_unit(result)}" for size in sizes] + ["larger"]

    def draw(axes: Any) -> None:
        for dem, one in enumerate(result.inputs):
            if result.method == "paper" or result.level_errors is None:
                (line,) = axes.semilogy(result.powers.used[:, dem], label=chart_text(one.name))
                axes.semilogy(result.powers.measured[:, dem], "o", color=line.get_color(), markersize=4)
            elif not np.isnan(one.total_error):
                axes.plot(result.level_errors[:, dem], "o-", markersize=4, label=chart_text(one.name))
        axes.set_xticks(range(len(scales)))
        axes.set_xticklabels(scales)
        axes.set(xlabel="Scale", ylabel="Power (m²)" if result.method == "paper" else "Error (m)")
        axes.legend(fontsize="small", ncol=1 + len(result.inputs) // 12)

    if not result.best:
        report.paragraph("No DEM overlaps another, so none was weighted.")
        return
    if result.method == "paper":
        report.chart("Error power per wavelet coefficient: measured (points) and used (lines).", draw, 4.2)
    else:
        report.chart("Each DEM's error at each scale, missing detail included.", draw, 4.2)
    report.table(
        ["Weight", *scales],
        [[one.name, *(f"{w:.0%}" for w in row)] for one, row in zip(result.inputs, result.weights.T)],
    )
    if result.method == "adaptive":
        report.paragraph("These weights hold where every DEM is present and none is worse than usual.")


def comparison_report(report: Report, result: Comparison) -> None:
    """The figures of the differences, and their histogram."""
    gaps = result.differences
    east, north = (number(value, "+.2f", result.shift_unit) for value in result.shift)
    facts = [("DEM", result.dem_name), ("Reference", result.reference_name)]
    facts.append(
        ("Shift of the DEM", "too even to tell" if np.isnan(result.shift[0]) else f"{east} east, {north} north")
    )
    if result.water_pixels:
        facts.append(("Flat water", f"{result.water_pixels:,} pixels, left out of all figures"))
    if result.elsewhere:
        report.facts(facts)
        rows = [[name, own, other] for (name, own), (_, other) in zip(_figures(gaps), _figures(result.elsewhere))]
        report.table(["", "Stable area", "Elsewhere"], rows)
    else:
        report.facts(facts + _figures(gaps))

    def draw(axes: Any) -> None:
        values, counts = gaps.weighted_values()
        edges = np.linspace(gaps.quantile(_SHOWN[0]) - _LEAST_RANGE, gaps.quantile(_SHOWN[1]) + _LEAST_RANGE, 81)
        axes.hist(values, edges, weights=counts)
        axes.axvline(gaps.mean, color="#d55e00", label=f"Bias {gaps.mean:+.2f} m")
        axes.set(xlabel="DEM less reference (m)", ylabel="Pixels")
        axes.legend()

    report.chart(
        f"Histogram of the middle 99 % of the differences{' in the stable area' * bool(result.elsewhere)}.", draw
    )


def _figures(gaps: Distribution) -> list[tuple[str, str]]:
    return [
        ("Pixels compared", f"{gaps.count:,}"),
        ("Bias (mean of DEM less reference)", f"{gaps.mean:+.2f} m"),
        ("Median", f"{gaps.quantile(0.5):+.2f} m"),
        ("RMSE", f"{gaps.rms:.2f} m"),
        ("Standard deviation", f"{gaps.stddev:.2f} m"),
        ("NMAD (ignores blunders)", f"{gaps.nmad:.2f} m"),
        ("Largest error", f"{gaps.largest:.2f} m"),
    ]
