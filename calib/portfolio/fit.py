"""Maximum-likelihood fit of the portfolio model to a loss history."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, get_args

import pandas as pd

from calib.common.checks import require_choice, require_flag
from calib.common.formats import number
from calib.common.text_tables import text_table
from calib.errors import CalibError
from calib.estimation.fits import FitResult
from calib.findings import Finding, ranked
from calib.periods import periods_per_year, span
from calib.portfolio import diagnostics
from calib.portfolio.backtest import PortfolioBacktest, backtest
from calib.portfolio.choices import CommonFactor
from calib.portfolio.grid import AssetGrid, GridError
from calib.portfolio.implied import ImpliedFactors, described, warm_up_periods
from calib.portfolio.inputs import loss_history
from calib.portfolio.levy import AssetFactor
from calib.portfolio.likelihood import (
    GAUSSIAN,
    JUMPS,
    NEWCOMERS,
    PERSISTENCE,
    Likelihood,
    bounds_of,
)
from calib.portfolio.model import Portfolio
from calib.portfolio.optimiser import Point, settle

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NOT_IDENTIFIED = {
    "individual_sigma": "Scaling all log assets alike changes no loss, so this only sets the unit.",
    "instalment": "Only mu less the instalment moves assets, so a higher one just raises mu.",
}
"""What no loss history can tell, however long, and why."""

_PERIODS_PER_PARAMETER = 4
_INDIVIDUAL = AssetFactor(0.2)
_GRID = AssetGrid()
_SPREADS = ("common_jump_sigma", "newcomer_sigma")


@dataclass(frozen=True, repr=False, eq=False)
class PortfolioFit(FitResult):
    """The estimates, the common factors that they imply, and the model in its latest state."""

    portfolio: Portfolio
    """The fitted model, at the end of the history."""
    params: Mapping[str, float]
    """The estimated parameters, and ``asset_correlation``, which follows from them."""
    standard_errors: Mapping[str, float]
    """They assume that ``checks`` pass. NaN where the likelihood gives none."""
    assumed: Mapping[str, float]
    """The parameters that were given and not estimated."""
    not_identified: Mapping[str, str]
    """The parameters that no loss history can tell, and why."""
    log_likelihood: float
    nobs: int
    """The periods in the likelihood."""
    implied: ImpliedFactors
    """The common factor in each of them."""
    checks: diagnostics.FactorChecks
    """Tests of whether those factors, or their innovations, are independent and fit their law."""
    findings: tuple[Finding, ...]
    """Doubts about the fit, the gravest first."""
    _losses: pd.Series
    _options: Mapping[str, Any]

    @property
    def bse(self) -> pd.Series:
        """``standard_errors`` as a Series."""
        return pd.Series(self.standard_errors, list(self.params), name="bse")

    @property
    def llf(self) -> float:
        """``log_likelihood``, by statsmodels' name."""
        return self.log_likelihood

    @property
    def resid(self) -> pd.Series:
        """The normal scores that ``checks`` tests."""
        return self.implied.scores

    def _estimated(self) -> int:
        return len(self.params) - 1  # The asset correlation follows from the others.

    def backtest(
        self,
        steps: int | None = None,
        *,
        level: float = 0.9,
        every: int | None = None,
        seed: int = 0,
    ) -> PortfolioBacktest:
        """Score a persistent factor, independent ones and a random walk out of sample.

        Both forms are fitted again with this fit's options, at origins from the eighth year on.

        Args:
            steps: The furthest horizon, in periods: by default, three years'.
            level: The probability that a central band should hold, as a fraction.
            every: The periods from one origin to the next: by default, a year's.
            seed: Decides the simulated paths.

        Returns:
            A `PortfolioBacktest`, with every forecast and the ``scores``.

        Raises:
            CalibError: If no origin has enough losses before it.
        """

        def refit(past: pd.Series, persistent: bool) -> Portfolio:
            return fit_portfolio(past, persistent=persistent, **self._options).portfolio

        per_year = self.portfolio.periods_per_year
        steps = 3 * per_year if steps is None else steps
        every = per_year if every is None else every
        return backtest(self._losses, refit, steps, level, every, seed)

    def plot(self) -> "Figure":
        """The implied common factors, or their innovations, and the autocorrelations."""
        from calib.portfolio.charts import factor_chart

        return factor_chart(self.implied, self.checks.autocorrelations).figure

    def tidy(self) -> pd.DataFrame:
        """A row for each parameter, with where its value comes from."""
        derived = {"asset_correlation": "derived"}
        rows = [
            (name, value, self.standard_errors[name], derived.get(name, "estimated"))
            for name, value in self.params.items()
        ]
        rows += [
            (name, value, math.nan, "not identified" if name in self.not_identified else "assumed")
            for name, value in self.assumed.items()
        ]
        return pd.DataFrame(rows, columns=["parameter", "value", "standard_error", "status"])

    def summary(self) -> str:
        """The parameters with their standard errors, and the findings' headlines."""
        rows = [["", "value", "s.e.", ""]]
        for name, value, error, status in self.tidy().itertuples(index=False):
            rows.append([name, number(value), number(error, 2), status])
        lines = [
            f"Portfolio model on {span(self.implied.losses)}: {self.nobs} periods, "
            f"log-likelihood {self.log_likelihood:.2f}",
            text_table(rows, text_columns=(0, 3)),
        ]
        return "\n".join([*lines, *(f"[{f.severity}] {f.headline}" for f in self.findings)])


def fit_portfolio(
    losses: pd.Series,
    *,
    common: CommonFactor = "gaussian",
    individual: AssetFactor = _INDIVIDUAL,
    instalment: float = 0.0,
    newcomer_share: float = 0.2,
    newcomer_mean: float = 0.5,
    newcomer_sigma: float = 0.15,
    estimate: Sequence[str] = (),
    warm_up: float = 10,
    grid: AssetGrid = _GRID,
    persistent: bool = False,
) -> PortfolioFit:
    """Fit a `Portfolio` to a loss history by maximum likelihood.

    It maximises Σ ln φ′(Y_t) − ln |dL_t/dY_t| over ``mu`` and the common factor. No history
    identifies the individual factor's sigma or the instalment, so those are always held.

    Args:
        losses: The share of the pool that defaults in each period, as fractions and not
            annualised. The Series is read in date order, and has no gap or duplicate.
        common: With "jumps" the common factor has jumps too, if they lower AIC.
        individual: The borrowers' own factor. Its sigma sets the unit of log assets.
        instalment: The annual fall in log assets from instalments.
        newcomer_share: The share of the pool that is renewed in a year.
        newcomer_mean: The mean of a new borrower's log assets.
        newcomer_sigma: Their standard deviation.
        estimate: Those of the newcomers' three parameters to estimate, starting from the values
            given. A history identifies them weakly.
        warm_up: The pool opens this many years before the history, and bears the first loss in
            each of those periods. The likelihood is conditional on that loss.
        grid: The points on which the survivors are carried.
        persistent: Let the common factor follow an autoregression, whose order BIC chooses. Most
            real histories need it. Without it the factors are independent, as in the paper.

    Returns:
        A `PortfolioFit`. Its ``portfolio`` stands at the end of the history, ready to forecast.

    Raises:
        CalibError: If a loss is not strictly between 0 and 1, or the history is too short.

    Example:
        >>> file = DATA / "us_mortgages.csv"
        >>> late = calib.read_series(file, column="delinquency_rate", unit="percent")
        >>> fit = calib.fit_portfolio(late, persistent=True)
        >>> round(fit.params["persistence_1"], 2)
        0.98
    """
    series = loss_history(losses)
    require_flag("persistent", persistent)
    require_choice("common", common, get_args(CommonFactor))
    free = _free(estimate)
    pool: dict[str, Any] = {"individual": individual, "instalment": instalment, "grid": grid}
    pool |= dict(zip(NEWCOMERS, (newcomer_share, newcomer_mean, newcomer_sigma), strict=True))
    given = Portfolio(common=_INDIVIDUAL, periods_per_year=periods_per_year(series.index), **pool)
    seasoning = warm_up_periods(warm_up, given.periods_per_year)
    parameters = len(GAUSSIAN) + len(free) + int(persistent) + len(JUMPS) * (common == "jumps")
    _check_history(series, parameters, spent=min(seasoning, 1))
    likelihood = Likelihood(given, series, seasoning)

    top, findings = likelihood.gaussian_top(free), []
    if persistent:
        top = likelihood.persistent_top(top)
    if common == "jumps":
        with_jumps = likelihood.jump_top(top)
        gain = likelihood(with_jumps) - likelihood(top)
        if gain > len(JUMPS):
            top = with_jumps
        else:
            findings.append(diagnostics.no_jumps(gain))
    bounds = bounds_of(top)
    peak, reported = settle(likelihood, top, bounds), (*bounds, "asset_correlation")

    def figures(point: Point) -> Point:
        values = _values(likelihood.model(point)[0])
        return {name: values[name] for name in reported}

    flat = [name for name in _SPREADS if abs(peak.point.get(name, 1)) < 1e-4]
    portfolio, inversion = likelihood.model(peak.point | dict.fromkeys(flat, 0.0))
    implied, values = described(portfolio, series, inversion), _values(portfolio)
    params = {name: values[name] for name in reported}
    at_edge = [name for name in bounds if name in flat or name not in peak.inside]
    errors = peak.standard_errors(figures) | dict.fromkeys(at_edge, math.nan)
    checks = diagnostics.check_factors(
        implied.scores, given.periods_per_year, len(portfolio.persistence)
    )
    findings += diagnostics.factor_findings(
        checks, len(implied.losses), tried_jumps=common == "jumps", persistent=persistent
    )
    if weak := _weak(params, errors, warmed=seasoning > 0):
        findings.append(diagnostics.weakly_identified(weak))
    return PortfolioFit(
        portfolio=implied.portfolio,
        params=params,
        standard_errors=errors,
        assumed={name: value for name, value in values.items() if name not in params},
        not_identified=dict(NOT_IDENTIFIED),
        log_likelihood=implied.log_likelihood,
        nobs=len(implied.losses),
        implied=implied,
        checks=checks,
        findings=ranked(findings),
        _losses=series,
        _options=pool | {"common": common, "estimate": free, "warm_up": warm_up},
    )


def newcomer_sensitivity(fit: PortfolioFit, level: float) -> pd.DataFrame:
    """Give a row for the fit, then one for a refit with each newcomers' parameter moved alone.

    ``quantile`` is that of the next period's loss at ``level``. A refit that no grid can carry
    has blank figures.
    """
    model = fit.portfolio
    held: dict[str, Any] = {name: getattr(model, name) for name in NEWCOMERS}
    share, mean, sigma = held.values()
    options: dict[str, Any] = {
        **fit._options,
        "common": "jumps" if model.common.jump_rate else "gaussian",
        "persistent": bool(model.persistence),
        "grid": AssetGrid(resolution=model.grid.resolution),
        "estimate": (),
    }
    half = model.individual.sigma / 2
    changes = [
        ("newcomer_share", share / 2),
        ("newcomer_share", min(2 * share, (1 + share) / 2) or 0.1),
        ("newcomer_mean", mean - max(abs(mean) / 2, half)),
        ("newcomer_mean", mean + max(abs(mean) / 2, half)),
        ("newcomer_sigma", max(2 * sigma, half)),
    ]

    def figures(refit: PortfolioFit) -> dict[str, float]:
        distribution = refit.portfolio.loss_distribution()
        return {
            "log_likelihood": refit.log_likelihood,
            "asset_correlation": refit.params["asset_correlation"],
            "mean": distribution.mean,
            "quantile": float(distribution.quantile(level)),
        }

    rows = [{"changed": "none"} | held | figures(fit)]
    for name, value in changes:
        if value != held[name]:
            moved: dict[str, Any] = held | {name: value}
            rows.append({"changed": name} | moved)
            with suppress(GridError):
                rows[-1] |= figures(fit_portfolio(fit._losses, **options | moved))
    return pd.DataFrame(rows)


def _free(estimate: Sequence[str]) -> list[str]:
    several = isinstance(estimate, Iterable) and not isinstance(estimate, str)
    names = [str(name) for name in estimate] if several else [str(estimate)]
    for name in names:
        if name in NOT_IDENTIFIED:
            raise CalibError(
                f"No loss history identifies {name}. {NOT_IDENTIFIED[name]} "
                "Remove it from estimate."
            )
        require_choice("A name in estimate", name, NEWCOMERS)
    return [name for name in NEWCOMERS if name in names]


def _check_history(losses: pd.Series, parameters: int, spent: int) -> None:
    """``spent`` losses at the start serve only the warm-up."""
    needed = _PERIODS_PER_PARAMETER * parameters
    if len(losses) < needed:
        raise CalibError(
            f"The loss history has {len(losses)} values ({span(losses)}), and the portfolio model "
            f"needs {needed} to estimate {parameters} parameters. Use a longer sample."
        )
    used = losses.iloc[spent:]
    if used.max() - used.min() < 1e-9 * used.max():
        raise CalibError(
            f"The loss history is constant over {span(used)}, so it shows no common factor. "
            "Use a longer sample, or figures with more digits."
        )


def _values(portfolio: Portfolio) -> Point:
    """The parameters by name. A factor without jumps has only its sigma."""
    values = {name: getattr(portfolio, name) for name in ("mu", "asset_correlation", *NEWCOMERS)}
    for side, factor in (("common", portfolio.common), ("individual", portfolio.individual)):
        fields = (
            ("jump_rate", "jump_mean", "jump_sigma", "sigma") if factor.jump_rate else ("sigma",)
        )
        values |= {f"{side}_{field}": getattr(factor, field) for field in fields}
    values |= dict(zip(PERSISTENCE, portfolio.persistence, strict=False))
    values["instalment"] = portfolio.instalment
    return {name: float(value) for name, value in values.items()}


def _weak(params: Point, errors: Point, warmed: bool) -> list[str]:
    """The estimates that have no standard error, and the optional ones within two of 0.

    After a warm-up the newcomers' standard errors are too small to go by.
    """
    return [
        name
        for name, value in params.items()
        if (name in GAUSSIAN | PERSISTENCE and math.isnan(errors[name]))
        or (name in NEWCOMERS and warmed)
        or (name in JUMPS | NEWCOMERS and not 2 * errors[name] < abs(value))
    ]
