"""Inputs, containers and earlier results survive every run, also a failed or killed one."""

import os
import resource
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from checkout import ROOT
from files import UTM, read, write, write_polygons
from insar_toolbox import workflows
from insar_toolbox.rasters.destinations import check_destinations, put_all_in_place
from insar_toolbox.rasters.grid import Window
from insar_toolbox.running.checkpoint import Checkpoint
from osgeo import gdal, ogr
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis_support import Feedback

OUT = {"OUTPUT": "TEMPORARY_OUTPUT"}


@pytest.fixture
def maps(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.01, (20, 20))
    return [
        write(tmp_path / f"c_20200101_202001{1 + days:02}.tif", 0.1 + 0.8 * np.exp(-days / 9) + noise, **UTM)
        for days in (3, 6, 12, 24)
    ]


@pytest.fixture
def package(tmp_path):
    zones = write_polygons(tmp_path / "zones.geojson", {"field": (500000, 4999700, 500300, 5000000)})
    for name in ("zones", "fieldwork"):
        gdal.VectorTranslate(
            str(tmp_path / "site.gpkg"), str(zones), layerName=name, accessMode="update" if name != "zones" else None
        )
    return tmp_path / "site.gpkg"


def rows_by_layer(path):
    return {layer.GetName(): layer.GetFeatureCount() for store in [ogr.Open(str(path))] for layer in store}


@pytest.mark.parametrize(
    "spelling",
    [
        "{}",
        "{}|layername=a",
        'NETCDF:"{}":z',
        "GPKG:{}:a",
        "GTIFF_DIR:2:{}",
        "/vsizip/{}/in/a.tif",
        "vrt://{}?bands=1",
        "file://{}?type=csv",
    ],
)
def test_an_input_is_known_by_any_spelling(tmp_path, spelling):
    zipfile.ZipFile(tmp_path / "held.bin", "w").close()
    os.link(tmp_path / "held.bin", tmp_path / "link.bin")
    with pytest.raises(workflows.InsarError, match="also an input"):
        check_destinations([tmp_path / "link.bin"], [spelling.format(tmp_path / "held.bin")])
    check_destinations([tmp_path / "other.bin"], [spelling.format(tmp_path / "held.bin")])


@pytest.mark.parametrize("how", ["uri", "layer", "project layer"])
def test_a_table_never_replaces_the_file_of_its_zones(refusal, maps, package, how):
    layer, project, context = QgsVectorLayer(f"{package}|layername=zones"), QgsProject(), QgsProcessingContext()
    project.addMapLayer(layer), context.setProject(project)
    zones = {"uri": layer.source(), "layer": layer, "project layer": QgsProcessingFeatureSourceDefinition(layer.id())}[
        how
    ]
    for table in (package, f"ogr:dbname='{package}' table=\"zones\""):
        assert "also an input" in refusal("decay", context=context, INPUTS=maps, ZONES=zones, OUTPUT_TABLE=table, **OUT)
    assert rows_by_layer(package) == {"zones": 1, "fieldwork": 1}


def test_a_table_joins_a_geopackage_and_replaces_only_its_own_layer(run, refusal, maps, package):
    for _ in range(2):
        table = run("decay", INPUTS=maps, OUTPUT_TABLE=package, **OUT)["OUTPUT_TABLE"]
    assert next(QgsVectorLayer(table).getFeatures())["tau_days"] == pytest.approx(9, abs=1)
    run(
        "decay",
        INPUTS=maps,
        ZONES=f"{package}|layername=zones",
        OUTPUT_TABLE=f"ogr:dbname='{package}' table=\"fit\"",
        **OUT,
    )
    assert rows_by_layer(package) == {"zones": 1, "fieldwork": 1, "site": 1, "fit": 1}
    theirs = package.rename(package.with_name("fieldwork.gpkg"))
    assert "did not write" in refusal("decay", INPUTS=maps, OUTPUT_TABLE=theirs, **OUT)


def test_no_output_takes_the_place_of_another_kind_of_file(refusal, maps, package, tmp_path):
    gdal.VectorTranslate(str(tmp_path / "plots.shp"), str(tmp_path / "zones.geojson"))
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "shapefile" in refusal("decay", INPUTS=maps, OUTPUT_TABLE=tmp_path / "plots.dbf", **OUT)
    assert "no web page" in refusal("decay", INPUTS=maps, OUTPUT_REPORT=package, **OUT)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("suffix", [".csv", ".gpkg", ".xlsx", ".geojson"])
def test_a_table_that_cannot_be_written_is_an_error_and_keeps_the_old_one(run, maps, tmp_path, suffix):
    from insar_toolbox.algorithms._tables import write_table
    from insar_toolbox.algorithms.values import Values

    table = tmp_path / f"table{suffix}"
    run("decay", INPUTS=maps, OUTPUT_TABLE=table, **OUT)
    assert list(rows_by_layer(table).values()) == [1]
    values, rows = (
        Values(None, {"T": str(table)}, QgsProcessingContext()),
        [[os.urandom(500).hex(), 1.0] for _ in range(500)],
    )
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, limits[1]))  # as a full disk does
    try:
        with pytest.raises(workflows.InsarError, match="cannot be written"):
            write_table(values, "T", {"zone": str, "tau_days": float}, rows)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert list(rows_by_layer(table).values()) == [1]


def test_outputs_appear_together_or_not_at_all(tmp_path):
    for name, text in {"a": "old", "a.ovr": "pyramids", "new a": "new", "new b": "new", "b/kept": ""}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    with pytest.raises(workflows.InsarError, match="cannot be written"):
        put_all_in_place([(tmp_path / "new a", tmp_path / "a"), (tmp_path / "new b", tmp_path / "b")])
    assert [(tmp_path / name).read_text() for name in ("a", "a.ovr")] == ["old", "pyramids"]
    assert not list(tmp_path.glob(".*"))


def test_a_killed_runs_files_go_with_the_next_run_and_a_live_ones_stay(maps, tmp_path):
    code = (
        f"import sys; sys.path.insert(0, {str(ROOT / 'scripts')!r}); import checkout, pathlib\n"
        "from insar_toolbox.rasters.destinations import temporary_name\n"
        f"temporary_name({str(maps[0])!r}).touch(); print(flush=True); input()"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        workflows.correct_bias(maps[0], tmp_path / "out.tif", looks=20)
        assert len(list(tmp_path.glob(".*"))) == 1
        other.kill()
    workflows.correct_bias(maps[0], tmp_path / "out.tif", looks=20)
    assert not list(tmp_path.glob(".*"))


@pytest.mark.parametrize(("owner", "stays"), [("out.tif", False), ("out.tiff", True)])
def test_erdas_pyramids_go_only_with_their_own_raster(maps, tmp_path, owner, stays):
    gdal.SetThreadLocalConfigOption("USE_RRD", "YES")
    gdal.Open(str(write(tmp_path / owner, np.ones((300, 300))))).BuildOverviews("AVERAGE", [2])
    gdal.SetThreadLocalConfigOption("USE_RRD", None)
    assert (tmp_path / "out.aux").exists()
    workflows.correct_bias(maps[0], tmp_path / "out.tif", looks=20)
    assert (tmp_path / "out.aux").exists() == stays


@pytest.fixture
def slcs(tmp_path):
    values = np.random.default_rng(0).standard_normal((3, 40, 40, 2), np.float32).view("c8")[..., 0]
    return [write(tmp_path / f"2020010{day}.tif", one) for day, one in enumerate(values, start=1)]


def test_a_second_run_into_a_folder_is_refused_and_the_first_finishes(slcs, tmp_path):
    said = []

    def start_another(done):
        if done > 0.1 and not said:
            with pytest.raises(workflows.InsarError) as caught:
                workflows.stack_coherence(slcs, tmp_path / "pairs")
            said.append(str(caught.value))

    job = workflows.Job(on_progress=start_another, tile_size=16)
    result = workflows.stack_coherence(slcs, tmp_path / "pairs", workflows.EstimatorSettings("boxcar"), job=job)
    assert "Another run" in said[0]
    assert read(result.mean).mean() < 0.1
    assert not list((tmp_path / "pairs").glob(".*"))


def test_a_stack_keeps_a_file_of_the_users_that_has_one_of_its_names(slcs, tmp_path):
    theirs = write(tmp_path / "mean_coherence.tif", np.ones((2, 2)))
    with pytest.raises(workflows.InsarError, match="did not write"):
        workflows.stack_coherence(slcs, tmp_path)
    assert read(theirs).shape == (2, 2)


def test_resumed_work_keeps_what_is_still_wanted_and_no_more(tmp_path):
    tiles = [Window(0, 0, 2, 2), Window(0, 2, 2, 2)]
    first = Checkpoint(tmp_path, "recipe", "abcd", tiles)
    with first.running():
        for number in range(3):
            first.save(tiles[0], number, np.full((2, 2), number))
    second = Checkpoint(tmp_path, "recipe", "bd", tiles)
    assert (second.layers, [second.done(tile) for tile in tiles]) == (["b", "d"], [1, 0])
    assert second.load(tiles[0], "b").tolist() == [[1, 1], [1, 1]]


def test_a_missing_input_in_a_model_is_a_message(qgis_app, maps, tmp_path):
    source, model = QgsProcessingModelChildParameterSource, QgsProcessingModelAlgorithm()
    steps = {
        "import": {"INPUT": source.fromStaticValue(str(maps[0].rename(tmp_path / "coh_20200101_20200104.tif")))},
        "comparedems": dict.fromkeys(("INPUT", "REFERENCE"), source.fromChildOutput("import", "HEIGHT")),
    }
    for name, parameters in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"insar:{name}")
        child.setChildId(name)
        for parameter, value in parameters.items():
            child.addParameterSources(parameter, [value])
        model.addChildAlgorithm(child)
    feedback = Feedback()
    assert not model.run({}, QgsProcessingContext(), feedback)[1]
    assert "'DEM' (INPUT) is needed" in " ".join(feedback.lines)
    assert "Traceback" not in " ".join(feedback.lines)


def test_a_blank_output_as_batch_mode_sends_it_is_skipped(run, maps):
    context, project = QgsProcessingContext(), QgsProject()
    blank = QgsProcessingOutputLayerDefinition("", project)
    results = run("decay", None, context, INPUTS=maps, OUTPUT_R2=blank, OUTPUT_TABLE=blank, **OUT)
    assert Path(results["OUTPUT"]).exists()
    assert not context.layersToLoadOnCompletion()
