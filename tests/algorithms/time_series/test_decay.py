import datetime

import numpy as np
import pytest
from files import UTM, read, write, write_polygons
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
    assert scene["mean"] == pytest.approx(np.mean([values[values > 0].mean() for values in map(read, paths)]), abs=1e-4)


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
