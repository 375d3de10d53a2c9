"""What a layer is: its units, band, vertical datum and fill, from every clue and by the user's word."""

from pathlib import Path

import numpy as np
import pytest
from files import UTM, read, write
from insar_toolbox import workflows
from insar_toolbox.inputs.backscatter import open_backscatter
from insar_toolbox.inputs.coherence import open_coherence, open_coherence_series
from insar_toolbox.inputs.heights import open_dem
from insar_toolbox.inputs.lists import expand
from insar_toolbox.rasters.tags import Kind
from insar_toolbox.workflows import InsarError, Source
from osgeo import gdal, osr

RNG = np.random.default_rng(0)
POWER = (0.1 * RNG.gamma(5, 0.2, (60, 60))).astype("f4")
PERCENT = RNG.integers(20, 96, (60, 60))
HEIGHTS = (800 + RNG.normal(0, 20, (60, 60))).astype("f4")
OUT = {"OUTPUT": "TEMPORARY_OUTPUT"}


class Log(list):
    def __init__(self):
        self.warnings = []
        self.job = workflows.Job(self.append, self.warnings.append)


def described(path, values, *descriptions, unit=None, **more):
    dataset = gdal.Open(str(write(path, values, **more)), gdal.GA_Update)
    for number, text in enumerate(descriptions, start=1):
        dataset.GetRasterBand(number).SetDescription(text)
    if unit:
        dataset.GetRasterBand(1).SetUnitType(unit)
    return path


@pytest.mark.parametrize(
    ("name", "values", "clues", "units"),
    [
        ("a.tif", POWER, {}, None),
        ("a.tif", 10 * np.log10(POWER), {}, None),
        ("Amplitude_VV.tif", POWER**0.5, {}, None),
        ("Amplitude_VV_db.tif", 10 * np.log10(POWER), {}, None),
        ("uavsar.amp1.tif", POWER**0.5, {}, None),
        ("example.tif", POWER, {}, None),
        ("S1A_IW_20210520T053000_DVP_RTC30_G_gauned_0000_VV.tif", POWER**0.5, {}, None),
        ("a.tif", POWER**0.5, {"tags": {"kind": "amplitude"}}, None),
        ("a.tif", POWER**0.5, {}, "amplitude"),
        ("amplitude.tif", POWER, {}, "power"),
    ],
)
def test_backscatter_gives_power_whatever_it_holds(tmp_path, name, values, clues, units):
    log = Log()
    found = open_backscatter(Source(write(tmp_path / name, values, **clues), units=units), "image", None, log.job)
    np.testing.assert_allclose(found.power(found.raster.grid.window), POWER, rtol=1e-4)
    assert "is read as" in log[0]


def test_decibels_above_zero_need_a_clue(run, refusal, tmp_path):
    dry = 45 + RNG.normal(0, 0.3, (60, 60))
    layers = {"INPUT": write(tmp_path / "a.tif", dry - 6), "REFERENCE": write(tmp_path / "b.tif", dry), **OUT}
    assert "may be uncalibrated dB or linear" in refusal("wetsnow", **layers)
    assert run("wetsnow", **layers, INPUT_UNITS=3, REFERENCE_UNITS=3)["WET_SHARE"] == 1
    described(tmp_path / "a.tif", dry - 6, unit="dB"), described(tmp_path / "b.tif", dry, "Sigma0_VV_db")
    assert run("wetsnow", **layers)["WET_SHARE"] == 1
    assert "look linear" in refusal("wetsnow", **{**layers, "INPUT": write(tmp_path / "power_dB.tif", POWER)})


@pytest.mark.parametrize(("dtype", "fill"), [("u2", 0), ("u2", 65535), ("f4", -1), ("f4", -99), ("i2", -9999)])
def test_a_border_of_undeclared_fill_is_no_backscatter(tmp_path, dtype, fill):
    values = (1e4 * POWER).astype(dtype)
    values[:, :20] = fill
    found = open_backscatter(write(tmp_path / "a.tif", values), "image", None, Log().job)
    np.testing.assert_array_equal(np.isnan(found.raster.read()), values == fill)
    assert not found.in_decibels


def test_dark_water_that_rounds_to_zero_stays(tmp_path):
    values = (400 * POWER).astype("u1")
    values[20:40, 20:40] = (7 * POWER[20:40, 20:40]).astype("u1")
    np.testing.assert_array_equal(
        open_backscatter(write(tmp_path / "a.tif", values), "", None, Log().job).raster.read(), values
    )


@pytest.mark.parametrize(
    ("name", "values", "unit", "chosen"),
    [
        ("N46E010_summer_vv_COH12.tif", PERCENT.astype("u1"), None, None),
        ("N46E010_summer_vv_COH12.tif", PERCENT / 100, None, None),
        ("a.tif", PERCENT.astype("i2"), "percent", None),
        ("a.tif", PERCENT.astype("u1"), None, "%"),
        ("a.tif", np.round(2.55 * PERCENT).astype("u1"), None, None),
        ("a.tif", 2.55 * PERCENT, None, "0-255"),
    ],
)
def test_coherence_runs_from_0_to_1_whatever_it_holds(tmp_path, name, values, unit, chosen):
    source = Source(described(tmp_path / name, values, unit=unit), units=chosen)
    np.testing.assert_allclose(open_coherence(source, "coherence", Log().job).read(), PERCENT / 100, atol=0.002)


def test_bytes_that_may_be_percent_are_refused_until_the_user_says(run, refusal, tmp_path):
    given = {"INPUT": write(tmp_path / "a.tif", PERCENT.astype("u1")), "LOOKS": 1000, "WINDOW": 1, **OUT}
    assert "percent" in refusal("biascorrection", **given)
    np.testing.assert_allclose(read(run("biascorrection", **given, INPUT_UNITS=2)["OUTPUT"]), PERCENT / 100, atol=0.003)


@pytest.mark.parametrize(
    ("name", "values", "fill"), [("a.tif", PERCENT / 100, -1), ("a_COH12.tif", PERCENT.astype("u1"), 255)]
)
def test_one_stray_value_in_coherence_is_fill(tmp_path, name, values, fill):
    values, log = values.copy(), Log()
    values[3, 4] = fill
    found = open_coherence(write(tmp_path / name, values), "coherence", log.job).read()
    np.testing.assert_allclose(found, np.where(values == fill, np.nan, PERCENT / 100), atol=1e-6)
    assert "taken as fill" in log.warnings[0]


@pytest.mark.parametrize(
    ("descriptions", "first", "warns"),
    [(("Intensity_ifg_VV", "coh_IW2_VV"), POWER, False), (("coh_VH", "coh_VV"), POWER, True), ((), 1e4 * POWER, False)],
)
def test_the_band_that_suits_is_read_unless_one_is_set(tmp_path, descriptions, first, warns):
    path, log = described(tmp_path / "a.tif", np.array([first, PERCENT / 100]), *descriptions), Log()
    np.testing.assert_allclose(open_coherence(path, "coherence", log.job).read(), PERCENT / 100, atol=1e-6)
    assert "band 2" in (log.warnings if warns else log)[0]
    if descriptions:
        assert open_coherence(Source(path, 1), "coherence", log.job).band == 1
        assert "band 2" in log.warnings[-1]


def test_bands_that_stay_ambiguous_are_named(tmp_path):
    path, log = described(tmp_path / "a.tif", np.array([POWER] * 3), "coh a", "coh b", "phase"), Log()
    assert open_coherence(path, "coherence", log.job).band == 1
    assert "band 1 (coh a), band 2 (coh b)" in log.warnings[0]
    with pytest.raises(InsarError, match=r"band 2 \(coh a\), band 3 \(coh b\)"):
        open_coherence(described(path, np.array([POWER] * 3), "phase", "coh a", "coh b"), "coherence", log.job)


@pytest.mark.parametrize(
    ("metres", "crs", "unit", "chosen"),
    [
        (1200 / 3937, "EPSG:26913+6360", None, None),
        (1200 / 3937, "EPSG:26913", "US survey foot", None),
        (0.3048, "EPSG:26913", "Feet", None),
        (0.01, "EPSG:26913", "cm", None),
        (0.3048, "EPSG:26913", "metre", "ft"),
    ],
)
def test_heights_are_in_metres(tmp_path, metres, crs, unit, chosen):
    path = described(tmp_path / "a.tif", HEIGHTS.astype(float) / metres, unit=unit, transform=UTM["transform"], crs=crs)
    np.testing.assert_allclose(open_dem(Source(path, units=chosen)).read(), HEIGHTS, atol=2e-4)


def test_a_crs_in_feet_with_silent_heights_is_a_warning(tmp_path):
    log = Log()
    open_dem(write(tmp_path / "a.tif", HEIGHTS, UTM["transform"], "EPSG:2232"), job=log.job)
    assert "if they are feet" in log.warnings[0]


@pytest.mark.parametrize("fill", [0, -999, -9999, -32767, -3.4e38])
def test_one_undeclared_void_far_from_any_sample_is_found(tmp_path, fill):
    values = np.tile(HEIGHTS, (25, 25))
    values[177, 1290] = fill
    assert np.argwhere(np.isnan(open_dem(write(tmp_path / "a.tif", values)).read())).tolist() == [[177, 1290]]


def test_values_that_only_look_like_fill_stay(tmp_path):
    coast_to_deep = np.linspace(-1400, 399, 3600).round().reshape(60, 60).astype("i2")
    np.testing.assert_array_equal(open_dem(write(tmp_path / "a.tif", coast_to_deep)).read(), coast_to_deep)


def on_datum(path, crs, lift=0):
    return write(path, HEIGHTS + lift + RNG.normal(0, 0.01, HEIGHTS.shape), (10, 1e-4, 0, 46, 0, -1e-4), crs)


@pytest.fixture
def geoid_height():
    """EGM96 at the test DEM's centre, read from PROJ's grid itself."""

    grid = next(
        filter(
            None,
            (
                gdal.Open(name)
                for folder in osr.GetPROJSearchPaths()
                for name in map(str, Path(folder).glob("*egm96_15*"))
            ),
        )
    )
    return float(
        gdal.Warp(
            "", grid, format="MEM", outputBounds=(10, 45.994, 10.006, 46), width=1, height=1, resampleAlg="bilinear"
        ).ReadAsArray()[0, 0]
    )


def test_datums_are_converted_only_between_heights_that_both_state_one(run, tmp_path, geoid_height):
    geoid, ellipsoid = (
        on_datum(tmp_path / "geoid.tif", "EPSG:4326+5773"),
        on_datum(tmp_path / "ellipsoid.tif", "EPSG:4979", geoid_height),
    )
    for pair in ((geoid, ellipsoid), (ellipsoid, geoid)):
        results = run("comparedems", INPUT=pair[0], REFERENCE=pair[1], **OUT)
        assert results["RMSE"] < 0.05 < 40 < geoid_height
        assert "converted to that datum" in results.log
    for stated, bias in ((geoid, 0), (ellipsoid, geoid_height)):
        results = run("comparedems", INPUT=stated, REFERENCE=on_datum(tmp_path / "silent.tif", "EPSG:4326"), **OUT)
        assert results["BIAS"] == pytest.approx(bias, abs=0.01)
        assert "converted" not in results.log


def test_a_fused_dem_states_its_references_datum(run, tmp_path, geoid_height):
    dems = [on_datum(tmp_path / f"{n}.tif", "EPSG:4979", geoid_height) for n in range(3)]
    fused = run("fusedems", INPUTS=dems, REFERENCE_DEM=on_datum(tmp_path / "r.tif", "EPSG:4326+5773"), **OUT)["OUTPUT"]
    assert np.abs(read(fused) - HEIGHTS).max() < 0.1
    assert gdal.Open(fused).GetSpatialRef().GetAuthorityCode("VERT_CS") == "5773"


def test_a_missing_geoid_grid_is_a_warning(run, tmp_path):
    # No grid leads from the Australian height datum to a place in the Alps.
    pair = on_datum(tmp_path / "a.tif", "EPSG:4326+5773"), on_datum(tmp_path / "b.tif", "EPSG:4326+5711")
    results = run("comparedems", INPUT=pair[0], REFERENCE=pair[1], **OUT)
    assert "no geoid grid" in results.warnings
    assert abs(results["BIAS"]) < 0.01


@pytest.mark.parametrize(
    ("names", "tags", "cause"),
    [
        (("a_VV", "b_VH"), ({}, {}), "polarisation VH"),
        ("ab", ({"polarisation": "VV"}, {"polarisation": "vh"}), "polarisation VH"),
        ("ab", ({"track": 15}, {"track": 117}), "track 117"),
        ("ab", ({"heading": 348}, {"heading": 192}), "orbit directions"),
        ("ab", ({"wavelength": 0.055}, {"wavelength": 0.24}), "wavelength"),
    ],
)
@pytest.mark.parametrize(
    ("algorithm", "second", "values"), [("wetsnow", "INPUT", POWER), ("coherence", "SECONDARY", POWER + 1j)]
)
def test_layers_that_disagree_are_refused_unless_allowed(
    run, refusal, tmp_path, names, tags, cause, algorithm, second, values
):
    layers = [write(tmp_path / f"{name}.tif", values, tags=own) for name, own in zip(names, tags)]
    given = {**dict(zip(("REFERENCE", second)[:: -1 if algorithm == "wetsnow" else 1], layers)), **OUT}
    assert cause in refusal(algorithm, **given)
    assert cause in run(algorithm, **given, ALLOW_MISMATCH=True).warnings


def test_headings_either_side_of_north_agree_and_a_wrong_date_is_said(run, tmp_path):
    first = write(tmp_path / "a_20200104.tif", POWER, tags={"heading": -12, "date": "2020-01-16"})
    warnings = run(
        "wetsnow", INPUT=first, REFERENCE=write(tmp_path / "b.tif", POWER, tags={"heading": 349}), **OUT
    ).warnings
    assert "name says 2020-01-04" in warnings
    assert "heading" not in warnings


def test_a_folder_gives_the_rasters_that_are_wanted(tmp_path):
    for name in ("b/2_cc.tif", "b/2_unw.tif", "a/1_cc.TIF", "a/.hidden_cc.tif", "frame_dem.tif"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        write(tmp_path / name, POWER)
    write(tmp_path / "a/mean_coherence.tif", POWER, tags={"kind": "mean_coherence"})
    assert [one.path.name for one in expand([tmp_path], "map", Log().job, Kind.COHERENCE)] == ["1_cc.TIF", "2_cc.tif"]
    with pytest.raises(InsarError, match="holds no SLC"):
        expand([tmp_path], "SLC", Log().job, Kind.SLC)


def test_a_file_of_many_bands_gives_each_with_its_dates(tmp_path):
    path = described(
        tmp_path / "a.tif",
        np.array([POWER] * 3),
        "coh_VV_04Jan2020_16Jan2020",
        "elevation",
        "coh_VV_04Jan2020_28Jan2020",
    )
    maps = [open_coherence(one, "map", Log().job) for one in expand([path], "map", Log().job, Kind.COHERENCE)]
    assert [(one.band, one.tags.secondary_date.day) for one in maps] == [(1, 16), (3, 28)]


def test_a_notice_that_every_layer_gives_is_logged_once():
    log = Log()
    job = log.job.once_per_notice()
    for text in (
        "The map 'a' is read as percent.",
        "The map 'b' is read as percent.",
        "The map 'c' is read as 0 to 255.",
    ):
        job.info(text)
    assert log == ["The map 'a' is read as percent.", "The map 'c' is read as 0 to 255."]


@pytest.mark.parametrize("void", [np.s_[:0], np.s_[10:14, 10:14]])
def test_packing_that_uses_the_whole_type_loses_only_its_fill(tmp_path, void):
    stored = np.random.default_rng(1).integers(-30000, 30000, (60, 60)).astype("i2")
    stored[0, :5] = -32767, 32767, -9999, -999, 0
    stored[void] = -32768
    dataset = gdal.Open(str(write(tmp_path / "a.tif", stored)), gdal.GA_Update)
    dataset.GetRasterBand(1).SetScale(1e-5), dataset.GetRasterBand(1).SetOffset(0.5)
    del dataset
    found = open_coherence(tmp_path / "a.tif", "coherence", Log().job).read()
    np.testing.assert_allclose(found, np.where(stored == -32768, np.nan, 0.5 + 1e-5 * stored), atol=1e-6)


def test_a_dark_map_has_the_units_of_its_series(tmp_path):
    maps = [write(tmp_path / f"{n}.tif", (gain * PERCENT).astype("u1")) for n, gain in enumerate((2, 1, 2))]
    np.testing.assert_allclose(open_coherence_series(maps, "abc", Log().job)[1].read(), PERCENT / 255, atol=1e-6)
    with pytest.raises(InsarError, match="percent"):
        open_coherence_series(maps[:2], "ab", Log().job)
