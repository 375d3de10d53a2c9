"""Water, stable areas, tiles and extents."""

import numpy as np
import pytest
from files import UTM, read, write, write_polygons
from insar_toolbox.workflows import Job, fuse_dems
from insar_toolbox.workflows.elevation._tiles import plan_transform
from noisy_dems import noisy
from osgeo import gdal
from scipy import ndimage

LEFT, _, _, TOP, _, _ = UTM["transform"]


def box(first_column, end_column, rows=128):
    return LEFT + 20 * first_column, TOP - 20 * rows, LEFT + 20 * end_column, TOP


def tile(path, heights, first_column):
    return write(path, np.float32(heights), (LEFT + 20 * first_column, 20, 0, TOP, 0, -20), UTM["crs"])


@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_sea_stays_at_zero_and_sets_no_figure(save, terrain, tmp_path, method):
    truth = terrain[:128, :160]
    dems = noisy(truth, [1, 3, 6]) + np.reshape([0, 4, -4], (3, 1, 1))
    dems[:, :, :96] = 0
    result = fuse_dems(save(dems), tmp_path / "out.tif", method=method, output_count=tmp_path / "count.tif")
    fused = read(tmp_path / "out.tif")
    assert not fused[:, :96].any()
    assert np.sqrt(np.mean((fused - truth)[:, 96:] ** 2)) < 1
    assert (result.inputs[2].offset, result.inputs[2].noise, result.water) == pytest.approx((-4, 6, 0.6), rel=0.1)
    assert (read(tmp_path / "count.tif") == 3).all()


def test_a_lake_has_one_level_though_the_dems_differ_on_it_or_leave_it_noisy(fuse, terrain):
    truth = terrain[:128, :128].copy()
    radius = np.hypot(*np.indices(truth.shape) - 60.0)
    level = truth[radius < 30].min() - 3
    truth[radius < 30] = level
    dems = noisy(truth, [1, 1, 2])
    dems[0][radius < 28], dems[1][radius < 30] = level, level + 0.5
    fused = fuse(dems)["OUTPUT"]
    assert np.unique(fused[radius < 28]) == pytest.approx([level], abs=0.3)
    assert np.std((fused - truth)[radius > 30]) < 0.75


def test_whole_metres_on_a_plain_and_constant_fill_are_not_water(fuse):
    truth = 50 + 0.04 * np.indices((128, 128))[1]
    dems = noisy(truth, [0.05] * 3)
    dems[0] = np.round(truth)
    dems[1, 40:80, 40:80] = 80
    results = fuse(dems)
    assert np.abs(results["OUTPUT"] - truth).max() < 0.35
    assert "'dem_1.tif' is flat at 80 m" in results.warnings


def test_a_glacier_outside_the_stable_area_sets_no_offset_or_shift(save, terrain, tmp_path):
    truth = ndimage.gaussian_filter(terrain[:128, :192], 1)
    dems = noisy(truth, [0.3] * 3) + np.reshape([0, 0, 2], (3, 1, 1))
    dems[2, :, 64:] += (ndimage.shift(truth, (0, 2), mode="nearest") - truth)[:, 64:] - 25
    stable = write_polygons(tmp_path / "rock.geojson", {"rock": box(0, 60)})
    found = fuse_dems(save(dems), tmp_path / "out.tif", stable_area=stable, correct_shifts=True).inputs[2]
    assert found.offset == pytest.approx(2, abs=0.1)
    assert found.shift == pytest.approx((0, 0), abs=1)


def test_comparison_leaves_out_water_and_unstable_ground(run, refusal, save, terrain, tmp_path):
    truth = terrain[:128, :192] - terrain[:128, 48:192].min() + 30
    dem = noisy(truth, [1])[0] + np.where(np.arange(192) < 96, 2, -20)
    dem[:, :48] = truth[:, :48] = 0
    parameters = dict(zip(("INPUT", "REFERENCE"), save([dem, truth])), OUTPUT=tmp_path / "d.tif")
    stable = write_polygons(tmp_path / "rock.geojson", {"rock": box(0, 96)})
    results = run("comparedems", **parameters, STABLE_AREA=stable, OUTPUT_REPORT=tmp_path / "r.html")
    assert (results["BIAS"], results["NMAD"]) == pytest.approx((2, 1), abs=0.06)
    np.testing.assert_allclose(read(results["OUTPUT"]), dem - truth, atol=1e-3)
    assert f"<td>{(dem - truth)[:, 96:].mean():+.2f} m" in (tmp_path / "r.html").read_text()
    for name, area, cause in (("far", box(900, 999), "outside the DEMs"), ("sea", box(0, 20), "inside the stable")):
        stable = write_polygons(tmp_path / f"{name}.geojson", {name: area})
        assert cause in refusal("comparedems", **parameters, STABLE_AREA=stable)


@pytest.mark.parametrize("shared", [0, 1])
def test_tiles_that_only_abut_are_joined_unchanged(fuse, terrain, tmp_path, shared):
    truth = terrain[:96, :128]
    paths = [tile(tmp_path / "west.tif", truth[:, : 64 + shared], 0), tile(tmp_path / "east.tif", truth[:, 64:], 64)]
    results = fuse(paths, OUTPUT_REPORT=tmp_path / "report.html")
    np.testing.assert_allclose(results["OUTPUT"], truth, atol=0.01)
    assert np.isnan(results["OUTPUT_ERROR"]).all()
    assert "cannot be measured" in results.warnings
    assert "duplicate" not in results.warnings


def test_abutting_tiles_of_several_products_are_fused(fuse, terrain, tmp_path):
    truth = terrain[:128, :256]
    dems = noisy(truth, [1, 2, 3])
    paths = [
        tile(tmp_path / f"{n}_{start}.tif", dem[:, start : start + 128], start)
        for n, dem in enumerate(dems)
        for start in (0, 128)
    ]
    results = fuse(paths)
    assert np.std(results["OUTPUT"] - truth) == pytest.approx(6 / 7, rel=0.05)
    assert np.median(results["OUTPUT_ERROR"]) == pytest.approx(6 / 7, rel=0.1)


def test_an_extent_limits_the_work_and_drops_dems_outside_it(fuse, refusal, save, terrain, tmp_path):
    truth = terrain[:128, :128]
    paths = [*save(noisy(truth, [1, 2, 3])), tile(tmp_path / "east.tif", truth, 128)]
    left, bottom, right, top = box(16, 112, 100)
    results = fuse(paths, EXTENT=f"{left},{right},{bottom},{top} [{UTM['crs']}]")
    assert gdal.Open(str(tmp_path / "OUTPUT.tif")).GetGeoTransform()[0] == left
    assert np.std(results["OUTPUT"] - truth[:100, 16:112]) < 0.9
    assert "'east.tif' lies outside the extent" in results.log
    assert "outside the extent" in refusal("fusedems", INPUTS=paths, EXTENT="0,9,0,9", OUTPUT=tmp_path / "o.tif")


@pytest.mark.parametrize(("count", "asked", "given"), [(32, 5, 5), (3, 8, 6), (32, 8, 5)])
def test_levels_are_reduced_until_a_tile_fits_in_memory(count, asked, given):
    warned = []
    assert plan_transform("db5", asked, (9000, 9000), count, Job(warn=warned.append)).levels == given
    assert len(warned) == (given < asked)
