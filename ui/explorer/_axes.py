"""A chart's frame and ticks, drawn with Qt so that the explorer needs no other package."""

from __future__ import annotations

import datetime
import math
from typing import Any, NamedTuple

from qgis.PyQt.QtCore import QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter

_GRID_ALPHA = 35
_MOST_TICKS = 8
_MONTH = 30.4  # days
_MONTH_STEPS = (1, 2, 3, 6, 12, 24, 60, 120)
_SHORT = 60  # days; a shorter axis of dates names days


class Axis(NamedTuple):
    lowest: float
    highest: float
    is_dates: bool = False  # as ordinals

    def ticks(self, most: int) -> list[tuple[float, str]]:
        rough = (self.highest - self.lowest) / max(most, 1)
        if self.is_dates and self.highest - self.lowest > _SHORT:
            return self._month_ticks(next((step for step in _MONTH_STEPS if step * _MONTH >= rough), _MONTH_STEPS[-1]))
        decade = 10.0 ** math.floor(math.log10(max(rough, self.is_dates)))
        step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= rough)
        values = [step * n for n in range(math.ceil(self.lowest / step), math.floor(self.highest / step + 1e-9) + 1)]
        return [(value, str(_date(value)) if self.is_dates else f"{value:g}") for value in values]

    def _month_ticks(self, step: int) -> list[tuple[float, str]]:
        first, last = _date(self.lowest), _date(self.highest)
        dates = (
            datetime.date(n // 12, n % 12 + 1, 1) for n in range(12 * first.year, 12 * last.year + 12) if not n % step
        )
        return [
            (date.toordinal(), f"{date:%Y-%m}" if step < 12 else f"{date:%Y}")
            for date in dates
            if first <= date <= last
        ]


def _date(ordinal: float) -> datetime.date:
    return datetime.date.fromordinal(round(ordinal))


COHERENCE = Axis(0, 1)


class Frame:
    """Draws itself within `area`, and then places values in it."""

    def __init__(self, painter: QPainter, area: QRectF, ink: QColor, title: str, x: Axis, y: Axis = COHERENCE) -> None:
        metrics = painter.fontMetrics()
        line, self._x, self._y = metrics.height(), x, y
        y_ticks = y.ticks(int(area.height() / line / 2.6))
        left = max((metrics.horizontalAdvance(text) for _, text in y_ticks), default=0) + line * 0.6
        self.box = area.adjusted(left, 1.5 * line, -line, -1.5 * line)
        faint = QColor(ink)
        faint.setAlpha(_GRID_ALPHA)

        def label(text: str, place: QRectF, alignment: Any) -> None:
            painter.setPen(ink)
            painter.drawText(place, alignment | Qt.AlignmentFlag.AlignVCenter, text)
            painter.setPen(faint)

        heading = metrics.elidedText(title, Qt.TextElideMode.ElideRight, int(area.width() - left))
        label(heading, QRectF(self.box.left(), area.top(), area.width() - left, 1.4 * line), Qt.AlignmentFlag.AlignLeft)
        for value, text in y_ticks:
            start = self.at(x.lowest, value)
            label(text, QRectF(area.left(), start.y() - line / 2, left - line / 3, line), Qt.AlignmentFlag.AlignRight)
            painter.drawLine(start, self.at(x.highest, value))
        for most in range(_MOST_TICKS, 0, -1):
            x_ticks = x.ticks(most)
            width = max((metrics.horizontalAdvance(text) for _, text in x_ticks), default=0) + line
            if width * len(x_ticks) <= self.box.width():
                break
        for value, text in x_ticks:
            start = self.at(value, y.lowest)
            if start.x() + metrics.horizontalAdvance(text) / 2 < area.right():
                label(text, QRectF(start.x() - width, start.y(), 2 * width, 1.4 * line), Qt.AlignmentFlag.AlignHCenter)
            painter.drawLine(start, self.at(value, y.highest))
        painter.setPen(faint)
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(self.box)

    def at(self, x: float, y: float) -> QPointF:
        across = (x - self._x.lowest) / (self._x.highest - self._x.lowest)
        up = (y - self._y.lowest) / (self._y.highest - self._y.lowest)
        return QPointF(self.box.left() + across * self.box.width(), self.box.bottom() - up * self.box.height())
