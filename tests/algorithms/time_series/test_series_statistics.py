import csv
import datetime
from itertools import combinations

import numpy as np
import pytest
from files import UTM, read, write, write_polygons
from osgeo import gdal

DATES = [datetime.date(2021, 1, 1) + datetime.timedelta(12 * step) for step in range(8)]
PAIRS = [(i, j) for i, j in combinations(range(8), 2) if j - i <= 4]
RAINY, BROKEN, CLIPPED = 3, (5, 6), (0, 2)


def name_of(pair):
    return "coh_" + "_".join(f"{DATES[index]:%Y%m%d}" for index in pair)


@pytest.fixture
def values():
    """A town in the west, and fields on which it rained on one date. One pair is bad, and one covers only the town."""
    rng, maps = np.random.default_rng(0), []
    for pair in PAIRS:
        days = 12 * (pair[1] - pair[0])
        fields = (0.2 + 0.5 * np.exp(-days / 30)) * (0.6 if RAINY in pair else 1)
        one = np.where(np.arange(20) < 5, 0.85, np.nan if pair == CLIPPED else fields) * (0.7 if pair == BROKEN else 1)
        maps.append(one + rng.normal(0, 0.02, (10, 20)))
    maps = np.array(maps, "f4")
    maps[:, 0, 0], maps[1:, 0, 1] = np.nan, np.nan
    return maps


@pytest.fixture
def maps(values, tmp_path):
    return [write(tmp_path / f"{name_of(pair)}.tif", one, **UTM) for pair, one in zip(PAIRS, values)]


def rows_of(path, zone):
    with open(path, newline="") as file:  # noqa: PTH123
        return [row for row in csv.DictReader(file) if row["zone"] == zone]


def test_mean_spread_and_count(run, maps, values, tmp_path):
    outputs = {name: tmp_path / f"{name}.tif" for name in ("OUTPUT", "OUTPUT_STDDEV", "OUTPUT_COUNT")}
    run("seriesstatistics", INPUTS=maps[::-1], **outputs)
    mean, stddev, count = map(read, outputs.values())
    np.testing.assert_allclose(mean[1:], np.nanmean(values[:, 1:], axis=0), atol=1e-6)
    np.testing.assert_allclose(stddev[1:], np.nanstd(values[:, 1:], axis=0, ddof=1), atol=1e-6)
    np.testing.assert_array_equal(count, np.sum(~np.isnan(values), axis=0))
    np.testing.assert_array_equal([mean[0, :2], stddev[0, :2]], [[np.nan, values[0, 0, 1]], [np.nan, np.nan]])


def test_bad_pairs_and_dates_are_pointed_out(run, maps, tmp_path):
    zones = write_polygons(tmp_path / "z.geojson", {"<town>": (500000, 4999800, 500100, 5000000)})
    outputs = {"OUTPUT_TABLE": tmp_path / "p.csv", "OUTPUT_DATES": tmp_path / "d.csv"}
    report = tmp_path / "r.html"
    results = run(
        "seriesstatistics", INPUTS=maps, ZONES=zones, OUTPUT="TEMPORARY_OUTPUT", OUTPUT_REPORT=report, **outputs
    )
    flags = {pair: row["flag"] for pair, row in zip(PAIRS, rows_of(tmp_path / "p.csv", "Whole scene")) if row["flag"]}
    low = [BROKEN, *(pair for pair in PAIRS if RAINY in pair)]
    assert flags == {CLIPPED: "little data", **dict.fromkeys(low, "low coherence")}
    flagged = [(row["date"], row["rank"]) for row in rows_of(tmp_path / "d.csv", "Whole scene") if row["flag"]]
    assert flagged == [(str(DATES[RAINY]), "8")]
    assert [row["first"] for row in rows_of(tmp_path / "p.csv", "<town>") if row["flag"]] == [str(DATES[BROKEN[0]])]
    assert str(DATES[RAINY]) in results.warnings
    assert "&lt;town&gt;" in report.read_text()


def test_bands_and_the_longest_span(run, refusal, values, tmp_path):
    stack = write(tmp_path / "stack.tif", values, **UTM)
    options = {"INPUTS": [stack], "OUTPUT": tmp_path / "mean.tif", "OUTPUT_REPORT": tmp_path / "r.html"}
    assert "without allowing for their time spans" in run("seriesstatistics", **options).warnings
    assert "no dates in its band's description" in refusal("seriesstatistics", **options, MAX_DAYS=12)
    dataset = gdal.Open(str(stack), gdal.GA_Update)
    for number, pair in enumerate(PAIRS, start=1):
        dataset.GetRasterBand(number).SetDescription(name_of(pair))
    del dataset
    shortest = values[[j - i == 1 for i, j in PAIRS]]
    mean = read(run("seriesstatistics", **options, MAX_DAYS=12)["OUTPUT"])
    np.testing.assert_allclose(mean[1:], shortest[:, 1:].mean(axis=0), atol=1e-6)
    assert "the shortest spans 12" in refusal("seriesstatistics", **options, MAX_DAYS=6)


def test_one_map_is_its_own_mean(run, maps, values, tmp_path):
    results = run("seriesstatistics", INPUTS=maps[:1], OUTPUT="TEMPORARY_OUTPUT", OUTPUT_REPORT=tmp_path / "r.html")
    np.testing.assert_array_equal(read(results["OUTPUT"]), values[0])
    assert not results.warnings


def test_layers_that_do_not_belong(refusal, maps, values, tmp_path):
    def message(*extra):
        return refusal("seriesstatistics", INPUTS=[*extra], OUTPUT=tmp_path / "mean.tif")

    co, cross = (write(tmp_path / f"{one}.tif", values[0], **UTM, tags={"polarisation": one}) for one in ("VV", "VH"))
    assert "polarisation" in message(co, cross)
    assert "given twice" in message(co, co)
    assert "same date" in message(*maps, maps[0])
    assert "holds height" in message(write(tmp_path / "dem.tif", values[0], **UTM, tags={"kind": "height"}))
