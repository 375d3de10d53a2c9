import numpy as np
import pytest
from insar_toolbox.core.time_series.decay import fit_decay_curves, fit_decay_model
from insar_toolbox.core.time_series.pooling import span_weights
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


def noisy(truth, noise, days=DAYS):
    return model(days, *truth)[:, None] + np.random.default_rng(2).normal(0, noise, (len(days), 1000))


def test_where_nothing_decays_there_is_a_level():
    fit = fit_decay_model(DAYS, noisy((50, 0.8, 0.8), 0.04))
    assert np.mean(np.abs(fit.long_term - 0.8) < 0.02) > 0.99
    assert np.mean(fit.rate == 0) > 0.99


def test_a_slow_decay_has_a_rate_and_a_curve_but_no_end():
    days = DAYS[DAYS < 150]
    fit = fit_decay_model(days, noisy((900, 0.8, 0.1), 0.01, days))
    assert np.nanmedian(fit.rate) == pytest.approx(0.7 / 900, rel=0.15)
    assert np.mean(np.abs(fit.initial - 0.8) < 0.03) > 0.95
    assert np.isnan(fit.long_term).mean() > 0.9
    np.testing.assert_allclose(fit.curve(days).mean(axis=1), model(days, 900, 0.8, 0.1), atol=0.005)


def test_a_fast_decay_has_an_end_but_no_start():
    fit = fit_decay_model(DAYS, noisy((4, 0.9, 0.3), 0.004))
    assert np.mean(np.abs(fit.long_term - 0.3) < 0.005) > 0.99
    assert (np.isnan(fit.initial) | (np.abs(fit.initial - 0.9) < 0.3)).mean() > 0.7


def test_the_uncertainty_is_a_90_percent_interval():
    fit = fit_decay_model(DAYS, noisy((70, 0.8, 0.2), 0.05))
    assert np.mean(np.abs(np.log(fit.time_constant / 70)) < np.log(fit.uncertainty)) == pytest.approx(0.9, abs=0.04)


def test_short_pairs_count_less_only_where_weather_scatters_them():
    values = noisy((40, 0.8, 0.2), 0.01)
    assert span_weights(DAYS, values) is None
    weather = np.random.default_rng(3).normal(0, 0.15, values.shape) * np.exp(-DAYS / 40)[:, None]
    weights = span_weights(DAYS, values + weather)
    even, weighted = (fit_decay_model(DAYS, values + weather, weights=one).time_constant for one in (None, weights))
    assert np.nanstd(np.log(weighted)) < 0.8 * np.nanstd(np.log(even))


def test_too_few_pairs_give_nothing():
    values = np.where(np.arange(len(DAYS)) < 4, model(DAYS, 20, 0.9, 0.3), np.nan)[:, None]
    assert np.isnan(fit_decay_curves(DAYS, values)).all()
