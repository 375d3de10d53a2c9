from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingOutputNumber

from ...ui.text import tr
from ..base import Algorithm
from ..parameters import band, raster, report_output, text

if TYPE_CHECKING:
    from ...running.job import Job
    from ..values import Values


class Accuracy(Algorithm):
    ID = "accuracy"
    TITLE = tr("Assess snow map accuracy")
    GROUP = "snow"
    KEYWORDS = tr("validation, confusion matrix, kappa, precision, recall, f1, modis, landsat")
    HELP = tr(
        "Compares a snow map with a reference, such as an optical snow product, on any grid. "
        "It gives the confusion matrix, overall accuracy, kappa, and precision, recall and F1 per class.\n\n"
        "If the reference has its own codes, say which mean snow and which to ignore, such as cloud. "
        "Pixels where the map cannot tell are reported apart."
    )

    def declare(self) -> list[Any]:
        return [
            raster("INPUT", tr("Snow map"), tr("0 no snow, 1 snow, 2 water, 3 cannot tell.")),
            raster("REFERENCE", tr("Reference"), tr("It is sampled at the centre of each of the map's pixels.")),
            band("REFERENCE", tr("Reference band")),
            text(
                "SNOW_VALUES",
                tr("Reference values for snow"),
                tr("Numbers and ranges, such as 1, 40-100. Others are no snow. Empty means the map's own codes."),
            ),
            text(
                "IGNORE_VALUES",
                tr("Reference values to ignore"),
                tr("Numbers and ranges for cloud, night and fill, such as 200-255."),
            ),
            text(
                "WATER_VALUES",
                tr("Reference values for water"),
                tr("With snow values but none for water, the map's water counts as no snow."),
                advanced=True,
            ),
            report_output(tr("The confusion matrix and the scores.")),
            QgsProcessingOutputNumber("OVERALL_ACCURACY", tr("Overall accuracy (0 to 1)")),
            QgsProcessingOutputNumber("KAPPA", tr("Kappa")),
        ]

    def execute(self, values: Values, job: Job) -> dict[str, Any]:
        from ...ui.reports.snow import accuracy_report
        from ...workflows import assess_accuracy

        codes = {name.lower(): values.text(name) or "" for name in ("SNOW_VALUES", "WATER_VALUES", "IGNORE_VALUES")}
        result = assess_accuracy(values.raster("INPUT"), values.raster("REFERENCE"), **codes, job=job)
        values.write_report(tr("Snow map accuracy"), accuracy_report, result)
        return {"OVERALL_ACCURACY": result.confusion.overall_accuracy, "KAPPA": result.confusion.kappa}
