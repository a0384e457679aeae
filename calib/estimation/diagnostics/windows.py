"""The estimates again, with the sample starting later or ending earlier."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.estimation.calibration import Calibration
from calib.estimation.correlation import correlate
from calib.estimation.estimates import Estimates, fit_price, reverting_or_walk
from calib.estimation.hypothesis import StatTest
from calib.estimation.rate_model import fit_rate
from calib.estimation.unit_roots import adf_test
from calib.parameters import NAMES, Parameters
from calib.periods import between, periods_per_year

_MOST_WINDOWS = 60


@dataclass(frozen=True)
class Refit:
    """Maximum likelihood on the published values of one window."""

    parameters: Parameters
    kappa_error: float
    adf: StatTest


def _estimates(
    calibration: Calibration, start: pd.Period | None, end: pd.Period | None
) -> Estimates | None:
    """None if the window is too short or too flat to fit."""
    rates = np.exp(calibration.estimates.rate.observed)
    try:
        rate = fit_rate(between(rates, start, end))
        price = fit_price(between(calibration.house_price, start, end), calibration.drift)
        fit = reverting_or_walk(rate, rate.unrestricted, calibration.mapping)
        return Estimates(rate, price, fit, correlate(fit, price.chosen), calibration.mapping)
    except CalibError:
        return None


def refit(
    calibration: Calibration, start: pd.Period | None = None, end: pd.Period | None = None
) -> Refit | None:
    """One window's estimates, if it can be fitted."""
    found = _estimates(calibration, start, end)
    if found is None:
        return None
    error = found.standard_errors()["kappa_d"] or 0.0
    return Refit(found.parameters(), error, adf_test(found.rate.observed))


def by_window(calibration: Calibration) -> pd.DataFrame:
    """A row for each window. ``side`` is the end that moves, and ``period`` is where it stands.

    Both series are cut at that period. A window keeps at least two years, and 15 values, of rates.
    """
    index = calibration.default_rate.index
    spare = len(index) - max(2 * periods_per_year(index), 15)
    places = range(0, max(spare, 0) + 1, max(-(-spare // _MOST_WINDOWS), 1))
    windows: Iterable[tuple[str, pd.Period, Estimates | None]] = [
        *(("start", index[at], _estimates(calibration, index[at], None)) for at in places),
        *(("end", index[~at], _estimates(calibration, None, index[~at])) for at in places[::-1]),
    ]
    rows = [
        {"side": side, "period": period, "nobs": len(found.rate.rates)} | asdict(found.parameters())
        for side, period, found in windows
        if found is not None
    ]
    return pd.DataFrame(rows, columns=["side", "period", "nobs", *NAMES]).astype({"theta_d": float})
