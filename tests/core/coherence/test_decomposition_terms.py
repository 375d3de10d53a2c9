import numpy as np
import pytest
from insar_toolbox.core.coherence import decomposition
from insar_toolbox.core.data.simulation import correlated, speckle_field
from insar_toolbox.core.numerics.gradients import pixel_differences

SHIFTS = [0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7]


@pytest.mark.parametrize(
    ("weighting", "expected"),
    [
        (1, [0.980, 0.950, 0.900, 0.800, 0.700, 0.500, 0.300]),
        (0.75, [0.991, 0.976, 0.945, 0.859, 0.739, 0.447, 0.192]),
        (0.6, [0.997, 0.986, 0.954, 0.837, 0.671, 0.318, 0.091]),
    ],
)
def test_spectral_overlap_under_hamming_weighting(weighting, expected):
    np.testing.assert_allclose(decomposition.spectral_overlap(np.array(SHIFTS), weighting), expected, atol=1e-3)
    assert decomposition.spectral_overlap(-1.4, weighting) == pytest.approx(0, abs=1e-9)


def test_envisat_with_443_m_on_flat_ground():
    shift = decomposition.range_shift(443, 0.056236, 850e3, 16e6, np.radians(23))
    assert decomposition.spectral_overlap(shift) == pytest.approx(0.591, abs=5e-4)


@pytest.mark.parametrize("slope", [-40, -5, 0, 10, 20])
def test_radar_slope_inverts_the_geometry_of_a_plane(slope):
    incidence, ground_step = np.radians(23), 20.0
    height_step = ground_step * np.tan(np.radians(slope))
    range_step = ground_step * np.sin(incidence) - height_step * np.cos(incidence)
    assert np.degrees(decomposition.radar_slope(np.array(height_step), range_step, incidence)) == pytest.approx(slope)


def test_thermal_coherence_follows_the_signal_to_noise_ratio():
    np.testing.assert_allclose(decomposition.thermal_coherence(np.array([11.0, 2, 0.5]), 1), [1 / 1.1, 0.5, 0])


def test_differences_are_one_sided_beside_a_gap():
    plane = np.add.outer(3.0 * np.arange(7), 2.0 * np.arange(7))
    plane[3, 3] = np.nan
    per_column, per_row = pixel_differences(plane)
    assert np.isnan(per_column).sum() == 1
    assert set(per_column[~np.isnan(per_column)]) == {2}
    assert set(per_row[~np.isnan(per_row)]) == {3}


def test_simulated_stacks_have_the_coherence_asked_for():
    rng = np.random.default_rng(9)
    stack = list(
        correlated([speckle_field(rng, (300, 300)) for _ in range(4)], lambda i, j: 0.2 + 0.7 * 0.5 ** (j - i))
    )
    for i, j in ((0, 1), (0, 3), (1, 3)):
        assert abs(np.mean(stack[i] * stack[j].conj())) == pytest.approx(0.2 + 0.7 * 0.5 ** (j - i), abs=0.01)
