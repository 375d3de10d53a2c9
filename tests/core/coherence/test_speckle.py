import numpy as np
import pytest
from insar_toolbox.core.coherence.coregistration import measure_offset
from insar_toolbox.core.coherence.speckle import Speckle, measure_speckle
from insar_toolbox.core.data.simulation import speckle_field, tops_carrier

# Independent looks of Sentinel-1 IW1's spectrum, by (rows, columns), calculated from its Hamming windows.
IW1_LOOKS = {(3, 3): 4.5, (5, 5): 11.1, (2, 10): 10.5, (3, 10): 14.1, (4, 20): 35.1}


def measured(image):
    return measure_speckle(image[i : i + 128, j : j + 128].astype("c8") for i in (0, 128, 256) for j in (0, 128, 256))


@pytest.mark.parametrize("scene", ["plain", "tops", "geocoded tops", "town", "gaps"])
def test_looks_of_sentinel_1_speckle(scenes, scene):
    rng = np.random.default_rng(4)
    image = scenes.speckle(rng, (384, 384), oversampled=True)
    row, column = np.indices(image.shape)
    image *= {
        "plain": 1,
        "tops": tops_carrier(384),
        "geocoded tops": np.exp(1j * np.pi * 0.0073 * (0.95 * row + 0.3 * column) ** 2),
        "town": np.exp(1.5 * rng.standard_normal(image.shape)),
        "gaps": np.where((row + column) % 97 < 20, np.nan, 1),
    }[scene]
    speckle = measured(image)
    for window, looks in IW1_LOOKS.items():
        assert speckle.looks(*window) == pytest.approx(looks, rel=0.06)


def test_white_speckle_has_one_look_per_pixel():
    assert measured(speckle_field(np.random.default_rng(5), (384, 384))).looks(11, 11) == pytest.approx(121, rel=0.02)


def test_correlation_along_a_diagonal_is_counted():
    white = speckle_field(np.random.default_rng(6), (387, 387))
    image = sum(white[n : n + 384, n : n + 384] for n in range(3))
    assert 1 / measured(image).looks_per_pixel == pytest.approx(1 + 2 * (4 / 9 + 1 / 9), rel=0.05)


def test_too_few_samples_give_no_measurement():
    assert measure_speckle([np.ones((9, 9), "c8")]) is None


def test_gaussian_speckle_has_the_looks_asked_for():
    assert Speckle.gaussian(0.5, 0.8).looks_per_axis == pytest.approx((0.5, 0.8), abs=0.005)


@pytest.mark.parametrize("shift", [(0, 3), (-7, 0), (0.5, 0), (90, -20)])
def test_offsets_are_measured(scenes, shift):
    reference, secondary = scenes.pair(7, 0.8, (400, 400), oversampled=True)
    ramp = np.add.outer(np.fft.fftfreq(400) * shift[0], np.fft.fftfreq(400) * shift[1])
    moved = np.fft.ifft2(np.fft.fft2(secondary) * np.exp(-2j * np.pi * ramp))
    pieces = [(reference[i : i + 160, 100:260], moved[i : i + 160, 100:260]) for i in (20, 200)]
    assert measure_offset(pieces) == pytest.approx(shift, abs=0.15)


@pytest.mark.parametrize("coherence", [0, 0.9])
def test_aligned_images_show_no_offset_even_along_a_straight_edge(scenes, coherence):
    amplitude = np.where(np.arange(160) % 40 < 3, 10, 1)
    assert measure_offset([scenes.pair(8, coherence, (160, 160), True, amplitude)]) is None
