"""Fitting the outlook to a default rate and a house-price index."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from calib.common.checks import require_choice, require_count
from calib.errors import CalibError
from calib.estimation.choices import Rounding
from calib.outlook.backtest import TrackRecord, track_record
from calib.outlook.constants import NEWEST_METHOD
from calib.outlook.findings import fit_findings
from calib.outlook.history import History
from calib.outlook.joining import Filtered, joined
from calib.outlook.model import Outlook
from calib.outlook.observations import Observations, price_observations, rate_observations
from calib.outlook.priors import OutlookPriors
from calib.outlook.sensitivity import prior_sensitivity
from calib.periods import PeriodLike, parse_as_of, up_to

Breaks = Mapping[str, Iterable[PeriodLike]]


@dataclass(frozen=True, repr=False, eq=False)
class FittedOutlook(Outlook):
    """An outlook that still has its data, and so can show its track record and test its priors."""

    history: History
    rate: Filtered | None
    price: Filtered | None

    @property
    def priors(self) -> OutlookPriors:
        return self.history.priors

    def backtest(
        self, horizon: float | Sequence[float] = (1, 3), *, years: float | None = None
    ) -> TrackRecord:
        """Forecast from each past December with nothing later, beside simple rivals.

        The first forecast follows ``years`` of shared data: eight, or ten for prices alone.
        """
        return track_record(self.history, horizon, years)

    def prior_sensitivity(self, horizon: float = 3) -> pd.DataFrame:
        """The forecast and its parameters with each prior moved one deviation down, and up."""
        return prior_sensitivity(self.history, self.rate, self.price, horizon)


def fit_outlook(
    default_rate: pd.Series | None,
    house_price: pd.Series | FittedOutlook | None,
    *,
    rounding: Rounding = "auto",
    as_of: PeriodLike | None = None,
    seed: int = 0,
    priors: OutlookPriors | Mapping[str, Any] | None = None,
    breaks: Breaks | None = None,
    consumer_prices: pd.Series | None = None,
    unemployment: pd.Series | None = None,
    method: int | None = None,
) -> FittedOutlook:
    """Forecast both series jointly, from the end of the later one.

    Args:
        default_rate: Fractions, at any frequency; or None.
        house_price: Any price index, or None. To share one index among many rates, fit it alone
            once, with its breaks and the same ``as_of``, ``seed`` and ``priors``, and give that.
        rounding: The step to which the rates were rounded, as a fraction; "auto"; or None.
        as_of: Use nothing dated later.
        seed: Places the draws from the priors.
        priors: Those that differ from ``OutlookPriors()``.
        breaks: Under "default_rate" and "house_price", the first period after each change of
            definition. The step into that period is not taken for a real move.
    """
    if default_rate is None and house_price is None:
        raise CalibError("An outlook needs a default rate, a house price or both. Give one.")
    require_count("seed", seed, 0)
    method = NEWEST_METHOD if method is None else method
    require_count("method", method, 1, NEWEST_METHOD)
    if method == 1 and (consumer_prices is not None or unemployment is not None):
        raise CalibError(
            "Method 1 of the outlook takes neither consumer prices nor unemployment. Leave them "
            "out, or use a later method."
        )
    priors = OutlookPriors.parse({} if priors is None else priors, "The outlook's priors")
    rate_breaks, price_breaks = _breaks(breaks)
    rates: Observations | None = None
    prices: Observations | None = None
    price = None
    if default_rate is not None:
        sample = up_to(default_rate, as_of, "The default rate")
        rates = rate_observations(sample, rounding, rate_breaks)
    if isinstance(house_price, FittedOutlook):
        price = _shared(house_price, priors, seed, as_of)
        prices = price.seen
    elif house_price is not None:
        prices = price_observations(up_to(house_price, as_of, "The house price"), price_breaks)

    history = History(rates, prices, priors, int(seed))
    rate, price = (
        history.rates_by([history.today])[0],
        price or history.prices_by([history.today])[0],
    )
    outlook = joined(rate, price, history.gap)
    fields: dict[str, Any] = vars(outlook) | {"findings": fit_findings(outlook, rate, price)}
    return FittedOutlook(**fields, history=history, rate=rate, price=price)


def _breaks(breaks: Breaks | None) -> list[Iterable[PeriodLike]]:
    names = ("default_rate", "house_price")
    if not isinstance(breaks, Mapping | None):
        raise CalibError('breaks must name their series, as in {"default_rate": ["2001-10"]}.')
    for name in breaks or ():
        require_choice("A key of breaks", name, names)
    given = [(breaks or {}).get(name, ()) for name in names]
    return [[one] if isinstance(one, str | int | pd.Period) else one for one in given]


def _shared(
    outlook: FittedOutlook, priors: OutlookPriors, seed: int, as_of: PeriodLike | None
) -> Filtered:
    price = outlook.price
    later = price and as_of and price.posterior.month > parse_as_of(as_of).asfreq("M").ordinal
    if price is None or later or (outlook.priors, outlook.history.seed) != (priors, seed):
        raise CalibError(
            "An outlook given as house_price must have been fitted to prices, with the same "
            "as_of, seed and priors. Fit it again, or give the index itself."
        )
    return price
