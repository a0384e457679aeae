"""The series that a user gives a factor model, checked and dated."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, get_args

import numpy as np
import pandas as pd

from calib.common.checks import require_choice, require_number, require_type
from calib.common.dates import with_blanks
from calib.errors import CalibError, suggestion
from calib.factors.choices import LgdFrom
from calib.factors.drivers import Driver, Exog, at_frequency, frequency_words, named_series
from calib.outlook.constants import FEWEST_VALUES
from calib.outlook.fit import fit_outlook
from calib.outlook.model import Outlook
from calib.periods import PeriodLike, between, parse_period, regular

GIVEN = {"lgd": "LGD", "recovery": "The recovery rate", "loss_rate": "The loss rate"}
_RESERVED = ("Y", "I", "ΔY", "ΔI", "const", "trend", "error correction", "period", "scenario")
_LAG = re.compile(r"\(-\d+\)$")
_SETTINGS = ("as_is", "breaks", "consumer_prices", "method", "priors")


@dataclass(frozen=True)
class Limits:
    """The bounds that the user has stated for values that would otherwise be refused."""

    default_rate_floor: float | None = None
    lgd_floor: float | None = None
    lgd_cap: float | None = None

    def __post_init__(self) -> None:
        hint = "It is a fraction: write 0.1% as 0.001."
        for name, value in vars(self).items():
            if value is not None:
                require_number(name, value, 0, 1, strict=True, hint=hint)
        if (self.lgd_floor or 0) >= (self.lgd_cap or 1):
            raise CalibError("lgd_floor must be below lgd_cap.")


@dataclass(frozen=True, eq=False)
class CollateralSettings:
    """The first month after each break in its index, and the other arguments of its outlook."""

    breaks: tuple[pd.Period, ...] = ()
    arguments: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def checked(cls, settings: Mapping[str, Any]) -> Self:
        require_type("outlook", settings, Mapping, 'Write it as {"consumer_prices": series}.')
        for name in settings:
            require_choice("A key of outlook", name, _SETTINGS)
        arguments = dict(settings)
        breaks = arguments.pop("breaks", ())
        if isinstance(breaks, Mapping):  # By series, as fit_outlook takes them.
            arguments["breaks"], breaks = breaks, breaks.get("house_price", ())
        require_type("The collateral's breaks", breaks, Sequence, 'Write them as ["2001Q4"].')
        periods = [breaks] if isinstance(breaks, str) else breaks
        months = tuple(parse_period(one, "The break").asfreq("M", "start") for one in periods)
        return cls(months, arguments)

    def outlook(self, prices: pd.Series, as_of: pd.Period, seed: int) -> Outlook:
        """The forecast of the index, from nothing later than ``as_of``.

        A backtest may start before consumer prices do, and then goes without them.
        """
        breaks = {**self.arguments.get("breaks", {}), "house_price": self.breaks}
        arguments = {**self.arguments, "breaks": breaks}
        if arguments.get("consumer_prices") is not None:
            whole = regular(arguments["consumer_prices"], "The consumer price index")
            if len(between(whole, end=prices.index[-1])) < FEWEST_VALUES <= len(whole):
                del arguments["consumer_prices"]
                breaks.pop("consumer_prices", None)
        return fit_outlook(None, prices, as_of=as_of, seed=seed, **arguments)

    def breaks_in(self, prices: pd.Series) -> pd.PeriodIndex:
        """The periods whose step from the one before is a change of definition."""
        later = prices.index[1:]
        return later[later.isin([month.asfreq(later.freq) for month in self.breaks])]

    def without_breaks(self, prices: pd.Series) -> pd.Series:
        """The index on its latest definition. In a break it moves as in the period before."""
        values = prices.to_numpy(dtype=float, copy=True)
        for t in np.flatnonzero(prices.index.isin(self.breaks_in(prices))):
            growth = values[t - 1] / values[t - 2] if t > 1 else 1.0
            values[:t] *= values[t] / (growth * values[t - 1])
        return pd.Series(values, prices.index, name=prices.name)


@dataclass(frozen=True, eq=False)
class Inputs:
    """The checked series, whole, and how each is to be read."""

    default_rate: pd.Series
    given: pd.Series
    """What LGD comes from. In the anchored form it may have blanks."""
    lgd_from: LgdFrom
    limits: Limits
    drivers: Mapping[str, Driver]
    series: Mapping[str, pd.Series]
    collateral: str | None
    signs: Mapping[str, int]
    end: PeriodLike | None = None
    """A fit sees nothing later."""
    collateral_settings: CollateralSettings = field(default_factory=CollateralSettings)

    def sign(self, name: str) -> int:
        """Give a driver's declared sign. Without one, a driver in log changes is a price."""
        return self.signs.get(name, int(self.drivers[name].transform == "log_change"))

    def with_assumed_roles(self) -> "Inputs":
        """Declare every sign that can be told, and take a sole price for the collateral."""
        signs = {name: self.sign(name) for name in self.drivers if self.sign(name)}
        prices = [name for name in signs if name not in self.signs]
        sole = prices[0] if len(prices) == 1 else None
        return replace(self, signs=signs, collateral=self.collateral or sole)

    def losses(self) -> pd.Series:
        """The loss rate as it came, with no floor or cap, wherever it is known."""
        if self.lgd_from == "loss_rate":
            return self.given.dropna()
        lgd = 1 - self.given if self.lgd_from == "recovery" else self.given
        return (self.default_rate * lgd).dropna()


def checked_inputs(
    default_rate: pd.Series,
    lgd: pd.Series,
    lgd_from: LgdFrom,
    limits: Limits,
    exog: Exog | None,
    drivers: Driver | Mapping[str, Driver] | None,
    roles: tuple[str | None, object, object],
    blanks: bool,
) -> Inputs:
    """Every series in date order and at one frequency. With ``blanks``, LGD may have gaps.

    ``roles`` names the collateral, the adverse drivers and the favourable ones.
    """
    require_choice("lgd_from", lgd_from, get_args(LgdFrom))
    q, label = regular(default_rate, "The default rate"), GIVEN[lgd_from]
    given = with_blanks(lgd, label) if blanks else regular(lgd, label)
    if q.index.freqstr != given.index.freqstr:
        raise CalibError(
            f"{label} is {frequency_words(given.index)}, but the default rate is "
            f"{frequency_words(q.index)}. Supply both at one frequency."
        )
    supplied, collateral = named_series(exog), roles[0]
    terms = _driver_terms(supplied, drivers)
    signs = _driver_signs(terms, *roles)
    described = terms if isinstance(drivers, Driver) else drivers or ()
    if collateral is not None and collateral not in described:
        terms[collateral] = Driver("log_change")
    series = {
        name: at_frequency(x, q.index[0], terms[name].aggregate, f"The driver {name!r}")
        for name, x in supplied.items()
    }
    return Inputs(q, given, lgd_from, limits, terms, series, collateral, signs)


def _driver_terms(
    names: Iterable[str], drivers: Driver | Mapping[str, Driver] | None
) -> dict[str, Driver]:
    """The terms of every driver; one that is not described enters as it is, without a lag."""
    terms = dict.fromkeys(names, Driver())
    if isinstance(drivers, Driver):
        drivers = dict.fromkeys(terms or ["driver"], drivers)
    if not isinstance(drivers, Mapping | None):
        raise CalibError("drivers must be one calib.Driver, or a dict of them by name.")
    for name, driver in (drivers or {}).items():
        if name not in terms:
            remedy = suggestion(str(name), terms) if terms else "Pass its series as exog."
            raise CalibError(f"There is no series for the driver {name!r}. {remedy}")
        if not isinstance(driver, Driver):
            raise CalibError(f"Describe the driver {name!r} with calib.Driver(transform, lags).")
        terms[name] = driver
    if taken := [name for name in terms if name in _RESERVED or _LAG.search(name)]:
        raise CalibError(
            f"{taken[0]!r} is like the name of one of the model's own terms. Rename the driver."
        )
    return terms


def _driver_signs(
    terms: Mapping[str, Driver], collateral: object, adverse: object, favourable: object
) -> dict[str, int]:
    """1 for each driver that is declared good for the book, and −1 for each declared bad."""
    if not isinstance(collateral, str | None):
        raise CalibError('collateral must be the name of one driver, such as "prices".')
    signs: dict[str, int] = {}
    roles = (("collateral", collateral, 1), ("adverse", adverse, -1), ("favourable", favourable, 1))
    for role, given, sign in roles:
        names = [given] if isinstance(given, str) else [] if given is None else given
        if not isinstance(names, Iterable):
            raise CalibError(f"{role} must list the names of drivers, not {given!r}.")
        for name in map(str, names):
            if name not in terms:
                remedy = suggestion(name, terms) if terms else "Pass its series as exog."
                raise CalibError(f"{role} names {name!r}, which is not a driver. {remedy}")
            if name in signs:
                raise CalibError(
                    f"The driver {name!r} is declared twice. Name it once, under collateral, "
                    "adverse or favourable."
                )
            signs[name] = sign
    return signs
