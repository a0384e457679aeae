"""The sums of priced rows, in all and by any of their labels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.loans.models.base import LoanModel, PricedRows

Figures = dict[str, float | None]
"""The count of rows, each sum, and last the ratio of two of them."""


@dataclass(frozen=True)
class Group:
    labels: Sequence[str]
    totals: Figures


def totals(model: LoanModel, priced: PricedRows, places: np.ndarray | slice) -> Figures:
    """Those of the rows at these positions."""
    columns = {**priced.amounts, **{name: priced.results[name] for name in model.summed}}
    sums = {name: float(values[places].sum()) for name, values in columns.items()}
    ratio, above, below = model.ratio
    share = sums[above] / sums[below] if sums[below] else None
    return {"rows": len(columns[below][places]), **sums, ratio: share}


def group_totals(model: LoanModel, priced: PricedRows, labels: pd.DataFrame) -> list[Group]:
    """Those of each combination of categorical labels that occurs, in the labels' order."""
    if labels.columns.empty:
        return []
    numbers = labels.groupby(list(labels), observed=True).ngroup().to_numpy()
    order = np.argsort(numbers, kind="stable")
    starts = np.flatnonzero(np.diff(numbers[order], prepend=-1))
    names = labels.iloc[order[starts]].itertuples(index=False, name=None)
    return [
        Group(name, totals(model, priced, places))
        for name, places in zip(names, np.split(order, starts[1:]), strict=True)
    ]
