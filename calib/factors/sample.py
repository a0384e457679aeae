"""The checked, aligned data that a factor model is fitted to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

import numpy as np
import pandas as pd

from calib.errors import CalibError, require_choice
from calib.factors.checks import ShortSampleError, require_between
from calib.factors.drivers import (
    Driver,
    Exog,
    at_frequency,
    driver_terms,
    frequency_words,
    named_series,
)
from calib.periods import refuse_where, regular, span

LgdFrom = Literal["lgd", "recovery", "loss_rate"]
_GIVEN = {"lgd": "LGD", "recovery": "The recovery rate", "loss_rate": "The loss rate"}
_DERIVED = {
    "lgd": "LGD",
    "recovery": "LGD (1 less the recovery rate)",
    "loss_rate": "LGD (the loss rate over the default rate)",
}


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The bounds that the user has stated for values that would otherwise be refused."""

    default_rate_floor: float | None = None
    lgd_floor: float | None = None
    lgd_cap: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:
                require_between(name, value, 0, 1, "It is a fraction: write 0.1% as 0.001.")
        if (self.lgd_floor or 0) >= (self.lgd_cap or 1):
            raise CalibError("lgd_floor must be below lgd_cap.")


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    """``rates`` has default_rate and lgd as fitted; ``observed`` has them before any limit."""

    rates: pd.DataFrame
    observed: pd.DataFrame
    lgd_from: LgdFrom
    drivers: Mapping[str, Driver]
    driver_series: Mapping[str, pd.Series]
    """As written, from as far back as their lags reach to the sample's end."""
    spans: Mapping[str, tuple[pd.Period, pd.Period]]
    """The first and last period of every series that was supplied."""

    @property
    def limited(self) -> pd.DataFrame:
        """Whether each value was moved to a floor or cap."""
        return self.rates != self.observed

    def with_loss(self) -> pd.DataFrame:
        """The rates, and the loss that is their product."""
        return self.rates.assign(loss=self.rates["default_rate"] * self.rates["lgd"])

    def until(self, last: pd.Period) -> Self:
        """What was known at the end of ``last``."""
        return replace(
            self,
            rates=self.rates.loc[:last],
            observed=self.observed.loc[:last],
            driver_series={name: x.loc[:last] for name, x in self.driver_series.items()},
        )


def build_sample(
    default_rate: pd.Series,
    lgd: pd.Series,
    lgd_from: LgdFrom,
    limits: Limits,
    exog: Exog | None,
    drivers: Driver | Mapping[str, Driver] | None,
) -> Sample:
    """The periods that all the series share, with every rate strictly between 0 and 1."""
    require_choice("lgd_from", lgd_from, get_args(LgdFrom))
    q, given = regular(default_rate, "The default rate"), regular(lgd, _GIVEN[lgd_from])
    if q.index.freqstr != given.index.freqstr:
        raise CalibError(
            f"{_GIVEN[lgd_from]} is {frequency_words(given.index)}, but the default rate is "
            f"{frequency_words(q.index)}. Supply both at one frequency."
        )
    supplied = named_series(exog)
    terms = driver_terms(supplied, drivers)
    series = {
        name: at_frequency(x, q.index[0], terms[name].aggregate, f"The driver {name!r}")
        for name, x in supplied.items()
    }
    everything = {"The default rate": q, _GIVEN[lgd_from]: given}
    everything |= {f"The driver {name!r}": x for name, x in series.items()}
    first, last = _common_span(everything)
    q, given = q.loc[first:last], given.loc[first:last]

    fitted_q = _within(q, "The default rate", "default_rate_floor", limits.default_rate_floor)
    g = given / fitted_q if lgd_from == "loss_rate" else given
    g = 1 - g if lgd_from == "recovery" else g
    fitted_g = _within(g, _DERIVED[lgd_from], "lgd_floor", limits.lgd_floor, limits.lgd_cap)
    return Sample(
        rates=pd.DataFrame({"default_rate": fitted_q, "lgd": fitted_g}),
        observed=pd.DataFrame({"default_rate": q, "lgd": g}),
        lgd_from=lgd_from,
        drivers=terms,
        driver_series={name: x.loc[first - terms[name].reach : last] for name, x in series.items()},
        spans={label: (x.index[0], x.index[-1]) for label, x in everything.items()},
    )


def _common_span(series: Mapping[str, pd.Series]) -> tuple[pd.Period, pd.Period]:
    first = max(x.index[0] for x in series.values())
    last = min(x.index[-1] for x in series.values())
    if first > last:
        spans = " ".join(f"{label} runs from {span(x)}." for label, x in series.items())
        raise ShortSampleError(f"The series have no period in common. {spans} Check the dates.")
    return first, last


def _within(
    rate: pd.Series, label: str, floor_key: str, floor: float | None, cap: float | None = None
) -> pd.Series:
    bounded = rate.clip(floor, cap)
    if (low := bounded <= 0).any():
        first = rate.index[np.argmax(low)]
        shorten = f"End the sample at {first - 1}" if first > rate.index[0] else "Start later"
        remedy = f"It has no factor there. {shorten}, or state {floor_key}."
        refuse_where(rate, low, f"{label} is zero or negative", remedy)
    or_cap = ", or state lgd_cap" if floor_key == "lgd_floor" else ""
    remedy = f"Rates are fractions: check the unit. Otherwise shorten the sample{or_cap}."
    refuse_where(rate, bounded >= 1, f"{label} is 1 or more", remedy)
    return bounded
