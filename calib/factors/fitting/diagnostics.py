"""The results of a factor model's tests, in any form."""

from dataclasses import dataclass

import pandas as pd

from calib.factors.choices import Form
from calib.factors.process import FACTORS
from calib.periods import periods_per_year

NORMALITY = {
    "null": "The residuals are normal",
    "alternative": "They are skewed, or their tails are not a normal's",
}
_WHITENESS_LAGS = {12: 24, 4: 12, 1: 5}


@dataclass(frozen=True, kw_only=True)
class FactorTest:
    """A test, with its null and its alternative in words."""

    null: str
    alternative: str
    statistic: float
    distribution: str
    p_value: float

    @property
    def rejected(self) -> bool:
        """At 5%."""
        return self.p_value < 0.05


@dataclass(frozen=True, kw_only=True)
class Johansen:
    """Trace tests of the nulls of rank 0 and of rank at most 1, on the factors without drivers.

    The rank is the number of stationary combinations of Y and I: the first null not rejected at 5%.
    """

    trace: tuple[float, float]
    critical_values: tuple[float, float]
    lagged_differences: int
    rank: int
    suggested_form: Form


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """``roots`` are moduli, largest first, without the unit roots that the form imposes."""

    roots: tuple[float, ...]
    stable: bool
    whiteness: FactorTest
    normality: FactorTest
    granger: tuple[FactorTest, ...]
    """Whether each factor or driver helps to predict each factor."""
    johansen: Johansen | None
    """None in the anchored form, or if the factors vary too little for the test."""

    def explains(self, driver: str) -> bool:
        """Whether the driver helps to predict either factor, at 5% for the two together."""
        own = {helps(driver, factor)["null"] for factor in FACTORS}
        return any(test.p_value < 0.05 / len(own) for test in self.granger if test.null in own)


def helps(cause: str, effect: str) -> dict[str, str]:
    """The hypotheses of a test that one series can leave another's equation."""
    return {
        "null": f"{cause} does not help to predict {effect}",
        "alternative": f"{cause} helps to predict {effect}",
    }


def whiteness_lags(resid: pd.DataFrame) -> int:
    """How far back a portmanteau test looks."""
    return min(_WHITENESS_LAGS[periods_per_year(resid.index)], len(resid) // 3)
