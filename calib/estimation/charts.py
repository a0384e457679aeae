"""The charts of the published fit, for its results' ``plot()`` and for the report."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from calib.common.formats import percent
from calib.estimation.diagnostics.breaks import BreakCheck
from calib.estimation.diagnostics.forecasts import FAN_LEVELS, fan
from calib.estimation.diagnostics.residuals import ResidualChecks
from calib.estimation.estimates import Estimates
from calib.estimation.fits import Regression
from calib.estimation.rate_model import RateModel
from calib.estimation.rules import Terms
from calib.periods import PERIOD_NAMES, periods_per_year
from calib.report import charts
from calib.report.blocks import Chart
from calib.report.charts import BLUE, GREY, INK, ORANGE, canvas, finish, styled, years

_RATE, _PRICE = "Default rate (log scale)", "House price (index points)"


def _pair(estimates: Estimates) -> dict[str, pd.Series]:
    return {"default rate": np.exp(estimates.rate.observed), "house price": estimates.price.prices}


def _label_pair(axes: Sequence[Axes]) -> None:
    for one, title in zip(axes, (_RATE, _PRICE), strict=True):
        one.set_title(title)
        one.legend()
        charts.time_axis(one)
    charts.percent_axis(axes[0], log=True)


@styled
def series_and_fits(estimates: Estimates, breaks: Sequence[BreakCheck] = ()) -> Chart:
    figure, axes = canvas(1, 2, 3.3)
    fits = (estimates.rate_fit, estimates.price.chosen)
    for one, (name, series), fit in zip(axes, _pair(estimates).items(), fits, strict=True):
        x, start = years(series.index), np.log(series.iloc[0])
        gains = np.append(0, np.cumsum((1 + fit.beta) ** np.arange(len(x) - 1)))
        one.plot(x, series.to_numpy(), color=BLUE, label="Observed")
        path = np.exp(start + (fit.alpha + fit.beta * start) * gains)
        one.plot(x, path, color=ORANGE, ls="--", label="Fitted median path")
        dates = [c.period for c in breaks if c.series == name and not c.step.skipped]
        for at, date in enumerate(dates):
            label = "Declared break" if at == 0 else None
            one.axvline(years(pd.PeriodIndex([date]))[0], color=GREY, ls=":", lw=1.1, label=label)
    _label_pair(axes)
    caption = "The two series, each with the path that its fit expects from the first value."
    if (estimates.rate.rates == 0).any():
        caption += " Rounded zeros are drawn at their expected values."
    return finish(figure, caption)


def _draw_fan(axes: Axes, observed: pd.Series, ahead: pd.DataFrame) -> None:
    axes.plot(years(observed.index), observed.to_numpy(), color=INK, lw=1.3, label="Observed")
    bands = [
        (f"{level:.0%}", ahead[f"lower_{level * 100:g}"], ahead[f"upper_{level * 100:g}"])
        for level in FAN_LEVELS
    ]
    charts.fan(axes, years(pd.PeriodIndex(ahead["period"])), ahead["median"], bands)


@styled
def rate_forecast(
    rate: RateModel, fit: Regression, theta: float | None, identified: bool, horizon: int
) -> Chart:
    """Draw the rate, its level and its fan. A level far outside the fan is only named."""
    figure, (axes,) = canvas(height=3.3)
    rates = np.exp(rate.observed)
    _draw_fan(axes, rates, fan(rate.expected, Terms(fit.alpha, fit.beta, fit.sigma), horizon))
    if theta is not None:
        label = f"θ_D, {percent(theta)}" + ("" if identified else " (not identified)")
        shown = [theta] * 2 if rates.min() / 100 < theta < 1 else [np.nan] * 2
        axes.plot(axes.dataLim.intervalx.copy(), shown, "--", color=ORANGE, lw=1.2, label=label)
    axes.set_title("The default rate and its forecast (log scale)")
    charts.time_axis(axes)
    charts.percent_axis(axes, log=True)
    charts.legend_above(figure, axes)
    return finish(figure, "The bands leave out the uncertainty in the parameters.")


@styled
def fan_charts(estimates: Estimates, forecasts: pd.DataFrame) -> Chart:
    figure, axes = canvas(1, 2, 3.3)
    for one, (name, series) in zip(axes, _pair(estimates).items(), strict=True):
        recent = series.iloc[-10 * periods_per_year(series.index) :]
        _draw_fan(one, recent, forecasts[forecasts["series"] == name])
    _label_pair(axes)
    return finish(
        figure,
        "Five years ahead, at this run's parameters. The bands hold the model's shocks alone, "
        "and not the uncertainty in the parameters.",
    )


@styled
def shocks(residuals: Mapping[str, ResidualChecks]) -> Chart:
    figure, axes = canvas(1, 2, 2.9)
    for one, (name, checks) in zip(axes, residuals.items(), strict=True):
        fit = checks.fit
        x, per_year = years(fit.resid.index), periods_per_year(fit.resid.index)
        one.plot(x, fit.resid.to_numpy(), color=BLUE, lw=0.9)
        one.axhspan(-2 * fit.sigma, 2 * fit.sigma, color=GREY, alpha=0.15, lw=0, label="±2σ")
        if checks.garch.path is not None:
            reach = 2 * checks.garch.path.to_numpy() / np.sqrt(per_year)
            one.plot(x, reach, x, -reach, color=ORANGE, lw=0.9)[0].set_label("±2σ by GARCH")
        if len(checks.outliers):
            far = fit.resid[checks.outliers.index]
            one.plot(years(far.index), far.to_numpy(), "o", color=INK, mfc="none", label="Outlier")
        one.set_title(f"Shocks to the {name} (logs, a {PERIOD_NAMES[per_year]})")
        one.set_ylim(np.array([-1.4, 1.1]) * np.abs(one.get_ylim()).max())
        one.legend(ncols=3, loc="lower left")
        charts.time_axis(one)
    return finish(figure, "About 19 in 20 shocks should lie in the grey band, with no pattern.")


@styled
def by_window(windows: pd.DataFrame, titles: Mapping[str, str]) -> Chart:
    figure, axes = canvas(2, 3, 2.45)
    windows = windows.assign(theta_d=windows["theta_d"].where(windows["theta_d"].between(1e-6, 1)))
    sides = {"start": ("Sample starts here", BLUE, "-"), "end": ("Sample ends here", ORANGE, "--")}
    for one, (name, title) in zip(axes, titles.items(), strict=True):
        for side, rows in windows.groupby("side", sort=False):
            label, colour, dashes = sides[side]
            x = years(pd.PeriodIndex(rows["period"]))
            one.plot(x, rows[name], dashes, color=colour, label=label)
        one.set_title(title, size=9.5)
        one.set_xlim(axes[0].get_xlim())
        charts.time_axis(one, most=4)
    shown = np.isfinite(axes[1].dataLim.intervaly).all()
    charts.percent_axis(axes[1], log=bool(shown))
    charts.legend_above(figure, axes[0])
    return finish(
        figure,
        "Maximum-likelihood estimates from the rates as they stand, with both series cut at each "
        "date. A stable parameter gives flat lines. θ_D is blank where it does not exist, or is "
        "not between 0.0001% and 100%.",
    )


@styled
def by_horizon(table: pd.DataFrame, sigma_v: float, level: float) -> Chart:
    figure, (axes,) = canvas(height=2.8)
    band = (f"{level * 100:g}% interval", table["lower"], table["upper"])
    charts.fan(axes, table["horizon"], table["sigma_v"], [band], "From overlapping returns")
    axes.axhline(sigma_v, color=ORANGE, ls="--", label="This run's σ_V")
    axes.set_title("House-price volatility, σ_V, by horizon")
    axes.set(xlabel="Length of the returns (years)", ylabel="Per √year")
    axes.set_ylim(bottom=0)
    axes.legend(loc="upper left")
    return finish(
        figure,
        "For a random walk the line is flat. A rising line means that the index is smoothed, and "
        "that one-period returns understate the risk over a loan's life.",
    )
