"""The project's series of coherence maps, and showing one of their pairs on the map."""

from __future__ import annotations

from typing import Any, NamedTuple

from qgis.core import (
    QgsColorRampShader,
    QgsProject,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
    QgsTemporalNavigationObject,
)
from qgis.PyQt.QtGui import QColor

from ...rasters.tags import Tags
from .._colours import even_scale
from .._layer_source import layer_source
from .._project_layers import Known, coherence_series, known_layers
from .._series_groups import is_series
from ..legends import VIRIDIS
from ..styles import layer_name
from ..text import tr
from ._sampling import Pair


class Series(NamedTuple):
    name: str
    pairs: tuple[Pair, ...]  # in date order

    @property
    def layer(self) -> Any:
        """The first, whose coordinates places are kept in; None once it is removed."""
        return QgsProject.instance().mapLayer(self.pairs[0].layer_id)

    def shown(self) -> int | None:
        """The uppermost visible pair."""
        for layer in QgsProject.instance().layerTreeRoot().checkedLayers():
            own = [number for number, pair in enumerate(self.pairs) if pair.layer_id == layer.id()]
            if own[1:]:
                own = [number for number in own if self.pairs[number].source.band in layer.renderer().usesBands()]
            if own:
                return own[0]
        return None

    def show(self, number: int, canvas: Any) -> None:
        """Hide the other pairs, and any other raster that would cover this one."""
        pair, root = self.pairs[number], QgsProject.instance().layerTreeRoot()
        node = root.findLayer(pair.layer_id)
        if node is None:
            return
        if canvas.mapSettings().isTemporal():
            canvas.temporalController().setNavigationMode(QgsTemporalNavigationObject.NavigationMode.NavigationOff)
        if sum(other.layer_id == pair.layer_id for other in self.pairs) > 1:
            _show_band(node.layer(), pair.source.band)
        node.setItemVisibilityCheckedParentRecursive(True)
        members, is_above = {other.layer_id for other in self.pairs}, True
        settings = canvas.mapSettings()
        extent = settings.layerExtentToOutputExtent(node.layer(), node.layer().extent())
        for other in root.findLayers():
            is_above = is_above and other.layerId() != pair.layer_id
            if other.isVisible() and other.layerId() != pair.layer_id:
                layer = other.layer()
                covers = is_above and _is_opaque_raster(layer)
                covers = covers and settings.layerExtentToOutputExtent(layer, layer.extent()).intersects(extent)
                if covers or other.layerId() in members:
                    (other.parent() if is_series(other.parent()) else other).setItemVisibilityChecked(False)


def _is_opaque_raster(layer: Any) -> bool:
    return hasattr(layer, "bandCount") and layer.renderer() is not None and layer.renderer().opacity() == 1


def _show_band(layer: Any, band: int) -> None:
    if isinstance(layer.renderer(), QgsSingleBandPseudoColorRenderer):
        layer.renderer().setBand(band)
    else:  # QGIS opens such a file as red, green and blue
        full = 255 if layer.dataProvider().dataTypeSize(band) == 1 else 1
        ramp, shader = QgsColorRampShader(0, full), QgsRasterShader(0, full)
        stops = zip(full * even_scale(VIRIDIS).values, VIRIDIS)
        ramp.setColorRampItemList([QgsColorRampShader.ColorRampItem(value, QColor(colour)) for value, colour in stops])
        shader.setRasterShaderFunction(ramp)
        layer.setRenderer(QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader))
    layer.triggerRepaint()


def project_series() -> list[Series]:
    project = QgsProject.instance()
    return [Series(_name(members), _pairs(members)) for members in coherence_series(known_layers(project), project)]


def _pairs(members: list[Known]) -> tuple[Pair, ...]:
    first = members[0]
    if not first.band_pairs:
        return tuple(Pair(one.dates[0], one.dates[1], layer_source(one.layer), one.layer.id()) for one in members)
    source, bands = layer_source(first.layer), sorted(enumerate(first.band_pairs, start=1), key=lambda item: item[1])
    return tuple(Pair(dates[0], dates[1], source._replace(band=band), first.layer.id()) for band, dates in bands)


def _name(members: list[Known]) -> str:
    first = members[0]
    if first.band_pairs:
        return tr("{}, {} pairs").format(first.layer.name(), len(first.band_pairs))
    group = QgsProject.instance().layerTreeRoot().findLayer(first.layer.id()).parent()
    owner = group.parent() if is_series(group) else group
    name = group.name() if is_series(group) else tr("{}, {} pairs").format(layer_name(Tags(first.kind)), len(members))
    return f"{owner.name()}: {name}" if owner.name() else name
