"""The shipped models. scripts/build_models.py writes them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm

_KNOWN_UNREAD = {"id", "name", "displayName", "provider", "create", "helpUrl", "sourceFilePath", "setSourceFilePath"}


class _ShippedModel(QgsProcessingModelAlgorithm):
    """A model whose dialog has Help and opens on fitting layers, as the tools' do."""

    def createInstance(self) -> _ShippedModel:
        model = _ShippedModel()
        model.setProvider(self.provider())
        model.fromFile(self.sourceFilePath())
        model.setSourceFilePath(self.sourceFilePath())
        return model

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        """As with the import itself, scripts may give a folder for the product's file."""
        if self.parameterDefinition("FOLDER") is not None:
            parameters = {**parameters, "INPUT": None}
        return super().checkParameterValues(parameters, context)  # type: ignore[no-any-return]

    def helpUrl(self) -> str:
        from ..manual._lookup import help_url

        return help_url(self.name())

    def createCustomParametersWidget(self, parent: Any = None) -> None:
        from .._suggestions import open_on_fitting_layers

        open_on_fitting_layers(self)


class _ListedModel(_ShippedModel):
    """A model that has only its name until it is asked for more. Reading them all would double the start-up time."""

    _is_read = False

    def __getattribute__(self, name: str) -> Any:
        if not name.startswith("_") and name not in _KNOWN_UNREAD:
            self._read()
        return super().__getattribute__(name)

    def _read(self) -> None:
        if not self._is_read:
            self._is_read = True
            self.fromFile(self.sourceFilePath())

    # QGIS calls these two from C++, past __getattribute__. It runs and edits only new instances.
    def shortDescription(self) -> str:
        self._read()
        return str(super().shortDescription())

    def shortHelpString(self) -> str:
        self._read()
        return str(super().shortHelpString())


def load_models() -> list[QgsProcessingModelAlgorithm]:
    """List the shipped models. The algorithms that they use must be registered.

    Returns
    -------
    list of QgsProcessingModelAlgorithm
        In the order of their file names.
    """
    models = []
    for path in sorted(Path(__file__).parent.glob("*.model3")):
        line = next(line for line in reversed(path.read_text(encoding="utf-8").splitlines()) if '"model_name"' in line)
        name = line.partition('value="')[2].partition('"')[0]
        model = _ListedModel(name, "Models", "models")
        model.setSourceFilePath(str(path))
        if QgsApplication.platform() == "qgis_process":  # it takes the parameters from the listed instance
            model._read()
        models.append(model)
    return models
