"""The results of a factor model's tests, in any form."""

from dataclasses import asdict, dataclass

import pandas as pd

from calib.common.display import Result
from calib.common.formats import number, p_value
from calib.common.text_tables import text_table
from calib.factors.choices import FORM_WORDS, Form
from calib.factors.process import FACTORS
from calib.periods import periods_per_year

NORMALITY = {
    "null": "The residuals are normal",
    "alternative": "They are skewed, or their tails are not a normal's",
}
ONE_SIDED = "N(0, 1), one-sided"
"""The distribution of the anchored form's test of a driver."""
_JOHANSEN_NULLS = ("No mix of Y and I is stationary", "At most one is")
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


@dataclass(frozen=True, repr=False, kw_only=True)
class Diagnostics(Result):
    """The tests of a fitted factor model, which print as a table.

    ``roots`` are moduli, largest first, without the unit roots that the form imposes.
    """

    roots: tuple[float, ...]
    stable: bool
    whiteness: FactorTest
    normality: FactorTest
    granger: tuple[FactorTest, ...]
    """Whether each factor or driver helps to predict each factor."""
    johansen: Johansen | None
    """None in the anchored form, or if the factors vary too little for the test."""

    def tidy(self) -> pd.DataFrame:
        """A row for each test. Johansen's have a 5% point in place of a p-value."""
        named = [("Portmanteau", self.whiteness), ("Jarque–Bera", self.normality)]
        for test in self.granger:
            named.append(("Effect" if test.distribution == ONE_SIDED else "Granger", test))
        rows = [{"test": name, **asdict(test), "rejected": test.rejected} for name, test in named]
        if self.johansen:
            traces = zip(self.johansen.trace, self.johansen.critical_values, strict=True)
            for null, (trace, point) in zip(_JOHANSEN_NULLS, traces, strict=True):
                row = {"test": "Johansen", "null": null, "statistic": trace}
                rows.append(row | {"distribution": f"5%: {point:.2f}", "rejected": trace > point})
        return pd.DataFrame(rows).drop(columns="alternative")

    def cells(self) -> list[list[str]]:
        """The same table as text, with its header first."""
        rows = [["Test", "Null", "Statistic", "Against", "p-value", "At 5%"]]
        for x in self.tidy().itertuples():
            figures = [number(x.statistic, 3), x.distribution, p_value(x.p_value)]
            rows.append([x.test, x.null, *figures, "rejected" if x.rejected else "not rejected"])
        return rows

    def summary(self) -> str:
        verdict = "stable" if self.stable else "explosive"
        lines = [
            f"Tests of the factor model, which is {verdict}: its largest root is "
            f"{self.roots[0]:.3f}",
            text_table(self.cells(), text_columns=(0, 1, 3, 5)),
        ]
        if self.johansen:
            form = FORM_WORDS[self.johansen.suggested_form]
            lines.append(f"Johansen's rank is {self.johansen.rank}, which points to a {form}.")
        return "\n".join(lines)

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
