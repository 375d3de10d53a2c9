"""The series explorer's dock."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any, Callable

import numpy as np
from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer, QUrl
from qgis.PyQt.QtGui import QColor, QDesktopServices, QIcon, QPixmap
from qgis.PyQt.QtWidgets import QFileDialog, QListWidgetItem

from ...core.errors import InsarError
from .._project_layers import SHORTEST_SERIES
from ..manual._lookup import page_url
from ..text import tr
from ._charts import Scene
from ._export import summary, write_csv, write_png
from ._panel import Panel
from ._places import PickTool, Place, point_at, polygon_at
from ._sampling import Reading, Sampler
from ._series import Series, project_series
from ._worker import Worker

# Okabe and Ito's colours without black, for dark themes, and two more. One is for the place that is not pinned.
_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#882255", "#999933", "#888888")
_SETTLING = 150  # ms; layers come and go in bursts
_SWATCH = 12


class Explorer(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__(tr("InSAR Series Explorer"), iface.mainWindow())
        self.setObjectName("InsarSeriesExplorer")
        self._iface, self._canvas = iface, iface.mapCanvas()
        self._all_series: list[Series] = []
        self._series: Series | None = None
        self._sampler = Sampler([])
        self.places: list[Place] = []
        self._loose: Place | None = None  # the one that the next click replaces
        self.worker, self.panel = Worker(self), Panel(iface.iconSize(True))
        self.setWidget(self.panel)
        self._tool = PickTool(self._canvas)
        self._rescan = QTimer(self)
        self._rescan.setSingleShot(True)
        self._rescan.setInterval(_SETTLING)
        self._connect()

    def _connect(self) -> None:
        panel, project = self.panel, QgsProject.instance()
        panel.series.activated.connect(lambda number: self._choose(self._all_series[number]))
        panel.side.activated.connect(self._resize_points)
        panel.places.currentRowChanged.connect(self._draw)
        panel.pin.triggered.connect(self._pin)
        panel.unpin.triggered.connect(self._unpin)
        panel.save_csv.triggered.connect(lambda: self._save("csv", write_csv))
        panel.save_png.triggered.connect(
            lambda: self._save("png", partial(write_png, title=panel.series.currentText()))
        )
        panel.help.triggered.connect(lambda: QDesktopServices.openUrl(QUrl(page_url("desktop"))))
        for action in (panel.pick_pixel, panel.pick_polygon):
            action.triggered.connect(partial(self._take_canvas, action))
        for chart in panel.charts:
            chart.pairClicked.connect(self._show_pair)
        self._tool.picked.connect(self._pick)
        self._tool.deactivated.connect(self._lose_canvas)
        self._rescan.timeout.connect(self._find_series)
        self.worker.progressed.connect(self._show_progress)
        self.worker.idle.connect(panel.progress.hide)
        self.worker.failed.connect(panel.tell)
        self.dockLocationChanged.connect(panel.fit_to)
        self.opened.connect(self._resume)
        self.closed.connect(self._suspend)
        self._links = [
            (project.layerTreeRoot().addedChildren, self._rescan_soon),
            (project.layerTreeRoot().removedChildren, self._rescan_soon),
            (project.cleared, self._forget_places),
            (self._canvas.layersChanged, self._draw),
            (self._canvas.destinationCrsChanged, self._mark_places),
        ]
        for signal, slot in self._links:
            signal.connect(slot)

    def start(self) -> None:
        """Show the dock on the active layer's series, ready for a click."""
        self.setUserVisible(True)
        self._find_series(prefer_active=True)
        self._take_canvas(self.panel.pick_pixel)

    def release(self) -> None:
        """Leave nothing behind in the project or on the canvas."""
        for signal, slot in self._links:
            signal.disconnect(slot)
        self.blockSignals(True)
        self._rescan.stop()
        self._suspend()
        self.worker.close()
        sip.delete(self._tool)

    def _resume(self) -> None:
        self._rescan.start()
        self._mark_places()

    def _suspend(self) -> None:
        self.worker.cancel_all()
        if self._canvas.mapTool() is self._tool:
            self._iface.actionPan().trigger()
        self._series = None  # files may change meanwhile
        for place in self.places:
            place.unmark()

    def _rescan_soon(self, *_: object) -> None:
        if not self.isHidden():
            self._rescan.start()

    def _find_series(self, prefer_active: bool = False) -> None:
        """Stay on the same series, unless a new one has come."""
        before, self._all_series = self._all_series, project_series()
        earlier = {pair.layer_id for series in before for pair in series.pairs}
        current = {pair.layer_id for pair in self._series.pairs} if self._series else set()
        active = self._iface.activeLayer()

        def merit(series: Series) -> tuple[bool, ...]:
            own = {pair.layer_id for pair in series.pairs}
            return prefer_active and active is not None and active.id() in own, not own & earlier, bool(own & current)

        chosen = max(self._all_series, key=merit, default=None)
        self.panel.series.clear()
        self.panel.series.addItems([series.name for series in self._all_series])
        if chosen is not None:
            self.panel.series.setCurrentIndex(self._all_series.index(chosen))
        self._choose(chosen)

    def _choose(self, series: Series | None) -> None:
        is_same = series and self._series and series.pairs == self._series.pairs
        self._series = series
        if not is_same:
            self.worker.cancel_all()
            self._sampler = Sampler(series.pairs if series else [])
            self.worker.request("open", self._sampler.open, lambda _: self._list_places())
            for place in self.places:
                self._read(place)
        self._list_places()

    def _take_canvas(self, action: Any, *_: object) -> None:
        self._canvas.setMapTool(self._tool)
        for other in (self.panel.pick_pixel, self.panel.pick_polygon):
            other.setChecked(other is action)

    def _lose_canvas(self) -> None:
        self.panel.pick_pixel.setChecked(False)
        self.panel.pick_polygon.setChecked(False)

    def _pick(self, point: Any, pin: bool) -> None:
        layer = self._series and self._series.layer
        if layer is None:
            return
        wants_polygon = self.panel.pick_polygon.isChecked()
        side = self.panel.side.currentData()
        place = polygon_at(point, self._canvas, layer) if wants_polygon else point_at(point, self._canvas, layer, side)
        if place is None:
            self.panel.tell(tr("No visible layer has a polygon there.") if wants_polygon else tr("No data here."))
            return
        if self._loose is not None:
            self._drop(self._loose)
        place.colour = next(colour for colour in _COLOURS if all(colour != other.colour for other in self.places))
        self.places.append(place)
        self._loose = place
        place.mark(self._canvas)
        self._read(place)
        self._list_places(place)
        if pin:
            self._pin()

    def _read(self, place: Place) -> None:
        def receive(reading: Reading) -> None:
            place.reading = reading
            self._list_places()

        place.reading = None
        layer = self._series and self._series.layer
        zone = None if layer is None else place.zone_on(layer)
        if zone is None:
            count = len(self._sampler.pairs)
            place.reading = Reading(np.full(count, np.nan), np.zeros(count, int), None)
        else:
            self.worker.request(place, partial(self._sampler.read, zone, place.side), receive)

    def _resize_points(self) -> None:
        for place in self.places:
            if place.side:
                place.side = self.panel.side.currentData()
                self._read(place)
        self._list_places()

    def _pin(self) -> None:
        if len(self.places) == len(_COLOURS):
            self.panel.tell(tr("At most {} places can be pinned. Remove one first.").format(len(_COLOURS) - 1))
        else:
            self._loose = None
            self._list_places()

    def _unpin(self) -> None:
        if self.places:
            self._drop(self.places[self.panel.places.currentRow()])
            self._list_places()

    def _drop(self, place: Place) -> None:
        self.worker.cancel(place)
        place.unmark()
        self.places.remove(place)
        if place is self._loose:
            self._loose = None

    def _forget_places(self) -> None:
        for place in list(self.places):
            self._drop(place)
        self._list_places()

    def _mark_places(self) -> None:
        for place in () if self.isHidden() else self.places:
            place.mark(self._canvas)

    def _list_places(self, chosen: Place | None = None) -> None:
        panel = self.panel
        row = self.places.index(chosen) if chosen else min(max(panel.places.currentRow(), 0), len(self.places) - 1)
        panel.places.clear()
        for place in self.places:
            swatch = QPixmap(_SWATCH, _SWATCH)
            swatch.fill(QColor(place.colour))
            name = place.name if place is self._loose else tr("{} (pinned)").format(place.name)
            panel.places.addItem(QListWidgetItem(QIcon(swatch), f"{name}\n{summary(place.reading)}"))
        panel.places.setCurrentRow(row)
        panel.pin.setEnabled(self._loose is not None)
        panel.unpin.setEnabled(bool(self.places))
        is_whole = bool(self._series and self.places) and all(place.reading is not None for place in self.places)
        for action in (panel.save_csv, panel.save_png):
            action.setEnabled(is_whole)
        panel.tell(self._advice())
        self._draw()

    def _advice(self) -> str:
        if self._series is None:
            text = tr("Add {} or more coherence maps with two dates in their tags or names, or drop their folder here.")
            return text.format(SHORTEST_SERIES)
        if self._sampler.problems:
            return tr("{} map(s) are left out. {}").format(len(self._sampler.problems), self._sampler.problems[0])
        return tr("Click a pair in any chart to show its map.") if self.places else tr("Click a pixel on the map.")

    def _scene(self) -> Scene:
        if self._series is None:
            return Scene()
        row = self.panel.places.currentRow()
        places = [*self.places[:row], *self.places[row + 1 :], *self.places[row : row + 1]] if row >= 0 else self.places
        return Scene(self._series.pairs, list(places), self._series.shown())

    def _draw(self, *_: object) -> None:
        scene = self._scene()
        for chart in self.panel.charts:
            chart.show_scene(scene)

    def _show_pair(self, number: int) -> None:
        if self._series is not None:
            self._series.show(number, self._canvas)
            pair = self._series.pairs[number]
            self.panel.tell(tr("The map shows {}, {} days.").format(pair.words, pair.days))
            self._draw()

    def _show_progress(self, percent: int) -> None:
        self.panel.progress.setValue(percent)
        self.panel.progress.setVisible(self.worker.is_busy)

    def _save(self, suffix: str, write: Callable[[Path, Scene], None]) -> None:
        dialog = QFileDialog(self, tr("Export"), QgsProject.instance().homePath(), f"{suffix.upper()} (*.{suffix})")
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(suffix)  # added before the dialog asks about replacing a file
        dialog.selectFile(f"coherence_series.{suffix}")
        paths = dialog.selectedFiles() if dialog.exec() else []
        dialog.deleteLater()
        for path in paths:
            try:
                write(Path(path), self._scene())
                self.panel.tell(tr("Saved {}.").format(path))
            except InsarError as error:
                self.panel.tell(str(error))
