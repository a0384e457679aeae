"""What a user should know about a fitted outlook."""

import math

from calib.common.formats import percent
from calib.findings import Finding, Severity, ranked
from calib.outlook.constants import BOOM, GAP_YEARS
from calib.outlook.history import History, Known
from calib.outlook.model import HORIZONS, Outlook
from calib.periods import span

TELLING_YEARS, TELLING_VALUES = 8, 20
"""With less, a series has not seen a cycle, or has too few values to move the priors."""


def fit_findings(outlook: Outlook, history: History, known: Known) -> tuple[Finding, ...]:
    rate, price = known.rate, known.price
    named = {"default rate": rate, "house price": price}
    given = {name: one for name, one in named.items() if one}
    today = max(one.posterior.month for one in given.values())
    found = []
    for name, one in given.items():
        series, behind = one.seen.series, today - one.posterior.month
        if one.seen.years < TELLING_YEARS or len(series) < TELLING_VALUES:
            headline = f"The priors decide the outlook of the {name}."
            detail = (
                f"Its {len(series)} values ({span(series)}) show where it stands and how it has "
                "been moving, but not how far it swings or how fast it reverts. Check that the "
                "priors suit this market, or use a longer history."
            )
            found.append(Finding.of("outlook-priors-decide", "warning", headline, detail))
        if behind >= max(12 // one.seen.per_year, 3):
            headline = (
                f"The {name} ends at {series.index[-1]}, {behind} months before the other series."
            )
            detail = (
                "The outlook starts from the later date, and forecasts the missing months too. "
                "Bring the series up to date if you can."
            )
            found.append(
                Finding.of(
                    "outlook-unequal-ends", "warning" if behind > 12 else "info", headline, detail
                )
            )
    if rate and rate.value == 0:
        headline = (
            f"The last default rate ({rate.seen.series.index[-1]}) is 0, so the outlook starts "
            "from its own estimate of the rate."
        )
        detail = "Price with the outlook's default_rate, not with 0."
        found.append(Finding.of("outlook-starts-from-estimate", "info", headline, detail))
    if len(given) == 1:
        missing, zeros = ("house price", "μ_V, σ_V") if rate else ("default rate", "κ_D, σ_D")
        headline = f"The outlook has no {missing}."
        detail = (
            f"Its {zeros} and ρ are 0 only to fill their places: give both series before you price "
            "a provision."
        )
        found.append(Finding.of("outlook-one-series", "info", headline, detail))
    found += [*_boom_findings(outlook, history), *_driver_findings(history)]
    return ranked([*found, *_first_misses(outlook)])


def _boom_findings(outlook: Outlook, history: History) -> list[Finding]:
    prices, found = history.prices, []
    if prices is None or outlook.price_gap is None:
        return []
    if outlook.price_gap > BOOM:
        headline = (
            f"House prices stand {percent(math.expm1(outlook.price_gap), 2)} above their average "
            "of the last ten years, after inflation."
        )
        detail = (
            "Such booms have often ended in a fall, so the outlook expects less growth and allows "
            "for a bust."
        )
        found.append(Finding.of("outlook-boom", "info", headline, detail))
    if prices.years < GAP_YEARS:
        headline = (
            f"House prices cover under {GAP_YEARS} years ({span(prices.series)}), so the outlook "
            "takes them to have grown as usual before that, and cannot see a boom that began "
            "earlier."
        )
        detail = "Give the index's whole history, even where the default rate is shorter."
        found.append(Finding.of("outlook-short-prices", "info", headline, detail))
    if history.consumer_prices is None:
        headline = (
            "The outlook has no consumer prices, so it judges inflation from house prices "
            "themselves."
        )
        detail = (
            "With them it could tell a boom from inflation, and would forecast growth from "
            "today's inflation. They matter most where inflation is or has been high."
        )
        found.append(Finding.of("outlook-no-consumer-prices", "info", headline, detail))
    return found


def _driver_findings(history: History) -> list[Finding]:
    """Say where a driver does not cover the years in which it is needed."""
    found = []
    consumer_prices, unemployment = history.consumer_prices, history.unemployment
    if consumer_prices and not history.prices:
        headline = "Consumer prices act only on house prices, so this outlook does not use them."
        return [Finding.of("outlook-driver-falls-short", "info", headline)]
    if consumer_prices and history.prices:
        needed_from = max(history.today - 12 * GAP_YEARS, history.prices.months[0]) + 12
        ends_early = history.today - consumer_prices.months[-1] > 12
        if ends_early or consumer_prices.months[0] > needed_from:
            headline = (
                f"Consumer prices ({span(consumer_prices.series)}) do not cover the last ten years "
                "of house prices."
            )
            detail = (
                "Where they are missing, inflation is judged from house prices themselves. Extend "
                "them if you can."
            )
            severity: Severity = "warning" if ends_early else "info"
            found.append(Finding.of("outlook-driver-falls-short", severity, headline, detail))
    if unemployment and history.today - unemployment.months[-1] > 12:
        headline = (
            f"Unemployment ends at {unemployment.series.index[-1]}, over a year before the "
            "outlook's date."
        )
        detail = (
            "Today's rate is an estimate, and a path of unemployment is measured from it. Bring "
            "the series up to date if you can."
        )
        found.append(Finding.of("outlook-driver-falls-short", "warning", headline, detail))
    return found


def _first_misses(outlook: Outlook) -> list[Finding]:
    """For each moment that a plain set misses, keep the finding at the nearest such horizon."""
    doubts = (finding for years in reversed(HORIZONS) for finding in outlook.findings_at(years))
    return list({one.code: one for one in doubts if one.code.endswith("not-met")}.values())
