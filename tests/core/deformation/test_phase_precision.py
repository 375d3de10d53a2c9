import numpy as np
import pytest
from insar_toolbox.core.deformation.precision import phase_stddev
from scipy.special import gamma, hyp2f1, spence


@pytest.mark.parametrize("looks", [1, 4, 20])
@pytest.mark.parametrize("coherence", [0.1, 0.5, 0.9])
def test_it_matches_simulated_speckle(coherence, looks):
    rng = np.random.default_rng(0)
    first, fresh = rng.standard_normal((2, looks, 30_000)) + 1j * rng.standard_normal((2, looks, 30_000))
    phase = np.angle(np.sum(first * np.conj(coherence * first + np.sqrt(1 - coherence**2) * fresh), axis=0))
    assert phase_stddev(coherence, looks) == pytest.approx(phase.std(), rel=0.02)


@pytest.mark.parametrize("looks", [1.5, 2, 7.3, 30])
@pytest.mark.parametrize("coherence", [0.05, 0.4, 0.8, 0.97])
def test_it_matches_lees_density(coherence, looks):
    phase = (np.arange(4000) + 0.5) * np.pi / 4000
    beta, scale = coherence * np.cos(phase), (1 - coherence**2) ** looks
    density = gamma(looks + 0.5) * scale * beta / (2 * np.sqrt(np.pi) * gamma(looks) * (1 - beta**2) ** (looks + 0.5))
    density += scale / (2 * np.pi) * hyp2f1(looks, 1, 0.5, beta**2)
    assert phase_stddev(coherence, looks) == pytest.approx(np.sqrt(density @ phase**2 / density.sum()), rel=0.002)


def test_the_closed_forms_of_one_look_and_of_very_many():
    coherence = np.array([0, 0.3, 0.9, 0.9999])
    angle = np.arcsin(coherence)
    single = np.sqrt(np.pi**2 / 3 - np.pi * angle + angle**2 - spence(1 - coherence**2) / 2)
    np.testing.assert_allclose(phase_stddev(coherence, 1), single, rtol=0.002)
    bound = np.sqrt((1 - coherence[1:] ** 2) / (2e5 * coherence[1:] ** 2))
    np.testing.assert_allclose(phase_stddev(coherence[1:], 1e5), bound, rtol=0.001)
    np.testing.assert_array_equal(phase_stddev(np.array([1, np.nan]), 5), [0, np.nan])
