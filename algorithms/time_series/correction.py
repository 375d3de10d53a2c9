from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputMultipleLayers

from ...ui.text import tr
from ..base import Algorithm
from ..coherence._acquisition_parameters import acquisition, acquisition_parameters, raw_sample_parameter
from ..coherence.bias_correction import BiasCorrection
from ..parameters import folder_output, number, switch
from ._parameters import series_input
from .stack import StackCoherence

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values


class CorrectSeries(Algorithm):
    ID = "correctseries"
    TITLE = tr("Correct a coherence series")
    GROUP = "time"
    KEYWORDS = tr("bias, noise floor, decompose, temporal, baseline, batch, many maps, licsar, gamma, snap")
    NEEDS = ("scipy",)
    HELP = tr(
        "Corrects the bias of many finished coherence maps and extracts their temporal part, in one run. Pairs with "
        "different baselines can then be compared, or given to 'Fit coherence decay'.\n\n"
        "Each map gets what 'Correct coherence bias' and 'Extract temporal coherence' would do. Looks are measured "
        "once for the series. Baselines come from the layers' tags or a table; without any, only the bias is corrected."
    )

    def declare(self) -> list[Any]:
        return [
            series_input("INPUTS", tr("Coherence maps"), tr("Pairs of one track, from any processor.")),
            switch("CORRECT_BIAS", tr("Correct the bias"), tr("Maps that are already corrected are left so."), True),
            *_borrowed(BiasCorrection(), "LOOKS", "LOOKS_RASTER", "NOISE_AREA", "WINDOW", "METHOD"),
            switch("DECOMPOSE", tr("Extract the temporal part"), tr("It needs each pair's baseline."), True),
            *_borrowed(StackCoherence(), "BASELINES"),
            *acquisition_parameters(),
            number(
                "BASELINE",
                tr("One baseline for all pairs (m)"),
                tr("Only if they share it. Empty takes each pair's own from the table or its tags."),
                decimals=2,
                advanced=True,
            ),
            number(
                "DOPPLER_DIFFERENCE",
                tr("One Doppler centroid difference for all pairs (Hz)"),
                tr("Only if they share it. Empty takes each pair's own from the table or its tags."),
                decimals=1,
                advanced=True,
            ),
            raw_sample_parameter(),
            folder_output(tr("Folder for the corrected maps"), tr("It gets one map per pair, named by its dates.")),
            QgsProcessingOutputMultipleLayers("LAYERS", tr("Each pair's corrected coherence")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...workflows.time_series.correction import correct_series

        paths = correct_series(
            values.rasters("INPUTS"),
            values.output("OUTPUT"),
            acquisition(values, baseline=values.number("BASELINE"), doppler=values.number("DOPPLER_DIFFERENCE")),
            baselines=values.table("BASELINES"),
            remove_bias=values.switch("CORRECT_BIAS"),
            extract_temporal=values.switch("DECOMPOSE"),
            looks_raster=values.raster("LOOKS_RASTER"),
            noise_area=values.zones("NOISE_AREA"),
            method=values.choice("METHOD", ("exact", "polynomial")),
            **{name.lower(): values.number(name) for name in ("LOOKS", "WINDOW", "MIN_DIVISOR")},
            raw_sample=values.switch("RAW_SAMPLE"),
            job=job,
        )
        for path in paths:
            values.add_layer(path)
        return {"LAYERS": [str(path) for path in paths]}


def _borrowed(algorithm: Algorithm, *names: str) -> list[Any]:
    """Parameters that mean here just what they do in another algorithm."""
    return [parameter for parameter in algorithm.declare() if parameter.name() in names]
