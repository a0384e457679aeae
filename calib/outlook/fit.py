"""Fitting the outlook to a default rate and a house-price index."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from calib.common.checks import require_choice, require_count
from calib.common.series_checks import (
    consumer_price_findings,
    price_findings,
    unemployment_findings,
)
from calib.errors import CalibError
from calib.estimation.choices import Rounding
from calib.estimation.samples import checked_prices, title
from calib.findings import Finding, ranked
from calib.outlook.backtest import TrackRecord, track_record
from calib.outlook.constants import FEWEST_VALUES, METHODS, NEWEST_METHOD
from calib.outlook.dynamics import DRAWN
from calib.outlook.findings import fit_findings
from calib.outlook.history import Filtered, History, Known
from calib.outlook.joining import joined
from calib.outlook.model import Outlook
from calib.outlook.observations import Observations, exact_observations, rate_observations
from calib.outlook.priors import OutlookPriors
from calib.periods import PeriodLike, between, parse_as_of, regular, span, up_to

Breaks = Mapping[str, Iterable[PeriodLike]]
_SERIES = ("default_rate", "house_price", "consumer_prices", "unemployment")
_PRIORS = {
    "price_growth": ("price", "growth"),
    "price_momentum": ("price", "momentum"),
    "price_momentum_half_life": ("price", "half_life"),
    "rate_momentum": ("rate", "momentum"),
    "rate_momentum_half_life": ("rate", "half_life"),
    "rate_half_life": ("rate", "reversion"),
    "elasticity": ("rate", "elasticity"),
    "unemployment_elasticity": ("rate", "unemployment_elasticity"),
}
"""Each prior's series, and its name among that series' priors."""
_NEEDS = {"elasticity": "price", "unemployment_elasticity": "unemployment"}
"""The other series without which a prior has no effect."""


@dataclass(frozen=True, repr=False, eq=False)
class FittedOutlook(Outlook):
    """An outlook that still has its data, and so can show its track record and test its priors.

    ``fit_outlook`` makes one. It has everything that an ``Outlook`` has.

    Attributes:
        history: The series as the filters read them, with the priors, the seed and the method.
        rate: What the filters know of the default rate today, or None without one.
        price: The same of house prices.
    """

    history: History
    rate: Filtered | None
    price: Filtered | None
    _known: Known
    _price_doubts: tuple[Finding, ...]

    @property
    def priors(self) -> OutlookPriors:
        """The priors in force: those that were stated, and the method's own for the rest."""
        return self.history.priors

    def observed(self) -> dict[str, pd.Series]:
        seen = {"rate": self.history.rates, "price": self.history.prices}
        return {name: one.series for name, one in seen.items() if one}

    def backtest(
        self, horizon: float | Sequence[float] = (1, 3), *, years: float | None = None
    ) -> TrackRecord:
        """Forecast from each past December with nothing later, beside simple rivals.

        Args:
            horizon: Years ahead, or several such horizons.
            years: Of shared data before the first forecast: 8 by default, or 10 for prices alone.

        Returns:
            Each forecast with what came, and their scores.
        """
        return track_record(self.history, horizon, years)

    def prior_sensitivity(self, horizon: float = 3) -> pd.DataFrame:
        """Move each prior one deviation down, and up, and give the forecast and its parameters.

        Args:
            horizon: Years ahead.

        Returns:
            A row as fitted, and then one for each ``prior`` and ``shift``, with the prior's
            ``value``, the five moments and the six parameters.
        """

        def row(prior: str, shift: int, value: float, moved: Known) -> dict[str, object]:
            outlook = joined(self.history, moved)
            figures = vars(outlook.moments(horizon)) | vars(outlook.parameters(horizon))
            return {"prior": prior, "shift": shift, "value": value, **figures}

        # Moving a prior only reweights the posterior, so nothing is refitted.
        known = self._known
        rows = [row("as fitted", 0, math.nan, known)]
        for prior, (series, name) in _PRIORS.items():
            one = getattr(known, series)
            if one is None or getattr(known, _NEEDS.get(prior, series)) is None:
                continue
            centre, spread = one.posterior.prior(name)
            for shift in (-1, 1):
                step = shift * spread
                value = centre * math.exp(step) if name in DRAWN else centre + step
                moved = replace(one, posterior=one.posterior.shifted(name, shift))
                rows.append(row(prior, shift, value, replace(known, **{series: moved})))
        return pd.DataFrame(rows)

    def priors_alone(self) -> Outlook:
        """Give the outlook that the priors make of today's values, had no history been seen.

        Returns:
            An outlook to set beside this one. The difference is all that the history adds.
        """
        history = self.history
        rates, prices = (seen and seen.latest() for seen in (history.rates, history.prices))
        blank = History(rates, prices, self.priors, history.seed, self.method)
        return joined(blank, *blank.known_by([blank.today]))

    def prior_ranges(self, horizon: float = 3) -> pd.DataFrame:
        """Show how much each parameter and moment owes to the priors.

        Args:
            horizon: Years ahead.

        Returns:
            A row for each: its value as ``fitted``, the ``lower`` and ``upper`` that it reaches in
            ``prior_sensitivity``, and its value from the ``priors_alone``.
        """
        blank = self.priors_alone()
        alone = pd.Series(vars(blank.parameters(horizon)) | vars(blank.moments(horizon)))
        moved = self.prior_sensitivity(horizon)[alone.index].astype(float)
        ends = {"fitted": moved.iloc[0], "lower": moved.min(), "upper": moved.max()}
        return pd.DataFrame(ends | {"priors_alone": alone.astype(float)})

    def price_gaps(self) -> pd.Series:
        """Measure how far prices stood above their own past. Today's figure is ``price_gap``.

        Returns:
            By period, the log of the real price less its mean over that and nine years before.
        """
        prices, gaps = self.history.prices, self.history.price_gaps
        if prices is None or gaps is None:
            raise CalibError("Price gaps need house prices, and method 2 of the outlook or later.")
        return pd.Series(gaps, prices.series.index, name="price_gap")

    def without_boom(self) -> Outlook:
        """Give the same outlook, had prices stood no higher than their own past.

        Returns:
            An outlook with no correction ahead. Set beside this one, it shows what the price gap
            does to a provision.
        """
        return joined(self.history, self._known, boom=False)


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
    as_is: bool = False,
) -> FittedOutlook:
    """Forecast the default rate and house prices jointly, from the end of the later series.

    Every series may be monthly, quarterly or annual. The two drivers, consumer prices and
    unemployment, are optional. They may end earlier, and never set the outlook's date.

    Args:
        default_rate: Fractions, such as 0.02 for 2%; or None.
        house_price: A price index on any base; or None. To share one index among many rates, fit
            it alone once, with its breaks and consumer prices, and give that outlook here. Both
            fits need the same ``as_of``, ``seed`` and ``priors``.
        rounding: The step to which the rates were rounded, as a fraction; "auto"; or None.
        as_of: A period or a date. Nothing dated later is used.
        seed: A whole number, which places the draws from the priors.
        priors: Those to change, by their names in ``OutlookPriors``.
        breaks: Under a series' name, such as "default_rate", the first period after each change
            of definition. The step into that period is not taken for a real move.
        consumer_prices: An index on any base. With it, growth and booms are measured in real
            terms.
        unemployment: Fractions. With it, a path of unemployment can move the default rate.
        method: 1 for the outlook of release 0.2.0, or 2. By default, the newest.
        as_is: Whether to take prices and the drivers for what they are said to be. Otherwise a
            rebased or chained index is a finding, and what looks like inflation is refused.

    Returns:
        The forecast, from which ``parameters(horizon)`` gives the six parameters.

    Example:
        >>> file = DATA / "us_mortgages.csv"
        >>> rates = calib.read_series(file, column="delinquency_rate", unit="percent")
        >>> prices = calib.read_series(file, column="house_price_index")
        >>> outlook = calib.fit_outlook(rates, prices, as_of="2005Q4")
        >>> outlook.today, outlook.price_gap > 0.2
        ('2005-12', True)
        >>> outlook.parameters(3).sigma_v > outlook.without_boom().parameters(3).sigma_v
        True
    """
    if default_rate is None and house_price is None:
        raise CalibError("An outlook needs a default rate, a house price or both. Give one.")
    require_count("seed", seed, 0)
    if method is None:
        method = house_price.method if isinstance(house_price, FittedOutlook) else NEWEST_METHOD
    require_count("method", method, 1, NEWEST_METHOD)
    if method == 1 and (consumer_prices is not None or unemployment is not None):
        raise CalibError(
            "Method 1 of the outlook takes neither consumer prices nor unemployment. Leave them "
            "out, or use a later method."
        )
    priors, declared = _priors_in_force(priors, method), _breaks(breaks)

    rates = prices = price = inflation = jobs = None
    price_doubts: list[Finding] = []
    job_doubts: list[Finding] = []
    if default_rate is not None:
        sample = up_to(default_rate, as_of, "The default rate")
        rates = rate_observations(sample, rounding, declared["default_rate"])
    if isinstance(house_price, FittedOutlook):
        price = _shared(house_price, (priors, seed, method), as_of, consumer_prices)
        prices, inflation = price.seen, house_price.history.consumer_prices
        price_doubts += house_price._price_doubts
    elif house_price is not None:
        sample = checked_prices(up_to(house_price, as_of, "The house price"), fewest=FEWEST_VALUES)
        prices = exact_observations(sample, declared["house_price"])
        price_doubts += [] if as_is else _price_findings(prices)
    today = pd.Period(ordinal=max(seen.months[-1] for seen in (rates, prices) if seen), freq="M")
    if consumer_prices is not None and price is None:
        name = title("The consumer price index", consumer_prices)
        sample = _driver(consumer_prices, name, as_of, today)
        price_doubts += consumer_price_findings(sample, declared["consumer_prices"], as_is=as_is)
        inflation = exact_observations(sample, declared["consumer_prices"])
    if unemployment is not None:
        name = title("The unemployment rate", unemployment)
        sample = _driver(unemployment, name, today, today)
        job_doubts = unemployment_findings(sample)
        jobs = exact_observations(sample, declared["unemployment"])

    history = History(rates, prices, priors, int(seed), int(method), inflation, jobs)
    now = [history.today]
    price = price or history.prices_by(now)[0]
    known = Known(history.rates_by(now)[0], price, history.unemployment_by(now)[0])
    outlook = joined(history, known)
    doubts = [] if as_is else [*price_doubts, *job_doubts]
    findings = ranked([*doubts, *fit_findings(outlook, history)])
    fields: dict[str, Any] = vars(outlook) | {"findings": findings}
    return FittedOutlook(
        **fields,
        history=history,
        rate=known.rate,
        price=known.price,
        _known=known,
        _price_doubts=() if as_is else tuple(price_doubts),
    )


def _priors_in_force(stated: object, method: int) -> OutlookPriors:
    priors = OutlookPriors.parse({} if stated is None else stated, "The outlook's priors")
    given = priors.model_dump(include=set(OutlookPriors.model_fields), exclude_unset=True)
    return OutlookPriors(**METHODS[method].priors | given)


def _breaks(breaks: Breaks | None) -> dict[str, Iterable[PeriodLike]]:
    if not isinstance(breaks, Mapping | None):
        raise CalibError('breaks must name their series, as in {"default_rate": ["2001-10"]}.')
    for name in breaks or ():
        require_choice("A key of breaks", name, _SERIES)
    given = {name: (breaks or {}).get(name, ()) for name in _SERIES}
    return {k: [v] if isinstance(v, str | int | pd.Period) else [*v] for k, v in given.items()}


def _price_findings(prices: Observations) -> list[Finding]:
    """Judge each stretch between declared breaks alone, so that no break is taken for a fault."""
    stretches = (one for _, one in prices.series.groupby(prices.restarts.cumsum()))
    return [
        doubt for one in stretches if len(one) >= FEWEST_VALUES for doubt in price_findings(one)
    ]


def _driver(series: pd.Series, name: str, end: PeriodLike | None, today: pd.Period) -> pd.Series:
    """Take a driver's values up to ``end``."""
    sample = regular(up_to(series, end, name), name)
    if (count := len(between(sample, end=today))) < FEWEST_VALUES:
        raise CalibError(
            f"{name} ({span(sample)}) has {count} values by the outlook's date, {today}, and at "
            f"least {FEWEST_VALUES} are needed. Give a longer history, or leave it out."
        )
    return sample


def _shared(
    outlook: FittedOutlook,
    settings: tuple[OutlookPriors, int, int],
    as_of: PeriodLike | None,
    consumer_prices: pd.Series | None,
) -> Filtered:
    """Take the prices of an earlier outlook, if this fit would have made the same."""
    price, history = outlook.price, outlook.history
    later = price and as_of and price.posterior.month > parse_as_of(as_of).asfreq("M").ordinal
    if price is None or later or (history.priors, history.seed, history.method) != settings:
        raise CalibError(
            "An outlook given as house_price must have been fitted to prices, with the same "
            "as_of, seed and priors, and by the same method. Fit it again, or give the index "
            "itself."
        )
    if consumer_prices is not None:
        name = "The consumer price index"
        sample = regular(up_to(consumer_prices, as_of, name), name)
        if not (history.consumer_prices and sample.equals(history.consumer_prices.series)):
            raise CalibError(
                "An outlook given as house_price brings its own consumer prices, and these are "
                "not the same. Give them when you fit that outlook."
            )
    return price
