import warnings

import numpy as np
import pytest
import pywt
from insar_toolbox.core.elevation.blunders import median
from insar_toolbox.core.elevation.error_powers import split_pairs
from insar_toolbox.core.elevation.levelling import moved, nmad
from insar_toolbox.core.elevation.quantiles import Distribution
from insar_toolbox.core.elevation.wavelets import Transform
from insar_toolbox.core.numerics.pyramids import filled


@pytest.mark.parametrize("count", range(1, 8))
def test_median_equals_numpys(count):
    rng = np.random.default_rng(count)
    stack = np.where(rng.random((count, 30, 30)) < 0.4, np.nan, rng.random((count, 30, 30))).astype("f4")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        np.testing.assert_allclose(median(stack), np.nanmedian(stack, axis=0), rtol=1e-6)


@pytest.mark.parametrize("wavelet", ["db5", "haar", "sym4", "coif2"])
def test_bands_rebuild_the_image_and_lie_under_their_terrain(wavelet):
    transform, image = Transform(wavelet, 2, (64, 64)), np.zeros((1, 64, 64), "f4")
    image[0, 20:28, 36:44] = np.random.default_rng(0).standard_normal((8, 8))
    smooth, details = transform.split(image)
    np.testing.assert_allclose(transform.join(smooth[0], details[0]), image[0], atol=1e-5)
    for band in (smooth[0], *details[0]):
        centre = [np.average(axis, weights=band**2) for axis in np.indices(band.shape)]
        assert centre == pytest.approx([11.5, 19.5], abs=1.2)


@pytest.mark.parametrize("wavelet", ["db5", "haar", "db12"])
def test_an_image_of_many_strips_has_the_coefficients_of_pywavelets(wavelet):
    image = np.random.default_rng(0).standard_normal((420, 48), "f4")
    smooth, details = Transform(wavelet, 1, image.shape).split(image[None])
    low, high = pywt.dwt2(image, wavelet, "periodization")
    for ours, theirs in zip((smooth[0], *details[0]), (low, *high)):
        np.testing.assert_allclose(np.sort(ours, None), np.sort(theirs, None), atol=1e-5)


def test_a_few_pinholes_are_filled_as_many_are():
    rng = np.random.default_rng(0)
    weight = (rng.random((64, 64)) > 0.01).astype("f4")
    weight[0, 0] = weight[-1, -1] = 0
    values = rng.random((64, 64), "f4") * weight
    np.testing.assert_allclose(filled(values, weight, 3), filled(values[None], weight[None], 3)[0], atol=1e-6)


def test_pair_powers_are_split_even_with_a_pair_missing():
    truth = np.array([1.0, 4, 9, 2.5])
    known = ~np.eye(4, dtype=bool)
    known[0, 3] = known[3, 0] = False
    np.testing.assert_allclose(split_pairs(np.add.outer(truth, truth) * known, known, np.ones(4)), truth, rtol=0.01)


def test_impossible_pair_powers_still_give_positive_ones():
    pairs = np.array([[0, 1.0, 1], [1, 0, 5], [1, 5, 0]])
    assert split_pairs(pairs, pairs > 0, np.ones(3)).min() > 0


def test_moving_a_parabola_is_exact():
    row, column = np.indices((12, 12), "f4")
    expected = ((row + 0.3) ** 2 - 2 * (column + 0.8) ** 2)[2:-2, 2:-2]
    np.testing.assert_allclose(moved(row**2 - 2 * column**2, (0.3, 0.8)), expected, atol=1e-3)


def test_streamed_statistics_equal_numpys():
    values = 30 + np.random.default_rng(1).standard_t(3, 20_000)
    found = Distribution()
    for part in np.split(values, 4):
        found.add(part)
    assert (found.mean, found.stddev, found.largest) == pytest.approx(
        (values.mean(), values.std(), np.abs(values).max())
    )
    assert (found.quantile(0.5), found.nmad) == pytest.approx((np.median(values), nmad(values)), abs=0.004)
