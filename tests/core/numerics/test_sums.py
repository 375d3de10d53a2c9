import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from insar_toolbox.core.numerics.sums import Reach, box_sum, guided_sums, staged, staged_sums
from numpy.lib.stride_tricks import sliding_window_view

sides = st.integers(1, 9)


@settings(max_examples=60, derandomize=True, database=None, deadline=None)
@given(sides, sides, st.integers(1, 4), st.integers(1, 4))
def test_box_sum_equals_summing_each_window(rows, columns, down, across):
    values = np.random.default_rng(0).random((2, 17, 23), np.float32)
    expected = sliding_window_view(values, (rows, columns), (1, 2)).sum(axis=(-2, -1))[:, ::down, ::across]
    np.testing.assert_allclose(box_sum(values, (rows, columns), (down, across)), expected, rtol=1e-5)


def test_guided_sums_equal_a_plain_loop():
    rng = np.random.default_rng(1)
    guides, layers = rng.random((2, 12, 15), np.float32), rng.random((2, 12, 15), np.float32)
    sums = guided_sums(guides, layers, Reach((2, 1), (1, 3)), squared=1)
    for row, column in np.ndindex(sums.shape[1:]):
        expected = np.zeros(2)
        for i, j in np.ndindex(5, 3):
            other = np.s_[:, row + i, column + 3 * j]
            closeness = 1 - ((i - 2) / 3) ** 2 - ((j - 1) / 2) ** 2
            weight = max(closeness - np.sum((guides[other] - guides[:, row + 2, column + 3]) ** 2), 0)
            expected += layers[other] * [weight, weight**2]
        np.testing.assert_allclose(sums[:, row, column], expected, rtol=1e-4)


def test_staged_sums_leave_no_gaps_and_count_no_pixel_twice():
    impulse = np.zeros((1, 61, 61), np.float32)
    impulse[0, 30, 30] = 1
    weights = staged_sums(np.zeros_like(impulse), impulse, staged((10, 10)))[0]
    assert weights.max() == 1
    assert (weights[13:28, 13:28] > 0).all()
    assert np.flatnonzero(weights[20]).tolist() == list(range(10, 31))
