import numpy as np
import pytest
from insar_toolbox.core.coherence.decomposition import Averaging, fit_window
from insar_toolbox.core.coherence.topographic_phase import Piece, fit_phase_per_metre, phase_per_metre
from scipy import ndimage

SHAPE = 100, 128


def terrain(seed):
    heights = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(SHAPE), 6)
    return 800 + 25 * heights / heights.std()


def fit(scenes, seed, truth, rate, heights):
    first, second = scenes.pair(seed, truth, SHAPE, True)
    interferogram = first * second.conj() * np.exp(1j * (rate * heights + 0.7 * np.arange(SHAPE[1])))
    interferogram[:5] = np.nan
    return fit_phase_per_metre([Piece(interferogram, heights, (50, 64))])


@pytest.mark.parametrize("rate", [-0.6, 0.05, 0.21])
def test_the_rate_is_found_beside_a_flat_earth_ramp(scenes, rate):
    found = fit(scenes, 81, 0.4, rate, terrain(80))
    assert found.matters
    assert found.rate.typical == pytest.approx(rate, abs=0.004)


def test_noise_is_never_fitted(scenes):
    assert not any(fit(scenes, seed, 0, 0, terrain(seed)).matters for seed in range(82, 92))


def test_a_plane_or_a_void_gives_nothing_to_remove(scenes):
    for heights in (np.full(SHAPE, 5.0), 3.0 * np.indices(SHAPE)[1], np.full(SHAPE, np.nan)):
        first, second = scenes.pair(92, 0.7, SHAPE)
        assert not fit_phase_per_metre([Piece(first * second.conj(), heights, (50, 64))]).matters


def test_the_height_of_ambiguity_of_ers_at_100_m():
    assert 2 * np.pi / phase_per_metre(-100, 0.0566, 850e3, np.radians(23)) == pytest.approx(94, abs=0.1)


def test_a_divisor_is_averaged_over_valid_pixels_only():
    values, coherence = terrain(93), np.full(SHAPE, 0.5)
    coherence[:, 60:] = np.nan
    found = Averaging((3, 5)).mean(values, coherence)
    assert found[9, 57] == pytest.approx(values[9:12, 57:60].mean(), rel=1e-5)
    assert np.isnan(found[:, 60:]).all()


def test_no_window_is_fitted_to_a_map_without_the_terrain_s_trace():
    assert fit_window([(terrain(94) / 2000, terrain(95) / 1000)]) is None
