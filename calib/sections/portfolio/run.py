"""The [portfolio] section of a study: fit the model, and simulate from its latest state."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import pandas as pd

from calib.common.formats import counted, number
from calib.errors import CalibError, ShortSampleError
from calib.findings import Finding, findings_in, ranked
from calib.periods import PERIOD_NAMES, between, periods_per_year
from calib.portfolio.backtest import PortfolioBacktest
from calib.portfolio.choices import MOST_DRAWS
from calib.portfolio.distribution import LossDistribution, level_percent, loss_percent
from calib.portfolio.fit import PortfolioFit, fit_portfolio, newcomer_sensitivity
from calib.portfolio.grid import AssetGrid
from calib.portfolio.levy import AssetFactor
from calib.portfolio.likelihood import NEWCOMERS
from calib.portfolio.model import Portfolio
from calib.remedies import Remedy, placed_in
from calib.report.blocks import Card, Section
from calib.sections.context import Context
from calib.sections.part import Part
from calib.sections.portfolio.keys import MOST_PATHS, PortfolioSpec
from calib.stored.portfolio import model_from_record, model_record

_YEARS = 3
"""Simulated when the study gives no ``steps``, and the furthest that is backtested."""
_TAIL_PATHS = 10
"""With fewer paths beyond a quantile, it is mostly noise."""
_FRAGILE = 1.5
"""Other newcomers that move the next period's quantile by this factor are a finding."""
_COVERAGE_SHORTFALL = 0.1
_LEAST_FORECASTS = 8
"""Fewer forecasts say too little about a band."""


@contextmanager
def _named_errors() -> Iterator[None]:
    try:
        yield
    except CalibError as error:
        cause = f"[portfolio], fitted to the default rate: {error.cause}"
        raise CalibError(cause, remedies=placed_in("portfolio", error.remedies)) from None


def _as_stored(fit: PortfolioFit) -> tuple[dict[str, Any], Portfolio]:
    """Figures come from the stored model, so that ``load_portfolio`` repeats them exactly."""
    stored = model_record(fit.portfolio)
    return stored, model_from_record(stored, "The fitted model")


@_named_errors()
def run(spec: PortfolioSpec, context: Context) -> Part:
    """The default rate stands for the share of the pool that defaults in each period."""
    fit, seed = _fit(spec, context), context.seed
    stored, model = _as_stored(fit)
    levels = sorted(set(spec.levels))
    distribution = model.loss_distribution()
    next_period = distribution.tidy(levels)
    steps = spec.steps or _YEARS * model.periods_per_year
    paths = model.simulate(steps, paths=spec.paths, seed=seed, levels=levels)
    sensitivity = newcomer_sensitivity(fit, levels[-1])
    backtest, doubts = _backtest(spec, fit, steps, seed)
    doubts += study_findings(spec, steps, sensitivity)
    findings = ranked(findings_in("portfolio", [*fit.findings, *doubts]))
    flow = spec.measure == "flow"  # the values of a stock do not add up

    def sections() -> Sequence[Section]:
        from calib.sections.portfolio.pages import portfolio_section

        return [
            portfolio_section(fit, distribution, paths, sensitivity, backtest, findings, flow=flow)
        ]

    record = {
        "measure": spec.measure,
        **_fit_record(fit),
        "next_period": {
            "period": str(distribution.period),
            "mean": distribution.mean,
            "levels": levels,
            "quantiles": next_period["quantile"].tolist(),
            "expected_shortfalls": next_period["expected_shortfall"].tolist(),
        },
        "simulation": {
            "paths": len(paths.losses),
            "seed": seed,
            "periods": [str(period) for period in paths.mean.index],
            "mean": paths.mean.tolist(),
            "levels": paths.quantiles.columns.tolist(),
            "quantiles": paths.quantiles.to_numpy().T.tolist(),
        },
        "model": stored,
    }
    tables = {
        "portfolio_parameters": fit.tidy(),
        "portfolio_factors": fit.implied.tidy(),
        "portfolio_next_period": next_period,
        "portfolio_paths": paths.tidy().drop(columns=[] if flow else "cumulative_loss"),
        "portfolio_sensitivity": sensitivity,
    }
    if backtest:
        record["backtest"] = backtest.scores
        tables["portfolio_backtest"] = backtest.scores
        tables["portfolio_backtest_forecasts"] = backtest.forecasts
    top = (
        f"a {level_percent(1 - levels[-1])} chance of more than "
        f"{loss_percent(next_period['quantile'].iloc[-1])}"
    )
    return Part(
        record={"portfolio": record},
        tables=tables,
        findings=findings,
        summary=[
            f"The portfolio model expects a {'loss' if flow else 'problem-loan ratio'} of "
            f"{loss_percent(distribution.mean)} in {distribution.period}, with {top}."
        ],
        cards=_cards(fit, distribution, top, flow),
        sections=sections,
    )


@_named_errors()
def brief(spec: PortfolioSpec, context: Context) -> Part:
    fit = _fit(spec, context)
    mean = _as_stored(fit)[1].loss_distribution().mean
    return Part(record={"portfolio": _fit_record(fit) | {"next_period": {"mean": mean}}})


def _backtest(
    spec: PortfolioSpec, fit: PortfolioFit, steps: int, seed: int
) -> tuple[PortfolioBacktest | None, list[Finding]]:
    if not (spec.persistent if spec.backtest is None else spec.backtest):
        return None, []
    try:
        result = fit.backtest(min(steps, _YEARS * fit.portfolio.periods_per_year), seed=seed)
    except ShortSampleError as error:
        headline = "The portfolio model could not be backtested."
        return None, [Finding.of("portfolio-no-backtest", "info", headline, error.cause)]
    return result, list(backtest_findings(result, spec.persistent))


def backtest_findings(backtest: PortfolioBacktest, persistent: bool) -> Iterator[Finding]:
    """Judges the study's own form, at the furthest horizon that has enough forecasts."""
    scores = backtest.scores
    own = scores["method"] == ("persistent" if persistent else "independent")
    scores = scores[own & (scores["forecasts"] >= _LEAST_FORECASTS)]
    if scores.empty:
        return
    furthest = scores.iloc[-1]
    if furthest["coverage"] < backtest.level - _COVERAGE_SHORTFALL:
        unit = PERIOD_NAMES[periods_per_year(backtest.forecasts["origin"].iloc[0])]
        yield Finding.of(
            "portfolio-bands-too-narrow",
            "warning",
            "The portfolio model's bands were too narrow in the past.",
            f"{counted(int(furthest['step']), unit)} ahead, its {backtest.level:.0%} band held "
            f"{furthest['coverage']:.0%} of {furthest['forecasts']} outcomes. The model sees only "
            "past losses, so do not take its high quantiles for a stress test.",
        )


def study_findings(spec: PortfolioSpec, steps: int, sensitivity: pd.DataFrame) -> Iterator[Finding]:
    """``sensitivity`` has the next period's highest quantile under other newcomers."""
    quantiles = sensitivity["quantile"]
    fitted, low, high = quantiles.iloc[0], quantiles.min(), quantiles.max()
    if high > _FRAGILE * fitted or fitted > _FRAGILE * low:
        yield Finding.of(
            "portfolio-newcomers-matter",
            "warning",
            "The portfolio's loss distribution depends heavily on what is assumed about new "
            "borrowers.",
            f"With other values the next period's {level_percent(max(spec.levels))} "
            f"quantile runs from {loss_percent(low)} to {loss_percent(high)}, against "
            f"{loss_percent(fitted)} as fitted.",
            [Remedy("From loan records", dict.fromkeys(NEWCOMERS))],
        )
    level = max(spec.levels, key=lambda level: abs(level - 0.5))
    needed = _TAIL_PATHS / max(min(level, 1 - level), 1e-15) - 1e-3
    if spec.paths < needed:
        remedy = Remedy("For enough of them", {"paths": math.ceil(needed)})
        if needed > min(MOST_PATHS, MOST_DRAWS // steps):
            remedy = Remedy("For a less extreme level that fits in memory", {"levels": None})
        yield Finding.of(
            "portfolio-few-paths",
            "warning",
            f"The portfolio's simulated {level_percent(level)} quantile rests on fewer than "
            f"{_TAIL_PATHS} paths.",
            "It will move with the seed. The next period's quantiles are exact.",
            [remedy],
        )
    if spec.measure == "stock":
        yield Finding.of(
            "portfolio-stock-proxy",
            "info",
            "The portfolio's losses are future values of the problem-loan ratio, and do not add "
            "up.",
            "That ratio is a stock: a loan counts in every period that it stays late, and the "
            "model takes it as a new default each time.",
            [Remedy("With a series of new defaults", {"measure": "flow"})],
        )


def _fit(spec: PortfolioSpec, context: Context) -> PortfolioFit:
    as_named = {"common", "persistent", "instalment", "estimate", "warm_up", *NEWCOMERS}
    jumps = spec.individual_jump_rate, spec.individual_jump_mean, spec.individual_jump_sigma
    return fit_portfolio(
        between(context.default_rate, spec.start),
        individual=AssetFactor(spec.individual_sigma, *jumps),
        grid=AssetGrid(resolution=spec.grid_resolution, upper=spec.grid_upper),
        **spec.model_dump(include=as_named),
    )


def _fit_record(fit: PortfolioFit) -> dict[str, Any]:
    periods = fit.implied.losses.index
    return {
        "start": str(periods[0]),
        "end": str(periods[-1]),
        "nobs": fit.nobs,
        "log_likelihood": fit.log_likelihood,
        "estimates": dict(fit.params),
        "standard_errors": dict(fit.standard_errors),
        "assumed": dict(fit.assumed),
        "not_identified": list(fit.not_identified),
        "checks": asdict(fit.checks),
    }


def _cards(fit: PortfolioFit, distribution: LossDistribution, top: str, flow: bool) -> list[Card]:
    correlation = number(fit.params["asset_correlation"], 3)
    error = f"standard error {number(fit.standard_errors['asset_correlation'], 2)}"
    doubt = "" if fit.checks.independent else ", but see the findings"
    label = f"{'Portfolio loss' if flow else 'Problem-loan ratio'}, {distribution.period}"
    meaning = "mean, before recoveries" if flow else "mean"
    return [
        Card("Asset correlation", correlation, "between borrowers", error + doubt),
        Card(label, loss_percent(distribution.mean), meaning, top),
    ]
