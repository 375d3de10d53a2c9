"""Charts with names in any script.

Matplotlib has one font, and neither joins letters nor writes from right to left. Qt does, with every font
of the system, so it draws the strings that need it.
"""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from qgis.PyQt.QtCore import QPointF
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QGuiApplication, QImage, QPainter, QTransform

# Anything but Latin, Greek, Cyrillic, punctuation and mathematical signs.
_OTHER_SCRIPTS = re.compile("[^\u0020-\u024f\u0370-\u03ff\u0400-\u045f\u2010-\u2027\u2070-\u208e\u2190-\u22ff]")


class Canvas(FigureCanvasAgg):
    def get_renderer(self, *arguments: Any, **options: Any) -> Any:
        renderer = super().get_renderer(*arguments, **options)
        renderer.__class__ = _Renderer  # the canvas offers no other way to choose it
        return renderer


class _Renderer(RendererAgg):
    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> tuple[float, float, float]:
        if not _is_for_qt(s, ismath):
            return super().get_text_width_height_descent(s, prop, ismath)  # type: ignore[no-any-return]
        metrics = QFontMetricsF(self._font(prop))
        return metrics.horizontalAdvance(s), metrics.height(), metrics.descent()

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, ismath: Any = False, mtext: Any = None
    ) -> None:
        if not _is_for_qt(s, ismath):
            super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)
            return
        font, turn = self._font(prop), QTransform().rotate(-angle)
        metrics = QFontMetricsF(font)
        box = turn.mapRect(metrics.boundingRect(s).adjusted(-2, -2, 2, 2)).toAlignedRect()
        image = QImage(box.size(), QImage.Format.Format_RGBA8888)
        image.fill(0)
        painter = QPainter(image)
        painter.setTransform(turn * QTransform.fromTranslate(-box.left(), -box.top()))
        painter.setFont(font)
        painter.setPen(QColor.fromRgbF(*gc.get_rgb()))
        painter.drawText(QPointF(0, 0), s)
        painter.end()
        pixels = np.frombuffer(image.constBits().asstring(4 * box.width() * box.height()), np.uint8)
        # Text is placed from the top of the figure, and images from its bottom.
        rows_upward = pixels.reshape(box.height(), box.width(), 4)[::-1].copy()
        self.draw_image(gc, round(x + box.left()), round(self.height - y - box.bottom()), rows_upward)

    def _font(self, prop: Any) -> QFont:
        font = QFont(prop.get_name())
        font.setPixelSize(round(self.points_to_pixels(prop.get_size_in_points())))
        return font


def _is_for_qt(text: str, is_formula: Any) -> bool:
    has_fonts = isinstance(QGuiApplication.instance(), QGuiApplication)
    return has_fonts and not is_formula and bool(_OTHER_SCRIPTS.search(text))
