"""Draws styled rasters side by side, as QGIS shows them. Usage: draw_layers.py PICTURE RASTER..."""

from __future__ import annotations

import sys

from qgis.core import QgsApplication, QgsMapRendererSequentialJob, QgsMapSettings, QgsRasterLayer
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor, QImage, QPainter

_SIDE, _GAP, _TITLE, _COLUMNS = 480, 10, 26, 4


def draw(picture: str, paths: list[str]) -> None:
    columns, rows = min(len(paths), _COLUMNS), -(-len(paths) // _COLUMNS)
    sheet = QImage(columns * (_SIDE + _GAP) + _GAP, rows * (_SIDE + _TITLE) + _GAP, QImage.Format.Format_RGB32)
    sheet.fill(QColor("white"))
    painter = QPainter(sheet)
    for number, path in enumerate(paths):
        layer, settings = QgsRasterLayer(path), QgsMapSettings()
        layer.loadDefaultMetadata()  # for its title
        settings.setLayers([layer])
        settings.setOutputSize(QSize(_SIDE, _SIDE))
        settings.setExtent(layer.extent())
        job = QgsMapRendererSequentialJob(settings)
        job.start()
        job.waitForFinished()
        left, top = _GAP + number % _COLUMNS * (_SIDE + _GAP), _TITLE + number // _COLUMNS * (_SIDE + _TITLE)
        painter.drawImage(left, top, job.renderedImage())
        painter.drawText(left, top - 7, layer.metadata().title())
    painter.end()
    if not sheet.save(picture):
        raise SystemExit(f"{picture} cannot be written.")


if __name__ == "__main__":
    application = QgsApplication([], False)
    application.initQgis()
    draw(sys.argv[1], sys.argv[2:])
    application.exitQgis()
