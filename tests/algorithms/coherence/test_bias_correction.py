import numpy as np
import pytest
from files import UTM, read, tags_of, write, write_polygons
from insar_toolbox.workflows import Job, correct_bias
from osgeo import gdal

RAW = np.array([[0.1781, 0.2538, 0.5120, 0.8017]], "f4")  # means of 25 looks
TRUE = [[0, 0.2, 0.5, 0.8]]


@pytest.fixture
def correct(run, tmp_path):
    return lambda source, **parameters: run("biascorrection", INPUT=source, OUTPUT=tmp_path / "out.tif", **parameters)


@pytest.fixture
def raw_of(run, scenes, tmp_path):
    def estimate(truth, method):
        slcs = [
            write(tmp_path / f"{n}.tif", slc, **UTM) for n, slc in enumerate(scenes.pair(31, truth, oversampled=True))
        ]
        options = {"METHOD": method, "CORRECT_BIAS": False, "OUTPUT": tmp_path / "raw.tif"}
        return run("coherence", REFERENCE=slcs[0], SECONDARY=slcs[1], **options)["OUTPUT"]

    return estimate


@pytest.mark.parametrize(("method", "tolerance"), [(0, 0.003), (1, 0.03)])
def test_known_means_are_inverted(correct, tmp_path, method, tolerance):
    results = correct(
        write(tmp_path / "in.tif", RAW), LOOKS=25, WINDOW=1, METHOD=method, OUTPUT_STDDEV=tmp_path / "s.tif"
    )
    np.testing.assert_allclose(read(results["OUTPUT"]), TRUE, atol=tolerance)
    assert read(tmp_path / "s.tif")[0, 3] == pytest.approx((1 - 0.8**2) / np.sqrt(50), rel=0.08)
    assert results["LOOKS_USED"] == 25


@pytest.mark.parametrize("method", [0, 1, 2])
@pytest.mark.parametrize("truth", [0, 0.5, 0.8])
def test_our_raw_maps_need_nothing_typed(correct, raw_of, method, truth):
    assert read(correct(raw_of(truth, method))["OUTPUT"]).mean() == pytest.approx(truth, abs=0.02 if truth else 0.05)


def test_looks_from_a_raster(correct, tmp_path):
    looks = write(tmp_path / "looks.tif", np.array([[4, 9, 81, np.nan]], "f4"))
    source = write(tmp_path / "in.tif", np.array([[0.6045, 0.5385, 0.5035, 0.5]], "f4"))
    np.testing.assert_allclose(
        read(correct(source, LOOKS_RASTER=looks, WINDOW=1)["OUTPUT"]), [[0.5, 0.5, 0.5, np.nan]], atol=0.002
    )


@pytest.mark.parametrize(
    ("crs", "box"), [(UTM["crs"], (500200, 4992600, 503500, 4999800)), ("OGC:CRS84", (9.003, 45.09, 9.044, 45.15))]
)
def test_looks_from_polygons_over_water(correct, raw_of, tmp_path, crs, box):
    raw = raw_of(np.where(np.arange(384) < 192, 0, 0.7), 0)
    foreign = write(tmp_path / "foreign.tif", read(raw), **UTM)
    results = correct(foreign, NOISE_AREA=write_polygons(tmp_path / "lake.geojson", {"lake": box}, crs))
    assert results["LOOKS_USED"] == pytest.approx(float(tags_of(raw)["looks"]), rel=0.1)
    assert not results.warnings


def test_polygons_off_the_water_or_off_the_map(correct, refusal, raw_of, tmp_path):
    raw = raw_of(0.5, 0)
    land = write_polygons(tmp_path / "land.geojson", {"land": (500200, 4995000, 503000, 4999800)})
    assert "pure noise" in correct(raw, NOISE_AREA=land).warnings
    far = write_polygons(tmp_path / "far.geojson", {"far": (0, 0, 10, 10)})
    assert "cover 0 valid pixels" in refusal("biascorrection", INPUT=raw, NOISE_AREA=far, OUTPUT=tmp_path / "o.tif")


def test_every_storage_of_coherence_reads_alike(correct, tmp_path):
    truth = np.array([[0, 0.6, 0.8, 1]])
    scaled = write(tmp_path / "scaled.tif", (truth * 10000).astype("i2"))
    dataset = gdal.Open(str(scaled), gdal.GA_Update)
    dataset.GetRasterBand(1).SetScale(1e-4)
    del dataset
    sources = [
        write(tmp_path / "float.tif", truth.astype("f4")),
        write(tmp_path / "byte.tif", (truth * 255).astype("u1")),
        write(tmp_path / "nodata.tif", np.where(truth, truth, -9999), nodata=-9999),
        scaled,
    ]
    for source in sources:
        found = read(correct(source, LOOKS=1e5, WINDOW=1)["OUTPUT"])
        np.testing.assert_allclose(found, [[np.nan, 0.6, 0.8, 1]], atol=1e-3)


def test_zero_is_a_value_where_no_data_is_declared_and_excess_is_counted(correct, tmp_path):
    results = correct(
        write(tmp_path / "in.tif", np.array([[0, 0.9, 1.1, 1.2, 0.5]], "f4"), nodata=np.nan), LOOKS=25, WINDOW=1
    )
    assert read(results["OUTPUT"])[0, [0, 2, 3]].tolist() == [0, 1, 1]
    assert "2 pixels" in results.warnings


@pytest.mark.parametrize(
    ("values", "tags", "parameters", "cause"),
    [
        (RAW * 100, {}, {"LOOKS": 9}, "is not coherence"),
        (RAW - 0.5, {}, {"LOOKS": 9}, "is not coherence"),
        (np.array([[0, 1, 2]], "u1"), {}, {"LOOKS": 9}, "class map"),
        (RAW * 0, {}, {"LOOKS": 9}, "is empty"),
        (RAW.astype("c8"), {}, {"LOOKS": 9}, "is complex"),
        (RAW, {}, {}, "how many independent looks"),
        (RAW, {}, {"LOOKS": 1}, "from 1.1"),
        (RAW, {}, {"LOOKS": 500, "METHOD": 1}, "fitted for 8 to 170"),
        (RAW, {"bias_correction": "snap"}, {"LOOKS": 9}, "by SNAP"),
        (RAW, {"estimator": "phase_filtered"}, {"LOOKS": 9}, "filtered phase"),
        (RAW, {"kind": "intensity"}, {"LOOKS": 9}, "holds intensity"),
        (RAW, {"format_version": 2}, {"LOOKS": 9}, "Update InSAR Toolbox"),
        (RAW, {"looks": "many"}, {}, "INSAR_LOOKS=many"),
    ],
)
def test_refusals(refusal, tmp_path, values, tags, parameters, cause):
    source = write(tmp_path / "in.tif", values, tags=tags)
    assert cause in refusal("biascorrection", INPUT=source, OUTPUT=tmp_path / "out.tif", **parameters)


def test_correcting_twice_is_refused(correct, refusal, tmp_path):
    once = correct(write(tmp_path / "in.tif", RAW), LOOKS=25)["OUTPUT"]
    assert "already" in refusal("biascorrection", INPUT=once, OUTPUT=tmp_path / "twice.tif")


def test_a_licsar_map_in_tiles(data, tmp_path):
    source = next((data / "s1-galapagos-licsar").rglob("*0106_20240118.geo.cc.tif"))
    for name, job in (("a.tif", Job()), ("b.tif", Job(tile_size=200, threads=3))):
        correct_bias(source, tmp_path / name, looks=30, job=job)
    np.testing.assert_allclose(read(tmp_path / "a.tif"), read(tmp_path / "b.tif"), atol=1e-4)
    np.testing.assert_array_equal(np.isnan(read(tmp_path / "a.tif")), read(source) == 0)


HEADER = {"sensor": "Sentinel-1 IW1", "looks_range": 20, "looks_azimuth": 4, "window_range": 1, "window_azimuth": 1}
USUAL_WINDOW = {**HEADER, "assumed": "window_range window_azimuth"}


def test_an_untagged_map_is_measured(correct, raw_of, tmp_path):
    raw = raw_of(np.where(np.arange(384) < 192, 0, 0.7), 0)
    results = correct(write(tmp_path / "foreign.tif", read(raw), **UTM))
    assert results["LOOKS_USED"] == pytest.approx(float(tags_of(raw)["looks"]), rel=0.2)
    assert "measured on the map" in results.log
    assert read(results["OUTPUT"])[:, :170].mean() < 0.06


def test_a_full_header_gives_the_looks(correct, tmp_path):
    results = correct(write(tmp_path / "in.tif", RAW, tags=HEADER))
    assert results["LOOKS_USED"] == pytest.approx(35.1, rel=0.02)
    assert "from the header: 20 x 4 pixels" in results.log
    assert not results.warnings


def test_an_assumed_window_gives_way_to_the_map(correct, raw_of, tmp_path):
    raw = raw_of(0.6, 0)
    tags = {**USUAL_WINDOW, "looks_range": 2, "looks_azimuth": 1}
    results = correct(write(tmp_path / "in.tif", read(raw), tags=tags))
    assert results["LOOKS_USED"] == pytest.approx(float(tags_of(raw)["looks"]), rel=0.2)
    assert not results.warnings
    assert "at least" in correct(write(tmp_path / "in.tif", read(raw), tags={**tags, "looks_range": 300})).warnings
    assert "usual one is assumed" in correct(write(tmp_path / "in.tif", RAW, tags=USUAL_WINDOW)).warnings


def test_an_implausible_measurement_is_refused(refusal, tmp_path):
    smooth = write(tmp_path / "in.tif", np.random.default_rng(0).normal(0.5, 1e-3, (60, 60)).astype("f4"))
    assert "which no sample coherence has" in refusal("biascorrection", INPUT=smooth, OUTPUT=tmp_path / "out.tif")


@pytest.mark.parametrize("product", ["s1-mexico-gamma", "s1-galapagos-licsar"])
def test_real_products_reach_temporal_coherence_with_nothing_typed(run, correct, data, tmp_path, product):
    raw = run("import", INPUT=data / product, OUTPUT=tmp_path / "imported")["COHERENCE"]
    corrected = correct(raw)
    temporal = read(run("decompose", INPUT=corrected["OUTPUT"], OUTPUT=tmp_path / "temporal.tif")["OUTPUT"])
    high = np.nanpercentile(read(corrected["OUTPUT"]), 90)
    assert high == pytest.approx(np.percentile(read(raw)[read(raw) > 0], 90), abs=0.02)
    assert high < np.nanpercentile(temporal, 90) < high / 0.85  # short baselines cost little
    if "licsar" in product:
        sea = np.s_[600:1000, 250:400]
        assert corrected["LOOKS_USED"] == pytest.approx(1 / np.nanmean(read(raw)[sea] ** 2), rel=0.25)
        # A quarter too many looks would leave sqrt(1 - 1 / 1.25) / 0.886 of the floor.
        assert np.nanmean(temporal[sea]) < 0.51 * np.nanmean(read(raw)[sea])
