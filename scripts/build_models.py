"""Writes the shipped models. Run it with QGIS 3.22, so that every later version can read them."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from checkout import ROOT, start_qgis
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameters,
)
from qgis.PyQt.QtCore import QPointF, QSizeF

_COLUMN, _ROW, _BOX = 270, 120, QSizeF(240, 36)


class Model:
    """Boxes are placed by (column, row)."""

    def __init__(self, name: str, description: str) -> None:
        self._model = QgsProcessingModelAlgorithm(name, "Models", "models")
        self._help = {"ALG_DESC": description, "SHORT_DESCRIPTION": description.partition(". ")[0] + "."}

    def input(self, algorithm: str, name: str, place: tuple[float, float]) -> Any:
        """A model input that copies one of an algorithm's parameters."""
        original = QgsApplication.processingRegistry().algorithmById(algorithm).parameterDefinition(name)
        definition = QgsProcessingParameters.parameterFromVariantMap(original.toVariantMap())
        self._help[definition.name()] = original.help()
        self._model.addModelParameter(definition, _placed(QgsProcessingModelParameter(definition.name()), place))
        self._model.setParameterOrder([*self._help][2:])
        return QgsProcessingModelChildParameterSource.fromModelParameter(definition.name())

    def step(self, algorithm: str, place: tuple[float, float], inputs: dict[str, Any], outputs: dict[str, str]) -> str:
        child = _placed(QgsProcessingModelChildAlgorithm(algorithm), place)
        child.setChildId(algorithm.partition(":")[2])
        child.setDescription(child.algorithm().displayName())
        # The designer shows a step in red unless even its defaults are spelt out.
        static = QgsProcessingModelChildParameterSource.fromStaticValue
        defaults = {
            one.name(): one.defaultValue()
            for one in child.algorithm().parameterDefinitions()
            if not one.isDestination()
        }
        for name, source in {**{name: static(value) for name, value in defaults.items()}, **inputs}.items():
            child.addParameterSources(name, [source])
        results = {}
        for number, (name, title) in enumerate(outputs.items()):
            result = _placed(QgsProcessingModelOutput(title, title), (place[0] + 1.25, place[1] + 0.45 + 0.4 * number))
            result.setChildId(child.childId())
            result.setChildOutputName(name)
            results[title] = result
            self._help[f"{child.childId()}:{title}"] = child.algorithm().parameterDefinition(name).help()
        child.setModelOutputs(results)
        return self._model.addChildAlgorithm(child)

    def save(self, name: str) -> None:
        self._model.setHelpContent(self._help)
        self._model.updateDestinationParameters()
        self._model.toFile(str(ROOT / "ui" / "models" / f"{name}.model3"))


def _placed(component: Any, place: tuple[float, float]) -> Any:
    component.setPosition(QPointF(150 + _COLUMN * place[0], 60 + _ROW * place[1]))
    component.setSize(_BOX)
    return component


def _pair(model: Model) -> dict[str, Any]:
    return {
        name: model.input("insar:coherence", name, (0, 0.45 * row))
        for row, name in enumerate(("REFERENCE", "SECONDARY"))
    }


def main() -> None:
    result_of = QgsProcessingModelChildParameterSource.fromChildOutput

    model = Model(
        "SLC pair to temporal coherence",
        "Estimates the unbiased coherence of two coregistered SLCs, and extracts its temporal part. "
        "Baseline and sensor are needed only if the SLCs' tags lack them.",
    )
    step = model.step("insar:coherence", (1.2, 1), _pair(model), {"OUTPUT": "Coherence"})
    radar = {
        name: model.input("insar:decompose", name, (0, 1.4 + 0.45 * row))
        for row, name in enumerate(("BASELINE", "SENSOR", "DEM"))
    }
    model.step(
        "insar:decompose", (1.2, 2.6), {"INPUT": result_of(step, "OUTPUT"), **radar}, {"OUTPUT": "Temporal coherence"}
    )
    model.save("temporal_coherence")

    model = Model(
        "SLC pair to snow map",
        "Maps snow from two coregistered SLCs, one snow-free and one with snow. The "
        "thresholds are found from the data.",
    )
    step = model.step("insar:coherence", (1.2, 1), _pair(model), {"OUTPUT": "Coherence"})
    inputs = {
        "COHERENCE": result_of(step, "OUTPUT"),
        "INTENSITY": result_of(step, "OUTPUT_INTENSITY"),
        "DEM": model.input("insar:snow", "DEM", (0, 1.8)),
    }
    model.step("insar:snow", (1.2, 2.4), inputs, {"OUTPUT": "Snow cover", "OUTPUT_REPORT": "Snow report"})
    model.save("snow_map")

    model = Model(
        "Fuse and compare DEMs",
        "Fuses several DEMs, and compares the result with a reference. The reference takes no part in the fusion.",
    )
    dems = {"INPUTS": model.input("insar:fusedems", "INPUTS", (0, 0))}
    step = model.step("insar:fusedems", (1.2, 0.8), dems, {"OUTPUT": "Fused DEM", "OUTPUT_REPORT": "Fusion report"})
    inputs = {"INPUT": result_of(step, "OUTPUT"), "REFERENCE": model.input("insar:comparedems", "REFERENCE", (0, 1.6))}
    model.step(
        "insar:comparedems", (1.2, 2.3), inputs, {"OUTPUT": "Height difference", "OUTPUT_REPORT": "Comparison report"}
    )
    model.save("dem_fusion")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as profile:
        start_qgis(Path(profile))
        main()
