"""Correlated paths of the default rate and the collateral, from the exact transition."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from calib.common.checks import require_count, require_room
from calib.common.display import Result
from calib.common.formats import number, percent
from calib.common.schedule import Schedules
from calib.errors import CalibError
from calib.pricing.arguments import TOO_LARGE
from calib.pricing.schedules import Model, prepared
from calib.pricing.transition import Transition, mean_growth, transition

if TYPE_CHECKING:
    import pandas as pd

_MOST_VALUES = 50_000_000
_BATCH = 5_000_000  # paths at a time, which bounds the temporaries


@dataclass(frozen=True, repr=False, eq=False)
class Paths(Result):
    """``default_rate`` and ``collateral`` have a row for each path and a column for each time."""

    times: np.ndarray
    default_rate: np.ndarray
    collateral: np.ndarray

    def summary(self) -> str:
        lines = [f"{len(self.collateral):,} simulated paths to year {self.times[-1]:g}"]
        for name, show in (("default_rate", percent), ("collateral", number)):
            last = getattr(self, name)[:, -1]
            low, high = map(show, np.quantile(last, [0.05, 0.95]))
            lines.append(f"  {name:<13} ends at {show(last.mean())}; 90% within {low} to {high}")
        return "\n".join(lines)

    def tidy(self) -> pd.DataFrame:
        """The mean and three quantiles of each variable at each time."""
        import pandas as pd

        tables = []
        for name in ("default_rate", "collateral"):
            values = getattr(self, name)
            q05, median, q95 = np.quantile(values, [0.05, 0.5, 0.95], axis=0)
            columns = {"mean": values.mean(axis=0), "q05": q05, "median": median, "q95": q95}
            tables.append(pd.DataFrame({"variable": name, "time": self.times, **columns}))
        return pd.concat(tables, ignore_index=True)


def simulate_paths(
    parameters: Model,
    *,
    default_rate: float | None = None,
    collateral: float,
    times: ArrayLike,
    paths: int = 10_000,
    drift: float | None = None,
    schedules: Schedules | None = None,
    seed: int | np.random.Generator = 0,
) -> Paths:
    """dD/D = κ_D (ln θ_D − ln D) dt + σ_D dz_D and dV/V = drift dt + σ_V dz_V, simulated exactly.

    Args:
        parameters: The six parameters, or an outlook. An outlook's paths have its law at each time,
            but not its momentum from one time to the next, which ``Outlook.joint`` gives.
        default_rate: D, today's rate. By default, the outlook's.
        collateral: V, today's value.
        times: Years from today, rising. Steps may be of any length.
        paths: How many to draw. Paths times steps may be 50 million at most, which is 800 MB.
        drift: The yearly growth of V, in place of μ_V and any schedule of it. For prices, give
            the rate less the collateral's yield.
        schedules: Paths in calendar time, by the names of parameters.
        seed: A whole number, or a numpy generator.

    Returns:
        ``default_rate`` and ``collateral``, with a row for each path and a column for each time.
    """
    start: dict[str, Any] = {"default_rate": default_rate, "collateral": collateral}
    start["drift"] = 0 if drift is None else drift
    if any(np.iterable(value) for value in start.values()):
        raise CalibError("default_rate, collateral and drift must each be one number.")
    path, start = prepared(parameters, schedules, **start, times=times)
    dates = np.atleast_1d(start["times"])
    if dates.ndim != 1 or not dates.size or (np.diff(dates) <= 0).any():
        raise CalibError("times must be a rising list of years from today.")
    require_count("paths", paths, 1)
    require_room(paths, dates.size, _MOST_VALUES)
    try:
        generator = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise CalibError(f"seed must be a whole number, 0 or more, not {seed!r}.") from None

    # Logarithms of growth since today, so that a start of 0 stays 0 and time 0 is exact.
    log_start = np.log(start["default_rate"] or 1)
    growth = (mean_growth(path, dates) if drift is None else start["drift"]) * dates
    d, v = np.empty((2, dates.size, paths))
    for first in range(0, paths, _BATCH):
        batch = slice(first, min(first + _BATCH, paths))
        x = y = np.zeros(batch.stop - first)
        for step, (begin, end) in enumerate(zip([0, *dates], dates, strict=False)):
            law = transition(path, end, begin)
            shock_d, shock_v = _shocks(law, generator, len(x))
            x = x + law.shift - law.reversion * (log_start + x) + shock_d
            y = y - law.variance_v / 2 + shock_v
            with np.errstate(over="ignore", invalid="ignore"):
                d[step, batch] = start["default_rate"] * np.exp(x)
                v[step, batch] = start["collateral"] * np.exp(growth[step] + y)
    if not np.isfinite([d.max(), v.max()]).all():
        raise CalibError(f"The paths grow too large to compute. {TOO_LARGE}")
    return Paths(dates, d.T, v.T)


def _shocks(law: Transition, generator: np.random.Generator, paths: int) -> np.ndarray:
    # Cholesky's factor by hand, because the matrix may be singular.
    deviation_d = np.sqrt(law.variance_d)
    shared = law.covariance / deviation_d if deviation_d > 0 else 0.0
    own = np.sqrt(max(law.variance_v - shared**2, 0))
    first, second = generator.standard_normal((2, paths))
    return np.array([deviation_d * first, shared * first + own * second])
