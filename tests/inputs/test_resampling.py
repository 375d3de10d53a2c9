"""One raster on another's grid: against closed forms, anywhere on the globe, and whatever the tiles."""

import tracemalloc

import numpy as np
import pytest
from files import UTM, read, write
from insar_toolbox import workflows
from insar_toolbox.inputs.alignment import align
from insar_toolbox.inputs.heights import open_dem
from insar_toolbox.inputs.union import pixel_size
from insar_toolbox.rasters.grid import Grid, transform_points
from osgeo import gdal, osr

JOB = workflows.Job()


def surface(longitude, latitude):
    return 800 + 200 * np.sin(np.radians(longitude) * 900) * np.cos(np.radians(latitude) * 1100)


def dem(path, transform, crs, shape=(60, 80), heights=surface):
    x, y = Grid(*shape, transform).to_map(*(np.indices(shape)[::-1] + 0.5))
    return write(path, heights(*transform_points(x, y, crs, "EPSG:4326")).astype("f4"), transform, crs, np.nan)


ACROSS_180 = {
    "0 to 360": ((179.9, 0.002, 0, 52.06, 0, -0.002), "EPSG:4326"),
    "below -180": ((-180.1005, 0.002, 0, 52.06, 0, -0.002), "EPSG:4326"),
    "UTM 60": ((700000, 120, 0, 5769000, 0, -120), "EPSG:32660"),
    "UTM 1, rotated": ((289000, 110, 20, 5769000, 20, -110), "EPSG:32601"),
}


@pytest.mark.parametrize("main", ACROSS_180)
@pytest.mark.parametrize("other", ACROSS_180)
def test_across_180_degrees_in_any_convention(tmp_path, main, other):
    paths = dem(tmp_path / "a.tif", *ACROSS_180[main]), dem(tmp_path / "b.tif", *ACROSS_180[other])
    gaps = workflows.compare_dems(*paths, tmp_path / "out.tif").differences
    assert gaps.count > 1500
    assert np.nanpercentile(np.abs(read(tmp_path / "out.tif")), 85) < 0.1  # m; a shift of one pixel gives 6


@pytest.mark.parametrize("west", [170, -190, 170.25])
def test_a_global_grid_is_joined_at_its_edge(tmp_path, west):
    def waves(longitude, latitude):
        return 1000 + 500 * np.sin(np.radians(3 * longitude)) + latitude

    world = dem(tmp_path / "world.tif", (-180, 1, 0, 90, 0, -1), "EPSG:4326", (180, 360), waves)
    part = dem(tmp_path / "part.tif", (west, 1, 0, 10, 0, -1), "EPSG:4326", (10, 20), waves)
    workflows.compare_dems(part, world, tmp_path / "out.tif")
    np.testing.assert_allclose(read(tmp_path / "out.tif"), 0, atol=0.01)


def test_a_polar_grid_takes_a_band_of_latitudes(tmp_path):
    def cone(longitude, latitude):
        return 3000 - 100 * (latitude + 90) * (1 + 0.5 * np.cos(np.radians(longitude)))

    cap = dem(tmp_path / "cap.tif", (-180, 0.5, 0, -80, 0, -0.1), "EPSG:4326", (100, 720), cone)
    polar = dem(tmp_path / "polar.tif", (-4e5, 1e4, 0, 3e5, 0, -1e4), "EPSG:3031", heights=cone)
    workflows.compare_dems(polar, cap, tmp_path / "out.tif")
    assert np.mean(np.abs(read(tmp_path / "out.tif")) < 2) > 0.99
    assert pixel_size(open_dem(polar).grid) == pytest.approx(1e4 / 0.97277, rel=1e-4)  # the CRS's scale at the pole


@pytest.mark.parametrize("other", ["0 to 360", "UTM 1, rotated"])
def test_tiles_do_not_show(tmp_path, other):
    paths = dem(tmp_path / "a.tif", *ACROSS_180["UTM 60"]), dem(tmp_path / "b.tif", *ACROSS_180[other])
    for size in (7, 512):
        workflows.compare_dems(*paths, tmp_path / f"{size}.tif", job=workflows.Job(tile_size=size))
    np.testing.assert_allclose(read(tmp_path / "7.tif"), read(tmp_path / "512.tif"), atol=2e-3)


@pytest.mark.parametrize("ratio", [3, 45])
def test_a_finer_raster_is_averaged_without_its_fill(tmp_path, ratio):
    rows, columns = np.indices((12 * ratio, 12 * ratio)) + 0.5
    noise = np.where((rows + columns) % 2, 1, -1)
    values = (500 + columns / ratio + noise).astype("f4")
    values[6 * ratio : 6 * ratio + 2, 6 * ratio] = -9999
    fine = write(tmp_path / "fine.tif", values, (500000, 20 / ratio, 0, 5000000, 0, -20 / ratio), UTM["crs"])
    coarse = open_dem(write(tmp_path / "coarse.tif", np.ones((12, 12), "f4"), **UTM))
    found = align(open_dem(fine), coarse, JOB).read()
    np.testing.assert_allclose(found[2:-2, 2:-2], np.tile(502.5 + np.arange(8), (8, 1)), atol=0.1)


@pytest.mark.parametrize("is_map", [True, False])
def test_no_array_grows_with_the_ratio_or_the_step(tmp_path, is_map):
    place = {"transform": (500000, 60, 0, 5000000, 0, -60), "crs": UTM["crs"]} if is_map else {}
    main = write(tmp_path / "main.tif", np.ones((80, 80), "f4"), **place, tags={"step_range": 60, "step_azimuth": 60})
    fine = gdal.GetDriverByName("GTiff").Create(
        str(tmp_path / "fine.tif"), 4800, 4800, 1, gdal.GDT_Float32, ["TILED=YES", "SPARSE_OK=YES"]
    )
    if is_map:
        fine.SetGeoTransform((500000, 1, 0, 5000000, 0, -1)), fine.SetProjection(osr.GetUserInputAsWKT(UTM["crs"]))
    del fine
    view = align(open_dem(tmp_path / "fine.tif"), open_dem(main), JOB)
    tracemalloc.start()
    values = view.read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert not values.any()
    assert peak < 4800**2 * 4 / 3


def gcps_across_180(path, top=0, values=None):
    write(path, np.full((100, 100), 0.5, "f4") if values is None else values)
    points = [
        gdal.GCP((179.975 + 5e-4 * column + 180) % 360 - 180, 52 - 3e-4 * (row + top), 0, column, row)
        for row in (0, 50, 100)
        for column in (0, 40, 100)
    ]
    gdal.Open(str(path), gdal.GA_Update).SetGCPs(points, osr.GetUserInputAsWKT("EPSG:4326"))
    return path


@pytest.mark.parametrize("crs", [None, "EPSG:4326"])
def test_gcps_across_180_degrees_give_a_whole_map(tmp_path, crs):
    workflows.geocode(gcps_across_180(tmp_path / "radar.tif"), tmp_path / "map.tif", crs=crs)
    assert np.count_nonzero(read(tmp_path / "map.tif") == 0.5) == pytest.approx(100 * 100, rel=0.06)
    assert read(tmp_path / "map.tif").size < 13000


def test_rasters_whose_gcps_disagree_are_not_stacked(run, refusal, tmp_path):
    layers = {name: gcps_across_180(tmp_path / f"{name}.tif", top) for name, top in (("a", 0), ("b", 40), ("c", 0.3))}
    assert run("wetsnow", INPUT=layers["a"], REFERENCE=layers["c"], OUTPUT="TEMPORARY_OUTPUT")["WET_SHARE"] == 0
    apart = {"INPUT": layers["a"], "REFERENCE": layers["b"], "OUTPUT": "TEMPORARY_OUTPUT"}
    assert "40 pixels from 'a.tif' by their GCPs" in refusal("wetsnow", **apart)
    assert "GCPs" in run("wetsnow", **apart, ALLOW_MISMATCH=True).warnings


def test_map_coordinates_without_a_crs_are_not_taken_for_radar_geometry(refusal, tmp_path):
    layers = [write(tmp_path / f"{value}.tif", np.full((9, 9), value), UTM["transform"]) for value in (0.5, 800.0)]
    message = refusal("decompose", INPUT=layers[0], DEM=layers[1], BASELINE=50, SENSOR=4, OUTPUT="TEMPORARY_OUTPUT")
    assert "no CRS" in message
