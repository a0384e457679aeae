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
    """σ from the ages of the loans, to give as ``sigma`` to ``fit_factor_model``.

    The fit takes the default rate q as the sample's mean.

    Args:
        volatility: That of one property's log value about the index, a year.
        term: The loans' term, in years.
    """

    volatility: float
    term: float

    def __post_init__(self) -> None:
        hint = "Write 8% a year as 0.08."
        require_number("volatility", self.volatility, 0, 1, strict=True, hint=hint)
        require_number("term", self.term, 0, 101, strict=True, hint="Give it in years.")

    def sigma(self, q: float, periods_per_year: int = 1) -> float:
        """σ, the spread of one property's log value about the index.

        Args:
            q: The default rate of one period, as a fraction.
            periods_per_year: 1, 4 or 12.
        """
        require_number("q", q, 0, 1, strict=True)
        ages = np.arange(1, max(round(self.term * periods_per_year), 1) + 1)
        mean_age = np.average(ages, weights=(1 - q) ** (ages - 1))
        return float(self.volatility * np.sqrt(mean_age / periods_per_year))
