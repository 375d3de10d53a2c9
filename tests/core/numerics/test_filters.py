import numpy as np
import pytest
from insar_toolbox.core.numerics.filters import guided_upsampling, line_extremes, smoothed, smoothed_mean
from scipy import ndimage


@pytest.mark.parametrize("sides", [(0.3, 0.7), (0, 0.5), (0, 0)])
def test_smoothing_equals_a_convolution(sides):
    images = np.random.default_rng(0).random((2, 9, 11), np.float32)
    kernel = np.outer(*([side, 1, side] for side in sides))
    expected = ndimage.convolve(images, kernel[None] / kernel.sum())
    rows, columns = (slice(1, -1) if side else slice(None) for side in sides)
    np.testing.assert_allclose(smoothed(images, sides), expected[:, rows, columns], rtol=1e-5)


def test_missing_pixels_take_no_part_in_a_mean():
    valid = np.ones((7, 7), np.float32)
    valid[3, 3] = 0
    np.testing.assert_allclose(smoothed_mean(5 + 100 * (1 - valid), valid, (0.5, 0.5), (1, 1)), 5, rtol=1e-5)


@pytest.mark.parametrize("slope", [0, 1, -1])
def test_a_line_keeps_its_depth(slope):
    row, column = np.indices((21, 21)) - 10
    image = -(row == slope * column).astype(np.float32)
    np.testing.assert_allclose(line_extremes(image, (7, 7))[0, 3, 3], -1, rtol=1e-6)
    np.testing.assert_allclose(line_extremes(-image, (3, 3))[:, 7, 7], [1 / 7, 1], rtol=1e-6)


@pytest.mark.parametrize("split", [(2, 2), (2, 1), (1, 2)])
def test_upsampling_equals_a_plain_loop(split):
    rng, rim = np.random.default_rng(1), np.subtract(split, 1)
    guides, values, prior = rng.random((2, 6, 7), np.float32), *rng.random((2, 6, 7), np.float32)
    own = rng.random((2, *((prior.shape - 2 * rim) * split)), np.float32)
    found = guided_upsampling(own, guides, np.array([prior, prior * values]), split, 0.1)[0]
    for pixel in np.ndindex(found.shape):
        cells = [tuple(np.floor_divide(pixel, split) + offset) for offset in np.ndindex(*(2 * rim + 1))]
        weights = [
            prior[cell]
            / (
                1
                + np.sum((guides[:, cell[0], cell[1]] - own[:, pixel[0], pixel[1]]) ** 2)
                + 0.1 * np.sum(((cell - rim) * split + rim / 2 - pixel) ** 2)
            )
            ** 4
            for cell in cells
        ]
        assert found[pixel] == pytest.approx(np.average([values[cell] for cell in cells], weights=weights), rel=1e-4)
