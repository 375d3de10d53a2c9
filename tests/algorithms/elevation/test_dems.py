import sys
import warnings

import numpy as np
import pytest
from files import UTM, read, write
from insar_toolbox.core.elevation.levelling import nmad
from insar_toolbox.workflows import Job, fuse_dems
from noisy_dems import noisy
from osgeo import gdal
from scipy import ndimage


@pytest.mark.parametrize(("scene", "target"), [("dem_errors", 2.35), ("patchy_dem_errors", 2.9), ("blurred_dems", 3.2)])
def test_accuracy_and_an_honest_error_map(fuse, scenes, terrain, scene, target):
    rmse, within = [], []
    for seed in range(8):
        blurred = scene == "blurred_dems"
        results = fuse(scenes.blurred_dems(seed, terrain) if blurred else terrain + getattr(scenes, scene)(seed))
        error = results["OUTPUT"] - terrain
        rmse.append(error.std())
        within.append(np.mean(np.abs(error - error.mean()) < results["OUTPUT_ERROR"]))
    assert 0.62 <= np.mean(within) <= 0.74
    assert np.mean(rmse) <= target


def test_the_papers_method_recovers_noise_and_the_atmospheres_slope(save, scenes, terrain, tmp_path):
    rng = np.random.default_rng([0, 3])
    rng.uniform(size=6)
    per_radian = 0.0566 * 850e3 * np.sin(np.radians(23)) / (4 * np.pi * scenes.BASELINES)
    noise = per_radian * np.r_[0.4, rng.uniform(0.8, 1.6, 5)]
    powers = fuse_dems(save(terrain + scenes.dem_errors(0)), tmp_path / "out.tif", method="paper").powers
    np.testing.assert_allclose(powers.noise, noise**2, rtol=0.2)
    assert powers.exponent == pytest.approx(11 / 3, abs=0.2)


@pytest.mark.parametrize("method", [0, 1])
def test_white_noise_meets_the_inverse_variance_bound(fuse, terrain, method):
    results = fuse(noisy(terrain[:256, :256], [1, 2, 3]), METHOD=method)
    assert np.std(results["OUTPUT"] - terrain[:256, :256]) == pytest.approx(6 / 7, rel=0.02)
    assert np.median(results["OUTPUT_ERROR"]) == pytest.approx(6 / 7, rel=0.05)


def test_noisy_patches_do_not_pass_for_atmosphere(save, scenes, terrain, tmp_path):
    clean, patchy = (
        fuse_dems(save(terrain + scene(111)), tmp_path / "out.tif").powers
        for scene in (scenes.dem_errors, scenes.patchy_dem_errors)
    )
    assert patchy.fits_well
    with_the_best = [powers.used[:3, :1] + powers.used[:3, 1:] for powers in (patchy, clean)]
    np.testing.assert_allclose(*with_the_best, rtol=0.1)


def test_a_dem_that_is_far_better_than_the_rest_gets_a_warning(fuse, terrain):
    assert "far better than the other DEMs" in fuse(noisy(terrain[:256, :256], [2, 0.1, 2])).warnings
    assert "far better" not in fuse(noisy(terrain[:256, :256], [2, 1, 2])).warnings


def test_the_best_dem_keeps_its_weight_up_to_the_edge_of_its_noisy_patch(fuse, terrain):
    dems = noisy(terrain[:256, :256], [1, 4, 4, 4])
    dems[0, :, 96:160] += np.random.default_rng(5).normal(0, 30, (256, 64))
    error = fuse(dems)["OUTPUT"] - terrain[:256, :256]
    with_best, without = (1 + 3 / 16) ** -0.5, 4 / 3**0.5
    assert error[:, 96:160].std() == pytest.approx(without, rel=0.1)
    assert error[:, np.r_[90:94, 162:166]].std() < 1.35 * with_best


@pytest.mark.parametrize("spoilt", range(4))
def test_an_unwrapping_patch_and_spikes_are_rejected(fuse, scenes, terrain, spoilt):
    dems = terrain + scenes.dem_errors(1)[:4]
    clean = fuse(dems)["OUTPUT"]
    dems[spoilt, 200:280, 200:280] += 50
    dems[spoilt, 50:150:20, 50] += 400
    change = fuse(dems)["OUTPUT"] - clean
    assert abs(change[200:280, 200:280].mean()) < 2
    assert np.abs(change[50:150:20, 50]).max() < 12


def test_real_dems_left_out_in_turn(fuse, data):
    paths = sorted((data / "dem-hooker").glob("*.tif"))
    dems = np.array([np.where(read(path) < -1000, np.nan, read(path)) for path in paths])
    scores = []
    for out in range(4):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            median = np.nanmedian(np.delete(dems, out, 0), axis=0)
        fused = fuse(paths[:out] + paths[out + 1 :])["OUTPUT"]
        np.testing.assert_array_equal(np.isnan(fused), np.isnan(median))
        errors = [(guess - dems[out])[~np.isnan(guess - dems[out])] for guess in (fused, median)]
        scores.append([[nmad(error), error.std()] for error in errors])
    assert all(ours[0] <= 1.02 * medians[0] for ours, medians in scores)
    ours, medians = np.mean(scores, axis=0)
    assert (ours <= medians).all()


def test_the_error_does_not_drop_where_real_dems_end(fuse, data):
    results = fuse(sorted((data / "dem-hooker").glob("*.tif")))
    alone, together = (results["OUTPUT_ERROR"][results["OUTPUT_COUNT"] == count] for count in (1, 4))
    assert alone.min() > 0.9 * together.min()


@pytest.mark.parametrize("errors", ["dem_errors", "patchy_dem_errors"])
def test_tiles_agree_with_the_whole_to_a_centimetre(save, scenes, tmp_path, errors):
    dems = 1000 + getattr(scenes, errors)(2, 700)[:4]
    dems[0, 100:400, 300:500] = dems[1, :, 560:] = np.nan
    for name, job in (("whole.tif", Job(threads=1)), ("tiled.tif", Job(tile_size=250))):
        fuse_dems(save(dems), tmp_path / name, job=job)
    np.testing.assert_allclose(read(tmp_path / "tiled.tif"), read(tmp_path / "whole.tif"), atol=0.01)


def test_a_void_leaves_no_seam_and_no_height_is_invented(fuse):
    column = np.indices((256, 256))[1]
    dems = noisy(np.full((256, 256), 500.0), [0.02] * 3) + np.sin(column / 15) * np.reshape([4, -3, 1], (3, 1, 1))
    dems[2, :, 120:] = dems[:, 30:40, 30:40] = np.nan
    results = fuse(dems)
    np.testing.assert_array_equal(np.isnan(results["OUTPUT"]), np.isnan(dems).all(axis=0))
    assert np.abs(np.diff(results["OUTPUT"][100:], axis=1)).max() < 0.45  # the inputs' own slopes reach 0.27
    assert results["OUTPUT_COUNT"][35, [0, 35, 200]].tolist() == [3, 255, 2]


def test_grids_types_and_extents_may_all_differ(fuse, terrain, tmp_path):
    truth = ndimage.gaussian_filter(terrain[:300, :300], 3)
    sources = [str(write(tmp_path / f"s{n}.tif", dem, **UTM)) for n, dem in enumerate(noisy(truth, [0.3] * 3))]
    paths = [str(tmp_path / name) for name in ("west.tif", "east.tif", "degrees.tif")]
    gdal.Translate(paths[0], sources[0], srcWin=(0, 0, 200, 300))
    gdal.Translate(paths[1], sources[1], srcWin=(80, 0, 220, 300), outputType=gdal.GDT_Int16, noData=-32768)
    options = {"outputBounds": (9.01, 45.11, 9.06, 45.14), "xRes": 4e-4, "yRes": 4e-4, "resampleAlg": "cubic"}
    gdal.Warp(paths[2], sources[2], dstSRS="EPSG:4326", dstNodata=-9999, **options)
    results = fuse(paths)
    assert gdal.Open(str(tmp_path / "OUTPUT.tif")).GetGeoTransform() == UTM["transform"]
    assert np.std(results["OUTPUT"] - truth) < 0.35
    assert not results.warnings


def test_offsets_go_to_the_reference_or_the_median(fuse, save, terrain):
    truth = terrain[:128, :128]
    dems = noisy(truth, [1] * 3) + np.reshape([2, 3, 49], (3, 1, 1))
    results = fuse(dems)
    assert np.mean(results["OUTPUT"] - truth) == pytest.approx(3, abs=0.1)
    assert results.warnings.count("geoid") == 1
    assert "'dem_2.tif' lies +46.0 m" in results.warnings
    assert np.mean(fuse(dems, REFERENCE_DEM=save([truth], "reference")[0])["OUTPUT"] - truth) == pytest.approx(
        0, abs=0.1
    )


def test_shifts_and_tilts_are_measured_and_corrected_on_request(save, terrain, tmp_path):
    truth = ndimage.gaussian_filter(terrain[:256, :256], 1)
    dems = noisy(truth, [1] * 3)
    dems[1] += ndimage.shift(truth, (1.4, -2.3), mode="nearest") - truth
    dems[2] += 0.04 * (np.arange(256) - 127.5)
    warned = []
    plain = fuse_dems(save(dems), tmp_path / "plain.tif", job=Job(warn=warned.append))
    assert plain.inputs[1].shift == pytest.approx((-46, -28), abs=2)
    assert "shifted horizontally" in warned[0]
    fixed = fuse_dems(save(dems), tmp_path / "fixed.tif", correct_shifts=True, correct_tilts=True)
    assert fixed.inputs[2].tilt == pytest.approx((2, 0), abs=0.1)
    assert np.std((read(tmp_path / "fixed.tif") - truth)[5:-5, 5:-5]) < 0.65


def test_two_dems_are_averaged_unless_they_have_priors(fuse, save, refusal, terrain, tmp_path):
    truth = terrain[:128, :128]
    sigma = np.where(np.arange(128) < 64, 1.0, 5.0) * np.ones((128, 1))
    sigmas = np.array([sigma, sigma[:, ::-1]])
    dems = truth + noisy(0 * truth, [1, 1]) * sigmas
    results = fuse(dems)
    np.testing.assert_allclose(results["OUTPUT"], dems.mean(axis=0), atol=0.01)
    assert "cannot be estimated" in results.warnings
    assert np.std(fuse(dems, ERRORS=save(sigmas, "hem")[::-1])["OUTPUT"] - truth) < 1.3
    unnamed = [write(tmp_path / name, values, **UTM) for name, values in zip(("x.tif", "y.tif"), sigmas)]
    assert "cannot be matched" in refusal("fusedems", INPUTS=save(dems), ERRORS=unnamed, OUTPUT=tmp_path / "out.tif")
    assert np.std(fuse(dems, ERRORS=unnamed, ERRORS_IN_ORDER=True)["OUTPUT"] - truth) < 1.3


def test_undeclared_zero_fill_is_a_void(fuse, terrain):
    dems = noisy(terrain[:100, :100], [1, 1])
    dems[1, :, 60:] = 0
    results = fuse(dems)
    assert np.abs(results["OUTPUT"] - terrain[:100, :100]).max() < 6
    assert "taken as voids" in results.warnings


def test_smooth_errors_on_gentle_terrain_are_not_taken_for_shifts(sample, tmp_path):
    inputs = fuse_dems(sorted((sample / "dems").glob("*.tif")), tmp_path / "out.tif").inputs
    assert not (np.abs([one.shift for one in inputs]) > 6).any()  # 0.3 pixels


def test_a_dem_given_twice_is_used_once(fuse, terrain):
    dems = noisy(terrain[:100, :100], [1, 2, 3])
    once, twice = fuse(dems), fuse(dems[[0, 1, 2, 2]])
    np.testing.assert_allclose(twice["OUTPUT"], once["OUTPUT"], atol=1e-3)
    assert "given twice" in twice.warnings


@pytest.mark.parametrize("side", [5, 12, 40])
def test_small_rasters_get_fewer_levels(fuse, terrain, side):
    results = fuse(noisy(terrain[:side, :side], [1] * 3))
    assert "levels were reduced" in results.log
    assert np.std(results["OUTPUT"] - terrain[:side, :side]) < 1


def test_dems_in_radar_geometry_and_their_report(fuse, terrain, tmp_path):
    paths = [write(tmp_path / f"<b>$_{n}.tif", dem) for n, dem in enumerate(noisy(terrain[:100, :100], [1, 2, 3]))]
    assert np.std(fuse(paths, OUTPUT_REPORT=tmp_path / "report.html")["OUTPUT"] - terrain[:100, :100]) < 0.9
    page = (tmp_path / "report.html").read_text()
    assert "&lt;b&gt;$_2.tif" in page
    assert "<b>" not in page


def test_refusals(refusal, save, tmp_path, monkeypatch):
    def message(*paths, **parameters):
        return refusal("fusedems", INPUTS=list(paths), OUTPUT=tmp_path / "out.tif", **parameters)

    heights = noisy(np.zeros((40, 40)), [1] * 3)
    dems = save(heights)
    assert "two to 32" in message(dems[0])
    assert "given twice" in message(dems[0], dems[0])
    assert "'far.tif' does not overlap" in message(
        *dems, write(tmp_path / "far.tif", heights[0], (0, 20, 0, 0, 0, -20), UTM["crs"])
    )
    assert "'bare.tif' has no CRS" in message(*dems, write(tmp_path / "bare.tif", heights[0], UTM["transform"]))
    assert "'void_0.tif' is empty" in message(*dems, *save([heights[0] * np.nan], "void"))
    assert "missing.tif" in message(*dems, tmp_path / "missing.tif")
    assert "orthogonal" in message(*dems, WAVELET="morlet")
    monkeypatch.setitem(sys.modules, "pywt", None)
    assert "PyWavelets" in message(*dems)


def test_comparison(run, refusal, save, tmp_path):
    gaps = 2 + noisy(np.zeros((100, 100)), [3])[0]
    gaps[0, :2] = -80, np.nan
    dem, reference, empty = save([500 + gaps, np.full((100, 100), 500), gaps * np.nan])
    results = run(
        "comparedems", INPUT=dem, REFERENCE=reference, OUTPUT=tmp_path / "d.tif", OUTPUT_REPORT=tmp_path / "r.html"
    )
    np.testing.assert_allclose(read(results["OUTPUT"]), gaps, atol=1e-4)
    gaps = gaps[~np.isnan(gaps)]
    expected = gaps.mean(), np.sqrt(np.mean(gaps**2)), nmad(gaps), 80
    assert [results[name] for name in ("BIAS", "RMSE", "NMAD", "MAX_ERROR")] == pytest.approx(expected, abs=1e-3)
    assert "no valid pixel in common" in refusal("comparedems", INPUT=dem, REFERENCE=empty, OUTPUT=tmp_path / "e.tif")
