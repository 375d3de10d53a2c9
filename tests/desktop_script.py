"""Runs inside the QGIS desktop: installs the ZIP, uses the plugin as a person would, and saves what it saw."""

import json
import os
import sys
import time
import traceback
from pathlib import Path

import pyplugin_installer
import qgis.utils
from qgis.core import QgsApplication, QgsProcessingOutputLayerDefinition, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QTimer
from qgis.PyQt.QtWidgets import QMenu, QTextEdit

FOLDER = Path(os.environ["INSAR_DESKTOP_FOLDER"])
SAMPLE = Path(QgsApplication.qgisSettingsDirPath()) / "insar_sample"
iface, registry, project = qgis.utils.iface, QgsApplication.processingRegistry(), QgsProject.instance()


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError
        QCoreApplication.processEvents()
        time.sleep(0.01)


def menu_actions():
    return [
        action
        for menu in iface.rasterMenu().actions()
        if "InSAR" in menu.text()
        for action in QMenu.actions(menu.menu())
    ]


def describe(layers):
    return {layer.name(): layer.renderer().type() for layer in layers}


def run_in_dialog(algorithm, parameters, count):
    """Press Run, which starts a background task, and return the layers that appear."""
    import processing

    before = set(project.mapLayers())
    dialog = processing.createAlgorithmDialog(algorithm, parameters)
    dialog.show()
    dialog.runButton().click()
    try:
        wait_until(lambda: len(project.mapLayers()) >= len(before) + count and dialog.runButton().isEnabled())
    except TimeoutError:
        raise TimeoutError("\n".join(box.toPlainText() for box in dialog.findChildren(QTextEdit))) from None
    dialog.close()
    return describe(layer for key, layer in project.mapLayers().items() if key not in before)


def use_the_plugin():
    import processing
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    seen = {}
    pyplugin_installer.instance().installFromZipFile(str(next(FOLDER.glob("*.zip"))))
    seen["algorithms"] = len(registry.providerById("insar").algorithms())
    menu_actions()[0].trigger()
    wait_until(project.fileName)
    seen["groups"] = {
        group.name(): describe(node.layer() for node in group.findLayers())
        for group in project.layerTreeRoot().findGroups()
    }

    pair = {"REFERENCE": str(SAMPLE / "stack/slc_20070623.tif"), "SECONDARY": str(SAMPLE / "stack/slc_20070728.tif")}
    model = registry.algorithmById("insar:SLC pair to temporal coherence")
    outputs = {
        one.name(): QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", project)
        for one in model.destinationParameterDefinitions()
    }
    seen["model"] = run_in_dialog(model.id(), {**pair, **outputs}, 2)
    seen["dialog"] = run_in_dialog("insar:coherence", pair, 1)
    seen["import"] = run_in_dialog("insar:import", {"INPUT": pair["REFERENCE"]}, 2)

    batch = BatchAlgorithmDialog(registry.createAlgorithmById("insar:coherence"), iface.mainWindow())
    panel = batch.mainWidget()
    panel.addRow()
    for row, wrappers in enumerate(panel.wrappers):
        for wrapper in filter(None, wrappers):
            if wrapper.parameterDefinition().name() in pair:
                wrapper.setParameterValue(
                    pair[wrapper.parameterDefinition().name()], processing.tools.dataobjects.createContext()
                )
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"]).setValue(
            str(FOLDER / f"batch{row}.tif")
        )
    batch.runAlgorithm()
    # Newer QGIS runs the rows in the background.
    wait_until(lambda: (FOLDER / "batch1.qml").exists() and not batch.cancelButton().isEnabled())
    seen["batch"] = sorted(path.name for path in FOLDER.glob("batch*.qml"))

    again = iface.addRasterLayer(str(FOLDER / "batch0.tif"))
    seen["reopened"] = [again.renderer().type(), again.temporalProperties().isActive(), again.metadata().title()]

    for algorithm in registry.providerById("insar").algorithms():
        processing.createAlgorithmDialog(algorithm.id()).close()
    qgis.utils.unloadPlugin("insar_toolbox")
    seen["unloaded"] = [registry.providerById("insar") is None, len(menu_actions())]
    qgis.utils.loadPlugin("insar_toolbox")
    qgis.utils.startPlugin("insar_toolbox")
    seen["reloaded"] = [len(registry.providerById("insar").algorithms()), len(menu_actions())]
    return seen


def main():
    problems = []
    sys.excepthook = lambda *error: problems.append("".join(traceback.format_exception(*error)))
    try:
        seen = use_the_plugin()
    except Exception:
        seen = {}
        problems.append(traceback.format_exc())
    (FOLDER / "seen.json").write_text(json.dumps({**seen, "problems": problems}))
    os._exit(0)


QTimer.singleShot(0, main)
