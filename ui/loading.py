"""Naming, styling and arranging results as Processing loads them, since it ignores .qml files."""

from __future__ import annotations

import time
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsDataProvider,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
)
from qgis.PyQt.QtXml import QDomDocument

if TYPE_CHECKING:
    from .styles import Style

# Processing silently skips a post-processor that Python no longer refers to.
_WAITING: list[_Finish] = []


def apply_style(layer: Any, style: Style | None = None) -> None:
    """Give the layer of one of our rasters its colours, dates and metadata.

    Parameters
    ----------
    layer : QgsRasterLayer
        The layer.
    style : Style, optional
        By default, the one that its tags call for.
    """
    from .styles import style_of

    style = style or style_of(layer.source())
    if style.symbology:
        layer.importNamedStyle(_document(style.symbology))
    if style.metadata:
        layer.importNamedMetadata(_document(style.metadata), "")
    layer.triggerRepaint()


def _document(text: str) -> QDomDocument:
    document = QDomDocument()
    document.setContent(text)
    return document


class Arrival:
    """The layers of one run, which are arranged together once Processing has loaded them all.

    Parameters
    ----------
    context : QgsProcessingContext
        The run's context.
    title : str, optional
        The name of the group for a folder's layers. Without it the layers are a tool's own outputs.
    """

    def __init__(self, context: Any, title: str | None = None) -> None:
        self._context, self._title, self._made = context, title, time.time()
        self._layers: dict[str, Any] = {}

    def expect(self, path: str, name: str | None, style: Style | None = None, view: str | None = None) -> None:
        """Have a raster styled and arranged, if Processing is going to load it.

        Parameters
        ----------
        path : str
            The raster.
        name : str or None
            Its layer's name; None leaves that to Processing.
        style : Style, optional
            By default, the one that its tags call for.
        view : str, optional
            A VRT to draw in its place.
        """
        if not self._context.willLoadLayerOnCompletion(path):
            return
        details = self._context.layerToLoadOnCompletionDetails(path)
        if name:
            details.name = name
        self._layers[path] = None
        _WAITING.append(_Finish(self, path, style, view, details.project))
        details.setPostProcessor(_WAITING[-1])

    def _receive(self, path: str, layer: Any, project: Any) -> None:
        from ._arrangement import arrange_folder, arrange_results

        self._layers[path] = layer
        node = project.layerTreeRoot().findLayer(layer.id())
        if self._title and node is not None:
            node.setItemVisibilityChecked(False)  # or the canvas would draw them all meanwhile
        layers = list(self._layers.values())
        if all(one is not None for one in layers):
            if self._title:
                arrange_folder(layers, self._title, project)
            else:
                arrange_results(layers, project, self._made)


class _Finish(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, arrival: Arrival, path: str, style: Style | None, view: str | None, project: Any) -> None:
        super().__init__()
        self._arrival, self._path, self._style, self._view, self._project = arrival, path, style, view, project
        self.done = False

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        _WAITING[:] = [processor for processor in _WAITING if not processor.done]
        if self._view:
            layer.setDataSource(self._view, layer.name(), "gdal", QgsDataProvider.ProviderOptions())
        apply_style(layer, self._style)
        if self._project is not None:
            self._arrival._receive(self._path, layer, self._project)
        self.done = True


def style_on_load(context: Any, path: str, name: str | None) -> None:
    """Have one raster styled, if Processing is going to load it.

    Parameters
    ----------
    context : QgsProcessingContext
        The run's context.
    path, name
        As for `Arrival.expect`.
    """
    Arrival(context).expect(path, name)


def load_on_completion(context: Any, path: str, name: str) -> None:
    """Have Processing load a raster that is not an output parameter, such as one in an output folder.

    Parameters
    ----------
    context : QgsProcessingContext
        The run's context. Without a project nothing is loaded.
    path, name : str
        The raster, and its layer's name.
    """
    if context.project() is not None:
        hint = QgsProcessingUtils.LayerHint.Raster
        details = QgsProcessingContext.LayerDetails(name, context.project(), "", hint)
        details.forceName = True
        context.addLayerToLoadOnCompletion(path, details)
