"""Sidecars, sample data and sample projects never take the place of a user's file."""

import shutil

import numpy as np
import pytest
from files import UTM, read, write
from insar_toolbox.ui._sample_folder import SampleFolder
from insar_toolbox.ui.styles import write_style
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject, QgsRasterLayer

pytestmark = pytest.mark.usefixtures("qgis_app")
RELEASED = {
    ".qml": '<qgis version="3.22.0" styleCategories="Symbology|Temporal">\n<temporal enabled="0"/>\n</qgis>\n',
    ".qmd": '<qgis version="3.22.0">\n<type>dataset</type><title>A</title><abstract>Made by InSAR Toolbox. B.'
    "</abstract>\n</qgis>\n",
}


def result(path, kind="coherence"):
    return str(write(path, np.eye(4, dtype="f4"), **UTM, tags={"kind": kind, "history": f"Made {kind}"}))


def test_foreign_sidecars_are_kept_and_the_result_is_still_styled(tmp_path):
    import processing

    source = write(tmp_path / "raw.tif", np.random.default_rng(0).uniform(0.1, 0.9, (40, 40)), **UTM)
    mine = {tmp_path / "snow.qml": "import QtQuick 2.0", tmp_path / "snow.qmd": "---\ntitle: A paper\n---\n"}
    for path, text in mine.items():
        path.write_text(text)
    output = QgsProcessingOutputLayerDefinition(str(tmp_path / "snow.tif"), QgsProject.instance())
    processing.runAndLoadResults("insar:biascorrection", {"INPUT": str(source), "LOOKS": 20, "OUTPUT": output})
    (layer,) = QgsProject.instance().mapLayers().values()
    found = layer.renderer().type(), layer.metadata().title()
    QgsProject.instance().clear()
    assert found == ("singlebandpseudocolor", "Coherence")
    assert {path: path.read_text() for path in mine} == mine


@pytest.mark.parametrize("released", [False, True])
def test_our_own_sidecars_are_replaced(tmp_path, released):
    write_style(result(tmp_path / "map.tif"))
    for suffix, text in RELEASED.items() if released else ():
        (tmp_path / "map").with_suffix(suffix).write_text(text)
    write_style(result(tmp_path / "map.tif", "snow"))
    assert QgsRasterLayer(str(tmp_path / "map.tif")).renderer().type() == "paletted"
    assert "Made snow" in (tmp_path / "map.qmd").read_text()


@pytest.mark.parametrize("case", ["saved in QGIS", "edited by hand", "of a namesake", "released, of a namesake"])
def test_a_style_that_is_no_longer_or_never_was_this_rasters_is_kept(tmp_path, case):
    first, style = result(tmp_path / ("map.tiff" if "namesake" in case else "map.tif")), tmp_path / "map.qml"
    write_style(first)
    if case == "saved in QGIS":
        QgsRasterLayer(first).saveNamedStyle(str(style))
    elif case == "edited by hand":
        style.write_text(style.read_text().replace("#440154", "#ff0000"))
    elif "released" in case:
        style.write_text(RELEASED[".qml"])
    before = style.read_bytes()
    write_style(result(tmp_path / "map.tif", "snow"))
    assert style.read_bytes() == before


def test_no_new_sidecar_restyles_another_raster(tmp_path):
    write(tmp_path / "map.img", np.eye(4), driver="HFA")
    write_style(result(tmp_path / "map.tif"))
    assert QgsRasterLayer(str(tmp_path / "map.img")).renderer().type() == "singlebandgray"


@pytest.mark.parametrize("name", ["dem.tif", "zones.geojson", "stack/baselines.csv"])
def test_sample_data_replace_only_sample_data(run, refusal, tmp_path, name):
    run("sampledata", SIZE=64, OUTPUT=tmp_path)
    run("sampledata", SIZE=65, SEED=1, OUTPUT=tmp_path)
    mine = tmp_path / name
    if name == "dem.tif":
        write(mine, np.eye(4), **UTM, tags={"history": "Simulated sample data, seed 1; Fused"})
    else:
        mine.write_text(mine.read_text().replace(",", ", ", 1))
    before = mine.read_bytes()
    assert mine.name in refusal("sampledata", SIZE=64, OUTPUT=tmp_path)
    assert mine.read_bytes() == before
    assert read(tmp_path / "reference.tif").shape == (65, 65)


def test_a_saved_sample_project_and_its_data_are_never_replaced(tmp_path):
    def opened():
        folder = SampleFolder(tmp_path)
        if not folder.is_complete():
            folder.begin()
            result(folder.path / "coherence.tif")
            folder.complete()
        project = QgsProject()
        folder.write_project(project)
        return project

    assert opened().fileName() == opened().fileName() == str(tmp_path / "insar_sample/sample.qgz")
    mine = opened()
    mine.setTitle("My work")
    mine.write()
    assert opened().fileName() == str(tmp_path / "insar_sample/sample_2.qgz")
    assert mine.read()
    assert mine.title() == "My work"

    shutil.rmtree(tmp_path / "insar_sample")
    (tmp_path / "insar_sample").mkdir()
    (tmp_path / "insar_sample/sample.qgz").write_text("saved with the first release")
    assert opened().fileName() == str(tmp_path / "insar_sample_2/sample.qgz")
