"""Reports on fusing and comparing DEMs."""

from __future__ import annotations

from typing import Any

import numpy as np

from .page import Report, chart_text, number

_METHODS = {
    "adaptive": "Adaptive: weights by scale and place, blunders rejected",
    "paper": "Yue et al. (2002): one weight per level",
}


def fusion_report(report: Report, result: Any) -> None:
    levels = len(result.weights) - 1
    report.facts(
        [
            ("Method", _METHODS[result.method]),
            ("Transform", f"{result.wavelet}, {levels} levels"),
            ("Vertical datum", result.datum),
            ("Atmosphere's exponent", f"{result.powers.exponent:.2f} (turbulence has 3.67)"),
        ]
    )
    report.heading("Errors of the inputs")
    report.table(
        ["DEM", "Offset removed (m)", "Noise (m)", "Atmosphere (m)", "Coverage", "Rejected"],
        [
            [
                one.name,
                f"{one.offset:+.2f}",
                f"{one.noise:.2f}",
                f"{one.atmosphere:.2f}",
                f"{one.coverage:.0%}",
                f"{one.rejected:.1%}",
            ]
            for one in result.inputs
        ],
    )
    report.paragraph("Noise and atmosphere are standard deviations. Atmosphere stands for any error that is smooth.")
    report.heading("Shifts and tilts")
    length, distance = ("m", "km") if result.pixel_size else ("pixels", "1000 pixels")
    report.table(
        [
            "DEM",
            f"Shift east ({length})",
            f"Shift north ({length})",
            f"Tilt east (m/{distance})",
            f"Tilt north (m/{distance})",
        ],
        [[one.name, *(number(value, "+.2f") for value in (*one.shift, *one.tilt))] for one in result.inputs],
    )
    shifts, tilts = ("corrected" if done else "not corrected" for done in result.corrected)
    report.paragraph(f"Shifts were {shifts} and tilts were {tilts}. A dash means that the terrain is too even to tell.")
    report.heading("Power and weight against scale")
    scales = [f"{2**level * (result.pixel_size or 1):,.0f} {length}" for level in range(1, levels + 1)] + ["larger"]
    report.chart(
        "Error power per wavelet coefficient: measured (points) and used (lines).",
        lambda axes: _powers(axes, result, scales),
        4.2,
    )
    report.table(
        ["Weight", *scales],
        [[one.name, *(f"{w:.0%}" for w in row)] for one, row in zip(result.inputs, result.weights.T)],
    )
    if result.method == "adaptive":
        report.paragraph("These weights hold where every DEM is present and none is worse than usual.")


def _powers(axes: Any, result: Any, scales: list[str]) -> None:
    for one, measured, used in zip(result.inputs, result.powers.measured.T, result.powers.used.T):
        (line,) = axes.semilogy(used, label=chart_text(one.name))
        axes.semilogy(measured, "o", color=line.get_color(), markersize=4)
    axes.set_xticks(range(len(scales)))
    axes.set_xticklabels(scales)
    axes.set(xlabel="Scale", ylabel="Power (m²)")
    axes.legend(fontsize="small", ncol=1 + len(result.inputs) // 12)


def comparison_report(report: Report, result: Any) -> None:
    gaps = result.differences
    report.facts(
        [
            ("DEM", result.dem_name),
            ("Reference", result.reference_name),
            ("Pixels compared", f"{gaps.count:,}"),
            ("Bias (mean of DEM less reference)", f"{gaps.mean:+.2f} m"),
            ("Median", f"{gaps.quantile(0.5):+.2f} m"),
            ("RMSE", f"{gaps.rms:.2f} m"),
            ("Standard deviation", f"{gaps.stddev:.2f} m"),
            ("NMAD (ignores blunders)", f"{gaps.nmad:.2f} m"),
            ("Largest error", f"{gaps.largest:.2f} m"),
        ]
    )

    def draw(axes: Any) -> None:
        values, counts = gaps.weighted_values()
        edges = np.linspace(gaps.quantile(0.005) - 0.01, gaps.quantile(0.995) + 0.01, 81)
        axes.hist(values, edges, weights=counts)
        axes.axvline(gaps.mean, color="#d55e00", label=f"Bias {gaps.mean:+.2f} m")
        axes.set(xlabel="DEM less reference (m)", ylabel="Pixels")
        axes.legend()

    report.chart("Histogram of the middle 99 % of the differences.", draw)
