"""A series in the layer tree: one collapsed group that shows one map, each in its own slot of time."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from qgis.core import QgsDateTimeRange, QgsLayerTreeGroup
from qgis.PyQt.QtCore import QDateTime, Qt

_IS_SERIES = "insar/series"
_DAY = 86_400  # seconds


def series_group(name: str, layers: Sequence[Any], dates: Sequence[Sequence[datetime.date]]) -> Any:
    """A group of layers that are in the order of their `dates`. It shows the first of the shortest pairs."""
    group = QgsLayerTreeGroup(name)
    group.setCustomProperty(_IS_SERIES, 1)
    for layer, (begin, end) in zip(layers, _slots(dates)):
        group.addLayer(layer).setExpanded(False)
        # Ending a second early keeps QGIS from showing two at the boundary, or merging the slots.
        layer.temporalProperties().setFixedTemporalRange(QgsDateTimeRange(_moment(begin), _moment(end - 1)))
        layer.temporalProperties().setIsActive(True)
    spans = [own[-1] - own[0] for own in dates]
    group.setIsMutuallyExclusive(True, spans.index(min(spans)))
    group.setExpanded(False)
    return group


def is_series(node: Any) -> bool:
    return bool(node.customProperty(_IS_SERIES))


def series_groups(parent: Any) -> list[Any]:
    """At any depth."""
    return [found for group in parent.findGroups() for found in ([group] if is_series(group) else series_groups(group))]


def lift_out_of_series(layer: Any, root: Any) -> bool:
    """QGIS adds a layer beside the active one. In a series' group it would be hidden, so put it above the group."""
    node = root.findLayer(layer.id())
    group = None if node is None else node.parent()
    if group is None or not is_series(group):
        return False
    group.parent().insertLayer(group.parent().children().index(group), layer)
    group.removeChildNode(node)
    group.setExpanded(False)
    return True


def _slots(dates: Sequence[Sequence[datetime.date]]) -> list[tuple[int, int]]:
    """Seconds since 1970. Pairs overlap in time, so those of one first date share the time until the next one."""
    days = [[(date - datetime.date(1970, 1, 1)).days for date in own] for own in dates]
    starts = [(first, len(list(members))) for first, members in groupby(own[0] for own in days)]
    last = max(own[-1] for own in days)
    if last == starts[-1][0]:  # single images: the last lasts as long as the one before
        last += last - starts[-2][0] if starts[1:] else 1
    slots: list[tuple[int, int]] = []
    for (first, count), following in zip(starts, [*(first for first, _ in starts[1:]), last]):
        edges = [_DAY * first + _DAY * (following - first) * share // count for share in range(count + 1)]
        slots += zip(edges, edges[1:])
    return slots


def _moment(seconds: int) -> QDateTime:
    return QDateTime.fromSecsSinceEpoch(seconds, Qt.TimeSpec.UTC)
