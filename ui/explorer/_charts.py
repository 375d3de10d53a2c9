"""The three charts: coherence against time span, against date, and as the matrix of pairs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from html import escape
from typing import Any, Callable, NamedTuple

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF, QSize, Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor, QLinearGradient, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QSizePolicy, QToolTip, QWidget

from .._colours import even_scale
from ..legends import VIRIDIS
from ..text import tr
from ._axes import Axis, Frame
from ._places import Place
from ._sampling import Pair, Reading

_DOT, _RING, _REACH = 2.8, 6.0, 12.0  # pixels: radii of a pair's dot, of the shown pair's ring, and of a click
_CURVE_POINTS = 80
_SPAN_ALPHA, _DOT_ALPHA = 70, 200
_CURVE_DARKNESS = 125  # percent
_MARGIN = 1.04


class Scene(NamedTuple):
    """What the charts show."""

    pairs: Sequence[Pair] = ()
    places: Sequence[Place] = ()  # the last is drawn on top, and alone in the matrix
    shown: int | None = None  # the pair that is on the map

    def readings(self) -> Iterator[tuple[Place, Reading]]:
        return ((place, place.reading) for place in self.places if place.reading is not None)


class Spot(NamedTuple):
    """Where a chart drew one pair of one place."""

    point: QPointF
    pair: int
    place: Place
    reach: float = _REACH


Drawing = Callable[[QPainter, QRectF, QColor, Scene], list[Spot]]


def against_span(painter: QPainter, area: QRectF, ink: QColor, scene: Scene) -> list[Spot]:
    days = np.array([pair.days for pair in scene.pairs], float)
    axis = Axis(0, _MARGIN * days.max(initial=1))
    frame = Frame(painter, area, ink, tr("By time span (days)"), axis)
    spots = _dots(painter, frame, days, scene)
    for place, reading in scene.readings():
        if reading.fit is not None:
            spans = days[~np.isnan(reading.coherence)]
            spans = np.linspace(spans.min() * np.isnan(reading.fit.initial[0]), spans.max(), _CURVE_POINTS)
            painter.setPen(QPen(QColor(place.colour).darker(_CURVE_DARKNESS), 2))
            painter.drawPolyline(QPolygonF([frame.at(*point) for point in zip(spans, reading.fitted(spans))]))
    return spots


def against_date(painter: QPainter, area: QRectF, ink: QColor, scene: Scene) -> list[Spot]:
    """A dot in the middle of each pair and, for the last place, a line over its span.

    If all pairs share one date, each is drawn at its other date instead.
    """
    ends = _ordinals(scene)
    shared = set.intersection(*({pair.first, pair.second} for pair in scene.pairs))
    title = tr("By date, with {}").format(min(shared)) if shared else tr("By date")
    frame = Frame(painter, area, ink, title, _date_axis(ends))
    if shared:
        return _dots(painter, frame, ends.sum(axis=1) - min(shared).toordinal(), scene)
    for place, reading in list(scene.readings())[-1:]:
        painter.setPen(_faded(place.colour, _SPAN_ALPHA))
        for (first, second), value in zip(ends, reading.coherence):
            if not np.isnan(value):
                painter.drawLine(frame.at(first, value), frame.at(second, value))
    return _dots(painter, frame, ends.mean(axis=1), scene)


def matrix(painter: QPainter, area: QRectF, ink: QColor, scene: Scene) -> list[Spot]:
    """Each pair on both sides of the diagonal, in the colours of the maps."""
    ends, last = _ordinals(scene), list(scene.readings())[-1:]
    axis, line = _date_axis(ends), painter.fontMetrics().height()
    title = tr("By pair: {}").format(last[0][0].name) if last else tr("By pair")
    frame = Frame(painter, area.adjusted(0, 0, -1.4 * line, 0), ink, title, axis, axis)
    _colour_bar(painter, QRectF(frame.box.right() + line / 2, frame.box.top(), line * 0.7, frame.box.height()), ink)
    extents, scale, spots = _date_extents(ends), even_scale(VIRIDIS), []
    for place, reading in last:
        for number in map(int, np.flatnonzero(~np.isnan(reading.coherence))):
            for x, y in (ends[number], ends[number, ::-1]):
                cell = QRectF(frame.at(extents[x][0], extents[y][1]), frame.at(extents[x][1], extents[y][0]))
                # Cells of a long series would be too thin to see.
                across, down = (max(_DOT - side / 2, 0) for side in (cell.width(), cell.height()))
                painter.fillRect(
                    cell.adjusted(-across, -down, across, down), QColor(scale.colour_of(reading.coherence[number]))
                )
                spots.append(Spot(cell.center(), number, place, max(_REACH, (cell.width() + cell.height()) / 2)))
    return spots


DRAWINGS: tuple[Drawing, ...] = (against_span, against_date, matrix)


def _ordinals(scene: Scene) -> np.ndarray:
    return np.array([(pair.first.toordinal(), pair.second.toordinal()) for pair in scene.pairs], float)


def _date_step(ends: np.ndarray) -> float:
    """The usual days between acquisitions."""
    gaps = np.diff(np.unique(ends))
    return float(np.quantile(gaps, 0.25)) if gaps.size else 1.0


def _date_extents(ends: np.ndarray) -> dict[float, tuple[float, float]]:
    """Each date reaches halfway to the next, but not across a long gap."""
    dates, step = np.unique(ends), _date_step(ends)
    reach = np.minimum(np.diff(dates, prepend=dates[0] - step, append=dates[-1] + step) / 2, step)
    return dict(zip(dates, zip(dates - reach[:-1], dates + reach[1:])))


def _date_axis(ends: np.ndarray) -> Axis:
    return Axis(ends.min() - _date_step(ends), ends.max() + _date_step(ends), is_dates=True)


def _faded(colour: str, alpha: int) -> QColor:
    faded = QColor(colour)
    faded.setAlpha(alpha)
    return faded


def _dots(painter: QPainter, frame: Frame, positions: np.ndarray, scene: Scene) -> list[Spot]:
    spots = [
        Spot(frame.at(x, value), number, place)
        for place, reading in scene.readings()
        for number, (x, value) in enumerate(zip(positions, reading.coherence))
        if not np.isnan(value)
    ]
    painter.setPen(Qt.PenStyle.NoPen)
    for spot in spots:
        painter.setBrush(_faded(spot.place.colour, _DOT_ALPHA))
        painter.drawEllipse(spot.point, _DOT, _DOT)
    return spots


def _colour_bar(painter: QPainter, bar: QRectF, ink: QColor) -> None:
    gradient = QLinearGradient(bar.bottomLeft(), bar.topLeft())
    for share, colour in zip(*even_scale(VIRIDIS)[:2]):
        gradient.setColorAt(share, QColor(colour))
    painter.fillRect(bar, gradient)
    painter.setPen(ink)
    beside = bar.translated(1.3 * bar.width(), 0).adjusted(0, 0, bar.width(), 0)
    painter.drawText(beside, Qt.AlignmentFlag.AlignTop, "1")
    painter.drawText(beside, Qt.AlignmentFlag.AlignBottom, "0")


class Chart(QWidget):
    """One drawing, whose pairs can be pointed at and clicked."""

    pairClicked = pyqtSignal(int)

    def __init__(self, drawing: Drawing) -> None:
        super().__init__()
        self._drawing, self._scene = drawing, Scene()
        self.spots: list[Spot] = []
        self.setMouseTracking(True)
        self.setMinimumSize(200, 140)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def sizeHint(self) -> QSize:
        return QSize(320, 230)

    def show_scene(self, scene: Scene) -> None:
        self._scene, self.spots = scene, []
        self.update()

    def paintEvent(self, event: Any) -> None:
        painter, ink = QPainter(self), self.palette().text().color()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.fillRect(self.rect(), self.palette().base())
        if self._scene.pairs:
            self.spots = self._drawing(painter, QRectF(self.rect()), ink, self._scene)
        painter.setPen(QPen(ink, 1.5))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        for spot in self.spots:
            if spot.pair == self._scene.shown:
                painter.drawEllipse(spot.point, _RING, _RING)
        painter.end()

    def mouseMoveEvent(self, event: Any) -> None:
        spot = self._spot_at(event.pos())
        self.setCursor(Qt.CursorShape.PointingHandCursor if spot else Qt.CursorShape.ArrowCursor)
        if spot is None or spot.place.reading is None:
            QToolTip.hideText()
            return
        pair, value = self._scene.pairs[spot.pair], spot.place.reading.coherence[spot.pair]
        lines = spot.place.name, tr("{}, {} days").format(pair.words, pair.days), tr("Coherence {:.2f}").format(value)
        QToolTip.showText(self.mapToGlobal(event.pos()), f"<nobr>{'<br>'.join(map(escape, lines))}</nobr>", self)

    def mouseReleaseEvent(self, event: Any) -> None:
        if spot := self._spot_at(event.pos()):
            self.pairClicked.emit(spot.pair)

    def _spot_at(self, position: Any) -> Spot | None:
        def distance(spot: Spot) -> float:
            return float(np.hypot(spot.point.x() - position.x(), spot.point.y() - position.y()))

        return min((spot for spot in self.spots if distance(spot) <= spot.reach), key=distance, default=None)
