"""From the fits of the two series to the six parameters, and their delta-method standard errors."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from calib.errors import CalibError
from calib.estimation.choices import Drift, MappingName
from calib.estimation.fits import Regression, fit_given_beta, fit_random_walk, likelihood_ratio
from calib.estimation.horizon import HorizonVolatility
from calib.estimation.hypothesis import SIZE, StatTest
from calib.estimation.mapping import correlation_factor, price_parameters, rate_parameters
from calib.estimation.rate_model import RateModel
from calib.estimation.rules import Terms, has_level, keeps_drift, pooled_shocks
from calib.estimation.samples import checked_prices, logs, title
from calib.parameters import NAMES, Parameters
from calib.periods import FREQUENCY_NAMES, periods_per_year, span
from calib.remedies import Remedy

MIN_PAIRS = 5


@dataclass(frozen=True, eq=False)
class PriceModel:
    """The fits of Y = ln V with a drift and without, and the one that is used."""

    prices: pd.Series
    observed: pd.Series
    unrestricted: Regression
    restricted: Regression
    lr_test: StatTest
    chosen: Regression

    @property
    def dt(self) -> float:
        return 1 / periods_per_year(self.prices.index)


def fit_price(house_price: pd.Series, drift: Drift) -> PriceModel:
    """Check the prices and fit them. "test" keeps the drift only if LR finds one at 5%."""
    prices = checked_prices(house_price)
    y = logs(prices)
    free, held = fit_given_beta(y, "Y unrestricted"), fit_random_walk(y, "Y restricted")
    test = likelihood_ratio(
        free,
        held,
        name="LR test of Y (χ²)",
        null="log prices have no drift",
        alternative="log prices drift",
    )
    chosen = free if keeps_drift(drift, test.statistic) else held
    return PriceModel(prices, y, free, held, test, chosen)


def reverting_or_walk(rate: RateModel, fit: Regression, mapping: MappingName) -> Regression:
    """``fit`` if it reverts to a level that a number can hold, and otherwise the random walk."""
    if mapping == "exact" and fit.beta <= -1:
        raise CalibError(
            f"{title('The default rate', rate.rates)} has b = 1 + β = {1 + fit.beta:.3g} from "
            f"{span(rate.rates)}. The exact mapping does not exist for b ≤ 0, as a continuous "
            "process cannot alternate. Try more frequent data.",
            remedies=[Remedy("To use the paper's mapping", {"mapping": "euler"})],
        )
    reverts = has_level(Terms(fit.alpha, fit.beta, fit.sigma), rate.dt, mapping)
    return fit if reverts else rate.restricted


def rate_errors(rate: RateModel, fit: Regression, mapping: MappingName) -> dict[str, float | None]:
    """Give the standard errors of κ_D, θ_D and σ_D, when they follow from ``fit``."""
    if fit.beta >= 0:
        kappa, sigma = rate.unrestricted.std_errors["beta"], fit.std_errors["sigma"]
        return {"kappa_d": kappa / rate.dt, "theta_d": None, "sigma_d": sigma / math.sqrt(rate.dt)}

    def with_log_theta(terms: np.ndarray) -> np.ndarray:
        alpha, beta, sigma = terms
        kappa, kappa_log_theta, sigma_d = rate_parameters(alpha, beta, sigma, rate.dt, mapping)
        return np.array([kappa, kappa_log_theta / kappa, sigma_d])

    at = np.array([fit.alpha, fit.beta, fit.sigma])
    kappa, log_theta, sigma = map(float, delta_method(with_log_theta, at, rate.unrestricted.cov))
    theta = math.exp(with_log_theta(at)[1])
    return {"kappa_d": kappa, "theta_d": theta * log_theta, "sigma_d": sigma}


@dataclass(frozen=True, eq=False)
class Correlation:
    """The two series' shocks, paired at the coarser frequency. t = r √((n − 2) / (1 − r²))."""

    r: float
    periods: pd.PeriodIndex
    rate_shocks: np.ndarray
    price_shocks: np.ndarray
    test: StatTest

    @property
    def dt(self) -> float:
        return 1 / periods_per_year(self.periods)


def correlate(rate: Regression, price: Regression) -> Correlation:
    """Pair the residuals. The finer series is seen only at the ends of the coarser periods."""
    coarse = min(rate.resid.index, price.resid.index, key=periods_per_year)
    (x_at, x), (y_at, y) = _shocks_over(rate, coarse), _shocks_over(price, coarse)
    shared, in_x, in_y = np.intersect1d(x_at, y_at, assume_unique=True, return_indices=True)
    x, y, nobs = x[in_x], y[in_y], len(shared)
    if nobs < MIN_PAIRS:
        rates, prices = (f"{f.resid.index[0] - 1} to {f.resid.index[-1]}" for f in (rate, price))
        raise CalibError(
            f"The default rate ({rates}) and the house price ({prices}) have "
            f"{'too little' if nobs else 'no'} overlap: ρ needs {MIN_PAIRS} shared "
            f"{FREQUENCY_NAMES[periods_per_year(coarse)]} changes, and there are {nobs}. "
            "Check each sample's start and end."
        )
    periods = coarse[np.searchsorted(coarse.asi8, shared)]
    if min(np.ptp(x) / rate.sigma, np.ptp(y) / price.sigma) < 1e-9:
        raise CalibError(
            f"A series is constant over the overlap, {periods[0]} to {periods[-1]}, so ρ cannot "
            "be measured. Use samples that overlap for longer."
        )
    r = float(np.clip(pearson(x, y), -1, 1))
    t = r * math.sqrt((nobs - 2) / (1 - r**2)) if abs(r) < 1 else math.copysign(math.inf, r)
    test = StatTest(
        name="t test of ρ",
        null="the two series' shocks are uncorrelated",
        alternative="the two series' shocks are correlated",
        statistic=t,
        p_value=float(2 * special.stdtr(nobs - 2, -abs(t))),
        nobs=nobs,
        df=nobs - 2,
        critical_values={"5%": float(special.stdtrit(nobs - 2, 1 - SIZE / 2))},
    )
    return Correlation(r, periods, x, y, test)


def pearson(x: np.ndarray, y: np.ndarray) -> float:
    """Give the correlation, without the overhead of NumPy's, which a panel would feel."""
    x, y = x - x.mean(), y - y.mean()
    return float(x @ y / math.sqrt((x @ x) * (y @ y)))


def _shocks_over(fit: Regression, coarse: pd.PeriodIndex) -> tuple[np.ndarray, np.ndarray]:
    """The innovation in each whole coarse period's last value, given the last value before it."""
    index, shocks = fit.resid.index, fit.resid.to_numpy()
    if index.dtype == coarse.dtype:
        return index.asi8, shocks
    within = periods_per_year(index) // periods_per_year(coarse)
    ordinals, starts, counts = np.unique(
        index.asfreq(coarse.freq).asi8, return_index=True, return_counts=True
    )
    whole = counts == within
    return ordinals[whole], pooled_shocks(shocks[starts[whole, None] + np.arange(within)], fit.beta)


@dataclass(frozen=True, eq=False)
class Estimates:
    """The fits from which the parameters follow."""

    rate: RateModel
    price: PriceModel
    rate_fit: Regression
    correlation: Correlation
    mapping: MappingName
    horizon: HorizonVolatility | None = None

    @property
    def reverts(self) -> bool:
        return self.rate_fit.beta < 0

    @property
    def attenuation(self) -> float:
        """How far rounding error in the residuals dilutes their correlation with anything."""
        if self.rate.step is None:
            return 1.0
        fit, within = self.rate_fit, round(self.correlation.dt / self.rate.dt)
        true = fit.sigma**2 * sum((1 + fit.beta) ** (2 * lag) for lag in range(within))
        seen = np.mean(_shocks_over(fit, self.correlation.periods)[1] ** 2)
        # Momentum also spreads the shocks of a longer period, and that is no rounding error.
        most_noise = within * (np.mean(fit.resid.to_numpy() ** 2) - fit.sigma**2)
        return min(math.sqrt(max(true, seen - most_noise) / seen), 1)

    def inputs(self) -> np.ndarray:
        """α, β and σ of X; α and σ of Y; and the residuals' correlation."""
        x, y = self.rate_fit, self.price.chosen
        sigma_y = self.horizon.sigma_v * math.sqrt(self.price.dt) if self.horizon else y.sigma
        return np.array([x.alpha, x.beta, x.sigma, y.alpha, sigma_y, self.correlation.r])

    def annual(self, inputs: np.ndarray) -> np.ndarray:
        """Rows κ_D, κ_D ln θ_D, σ_D, μ_V, σ_V and ρ, from rows like ``inputs()``."""
        alpha, beta, sigma, alpha_y, sigma_y, r = inputs
        kappa, kappa_log_theta, sigma_d = rate_parameters(
            alpha, beta, sigma, self.rate.dt, self.mapping
        )
        rho = r * correlation_factor(kappa, self.correlation.dt, self.mapping) / self.attenuation
        mu_v, sigma_v = price_parameters(alpha_y, sigma_y, self.price.dt)
        return np.array([kappa, kappa_log_theta, sigma_d, mu_v, sigma_v, rho])

    def parameters(self) -> Parameters:
        kappa, kappa_log_theta, sigma_d, mu_v, sigma_v, rho = map(float, self.annual(self.inputs()))
        theta = math.exp(kappa_log_theta / kappa) if self.reverts else None
        rho = min(max(rho, -1.0), 1.0)
        return Parameters(
            kappa_d=kappa, theta_d=theta, sigma_d=sigma_d, mu_v=mu_v, sigma_v=sigma_v, rho=rho
        )

    def standard_errors(self) -> dict[str, float | None]:
        """A term that was set to zero is not known to be zero, so it keeps its full error."""
        at, cov = self.inputs(), np.zeros((6, 6))
        cov[:3, :3] = (self.rate.unrestricted if self.reverts else self.rate_fit).cov
        cov[3, 3] = at[4] ** 2 / self.price.chosen.nobs
        cov[4, 4] = at[4] ** 2 / (2 * (self.horizon.df if self.horizon else self.price.chosen.nobs))
        cov[5, 5] = (1 - at[5] ** 2) ** 2 / len(self.correlation.periods)
        errors = dict(zip(NAMES, map(float, delta_method(self.annual, at, cov)), strict=True))
        return errors | rate_errors(self.rate, self.rate_fit, self.mapping)


def delta_method(
    function: Callable[[np.ndarray], np.ndarray], at: np.ndarray, cov: np.ndarray
) -> np.ndarray:
    """Standard errors of ``function(at)``, by central differences.

    ``function`` takes a row for each argument, and gives a row for each result.
    """
    steps = 1e-6 * np.sqrt(cov.diagonal())
    shifts = np.diag(steps)
    rise = function(at[:, None] + shifts) - function(at[:, None] - shifts)
    jacobian = np.divide(rise, 2 * steps, out=np.zeros_like(rise), where=steps != 0)
    return np.sqrt(np.einsum("ij,jk,ik->i", jacobian, cov, jacobian))
