"""What a user should know about a fitted outlook."""

import math
from collections.abc import Iterator

from calib.common.formats import percent
from calib.findings import Finding
from calib.outlook.constants import BOOM, GAP_YEARS
from calib.outlook.history import History
from calib.outlook.model import HORIZONS, Outlook
from calib.periods import span

TELLING_YEARS, TELLING_VALUES = 8, 20
"""With less, a series has not seen a cycle, or has too few values to move the priors."""


def fit_findings(outlook: Outlook, history: History) -> list[Finding]:
    """Give the doubts about the series, a boom, the drivers and the matched sets."""
    of_data = [*_of_series(history), *_of_prices(outlook, history), *_of_drivers(history)]
    return [*of_data, *_first_misses(outlook)]


def _of_series(history: History) -> Iterator[Finding]:
    rates = history.rates
    for name, seen in {"default rate": rates, "house price": history.prices}.items():
        if seen is None:
            continue
        series, behind = seen.series, history.today - int(seen.months[-1])
        if seen.years < TELLING_YEARS or len(series) < TELLING_VALUES:
            yield Finding.of(
                "outlook-priors-decide",
                "warning",
                f"The priors decide the outlook of the {name}.",
                f"Its {len(series)} values ({span(series)}) show where it stands and how it has "
                "been moving, but not how far it swings or how fast it reverts. Check that the "
                "priors suit this market, or use a longer history.",
            )
        if behind >= max(12 // seen.per_year, 3):
            yield Finding.of(
                "outlook-unequal-ends",
                "warning" if behind > 12 else "info",
                f"The {name} ends at {series.index[-1]}, {behind} months before the other series.",
                "The outlook starts from the later date, and forecasts the missing months too. "
                "Bring the series up to date if you can.",
            )
    if rates and rates.values[-1] == 0:
        yield Finding.of(
            "outlook-starts-from-estimate",
            "info",
            f"The last default rate ({rates.series.index[-1]}) is 0, so the outlook starts from "
            "its own estimate of the rate.",
            "Price with the outlook's default_rate, not with 0.",
        )
    if len(history.given) == 1:
        missing, zeros = ("house price", "μ_V, σ_V") if rates else ("default rate", "κ_D, σ_D")
        yield Finding.of(
            "outlook-one-series",
            "info",
            f"The outlook has no {missing}.",
            f"Its {zeros} and ρ are 0 only to fill their places: give both series before you price "
            "a provision.",
        )


def _of_prices(outlook: Outlook, history: History) -> Iterator[Finding]:
    if (prices := history.prices) is None or outlook.price_gap is None:
        return
    if outlook.price_gap > BOOM:
        yield Finding.of(
            "outlook-boom",
            "info",
            f"House prices stand {percent(math.expm1(outlook.price_gap), 2)} above their average "
            "of the last ten years, after inflation.",
            "Such booms have often ended in a fall, so the outlook expects less growth and allows "
            "for a bust.",
        )
    if prices.years < GAP_YEARS:
        yield Finding.of(
            "outlook-short-prices",
            "info",
            f"House prices cover under {GAP_YEARS} years ({span(prices.series)}), so the outlook "
            "takes them to have grown as usual before that, and cannot see a boom that began "
            "earlier.",
            "Give the index's whole history, even where the default rate is shorter.",
        )
    if history.consumer_prices is None:
        yield Finding.of(
            "outlook-no-consumer-prices",
            "info",
            "The outlook has no consumer prices, so it judges inflation from house prices "
            "themselves.",
            "With them it could tell a boom from inflation, and would forecast growth from "
            "today's inflation. They matter most where inflation is or has been high.",
        )


def _of_drivers(history: History) -> Iterator[Finding]:
    """Say where a driver does not cover the years in which it is needed."""
    if consumer_prices := history.consumer_prices:
        if not history.prices:
            unused = "Consumer prices act only on house prices, so this outlook does not use them."
            yield Finding.of("outlook-driver-falls-short", "info", unused)
            return
        needed_from = max(history.today - 12 * GAP_YEARS, history.prices.months[0]) + 12
        ends_early = history.today - consumer_prices.months[-1] > 12
        if ends_early or consumer_prices.months[0] > needed_from:
            yield Finding.of(
                "outlook-driver-falls-short",
                "warning" if ends_early else "info",
                f"Consumer prices ({span(consumer_prices.series)}) do not cover the last ten years "
                "of house prices.",
                "Where they are missing, inflation is judged from house prices themselves. Extend "
                "them if you can.",
            )
    if (jobs := history.unemployment) and history.today - jobs.months[-1] > 12:
        yield Finding.of(
            "outlook-driver-falls-short",
            "warning",
            f"Unemployment ends at {jobs.series.index[-1]}, over a year before the outlook's date.",
            "Today's rate is an estimate, and a path of unemployment is measured from it. Bring "
            "the series up to date if you can.",
        )


def _first_misses(outlook: Outlook) -> list[Finding]:
    """For each moment that a plain set misses, keep the finding at the nearest such horizon."""
    doubts = (finding for years in reversed(HORIZONS) for finding in outlook.findings_at(years))
    misses = ("outlook-mean-not-met", "outlook-correlation-not-met")
    return list({one.code: one for one in doubts if one.code in misses}.values())
