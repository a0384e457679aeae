"""What is doubtful about a book of loans: counted in each market, and then put into words."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from calib.findings import Finding
from calib.outlook.matching import LONGEST_HORIZON
from calib.outlook.model import LONGEST_TESTED
from calib.pricing.credit_loss.balances import Loans
from calib.remedies import Remedy

_HIGHEST = {"interest rate": 0.4, "loan-to-value ratio": 5, "PD in stage 1": 0.3}
_LOWEST_LTV = 0.02
_NEARLY_REPAID = 0.2
"""The share of a real book whose loan-to-value may be lower than that."""
_MONTHS_EARLY = 3
_MONTHS_LATE = (6, 12)
"""By how much a reporting date may follow the market's before that is doubtful, and serious."""


def count_implausible(loans: Loans) -> dict[str, int]:
    """Count the loans that look to be in the wrong units, and those that could be."""
    balance, insurance, first_stage = loans["balance"], loans["insurance"], loans["stage"] == 1
    secured = (loans["collateral"] > 0) & (balance > 0)
    ratio = balance / np.where(secured, loans["collateral"], np.inf)
    noted = {
        "interest rate": loans["interest_rate"] > _HIGHEST["interest rate"],
        "loan-to-value ratio": ratio > _HIGHEST["loan-to-value ratio"],
        "PD in stage 1": first_stage & (loans["pd"] > _HIGHEST["PD in stage 1"]),
        "low loan-to-value": secured & (ratio < _LOWEST_LTV),
        "cover like a share": (insurance > 0) & (insurance <= np.minimum(100, balance / 100)),
        "insured": insurance > 0,
        "secured": secured,
    }
    return {"loans": len(balance)} | {name: int(where.sum()) for name, where in noted.items()}


def tape_findings(counts: Counter[str], stated: Collection[str]) -> Iterator[Finding]:
    """Put the counts of one or more markets into words. ``stated`` names the inputs given."""
    yield from _assumed(counts, stated)
    yield from _valuations(counts)
    yield from _implausible(counts)


def _assumed(counts: Counter[str], stated: Collection[str]) -> Iterator[Finding]:
    if "stage" not in stated:
        yield Finding.of(
            "ecl-no-stages",
            "warning",
            "No stage was given, so ecl is every loan's 12-month loss.",
            "calib does not assign stages. Give a stage column, or stage 2 for a lifetime loss on "
            "every loan.",
        )
    if count := counts["unpriced"]:
        yield Finding.of(
            "ecl-zero-balances",
            "serious" if 2 * count > counts["loans"] else "warning",
            f"{count:,} of the loans have no balance but a term still to run, and lose nothing.",
            "Some tapes mask a new loan's balance as 0, as Fannie Mae's do for six months. Fill in "
            "what is owed, or leave out the loans that have been repaid.",
        )
    yield from zero_pds(counts["riskless"], counts["performing"])
    if count := counts["matured"]:
        yield Finding.of(
            "ecl-matured",
            "serious" if 2 * count > counts["loans"] else "warning",
            f"A balance is still owed after maturity on {count:,} of the loans.",
            "Each was priced as due in one month. Check the terms and the reporting date, and "
            "whether those loans are in default (stage 3).",
        )
    if count := counts["in credit"]:
        yield Finding.of(
            "ecl-credit-balances",
            "warning",
            f"The balance is negative on {count:,} of the loans, as on an overpaid account.",
            "Nothing can be lost there, so each counts as 0, in the total balance too.",
        )
    if count := counts["balloon"]:
        yield Finding.of(
            "ecl-balloon-over-balance",
            "warning",
            f"The balloon is more than the balance on {count:,} of the loans.",
            "Each was priced as interest-only, with today's balance due at maturity. Check the "
            "balloon's units.",
        )


def zero_pds(count: int, loans: int) -> Iterator[Finding]:
    """Doubt a book in which most of the performing ``loans`` have no chance of default."""
    if 2 * count > loans:
        yield Finding.of(
            "loan-zero-pds",
            "serious" if count == loans else "warning",
            f"The chance of default is 0 on {count:,} of the {loans:,} performing loans, so they "
            "lose nothing.",
            "Check that the column was filled in, that its formulas were calculated, and that it "
            "was not rounded.",
        )


def unused_values(unused: Mapping[str, object]) -> Iterator[Finding]:
    """Report each of a study's values over which a column of the tape takes precedence."""
    for name, value in unused.items():
        yield Finding.of(
            "loan-setting-unused",
            "warning",
            f"The study's {name} of {value} was not used, as the tape has a column for it.",
            "If the column is right, remove the key.",
            [Remedy("To leave the column unread", {"columns": {name: ""}})],
        )


def _valuations(counts: Counter[str]) -> Iterator[Finding]:
    if count := counts["valued later"]:
        yield Finding.of(
            "ecl-valued-after-run",
            "warning",
            f"The valuation_date is later than the run, or than the reporting date, on {count:,} "
            "of the loans.",
            "Check that the tape and the run are of the same date.",
        )
    if count := counts["unindexed"]:
        yield Finding.of(
            "ecl-valuations-unindexed",
            "info",
            f"The collateral was taken as today's value on {count:,} of the loans.",
            "Their valuation_date is blank, or later than the last house price.",
        )
    if count := counts["values at odds"]:
        yield Finding.of(
            "ecl-property-values-differ",
            "warning",
            f"{count:,} of the loans share a property_id with a loan that gives the property "
            "another value, and the mean was used.",
            "Each row should give the whole property's value or loan-to-value. If each already "
            "holds only its own share, leave out property_id.",
        )


def _implausible(counts: Counter[str]) -> Iterator[Finding]:
    def doubt(name: str, what: str, among: str, *remedies: Remedy, hint: str = "") -> Finding:
        return Finding.of(
            "ecl-implausible-input",
            "serious" if 2 * counts[name] > counts[among] else "warning",
            f"{what} on {counts[name]:,} of the {counts['loans']:,} loans.",
            f"Check the units of the inputs. {hint}",
            remedies,
        )

    for name, most in _HIGHEST.items():
        if counts[name]:
            among = "secured" if name == "loan-to-value ratio" else "loans"
            yield doubt(name, f"The {name} is over {most:.0%}", among)
    if counts["low loan-to-value"] > _NEARLY_REPAID * counts["secured"]:
        what = f"The loan-to-value ratio is under {_LOWEST_LTV:.0%}"
        remedy = Remedy("For balances in thousands", {"scale": {"balance": 1000}})
        yield doubt("low loan-to-value", what, "secured", remedy)
    if 2 * counts["cover like a share"] > counts["insured"]:
        hint = "If it is a share of the balance, read it as insurance_share."
        yield doubt("cover like a share", "The insurance is 100 or less", "insured", hint=hint)


def untested_horizons(count: int) -> Iterator[Finding]:
    """Note any rows that look further ahead than the outlook was tested."""
    if count:
        yield Finding.of(
            "outlook-horizon-untested",
            "info",
            f"{count:,} of the rows look beyond the {LONGEST_TESTED} years at which the outlook "
            "was tested.",
            "That far ahead it rests on the model's form and its priors.",
        )


def date_findings(today: pd.Period | None, market: pd.Period | None) -> Iterator[Finding]:
    """Doubt a reporting date that is not the market's own."""
    months = 0 if today is None or market is None else today.ordinal - market.ordinal
    if months < 0:
        yield Finding.of(
            "ecl-before-run",
            "serious" if -months > _MONTHS_EARLY else "warning",
            f"The loans are priced as of {today}, but the forecast starts from {market} and rests "
            "on data that were not known then.",
            f"Valuations are indexed to {today} and no further. For the loss as it stood, run the "
            f"study as of {today}.",
        )
    if months > _MONTHS_LATE[0]:
        yield Finding.of(
            "ecl-stale-run",
            "serious" if months > _MONTHS_LATE[1] else "warning",
            f"The loans are priced as of {today}, but the run's data end {months} months earlier, "
            f"in {market}.",
            "Its default rate and house prices were taken as today's. Bring the "
            "series up to date, and run the study again.",
        )


def horizon_findings(years: np.ndarray) -> Iterator[Finding]:
    """Note the terms that outrun the outlook's tests, or the outlook itself."""
    yield from untested_horizons(int((years > LONGEST_TESTED).sum()))
    if count := int((years > LONGEST_HORIZON).sum()):
        yield Finding.of(
            "ecl-beyond-outlook",
            "info",
            f"{count:,} of the loans run past year {LONGEST_HORIZON:g}, where the outlook ends.",
            "After that, default rates and prices are held where they are.",
        )
