"""The report on one coherence and one gradient."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ...core.deformation.detectability import VERDICTS, crossing
from .page import SERIES_COLOURS, Report, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ...workflows.deformation.detectability import Check


def detectability_report(report: Report, check: Check) -> None:
    model = check.radar.model
    best = f"{check.best_looks}" if check.best_looks else "none: the gradient is not detectable"
    report.facts(
        [
            ("Sensor", check.radar.name),
            ("Coherence", f"{check.coherence:g}"),
            ("Gradient", f"{check.gradient:.4g} m/m ({check.gradient * 1e6:.4g} mm per km)"),
            ("Best number of looks", best),
        ]
    )
    rows = []
    for looks, verdict in check.verdicts.items():
        limits = model.limits(check.coherence, looks) if check.coherence >= crossing(looks) else (None, None)
        pixel = f"{model.pixel_side(looks):.3g}"
        rows.append(
            [str(looks), pixel, f"{crossing(looks):.3f}", *(number(v, ".2e") for v in limits), VERDICTS[verdict]]
        )
    report.table(["Looks", "Pixel (m)", "Lowest coherence", "Smallest (m/m)", "Largest (m/m)", "Verdict"], rows)
    report.chart(
        "A gradient is detectable inside a shaded region (after Jiang et al. 2009, "
        "figure 10; the gradient axis is logarithmic).",
        lambda axes: _regions(axes, check),
        4.6,
    )
    report.paragraph(
        "The regions were fitted on uncorrected ERS and Envisat coherence, with fringes judged by eye. The smallest "
        "gradient is for bowls about 400 m across. A wider feature is detectable at a gradient as many times smaller."
    )


def _regions(axes: Axes, check: Check) -> None:
    for looks, colour in zip(check.verdicts, SERIES_COLOURS):
        coherence = np.linspace(crossing(looks), 1, 400)
        smallest, largest = check.radar.model.limits(coherence, looks)
        axes.fill_between(
            coherence, smallest, largest, color=colour, alpha=0.18, label=f"{looks} look" + "s" * (looks > 1)
        )
        axes.plot(coherence, smallest, coherence, largest, color=colour, linewidth=1.2)
    bottom = 1e-6 if check.gradient == 0 else min(1e-6, check.gradient / 3)
    axes.plot(
        check.coherence,
        max(check.gradient, bottom),
        "*",
        color="black",
        markersize=13,
        label="Your case",
        clip_on=False,
    )
    axes.set(xlabel="Coherence", ylabel="Deformation gradient (m/m)", xlim=(0, 1), yscale="log")
    axes.set_ylim(bottom=bottom)
    axes.legend(loc="upper left")
