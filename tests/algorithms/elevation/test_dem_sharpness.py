import numpy as np
import pytest
from files import UTM, read, write
from insar_toolbox.workflows import Job, fuse_dems
from noisy_dems import noisy
from scipy import ndimage


def blurred(terrain, sigmas, deviations):
    return np.array([ndimage.gaussian_filter(terrain, sigma) for sigma in sigmas]) + noisy(0 * terrain, deviations)


def embankment():
    """Gentle ground, and a ridge 3 m high and 3 pixels wide."""
    row, column = np.indices((256, 256))
    crest = np.abs(column - 0.4 * row - 70) < 1.5
    ground = ndimage.gaussian_filter(np.random.default_rng(5).standard_normal((256, 256)), 6)
    return 100 + 8 * ground + 3 * crest, crest


def test_resolution_and_total_error_are_those_simulated(save, terrain, tmp_path):
    truth, sigmas = terrain[:256, :256], np.array([1.5, 0, 1])
    dems = blurred(truth, sigmas, [1, 2, 1])
    result = fuse_dems(save(dems), tmp_path / "out.tif")
    assert [one.resolution for one in result.inputs] == pytest.approx(20 * np.sqrt(1 + 12 * sigmas**2), rel=0.08)
    assert [one.total_error for one in result.inputs] == pytest.approx((dems - truth).std(axis=(1, 2)), rel=0.2)
    assert [one.noise for one in result.inputs] == pytest.approx([1, 2, 1], rel=0.2)
    assert result.best == (1,)
    assert np.std(read(tmp_path / "out.tif") - truth) < 1.9


@pytest.mark.parametrize("displaced", [0, 0.7])
def test_smooth_dems_do_not_erase_an_embankment(save, tmp_path, displaced):
    truth, crest = embankment()
    dems = blurred(truth, [0, 2, 2.5], [0.03, 0.05, 0.05])
    dems[1:] = ndimage.shift(dems[1:], (0, 0, displaced), mode="nearest")
    result = fuse_dems(save(dems), tmp_path / "out.tif", job=Job(warn=lambda text: None))
    assert abs((read(tmp_path / "out.tif") - truth)[crest].mean()) < 0.15
    assert displaced or result.best == (0,)


def test_spikes_and_noisy_patches_of_the_sharp_dem_are_not_passed_on(fuse):
    truth = embankment()[0]
    dems = blurred(truth, [0, 1, 1.5], [0.1, 0.1, 0.1])
    dems[0, 20:240:30, 220] += 60
    dems[0, 150:200, 20:70] += noisy(np.zeros((50, 50)), [5], 1)[0]
    error = fuse(dems)["OUTPUT"] - truth
    assert np.abs(error[:, 210:230]).max() < 1
    assert error[150:200, 20:70].std() < 0.3


def test_a_noisy_patch_of_the_sharp_dem_is_halved_on_steep_ground(fuse, terrain):
    truth, patch = terrain[:256, :256], np.s_[100:160, 60:120]
    dems = blurred(truth, [0, 1, 1.5], [2, 1, 1])
    dems[0][patch] += noisy(np.zeros((60, 60)), [25], 1)[0]
    results = fuse(dems)
    error = results["OUTPUT"] - truth
    assert error[patch].std() < 25 / 2
    assert error[170:].std() < 2
    assert np.median(results["OUTPUT_ERROR"][patch]) > 2 * np.median(results["OUTPUT_ERROR"][170:])


def test_noise_is_not_sharpened_on_a_plain(fuse, scenes, terrain):
    truth = terrain / 10
    dems = scenes.blurred_dems(7, truth)

    def short_waves(heights):
        return np.std(heights - truth - ndimage.gaussian_filter(heights - truth, 4))

    assert short_waves(fuse(dems)["OUTPUT"]) < 1.1 * short_waves(dems.mean(axis=0))


def test_the_error_map_grows_where_the_sharp_dem_is_void(fuse, terrain):
    truth = terrain[:256, :256]
    dems = blurred(truth, [0, 1.2, 1.5], [1, 1, 1])
    dems[0, :, 160:] = np.nan
    results = fuse(dems)
    error = results["OUTPUT"] - truth
    for part in (np.s_[:, :150], np.s_[:, 170:]):
        assert error[part].std() < 1.05 * np.nanmin((dems - truth)[(slice(None), *part)].std(axis=(1, 2)))
        assert np.sqrt(np.mean(results["OUTPUT_ERROR"][part] ** 2)) == pytest.approx(error[part].std(), rel=0.3)


@pytest.mark.parametrize(("count", "size"), [(1, 4), (2, 4), (2, 64)])
def test_coarse_dems_do_not_spoil_a_good_fine_one(fuse, save, terrain, tmp_path, count, size):
    truth = terrain[:256, :256]
    coarse = noisy(truth.reshape(256 // size, size, -1, size).mean(axis=(1, 3)), [1] * count, 1)
    left, _, _, top, _, _ = UTM["transform"]
    grid = left, 20 * size, 0, top, 0, -20 * size
    paths = [write(tmp_path / f"c{n}.tif", dem, grid, UTM["crs"]) for n, dem in enumerate(coarse)]
    results = fuse(save(noisy(truth, [0.5])) + paths)  # the coarse ones share their aliasing, and so agree closely
    assert np.std(results["OUTPUT"] - truth) < 0.55
    assert "cannot measure its noise" in results.warnings


def test_tiles_agree_with_the_whole_when_sharpness_differs(save, terrain, tmp_path):
    dems = blurred(np.hstack([terrain[:160], terrain[:160, ::-1]]), [0, 1, 2], [2, 1, 1])
    dems[0, 40:90, 300:560] = dems[1, :, 900:] = np.nan
    for name, job in (("whole.tif", Job(threads=1)), ("tiled.tif", Job(tile_size=500))):
        fuse_dems(save(dems), tmp_path / name, job=job)
    np.testing.assert_allclose(read(tmp_path / "tiled.tif"), read(tmp_path / "whole.tif"), atol=0.01)


@pytest.mark.parametrize(
    ("deviations", "verdict"),
    [([1, 3, 3], "The best input is &#x27;dem_0.tif"), ([2, 2, 4], "cannot tell which"), ([1, 3], "cannot tell which")],
)
def test_the_report_says_whether_a_best_dem_is_known(fuse, terrain, tmp_path, deviations, verdict):
    fuse(noisy(terrain[:128, :128], deviations), OUTPUT_REPORT=tmp_path / "report.html")
    assert verdict in (tmp_path / "report.html").read_text()


def test_undeclared_feet_are_refused(refusal, save, terrain, tmp_path):
    dems = noisy(terrain[:64, :64], [1] * 3)
    dems[1] /= 0.3048
    assert "'dem_1.tif' has 3.28 times the relief" in refusal("fusedems", INPUTS=save(dems), OUTPUT=tmp_path / "o.tif")


def test_pinholes_do_not_hide_which_dem_is_sharp(fuse, terrain):
    truth = terrain[:192, :192]
    dems = blurred(truth, [0, 1, 1.5], [2, 1, 1])
    dems[np.random.default_rng(1).random(dems.shape) < 0.03] = np.nan
    assert np.nanstd((fuse(dems)["OUTPUT"] - truth)[~np.isnan(dems[0])]) < 2.1
