import numpy as np
import pytest
from files import read, tags_of, write
from hills import ENVISAT, Hills
from insar_toolbox.workflows import Job, estimate_coherence
from osgeo import gdal

RATE = 2 * np.pi / 30  # radians per metre
INSIDE = np.s_[12:-12, 12:-12]


@pytest.fixture
def hills(data, tmp_path):
    return Hills(data, tmp_path)


@pytest.fixture
def coherence(run, tmp_path):
    return lambda **parameters: run("coherence", **{"OUTPUT": tmp_path / "out.tif", **parameters})


def fringed(scenes, hills, truth, rate, ramp=0.0):
    first, second = scenes.pair(61, truth, hills.heights.shape, True)
    return first, second * np.exp(-1j * (rate * hills.heights + ramp * np.arange(len(first))))


def mean(results):
    return read(results["OUTPUT"])[INSIDE].mean()


@pytest.mark.parametrize(("rate", "ramp"), [(RATE, 0), (-RATE, 0.9)])
def test_a_dem_removes_topographic_fringes(coherence, scenes, hills, rate, ramp):
    pair = hills.pair(fringed(scenes, hills, 0.3, rate, ramp))
    assert mean(coherence(**pair)) < 0.2
    results = coherence(**pair, DEM=hills.dem)
    assert mean(results) == pytest.approx(0.3, abs=0.02)
    assert f"ambiguity of {2 * np.pi / rate:.0f}" in results.log.replace("29.9", "30")
    assert not results.warnings


@pytest.mark.parametrize(("baseline", "origin"), [(311.3, "from the tags"), (-311.3, "from the tags"), (90, "fitted")])
def test_the_data_give_the_sign_and_refute_wrong_tags(coherence, scenes, hills, baseline, origin):
    tags = [{"sensor": "Envisat IS2", "baseline": own} for own in (0, baseline)]
    results = coherence(**hills.pair(fringed(scenes, hills, 0.5, RATE), tags), DEM=hills.dem, METHOD=0)
    assert mean(results) == pytest.approx(0.5, abs=0.02)
    assert f"m ({origin}" in results.log


@pytest.mark.parametrize(("truth", "note"), [(0.6, "already flattened"), (0, "nothing is coherent")])
def test_flattened_pairs_and_noise_are_left_alone(coherence, scenes, hills, truth, note):
    tags = [{"sensor": "Envisat IS2", "baseline": own} for own in (0, 311.3)]
    pair = hills.pair(fringed(scenes, hills, truth, 0), tags)
    plain = read(coherence(**pair, METHOD=0)["OUTPUT"])
    results = coherence(**pair, METHOD=0, DEM=hills.dem)
    np.testing.assert_array_equal(read(results["OUTPUT"]), plain)
    assert note in results.log


def test_a_stated_flattening_is_believed_and_an_assumed_one_is_checked(coherence, scenes, hills):
    slcs = fringed(scenes, hills, 0.3, RATE)
    for assumed, expected in (("", False), ("flattened", True)):
        pair = hills.pair(slcs, [{"flattened": "yes", "assumed": assumed}] * 2)
        assert (mean(coherence(**pair, DEM=hills.dem, METHOD=0)) > 0.27) == expected


def test_a_rate_that_changes_across_the_swath_and_a_void(scenes, data, tmp_path):
    hills = Hills(data, tmp_path, 384)
    first, second = scenes.pair(62, 0.5)
    rate = RATE * np.linspace(1.15, 0.85, 384)
    pair = hills.pair((first, second * np.exp(-1j * rate * (hills.heights - hills.heights.mean()))))
    holed = hills.heights.astype("f4")
    holed[:60, :60] = -32768
    warnings, dem = [], hills.write("holed.tif", holed)
    for name, size in (("a.tif", None), ("b.tif", 200)):
        estimate_coherence(*pair.values(), tmp_path / name, dem=dem, job=Job(warn=warnings.append, tile_size=size))
    values = read(tmp_path / "a.tif")
    np.testing.assert_allclose([values[100:, :40].mean(), values[:, -40:].mean()], 0.5, atol=0.025)
    np.testing.assert_allclose(read(tmp_path / "b.tif"), values, atol=1e-3)
    assert not np.isnan(values).any()
    assert "no heights for about 2 %" in warnings[0]


@pytest.mark.parametrize("step", [1, 3])
def test_an_extent_gives_the_values_of_the_whole_run(coherence, scenes, hills, tmp_path, step):
    options = {**hills.pair(fringed(scenes, hills, 0.6, RATE)), "DEM": hills.dem, "STEP_RANGE": step}
    whole = read(coherence(**options)["OUTPUT"])
    part = coherence(**options, EXTENT="502400,506000,4994000,4998000 [EPSG:32632]")["OUTPUT"]
    np.testing.assert_allclose(read(part), whole[50:150, 60 // step : 150 // step], atol=1e-3)
    assert gdal.Open(part).GetGeoTransform() == (502400, 40 * step, 0, 4998000, 0, -40)


def test_a_cut_in_radar_geometry_is_geocoded_and_decomposed_in_its_place(run, coherence, data, tmp_path):
    folder = data / "s1-amsterdam-geotiff"
    options = {"REFERENCE": folder / "20230331.tif", "SECONDARY": folder / "20230319.tif", "STEP_RANGE": 4}
    positions = {"LATITUDE": folder / "latitude.tif", "LONGITUDE": folder / "longitude.tif", "RESOLUTION": 10}
    radar = {**ENVISAT, "BASELINE": 100, "RANGE_SPACING": 9.3, "DEM": folder / "height.tif"}
    maps, parts = [], []
    for name, extent in (("whole", None), ("part", "120,280,-70,-20")):
        result = coherence(**options, EXTENT=extent, OUTPUT=tmp_path / f"{name}.tif")["OUTPUT"]
        maps.append(gdal.Open(run("geocode", INPUT=result, **positions, OUTPUT=tmp_path / f"{name}_map.tif")["OUTPUT"]))
        divided = run("decompose", INPUT=result, **radar, DIVISOR_WINDOW=1, OUTPUT=tmp_path / f"{name}_temporal.tif")
        parts.append(read(divided["OUTPUT"]))
    assert tags_of(tmp_path / "part.tif")["subset"] == "20 30 84 84"
    np.testing.assert_allclose(parts[1][:, 1:-1], parts[0][20:70, 31:69], atol=2e-3)
    (left, _, _, top, _, _), (x, _, _, y, _, _) = (one.GetGeoTransform() for one in maps)
    part = maps[1].ReadAsArray()
    same = maps[0].ReadAsArray()[round((top - y) / 10) :, round((x - left) / 10) :][: len(part), : part.shape[1]]
    assert np.nanmedian(np.abs(part - same)) < 0.005


def test_an_extent_without_data_is_refused(refusal, scenes, tmp_path):
    first, second = scenes.pair(63, 0.5, (64, 400))
    first[:, 200:] = 0
    options = {"REFERENCE": write(tmp_path / "a.tif", first), "SECONDARY": write(tmp_path / "b.tif", second)}
    for extent, cause in (("300,380,-50,-10", "no valid pixel in the extent"), ("500,600,-50,-10", "outside")):
        assert cause in refusal("coherence", **options, EXTENT=extent, OUTPUT=tmp_path / "out.tif")
    assert not (tmp_path / "out.tif").exists()


@pytest.mark.parametrize("has_baselines", [True, False])
def test_a_stack_over_hills(run, scenes, data, tmp_path, has_baselines):
    hills, rng = Hills(data, tmp_path, 192), np.random.default_rng(64)
    common = scenes.speckle(rng, hills.heights.shape)
    paths = []
    for day, baseline in enumerate((0, 200, -120, 60), start=1):
        slc = 0.5**0.5 * (common + scenes.speckle(rng, common.shape)) * np.exp(-1j * baseline / 1500 * hills.heights)
        tags = {"baseline": baseline / 100} if has_baselines else None  # too short to decorrelate
        paths.append(hills.write(f"2020010{day}.tif", slc.astype("c8"), tags=tags))
    options = {"INPUTS": paths, "DEM": hills.dem, **ENVISAT}
    whole = run("stackcoherence", **options, OUTPUT=tmp_path / "pairs")
    maps = np.array([read(path) for path in whole["LAYERS"]])
    np.testing.assert_allclose(np.nanmean(maps, axis=(1, 2)), 0.5, atol=0.025)
    assert ("in proportion" if has_baselines else "date by date") in whole.log
    part = run("stackcoherence", **options, EXTENT="502400,506000,4994000,4998000", OUTPUT=tmp_path / "pairs")
    np.testing.assert_allclose([read(path) for path in part["LAYERS"]], maps[:, 50:150, 60:150], atol=1e-3)
