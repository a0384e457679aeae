"""The priced loans, added up by stage, by loan-to-value and by the study's groups."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from calib.tapes.groups import LTV_EDGES, bands

STAGE, LOAN_TO_VALUE, WHOLE_BOOK = "stage", "indexed loan-to-value", "whole book"


def loan_to_value(loans: pd.DataFrame) -> pd.Series:
    """The balance over the indexed collateral. It is infinite for a debt with no collateral."""
    return (loans["balance"] / loans["collateral"]).fillna(0)


def book_totals(loans: pd.DataFrame, groups: Mapping[str, pd.Categorical]) -> pd.DataFrame:
    """A row for the whole book, and one for each label of each way of grouping it.

    Args:
        loans: The priced loans.
        groups: Each loan's label, under the heading of each of the study's groupings.

    Returns:
        The columns ``by`` and ``group``; the count of ``loans``; the sums of ``balance``, indexed
        ``collateral``, modelled ``allowance``, each ``ecl`` column and the allowance's part
        ``from_floor``; and the ``coverage``.
    """
    summed = ["balance", "collateral", "allowance", *(c for c in loans if c.startswith("ecl"))]
    summed.append("from_floor")
    groupings = {
        WHOLE_BOOK: pd.Categorical.from_codes(np.zeros(len(loans), int), ["All"]),
        STAGE: pd.Categorical.from_codes(loans["stage"].to_numpy(int) - 1, ["1", "2", "3"]),
        LOAN_TO_VALUE: bands(loan_to_value(loans).to_numpy(), LTV_EDGES, in_percent=True),
    }
    groupings |= {name: labels for name, labels in groups.items() if name not in groupings}
    parts = []
    for name, labels in groupings.items():
        codes, size = labels.codes, len(labels.categories)
        part = {"by": name, "group": labels.categories, "loans": np.bincount(codes, None, size)}
        sums = pd.DataFrame(part | {c: np.bincount(codes, loans[c], size) for c in summed})
        parts.append(sums if name == STAGE else sums[sums["loans"] > 0])
    table = pd.concat(parts, ignore_index=True)
    return table.assign(coverage=table["allowance"] / table["balance"].where(table["balance"] > 0))
