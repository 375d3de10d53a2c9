"""Draws styled rasters side by side with legends, as QGIS shows them. Usage: draw_layers.py PICTURE RASTER..."""

from __future__ import annotations

import sys
from typing import Any

from qgis.core import QgsApplication, QgsMapRendererSequentialJob, QgsMapSettings, QgsRasterLayer
from qgis.PyQt.QtCore import QPointF, QRect, QSize, Qt
from qgis.PyQt.QtGui import QColor, QImage, QLinearGradient, QPainter

_SIDE, _GAP, _LINE, _BAR, _COLUMNS = 480, 14, 24, 12, 4  # pixels, but the last
_LEGEND = 2 * _LINE


def draw(picture: str, paths: list[str]) -> None:
    layers = [QgsRasterLayer(path) for path in paths]
    columns, rows = min(len(paths), _COLUMNS), -(-len(paths) // _COLUMNS)
    height = round(_SIDE * min(max(layer.extent().height() / layer.extent().width() for layer in layers), 1))
    cell = QSize(_SIDE + _GAP, _LINE + height + _LEGEND)
    sheet = QImage(columns * cell.width() + _GAP, rows * cell.height(), QImage.Format.Format_RGB32)
    sheet.fill(QColor("white"))
    painter = QPainter(sheet)
    for number, layer in enumerate(layers):
        left, top = _GAP + number % _COLUMNS * cell.width(), number // _COLUMNS * cell.height()
        layer.loadDefaultMetadata()  # for its title
        painter.drawText(QRect(left, top, _SIDE, _LINE), Qt.AlignmentFlag.AlignVCenter, layer.metadata().title())
        painter.drawImage(left, top + _LINE, _rendered(layer, QSize(_SIDE, height)))
        legend = _draw_ramp if layer.renderer().type() == "singlebandpseudocolor" else _draw_classes
        legend(painter, QRect(left, top + _LINE + height + _BAR // 2, _SIDE, _BAR), layer.renderer())
    painter.end()
    if not sheet.save(picture):
        raise SystemExit(f"{picture} cannot be written.")


def _rendered(layer: Any, size: QSize) -> QImage:
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setOutputSize(size)
    settings.setExtent(layer.extent())
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return job.renderedImage()


def _draw_ramp(painter: QPainter, bar: QRect, renderer: Any) -> None:
    stops = renderer.shader().rasterShaderFunction().colorRampItemList()
    gradient = QLinearGradient(QPointF(bar.topLeft()), QPointF(bar.topRight()))
    for stop in stops:
        gradient.setColorAt((stop.value - stops[0].value) / (stops[-1].value - stops[0].value), stop.color)
    painter.fillRect(bar, gradient)
    painter.drawRect(bar)
    labels = QRect(bar.left(), bar.bottom() + _BAR // 3, bar.width(), _LINE)
    painter.drawText(labels, Qt.AlignmentFlag.AlignLeft, stops[0].label)
    painter.drawText(labels, Qt.AlignmentFlag.AlignRight, stops[-1].label)


def _draw_classes(painter: QPainter, bar: QRect, renderer: Any) -> None:
    left = bar.left()
    for label, colour in renderer.legendSymbologyItems():
        painter.fillRect(left, bar.top(), _BAR, _BAR, colour)
        painter.drawText(left + _BAR + _BAR // 2, bar.bottom(), label)
        left += painter.fontMetrics().horizontalAdvance(label) + 3 * _BAR


if __name__ == "__main__":
    application = QgsApplication([], True)
    application.initQgis()
    draw(sys.argv[1], sys.argv[2:])
    application.exitQgis()
