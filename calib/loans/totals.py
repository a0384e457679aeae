"""The sums of priced rows, by any of their labels."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from calib.loans.models.base import LoanModel

BLANK_LABEL = "(blank)"

Figures = dict[str, float | None]
"""The count of rows, each sum, and last the ratio of two of them."""


class Totals:
    """Adds up a model's amounts for each combination of labels, in order of appearance."""

    def __init__(self, model: LoanModel) -> None:
        self.model = model
        self._sums: dict[tuple[str, ...], np.ndarray] = {}

    def add(self, values: Mapping[str, np.ndarray], labels: Sequence[Sequence[str]] = ()) -> None:
        amounts = [values[name] for name in self.model.summed]
        codes = np.zeros(len(amounts[0]), int)
        distinct: Sequence[tuple[str, ...]] = [()]
        if labels:
            codes, distinct = pd.factorize(np.fromiter(zip(*labels, strict=True), object))
        sums = np.array([np.bincount(codes, weights) for weights in (None, *amounts)]).T
        for key, some in zip(distinct, sums, strict=True):
            key = tuple(label.strip() or BLANK_LABEL for label in key)
            self._sums[key] = self._sums.get(key, 0) + some

    def groups(self) -> dict[tuple[str, ...], Figures]:
        return {key: self._figures(sums) for key, sums in self._sums.items()}

    def _figures(self, sums: np.ndarray) -> Figures:
        totals = dict(zip(self.model.summed, sums[1:].tolist(), strict=True))
        ratio, above, below = self.model.ratio
        share = totals[above] / totals[below] if totals[below] else None
        return {"rows": int(sums[0]), **totals, ratio: share}
