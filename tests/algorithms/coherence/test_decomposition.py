import numpy as np
import pytest
from files import UTM, read, tags_of, write
from insar_toolbox.core.coherence.decomposition import radar_slope
from insar_toolbox.core.numerics.gradients import pixel_differences

ENVISAT = {"WAVELENGTH": 0.056236, "SLANT_RANGE": 850e3, "RANGE_BANDWIDTH": 16, "INCIDENCE": 23}
ENVISAT_PRESET = 2
SHAPE = (40, 50)


def geometric(local_incidence, baseline=200):
    return 1 - 299792458 * baseline / (16e6 * 0.056236 * 850e3 * np.tan(np.radians(local_incidence)))


@pytest.fixture
def decompose(run, tmp_path):
    def parts(georeferencing=None, tags=None, **parameters):
        source = write(tmp_path / "coherence.tif", np.full(SHAPE, 0.4, "f4"), tags=tags, **(georeferencing or {}))
        names = ("OUTPUT", "OUTPUT_GEOMETRIC", "OUTPUT_DOPPLER", "OUTPUT_THERMAL")
        results = run("decompose", INPUT=source, **{name: tmp_path / f"{name}.tif" for name in names}, **parameters)
        results.update({name: read(results[name]) for name in names})
        return results

    return parts


def test_flat_ground_with_every_part(decompose):
    parts = decompose(**ENVISAT, BASELINE=-443, DOPPLER_DIFFERENCE=-131.6, AZIMUTH_BANDWIDTH=1316, THERMAL=0.95)
    np.testing.assert_allclose(parts["OUTPUT_GEOMETRIC"], 0.591, atol=5e-4)
    np.testing.assert_allclose(parts["OUTPUT_DOPPLER"], 0.9, atol=1e-5)
    np.testing.assert_allclose(parts["OUTPUT_THERMAL"], 0.95, atol=1e-6)
    np.testing.assert_allclose(parts["OUTPUT"], 0.4 / (0.591 * 0.9 * 0.95), atol=1e-3)


def test_typed_values_beat_tags_which_beat_the_preset(decompose, tmp_path):
    parts = decompose(
        tags={"baseline": 200, "incidence": 30, "slant_range": 1e6},
        SENSOR=ENVISAT_PRESET,
        SLANT_RANGE=850e3,
        SPECTRAL_WINDOW=1,
    )
    np.testing.assert_allclose(parts["OUTPUT_GEOMETRIC"], geometric(30), atol=1e-5)
    for line in ("850000 m (as typed)", "30 degrees (from the layer's tags)", "16 MHz (from the Envisat IS2 preset)"):
        assert line in parts.log
    assert tags_of(tmp_path / "OUTPUT.tif")["wavelength"] == "0.056236"


@pytest.mark.parametrize(("heading", "side"), [(348, 0), (192, 0), (348, 1), (-168, 1)])
@pytest.mark.parametrize("grid", ["utm", "degrees", "dem in degrees", "south up"])
def test_slopes_on_a_map_meet_the_closed_form(decompose, tmp_path, heading, side, grid):
    east_slope, north_slope = 0.12, -0.07
    latitude = 45.153477  # of the UTM grid's corner
    degrees = {"transform": (8.99, 0.0004, 0, latitude + 0.005, 0, -0.0004), "crs": "EPSG:4326"}
    south_up = {"transform": (500000, 20, 0, 4999200, 0, 20), "crs": UTM["crs"]}
    row, column = np.indices((70, 90))
    if "degrees" in grid:
        dem = 0.0004 * (east_slope * column * 78650 - north_slope * row * 111135), degrees
    else:
        dem = 20 * (east_slope * column - north_slope * row), UTM
    parts = decompose(
        {"degrees": degrees, "south up": south_up}.get(grid, UTM),
        **ENVISAT,
        BASELINE=200,
        HEADING=heading,
        LOOK_SIDE=side,
        DEM=write(tmp_path / "dem.tif", dem[0], **dem[1]),
    )
    look = np.radians(heading + (-90 if side else 90))
    slope = np.degrees(np.arctan(east_slope * np.sin(look) + north_slope * np.cos(look)))
    np.testing.assert_allclose(parts["OUTPUT_GEOMETRIC"], geometric(23 - slope), atol=2e-3)


def test_a_full_resolution_radar_dem_suits_a_stepped_map(decompose, tmp_path):
    slope, incidence = np.radians(8), np.radians(23)
    dem = np.tile(np.arange(202) * 7.804 * np.sin(slope) / np.sin(incidence - slope), (80, 1))
    options = {"SENSOR": ENVISAT_PRESET, "SPECTRAL_WINDOW": 1, "BASELINE": 200, "DEM": write(tmp_path / "dem.tif", dem)}
    parts = decompose(tags={"step_range": 4, "step_azimuth": 2}, **options)
    np.testing.assert_allclose(parts["OUTPUT_GEOMETRIC"], geometric(15), atol=1e-3)


def test_local_incidence_agrees_with_isce3(run, data, tmp_path):
    topo = data / "envisat-nisar-layout" / "topo"
    height, incidence, local = (read(topo / f"{name}.rdr") for name in ("z", "inc", "localInc"))
    options = {**ENVISAT, "INCIDENCE_RASTER": topo / "inc.rdr", "DEM": topo / "z.rdr", "RANGE_SPACING": 7.804}
    source = write(tmp_path / "in.tif", np.full(height.shape, 0.5, "f4"))
    run(
        "decompose",
        INPUT=source,
        BASELINE=50,
        OUTPUT="TEMPORARY_OUTPUT",
        OUTPUT_GEOMETRIC=tmp_path / "g.tif",
        **options,
    )
    found = np.degrees(np.arctan((1 - geometric(45, 50)) / (1 - read(tmp_path / "g.tif"))))
    assert np.nanmedian(np.abs(found - local)) <= 0.55
    # With the range resolution, which the paper writes, the error doubles.
    slope = radar_slope(pixel_differences(height)[0], 299792458 / 32e6, np.radians(incidence[1:-1, 1:-1]))
    assert np.median(np.abs((incidence - local)[1:-1, 1:-1] - np.degrees(slope))) >= 0.9


@pytest.mark.parametrize(("slope", "share"), [(30, "layover 100.0"), (-70, "shadow 100.0"), (19, "under 0.2 100.0")])
def test_unusable_ground_is_no_data(decompose, tmp_path, slope, share):
    dem = write(tmp_path / "dem.tif", np.indices(SHAPE)[1] * 20 * np.tan(np.radians(slope)), **UTM)
    parts = decompose(UTM, **ENVISAT, BASELINE=200, HEADING=0, DEM=dem)
    assert np.isnan(parts["OUTPUT"]).all()
    assert share in parts.log


def test_an_undeclared_void_does_not_spread(decompose, tmp_path):
    dem = np.full(SHAPE, 100, "i2")
    dem[10, 10] = -32768
    parts = decompose(UTM, **ENVISAT, BASELINE=200, HEADING=0, DEM=write(tmp_path / "dem.tif", dem, **UTM))
    np.testing.assert_allclose(parts["OUTPUT_GEOMETRIC"], np.where(dem > 0, geometric(23), np.nan), atol=1e-5)


def test_the_common_band_leaves_only_slopes(decompose, tmp_path):
    np.testing.assert_allclose(decompose(**ENVISAT, BASELINE=443, COMMON_BAND=True)["OUTPUT"], 0.4, atol=1e-5)
    dem = write(tmp_path / "dem.tif", np.indices(SHAPE)[1] * 20 * np.tan(np.radians(10)), **UTM)
    parts = decompose(UTM, {"common_band": "yes"}, **ENVISAT, BASELINE=200, HEADING=0, DEM=dem)
    np.testing.assert_allclose(parts["OUTPUT_GEOMETRIC"], geometric(13) / geometric(23), atol=1e-4)


@pytest.mark.parametrize("intensity", [0.11, 10 * np.log10(0.11)])
def test_thermal_part_from_power_or_decibels(decompose, tmp_path, intensity):
    raster = write(tmp_path / "i.tif", np.full(SHAPE, intensity))
    np.testing.assert_allclose(
        decompose(**ENVISAT, BASELINE=0, INTENSITY=raster, NESZ=-20)["OUTPUT_THERMAL"], 1 / 1.1, atol=1e-5
    )


def test_incidence_in_radians(decompose, tmp_path):
    raster = write(tmp_path / "i.tif", np.full(SHAPE, np.radians(35)))
    np.testing.assert_allclose(
        decompose(**ENVISAT, BASELINE=200, INCIDENCE_RASTER=raster)["OUTPUT_GEOMETRIC"], geometric(35), atol=1e-5
    )


def test_refusals(refusal, tmp_path):
    def message(tags=None, georeferencing=UTM, **parameters):
        source = write(tmp_path / "in.tif", np.full(SHAPE, 0.4, "f4"), tags=tags, **georeferencing)
        return refusal("decompose", INPUT=source, OUTPUT=tmp_path / "out.tif", **parameters)

    known = {**ENVISAT, "BASELINE": 100}
    flat = write(tmp_path / "flat.tif", np.full(SHAPE, 900.0), **UTM)
    assert "perpendicular baseline" in message(SENSOR=ENVISAT_PRESET)
    assert "wavelength" in message(BASELINE=100, INCIDENCE=23)
    assert "0.005 to 1.5 m" in message(**{**known, "WAVELENGTH": 5.6})
    assert "heading" in message(**known, DEM=flat)
    assert "Geocode" in message(georeferencing={}, **known, DEM=flat)
    assert "same size" in message(georeferencing={}, **known, DEM=write(tmp_path / "small.tif", np.ones((5, 5))))
    assert "not calibrated" in message(**known, INTENSITY=flat, NESZ=-20)
    assert "filtered phase" in message({"estimator": "phase_filtered"}, **known)
    assert "already decomposed" in message({"kind": "temporal_coherence"}, **known)
