"""Naming and styling results as Processing loads them, since it ignores .qml files."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingLayerPostProcessorInterface, QgsProcessingUtils

# Processing silently skips a post-processor that Python no longer refers to.
_WAITING: list[_ApplyStyle] = []


def apply_style(layer: Any) -> None:
    """Load the style and metadata beside a layer's file, as adding it to a project by hand does."""
    style, metadata = (Path(layer.source()).with_suffix(suffix) for suffix in (".qml", ".qmd"))
    if style.is_file():
        layer.loadNamedStyle(str(style))
        layer.triggerRepaint()
    if metadata.is_file():
        layer.loadNamedMetadata(str(metadata))


class _ApplyStyle(QgsProcessingLayerPostProcessorInterface):
    done = False

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        apply_style(layer)
        self.done = True


def style_on_load(context: Any, path: str, name: str | None) -> None:
    """If Processing is going to load `path`, have it apply the style beside it, and the name if given."""
    if not context.willLoadLayerOnCompletion(path):
        return
    details = context.layerToLoadOnCompletionDetails(path)
    if name:
        details.name = name
    _WAITING[:] = [processor for processor in _WAITING if not processor.done]
    _WAITING.append(_ApplyStyle())
    details.setPostProcessor(_WAITING[-1])


def load_on_completion(context: Any, path: str, name: str) -> None:
    """Have Processing load a raster that is not an output parameter, such as one in an output folder."""
    if context.project() is not None:
        hint = QgsProcessingUtils.LayerHint.Raster
        details = QgsProcessingContext.LayerDetails(name, context.project(), "", hint)
        details.forceName = True
        context.addLayerToLoadOnCompletion(path, details)
