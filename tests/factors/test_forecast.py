import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import ndtr, ndtri

from calib.errors import CalibError
from calib.factors.forecasting.forecast import Moments, factor_batches
from calib.factors.forecasting.losses import risk_measures
from calib.factors.transforms import lgd_from_factor
from tests.factors.cases import SIGMA, fit, simulate, us_fit


def test_reference_forecasts():
    forecast = us_fit().forecast(8)
    assert forecast.index.equals(pd.period_range("2018Q2", "2020Q1", freq="Q"))
    expected = [[0.0326004171, 0.0061532914], [0.0189713556, 0.0161405226]]
    assert_allclose(forecast[["default_rate", "lgd"]].iloc[[0, -1]], expected, rtol=0, atol=1e-10)


def test_closed_forms_agree_with_individual_loans():
    """Pools of loans, each with its own assets and collateral, on paths made here."""
    table = simulate(200, const=np.array([0.24, -0.24]))
    model, rng = fit(table, lags=1), np.random.default_rng(0)
    pools, loans, steps = 3000, 2500, 6
    factors = np.tile(model.factors.iloc[-1], (pools, 1))
    for _ in range(steps):
        shocks = rng.multivariate_normal([0, 0], model.covariance, pools)
        factors = np.c_[np.ones(pools), factors] @ model.params.to_numpy() + shocks
    defaulted = factors[:, :1] + rng.standard_normal((pools, loans)) < 0
    collateral = np.exp(factors[:, 1:] + SIGMA * rng.standard_normal((pools, loans)))
    lost = defaulted * np.maximum(1 - collateral, 0)
    pooled = {
        "default_rate": defaulted.mean(axis=1),
        "lgd": lost.sum(axis=1) / defaulted.sum(axis=1),
        "loss": lost.mean(axis=1),
    }
    row = model.forecast(steps, level=0.8).iloc[-1]
    for name, values in pooled.items():
        assert abs(values.mean() - row[name]) < 3 * stats.sem(values)
        points = row[[f"{name}_lower", f"{name}_median", f"{name}_upper"]].to_numpy()
        shares = (values[:, None] < points).mean(axis=0)
        assert_allclose(shares, [0.1, 0.5, 0.9], atol=0.025)
        assert_allclose(model.cdf(name, points, steps, paths=20_000).iloc[-1], shares, atol=0.025)
    assert pooled["loss"].mean() - row["naive_loss"] > 3 * stats.sem(pooled["loss"])
    assets = factors[:, :1] + rng.standard_normal((pools, 400))
    correlation = np.cov(assets[:, :200].mean(1), assets[:, 200:].mean(1))[0, 1] / assets.var()
    assert row["asset_correlation"] == pytest.approx(correlation, rel=0.1)


def test_the_mean_loss_equals_the_bivariate_normal_formula():
    rng = np.random.default_rng(2)
    for _ in range(25):
        mu, v, nu, w, rho = rng.uniform([-1, 0.01, -1, 0.01, -0.99], [3, 3, 0.1, 1, 0.99])
        s, spread = np.hypot(SIGMA, w), np.hypot(1, v)
        a, b, r = -mu / spread, -nu / s, rho * v * w / (s * spread)
        joint = stats.multivariate_normal(cov=[[1, r], [r, 1]]).cdf
        expected = joint([a, b]) - np.exp(nu + s * s / 2) * joint([a - r * s, b - s])
        law = Moments(*np.array([[mu], [v], [nu], [w], [rho]]))
        assert law.means(SIGMA)[2].item() == pytest.approx(expected, rel=1e-7, abs=1e-13)


def test_cdfs_invert_the_bands_and_give_vasiceks_formula():
    model = us_fit(driven=True)
    row = model.forecast(5, paths=100).iloc[-1]
    for name in ("default_rate", "lgd"):
        points = [-1, 0, row[f"{name}_lower"], row[f"{name}_median"], row[f"{name}_upper"], 1]
        assert_allclose(model.cdf(name, points, 5).iloc[-1], [0, 0, 0.05, 0.5, 0.95, 1])
    theta, q = row["asset_correlation"], row["default_rate"]
    vasicek = ndtr((np.sqrt(1 - theta) * ndtri(0.03) - ndtri(q)) / np.sqrt(theta))
    assert model.cdf("default_rate", 0.03, 5).iloc[-1, 0] == pytest.approx(vasicek)


@pytest.mark.parametrize("form", ["levels", "differences", "vecm"])
def test_simulated_paths_have_the_closed_form_law(form):
    model = us_fit(driven=True, form=form)
    paths = np.concatenate(list(factor_batches(model.process, 10, None, 25_001)), axis=2)
    law = model.factor_moments(10)
    assert paths.shape == (10, 2, 25_001)
    assert_allclose(paths.std(axis=2), law[["v", "w"]], rtol=0.02)
    losses = model.simulate_losses(10, paths=25_001)
    for frame in (losses.per_period, losses.cumulative):
        assert (np.abs(frame["mean"] - frame["exact_mean"]) < 3.5 * frame["mean_error"]).all()


def test_cumulated_losses_follow_joint_paths_and_the_time_basis():
    flows, annual = (us_fit(annualised=x).simulate_losses(8, paths=2000) for x in (False, True))
    (paths,) = factor_batches(us_fit().process, 8, None, 2000)
    assert_allclose(flows.total, (ndtr(-paths[:, 0]) * lgd_from_factor(paths[:, 1], 0.12)).sum(0))
    assert flows.cumulative["value_at_risk"].iloc[-1] < flows.per_period["value_at_risk"].sum()
    assert_allclose(annual.cumulative, flows.cumulative / 4)
    assert_allclose(annual.per_period, flows.per_period)
    assert "left out" in flows.summary()
    assert len(flows.tidy()) == 16


def test_risk_measures_and_their_errors_on_a_known_law():
    rng = np.random.default_rng(0)
    runs = pd.DataFrame(risk_measures(rng.exponential(size=5000), 0.95) for _ in range(400))
    truth = {"mean": 1, "value_at_risk": np.log(20), "expected_shortfall": 1 + np.log(20)}
    for key, value in truth.items():
        assert runs[key].mean() == pytest.approx(value, rel=0.005)
        assert runs[f"{key}_error"].mean() == pytest.approx(runs[key].std(), rel=0.12)


def test_seeds_decide_the_paths_at_any_horizon():
    def losses(steps, seed):
        options = {"paths": 12_000, "seed": seed, "parameter_uncertainty": True}
        return us_fit(driven=True).simulate_losses(steps, **options).per_period["mean"].tolist()

    assert losses(2, 1) == losses(3, 1)[:2] != losses(2, 2)


@pytest.mark.parametrize("form", ["levels", "differences", "vecm"])
def test_parameter_uncertainty_gives_students_predictive_law(form):
    model = fit(simulate(24, "Y"), lags=1, form=form, parameter_uncertainty=True)
    factors = model.factors
    terms = {"const": pd.Series(1.0, factors.index)}
    terms |= {f"{f}(-1)": factors[f] for f in "YI"} | {f"Δ{f}(-1)": factors[f].diff() for f in "YI"}
    if form == "vecm":
        terms["error correction"] = factors @ model.beta
    u = pd.DataFrame(terms)[model.params.index].dropna().to_numpy()
    leverage, df = u[-1] @ np.linalg.solve(u[:-1].T @ u[:-1], u[-1]), model.process.df_resid
    law, row = model.factor_moments(1).iloc[0], model.forecast(1, paths=200_000).iloc[0]
    reach = np.sqrt((1 + leverage) * df / (df - 1)) * stats.t.ppf(0.95, df - 1)
    assert (ndtri(row["default_rate_upper"]) + law["mu"]) / law["v"] == pytest.approx(reach, 0.01)
    upper = lgd_from_factor(law["nu"] - reach * law["w"], SIGMA)
    assert model.cdf("lgd", upper, 1).iloc[0, 0] == pytest.approx(0.95, abs=0.002)
    assert row["lgd_upper"] > model.forecast(1, parameter_uncertainty=False)["lgd_upper"].iloc[0]
    assert "is in" in model.simulate_losses(1, paths=1000).summary()


def test_bad_requests_are_refused():
    model = us_fit()
    for steps in (0, 2.5, "8", 10**6):
        with pytest.raises(CalibError, match="steps"):
            model.forecast(steps)
    with pytest.raises(CalibError, match=r"90% band as 0\.9"):
        model.forecast(4, level=90)
    with pytest.raises(CalibError, match="at least 10,000"):
        model.simulate_losses(4, confidence=0.999, paths=5000)
    with pytest.raises(CalibError, match="memory"):
        model.simulate_losses(12, paths=10**9)
    with pytest.raises(CalibError, match="Did you mean 'lgd'"):
        model.cdf("lgds", 0.1, 4)
    with pytest.raises(CalibError, match="x must"):
        model.cdf("lgd", np.nan, 4)
