"""What the explorer shows, in words, as a table and as a picture."""

from __future__ import annotations

import csv
import io
import re
from pathlib import Path

import numpy as np
from qgis.PyQt.QtCore import QRectF, Qt
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter

from ...rasters.destinations import replacing, write_text
from ..text import tr
from ._charts import DRAWINGS, Scene
from ._sampling import Reading

_COLUMNS = ("place", "x", "y", "crs", "first_date", "second_date", "days", "coherence", "pixels", "fitted", "layer")
_CHART_WIDTH, _CHART_HEIGHT, _LINE, _FONT = 420, 340, 22, 13  # pixels, before _SHARPNESS
_SHARPNESS = 2


def summary(reading: Reading | None) -> str:
    """The figures that the data fix."""
    if reading is None:
        return tr("reading…")
    if not reading.pixels.any():
        return tr("no data here")
    parts = [tr("mean {:.2f}").format(np.nanmean(reading.coherence))]
    if reading.fit is None:
        return f"{parts[0]}, {tr('too few time spans for a fit')}"
    fit = reading.fit
    if fit.rate[0] == 0:
        return f"{parts[0]}, {tr('no clear decay')}"
    figures = (
        (tr("time constant {:.0f} days"), fit.time_constant),
        (tr("initial {:.2f}"), fit.initial),
        (tr("long-term {:.2f}"), fit.long_term),
    )
    return ", ".join(parts + [text.format(value[0]) for text, value in figures if not np.isnan(value[0])])


def write_csv(path: Path, scene: Scene) -> None:
    """One row per place and pair. A polygon's x and y are its centroid's."""
    text = io.StringIO()
    table = csv.writer(text)
    table.writerow(_COLUMNS)
    days = np.array([pair.days for pair in scene.pairs], float)
    for place, reading in scene.readings():
        where = *(f"{value:.10g}" for value in place.geometry.centroid().asPoint()), place.crs.authid()
        for pair, value, pixels, fit in zip(scene.pairs, reading.coherence, reading.pixels, reading.fitted(days)):
            numbers = pair.days, _cell(value), pixels, _cell(fit)
            table.writerow((_inert(place.name), *where, pair.first, pair.second, *numbers, _inert(pair.source.name)))
    write_text(path, "\ufeff" + text.getvalue())  # without the mark, Excel garbles names in other scripts


def _cell(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.5f}"


def _inert(text: str) -> str:
    """A spreadsheet would run text that starts like a formula. Negative coordinates are harmless."""
    return f"'{text}" if re.match(r"[=+\-@\t\r]", text) and not re.fullmatch(r"[-\d., ]+", text) else text


def write_png(path: Path, scene: Scene, title: str) -> None:
    """The charts side by side on white, with a line for each place below."""
    readings = list(scene.readings())
    width, height = _CHART_WIDTH * len(DRAWINGS), _CHART_HEIGHT + _LINE * (len(readings) + 2)
    image = QImage(_SHARPNESS * width, _SHARPNESS * height, QImage.Format.Format_RGB32)
    image.fill(QColor("white"))
    painter, ink, font = QPainter(image), QColor("#222222"), QFont()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.scale(_SHARPNESS, _SHARPNESS)
    font.setPixelSize(_FONT)
    painter.setFont(font)
    for number, drawing in enumerate(DRAWINGS):
        drawing(
            painter, QRectF(number * _CHART_WIDTH, 0, _CHART_WIDTH, _CHART_HEIGHT).adjusted(6, 6, -6, 0), ink, scene
        )
    lines = [("#ffffff", title), *((place.colour, f"{place.name}: {summary(reading)}") for place, reading in readings)]
    painter.setPen(ink)
    for number, (colour, text) in enumerate(lines):
        row = QRectF(2 * _LINE, _CHART_HEIGHT + _LINE * (number + 0.5), width, _LINE)
        painter.fillRect(QRectF(_LINE, row.center().y() - _FONT / 2, _FONT, _FONT), QColor(colour))
        painter.drawText(row, Qt.AlignmentFlag.AlignVCenter, text)
    painter.end()
    with replacing(path) as temporary:
        if not image.save(str(temporary), "PNG"):
            raise OSError(0, "the picture could not be saved")
