"""The one shape that every statistical test has."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from calib.common import formats
from calib.common.display import Result

SIZE = 0.05
"""A test rejects when its p-value is below this."""


@dataclass(frozen=True, repr=False, kw_only=True)
class StatTest(Result):
    """A test, with its null and alternative in words.

    A test that could not run has the reason in ``skipped``, and no statistic.
    """

    name: str
    null: str
    alternative: str
    statistic: float = math.nan
    p_value: float = math.nan
    nobs: int | None = None
    df: int | None = None
    lags: int | None = None
    trend: str | None = None
    rule: str | None = None
    critical_values: Mapping[str, float] = field(default_factory=dict)
    skipped: str | None = None

    @property
    def rejects(self) -> bool:
        """Whether the null is rejected at 5%."""
        return self.p_value < SIZE

    @property
    def verdict(self) -> str:
        if self.skipped:
            return f"Not run: {self.skipped}."
        if self.rejects:
            return f"Evidence that {self.alternative}."
        return f"Cannot rule out that {self.null}."

    @property
    def settings(self) -> str:
        """How the test was run."""
        rule = f" ({self.rule})" if self.rule else ""
        said = [
            self.trend and f"trend {self.trend!r}",
            self.rule if self.lags is None else f"lags {self.lags}{rule}",
            self.df and f"{self.df} df",
            self.nobs and f"{self.nobs} observations",
        ]
        return ", ".join(str(part) for part in said if part)

    @property
    def outcome(self) -> str:
        """The test's name, with its statistic, p-value and settings if it ran."""
        if self.skipped:
            return self.name
        figures = f"{formats.number(self.statistic)}, {formats.p_phrase(self.p_value)}"
        return f"{self.name}: {figures} ({self.settings})"

    def summary(self) -> str:
        cuts = [f"{formats.number(cut)} ({size})" for size, cut in self.critical_values.items()]
        critical = [f"Critical values: {', '.join(cuts)}"] if cuts else []
        return "\n".join([self.outcome, *critical, self.verdict])

    def _table(self) -> pd.DataFrame:
        cuts = {f"critical value, {size}": cut for size, cut in self.critical_values.items()}
        figures = {"statistic": self.statistic, "p_value": self.p_value}
        return pd.DataFrame([figures | cuts | {"verdict": self.verdict}])

    def row(self) -> dict[str, Any]:
        """The test as a row of a table."""
        fields = {key: value for key, value in vars(self).items() if key != "critical_values"}
        return fields | {"verdict": self.verdict}

    def tidy(self) -> pd.DataFrame:
        return pd.DataFrame([self.row()])


def attempt(test: StatTest, nobs: int, needs: int, run: Callable[[], dict[str, Any]]) -> StatTest:
    """Fill in ``test`` with the fields that ``run`` gives, or with why it could not run."""
    if nobs < needs:
        return replace(test, skipped=f"it needs {needs} observations, and there are {nobs}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", RuntimeWarning)
            done = replace(test, **run())
        if math.isfinite(done.statistic) and math.isfinite(done.p_value):
            return done
    except (ValueError, ArithmeticError, RuntimeError, RuntimeWarning, np.linalg.LinAlgError):
        pass
    return replace(test, skipped="the series varies too little for its regression")
