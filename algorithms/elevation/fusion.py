"""The algorithm 'Fuse DEMs'."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputNumber

from ...ui.text import tr
from ..base import Algorithm
from ..parameters import choice, extent, number, polygons, raster, raster_output, rasters, report_output, switch, text
from ._control_points import control_parameters, control_points

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values


class FuseDems(Algorithm):
    ID = "fusedems"
    TITLE = tr("Fuse DEMs")
    GROUP = "elevation"
    KEYWORDS = tr("dem, dsm, fusion, merge, mosaic, wavelet, tandem-x, srtm, voids, height, gnss, icesat")
    NEEDS = ("pywt", "scipy")
    HELP = tr(
        "Makes one good DEM out of several, by weighting each at every scale and place by its own error. "
        "Each DEM's sharpness and noise are found by comparing them, which takes three or more independent ones.\n\n"
        "The DEMs may differ in CRS, resolution and extent, and have voids. The result covers their union on the "
        "finest one's grid. Vertical offsets are removed, and spikes, clouds and unwrapping errors are rejected. "
        "Sea and flattened lakes stay flat.\n\n"
        "Comparing DEMs cannot show whose tilt or long-wavelength error it is; control points can."
    )

    def declare(self) -> list[Any]:
        return [
            rasters("INPUTS", tr("DEMs"), tr("Two to 32 DEMs that overlap or abut."), holds="height"),
            rasters(
                "ERRORS",
                tr("Height error rasters"),
                tr(
                    "Standard errors in metres, such as TanDEM-X's HEM. Each is matched "
                    "to its DEM by name, grid or folder."
                ),
                optional=True,
                advanced=True,
                holds="height",
            ),
            switch(
                "ERRORS_IN_ORDER",
                tr("Error rasters are in the DEMs' order"),
                tr("Match them by their place in the two lists instead."),
                False,
                advanced=True,
            ),
            raster(
                "REFERENCE_DEM",
                tr("Reference DEM"),
                tr("It sets the vertical datum and is not fused. Without it the datum is the median DEM's."),
                optional=True,
                holds="height",
            ),
            switch(
                "CORRECT_SHIFTS",
                tr("Correct horizontal shifts"),
                tr("Shifts are always measured and reported; this also removes them."),
                False,
            ),
            switch(
                "CORRECT_TILTS",
                tr("Correct tilts"),
                tr("Tilts are always measured and reported; this also removes them."),
                False,
            ),
            choice(
                "METHOD",
                tr("Method"),
                tr("The paper's model has one weight per DEM and level, and rejects nothing."),
                [tr("Adaptive"), tr("Paper's model (Yue et al. 2002)")],
                advanced=True,
            ),
            text("WAVELET", tr("Wavelet"), tr("The PyWavelets name of an orthogonal wavelet."), "db5", advanced=True),
            number(
                "LEVELS",
                tr("Levels"),
                tr("Scales that are weighted apart. A small raster, or a lack of memory, leaves fewer."),
                5,
                lowest=1,
                highest=8,
                whole=True,
                advanced=True,
            ),
            polygons(
                "STABLE_AREA",
                tr("Stable area"),
                tr(
                    "Ground that has not changed, without glaciers or forest. Offsets, tilts and shifts are measured, "
                    "and control points used, only there."
                ),
            ),
            *control_parameters(),
            extent(),
            raster_output("OUTPUT", tr("Fused DEM"), tr("Heights in metres.")),
            raster_output(
                "OUTPUT_ERROR",
                tr("Standard error"),
                tr("In metres. It includes the datum's error only with control points."),
            ),
            raster_output("OUTPUT_COUNT", tr("Source count"), tr("How many DEMs have a height at each pixel.")),
            report_output(tr("Each input's resolution, errors, offset, shift, tilt and weights.")),
            QgsProcessingOutputNumber("CONTROL_RMSE", tr("RMSE at held-out control points (m)")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...ui.reports.elevation import fusion_report
        from ...workflows import fuse_dems

        result = fuse_dems(
            values.rasters("INPUTS"),
            values.output("OUTPUT"),
            errors=values.rasters("ERRORS"),
            reference=values.raster("REFERENCE_DEM"),
            method=values.choice("METHOD", ("adaptive", "paper")),
            wavelet=values.text("WAVELET"),
            levels=values.number("LEVELS"),
            errors_in_order=values.switch("ERRORS_IN_ORDER"),
            correct_shifts=values.switch("CORRECT_SHIFTS"),
            correct_tilts=values.switch("CORRECT_TILTS"),
            output_error=values.output("OUTPUT_ERROR"),
            output_count=values.output("OUTPUT_COUNT"),
            job=job,
            stable_area=values.zones("STABLE_AREA"),
            control_points=control_points(values, job),
            extent=values.extent("EXTENT"),
        )
        values.write_report(tr("DEM fusion"), fusion_report, result)
        return {"CONTROL_RMSE": result.control.rmse if result.control else None}
