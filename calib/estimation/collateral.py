"""Frontczak and Rostek's collateral process, fitted to a house-price index.

    Y[t+1] − Ψ[t+1] = b (Y[t] − Ψ[t]) + ε,   b = exp(−κΔ)

Y is the log index less its latest value, and time runs in years from the latest period.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import pandas as pd
from scipy.special import exprel

from calib.common.checks import require_choice, require_number
from calib.common.formats import number
from calib.errors import CalibError
from calib.estimation.choices import CollateralTrend
from calib.estimation.estimates import delta_method
from calib.estimation.fits import FitResult, confidence_level
from calib.estimation.horizon import overlapping_variance, periods_in
from calib.estimation.inference.grid_bootstrap import GRID_DRAWS, shape_terms
from calib.estimation.inference.kappa import KappaInterval, long_run_interval
from calib.estimation.mapping import rate_parameters, speed
from calib.estimation.rules import fit_ar1
from calib.estimation.samples import checked_prices, require_simulation, title
from calib.findings import Finding
from calib.parameters import CollateralProcess
from calib.periods import periods_per_year, span
from calib.remedies import Remedy

_PSI = ("level", "slope", "cosine", "sine")
_FASTEST = 20.0  # this κΔ leaves nothing of a shock, so it stands in for an infinite one


class NoProcessError(CalibError):
    """The series is valid, but no collateral process fits it."""


@dataclass(frozen=True, repr=False, eq=False)
class CollateralFit(FitResult):
    """The fitted process, and how far its κ can be trusted."""

    process: CollateralProcess
    trend: CollateralTrend
    kappa_interval: KappaInterval
    interval_lags: int
    """How many lagged changes the interval allows for."""
    trend_path: pd.Series
    """exp Ψ over the sample, in index points."""
    resid: pd.Series
    findings: tuple[Finding, ...]
    house_price: pd.Series
    """The sample that was used."""
    sigma_horizon: float | None
    """The years over which σ was measured, if not over one period."""

    @property
    def params(self) -> pd.Series:
        """κ, σ and the terms of Ψ."""
        terms = _from_today(self.house_price, self.trend, self.process.cycle_years)[1]
        names = ["kappa", "sigma", *_PSI[: terms.shape[1]]]
        return pd.Series(vars(self.process), names, float, "params")

    @property
    def bse(self) -> pd.Series:
        """Their standard errors, for a long sample of independent shocks.

        There is none for a σ that was measured over a horizon, or for the level of a random walk.
        """
        params, dt = self.params, 1 / periods_per_year(self.house_price.index)
        y, terms = _from_today(self.house_price, self.trend, self.process.cycle_years)
        b, variance = math.exp(-params["kappa"] * dt), float(np.mean(self.resid**2))
        slopes = np.column_stack([(y - terms @ params.iloc[2:])[:-1], terms[1:] - b * terms[:-1]])
        b_variance, *psi = variance * np.sum(np.linalg.pinv(slopes) ** 2, axis=1)
        kappa, _, sigma = delta_method(
            lambda at: np.array(rate_parameters(0, at[0] - 1, at[1], dt, "exact")),
            np.array([b, math.sqrt(variance)]),
            np.diag([b_variance, variance / (2 * self.nobs)]),
        )
        errors = pd.Series([kappa, sigma, *np.sqrt(psi)], params.index, name="bse")
        if self.sigma_horizon:
            errors["sigma"] = math.nan
        if b == 1:
            errors["level"] = math.nan
        return errors

    @property
    def llf(self) -> float:
        """The log-likelihood of the one-period shocks, given the first value."""
        return -self.nobs / 2 * (math.log(2 * math.pi * np.mean(self.resid**2)) + 1)

    @property
    def nobs(self) -> int:
        """The number of periods in ``resid``."""
        return len(self.resid)

    def conf_int(
        self, alpha: float = 0.05, *, draws: int = GRID_DRAWS, seed: int = 0
    ) -> pd.DataFrame:
        """Give the ``lower`` and ``upper`` limits of ``params``.

        κ's are those of ``kappa_interval``. The others follow from ``bse``, so a smoothed index
        makes them too narrow. If κ may be 0, Ψ is not identified, and its limits are NaN.

        Args:
            alpha: The share of samples in which an interval may miss.
            draws, seed: How many paths to simulate, and from which seed.
        """
        limits = super().conf_int(alpha)
        options: dict[str, Any] = {"trend": self.trend, "cycle_years": self.process.cycle_years}
        options |= {"level": confidence_level(alpha), "draws": draws, "seed": seed}
        kappa = fit_collateral_process(self.house_price, **options).kappa_interval
        limits.loc["kappa"] = kappa.lower, kappa.upper
        if kappa.lower == 0:
            limits.loc[limits.index.isin(_PSI)] = math.nan
        return limits

    def at_kappa(self, kappa: float) -> CollateralProcess:
        """The process with κ held at ``kappa``, and Ψ and σ fitted again under it.

        At 0 this is the random walk that fits the index, whose drift is the mean return.

        Args:
            kappa: The speed of reversion, a year.
        """
        if not kappa >= 0:
            raise CalibError(f"kappa must be at least 0, not {kappa!r}.")
        b = math.exp(-min(kappa / periods_per_year(self.house_price.index), _FASTEST))
        shape = self.trend, self.process.cycle_years
        return _given(b, self.house_price, *shape, self.sigma_horizon)[0]

    def at_horizon(self, years: float) -> CollateralProcess:
        """The process with σ measured from its errors over a longer horizon.

        Args:
            years: The horizon.
        """
        b = math.exp(-self.process.kappa / periods_per_year(self.house_price.index))
        return _given(b, self.house_price, self.trend, self.process.cycle_years, years)[0]

    def tidy(self) -> pd.DataFrame:
        estimates = {k: v for k, v in vars(self.process).items() if k != "cycle_years"}
        rows = pd.DataFrame(estimates.items(), columns=["parameter", "estimate"])
        rows.loc[0, ["lower", "upper"]] = self.kappa_interval.lower, self.kappa_interval.upper
        return rows

    def summary(self) -> str:
        values = ", ".join(f"{name} {number(value)}" for name, value in vars(self.process).items())
        heading = f"Collateral process about a {self.trend} Ψ, {span(self.trend_path)}"
        return "\n".join([heading, values, self.kappa_interval.summary(), *map(str, self.findings)])


def fit_collateral_process(
    house_price: pd.Series,
    *,
    trend: CollateralTrend = "linear",
    cycle_years: float = 1.0,
    sigma_horizon: float | None = None,
    level: float = 0.95,
    draws: int = GRID_DRAWS,
    seed: int = 0,
) -> CollateralFit:
    """Fit dY = [Ψ′ + κ (Ψ − Y)] dt + σ dW to the log of an index, by maximum likelihood.

    Args:
        house_price: A monthly, quarterly or annual price index.
        trend: The shape of Ψ: "constant", "linear", or "seasonal", which is linear plus a cosine
            and a sine.
        cycle_years: The length of that cycle, in years. It is stated, and not estimated.
        sigma_horizon: Measure σ from the process's errors over this many years, not over one
            period, which understates the risk of a smoothed index.
        level, draws, seed: For κ's interval, which allows for the trend and for smoothing.

    Returns:
        ``process``, which ``expected_lgd`` takes; ``kappa_interval``; and ``at_kappa(0)``, the
        random walk to price with if prices do not revert.
    """
    require_choice("trend", trend, get_args(CollateralTrend))
    require_simulation(draws, seed, level)
    prices, name = checked_prices(house_price), title("The house price", house_price)
    dt = 1 / periods_per_year(prices.index)
    _require_visible_cycle(prices, name, trend, cycle_years)
    y, terms = _from_today(prices, trend, cycle_years)
    found = fit_ar1(y, terms[:-1])
    beta, variance = float(found.beta), float(found.variance)
    if beta <= -1 or variance * len(y) <= 1e-12 * found.change_squares:
        raise NoProcessError(
            f"{name} has no lasting deviations from a {trend} trend from {span(prices)}: they "
            "vanish or change sign each period, which no continuous process does. A short sample "
            "can do this by chance. Use a longer one, or a simpler trend."
        )
    interval, lags = long_run_interval(
        y,
        beta=beta,
        dt=dt,
        mapping="exact",
        level=level,
        draws=draws,
        seed=seed,
        shape=trend,
        cycle_years=cycle_years,
    )
    process, path, shocks = _given(1 + min(beta, 0), prices, trend, cycle_years, sigma_horizon)
    with np.errstate(over="ignore"):
        trend_path = pd.Series(prices.iloc[-1] * np.exp(path), index=prices.index)
    resid, findings = pd.Series(shocks, prices.index[1:]), tuple(_findings(interval, trend))
    return CollateralFit(
        process, trend, interval, lags, trend_path, resid, findings, prices, sigma_horizon
    )


def _require_visible_cycle(
    prices: pd.Series, name: str, trend: CollateralTrend, cycle_years: float
) -> None:
    """A cycle must be longer than two periods, and no longer than the sample."""
    require_number("cycle_years", cycle_years, 0, strict=True)
    periods = cycle_years * periods_per_year(prices.index)
    if trend != "seasonal":
        if cycle_years != 1:
            remedy = Remedy("For one", {"trend": "seasonal"})
            raise CalibError(f"A {trend} trend has no cycle.", remedies=[remedy])
    elif periods <= 2:
        fault = "is annual, so it shows no seasons" if periods == 1 else "is too coarse"
        raise CalibError(
            f"{name} {fault}: a cycle must span more than two periods.",
            remedies=[
                Remedy("For a longer cycle", {"cycle_years": None}),
                Remedy("For none", {"trend": "linear", "cycle_years": 1}),
            ],
        )
    elif cycle_years > 1 and periods > len(prices):
        raise CalibError(
            f"{name} runs from {span(prices)}, which is less than one cycle of {cycle_years:g} "
            "years. Use a longer sample, or a shorter cycle_years."
        )


def _from_today(
    prices: pd.Series, trend: CollateralTrend, cycle_years: float
) -> tuple[np.ndarray, np.ndarray]:
    """Y, and the terms of Ψ."""
    years = np.arange(1 - len(prices), 1) * (1 / periods_per_year(prices.index))
    return np.log(prices.to_numpy() / prices.iloc[-1]), shape_terms(trend, years, cycle_years)


def _given(
    b: float, prices: pd.Series, trend: CollateralTrend, cycle_years: float, horizon: float | None
) -> tuple[CollateralProcess, np.ndarray, np.ndarray]:
    """The process that fits best under ``b``, its Ψ over the sample, and its shocks."""
    (y, terms), dt = _from_today(prices, trend, cycle_years), 1 / periods_per_year(prices.index)
    design, target = terms[1:] - b * terms[:-1], y[1:] - b * y[:-1]
    psi = np.linalg.lstsq(design, target)[0]
    shocks = target - design @ psi
    if b == 1:
        psi[0] -= terms[-1] @ psi  # without reversion Ψ has no level: pass it through today
    path = terms @ psi
    if horizon is None:
        q, variance = 1, float(np.mean(shocks**2))
    else:
        q = periods_in(prices, horizon)
        variance = overlapping_variance((y - path)[q:] - b**q * (y - path)[:-q], q)
    kappa = float(speed(b - 1, dt, "exact"))
    sigma = math.sqrt(variance) / math.sqrt(dt * exprel(-2 * kappa * q * dt))
    shape = dict(zip(_PSI, map(float, psi), strict=False))
    process = CollateralProcess(kappa=kappa, sigma=sigma, cycle_years=float(cycle_years), **shape)
    return process, path, shocks


def _findings(interval: KappaInterval, trend: CollateralTrend) -> Iterator[Finding]:
    limits = (
        f"{interval.level:.0%} interval runs from {number(interval.lower, 2)} to "
        f"{number(interval.upper, 3)}"
    )
    if interval.estimate == 0:
        allowed = (
            f" Reversion is not ruled out: allowing for momentum and bias, κ's {limits}."
            if interval.upper > 0
            else ""
        )
        yield Finding.of(
            "collateral-no-reversion",
            "warning",
            "The collateral process is fitted as a random walk.",
            f"The estimate of κ about a {trend} trend is 0, so the process follows only the "
            f"changes in Ψ.{allowed}",
        )
    elif interval.lower == 0:
        yield Finding.of(
            "collateral-reversion-unproven",
            "warning",
            f"The sample cannot show that house prices revert to a {trend} trend.",
            f"The collateral process has κ = {number(interval.estimate, 2)}, but a random walk can "
            f"give as much. Allowing for that bias, the {limits}, so Ψ is not identified. Set the "
            "expected LGD against its value without reversion, which a study's report gives.",
        )
