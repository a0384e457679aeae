"""The drivers as the anchored form reads them: without spikes, and carried to the last period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.factors.anchored.process import Normal, PriceLaw, signed_moves
from calib.factors.drivers import moved, transformed
from calib.factors.fitting.driver_fit import driver_processes
from calib.factors.fitting.sample import Sample
from calib.factors.process import DriverProcess
from calib.outlook.model import Outlook
from calib.periods import periods_per_year

_KNOT_YEARS = (1 / 12, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 5, 7, 10, 15, 20, 30)
_MOST_LEAD_YEARS = 5


@dataclass(frozen=True, kw_only=True, eq=False)
class Economy:
    """The drivers up to the sample's last period, and their law from then on."""

    entering: pd.DataFrame
    """Transformed. Before a driver's own start, it is taken to have moved at its mean pace."""
    moves: np.ndarray
    """For the better: a row for each period of ``entering``."""
    units: np.ndarray
    """The deviation of each driver's change over a year."""
    lead: int
    """The last periods, in which some driver is forecast and not observed."""
    drivers: tuple[DriverProcess, ...]
    covariance: np.ndarray
    prices: PriceLaw | None


def read_economy(sample: Sample, seed: int) -> Economy:
    """A driver that ends early follows its central forecast up to the default rate's end."""
    last, per_year = sample.rates.index[-1], periods_per_year(sample.rates.index)
    processes, covariance = driver_processes(sample)
    drivers, columns, units, leads, prices = [], {}, [], [], None
    for driver in processes:
        label, known = f"The driver {driver.name!r}", sample.history(driver.name)
        leads.append(lead := last.ordinal - known.index[-1].ordinal)
        if lead > min(_MOST_LEAD_YEARS * per_year, len(sample.rates) // 3):
            raise CalibError(
                f"{label} ends in {known.index[-1]}, too long before the default rate's end in "
                f"{last} to be forecast up to it. Extend the driver, or end the sample earlier."
            )
        if driver.name == sample.inputs.collateral:
            outlook = sample.inputs.collateral_settings.outlook(known, last, seed)
            ahead, prices = _price_law(outlook, lead, per_year)
        else:
            ahead = driver.paths(np.zeros(lead))
        x = np.r_[transformed(known, driver.transform, label), ahead]
        recent = tuple(x[len(x) - len(driver.recent) :].tolist())
        value = np.r_[driver.last_value, moved(driver.last_value, ahead, driver.transform)][-1]
        drivers.append(driver.model_copy(update={"recent": recent, "last_value": float(value)}))
        columns[driver.name] = x
        units.append(np.std(x[per_year:] - x[:-per_year]) or np.std(x))
    longest, priced = max(len(sample.rates), *map(len, columns.values())), prices is not None
    padded = [
        _padded(x, longest + 1, growth=priced and not j) for j, x in enumerate(columns.values())
    ]
    table, signs = np.column_stack(padded), np.array([x.sign for x in drivers])
    return Economy(
        entering=pd.DataFrame(table[1:], pd.period_range(end=last, periods=longest), list(columns)),
        moves=signed_moves(table[1:, :, None], table[0], signs, priced)[..., 0],
        units=np.array(units),
        lead=max(leads),
        drivers=tuple(drivers),
        covariance=covariance,
        prices=prices,
    )


def _padded(x: np.ndarray, length: int, growth: bool) -> np.ndarray:
    before = np.arange(len(x) - length, 0)
    return np.r_[np.full(len(before), x.mean()) if growth else x[0] + before * np.diff(x).mean(), x]


def _price_law(outlook: Outlook, lead: int, per_year: int) -> tuple[np.ndarray, PriceLaw]:
    """The central log change in each of ``lead`` periods, and the law of the change after them."""
    steps = np.unique(np.ceil(np.round(per_year * np.array(_KNOT_YEARS), 6))).astype(int)
    times = np.r_[np.arange(lead + 1), lead + steps] / per_year
    mean, covariance = outlook.joint(times)
    mean, covariance = mean[len(times) :], covariance[len(times) :, len(times) :]
    since = np.eye(len(times))[lead + 1 :] - np.eye(len(times))[lead]
    change = Normal.of(since @ mean, since @ covariance @ since.T)
    return np.diff(mean[: lead + 1]), PriceLaw(steps=steps.tolist(), change=change)
