"""Charts of the multi-period portfolio."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from calib.periods import PERIOD_NAMES
from calib.portfolio.distribution import LossDistribution, level_percent
from calib.portfolio.implied import ImpliedFactors
from calib.portfolio.paths import LossPaths
from calib.report import charts
from calib.report.blocks import Chart
from calib.report.charts import BLUE, GREY, INK, ORANGE, styled


@styled
def paths_chart(implied: ImpliedFactors, paths: LossPaths, what: str) -> Chart:
    figure, (axes,) = charts.canvas(height=3.2)
    history = implied.losses
    axes.plot(charts.years(history.index), history, color=INK, label="Observed")
    x = np.append(charts.years(history.index[-1:]), charts.years(paths.mean.index))

    def joined(level: float) -> np.ndarray:
        return np.append(history.iloc[-1], np.quantile(paths.losses, level, axis=0))

    bands = [("1% to 99%", joined(0.01), joined(0.99)), ("25% to 75%", joined(0.25), joined(0.75))]
    charts.fan(axes, x, joined(0.5), bands)
    axes.set_title(
        f"{what} in each {PERIOD_NAMES[implied.portfolio.periods_per_year]}, % of the pool"
    )
    axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    axes.legend(loc="upper left", ncols=4)
    charts.time_axis(axes)
    charts.percent_axis(axes)
    return charts.finish(
        figure,
        f"The observed series, then {len(paths.losses):,} paths simulated from the pool that it "
        "leaves. The bands leave out the uncertainty of the estimates.",
    )


@styled
def state_chart(
    implied: ImpliedFactors, distribution: LossDistribution, level: float, what: str
) -> Chart:
    figure, (left, right) = charts.canvas(columns=2, height=2.9)
    _draw_assets(left, implied)
    _draw_loss(right, implied, distribution, level)
    right.set_title(f"{what} in {distribution.period}")
    return charts.finish(
        figure,
        "Left: how far the surviving borrowers are from default, which is at 0. Right: the "
        "distribution of the next loss that follows from it, computed without simulation.",
    )


@styled
def factor_chart(implied: ImpliedFactors, correlations: Sequence[float]) -> Chart:
    figure, (left, right) = charts.canvas(columns=2, height=2.9)
    scores = implied.scores
    left.axhspan(-1.96, 1.96, color=GREY, alpha=0.13, lw=0)
    left.plot(charts.years(scores.index), scores, color=BLUE, lw=1.2)
    persistent = bool(implied.portfolio.persistence)
    left.set_title("The common factor's innovations" if persistent else "Implied common factor")
    left.set_ylabel("Normal score (low is bad)")
    charts.time_axis(left)

    bound = 1.96 / np.sqrt(len(scores))
    right.axhspan(-bound, bound, color=GREY, alpha=0.13, lw=0)
    right.bar(range(1, len(correlations) + 1), correlations, color=BLUE, width=0.6)
    right.set_ylim(min(-1.5 * bound, min(correlations) - 0.05), 1.05)
    right.set_title("Autocorrelation")
    right.set_xlabel(f"Lag, in {PERIOD_NAMES[implied.portfolio.periods_per_year]}s")
    right.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return charts.finish(
        figure,
        "If the model is right, the scores have no pattern, and about 95% of the scores and of "
        "the bars stay within the grey bands.",
    )


def _draw_assets(axes: Axes, implied: ImpliedFactors) -> None:
    model = implied.portfolio
    assert model.state is not None
    shown = np.searchsorted(np.cumsum(model.state.masses), 0.999) + 2
    density = model.state.density().iloc[:shown]
    axes.fill_between(density.index, density, color=BLUE, alpha=0.16, lw=0)
    axes.plot(density.index, density, color=BLUE)
    axes.axvline(model.newcomer_mean, color=GREY, ls="--", lw=1.2, label="Newcomers' mean")
    axes.set_title(f"Survivors at the end of {model.period}")
    axes.set_xlabel("ln(assets / default threshold)")
    axes.set_ylabel("Density")
    axes.set_ylim(bottom=0)
    axes.legend(loc="upper right")


def _draw_loss(
    axes: Axes, implied: ImpliedFactors, distribution: LossDistribution, level: float
) -> None:
    low, mark, high = np.asarray(distribution.quantile([5e-4, level, max(level, 1 - 5e-4)]))
    losses = np.linspace(low, high, 120)
    density = distribution.pdf(losses)
    axes.fill_between(losses, density, color=BLUE, alpha=0.16, lw=0)
    axes.plot(losses, density, color=BLUE)
    axes.axvline(implied.losses.iloc[-1], color=INK, ls=":", lw=1.2, label="Last observed")
    axes.axvline(mark, color=ORANGE, ls="--", lw=1.2, label=f"{level_percent(level)} quantile")
    axes.set_xlabel("% of the pool")
    axes.set_ylabel("Density")
    axes.set_yticks([])
    axes.set_ylim(0, 1.2 * axes.get_ylim()[1])
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(loc="upper center", ncols=2, frameon=True, edgecolor="none", framealpha=1)
