import numpy as np
import pandas as pd
import pytest

from calib import CalibError, fit_lgd_curve


def workouts(count, seed=0, ratios=(0.5, 1.3), cost=0.0, cure=0.0):
    rng = np.random.default_rng(seed)
    ratio = rng.uniform(*ratios, count)
    sale = 0.75 * np.exp(0.2 * rng.standard_normal(count) - 0.02) / ratio
    return ratio, np.maximum(1 + cost - sale, 0) * (rng.random(count) >= cure)


def codes(fit):
    return {finding.code for finding in fit.findings} - {"lgd-curve-confounded"}


def test_the_estimates_are_unbiased_and_scatter_as_their_errors_say():
    fits = [fit_lgd_curve(*workouts(600, seed)).tidy() for seed in range(60)]
    estimates, errors = (
        np.array([f[name] for f in fits]) for name in ("estimate", "standard_error")
    )
    assert estimates.mean(axis=0) == pytest.approx([0.2, 0.25], abs=0.008)
    assert errors.mean(axis=0) == pytest.approx(estimates.std(axis=0), rel=0.25)


def test_cost_and_cure_are_held_or_else_mistaken_for_the_two():
    data = workouts(20_000, cost=0.1, cure=0.3)
    held = fit_lgd_curve(*data, cost=0.1, cure=0.3)
    assert list(held.assumptions.values()) == pytest.approx([0.2, 0.25, 0.1, 0.3], abs=0.02)
    assert held.predict(data[0]).mean() == pytest.approx(data[1].mean(), abs=0.002)
    assert not codes(held)
    assert "cannot tell the sale discount from cost" in held.summary()
    assert "lgd-curve-misfit" in codes(fit_lgd_curve(*workouts(20_000, ratios=(0.4, 2), cure=0.5)))


def test_loans_that_are_all_under_water_show_no_dispersion():
    assert "lgd-curve-unidentified" in codes(fit_lgd_curve(*workouts(200, ratios=(1.8, 2))))


def test_bad_input_is_refused():
    ratio, lgd = workouts(20)
    for first, second, message in [
        (100 * ratio, lgd, "80% is 0.8"),
        (ratio, 100 * lgd, "40% is 0.4"),
        (ratio[:5], lgd[:5], "at least 10"),
        (ratio, 0 * lgd, "no curve"),
        (pd.Series(ratio), pd.Series(lgd)[::-1], "different labels"),
    ]:
        with pytest.raises(CalibError, match=message):
            fit_lgd_curve(first, second)
