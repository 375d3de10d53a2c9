import numpy as np
import pytest
from insar_toolbox.core.coherence.bias import true_coherence
from insar_toolbox.core.snow.height import height_explains, line_from_ratios
from insar_toolbox.core.snow.smoothing import choose_smoothing, looks_of_corrected, neighbourhood_mean
from insar_toolbox.core.snow.snow_cover import Noise, classify, coherence_threshold, water_threshold
from insar_toolbox.core.snow.visibility import REACH, overshadowed
from scipy import ndimage


def sliding_coherence(truth, side, seed=0):
    first, fresh = np.random.default_rng(seed).standard_normal((2, 256, 256, 2)).view(complex)[..., 0]
    second = truth * first + np.sqrt(1 - truth**2) * fresh
    product = first * second.conj()
    parts = (product.real, product.imag, np.abs(first) ** 2, np.abs(second) ** 2)
    real, imaginary, own, other = (ndimage.uniform_filter(part, side) for part in parts)
    return (np.hypot(real, imaginary) / np.sqrt(own * other)).astype("f4")


def test_a_snow_line_and_its_width_are_recovered():
    rng = np.random.default_rng(0)
    heights = rng.uniform(500, 3000, (200, 200))
    is_snow = rng.random(heights.shape) < 1 / (1 + np.exp(-(heights - 2100) / 120))
    line = line_from_ratios(heights, 4 * (2 * is_snow - 1) + rng.normal(0, 8**0.5, heights.shape), 0.4)
    assert line.height == pytest.approx(2100, abs=15)
    assert line.width == pytest.approx(120, rel=0.2)


def test_unrelated_terrain_explains_nothing():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        parcels = np.kron(rng.random((10, 10)) < 0.4, np.ones((10, 10), bool))
        assert not height_explains(2e4 * ndimage.gaussian_filter(rng.standard_normal((100, 100)), 15), parcels)


def test_a_snowy_top_is_seen_above_patchy_forest():
    rng = np.random.default_rng(1)
    heights = 1e4 * ndimage.gaussian_filter(rng.standard_normal((200, 200)), 6)
    forest = np.kron(rng.random((20, 20)) < 0.45, np.ones((10, 10), bool))
    assert height_explains(heights, forest | (heights > np.quantile(heights, 0.8)))


@pytest.mark.parametrize("side", [3, 5])
def test_the_stated_scatter_is_what_averaging_leaves(side):
    coherence = sliding_coherence(0.2, side)
    smoothing = choose_smoothing([coherence], Noise(side**2, False))
    averaged = neighbourhood_mean(coherence, smoothing.radius)
    assert averaged.mean() == pytest.approx(smoothing.reading(0.2), abs=0.01)
    assert averaged.std() == pytest.approx(smoothing.scatter, rel=0.35)


def test_a_corrected_map_shows_its_looks():
    assert looks_of_corrected([true_coherence(sliding_coherence(0.65, 5), 25)]) == pytest.approx(25, rel=0.25)


def test_a_wall_shades_and_lays_over_as_far_as_its_height_says():
    heights = np.zeros((2 * REACH + 1, 2 * REACH + 100), "f4")
    heights[:, REACH + 40 : REACH + 50] = 200
    hidden = overshadowed(heights, (0, 1 / 20), np.radians(30))[0]
    assert np.flatnonzero(hidden)[[0, -1]] == pytest.approx(
        [40 - 10 / np.tan(np.pi / 6), 49 + 10 * np.tan(np.pi / 6)], abs=3
    )


def test_the_plain_thresholds_split_three_covers():
    rng = np.random.default_rng(2)
    truth = rng.choice(3, 30_000)
    coherence = np.abs(rng.normal(np.array([0.6, 0.08, 0.08])[truth], 0.05))
    bins = rng.normal(np.array([500, 490, 370])[truth], 10)
    threshold = coherence_threshold(np.histogram(coherence, 200, (0, 1))[0], Noise(100, False))
    low = coherence < threshold
    water = water_threshold(*(np.histogram(bins[part], 800, (0, 800))[0] for part in (low, ~low)))
    assert np.mean(classify(coherence, bins < water, threshold) == truth) > 0.999
