"""The explorer's widgets and their layout. `_dock` makes them work."""

from __future__ import annotations

from html import escape
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QLabel,
    QListWidget,
    QProgressBar,
    QSizePolicy,
    QToolBar,
    QVBoxLayout,
    QWidget,
)

from ..text import tr
from ._charts import DRAWINGS, Chart

_SIDES = (1, 3, 5, 9)  # pixels
_LIST_WIDTH = 230


class Panel(QWidget):
    def __init__(self, icon_size: QSize) -> None:
        super().__init__()
        self._bar = QToolBar()
        self._bar.setIconSize(icon_size)
        self._bar.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.series = QComboBox()
        self.series.setToolTip(tr("The project's series of coherence maps"))
        self.series.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.series.setMinimumContentsLength(26)
        self._bar.addWidget(self.series)
        self.pick_pixel = self._action("mActionIdentify", tr("Pixel"), tr("Click the map. Shift and a click pins."))
        self.side = QComboBox()
        self.side.setToolTip(tr("The pixels to average around a click"))
        for side in _SIDES:
            self.side.addItem(f"{side} x {side}", side)
        self._bar.addWidget(self.side)
        self.pick_polygon = self._action("mIconPolygonLayer", tr("Polygon"), tr("Click a polygon of a visible layer"))
        for action in (self.pick_pixel, self.pick_polygon):
            action.setCheckable(True)
        self._bar.addSeparator()
        self.pin = self._action("symbologyAdd", tr("Pin"), tr("Keep this place, to compare it with the next"))
        self.unpin = self._action("symbologyRemove", tr("Remove"), tr("Remove the place that is chosen in the list"))
        self._bar.addSeparator()
        self.save_csv = self._action("mActionSaveEdits", "CSV", tr("Export the values of every place"))
        self.save_png = self._action("mActionSaveMapAsImage", "PNG", tr("Export the charts"))
        self.help = self._action("mActionHelpContents", tr("Help"), tr("Open the manual"))

        self.places = QListWidget()
        self.places.setWordWrap(True)
        self.places.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.places.setMinimumWidth(_LIST_WIDTH)
        self.places.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.places.setMinimumHeight(_LIST_WIDTH // 3)
        self.charts = [Chart(drawing) for drawing in DRAWINGS]
        self._row = QBoxLayout(QBoxLayout.Direction.LeftToRight)
        self._row.addWidget(self.places, 2)
        for chart in self.charts:
            self._row.addWidget(chart, 3)

        self.status = QLabel()
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        self.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.progress = QProgressBar()
        self.progress.setFixedSize(_LIST_WIDTH // 2, self.status.sizeHint().height())
        self.progress.hide()
        foot = QBoxLayout(QBoxLayout.Direction.LeftToRight)
        foot.addWidget(self.status, 1)
        foot.addWidget(self.progress)

        layout = QVBoxLayout(self)
        layout.setContentsMargins(2, 0, 2, 2)
        layout.setSpacing(2)
        layout.addWidget(self._bar)
        layout.addLayout(self._row, 1)
        layout.addLayout(foot)

    def _action(self, icon: str, text: str, tip: str) -> Any:
        action = self._bar.addAction(QgsApplication.getThemeIcon(f"/{icon}.svg"), text)
        action.setToolTip(tip)
        return action

    def fit_to(self, area: Any) -> None:
        """Stack the charts in a dock at the side of the window."""
        is_tall = area in (Qt.DockWidgetArea.LeftDockWidgetArea, Qt.DockWidgetArea.RightDockWidgetArea)
        self._row.setDirection(QBoxLayout.Direction.TopToBottom if is_tall else QBoxLayout.Direction.LeftToRight)
        style = Qt.ToolButtonStyle.ToolButtonIconOnly if is_tall else Qt.ToolButtonStyle.ToolButtonTextBesideIcon
        self._bar.setToolButtonStyle(style)

    def tell(self, text: str) -> None:
        self.status.setText(text)
        self.status.setToolTip(f"<p>{escape(text)}</p>")
