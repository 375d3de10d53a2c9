"""Naming and styling results as Processing loads them, since it ignores .qml files."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingContext, QgsProcessingLayerPostProcessorInterface, QgsProcessingUtils
from qgis.PyQt.QtXml import QDomDocument

if TYPE_CHECKING:
    from .styles import Style

# Processing silently skips a post-processor that Python no longer refers to.
_WAITING: list[_ApplyStyle] = []


def apply_style(layer: Any, style: Style | None = None) -> None:
    """Give the layer of one of our rasters its colours, dates and metadata."""
    from .styles import style_of

    style = style or style_of(layer.source())
    for text, load in ((style.symbology, layer.importNamedStyle), (style.metadata, _metadata_loader(layer))):
        document = QDomDocument()
        if text:
            document.setContent(text)
            load(document)
    layer.triggerRepaint()


def _metadata_loader(layer: Any) -> Any:
    return lambda document: layer.importNamedMetadata(document, "")


class _ApplyStyle(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style | None) -> None:
        super().__init__()
        self._style = style
        self.done = False

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        apply_style(layer, self._style)
        self.done = True


def style_on_load(context: Any, path: str, name: str | None, style: Style | None = None) -> None:
    """If Processing is going to load `path`, have it apply the style beside it, and the name if given."""
    if not context.willLoadLayerOnCompletion(path):
        return
    details = context.layerToLoadOnCompletionDetails(path)
    if name:
        details.name = name
    _WAITING[:] = [processor for processor in _WAITING if not processor.done]
    _WAITING.append(_ApplyStyle(style))
    details.setPostProcessor(_WAITING[-1])


def load_on_completion(context: Any, path: str, name: str) -> None:
    """Have Processing load a raster that is not an output parameter, such as one in an output folder."""
    if context.project() is not None:
        hint = QgsProcessingUtils.LayerHint.Raster
        details = QgsProcessingContext.LayerDetails(name, context.project(), "", hint)
        details.forceName = True
        context.addLayerToLoadOnCompletion(path, details)
