import numpy as np
import pytest
from insar_toolbox.core.coherence import bias
from insar_toolbox.core.coherence.bias_correction import correct_map, lattice
from insar_toolbox.core.coherence.bias_polynomial import FITTED_LOOKS, polynomial_coherence
from scipy import integrate, special

TRUE = [0, 0.2, 0.5, 0.8]
MEANS = {
    4: [0.4571, 0.4814, 0.6045, 0.8170],
    9: [0.2995, 0.3436, 0.5385, 0.8055],
    25: [0.1781, 0.2538, 0.5120, 0.8017],
    81: [0.0986, 0.2151, 0.5035, 0.8005],
}


def raw_coherence(rng, truth, looks, shape):
    first, fresh = rng.standard_normal((2, looks, *shape)) + 1j * rng.standard_normal((2, looks, *shape))
    second = truth * first + np.sqrt(1 - np.square(truth)) * fresh
    powers = np.sum(np.abs(first) ** 2, axis=0) * np.sum(np.abs(second) ** 2, axis=0)
    return (np.abs(np.sum(first * second.conj(), axis=0)) / np.sqrt(powers)).astype("f4")


@pytest.mark.parametrize("looks", MEANS)
def test_mean_sample_coherence_matches_the_published_table(looks):
    np.testing.assert_allclose(bias.sample_moments(TRUE, looks)[0], MEANS[looks], atol=6e-5)
    np.testing.assert_allclose(bias.noise_floor(looks), MEANS[looks][0], atol=6e-5)
    np.testing.assert_allclose(bias.true_coherence(MEANS[looks][1:], looks), TRUE[1:], atol=1e-3)


@pytest.mark.parametrize(("truth", "looks"), [(0.1, 2.5), (0.6, 13.3), (0.95, 7), (0.3, 60)])
def test_moments_match_the_integral_of_touzis_density(truth, looks):
    def density(d):
        shape = d * (1 - d * d) ** (looks - 2) * special.hyp2f1(looks, looks, 1, (truth * d) ** 2)
        return 2 * (looks - 1) * (1 - truth**2) ** looks * shape

    mean, square = (integrate.quad(lambda d, n=n: d**n * density(d), 0, 1)[0] for n in (1, 2))
    assert bias.sample_moments(truth, looks)[0] == pytest.approx(mean, abs=1e-4)
    assert bias.sample_stddev(truth, looks) == pytest.approx(np.sqrt(square - mean**2), abs=1e-3)


def test_inverse_holds_for_any_looks():
    truth, looks = np.meshgrid(np.linspace(0, 0.999, 60), np.geomspace(1.5, 5000, 30))
    np.testing.assert_allclose(bias.true_coherence(bias.sample_moments(truth, looks)[0], looks), truth, atol=2e-3)


def test_inverse_keeps_nan_and_the_ends():
    np.testing.assert_array_equal(
        bias.true_coherence([np.nan, 0, 0.1, 1, 0.5], [9, 9, 9, 9, np.nan]), [np.nan, 0, 0, 1, np.nan]
    )


def test_polynomial_is_close_within_its_fitted_range():
    truth, looks = np.meshgrid(np.linspace(0.3, 0.99, 30), np.geomspace(*FITTED_LOOKS, 30))
    error = polynomial_coherence(bias.sample_moments(truth, looks)[0], looks) - truth
    assert np.abs(error).max() < 0.035


def test_a_neighbourhood_mean_halves_what_is_left_of_the_floor():
    raw = raw_coherence(np.random.default_rng(0), 0, 81, (140, 140))
    looks = np.full_like(raw, 81)
    assert correct_map(raw, looks, 81, lattice((0, 0))).mean() == pytest.approx(0.047, abs=0.003)
    assert correct_map(raw, looks, 81, lattice((3, 3))).mean() == pytest.approx(0.022, abs=0.003)


def test_looks_over_noise_are_the_inverse_mean_square():
    raw = raw_coherence(np.random.default_rng(1), 0, 12, (200, 200))
    assert 1 / np.mean(raw**2) == pytest.approx(12, rel=0.02)
    assert raw.mean() == pytest.approx(bias.noise_floor(12), abs=0.002)


def test_correction_does_not_blur_an_edge():
    truth = np.where(np.arange(60) < 30, 0.1, 0.8) * np.ones((200, 1))
    raw = raw_coherence(np.random.default_rng(2), truth, 25, truth.shape)
    columns = correct_map(raw, np.full_like(raw, 25), 25, lattice((8, 8))).mean(axis=0)
    np.testing.assert_allclose(columns[21:23], [0.1, 0.8], atol=0.03)
