"""Putting new layers where people expect them: on top, named apart, in order, and in view."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import Any

from qgis import utils
from qgis.core import QgsLayerTreeGroup, QgsLayerTreeLayer, QgsProject, QgsSettings

from ..rasters.tags import Kind, Tags
from ._project_layers import SHORTEST_SERIES, Known, known
from ._series_groups import is_series, series_group
from .styles import layer_name
from .text import tr

_IS_OURS, _MADE = "insar/group", "insar/made"
# What to show of a product, the first choice first. Complex layers draw nothing, and so come last.
_FIRST = (Kind.TEMPORAL_COHERENCE, Kind.COHERENCE, Kind.LAND_COVER, Kind.AMPLITUDE, Kind.INTENSITY)
_LAST = (Kind.HEIGHT, Kind.SLC, Kind.INTERFEROGRAM)
_MARGIN = 1.05


def arrange_results(layers: Sequence[Any], project: Any, made: float) -> None:
    """Put a tool's results on top, the first uppermost and the only one with its legend open.

    A model's results load in no order, so those of steps after the time `made` stay above.
    """
    nodes = [QgsLayerTreeLayer(layer) for layer in layers]
    for layer, node in zip(layers, nodes):
        _name_apart(layer, project)
        node.setExpanded(node is nodes[0])
        node.setCustomProperty(_MADE, made)
    if _place(nodes, layers, project, made) == 0:
        bring_into_view(layers[0], project, always=False)


def arrange_folder(layers: Sequence[Any], title: str, project: Any) -> None:
    """Group the layers of a product or a folder, with each series as a group of its own, and show one layer."""
    by_kind: dict[Kind | None, list[Known]] = defaultdict(list)
    for one in filter(None, map(known, layers)):
        by_kind[one.kind].append(one)
    nodes = [node for kind in sorted(by_kind, key=_rank) for node in _nodes_of(kind, by_kind[kind])]
    if not nodes:
        return
    for node in nodes[1:]:
        node.setItemVisibilityChecked(False)
    shown = nodes[0]
    if isinstance(shown, QgsLayerTreeGroup):
        shown = next(child for child in shown.children() if child.itemVisibilityChecked())
    if nodes[1:]:
        top = QgsLayerTreeGroup(title)
        top.insertChildNodes(0, nodes)
    else:
        top = nodes[0]
        top.setName(f"{title}: {top.name()}" if isinstance(top, QgsLayerTreeGroup) else top.name())
    top.setCustomProperty(_IS_OURS, 1)
    _place([top], [one.layer for members in by_kind.values() for one in members], project)
    bring_into_view(shown.layer(), project, always=True)
    top.setExpanded(bool(nodes[1:]))  # making a layer the active one opens its group
    for node in nodes:
        node.setExpanded(False)


def _rank(kind: Kind | None) -> int:
    order = (*_FIRST, None, *_LAST)
    return order.index(kind if kind in order else None)


def _nodes_of(kind: Kind | None, members: list[Known]) -> list[Any]:
    dated = sorted((one for one in members if one.dates), key=lambda one: one.dates)
    if len(dated) < SHORTEST_SERIES:
        return [QgsLayerTreeLayer(one.layer) for one in members]
    pattern = tr("{}, {} pairs") if len(dated[0].dates) == 2 else tr("{}, {} dates")
    name = pattern.format(layer_name(Tags(kind)), len(dated))
    group = series_group(name, [one.layer for one in dated], [one.dates for one in dated])
    return [group, *(QgsLayerTreeLayer(one.layer) for one in members if not one.dates)]


def _place(nodes: list[Any], layers: Sequence[Any], project: Any, made: float = math.inf) -> int:
    """Returns the nodes' position. The layers' earlier nodes go last: a layer without any would leave the project."""
    root, ids = project.layerTreeRoot(), {layer.id() for layer in layers}
    earlier = [node for node in root.findLayers() if node.layerId() in ids]
    results = QgsSettings().value("Processing/Configuration/RESULTS_GROUP_NAME", "")
    parent = (root.findGroup(results) if results else None) or root
    later = [number for number, node in enumerate(parent.children()) if float(node.customProperty(_MADE, 0)) > made]
    position = max(later, default=-1) + 1
    parent.insertChildNodes(position, nodes)
    for node in earlier:
        group = node.parent()
        group.removeChildNode(node)
        while not group.children() and (group.customProperty(_IS_OURS) or is_series(group)):
            emptied, group = group, group.parent()
            group.removeChildNode(emptied)
    return position


def _name_apart(layer: Any, project: Any) -> None:
    name = layer.name()
    namesakes = [other for other in project.mapLayersByName(name) if other.id() != layer.id()]
    if namesakes:
        if layer.crs().isValid() and not all(other.crs().isValid() for other in namesakes):
            name = tr("Geocoded {}").format(name[0].lower() + name[1:] if name[1:2].islower() else name)
        names = (name if number == 1 else f"{name} ({number})" for number in count(1))
        layer.setName(next(name for name in names if not project.mapLayersByName(name)))


def bring_into_view(layer: Any, project: Any, *, always: bool) -> None:
    """Make a layer the active one in the desktop, and zoom to it if it is off the canvas or `always`."""
    if utils.iface is None or project is not QgsProject.instance():
        return
    canvas = utils.iface.mapCanvas()
    others = (other for other in project.mapLayers().values() if other.id() != layer.id())
    # A project that began in radar geometry has only a default CRS.
    if layer.crs().isValid() and not any(other.crs().isValid() for other in others):
        project.setCrs(layer.crs())
        always = True
    extent = canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent())
    if always or not canvas.extent().intersects(extent):
        extent.scale(_MARGIN)
        canvas.setExtent(extent)
        canvas.refresh()
    utils.iface.setActiveLayer(layer)
