import numpy as np
from insar_toolbox.core.data.seams import DoubleDifferences, burst_phases, rectangles


def test_rectangles_cover_a_region_exactly_once():
    region = np.random.default_rng(0).random((30, 40)) < 0.7
    count = np.zeros(region.shape, int)
    for top, bottom, left, right in rectangles(region):
        count[top:bottom, left:right] += 1
    np.testing.assert_array_equal(count, region)


def test_steps_are_found_around_a_date_without_coherence_and_despite_a_ship():
    rng = np.random.default_rng(1)
    truth = rng.uniform(-3, 3, (4, 3))
    coherence = np.array([0.5, 0.5, 0, 0.5])[:, None, None]
    fringes = np.arange(4)[:, None, None] * 0.1 * np.arange(200)

    def burst(number):
        speckle = rng.normal(size=(5, 61, 200, 2)) @ [1, 1j]
        values = np.sqrt(coherence) * speckle[4] + np.sqrt(1 - coherence) * speckle[:4]
        values[1, 9, 9], values[3, :5] = 1e5, np.nan
        return (values * np.exp(1j * (truth[:, number, None, None] + fringes))).astype("c8")

    seams = {}
    for pair in ((0, 1), (1, 2)):
        differences = DoubleDifferences(4)
        differences.add(*map(burst, pair))
        seams[pair] = differences.links()
    found = burst_phases(seams, 3, 4, 0)
    left = np.exp(1j * (truth - found))[[0, 1, 3]]
    interferograms = left / left[0]
    assert np.abs(np.angle(interferograms / interferograms[:, :1])).max() < 0.1
    assert not found[2].any()
