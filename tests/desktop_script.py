"""Runs inside the QGIS desktop: installs the ZIP, uses the plugin as a person would, and saves what went wrong.

The scenarios run in order, on the files that test_desktop.py has made.
"""

import csv
import datetime
import json
import os
import sys
import traceback
from pathlib import Path

import numpy as np
import qgis.utils
from desktop_user import (
    PATIENCE,
    click_map,
    click_pair,
    dock,
    drawn,
    drop,
    explorer,
    iface,
    install_plugin,
    log_of,
    menu_actions,
    messages,
    new_project,
    open_dialog,
    open_sample_project,
    press_run,
    project,
    registry,
    settle,
    tree,
    wait_until,
)
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsInterval,
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsUnitTypes,
)
from qgis.gui import QgsGui, QgsModelDesignerDialog
from qgis.PyQt.QtCore import QObject, Qt, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices, QImage
from qgis.PyQt.QtWidgets import (
    QAbstractButton,
    QApplication,
    QDialogButtonBox,
    QDockWidget,
    QLabel,
    QProgressBar,
    QPushButton,
    QToolButton,
    QTreeView,
)

FOLDER = Path(os.environ["INSAR_DESKTOP_FOLDER"])
PRODUCTS = FOLDER / "products"
SAMPLE = Path(QgsApplication.qgisSettingsDirPath()) / "insar_sample"
RAMP, SHIFT = "singlebandpseudocolor", Qt.KeyboardModifier.ShiftModifier
BEFORE_INSTALL = {}


def additions():
    """All that a plugin can leave in the window."""
    from processing.core.ProcessingResults import resultsList
    from processing.gui.ProviderActions import ProviderContextMenuActions

    settle()
    return {
        "provider": registry.providerById("insar") is not None,
        "menu": list(menu_actions()),
        "toolbar": len(iface.pluginToolBar().actions()),
        "docks": sorted(one.objectName() for one in iface.mainWindow().findChildren(QDockWidget)),
        "browser": [provider.name() for provider in QgsApplication.dataItemProviderRegistry().providers()],
        "browser menus": len(QgsGui.dataItemGuiProviderRegistry().providers()),
        "results list": list(vars(resultsList)),
        "toolbox menu": len(ProviderContextMenuActions.actions),
        "marks": len(iface.mapCanvas().scene().items()),
        "messages": messages(),
    }


def tools():
    return registry.providerById("insar").algorithms()


def values_at(paths, row, column):
    return [gdal.Open(str(path)).ReadAsArray()[row, column] for path in sorted(paths)]


def export(action, path):
    def answer():
        dialog = QApplication.activeModalWidget()
        dialog.findChild(QObject, "fileNameEdit").setText(str(path.with_suffix("")))
        dialog.accept()

    QTimer.singleShot(0, answer)
    action.trigger()
    return path


def install_from_the_zip():
    BEFORE_INSTALL.update(additions())
    install_plugin()
    button = iface.pluginToolBar().findChild(QToolButton, "InsarToolboxButton")
    labels = [action.text() for action in button.menu().actions()]
    assert labels[:3] == ["Import SAR Product…", "Series Explorer", "Open Sample Project"]
    assert set(labels) <= set(menu_actions())


def from_a_dropped_pair_to_a_geocoded_map():
    drop(PRODUCTS / "pair")
    assert drawn() == ["Amplitude 2020-01-04"], tree()
    (amplitude,) = project.mapLayersByName("Amplitude 2020-01-04")
    assert "insar_layers" in Path(amplitude.source()).parts

    (coherence,) = press_run(open_dialog("insar:coherence", {"STEP_RANGE": 4}))
    assert coherence.width() == amplitude.width() // 4
    assert coherence.extent() == amplitude.extent()
    (temporal,) = press_run(open_dialog("insar:decompose", {"BASELINE": 30, "SENSOR": 5}))
    (mapped,) = press_run(open_dialog("insar:geocode"))
    assert [layer.renderer().type() for layer in (coherence, temporal, mapped)] == [RAMP] * 3
    assert drawn()[:2] == [f"{name} coherence 2020-01-04 to 2020-01-16" for name in ("Geocoded temporal", "Temporal")]
    assert project.crs() == mapped.crs()
    assert iface.mapCanvas().extent().contains(mapped.extent())
    assert mapped.extent().area() > 0.1 * iface.mapCanvas().extent().area()

    given = {"FOLDER": str(PRODUCTS / "pair"), "STEP_RANGE": 4, "BASELINE": 30, "SENSOR": 5}
    (modelled,) = press_run(open_dialog("insar:Product to geocoded temporal coherence", given))
    np.testing.assert_array_equal(*(gdal.Open(layer.source()).ReadAsArray() for layer in (modelled, mapped)))


def the_import_dialog_fills_a_lasting_folder():
    new_project()
    (FOLDER / "study").mkdir()
    project.write(str(FOLDER / "study" / "study.qgz"))
    menu_actions()["Import SAR Product…"].trigger()
    (dialog,) = (one for one in QApplication.topLevelWidgets() if one.isVisible() and hasattr(one, "runButton"))
    dialog.setParameters({"FOLDER": str(PRODUCTS / "radar_series")})
    layers = press_run(dialog)
    assert len(layers) == 45
    assert {Path(layer.source()).parents[1] for layer in layers} == {FOLDER / "study" / "insar_layers"}
    (group,) = project.layerTreeRoot().children()
    names = [layer.name() for layer in layers]
    assert not group.isExpanded()
    assert names == sorted(names)
    assert drawn() == names[:1]


def the_temporal_controller_shows_one_pair_at_a_time():
    names = [node.name() for node in project.layerTreeRoot().findLayers()]
    controller, panel = iface.mapCanvas().temporalController(), dock("Temporal Controller")
    panel.findChild(QAbstractButton, "mNavigationAnimated").click()
    settle()
    assert controller.totalFrameCount() == len(names)
    for frame in (0, 1, 9, len(names) - 1):
        controller.setCurrentFrameNumber(frame)
        assert drawn() == [names[frame]]
    controller.setFrameDuration(QgsInterval(30, QgsUnitTypes.TemporalUnit.TemporalDays))
    controller.setCurrentFrameNumber(1)
    assert len(drawn()) == 1
    panel.findChild(QAbstractButton, "mNavigationOff").click()


def a_click_in_radar_geometry_reads_bytes_as_coherence():
    menu_actions()["Series Explorer"].trigger()
    settle()
    iface.mapCanvas().zoomToFullExtent()
    click_map(7.5, -3.5)
    (place,) = explorer().places
    assert place.name == "Column 7, row 3"
    stored = values_at((PRODUCTS / "radar_series").glob("*.tif"), 3, 7)
    np.testing.assert_allclose(place.reading.coherence, np.divide(stored, 255), atol=1e-6)
    assert abs(place.reading.fit.time_constant[0] - 40) < 2


def from_a_dropped_zip_to_a_clicked_curve():
    new_project()
    assert not explorer().places
    explorer().close()
    drop(PRODUCTS / "mapped_series.zip")
    next(one for one in iface.messageBar().findChildren(QPushButton) if one.text() == "Explore Series").click()
    own_crs = project.crs()
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:32635"))
    settle()
    iface.mapCanvas().zoomToFullExtent()
    to_project = QgsCoordinateTransform(own_crs, project.crs(), project)
    click_map(*to_project.transform(500_000 + 20 * 7.5, 5_000_000 - 20 * 3.5), SHIFT)
    click_map(*to_project.transform(500_000 + 20 * 1.5, 5_000_000 - 20 * 9.5))
    click_map(*to_project.transform(500_000 + 20 * 12.5, 5_000_000 - 20 * 5.5))
    maps, panel = sorted((PRODUCTS / "mapped_series").glob("*.tif")), explorer().panel
    expected = [values_at(maps, 3, 7), values_at(maps, 5, 12)]
    np.testing.assert_allclose([place.reading.coherence for place in explorer().places], expected, atol=1e-6)
    assert "time constant 40 days" in panel.places.item(0).text()

    for chart, number in zip(panel.charts, (8, 16, 30)):
        click_pair(chart, number)
        dates = (datetime.datetime.strptime(text, "%Y%m%d").date() for text in maps[number].stem.split("_")[1:])
        assert drawn() == ["Coherence {} to {}".format(*dates)], (drawn(), number)

    with export(panel.save_csv, FOLDER / "series.csv").open(encoding="utf-8-sig") as file:
        np.testing.assert_allclose(
            [float(row["coherence"]) for row in csv.DictReader(file)], np.ravel(expected), atol=1e-5
        )
    assert QImage(str(export(panel.save_png, FOLDER / "series.png"))).width() > 2000

    iface.addVectorLayer(str(PRODUCTS / "plots.geojson"), "plots", "ogr")
    assert tree()[0] == "plots*"
    assert len(drawn()) == 2
    panel.pick_polygon.trigger()
    click_map(*to_project.transform(500_100, 4_999_950))
    place = explorer().places[-1]
    assert place.name == "森林"
    np.testing.assert_allclose(
        place.reading.coherence, np.mean(values_at(maps, slice(1, 4), slice(2, 8)), (1, 2)), atol=1e-6
    )


def a_raster_of_bands_placed_by_gcps_is_a_series_too():
    new_project()
    layer = iface.addRasterLayer(str(PRODUCTS / "bands.tif"), "bands")
    menu_actions()["Series Explorer"].trigger()
    assert layer.crs().isValid()
    project.setCrs(layer.crs())
    settle()
    iface.mapCanvas().zoomToFullExtent()
    click_map(500_000 + 20 * 3.5, 5_000_000 + 20 * 7.5)  # its columns run north
    (place,) = explorer().places
    np.testing.assert_allclose(place.reading.coherence, gdal.Open(layer.source()).ReadAsArray()[:, 3, 7], atol=1e-6)
    click_pair(explorer().panel.charts[2], 4)
    assert (layer.renderer().type(), layer.renderer().usesBands()) == (RAMP, [5])


def files_dropped_together_form_one_series_and_only_once():
    new_project()
    for _ in range(2):
        drop(*sorted((PRODUCTS / "licsar").glob("*.tif")))
        assert [len(group.findLayers()) for group in project.layerTreeRoot().children()] == [3], tree()


def a_broken_product_gets_a_message():
    assert "broken.dim" in drop(PRODUCTS / "broken.dim")
    assert len(project.mapLayers()) == 3


def the_browser_shows_and_imports_products():
    new_project()
    iface.browserModel().addFavoriteDirectory(str(PRODUCTS))
    view = dock("Browser").findChild(QTreeView)
    model = view.model()

    def children(parent):
        view.expand(parent)
        model.fetchMore(parent)
        return [model.index(row, 0, parent) for row in range(model.rowCount(parent))]

    def products():
        (favourites,) = (one for one in children(view.rootIndex()) if one.data() == "Favorites")
        items = [item for folder in children(favourites) for item in children(folder)]
        return {one.data(): one for one in items if "SAR product" in (one.data(Qt.ItemDataRole.ToolTipRole) or "")}

    wait_until(products)
    assert {"pair", "radar_series", "broken.dim"} <= set(products())
    view.doubleClicked.emit(products()["pair"])
    wait_until(messages)
    assert drawn() == ["Amplitude 2020-01-04"]

    def choose_import():
        menu = QApplication.activePopupWidget()
        chosen = [action for action in menu.actions() if action.text() == "Import SAR Product"]
        menu.close()
        chosen[0].trigger()

    new_project()
    archive = next(one for one in children(products()["pair"].parent()) if one.data().startswith("mapped_series.zip"))
    view.setCurrentIndex(archive)
    view.scrollTo(archive)
    QTimer.singleShot(0, choose_import)
    view.customContextMenuRequested.emit(view.visualRect(archive).center())
    wait_until(messages)
    assert "Added 45 layers" in messages()[0]


def given_for(algorithm):
    """What no layer of the sample project can give."""
    names = [one.name() for one in algorithm.parameterDefinitions()]
    if "FOLDER" in names:
        return {"FOLDER": str(SAMPLE / ("event" if "EVENT_DATE" in names else "stack"))}
    return {"SIZE": 64} if "SIZE" in names else {}


def open_small_sample_project():
    from insar_toolbox.ui import sample_project

    sample_project._SIZE = 128
    open_sample_project()


def every_tool_runs_with_its_defaults_in_the_sample_project():
    from processing.core.ProcessingResults import resultsList

    open_small_sample_project()
    assert drawn() == ["Temporal coherence 2007-05-19 to 2007-06-23"]
    shown, own = iface.activeLayer(), set(project.mapLayers())
    for algorithm in tools():
        print(algorithm.id(), file=sys.__stderr__, flush=True)  # names the culprit if QGIS dies
        layers = press_run(open_dialog(algorithm.id(), given_for(algorithm)))
        assert layers or algorithm.outputDefinition("OUTPUT") is None, algorithm.id()
        rasters = [layer for layer in layers if hasattr(layer, "bandCount") and "SLC" not in layer.name()]
        assert all(layer.renderer().type() != "singlebandgray" for layer in rasters), algorithm.id()
        project.removeMapLayers(list(set(project.mapLayers()) - own))
        iface.setActiveLayer(shown)
    titles = [result.name for result in resultsList.getResults()]
    assert "Fit coherence decay: report" in titles
    assert "Report" not in titles


def every_row_of_every_batch_succeeds():
    from insar_toolbox.ui._suggestions import suggestions
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    open_small_sample_project()
    context = QgsProcessingContext()
    context.setProject(project)
    for number, algorithm in enumerate(tools()):
        given = {**suggestions(algorithm, project), **given_for(algorithm)}
        batch = BatchAlgorithmDialog(algorithm.create(), iface.mainWindow())
        batch.show()
        panel = batch.mainWidget()
        panel.addRow()
        outputs = []
        for row, wrappers in enumerate(panel.wrappers):
            for wrapper in filter(None, wrappers):
                if wrapper.parameterDefinition().name() in given:
                    wrapper.setParameterValue(given[wrapper.parameterDefinition().name()], context)
            for output in algorithm.destinationParameterDefinitions():
                # Optional outputs stay blank, as by default, but for the second row's report.
                if not output.flags() & output.Flag.FlagOptional or (row and output.name() == "OUTPUT_REPORT"):
                    outputs.append(FOLDER / f"batch_{number}_{len(outputs)}.{output.defaultFileExtension() or 'd'}")
                    cell = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column[output.name()])
                    cell.setValue(str(outputs[-1]))
        batch.runAlgorithm()
        assert not batch.messageBar().items(), (algorithm.id(), batch.messageBar().currentItem().text())
        # Newer QGIS runs the rows in the background.
        wait_until(lambda batch=batch: "Batch execution completed" in log_of(batch))
        assert log_of(batch).count("correctly executed") == 2, log_of(batch)
        assert "not correctly generated" not in log_of(batch), log_of(batch)
        assert all(path.exists() for path in outputs), algorithm.id()
        batch.close()


class Browser(QObject):
    opened = None

    @pyqtSlot(QUrl)
    def open(self, url):
        self.opened = Path(url.toLocalFile())


def help_opens_each_tools_page_from_the_zip():
    browser = Browser()
    QDesktopServices.setUrlHandler("file", browser.open)
    for algorithm in tools():
        dialog = open_dialog(algorithm.id())
        dialog.buttonBox().button(QDialogButtonBox.StandardButton.Help).click()
        dialog.close()
        assert browser.opened.parent == Path(sys.modules["insar_toolbox"].__file__).parent / "docs"
        assert f"<title>{algorithm.displayName()}</title>" in browser.opened.read_text(encoding="utf-8")
    menu_actions()["Manual"].trigger()
    assert browser.opened.name == "desktop.html"
    QDesktopServices.unsetUrlHandler("file")


def models_open_as_copies():
    models = [one for one in tools() if isinstance(one, QgsProcessingModelAlgorithm)]
    actions = menu_actions()["Edit a Copy of a Model"].menu().actions()
    assert [action.text() for action in actions] == [model.name() for model in models]
    actions[0].trigger()
    (designer,) = (one for one in QApplication.topLevelWidgets() if isinstance(one, QgsModelDesignerDialog))
    assert designer.model().name() == f"{models[0].name()} (copy)"
    assert not designer.model().sourceFilePath()
    assert list(designer.model().childAlgorithms()) == list(models[0].childAlgorithms())
    designer.close()


def unloading_removes_everything():
    menu_actions()["Series Explorer"].trigger()
    settle()
    click_map(*iface.mapCanvas().extent().center(), SHIFT)
    assert explorer().places
    qgis.utils.unloadPlugin("insar_toolbox")
    assert additions() == BEFORE_INSTALL
    assert iface.mapCanvas().mapTool() is not None
    # QGIS never sees a package that is only passed through. The next start clears those.
    left = [name for name, one in sys.modules.items() if "insar_toolbox" in name and "__path__" not in vars(one)]
    assert not left, left


def starting_again_imports_little():
    sys.modules["insar_toolbox.core.errors"] = sys  # as if an earlier version had left it behind
    before = set(sys.modules)
    qgis.utils.loadPlugin("insar_toolbox")
    qgis.utils.startPlugin("insar_toolbox")
    for_later = ("explorer", "workflows", "rasters", "running", "algorithms.values")
    assert not [name for name in set(sys.modules) - before if any(part in name for part in for_later)]
    assert "Series Explorer" in menu_actions()
    assert sys.modules["insar_toolbox.core.errors"] is not sys


SCENARIOS = (
    install_from_the_zip,
    from_a_dropped_pair_to_a_geocoded_map,
    the_import_dialog_fills_a_lasting_folder,
    the_temporal_controller_shows_one_pair_at_a_time,
    a_click_in_radar_geometry_reads_bytes_as_coherence,
    from_a_dropped_zip_to_a_clicked_curve,
    a_raster_of_bands_placed_by_gcps_is_a_series_too,
    files_dropped_together_form_one_series_and_only_once,
    a_broken_product_gets_a_message,
    the_browser_shows_and_imports_products,
    every_tool_runs_with_its_defaults_in_the_sample_project,
    every_row_of_every_batch_succeeds,
    help_opens_each_tools_page_from_the_zip,
    models_open_as_copies,
    unloading_removes_everything,
    starting_again_imports_little,
)


def dismiss_questions():
    """Nobody would answer one. It is given until the next look, in case it is the script's own."""
    dialog = QApplication.activeModalWidget()
    if dialog is None or dialog.findChild(QProgressBar):
        return
    if dialog.property("seen"):
        words = [label.text() for label in dialog.findChildren(QLabel)]
        dialog.reject()
        raise AssertionError((dialog.windowTitle(), words))
    dialog.setProperty("seen", True)


def main():
    problems, watch = {}, QTimer()
    watch.timeout.connect(dismiss_questions)
    watch.start(100 * PATIENCE)
    chosen = json.loads((FOLDER / "scenarios.json").read_text())
    for scenario in (one for one in SCENARIOS if one.__name__ in chosen):
        found = []

        def note(*error, found=found, **_):
            found.append("".join(traceback.format_exception(*error[:3])))

        sys.excepthook = qgis.utils.showException = note
        try:
            scenario()
        except Exception:
            note(*sys.exc_info())
        problems[scenario.__name__] = "\n".join(found)
        (FOLDER / "problems.json").write_text(json.dumps(problems))
    os._exit(0)


QTimer.singleShot(0, main)
