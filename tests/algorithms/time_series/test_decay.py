import datetime

import numpy as np
import pytest
from files import UTM, read, write, write_polygons
from insar_toolbox.workflows import Job, fit_decay
from qgis.core import QgsVectorLayer

SPANS = np.array([12, 24, 36, 60, 96, 180])
OUTPUTS = ("OUTPUT", "OUTPUT_INITIAL", "OUTPUT_LONG_TERM", "OUTPUT_R2")


@pytest.fixture
def maps(tmp_path):
    """The left half decays in 40 days, and the right half does not."""
    return [
        write(
            tmp_path / f"20200101_{datetime.date(2020, 1, 1) + datetime.timedelta(int(days)):%Y%m%d}.cc.tif",
            np.tile(np.where(np.arange(20) < 10, 0.2 + 0.6 * np.exp(-days / 40), 0.5), (10, 1)),
            **UTM,
        )
        for days in SPANS
    ]


def test_maps_table_and_report(run, maps, tmp_path):
    boxes = {
        "<i>forest</i> $": (500000, 4999800, 500200, 5000000),
        "rock": (500200, 4999800, 500400, 5000000),
        "=away()": (0, 0, 1, 1),
    }
    zones, table = write_polygons(tmp_path / "zones.geojson", boxes), tmp_path / "table.csv"
    results = run(
        "decay",
        INPUTS=maps,
        ZONES=zones,
        **{name: tmp_path / f"{name}.tif" for name in OUTPUTS},
        OUTPUT_TABLE=table,
        OUTPUT_REPORT=tmp_path / "r.html",
    )
    found = np.array([read(results[name]) for name in OUTPUTS])
    assert found[:, 0, 0] == pytest.approx([40, 0.8, 0.2, 1], rel=0.005)
    assert np.isnan(found[0, :, 10:]).all()
    np.testing.assert_allclose(found[1:3, :, 10:], 0.5)
    layer = QgsVectorLayer(str(table))
    forest, rock, away = layer.getFeatures()
    means = 0.2 + 0.6 * np.exp(-SPANS / 40)
    assert [float(forest[name]) for name in ("pixels", "mean", "std", "r2")] == pytest.approx(
        [100, means.mean(), means.std(ddof=1), 1], abs=1e-4
    )
    assert (rock["zone"], float(rock["mean"]), int(away["pixels"])) == ("rock", 0.5, 0)
    assert away["zone"] == "'=away()"
    assert "&lt;i&gt;forest" in (tmp_path / "r.html").read_text()


def test_thirty_real_pairs(run, data, tmp_path):
    paths = sorted((data / "s1-mexico-gamma/geotiffs").glob("*_cc.tif"))
    results = run("decay", INPUTS=paths, **{name: tmp_path / f"{name}.tif" for name in OUTPUTS}, OUTPUT_TABLE="memory:")
    days, initial, long_term, _ = (read(results[name]) for name in OUTPUTS)
    fixed = ~np.isnan(days)
    assert fixed.any()
    assert ((long_term[fixed] >= 0) & (long_term[fixed] < initial[fixed]) & (initial[fixed] <= 1)).all()
    scene = next(results["OUTPUT_TABLE"].getFeatures())
    assert scene["rate"] > 0.001
    assert np.mean(~np.isnan(initial)) > 0.7
    assert scene["mean"] == pytest.approx(np.mean([values[values > 0].mean() for values in map(read, paths)]), abs=1e-4)


def test_a_mean_map_in_the_folder_is_no_pair(run, maps, tmp_path):
    dates = {"reference_date": "2020-01-01", "secondary_date": "2021-01-01"}
    tagged = write(tmp_path / "all.tif", read(maps[0]), **UTM, tags={"kind": "mean_coherence", **dates})
    named = write(tmp_path / "mean_20200101_20210601.cc.tif", read(maps[0]), **UTM)
    for inputs in ([*maps, tagged, named], [tmp_path]):
        results = run("decay", INPUTS=inputs, OUTPUT="TEMPORARY_OUTPUT")
        assert read(results["OUTPUT"])[0, 0] == pytest.approx(40, rel=0.005)
        assert "not the coherence of one pair" in results.warnings
        assert results.log.count("bias-corrected") == 1


@pytest.mark.parametrize("is_imported", [False, True])
def test_seasonal_tiles_have_spans_but_no_dates(run, tmp_path, is_imported):
    paths = []
    for days in (6, 12, 18, 24, 36, 48):
        values = np.full((8, 8), 0.25 + 0.65 * np.exp(-days / 15))
        if is_imported:
            paths.append(write(tmp_path / f"{len(paths)}.tif", values, **UTM, tags={"time_span": days}))
        else:
            name = f"N34W118_summer_vv_COH{days:02}.tif"
            paths.append(write(tmp_path / name, np.round(100 * values).astype("u1"), **UTM, nodata=0))
    assert read(run("decay", INPUTS=paths, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]) == pytest.approx(15, rel=0.05)
    mean = run("seriesstatistics", INPUTS=paths, MAX_DAYS=12, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
    assert read(mean) == pytest.approx(0.614, abs=0.005)


def test_like_neighbours_steady_the_fit_and_keep_edges(tmp_path):
    spans = np.arange(12, 300, 12)
    truth = np.where(np.arange(48) < 24, 20.0, 90.0) * np.ones((40, 1))
    noise = np.random.default_rng(0).normal(0, 0.05, (len(spans), *truth.shape))
    paths = [
        write(tmp_path / f"{days}.tif", 0.25 + 0.55 * np.exp(-days / truth) + own, **UTM, tags={"time_span": days})
        for days, own in zip(spans, noise)
    ]

    def errors(**options):
        fit_decay(paths, tmp_path / "tau.tif", output_uncertainty=tmp_path / "factor.tif", **options)
        return np.abs(np.log(read(tmp_path / "tau.tif") / truth))

    alone, pooled = errors(window=1), errors()
    assert np.mean(pooled < np.log(read(tmp_path / "factor.tif"))) > 0.85
    assert pooled.mean() < np.nanmean(alone) / 3
    assert pooled[:, 23:25].mean() < 0.15
    np.testing.assert_allclose(errors(job=Job(tile_size=17, threads=2)), pooled, atol=1e-4)


def test_refusals(refusal, maps, tmp_path):
    def message(paths, **parameters):
        return refusal("decay", INPUTS=paths, OUTPUT=tmp_path / "out.tif", **parameters)

    assert "from 4" in message(maps[:3])
    assert "same date" in message([*maps, maps[0]])
    assert "'coh_20200101.tif' has only one date" in message(
        [*maps, write(tmp_path / "coh_20200101.tif", read(maps[0]), **UTM)]
    )
    assert "No polygon" in message(maps, ZONES=write_polygons(tmp_path / "far.geojson", {"far": (0, 0, 1, 1)}))
    assert "cannot be written" in message(maps, OUTPUT_TABLE="/proc/table.csv")
    assert not (tmp_path / "out.tif").exists()
