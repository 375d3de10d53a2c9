"""The temporal controller and series. It only filters layers that are ticked, so we tick the one that is due."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsDateTimeRange, QgsInterval, QgsProject, QgsTemporalNavigationObject, QgsUnitTypes
from qgis.PyQt.QtCore import QTimer

from .._series_groups import series_groups

_WAS_PLAYED = "insar/played"


class Playback:
    """Follows a canvas's temporal controller until `remove`."""

    def __init__(self, canvas: Any) -> None:
        self._controller = canvas.temporalController()
        self._controller.updateTemporalRange.connect(self._show_due_maps)
        # The controller's panel must finish its own change first.
        self._soon = QTimer()
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self._make_frames)

    def remove(self) -> None:
        self._soon.stop()
        self._controller.updateTemporalRange.disconnect(self._show_due_maps)

    def _show_due_maps(self, frame: Any) -> None:
        if frame.isInfinite():
            return
        for group in _groups():
            due = next((node for slot, node in _slots(group) if slot.overlaps(frame)), None)
            if due is not None and group.itemVisibilityChecked():
                due.setItemVisibilityChecked(True)
        self._soon.start(0)

    def _make_frames(self) -> None:
        """The first time that a series is animated, make one frame of each map. Later settings are the user's."""
        group = next((group for group in _groups() if group.isVisible() and _slots(group)), None)
        is_animated = self._controller.navigationMode() == QgsTemporalNavigationObject.NavigationMode.Animated
        if is_animated and group is not None and not group.customProperty(_WAS_PLAYED):
            group.setCustomProperty(_WAS_PLAYED, 1)
            slots = [slot for slot, _ in _slots(group)]
            self._controller.setTemporalExtents(QgsDateTimeRange(slots[0].begin(), slots[-1].end()))
            self._controller.setFrameDuration(QgsInterval(1, QgsUnitTypes.TemporalUnit.TemporalIrregularStep))
            self._controller.setAvailableTemporalRanges(slots)
            self._controller.rewindToStart()
            self._controller.updateTemporalRange.emit(slots[0])


def _groups() -> list[Any]:
    return series_groups(QgsProject.instance().layerTreeRoot())


def _slots(group: Any) -> list[tuple[Any, Any]]:
    """(time range, node), the earliest first."""
    nodes = [node for node in group.findLayers() if hasattr(node.layer(), "bandCount")]
    slots = [(node.layer().temporalProperties().fixedTemporalRange(), node) for node in nodes]
    return sorted((pair for pair in slots if not pair[0].isInfinite()), key=lambda pair: pair[0].begin())
