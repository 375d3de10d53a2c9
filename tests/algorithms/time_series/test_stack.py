import os
import shutil

import numpy as np
import pytest
from files import UTM, read, tags_of, write
from insar_toolbox.running.checkpoint import Checkpoint
from insar_toolbox.workflows import EstimatorSettings, Job, estimate_coherence, stack_coherence
from qgis.core import QgsFeature, QgsProcessingException, QgsVectorLayer
from qgis.PyQt.QtCore import QDate
from qgis_support import Feedback
from stacks import COVERS, RADAR, Stack

TYPED = {name.upper(): value for name, value in RADAR.items()}


@pytest.fixture
def small(tmp_path, scenes):
    return Stack(tmp_path / "slcs", scenes, (48, 60), count=4)


@pytest.fixture
def nine(tmp_path, scenes):
    return Stack(tmp_path / "slcs", scenes, (96, 96), count=9)


def test_the_papers_experiment(run, scenes, tmp_path):
    stack = Stack(tmp_path / "slcs", scenes, (128, 240))
    results = run(
        "stackcoherence",
        INPUTS=stack.paths[::-1],
        BASELINES=stack.table,
        MAX_BASELINE=600,
        **TYPED,
        OUTPUT=tmp_path / "out",
    )
    assert len(results["LAYERS"]) == 190
    assert "Disk space needed" in results.log
    assert "data:image/png" in (tmp_path / "out/network.html").read_text()
    np.testing.assert_allclose(
        read(results["OUTPUT_MEAN"]), np.mean([read(path) for path in results["LAYERS"]], axis=0), atol=1e-5
    )
    table = run(
        "decay", INPUTS=results["LAYERS"], ZONES=stack.zones, OUTPUT=tmp_path / "days.tif", OUTPUT_TABLE="memory:"
    )["OUTPUT_TABLE"]
    zones = {feature["zone"]: feature for feature in table.getFeatures()}
    assert zones["water"]["mean"] <= 0.04
    for name in ("forest", "bare land"):
        assert zones[name]["tau_days"] == pytest.approx(COVERS[name][2], rel=0.15)


def test_shared_neighbours_are_no_less_accurate_even_after_a_change_on_one_date(nine, tmp_path):
    flooded = read(nine.paths[4])
    flooded[30:70, 36:60] = 0.05 * np.exp(2j * np.pi * np.random.default_rng(0).random((40, 24)))
    write(nine.paths[4], flooded, **UTM)
    result = stack_coherence(nine.paths, tmp_path / "out")
    errors = []
    for (i, j), layer in list(zip(result.pairs, result.layers))[::2]:
        truth = np.tile(nine.total[nine.cover, i, j], (96, 1))
        truth[30:70, 36:60] *= 4 not in (i, j)
        estimate_coherence(nine.paths[i], nine.paths[j], tmp_path / "pair.tif")
        errors.append([np.mean((read(path) - truth) ** 2) for path in (layer, tmp_path / "pair.tif")])
    shared, separate = np.mean(errors, axis=0)
    assert shared <= separate


@pytest.mark.parametrize("options", [{}, {"METHOD": 0, "STEP_RANGE": 3}])
def test_without_baselines_a_small_stack_equals_separate_runs(run, small, tmp_path, options):
    results = run("stackcoherence", INPUTS=small.paths, MAX_DAYS=110, OUTPUT=tmp_path / "out", **options)
    assert [path[-31:] for path in results["LAYERS"]] == [
        "coherence_20051105_20051210.tif",
        "coherence_20051210_20060325.tif",
        "coherence_20060325_20060429.tif",
    ]
    assert "total coherence" in results.warnings
    # A stack's speckle is measured on its first and last dates.
    longest = run("stackcoherence", INPUTS=small.paths, OUTPUT=tmp_path / "out", **options)["LAYERS"][2]
    alone = run(
        "coherence", REFERENCE=small.paths[0], SECONDARY=small.paths[3], OUTPUT=tmp_path / "pair.tif", **options
    )
    np.testing.assert_allclose(read(longest), read(alone["OUTPUT"]), atol=1e-5)


@pytest.mark.parametrize("step", [1, 3])
def test_tiles_and_gaps_do_not_change_a_shared_estimate(nine, tmp_path, step):
    gappy = read(nine.paths[1])
    gappy[:30] = 0
    write(nine.paths[1], gappy, **UTM)
    settings = EstimatorSettings(step_range=step)
    whole, tiled = (
        stack_coherence(nine.paths, tmp_path / str(size), settings, max_days=140, job=Job(tile_size=size))
        for size in (None, 51)
    )
    for pair, first, second in zip(whole.pairs, whole.layers, tiled.layers):
        np.testing.assert_allclose(read(second), read(first), atol=2e-4)
        assert np.isnan(read(first)).mean() == (30 / 96 if 1 in pair else 0)


def test_baselines_from_tags_a_file_or_a_table_layer(run, sample, tmp_path):
    slcs = sorted((sample / "stack").glob("*.tif"))[:3]
    layer = QgsVectorLayer("None?field=Date:date&field=Bperp:double&field=Doppler:integer", "table", "memory")
    for row in ((QDate(2007, 5, 19), 1000.0, 0), (QDate(2007, 6, 23), 1210.0, 60), (QDate(2007, 7, 28), 910.0, -40)):
        feature = QgsFeature(layer.fields())
        feature.setAttributes(list(row))
        layer.dataProvider().addFeature(feature)
    for number, table in enumerate(
        (None, sample / "stack/baselines.csv", QgsVectorLayer(str(sample / "stack/baselines.csv")), layer)
    ):
        layers = run(
            "stackcoherence",
            INPUTS=slcs,
            BASELINES=table,
            MAX_BASELINE=250,
            METHOD=0,
            DEM=sample / "dem.tif",
            OUTPUT=tmp_path / str(number),
        )["LAYERS"]
        assert [(tags["kind"], tags["baseline"], tags["doppler"]) for tags in map(tags_of, layers)] == [
            ("temporal_coherence", "210", "60"),
            ("temporal_coherence", "-90", "-40"),
        ]


@pytest.mark.parametrize("percent", [30, 90])
def test_an_interrupted_run_resumes(run, nine, tmp_path, percent):
    options = {"INPUTS": nine.paths, "OUTPUT": tmp_path / "out"}
    feedback = Feedback()
    feedback.progressChanged.connect(lambda done: feedback.cancel() if done > percent else None)
    with pytest.raises(QgsProcessingException, match="cancelled"):
        run("stackcoherence", feedback, **options)
    finished = {path: path.stat().st_mtime_ns for path in (tmp_path / "out").glob("*.tif")}
    resumed = run("stackcoherence", **options)
    assert "Resuming" in resumed.log
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    assert not list((tmp_path / "out").glob(".*"))
    for ours, fresh in zip(resumed["LAYERS"], stack_coherence(nine.paths, tmp_path / "fresh").layers):
        np.testing.assert_array_equal(read(ours), read(fresh))


def test_work_is_reused_only_with_the_same_settings_and_inputs(run, small, tmp_path):
    options = {"INPUTS": small.paths, "OUTPUT": tmp_path / "out"}
    run("stackcoherence", **options, MAX_DAYS=40)
    assert "2 are already finished" in run("stackcoherence", **options).log
    assert "already finished" not in run("stackcoherence", **options, METHOD=0).log
    os.utime(small.paths[0], (0, 0))
    assert "already finished" not in run("stackcoherence", **options, METHOD=0).log


def test_refusals(refusal, small, tmp_path, monkeypatch):
    def message(*extra, **parameters):
        copies = [shutil.copy(small.paths[0], tmp_path / "slcs" / name) for name in extra]
        return refusal("stackcoherence", INPUTS=small.paths + copies, OUTPUT=tmp_path / "out", **parameters)

    assert "'copy_05Nov2005.tif' has the same date" in message("copy_05Nov2005.tif")
    assert "'undated.tif' has no date" in message("undated.tif")
    assert "'20200101_20200113.tif' has an ambiguous" in message("20200101_20200113.tif")
    assert "'20200101.tif' is of 2020-01-01, which is missing" in message(
        "20200101.tif", BASELINES=small.table, **TYPED
    )
    assert "No pair" in message(MAX_DAYS=5)
    assert "no baselines" in message(MAX_BASELINE=100)
    assert "incidence" in message(BASELINES=small.table)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: shutil._ntuple_diskusage(10, 10, 0))
    assert "disk space" in message()


def test_a_page_that_is_not_ours_is_not_replaced(run, refusal, scenes, tmp_path):
    options = {"INPUTS": Stack(tmp_path / "slcs", scenes, (48, 48), count=2).paths, "METHOD": 0, "OUTPUT": tmp_path}
    page = tmp_path / "network.html"
    page.write_text("<p>mine</p>")
    assert "did not write" in refusal("stackcoherence", **options)
    assert page.read_text() == "<p>mine</p>"
    page.unlink()
    for _ in range(2):
        assert run("stackcoherence", **options)["OUTPUT_REPORT"] == str(page)


def test_progress_looks_only_at_the_tiles_at_work(scenes, tmp_path, monkeypatch):
    looked_at, done = [], Checkpoint.done
    monkeypatch.setattr(Checkpoint, "done", lambda self, tile: looked_at.append(tile) or done(self, tile))
    progress = []
    job = Job(on_progress=progress.append, threads=1, tile_size=8)
    settings = EstimatorSettings("boxcar", 3, 3, remove_fringes=False, correct_bias=False)
    stack_coherence(Stack(tmp_path / "slcs", scenes, (96, 96), count=2).paths, tmp_path / "pairs", settings, job=job)
    assert len(looked_at) <= 6 * 144 + 2 * len(progress)
    estimating = [done for done in progress if 0.03 < done < 0.88]
    assert len(set(estimating)) > 20
    assert estimating == sorted(estimating)


def test_the_memory_of_a_tile_is_judged_with_the_margin_of_its_step(run, refusal, tmp_path, monkeypatch):
    monkeypatch.setattr("insar_toolbox.workflows.time_series.stack._LARGEST_TILE", 1e8)
    values = np.random.default_rng(0).standard_normal((2, 200, 200, 2), np.float32).view("c8")[..., 0]
    slcs = [write(tmp_path / f"2020010{day}.tif", one) for day, one in enumerate(values, start=1)]
    assert read(run("stackcoherence", INPUTS=slcs, OUTPUT=tmp_path / "fine")["LAYERS"][0]).mean() < 0.1
    steps = {"STEP_RANGE": 100, "STEP_AZIMUTH": 100}
    assert "smaller step" in refusal("stackcoherence", INPUTS=slcs, **steps, OUTPUT=tmp_path / "coarse")
