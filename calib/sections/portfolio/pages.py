"""The report's section on the multi-period portfolio."""

from collections.abc import Sequence

import pandas as pd

from calib.common.formats import BLANK, counted, number, p_value
from calib.errors import listing
from calib.findings import Finding
from calib.periods import PERIOD_NAMES, span
from calib.portfolio.backtest import PortfolioBacktest
from calib.portfolio.charts import factor_chart, paths_chart, state_chart
from calib.portfolio.distribution import LossDistribution, level_percent, loss_percent, shown_rows
from calib.portfolio.fit import PortfolioFit
from calib.portfolio.likelihood import PERSISTENCE
from calib.portfolio.paths import LossPaths
from calib.report.blocks import Block, FindingList, Folded, Section, Table

_MEANINGS = {
    "mu": "Growth of assets",
    "asset_correlation": "Asset correlation of two borrowers",
    "common_sigma": "Common volatility",
    "common_jump_rate": "Common jumps a year",
    "common_jump_mean": "Mean of a common log jump",
    "common_jump_sigma": "Spread of a common log jump",
    "individual_sigma": "Individual volatility",
    "individual_jump_rate": "Individual jumps a year",
    "individual_jump_mean": "Mean of an individual log jump",
    "individual_jump_sigma": "Spread of an individual log jump",
    "newcomer_share": "Share of the pool renewed in a year",
    "newcomer_mean": "Mean of newcomers' log assets",
    "newcomer_sigma": "Spread of newcomers' log assets",
    "instalment": "Fall in log assets from instalments",
} | {name: f"Autoregression of the common factor, lag {i}" for i, name in enumerate(PERSISTENCE, 1)}
_METHODS = {
    "persistent": "A persistent factor",
    "independent": "Independent factors",
    "random walk": "A random walk",
}
_MOST_ROWS = 6


def portfolio_section(
    fit: PortfolioFit,
    distribution: LossDistribution,
    paths: LossPaths,
    sensitivity: pd.DataFrame,
    backtest: PortfolioBacktest | None,
    findings: Sequence[Finding],
    *,
    flow: bool,
) -> Section:
    """``flow`` says that the series counts new defaults, so that its losses can be cumulated."""
    levels = paths.quantiles.columns.tolist()
    period = PERIOD_NAMES[fit.portfolio.periods_per_year]
    what = "Loss" if flow else "Problem-loan ratio"
    grave = [finding for finding in findings if finding.severity != "info"]
    model = (
        f"In Šmíd's model each borrower's log assets take a common and an individual step every "
        f"{period}, and those who fall below a threshold default. The survivors carry on beside "
        f"new borrowers, so a bad {period} leaves a weaker pool."
    )
    if fit.portfolio.persistence:
        model += (
            f" Here the common step also persists: a bad {period} tends to be followed by another. "
            "What is new in each step is called its innovation."
        )
    state = state_chart(fit.implied, distribution, levels[-1], what)
    factors = factor_chart(fit.implied, fit.checks.autocorrelations)
    fitted: list[Block] = [model, _parameter_table(fit), factors, _checks_table(fit)]
    exact = _next_table(distribution, levels, what)
    blocks: list[Block] = [
        _answer(fit, distribution, paths, what.lower()),
        *([FindingList(grave, brief=True)] if grave else []),
        _reading(period, flow),
        paths_chart(fit.implied, paths, what),
        _paths_table(paths, what, flow),
        *([_backtest_table(backtest, fit.portfolio.periods_per_year)] if backtest else []),
        Folded(f"The next {period}, without simulation", [state, exact]),
        Folded("The model, its parameters and its tests", fitted),
        Folded("How much the newcomers matter", [_sensitivity_table(sensitivity, levels[-1])]),
    ]
    return Section("Multi-period portfolio", blocks)


def _answer(fit: PortfolioFit, distribution: LossDistribution, paths: LossPaths, what: str) -> str:
    """The next period and the last one simulated, beside what history did over as long."""
    history, level, steps = fit.implied.losses, paths.quantiles.columns[-1], len(paths.mean)
    first = float(distribution.quantile(level))
    answer = (
        f"The model expects a {what} of {loss_percent(distribution.mean)} in "
        f"{distribution.period}, after {loss_percent(history.iloc[-1])} in {history.index[-1]}. "
        f"There is a {level_percent(1 - level)} chance of more than {loss_percent(first)}"
    )
    if steps == 1:
        return f"{answer}."
    last = paths.quantiles.iloc[-1, -1]
    answer += f" then, and of more than {loss_percent(last)} in {paths.mean.index[-1]}."
    rises = (history / history.shift(steps)).dropna()
    beyond = int((rises > last / history.iloc[-1]).sum())
    if level > 0.5 and beyond > 3 * (1 - level) * len(rises) and beyond > 1:
        end = rises.idxmax()
        answer += (
            f" That is {last / history.iloc[-1]:.1f} times today's value, and history has been "
            f"harsher: the series rose by more in {beyond} of its {len(rises)} overlapping spans "
            f"of that length, at worst from {loss_percent(history[end - steps])} in "
            f"{end - steps} to {loss_percent(history[end])} in {end}."
        )
    return answer


def _reading(period: str, flow: bool) -> str:
    """How the model takes the study's series, which other sections take in other ways."""
    if flow:
        return (
            f"This section reads the series as a flow: the share of the pool that newly defaults "
            f"in one {period}, before recoveries. "
            + ("" if period == "year" else "It is not an annual rate. ")
            + f"The {period}s' losses can be cumulated."
        )
    return (
        f"This section reads each value of the ratio as the share of the pool that defaults in one "
        f"{period}. The ratio is really a stock, which counts a loan in every {period} that it "
        "stays late. So read the figures as future values of the ratio, not as money lost or as "
        "probabilities of default, and do not add them up."
    )


def _paths_table(paths: LossPaths, what: str, cumulative: bool) -> Table:
    steps = len(paths.mean)
    stride = -(-steps // _MOST_ROWS)
    shown = sorted({0, *range(stride - 1, steps, stride), steps - 1})
    rows = [(str(paths.mean.index[t]), paths.mean.iloc[t], paths.quantiles.iloc[t]) for t in shown]
    if cumulative:
        last = paths.cumulative_mean.iloc[-1], paths.cumulative_quantiles.iloc[-1]
        rows.append((f"Cumulative, {span(paths.mean)}", *last))
    return Table(
        f"{what} ahead: simulated mean and quantiles",
        ["Period", "Mean", *map(level_percent, paths.quantiles.columns)],
        [[label, *map(loss_percent, [mean, *quantiles])] for label, mean, quantiles in rows],
        note="Every period is in portfolio_paths.csv." if len(shown) < steps else "",
    )


def _backtest_table(backtest: PortfolioBacktest, per_year: int) -> Table:
    scores, origins = backtest.scores, backtest.forecasts["origin"]
    shown = scores[scores["step"].isin([1, per_year, scores["step"].max()])]
    note = (
        f"Each form was fitted again every year from {origins.min()} to {origins.max()}, on the "
        "losses known then. The error is the continuous ranked probability score of the log loss, "
        "so lower is better."
    )
    if backtest.skipped:
        note += f" No fit was possible in {listing(backtest.skipped)}, so nothing is scored there."
    header = ["Ahead", "Forecast with", "Forecasts", "Error, over a random walk's"]
    header.append(f"{backtest.level:.0%} band held")
    rows = []
    for row in shown.itertuples():
        figures = [str(row.forecasts), f"{row.crps_ratio:.2f}", f"{row.coverage:.0%}"]
        rows.append([counted(row.step, PERIOD_NAMES[per_year]), _METHODS[row.method], *figures])
    return Table("How past forecasts did", header, rows, (0, 1), note)


def _next_table(distribution: LossDistribution, levels: Sequence[float], what: str) -> Table:
    caption = f"{what} in {distribution.period}, whose mean is {loss_percent(distribution.mean)}"
    return Table(caption, ["Level", "Quantile", "Mean above it"], shown_rows(distribution, levels))


def _parameter_table(fit: PortfolioFit) -> Table:
    return Table(
        f"Parameters, by maximum likelihood on {span(fit.implied.losses)}",
        ["Parameter", "Meaning", "Value", "Standard error", "Source"],
        [
            [name, _MEANINGS[name], number(value), number(error, 2), status]
            for name, value, error, status in fit.tidy().itertuples(index=False)
        ],
        text_columns=(0, 1, 4),
        note=f"The fit has {fit.nobs} periods and a log-likelihood of {fit.log_likelihood:.2f}. "
        "Growth and volatilities are annual. No loss history identifies individual_sigma, which "
        "only sets the unit of log assets, or the instalment apart from mu. The asset correlation "
        "is not the ρ between the default rate and house prices. The standard errors assume that "
        "the tests below pass.",
    )


def _checks_table(fit: PortfolioFit) -> Table:
    checks = fit.checks
    tested = (
        "common factor's innovations" if fit.portfolio.persistence else "implied common factors"
    )
    serial = [number(checks.ljung_box), p_value(checks.ljung_box_p_value)]
    shape = [number(checks.jarque_bera), p_value(checks.jarque_bera_p_value)]
    rows = [
        [f"Ljung-Box, to lag {checks.lags}", "They are independent over time", *serial],
        ["Jarque-Bera", "They have the fitted distribution", *shape],
    ]
    header = ["Test", "Null hypothesis", "Statistic", "p-value"]
    note = "" if checks.independent else "The second test assumes independence, which fails."
    return Table(f"Tests of the {tested}", header, rows, (0, 1), note)


def _sensitivity_table(sensitivity: pd.DataFrame, level: float) -> Table:
    quantile = f"Next {level_percent(level)}"
    return Table(
        "The model refitted with other newcomers",
        ["Change", "Log-likelihood", "Asset correlation", "Next mean", quantile],
        [
            [
                "As fitted" if name == "none" else f"{name} = {row[name]:.3g}",
                BLANK if pd.isna(row["log_likelihood"]) else f"{row['log_likelihood']:.1f}",
                number(row["asset_correlation"], 3),
                loss_percent(row["mean"]),
                loss_percent(row["quantile"]),
            ]
            for name, row in sensitivity.set_index("changed").iterrows()
        ],
        note="The last two columns are the mean and the quantile of the next period's loss.",
    )
