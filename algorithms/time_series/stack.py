"""The algorithm insar:stackcoherence."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessing, QgsProcessingOutputMultipleLayers, QgsProcessingParameterVectorLayer

from ...core.errors import InsarError
from ...ui.text import tr
from ..base import Algorithm
from ..coherence._acquisition_parameters import acquisition, acquisition_parameters
from ..coherence._estimator_parameters import estimator_parameters, estimator_settings
from ..parameters import described, extent, folder_output, number, raster_output, rasters, report_output

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values

_REPORT_MARK, _LARGEST_REPORT = b"Made by InSAR Toolbox", 50_000_000


class StackCoherence(Algorithm):
    ID = "stackcoherence"
    TITLE = tr("Estimate stack coherence")
    GROUP = "time"
    KEYWORDS = tr("slc, stack, network, pairs, temporal, decorrelation, baseline, dask, cluster")
    NEEDS = ("scipy",)
    HELP = tr(
        "Makes the unbiased temporal coherence of every chosen pair in a stack of coregistered SLCs. "
        "Without baselines it makes total coherence, and says so.\n\n"
        "Dates come from tags or file names, in any order. The log states the disk space needed. "
        "If a run is interrupted, start it again with the same folder and it goes on from where it stopped."
    )

    def declare(self) -> list[Any]:
        table = QgsProcessingParameterVectorLayer(
            "BASELINES", tr("Baseline table"), [QgsProcessing.SourceType.TypeVector], optional=True
        )
        dem_help = tr("It also removes topographic fringes, unless the SLCs are already flattened.")
        return [
            rasters("INPUTS", tr("SLCs"), tr("Two to 300 coregistered complex images.")),
            described(
                table,
                tr(
                    "Columns date, baseline (m) and optionally doppler (Hz), or LiCSAR's "
                    "baselines file. Empty uses the layers' tags."
                ),
            ),
            number(
                "MAX_DAYS",
                tr("Longest time span (days)"),
                tr("Pairs further apart are left out. Empty is no limit."),
                lowest=1,
                highest=100_000,
                whole=True,
            ),
            number(
                "MAX_BASELINE",
                tr("Largest baseline (m)"),
                tr("Pairs with a longer perpendicular baseline are left out. Empty is no limit."),
                lowest=0,
                decimals=1,
            ),
            *estimator_parameters(),
            *acquisition_parameters(dem_help),
            extent(),
            folder_output(tr("Folder for the pairs"), tr("It gets one map per pair, named by its dates.")),
            raster_output(
                "OUTPUT_MEAN",
                tr("Mean coherence"),
                tr("Over all pairs. If skipped, it is written into the folder."),
                by_default=True,
            ),
            report_output(tr("The plot of the network. If skipped, it is written into the folder.")),
            QgsProcessingOutputMultipleLayers("LAYERS", tr("Each pair's coherence")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...ui.reports.time_series import network_report
        from ...workflows import stack_coherence

        report = Path(values.output("OUTPUT")) / "network.html"
        if not values.output("OUTPUT_REPORT") and report.exists() and not _is_our_report(report):
            raise InsarError(
                f"The output folder holds '{report.name}', which this plugin did not write, and which would be "
                "replaced. Move it away, or choose a file for the report."
            )
        result = stack_coherence(
            values.rasters("INPUTS"),
            values.output("OUTPUT"),
            estimator_settings(values),
            acquisition(values),
            baselines=values.table("BASELINES"),
            **{name.lower(): values.number(name) for name in ("MAX_DAYS", "MAX_BASELINE", "MIN_DIVISOR")},
            output_mean=values.output("OUTPUT_MEAN"),
            job=job,
            extent=values.extent("EXTENT"),
        )
        values.destinations.setdefault("OUTPUT_MEAN", str(result.mean))
        values.destinations.setdefault("OUTPUT_REPORT", str(report))
        values.write_report(tr("Network of pairs"), network_report, result)
        for path in result.layers:
            values.add_layer(path)
        return {"LAYERS": [str(path) for path in result.layers]}


def _is_our_report(path: Path) -> bool:
    try:
        return path.stat().st_size < _LARGEST_REPORT and _REPORT_MARK in path.read_bytes()
    except OSError:
        return False
