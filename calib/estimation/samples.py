"""What a series must be before anything is fitted to it."""

from numbers import Real

import numpy as np
import pandas as pd

from calib.common.checks import require_count
from calib.errors import CalibError
from calib.estimation.rules import fit_ar1
from calib.periods import refuse_where, regular, span
from calib.remedies import Remedy

MIN_VALUES = 10
MOST_DRAWS = 500_000
"""The grid bootstrap keeps up to 3 kB for each draw."""


def title(kind: str, series: object) -> str:
    """How messages refer to a series."""
    name = getattr(series, "name", None)
    return kind if name is None else f"{kind} ({name})"


def checked_rates(
    default_rate: pd.Series, *, zeros: bool = False, fewest: int = MIN_VALUES
) -> pd.Series:
    """Fractions inside (0, 1). With ``zeros``, 0 stands for a rate that was rounded down."""
    name = title("The default rate", default_rate)
    rates = regular(default_rate, name)
    values = rates.to_numpy()
    refuse_where(
        rates,
        values >= 1,
        f"{name} is at or above 1 (100%)",
        "Rates are fractions, so divide percentages by 100.",
        [Remedy("Or, as a study reads them", {"unit": "percent"}, "default_rate")],
    )
    refuse_where(rates, values < 0, f"{name} is below 0", "Correct it, or end the sample earlier.")
    if not zeros:
        refuse_where(
            rates,
            values == 0,
            f"{name} is 0",
            "The model takes logarithms, so choose a sample without these periods.",
            [Remedy("Or, if the figures are rounded", {"rounding": "auto"})],
        )
    _require_noise(rates, name, fewest)
    return rates


def checked_prices(house_price: pd.Series, *, fewest: int = MIN_VALUES) -> pd.Series:
    """Prices above 0."""
    name = title("The house price", house_price)
    prices = regular(house_price, name)
    refuse_where(prices, prices.to_numpy() <= 0, f"{name} is at or below 0", "Correct the value.")
    _require_noise(prices, name, fewest)
    return prices


def logs(series: pd.Series) -> pd.Series:
    """The natural logarithm, without pandas' overhead, which a panel would feel."""
    return pd.Series(np.log(series.to_numpy()), index=series.index)


def _require_noise(series: pd.Series, name: str, fewest: int) -> None:
    values = series.to_numpy()
    if len(values) < fewest:
        raise CalibError(
            f"{name} has too few values: {len(values)} ({span(series)}), and at least "
            f"{fewest} are needed. Use a longer sample."
        )
    if fault := lack_of_noise(values):
        raise CalibError(
            f"{name} is {fault} from {span(series)}, so it has no volatility to estimate. "
            "Check that this is the right column, and that it was not interpolated."
        )


def lack_of_noise(values: np.ndarray) -> str | None:
    """Say how the values lie on one smooth path, if they do."""
    tiny = 1e-9 * values.max()
    if np.ptp(values[:-1]) <= tiny:
        return "constant" if np.ptp(values) <= tiny else "constant, but for its last value,"
    if np.ptp(np.diff(values)) <= tiny:
        return "exactly linear"
    if values.min() > 0:
        found = fit_ar1(np.log(values))
        if found.variance * len(values) <= 1e-12 * found.change_squares:
            return "exactly linear in logarithms"
    return None


def require_simulation(draws: int, seed: int, level: float = 0.95, most: int = MOST_DRAWS) -> None:
    """Refuse settings with which a simulation would mean nothing, or would not fit in memory."""
    if not isinstance(level, Real) or not 0.5 <= level < 1:
        raise CalibError(f"level must be from 0.5 to below 1, such as 0.95, not {level!r}.")
    fewest = max(99, round(2 / (1 - level)) - 1)
    if fewest > most:
        raise CalibError(f"level {level!r} needs more than {most:,} draws. Use a lower one.")
    require_count("draws", draws, fewest, most)
    require_count("seed", seed, 0)
