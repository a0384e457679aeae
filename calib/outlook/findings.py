"""What a user should know about a fitted outlook."""

from calib.findings import Finding, ranked
from calib.outlook.joining import Filtered
from calib.outlook.model import HORIZONS, Outlook
from calib.periods import span

TELLING_YEARS, TELLING_VALUES = 8, 20
"""With less, a series has not seen a cycle, or has too few values to move the priors."""


def fit_findings(
    outlook: Outlook, rate: Filtered | None, price: Filtered | None
) -> tuple[Finding, ...]:
    named = {"default rate": rate, "house price": price}
    given = {name: one for name, one in named.items() if one}
    today = max(one.posterior.month for one in given.values())
    found = []
    for name, one in given.items():
        series, behind = one.seen.series, today - one.posterior.month
        if one.seen.years < TELLING_YEARS or len(series) < TELLING_VALUES:
            message = (
                f"The priors decide the outlook of the {name}. Its {len(series)} values "
                f"({span(series)}) show where it stands and how it has been moving, but not how "
                "far it swings or how fast it reverts. Check that the priors suit this market, or "
                "use a longer history."
            )
            found.append(Finding("outlook-priors-decide", "warning", message))
        if behind >= max(12 // one.seen.per_year, 3):
            message = (
                f"The {name} ends at {series.index[-1]}, {behind} months before the other series. "
                "The outlook starts from the later date, and forecasts the missing months too. "
                "Bring the series up to date if you can."
            )
            found.append(
                Finding("outlook-unequal-ends", "warning" if behind > 12 else "info", message)
            )
    if rate and rate.value == 0:
        message = (
            f"The last default rate ({rate.seen.series.index[-1]}) is 0, so the outlook starts "
            "from its own estimate of the rate. Price with the outlook's default_rate, not with 0."
        )
        found.append(Finding("outlook-starts-from-estimate", "info", message))
    if len(given) == 1:
        missing, zeros = ("house price", "μ_V, σ_V") if rate else ("default rate", "κ_D, σ_D")
        message = (
            f"The outlook has no {missing}. Its {zeros} and ρ are 0 only to fill their places: "
            "give both series before you price a provision."
        )
        found.append(Finding("outlook-one-series", "info", message))
    return ranked([*found, *_first_misses(outlook)])


def _first_misses(outlook: Outlook) -> list[Finding]:
    """For each moment that a plain set misses, the finding at the nearest such horizon."""
    doubts = (finding for years in reversed(HORIZONS) for finding in outlook.findings_at(years))
    return list({one.code: one for one in doubts if one.code.endswith("not-met")}.values())
