"""Editing a shipped model. An update of the plugin would replace its file, so the designer gets a copy."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm

from ..text import tr


def edit_copy(model: Any) -> None:
    """Saving asks for a file name, in the user's own folder of models."""
    from processing.modeler.ModelerDialog import ModelerDialog

    copy = QgsProcessingModelAlgorithm()
    copy.loadVariant(model.toVariant())
    copy.setName(tr("{} (copy)").format(model.name()))
    designer = ModelerDialog.create(copy)
    designer.update_model.connect(QgsApplication.processingRegistry().providerById("model").refreshAlgorithms)
    designer.show()
    designer.activate()


class ToolboxAction:
    """An entry in the context menu of the Processing Toolbox, which calls these methods."""

    is_separator = False

    def __init__(self) -> None:
        self.name = tr("Edit a Copy…")
        self._item: Any = None

    def setData(self, item: Any, toolbox: Any) -> None:
        self._item = item

    def isEnabled(self) -> bool:
        return isinstance(self._item, QgsProcessingModelAlgorithm) and self._item.provider().id() == "insar"

    def icon(self) -> Any:
        return self._item.icon()

    def execute(self) -> None:
        edit_copy(self._item)


def toolbox_actions() -> list[Any]:
    """Processing's own list; an unused one if that plugin is absent."""
    try:
        from processing.gui.ProviderActions import ProviderContextMenuActions
    except ImportError:
        return []
    return ProviderContextMenuActions.actions  # type: ignore[no-any-return]
