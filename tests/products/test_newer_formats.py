"""ARIA, GMTSAR, UAVSAR, OPERA's orbits and static layers, the seasonal tiles, and rasters known by name."""

import math

import format_builders as build
import h5py
import numpy as np
import pytest
from files import UTM, read, tags_of, write
from format_builders import COHERENCE
from insar_toolbox.rasters.raster import open_raster
from osgeo import gdal

RANGE, LOOK, INCIDENCE = build.equatorial_view(4.5)
SLC = (np.arange(1, 65).reshape(8, 8) * (3 - 2j)).astype("c8")


@pytest.fixture
def imported(run, tmp_path_factory):
    return lambda source, **more: run("import", INPUT=source, OUTPUT=tmp_path_factory.mktemp("layers"), **more)


@pytest.fixture
def refused(refusal, tmp_path_factory):
    return lambda source: refusal("import", INPUT=source, OUTPUT=tmp_path_factory.mktemp("layers"))


def assert_tags(path, **expected):
    tags = tags_of(path)
    found = {
        name: float(tags[name]) if isinstance(value, (int, float)) else tags.get(name)
        for name, value in expected.items()
    }
    assert found == pytest.approx(expected, rel=2e-4, abs=1e-3)


def transform_of(path):
    return gdal.Open(path).GetGeoTransform(can_return_null=True)


def test_aria_gives_the_unfiltered_coherence_and_its_cubes_values(imported, tmp_path):
    results = imported(build.aria_gunw(tmp_path))
    np.testing.assert_array_equal(read(results["COHERENCE"]), COHERENCE)
    middle = 19.5 / 1200
    assert_tags(
        results["COHERENCE"],
        reference_date="2021-07-23",
        secondary_date="2021-07-11",
        baseline=-52 + 10 * middle,
        incidence=39 + 6 * middle,
        heading=349,
        slant_range=878e3,
        polarisation="VV",
        track="64",
        estimator=None,
        sensor="Sentinel-1 IW2",
    )
    assert transform_of(results["COHERENCE"]) == pytest.approx(
        (-118 - 1 / 2400, 1 / 1200, 0, 35 + 1 / 2400, 0, -1 / 1200)
    )
    np.testing.assert_allclose(read(results["INCIDENCE"])[5], 39 + 6 * np.arange(40) / 1200, atol=1e-3)
    assert results["LAYERS"] == [results["COHERENCE"]]
    assert not results.warnings


@pytest.mark.parametrize("unfiltered", [None, 900 * COHERENCE])
def test_aria_without_sound_unfiltered_coherence_is_tagged_as_filtered(imported, tmp_path, unfiltered):
    results = imported(build.aria_gunw(tmp_path, unfiltered=unfiltered))
    assert_tags(results["COHERENCE"], estimator="phase_filtered")
    assert "filtered phase" in results.warnings


def test_aria_frames_of_a_pair_are_joined_and_stay_one_series(imported, tmp_path):
    build.aria_gunw(tmp_path)
    build.aria_gunw(tmp_path, north=35 - 16 / 1200, unfiltered=COHERENCE / 2, time="015026")
    build.aria_gunw(tmp_path, ("20210804", "20210723"))
    results = imported(tmp_path)
    assert [read(path).shape for path in results["LAYERS"]] == [(40, 40), (24, 40)]
    np.testing.assert_array_equal(read(results["LAYERS"][0]), np.vstack([COHERENCE[:20], COHERENCE[4:] / 2]))
    assert read(tags_of(results["LAYERS"][0])["incidence_raster"]).shape == (40, 40)


@pytest.mark.parametrize("classic", [True, False])
def test_gmtsar_grids_are_the_right_way_up_and_on_the_map(imported, tmp_path, classic):
    folder = build.gmtsar_pair(tmp_path, classic=classic)
    radar, geocoded = (imported(folder / name)["COHERENCE"] for name in ("corr.grd", "corr_ll.grd"))
    for layer in (radar, geocoded):
        np.testing.assert_array_equal(read(layer), COHERENCE)
        assert_tags(
            layer,
            reference_date="2020-01-04",
            secondary_date="2020-01-16",
            baseline=100 * math.cos(LOOK),
            slant_range=RANGE,
            incidence=INCIDENCE,
            doppler=12,
            range_bandwidth=48.3,
            assumed=None,
        )
    assert transform_of(radar) is None
    assert_tags(radar, range_spacing=8 * 2.329562, azimuth_spacing=4 * 7170 / math.sqrt(1 + 700 / 6378.137) / 486.4863)
    assert transform_of(geocoded) == pytest.approx((-118, 0.001, 0, 35.024, 0, -0.001))
    assert gdal.Open(geocoded).GetSpatialRef().GetAuthorityCode(None) == "4326"


def test_gmtsar_stacks_take_their_own_baselines(imported, tmp_path):
    for days in ((3, 15), (15, 27)):
        build.gmtsar_pair(tmp_path, days)
    table = [f"S1_ALL_{day} 2020{day:03}.2499 {2190 + day} 7.5 {value}" for day, value in ((3, 5), (15, -25), (27, 45))]
    (tmp_path / "baseline_table.dat").write_text("\n".join(table))
    layers = imported(tmp_path)["LAYERS"]
    assert [float(tags_of(layer)["baseline"]) for layer in layers] == [-30, 70]
    assert all(map(transform_of, layers))


def test_gmtsar_slcs(imported, refused, tmp_path):
    build.gmtsar_scene(tmp_path, "S1_20200104_ALL_F2", 3, SLC)
    header = build.gmtsar_scene(tmp_path, "S1_20200116_ALL_F2", 15, 2 * SLC, (0, 50))
    results = imported(tmp_path)
    np.testing.assert_array_equal(read(results["SECONDARY"]), 2 * SLC)
    assert_tags(results["SECONDARY"], date="2020-01-16", baseline=50 * math.sin(LOOK), burst="IW2")
    header.with_suffix(".SLC").unlink()
    assert "S1_20200116_ALL_F2.SLC' is missing" in refused(header)


def test_uavsar_with_its_interferogram_and_incidence_across_the_swath(imported, refused, tmp_path):
    header = build.uavsar(tmp_path)
    results = imported(header)
    outputs = ("COHERENCE", "INTERFEROGRAM", "REFERENCE_INTENSITY", "SECONDARY_INTENSITY")
    for name, values in zip(outputs, (COHERENCE, 6j * COHERENCE, COHERENCE + 2, COHERENCE + 3)):
        np.testing.assert_allclose(read(results[name]), values, rtol=1e-6)
    assert_tags(results["COHERENCE"], secondary_date="2020-02-12", wavelength=0.2384, heading=270, look_side="left")
    assert_tags(results["SECONDARY_INTENSITY"], kind="amplitude", date="2020-02-12", looks_azimuth=12)
    assert transform_of(results["COHERENCE"]) == pytest.approx((-108.1025, 0.005, 0, -0.0475, 0, -0.005))
    south = (0.05 + 0.005 * np.arange(24)) * 110_574
    expected = np.degrees(np.arctan2(south, 10_000 + south**2 / 2 / 6371e3) + south / 6371e3)
    np.testing.assert_allclose(read(results["INCIDENCE"])[:, 20], expected, atol=0.03)
    slant = imported(header.with_suffix(".cor"))
    assert read(slant["COHERENCE"]).shape == (40, 24)
    assert read(slant["INCIDENCE"])[0, 0] == pytest.approx(60.08, abs=0.02)
    header.unlink()
    assert f"'{header.name}' beside it" in refused(header.with_suffix(".cor.grd"))


def test_opera_slcs_need_nothing_typed_even_if_imported_one_by_one(run, imported, scenes, tmp_path):
    slcs, centred = scenes.pair(0, 0.8, (64, 64)), (-32, -32)
    first = build.opera_cslc(tmp_path, slcs[0], "20200104", origin=centred)
    second = build.opera_cslc(tmp_path, slcs[1], "20200116", origin=centred, offset=(-120, 30))
    reference, secondary = (imported(path)["REFERENCE"] for path in (first, second))
    assert_tags(reference, baseline=0, incidence=INCIDENCE, slant_range=RANGE, track="87", burst="185683_IW2")
    assert math.cos(math.radians(float(tags_of(reference)["heading"]))) == pytest.approx(1)
    coherence = run("coherence", REFERENCE=reference, SECONDARY=secondary, METHOD=0, OUTPUT=tmp_path / "c.tif")[
        "OUTPUT"
    ]
    assert_tags(coherence, baseline=120 * math.cos(LOOK) - 30 * math.sin(LOOK))
    parts = run("decompose", INPUT=coherence, OUTPUT=tmp_path / "t.tif", OUTPUT_GEOMETRIC=tmp_path / "g.tif")
    assert 0.97 < np.nanmean(read(parts["OUTPUT_GEOMETRIC"])) < 1


def test_opera_baseline_from_real_orbits_is_within_dolphins(imported, data, tmp_path):
    reference, secondary = sorted((data / "products/opera-cslc-metadata").glob("*.h5"))
    with h5py.File(reference) as file:
        x, y = (file[f"data/{axis}_coordinates"][()] for axis in "xy")
    for number, source in enumerate((reference, secondary)):
        with (
            h5py.File(source) as real,
            h5py.File(build.opera_cslc(tmp_path, SLC, f"2023100{number + 1}"), "r+") as file,
        ):
            del file["metadata/orbit"]
            real.copy("metadata/orbit", file["metadata"])
            file["data/projection"][()] = 32610
            file["data/x_coordinates"][:], file["data/y_coordinates"][:] = (
                axis[len(axis) // 2 :][:8] for axis in (x, y)
            )
    # dolphin's own test gives 134.98 to 141.96 m across this burst.
    assert float(tags_of(imported(tmp_path)["SECONDARY"])["baseline"]) == pytest.approx((134.98 + 141.96) / 2, abs=0.5)


def test_opera_static_layers_alone_and_beside_their_burst(imported, tmp_path):
    angles, mask = np.linspace(30, 46, 64).reshape(8, 8), np.arange(64).reshape(8, 8) % 4
    angles[0, :2], mask[0, :2] = (np.nan, 0), 127
    static = build.opera_static(tmp_path, angles, mask)
    build.opera_static(tmp_path, angles + 9, mask, "T087-185683-IW1")
    slc = imported(build.opera_cslc(tmp_path, SLC, "20200104"))
    angles[0, 1] = np.nan
    for results in (slc, imported(static)):
        np.testing.assert_allclose(open_raster(results["INCIDENCE"], "layer").read(), angles, atol=0.003)
        np.testing.assert_array_equal(
            open_raster(results["LAYOVER_SHADOW"], "layer").read(), np.where(mask < 4, mask, np.nan)
        )
        np.testing.assert_allclose(read(results["LOCAL_INCIDENCE"])[1:], angles[1:] - 5, rtol=1e-6)
    assert tags_of(slc["REFERENCE"])["incidence_raster"] == slc["INCIDENCE"]


def test_seasonal_tiles_are_scaled_joined_and_kept_to_one_season(imported, tmp_path):
    spans, one = (6, 12, 18, 24, 36, 48), np.ones((12, 12))
    for season, west, span in np.ndindex(2, 2, 6):
        values = (one * (80 - 20 * season - 5 * west - span)).astype("u1")
        values[0, 0] = 0
        build.seasonal_tile(tmp_path, f"{('summer', 'winter')[season]}_vv_COH{spans[span]:02}", values, -118 - west)
    results = imported(tmp_path)
    assert [float(tags_of(layer)["time_span"]) for layer in results["LAYERS"]] == list(spans)
    assert [read(layer)[5, [5, 20]].tolist() for layer in results["LAYERS"]] == [
        pytest.approx([0.75 - step / 100, 0.8 - step / 100]) for step in range(6)
    ]
    assert np.isnan(read(results["COHERENCE"])).sum() == 2
    assert "6 of another season" in results.warnings
    assert read(imported(tmp_path, NAMES="Winter")["COHERENCE"])[5, 20] == pytest.approx(0.6)


def test_seasonal_tiles_go_straight_into_the_decay_fit(run, imported, tmp_path):
    for span in (6, 12, 18, 24, 36, 48):
        percent = np.full((12, 12), round(20 + 70 * math.exp(-span / 15)), "u1")
        build.seasonal_tile(tmp_path / "tiles", f"summer_vv_COH{span:02}", percent)
    fitted = run("decay", INPUTS=imported(tmp_path / "tiles")["LAYERS"], OUTPUT=tmp_path / "tau.tif")
    np.testing.assert_allclose(read(fitted["OUTPUT"]), 15, rtol=0.1)


@pytest.mark.parametrize(
    ("name", "stored", "kind", "value"),
    [
        ("fall_vh_AMP", np.uint16(4467), "amplitude", 10**-0.5),  # -10 dB
        ("fall_vv_tau", np.uint16(8000), "time_constant", 8),
        ("fall_vv_rho", np.uint16(250), "long_term_coherence", 0.25),
        ("fall_hh_COH12_clipped", np.float32(80), "coherence", 0.8),
        ("fall_hh_COH12_scaled", np.float32(0.8), "coherence", 0.8),
        ("071D_inc", np.uint8(38), "local_incidence", 38),
    ],
)
def test_seasonal_metrics(imported, tmp_path, name, stored, kind, value):
    (layer,) = imported(build.seasonal_tile(tmp_path, name, np.full((6, 6), stored)))["LAYERS"]
    assert (tags_of(layer)["kind"], read(layer).mean()) == (kind, pytest.approx(value, rel=1e-4))


RTC = "S1A_IW_20210520T053000_DVP_RTC30_G_g{}uned_CC01_{}.tif"


@pytest.mark.parametrize(
    ("name", "value", "tags"),
    [
        (RTC.format("p", "VV"), 0.1, {"kind": "intensity", "units": None, "date": "2021-05-20"}),
        (RTC.format("a", "VH"), 0.3, {"kind": "amplitude", "polarisation": "VH"}),
        (RTC.format("d", "VV"), -10.0, {"kind": "intensity", "units": "dB"}),
        (RTC.format("p", "inc_map"), 0.6, {"kind": "local_incidence"}),
        ("Sigma0_VV_db_20200104.tif", 3.0, {"kind": "intensity", "units": "dB"}),
        ("20220101_20220113.int.cor.tif", 0.9, {"estimator": "phase_filtered"}),
        ("20220101_20220113.int.tif", 1j, {"kind": "interferogram", "secondary_date": "2022-01-13"}),
        ("unfiltered_coh_20220101_20220113.tif", 0.9, {"kind": "coherence", "estimator": None}),
        ("S1_056072_IW2_20220814_20220907_VV_INT80_E09B_corr.tif", 0.9, {"estimator": "phase_filtered"}),
        ("20220101.slc.tif", 30 + 4j, {"kind": "slc"}),
        ("OPERA_L2_RTC-S1_T087-185683-IW2_20221228T161651Z_20240504T181714Z_VV.tif", 0.1, {"date": "2022-12-28"}),
    ],
)
def test_what_a_name_says(imported, tmp_path, name, value, tags):
    path = write(tmp_path / name, np.full((6, 6), value, "c8" if isinstance(value, complex) else "f4"), **UTM)
    assert_tags(imported(path)["LAYERS"][0], **tags)


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("temporal_coherence_average_20220101_20221231.tif", 0.9, "whole stack"),
        ("similarity_20220101_20221231.tif", 0.9, "whole stack"),
        ("20220101.slc.tif", 0.6 + 0.8j, "linked"),
        ("20220101_20220113.unw.conncomp.tif", 1.0, "not a product"),
        ("S1_056072_IW2_20220814_20220907_VV_INT80_CC9B_water_mask.tif", 1.0, "not a product"),
    ],
)
def test_lookalikes_are_refused(refused, tmp_path, name, value, reason):
    path = write(tmp_path / name, np.full((6, 6), value, "c8" if isinstance(value, complex) else "f4"), **UTM)
    assert reason in refused(path)


def test_real_uavsar_pixels_lie_where_the_same_scene_in_utm_has_them(imported, data):
    layer = imported(data / "products/uavsar-annotation")["COHERENCE"]
    other = gdal.Open(str(data / "uavsar-grand-mesa/uavsar_utm.cor.real.tif"))
    left, width, _, top, _, height = other.GetGeoTransform()
    # That copy was made with the annotation's first pixel centre as its corner, which is half a pixel off.
    left, top = left - 2.4, top + 3.1
    bounds = left, top + height * other.RasterYSize, left + width * other.RasterXSize, top
    options = {"dstSRS": other.GetProjection(), "outputBounds": bounds, "xRes": width, "yRes": height}
    ours, theirs = gdal.Warp("", layer, format="MEM", **options).ReadAsArray(), other.ReadAsArray()
    is_valid = (ours > 0) & (theirs > 0)
    assert np.corrcoef(ours[is_valid], theirs[is_valid])[0, 1] > 0.97
