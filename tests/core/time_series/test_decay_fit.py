import numpy as np
import pytest
from insar_toolbox.core.time_series.decay import fit_decay_curves
from scipy.optimize import curve_fit

DAYS = np.repeat(np.arange(12, 400, 12.0), 2)


def model(days, time_constant, initial, long_term):
    return long_term + (initial - long_term) * np.exp(-days / time_constant)


@pytest.mark.parametrize("truth", [(20, 0.9, 0.3), (90, 0.6, 0), (300, 1, 0.5)])
def test_exact_curves_with_gaps_are_recovered(truth):
    values = model(DAYS, *truth)[:, None]
    values[::3] = np.nan
    assert np.ravel(fit_decay_curves(DAYS, values)) == pytest.approx([*truth, 1], rel=0.005, abs=0.002)


def test_noisy_fits_equal_scipys():
    values = model(DAYS, 70, 0.8, 0.2)[:, None] + np.random.default_rng(0).normal(0, 0.04, (len(DAYS), 20))
    expected = [curve_fit(model, DAYS, column, (70, 0.8, 0.2))[0] for column in values.T]
    np.testing.assert_allclose(np.transpose(fit_decay_curves(DAYS, values)[:3]), expected, rtol=0.01)


@pytest.mark.parametrize(
    "truth", [(50, 0.5, 0.5), (1, 0.9, 0.3), (20_000, 0.9, 0)], ids=["flat", "too fast", "too slow"]
)
@pytest.mark.parametrize("noise", [0, 0.04])
def test_what_the_data_cannot_fix_is_no_data(truth, noise):
    values = model(DAYS, *truth)[:, None] + np.random.default_rng(1).normal(0, noise, (len(DAYS), 2000))
    assert np.isnan(fit_decay_curves(DAYS, values).time_constant).mean() > 0.995


def test_too_few_pairs_give_nothing():
    values = np.where(np.arange(len(DAYS)) < 4, model(DAYS, 20, 0.9, 0.3), np.nan)[:, None]
    assert np.isnan(fit_decay_curves(DAYS, values)).all()
