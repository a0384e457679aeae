"""σ from the ages of the loans.

    σ² = s² Σ i π_i over i = 1..k,    π_i ∝ (1 − q)^(i−1).

Each property wanders from the index by a random walk with volatility s a period. Loans are granted
at a steady pace, default at rate q a period and last k periods, so π_i is the share aged i.
"""

from dataclasses import dataclass

import numpy as np

from calib.common.checks import require_number


@dataclass(frozen=True, kw_only=True)
class SigmaRule:
    """The annual ``volatility`` of one property about the index, and the ``term`` in years.

    Given as ``sigma`` to ``fit_factor_model``, it takes q from the sample's mean default rate.
    """

    volatility: float
    term: float

    def __post_init__(self) -> None:
        require_number(
            "volatility", self.volatility, 0, 1, strict=True, hint="Write 8% a year as 0.08."
        )
        require_number("term", self.term, 0, 101, strict=True, hint="Give it in years.")

    def sigma(self, q: float, periods_per_year: int = 1) -> float:
        """σ for a default rate of ``q`` a period."""
        require_number("q", q, 0, 1, strict=True)
        ages = np.arange(1, max(round(self.term * periods_per_year), 1) + 1)
        mean_age = np.average(ages, weights=(1 - q) ** (ages - 1))
        return float(self.volatility * np.sqrt(mean_age / periods_per_year))
