"""What Processing leaves in a project, and what dialogs then open on."""

import datetime

import numpy as np
import pytest
from files import UTM, read, write, write_polygons
from insar_toolbox.inputs.zones import PixelZones
from insar_toolbox.rasters.raster import open_raster
from insar_toolbox.ui._import_folders import with_own_folder
from insar_toolbox.ui._series_groups import _slots
from insar_toolbox.ui._suggestions import suggestions
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer, QgsRectangle


@pytest.fixture
def project(qgis_app):
    yield QgsProject.instance()
    QgsProject.instance().clear()


def load(algorithm, **parameters):
    import processing

    before = set(QgsProject.instance().mapLayers())
    processing.runAndLoadResults(f"insar:{algorithm}", parameters)
    return [node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers() if node.layerId() not in before]


def slc_pair(folder, shape=(40, 80)):
    common, *own = np.random.default_rng(0).standard_normal((3, *shape, 2), np.float32).view(np.complex64)[..., 0]
    noise = 3.0 * (np.arange(shape[1]) >= shape[1] // 2) + 0.1  # the right half has no coherence
    return {
        name: str(write(folder / f"{name}.tif", np.complex64(common + noise * part)))
        for name, part in zip(("REFERENCE", "SECONDARY"), own)
    }


def test_all_of_mexico_loads_in_groups_that_survive_saving(project, data, tmp_path):
    load("import", INPUT=str(data / "s1-mexico-gamma"), OUTPUT=str(tmp_path / "layers"))
    project.write(str(tmp_path / "mexico.qgz"))
    project.read(str(tmp_path / "mexico.qgz"))
    (product,) = project.layerTreeRoot().children()
    assert [node.name() for node in product.children()] == [
        "Coherence, 30 pairs",
        "Unwrapped phase, 30 pairs",
        "Height",
    ]
    series = product.children()[0]
    names = [node.name() for node in series.children()]
    assert (names, series.isExpanded(), series.isMutuallyExclusive()) == (sorted(names), False, True)
    assert [layer.name() for layer in project.layerTreeRoot().checkedLayers()] == ["Coherence 2018-03-07 to 2018-03-19"]
    slots = [node.layer().temporalProperties().fixedTemporalRange() for node in series.children()]
    assert all(slot.begin() < slot.end() < following.begin() for slot, following in zip(slots, slots[1:]))


def test_slots_are_a_chains_own_spans_and_are_shared_where_pairs_begin_together():
    a, b, c = (datetime.date(1970, 1, day) for day in (1, 13, 25))
    assert np.divide(_slots([(a, b), (b, c)]), 86_400).tolist() == [[0, 12], [12, 24]]
    assert np.divide(_slots([(a, b), (a, c), (b, c)]), 86_400).tolist() == [[0, 6], [6, 12], [12, 24]]
    assert np.divide(_slots([(a,), (b,), (c,)]), 86_400).tolist() == [[0, 12], [12, 24], [24, 36]]


def test_a_stepped_result_covers_its_source_and_takes_polygons_drawn_over_it(project, run, tmp_path):
    options = {"STEP_RANGE": 4, "STEP_AZIMUTH": 2, "METHOD": 0, "CORRECT_BIAS": False}
    (layer,) = load("coherence", **slc_pair(tmp_path), **options, OUTPUT=str(tmp_path / "c.tif"))
    assert (layer.extent(), layer.renderer().type()) == (QgsRectangle(0, -40, 80, 0), "singlebandpseudocolor")
    np.testing.assert_array_equal(read(layer.source()), read(tmp_path / "c.tif"))

    grid = open_raster(layer.source(), "map").grid
    right_half = PixelZones(write_polygons(tmp_path / "half.geojson", {"half": (40, -40, 80, 0)}), grid)
    assert right_half.mask(grid.window, [0]).mean(axis=0).tolist() == [0] * 10 + [1] * 10


def test_a_file_with_the_views_name_is_kept(project, tmp_path):
    (tmp_path / "c.view.vrt").write_text("mine")
    (layer,) = load("coherence", **slc_pair(tmp_path), STEP_RANGE=4, METHOD=0, OUTPUT=str(tmp_path / "c.tif"))
    assert (layer.source(), (tmp_path / "c.view.vrt").read_text()) == (str(tmp_path / "c.tif"), "mine")


def test_the_main_result_is_on_top_and_no_two_share_a_name(project, tmp_path):
    outputs = dict.fromkeys(("OUTPUT", "OUTPUT_INTENSITY"), "TEMPORARY_OUTPUT")
    for _ in range(2):
        load("coherence", **slc_pair(tmp_path), METHOD=0, **outputs)
    names = [node.name() for node in project.layerTreeRoot().children()]
    assert names == ["Coherence (2)", "Intensity (2)", "Coherence", "Intensity"]


def test_a_models_last_step_is_on_top(project, tmp_path):
    outputs = {"coherence:Coherence": str(tmp_path / "z.tif"), "decompose:Temporal coherence": str(tmp_path / "a.tif")}
    layers = load("SLC pair to temporal coherence", **slc_pair(tmp_path), BASELINE=30, SENSOR=5, **outputs)
    assert [layer.source() for layer in layers] == list(outputs.values())[::-1]


def test_dialogs_open_on_untagged_layers_by_their_names_and_skip_what_does_not_fit(project, tmp_path):
    far = {**UTM, "transform": (900_000, 20, 0, 1_000_000, 0, -20)}
    names = ["far_dem", "coh_20200116_20200128", "coh_20200104_20200116", "coh_20200104_20200128", "dem", "notes"]
    for name in names:
        path = write(tmp_path / f"{name}.tif", np.eye(4), **(far if "far" in name else UTM))
        project.layerTreeRoot().addLayer(project.addMapLayer(QgsRasterLayer(str(path), name), False))

    def opened(algorithm):
        found = suggestions(QgsApplication.processingRegistry().algorithmById(f"insar:{algorithm}"), project)
        return {key: [project.mapLayer(one).name() for one in np.ravel(ids)] for key, ids in found.items()}

    assert opened("decay") == {"INPUTS": sorted(names[1:4])}
    assert opened("decompose") == {"INPUT": [names[1]], "DEM": ["dem"]}
    assert opened("coherence") == opened("geocode") == {}
    assert opened("Product to geocoded temporal coherence") == {}


def test_a_pair_opens_on_the_nearest_date(project, tmp_path):
    names = ["slc_20200104", "slc_20200901", "slc_20200116"]
    for name in names:
        path = write(tmp_path / f"{name}.tif", np.eye(4, dtype="c8"), tags={"kind": "slc", "date": name[4:]})
        project.layerTreeRoot().addLayer(project.addMapLayer(QgsRasterLayer(str(path), name), False))
    found = suggestions(QgsApplication.processingRegistry().algorithmById("insar:coherence"), project)
    assert [project.mapLayer(found[name]).name() for name in ("REFERENCE", "SECONDARY")] == names[::2]


def test_products_of_one_name_get_folders_of_their_own(qgis_app):
    first, again, other = (
        with_own_folder({"FOLDER": f"/{site}/merged", "OUTPUT": "/study/insar_layers"})["OUTPUT"] for site in "aab"
    )
    assert first == again != other
    assert with_own_folder({"FOLDER": "/a/merged", "OUTPUT": "/mine"})["OUTPUT"] == "/mine"
