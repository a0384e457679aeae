"""The series that a user gives a factor model, checked and dated."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import get_args

import pandas as pd

from calib.common.checks import require_choice, require_number
from calib.common.dates import with_blanks
from calib.errors import CalibError
from calib.factors.choices import LgdFrom
from calib.factors.drivers import (
    Driver,
    Exog,
    at_frequency,
    driver_signs,
    driver_terms,
    frequency_words,
    named_series,
)
from calib.factors.fitting.collateral import CollateralSettings
from calib.periods import PeriodLike, regular

GIVEN = {"lgd": "LGD", "recovery": "The recovery rate", "loss_rate": "The loss rate"}


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The bounds that the user has stated for values that would otherwise be refused."""

    default_rate_floor: float | None = None
    lgd_floor: float | None = None
    lgd_cap: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:
                require_number(
                    name, value, 0, 1, strict=True, hint="It is a fraction: write 0.1% as 0.001."
                )
        if (self.lgd_floor or 0) >= (self.lgd_cap or 1):
            raise CalibError("lgd_floor must be below lgd_cap.")


@dataclass(frozen=True, kw_only=True, eq=False)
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
        """As declared. Failing that, a driver taken in log changes is read as a price."""
        return self.signs.get(name, int(self.drivers[name].transform == "log_change"))

    def with_assumed_roles(self) -> "Inputs":
        """With every sign that can be told declared, and a sole price taken for the collateral."""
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
    terms = driver_terms(supplied, drivers)
    signs = driver_signs(terms, *roles)
    if (
        collateral is not None
        and not isinstance(drivers, Driver)
        and collateral not in (drivers or ())
    ):
        terms[collateral] = Driver("log_change")
    return Inputs(
        default_rate=q,
        given=given,
        lgd_from=lgd_from,
        limits=limits,
        drivers=terms,
        series={
            name: at_frequency(x, q.index[0], terms[name].aggregate, f"The driver {name!r}")
            for name, x in supplied.items()
        },
        collateral=collateral,
        signs=signs,
    )
