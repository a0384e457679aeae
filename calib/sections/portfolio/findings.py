"""Doubts about a study's portfolio that the fit alone cannot raise."""

import math
from collections.abc import Iterator

import pandas as pd

from calib.common.formats import counted
from calib.findings import Finding
from calib.periods import PERIOD_NAMES, periods_per_year
from calib.portfolio.backtest import PortfolioBacktest
from calib.portfolio.choices import MOST_DRAWS
from calib.portfolio.distribution import level_percent, loss_percent
from calib.portfolio.likelihood import NEWCOMERS
from calib.remedies import Remedy
from calib.sections.portfolio.keys import MOST_PATHS, PortfolioSpec

_TAIL_PATHS = 10
"""With fewer paths beyond a quantile, it is mostly noise."""
_FRAGILE = 1.5
"""Other newcomers that move the next period's quantile by this factor are a finding."""
_COVERAGE_SHORTFALL = 0.1
_LEAST_FORECASTS = 8
"""Fewer forecasts say too little about a band."""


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
