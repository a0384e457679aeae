"""A factor model answers to statsmodels' names, in every form, fitted or loaded."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.vector_ar.var_model import VAR
from statsmodels.tsa.vector_ar.vecm import VECM

import calib
from tests.factors.cases import anchored, us_fit


@pytest.mark.parametrize("form", ["levels", "differences"])
@pytest.mark.parametrize(("lags", "trend"), [(None, "c"), (1, "n"), (2, "c"), (3, "ct")])
def test_a_var_has_statsmodels_figures(form, lags, trend):
    ours = us_fit(form=form, lags=lags, trend=trend)
    values = ours.factors if form == "levels" else ours.factors.diff().dropna()
    theirs = VAR(values.to_numpy()).fit(ours.lags, trend=trend)
    for name in ("llf", "aic", "bic", "nobs", "resid"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-8, atol=1e-10)
    # In differences, statsmodels starts the trend a period later, which moves the constant.
    rows = slice(int((form, trend) == ("differences", "ct")), None)
    assert_allclose(ours.params[rows], theirs.params[rows], rtol=1e-7)
    assert_allclose(ours.bse[rows], theirs.bse[rows], rtol=1e-7)
    second = OLS(values["I"].to_numpy()[ours.lags :], theirs.endog_lagged).fit()
    assert_allclose(ours.conf_int(0.1).loc["I"][rows], second.conf_int(0.1)[rows], rtol=1e-7)


@pytest.mark.parametrize("lags", [0, 2])
def test_a_vecm_has_statsmodels_figures(lags):
    ours = us_fit(form="vecm", lags=lags)
    theirs = VECM(ours.factors.to_numpy(), k_ar_diff=lags, deterministic="co").fit()
    assert (ours.llf, ours.nobs) == pytest.approx((theirs.llf, theirs.nobs))
    assert_allclose(ours.resid, theirs.resid, atol=1e-9)
    assert_allclose(ours.params.iloc[2:].T, theirs.gamma, rtol=1e-6)
    # statsmodels does not correct a VECM's errors for degrees of freedom.
    errors = ours.bse.loc["error correction"] * np.sqrt(1 - len(ours.params) / ours.nobs)
    assert_allclose(errors, theirs.stderr_alpha[:, 0], rtol=1e-6)
    free = ours.params.size + 1
    assert ours.aic == pytest.approx(np.log(np.linalg.det(theirs.sigma_u)) + 2 * free / ours.nobs)


def test_the_anchored_form_scores_its_errors_and_keeps_its_signs():
    model = anchored()
    errors = model.resid.dropna().to_numpy()
    law = stats.multivariate_normal(cov=errors.T @ errors / len(errors))
    assert model.llf == pytest.approx(law.logpdf(errors).sum())
    assert (model.nobs, model.aic < model.bic) == (len(model.factors), True)
    assert_allclose(model.bse.unstack(), model.tidy()["std_error"], rtol=1e-6)
    wide, estimates = model.conf_int(1e-9), model.params.unstack()
    assert wide["lower"].min() == 0
    assert ((wide["lower"] <= estimates) & (estimates < wide["upper"])).all()


@pytest.mark.parametrize("form", ["levels", "differences", "vecm", "anchored"])
def test_a_loaded_model_has_all_but_the_residuals(form, tmp_path):
    fitted = anchored() if form == "anchored" else us_fit(driven=True, form=form)
    calib.save_factor_model(fitted, tmp_path)
    loaded = calib.load_factor_model(tmp_path)
    for name in ("params", "bse", "llf", "aic", "bic", "nobs"):
        assert np.array_equal(getattr(loaded, name), getattr(fitted, name))
    assert loaded.conf_int().equals(fitted.conf_int())
    assert not hasattr(loaded, "resid")
    with pytest.raises(calib.CalibError, match="alpha"):
        loaded.conf_int(95)


def test_the_summary_and_the_diagnostics_print_as_tables():
    model = us_fit(lags=None)
    assert f"log-likelihood {model.llf:.3f}; AIC {model.aic:.4f}" in model.summary()
    assert f"Lags: {model.lags}, chosen by BIC from 1 to 4" in model.summary()
    rows = repr(model.diagnostics).splitlines()[2:-1]
    names = ["Portmanteau", "Jarque–Bera", "Granger", "Granger", "Johansen", "Johansen"]
    assert [row.split()[0] for row in rows] == names
    assert model.diagnostics.tidy()["rejected"].tolist()[-2:] == [True, False]
    assert anchored().diagnostics.tidy()["test"].tolist()[2:] == ["Effect", "Effect"]


def test_the_impulse_responses_are_drawn(undrawn):
    line = us_fit().plot_impulse_responses(8).axes[1].lines[0]
    assert_allclose(line.get_ydata(), us_fit().impulse_responses(8)["I"][:9])
