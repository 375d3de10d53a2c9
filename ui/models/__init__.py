"""The shipped models. scripts/build_models.py writes them."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingModelAlgorithm


def load_models() -> list[QgsProcessingModelAlgorithm]:
    models = []
    for path in sorted(Path(__file__).parent.glob("*.model3")):
        model = QgsProcessingModelAlgorithm()
        if model.fromFile(str(path)):
            model.setSourceFilePath(str(path))
            models.append(model)
    return models
