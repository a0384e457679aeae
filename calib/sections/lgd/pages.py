"""The report's section on the collateral process and the example loan's LGD."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from calib.common.formats import amount, number, percent
from calib.estimation.collateral import CollateralFit
from calib.estimation.horizon import longest
from calib.parameters import CollateralProcess
from calib.periods import periods_per_year
from calib.pricing.lgd import expected_lgd, log_moments
from calib.report import charts
from calib.report.blocks import Block, Card, Cards, Chart, Folded, Section, Table
from calib.report.charts import BLUE, INK, ORANGE, styled, years
from calib.sections.calibration.figures import NOT_IDENTIFIED
from calib.sections.kind import Record

_TRENDS = {
    "constant": "a constant level",
    "linear": "a straight line",
    "seasonal": "a straight line with a cycle",
}


def lgd_section(record: Record, fit: CollateralFit, headline: Card) -> Section:
    """``record`` is the "lgd" of parameters.json."""
    loan, process = record["loan"], fit.process
    delta = record["delta"] * loan["collateral"]
    moves = "reverts to" if process.kappa else "is a random walk that drifts with"
    cards = [
        headline,
        Card("Delta", amount(delta), "in points of LGD, for 1% more collateral"),
        Card("Tau", amount(100 * record["tau"]), "in points of LGD, for each year of delay"),
    ]
    detail: list[Block] = [
        f"The loan defaults in year {loan['default_time']:g} and its collateral is sold in year "
        f"{loan['liquidation_time']:g}. Selling costs {100 * loan['cost']:g}% of the price, and "
        f"the proceeds are discounted to the default at {100 * loan['rate']:g}% a year. Senior "
        f"claims are {loan['senior']:,.12g}, and {100 * loan['residual_recovery']:g}% of any "
        "shortfall is recovered by other means.",
        f"In the model, the log of the index {moves} Ψ, {_TRENDS[record['trend']]}. The collateral "
        "follows the index, whether or not the borrower defaults.",
        _chart(record, fit),
        _process_table(record, process),
    ]
    blocks: list[Block] = [
        Cards(cards),
        f"{_reliance(record, process)} One property is more volatile than an index, and defaults "
        "cluster when prices fall, so this figure is no downturn LGD.",
        _what_if_table(record, fit),
        Folded("The loan, and the collateral process", detail),
    ]
    return Section("The example loan's LGD, by the published method", blocks)


def _reliance(record: Record, process: CollateralProcess) -> str:
    """What the figure takes for granted, and whether the sample bears that out."""
    interval = record["kappa_interval"]
    if not process.kappa:
        doubt = ", though the sample does not rule out reversion" if interval["upper"] > 0 else ""
        return f"The figure takes house prices as a random walk{doubt}."
    if interval["lower"] > 0:
        return "The figure takes house prices to revert to their trend, as the sample shows."
    return (
        "The figure takes house prices to revert to their trend, which the sample cannot show. "
        f"For the random walk that fits them it is {percent(record['value_without_reversion'])}."
    )


def _process_table(record: Record, process: CollateralProcess) -> Table:
    interval = record["kappa_interval"]
    speed = (
        f"Speed of reversion, a year; {100 * interval['level']:g}% interval "
        f"{number(interval['lower'], 3)} to {number(interval['upper'], 3)}"
    )
    horizon = record["sigma_horizon"]
    measured = f"{horizon:g}-year" if horizon else "one-period"
    unknown = f"; {NOT_IDENTIFIED}" if process.kappa and not interval["lower"] else ""
    rows = [
        ["κ", number(process.kappa), speed],
        ["σ", number(process.sigma), f"Volatility per √year, from {measured} changes"],
        ["level", number(process.level), f"Log of the trend today over today's index{unknown}"],
    ]
    if record["trend"] != "constant":
        rows.append(["slope", number(process.slope), "Growth of the trend, a year"])
    if record["trend"] == "seasonal":
        rows.append(["cycle", f"{process.cycle_years:g}", "Its length in years, as stated"])
        rows.append(["cosine", number(process.cosine), "Weight of the cycle's cosine in Ψ"])
        rows.append(["sine", number(process.sine), "Weight of its sine"])
    note = (
        "The estimate of κ is biased upward by a short sample, and downward by a smoothed index. "
        "Its interval allows for both, so it need not hold the estimate."
    )
    return Table("The collateral process", ["Parameter", "Estimate", "Meaning"], rows, (0, 2), note)


def _what_if_table(record: Record, fit: CollateralFit) -> Table:
    loan, process = record["loan"], fit.process
    ends = {
        "lower": "κ at the lower end of its interval",
        "median_unbiased": "κ median-unbiased",
        "upper": "κ at the upper end of its interval",
    }
    fallen = loan | {"collateral": 0.8 * loan["collateral"]}
    later = loan | {"liquidation_time": loan["liquidation_time"] + 1}
    cases = {"As estimated": record["value"]}
    if process.kappa:
        cases["No reversion: a random walk"] = record["value_without_reversion"]
    for end, words in ends.items():
        if kappa := record["kappa_interval"][end]:
            cases[f"{words}, {number(kappa, 3)}"] = record["value_at_kappa"][end]
    per_year = periods_per_year(fit.house_price.index)
    wait = min(round(loan["liquidation_time"]), longest(fit.house_price) // per_year)
    if not fit.sigma_horizon and wait * per_year > 1:
        slower = fit.at_horizon(wait)
        case = f"σ from {wait}-year changes, {number(slower.sigma, 3)} (sigma_horizon = {wait})"
        cases[case] = expected_lgd(slower, **loan)
    cases["σ doubled"] = expected_lgd(replace(process, sigma=2 * process.sigma), **loan)
    cases["The collateral is worth 20% less"] = expected_lgd(process, **fallen)
    cases["The sale comes a year later"] = expected_lgd(process, **later)
    note = (
        "Under each other κ, the trend and σ are fitted again. The rest change one input. None "
        "allows for error in the trend."
    )
    if cases["σ doubled"] < record["value"]:
        note += " A larger σ raises the mean price about the same median, so it can lower the LGD."
    rows = [[case, "< 0.01%" if 0 < lgd < 5e-5 else f"{lgd:.2%}"] for case, lgd in cases.items()]
    header = ["Case", "Expected LGD"]
    return Table("The expected LGD under other assumptions", header, rows, note=note)


@styled
def _chart(record: Record, fit: CollateralFit) -> Chart:
    figure, (left, right) = charts.canvas(columns=2, height=3.3)
    _draw_index(left, fit, record["loan"]["liquidation_time"])
    _draw_lgd(right, record, fit.process)
    return charts.finish(
        figure,
        "Left: the index, its fitted trend, and where the process takes it. "
        "Right: the expected LGD for other values of the collateral today.",
    )


def _draw_index(axes: Axes, fit: CollateralFit, sale: float) -> None:
    index, trend = fit.house_price, fit.trend_path
    dates, ahead = years(index.index), np.linspace(0, max(5, math.ceil(sale)), 121)
    mean, variance = log_moments(fit.process, ahead)
    reach = ndtri(0.95) * np.sqrt(variance)
    low, median, high = index.iloc[-1] * np.exp([mean - reach, mean, mean + reach])
    axes.plot(dates, index.to_numpy(), color=INK, label="Index")
    axes.plot(years(trend.index), trend.to_numpy(), "--", color=ORANGE, label="Trend, exp Ψ")
    charts.fan(axes, dates[-1] + ahead, median, [("90% of outcomes", low, high)])
    axes.set(title="House prices and their trend", ylabel="Index points")
    charts.time_axis(axes)
    axes.legend()


def _draw_lgd(axes: Axes, record: Record, process: CollateralProcess) -> None:
    loan = record["loan"]
    claims = loan["exposure"] + loan["senior"]
    values = np.linspace(0, max(2 * claims, 1.2 * loan["collateral"]), 201)
    curve = expected_lgd(process, **loan | {"collateral": values})
    axes.plot(values, curve, color=BLUE)
    axes.plot(loan["collateral"], record["value"], "o", color=BLUE, label="The study's loan")
    axes.set(title="Expected LGD", xlabel="Collateral today", ylabel="Share of the exposure")
    axes.locator_params(axis="x", nbins=4)
    axes.xaxis.set_major_formatter("{x:,.12g}")
    charts.percent_axis(axes)
    axes.legend()
