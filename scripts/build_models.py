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
_static = QgsProcessingModelChildParameterSource.fromStaticValue
_result_of = QgsProcessingModelChildParameterSource.fromChildOutput


class Model:
    """Boxes are placed by (column, row)."""

    def __init__(self, name: str, description: str) -> None:
        self._model = QgsProcessingModelAlgorithm(name, "Models", "models")
        self._help = {"ALG_DESC": description, "SHORT_DESCRIPTION": description.partition(". ")[0] + "."}

    def input(self, algorithm: str, parameter: str, place: tuple[float, float], **changes: Any) -> Any:
        """A model input that copies one of an algorithm's parameters, but for its name, description or help."""
        original = QgsApplication.processingRegistry().algorithmById(algorithm).parameterDefinition(parameter)
        definition = QgsProcessingParameters.parameterFromVariantMap({**original.toVariantMap(), **changes})
        self._help[definition.name()] = definition.help()
        self._model.addModelParameter(definition, _placed(QgsProcessingModelParameter(definition.name()), place))
        self._model.setParameterOrder([*self._help][2:])
        return QgsProcessingModelChildParameterSource.fromModelParameter(definition.name())

    def step(
        self,
        algorithm: str,
        place: tuple[float, float],
        inputs: dict[str, Any],
        outputs: dict[str, str],
        title: str = "",
    ) -> str:
        """`title` tells apart two steps of one algorithm."""
        child = _placed(QgsProcessingModelChildAlgorithm(algorithm), place)
        child.setChildId(title.lower().replace(" ", "_") or algorithm.partition(":")[2])
        child.setDescription(title or child.algorithm().displayName())
        # The designer shows a step in red unless even its defaults are spelt out.
        defaults = {
            one.name(): one.defaultValue()
            for one in child.algorithm().parameterDefinitions()
            if not (one.isDestination() or one.flags() & one.Flag.FlagOptional)
        }
        for name, source in {**{name: _static(value) for name, value in defaults.items()}, **inputs}.items():
            child.addParameterSources(name, [source])
        results = {}
        for number, (name, label) in enumerate(outputs.items()):
            result = _placed(QgsProcessingModelOutput(label, label), (place[0] + 1.25, place[1] + 0.45 + 0.4 * number))
            result.setChildId(child.childId())
            result.setChildOutputName(name)
            results[label] = result
            self._help[f"{child.childId()}:{label}"] = child.algorithm().parameterDefinition(name).help()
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


def _temporal_coherence() -> None:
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
        "insar:decompose", (1.2, 2.6), {"INPUT": _result_of(step, "OUTPUT"), **radar}, {"OUTPUT": "Temporal coherence"}
    )
    model.save("temporal_coherence")


def _snow_map() -> None:
    model = Model(
        "SLC pair to snow map",
        "Maps snow from two coregistered SLCs, one snow-free and one with snow. Low coherence is snow only with "
        "evidence, so give a DEM in mountains.",
    )
    step = model.step("insar:coherence", (1.2, 1), _pair(model), {"OUTPUT": "Coherence"})
    inputs = {
        "COHERENCE": _result_of(step, "OUTPUT"),
        "INTENSITY": _result_of(step, "OUTPUT_INTENSITY"),
        "DEM": model.input("insar:snow", "DEM", (0, 1.8)),
    }
    model.step("insar:snow", (1.2, 2.4), inputs, {"OUTPUT": "Snow cover", "OUTPUT_REPORT": "Snow report"})
    model.save("snow_map")


def _snow_from_three_dates() -> None:
    model = Model(
        "Three SLCs and a DEM to snow map",
        "Maps snow from three coregistered SLCs, two snow-free and one with snow, and a DEM. Each pixel is compared "
        "with its own snow-free coherence, and with the snow line.",
    )
    dates = (
        ("EARLIER", "Earlier snow-free SLC", "The first image, complex."),
        ("REFERENCE", "Snow-free SLC", "The last image without snow, coregistered to the first."),
        ("SECONDARY", "SLC with snow", "Coregistered to the others."),
    )
    earlier, bare, snowy = (
        model.input("insar:coherence", "REFERENCE", (0, 0.6 * row), name=name, description=label, help=text)
        for row, (name, label, text) in enumerate(dates)
    )
    pair = {"REFERENCE": earlier, "SECONDARY": bare}
    before = model.step("insar:coherence", (1.2, 0.4), pair, {"OUTPUT": "Snow-free coherence"}, "Snow free")
    across = model.step("insar:coherence", (1.2, 1.5), {"REFERENCE": bare, "SECONDARY": snowy}, {"OUTPUT": "Coherence"})
    inputs = {
        "COHERENCE": _result_of(across, "OUTPUT"),
        "INTENSITY": _result_of(across, "OUTPUT_INTENSITY"),
        "REFERENCE_COHERENCE": _result_of(before, "OUTPUT"),
        "DEM": model.input("insar:snow", "DEM", (0, 2), flags=0),
        "INFER_FROM_HEIGHT": model.input("insar:snow", "INFER_FROM_HEIGHT", (0, 2.45)),
    }
    outputs = {"OUTPUT": "Snow cover", "OUTPUT_PROBABILITY": "Probability of snow", "OUTPUT_REPORT": "Snow report"}
    model.step("insar:snow", (1.2, 2.9), inputs, outputs)
    model.save("snow_three_dates")


def _dem_fusion() -> None:
    model = Model(
        "Fuse and compare DEMs",
        "Fuses several DEMs, and compares the result with a reference. The reference takes no part in the fusion.",
    )
    dems = {"INPUTS": model.input("insar:fusedems", "INPUTS", (0, 0))}
    step = model.step("insar:fusedems", (1.2, 0.8), dems, {"OUTPUT": "Fused DEM", "OUTPUT_REPORT": "Fusion report"})
    inputs = {"INPUT": _result_of(step, "OUTPUT"), "REFERENCE": model.input("insar:comparedems", "REFERENCE", (0, 1.6))}
    model.step(
        "insar:comparedems", (1.2, 2.3), inputs, {"OUTPUT": "Height difference", "OUTPUT_REPORT": "Comparison report"}
    )
    model.save("dem_fusion")


def _product_to_map() -> None:
    model = Model(
        "Product to geocoded temporal coherence",
        "Takes a product with two coregistered SLCs to a map of temporal coherence. It imports them, estimates their "
        "unbiased coherence, extracts its temporal part and geocodes that. Of a stack it takes the first two.",
    )
    product = {name: model.input("insar:import", name, (0, 0.45 * row)) for row, name in enumerate(("INPUT", "FOLDER"))}
    imported = model.step("insar:import", (1.2, 0.6), product, {})
    pair = {name: _result_of(imported, name) for name in ("REFERENCE", "SECONDARY")}
    pair["STEP_RANGE"] = model.input("insar:coherence", "STEP_RANGE", (0, 1.1))
    coherence = model.step("insar:coherence", (1.2, 1.5), pair, {})
    radar = {
        name: model.input("insar:decompose", name, (0, 1.6 + 0.45 * row))
        for row, name in enumerate(("BASELINE", "SENSOR", "DEM"))
    }
    temporal = model.step("insar:decompose", (1.2, 2.6), {"INPUT": _result_of(coherence, "OUTPUT"), **radar}, {})
    inputs = {"INPUT": _result_of(temporal, "OUTPUT"), "KEEP_MAPPED": _static(True)}
    model.step("insar:geocode", (1.2, 3.5), inputs, {"OUTPUT": "Temporal coherence"})
    model.save("product_to_map")


def _product_to_change() -> None:
    model = Model(
        "Product folder to change map",
        "Maps where coherence fell across an event, from a folder of coherence maps or products. The pair that spans "
        "the event is judged against those before it.",
    )
    folder = model.input(
        "insar:import",
        "FOLDER",
        (0, 0),
        description="Product folder",
        help="Coherence maps or whole products, zipped or not, of one track.",
        flags=0,
    )
    imported = model.step("insar:import", (1.2, 0.6), {"FOLDER": folder}, {})
    inputs = {
        name: model.input("insar:change", name, (0, 0.9 + 0.45 * row))
        for row, name in enumerate(("EVENT_DATE", "FALSE_ALARM"))
    }
    inputs["BEFORE"] = _result_of(imported, "LAYERS")
    model.step("insar:change", (1.2, 2), inputs, {"OUTPUT": "Change", "OUTPUT_REPORT": "Change report"})
    model.save("product_to_change")


def main() -> None:
    for build in (
        _temporal_coherence,
        _snow_map,
        _snow_from_three_dates,
        _dem_fusion,
        _product_to_map,
        _product_to_change,
    ):
        build()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as profile:
        start_qgis(Path(profile))
        main()
