"""The defaults that the earlier run expected, against the loans that have since entered stage 3.

Given the market, loans default independently, so their count is close to Poisson. The market
scales every loan's chance by one uncertain factor, of mean 1 and deviation s. Taking that factor as
gamma makes the count negative binomial, with mean E and variance E + (s E)².
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from calib.findings import Finding
from calib.sections.book.matching import Matches
from calib.tapes.groups import bands

LEVEL = 0.95
ALL = "All"
_PD_EDGES = (0.001, 0.0025, 0.01, 0.025, 0.1)


def interval(expected: float, deviation: float) -> tuple[int, int]:
    """Give the counts between which the defaults lie with a chance of at least ``LEVEL``.

    Args:
        expected: The mean count, E.
        deviation: The standard deviation of the market's factor, s.
    """
    if expected <= 0:
        return 0, 0
    shape = 1 / max(deviation, 1e-4) ** 2
    lower, upper = stats.nbinom.interval(LEVEL, shape, shape / (shape + expected))
    return int(lower), int(upper)


def default_table(old: pd.DataFrame, new: pd.DataFrame, matches: Matches) -> pd.DataFrame:
    """Give a row for each band of the earlier PD, and a last for all the performing loans.

    Args:
        old: The earlier loans, with ``stage``, ``pd``, the ``chance`` of default between the two
            dates, and the ``deviation`` of their market's factor over that time.
        new: The later loans, with ``stage``.
        matches: Which are the same.
    """
    defaulted, exited = np.zeros((2, len(old)), int)
    defaulted[matches.before] = new["stage"].to_numpy()[matches.after] == 3
    exited[matches.exited] = 1
    loans = pd.DataFrame(
        {
            "loans": 1,
            "expected": old["chance"],
            "actual": defaulted,
            "exited": exited,
            "spread": old["chance"] * old["deviation"],  # as if all markets moved together
        }
    )[old["stage"] != 3]
    by_pd = bands(old["pd"][loans.index].to_numpy(), _PD_EDGES, in_percent=True)
    table = loans.groupby(by_pd, observed=True).sum()
    table = table.set_axis(table.index.astype(str))
    table.loc[ALL] = loans.sum()
    ends = [
        interval(expected, spread / expected if expected else 0)
        for expected, spread in zip(table["expected"], table["spread"], strict=True)
    ]
    table[["lower", "upper"]] = ends
    counts = ["lower", "upper", "actual", "exited"]
    table = table[["loans", "expected", *counts]].astype(dict.fromkeys(["loans", *counts], int))
    return table.rename_axis("pd").reset_index()


def default_findings(total: Mapping[str, Any]) -> Iterator[Finding]:
    """Warn if the count of all defaults is outside its interval."""
    if total["lower"] <= total["actual"] <= total["upper"]:
        return
    if total["actual"] > total["upper"]:
        which, advice = "More", "The PDs may be too low, and the allowance with them."
    else:
        which = "Fewer"
        advice = (
            f"The PDs may be too high, or defaults may be hidden among the {total['exited']:,} "
            "loans that left."
        )
    yield Finding.of(
        "book-defaults-unexpected",
        "warning",
        f"{which} loans defaulted than the earlier run allowed for: {total['actual']:,}, against "
        f"{total['lower']:,} to {total['upper']:,}.",
        f"{advice} See which bands of PD are out, and check that stage 3 is defined as it was.",
    )
