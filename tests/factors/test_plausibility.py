"""No absurd forecast passes, and what is offered in its place does."""

import numpy as np
import pandas as pd
import pytest

import calib
from tests.factors.cases import codes, fit, simulate, us, us_fit

CODE = "factor-forecast-implausible"


def doubt(findings):
    (found,) = (one for one in findings if one.code == CODE)
    assert found.severity == "serious"
    return found


def test_a_sample_that_ends_on_2020s_spike(samples):
    table = pd.read_csv(samples / "freddie_default_and_lgd_quarterly.csv", index_col=0)
    table = table.set_axis(pd.PeriodIndex(table.index, freq="Q")).loc["2008Q4":"2020Q4"]
    table["lgd"] = table["mean_lgd"]
    model = fit(table, lags=2)
    found = doubt(model.findings)
    worst = np.convolve(table["default_rate"] * table["lgd"], np.ones(12), "valid").max()
    for size in ("50.2%", f"{worst:.2%}", "from 0.0653% to 1.12% in 2020Q3", "outlook expects 1."):
        assert size in found.message
    assert [one.settings for one in found.remedies] == [{"end": "2020Q2"}]
    mended = fit(table, lags=2, **found.remedies[0].settings)
    assert {one.severity for one in mended.findings} <= {"info", "warning"}
    assert f"{mended.forecast(12)['loss'].sum():.3%}" in found.remedies[0].purpose
    assert "pass 100%" in model.simulate_losses(12, paths=2000).summary()


@pytest.mark.parametrize("freq", ["M", "Q", "Y"])
def test_a_jump_is_named_and_every_remedy_works(freq):
    table = simulate(60, freq, a=np.diag([0.97, 0.6]), const=np.array([0.06, -0.04]))
    table.iloc[-2:, 0] *= [8, 20]
    found = doubt(fit(table, lags=2).findings)
    assert f"in {table.index[-2]}." in found.detail
    assert {"end": str(table.index[-3])} in [one.settings for one in found.remedies]
    for remedy in found.remedies:
        assert CODE not in codes(fit(table, **{"lags": 2} | remedy.settings))


def test_the_forecast_is_judged_at_its_own_horizon():
    model = fit(us().loc[:"2008Q3"].assign(lgd=lambda x: x.loss_rate / x.default_rate), lags=2)
    assert "beyond anything in its sample" in doubt(model.findings).headline
    assert CODE not in {one.code for one in model.findings_at(1)}
    with pytest.raises(calib.CalibError, match=r"outlook must be a calib\.Outlook"):
        model.findings_at(1, outlook="reports/us")


@pytest.mark.parametrize("scale", [0.1, 10])
def test_a_forecast_far_from_the_outlook_on_either_side(scale):
    model, rates = us_fit(lgd_floor=0.05), us()["default_rate"][:"2018Q1"]
    findings = model.findings_at(4, outlook=calib.fit_outlook(rates * scale / 2, None))
    assert "far from the outlook" in doubt(findings).headline
    assert CODE not in {one.code for one in model.findings_at(4)}


@pytest.mark.parametrize("seed", range(4))
def test_a_true_model_raises_no_alarm(seed):
    assert CODE not in codes(fit(simulate(100, "Q", seed), lags=1))
