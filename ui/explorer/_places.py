"""The points and polygons that are explored, their marks on the map, and the tool that picks them."""

from __future__ import annotations

import math
from typing import Any

from qgis.core import (
    QgsCoordinateTransform,
    QgsCsException,
    QgsFeatureRequest,
    QgsGeometry,
    QgsProject,
    QgsRectangle,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.gui import QgsMapTool, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

from ...inputs.zones import Zone
from ..text import tr
from ._sampling import Reading

_SPECK = 1e-4  # of a pixel: the side of the square that stands for a point
_MARK_SIZE, _FILL_ALPHA = 12, 50


class Place:
    """A point or a polygon in a CRS, which is invalid in radar geometry."""

    def __init__(self, name: str, geometry: QgsGeometry, crs: Any, side: int | None) -> None:
        self.name, self.geometry, self.crs = name, geometry, crs
        self.side = side  # of the square of pixels that is averaged around a point; None for a polygon
        self.colour = "#000000"
        self.reading: Reading | None = None
        self._marks: list[Any] = []

    def zone_on(self, layer: Any) -> Zone | None:
        """Where QGIS draws it over a layer, in the layer's coordinates; None if it has no place there."""
        geometry = moved(self.geometry, self.crs, layer.crs())
        if geometry is None:
            return None
        if self.side:
            point, speck = geometry.asPoint(), _SPECK * layer.rasterUnitsPerPixelX()
            geometry = QgsGeometry.fromRect(QgsRectangle(point.x(), point.y() - speck, point.x() + speck, point.y()))
        return Zone(self.name, geometry.asWkt(), layer.crs().toWkt() if layer.crs().isValid() else "")

    def mark(self, canvas: Any) -> None:
        """In its colour with a white rim, which shows on any map."""
        self.unmark()
        geometry = moved(self.geometry, self.crs, canvas.mapSettings().destinationCrs())
        if geometry is None:
            return
        fill = QColor(self.colour)
        fill.setAlpha(255 if self.side else _FILL_ALPHA)
        for colour, rim in (("#ffffff", 2), (self.colour, 0)):
            band = QgsRubberBand(canvas, geometry.type())
            band.setToGeometry(geometry, None)
            band.setStrokeColor(QColor(colour))
            band.setFillColor(fill)
            band.setWidth(2 + 2 * rim)
            band.setIconSize(_MARK_SIZE)
            self._marks.append(band)
        canvas.scene().update()

    def unmark(self) -> None:
        for band in self._marks:
            if not sip.isdeleted(band):
                band.scene().update()  # its rim reaches beyond what QGIS would repaint
                sip.delete(band)
        self._marks = []


def moved(geometry: QgsGeometry, source: Any, target: Any) -> QgsGeometry | None:
    """Without a CRS on either side nothing moves, as on the canvas."""
    copy = QgsGeometry(geometry)
    try:
        copy.transform(QgsCoordinateTransform(source, target, QgsProject.instance()))
    except QgsCsException:
        return None
    box = copy.boundingBox()
    return copy if math.isfinite(box.xMaximum() + box.yMaximum()) else None


def point_at(point: Any, canvas: Any, layer: Any, side: int) -> Place | None:
    """A click on the canvas, in the coordinates of a series' layer."""
    geometry = moved(QgsGeometry.fromPointXY(point), canvas.mapSettings().destinationCrs(), layer.crs())
    if geometry is None:
        return None
    x, y = geometry.asPoint()
    if layer.crs().isValid() or not -layer.extent().height() <= y <= 0:
        digits = 5 if layer.crs().isGeographic() else 0
        name = f"{x:.{digits}f}, {y:.{digits}f}"
    else:
        name = tr("Column {}, row {}").format(
            math.floor(x / layer.rasterUnitsPerPixelX()), math.floor(-y / layer.rasterUnitsPerPixelY())
        )
    return Place(name, geometry, layer.crs(), side)


def polygon_at(point: Any, canvas: Any, layer: Any) -> Place | None:
    """The smallest polygon under a click in the uppermost layer that has one, named by its first text."""
    for polygons in canvas.layers():
        if isinstance(polygons, QgsVectorLayer) and polygons.geometryType() == QgsWkbTypes.GeometryType.PolygonGeometry:
            speck = _SPECK * canvas.mapUnitsPerPixel()
            spot = QgsRectangle(point.x() - speck, point.y() - speck, point.x() + speck, point.y() + speck)
            request = QgsFeatureRequest(canvas.mapSettings().mapToLayerCoordinates(polygons, spot))
            features = list(polygons.getFeatures(request.setFlags(QgsFeatureRequest.Flag.ExactIntersect)))
            if features:
                return _polygon(min(features, key=lambda one: one.geometry().area()), polygons, canvas, layer)
    return None


def _polygon(feature: Any, polygons: Any, canvas: Any, layer: Any) -> Place | None:
    texts = (value for value in feature.attributes() if isinstance(value, str) and value)
    name = next(texts, f"{polygons.name()} {feature.id()}")
    shape = QgsGeometry(feature.geometry().constGet().segmentize())
    shape.get().dropZValue()
    shape.get().dropMValue()
    # By way of the canvas, since that is where layers with and without a CRS meet.
    canvas_crs = canvas.mapSettings().destinationCrs()
    drawn = moved(shape, polygons.crs(), canvas_crs)
    geometry = None if drawn is None else moved(drawn, canvas_crs, layer.crs())
    return None if geometry is None else Place(name, geometry, layer.crs(), None)


class PickTool(QgsMapTool):
    """Reports clicks on the canvas."""

    picked = pyqtSignal(object, bool)  # the point in the canvas's CRS, and whether to pin it

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)

    def canvasReleaseEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.picked.emit(event.mapPoint(), bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier))
