"""The [portfolio] section of a study: fit the model, and simulate from its latest state."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import pandas as pd

from calib.common.formats import number
from calib.errors import CalibError, ShortSampleError
from calib.findings import Finding, findings_in, ranked
from calib.periods import between
from calib.portfolio.backtest import PortfolioBacktest
from calib.portfolio.distribution import LossDistribution, level_percent, loss_percent
from calib.portfolio.fit import PortfolioFit, fit_portfolio, newcomer_sensitivity
from calib.portfolio.grid import AssetGrid
from calib.portfolio.levy import AssetFactor
from calib.portfolio.model import Portfolio
from calib.portfolio.paths import LossPaths
from calib.remedies import placed_in
from calib.report.blocks import Card, Section
from calib.sections.context import Context
from calib.sections.part import Part
from calib.sections.portfolio.findings import backtest_findings, study_findings
from calib.sections.portfolio.keys import PortfolioSpec
from calib.stored.portfolio import model_from_record, model_record

_YEARS = 3
"""Simulated when the study gives no ``steps``, and the furthest that is backtested."""


def run(spec: PortfolioSpec, context: Context) -> Part:
    """The default rate stands for the share of the pool that defaults in each period."""
    with _named_errors():
        return _run(spec, between(context.default_rate, spec.start), context.seed)


def brief(spec: PortfolioSpec, context: Context) -> Part:
    with _named_errors():
        fit = _fit(spec, between(context.default_rate, spec.start))
        mean = _as_stored(fit)[1].loss_distribution().mean
    return Part(record={"portfolio": _fit_record(fit) | {"next_period": {"mean": mean}}})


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


def _run(spec: PortfolioSpec, losses: pd.Series, seed: int) -> Part:
    fit = _fit(spec, losses)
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
        "simulation": _simulation_record(paths, seed),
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


def _fit(spec: PortfolioSpec, losses: pd.Series) -> PortfolioFit:
    return fit_portfolio(
        losses,
        common=spec.common,
        persistent=spec.persistent,
        individual=AssetFactor(
            spec.individual_sigma,
            spec.individual_jump_rate,
            spec.individual_jump_mean,
            spec.individual_jump_sigma,
        ),
        instalment=spec.instalment,
        newcomer_share=spec.newcomer_share,
        newcomer_mean=spec.newcomer_mean,
        newcomer_sigma=spec.newcomer_sigma,
        estimate=spec.estimate,
        warm_up=spec.warm_up,
        grid=AssetGrid(resolution=spec.grid_resolution, upper=spec.grid_upper),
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


def _simulation_record(paths: LossPaths, seed: int) -> dict[str, Any]:
    return {
        "paths": len(paths.losses),
        "seed": seed,
        "periods": [str(period) for period in paths.mean.index],
        "mean": paths.mean.tolist(),
        "levels": paths.quantiles.columns.tolist(),
        "quantiles": paths.quantiles.to_numpy().T.tolist(),
    }


def _cards(fit: PortfolioFit, distribution: LossDistribution, top: str, flow: bool) -> list[Card]:
    error = number(fit.standard_errors["asset_correlation"], 2)
    return [
        Card(
            "Asset correlation",
            number(fit.params["asset_correlation"], 3),
            "between borrowers",
            f"standard error {error}"
            + ("" if fit.checks.independent else ", but see the findings"),
        ),
        Card(
            f"{'Portfolio loss' if flow else 'Problem-loan ratio'}, {distribution.period}",
            loss_percent(distribution.mean),
            "mean, before recoveries" if flow else "mean",
            top,
        ),
    ]
