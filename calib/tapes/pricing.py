"""The expected credit loss of a tape. The command, the functions and a run all price it here."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from calib.errors import suggestion
from calib.findings import Finding, ranked
from calib.outlook.matching import LONGEST_HORIZON
from calib.outlook.model import LONGEST_TESTED, Outlook
from calib.pricing.credit_loss.assumptions import default_findings, defaults_for
from calib.pricing.credit_loss.doubts import tape_findings, untested_horizons
from calib.pricing.credit_loss.floors import floor_findings
from calib.pricing.credit_loss.inputs import INPUTS
from calib.pricing.credit_loss.pricer import Pricer
from calib.pricing.credit_loss.tape import Completion
from calib.tapes.faults import BadRows
from calib.tapes.segments import SEGMENT, WHOLE, Segments, by_segment, part_of
from calib.tapes.tape import Tape
from calib.tapes.values import one_value

_MONTHS_EARLY = 3
_MONTHS_LATE = (6, 12)
"""By how much a reporting date may follow the market's before that is doubtful, and serious."""


@dataclass(frozen=True)
class Basis:
    """What the loans of one segment are priced against.

    Attributes:
        pricer: The market, with any paths.
        today: The reporting month, from whose end the terms run.
        house_price: The index that brings valuations to today. It must not run past today.
        market_month: The month of the market's latest data, if that is not ``today``.
        earlier_run: Whether the market comes from a run that predates the floor under the LGD.
        stand_in_pd: The PD of every loan, if the tape has none.
    """

    pricer: Pricer
    today: pd.Period | None
    house_price: pd.Series | None = None
    market_month: pd.Period | None = None
    earlier_run: bool = False
    stand_in_pd: float | None = None


Bases = Basis | Mapping[str, Basis]
"""One basis for all the loans, or one for each segment. ``WHOLE`` names a single market."""


@dataclass(frozen=True)
class Priced:
    """A tape's losses.

    Attributes:
        results: The columns of ``expected_credit_loss``, with a row for each loan of the tape.
        loans: Every input as it was priced. ``collateral`` is the loan's share, at today's value.
        defaults: The assumptions that calib made.
        findings: The doubts that pricing raised. Those of reading are the tape's own.
    """

    results: pd.DataFrame
    loans: Mapping[str, np.ndarray]
    defaults: Mapping[str, float]
    findings: tuple[Finding, ...]


def price_tape(
    tape: Tape,
    bases: Bases,
    assumed: Mapping[str, Any] | None = None,
    advance: Callable[[int], None] = lambda _: None,
) -> Priced:
    """Every result for every loan.

    Args:
        tape: The loans.
        bases: What to price them against.
        assumed: A study's value for each input that the tape may lack.
        advance: Is told the number of loans in each batch that is done.

    Raises:
        CalibError: If a loan's segment has no basis, or one of its dates cannot be used.
    """
    counts: Counter[str] = Counter()
    rows, each, segments = _inputs(tape, assumed), _each(bases), tape.segments()
    loans = _completed(tape, rows, each, segments, counts)

    def price(segment: str, some: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return each[segment].pricer.price(some)

    results = by_segment(price, loans, segments, advance)
    if "valuation_date" in rows:
        results["indexed_collateral"] = loans["collateral"]
    first = each[next(iter(segments))]
    _completion(first, counts).count_losses(rows, loans, results["ecl"])
    defaults = defaults_for(rows, first.earlier_run)
    findings = [
        *default_findings(defaults, counts["negligible"]),
        *tape_findings(counts),
        *_date_findings(first.today, first.market_month),
    ]
    if isinstance(first.pricer.model, Outlook):
        findings += _horizon_findings(loans["remaining_months"] / 12)
        largest = each[max(segments, key=lambda name: len(loans["balance"][segments[name]]))].pricer
        findings += floor_findings(largest.model, largest.paths)
    return Priced(pd.DataFrame(results, copy=False), loans, defaults, ranked(findings))


def complete_tape(
    tape: Tape, bases: Bases, assumed: Mapping[str, Any] | None = None
) -> tuple[dict[str, np.ndarray], Segments]:
    """The loans as a ``Pricer`` takes them, and the positions of each segment's."""
    segments = tape.segments()
    return _completed(tape, _inputs(tape, assumed), _each(bases), segments, Counter()), segments


def _each(bases: Bases) -> Mapping[str, Basis]:
    return {WHOLE: bases} if isinstance(bases, Basis) else bases


def _inputs(tape: Tape, assumed: Mapping[str, Any] | None) -> dict[str, np.ndarray]:
    stated = {name: one_value(INPUTS[name], value) for name, value in (assumed or {}).items()}
    rows = {name: np.broadcast_to(float(value), len(tape)) for name, value in stated.items()}
    return rows | tape.numbers()


def _completion(basis: Basis, counts: Counter[str]) -> Completion:
    return Completion(basis.today, basis.house_price, counts, basis.earlier_run, basis.market_month)


def _completed(
    tape: Tape,
    rows: Mapping[str, np.ndarray],
    bases: Mapping[str, Basis],
    segments: Segments,
    counts: Counter[str],
) -> dict[str, np.ndarray]:
    _refuse_bad_rows(tape, rows, bases, segments)

    def complete(segment: str, some: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        basis = bases[segment]
        if "pd" not in some and basis.stand_in_pd is not None:
            some = {**some, "pd": np.full(len(some["balance"]), basis.stand_in_pd)}
        return _completion(basis, counts).complete(some)

    return by_segment(complete, rows, segments)


def _refuse_bad_rows(
    tape: Tape, rows: Mapping[str, np.ndarray], bases: Mapping[str, Basis], segments: Segments
) -> None:
    faults = BadRows(tape.rows)
    for name, places in segments.items():
        if name in bases:
            faults.add_all(
                _completion(bases[name], Counter()).faults(part_of(rows, places)), places
            )
        elif name:
            faults.add_rows(places, f"there is no market for {name!r}. {suggestion(name, bases)}")
        else:
            faults.add_rows(places, "the segment is blank.")
    if len(segments) > 1 and "property_id" in rows:
        markets = tape.loans[SEGMENT].cat.codes.groupby(rows["property_id"])
        split = np.flatnonzero(markets.transform("min") < markets.transform("max"))
        faults.add_rows(split, "its property_id is in several segments. Put a property in one.")
    faults.refuse()


def _date_findings(today: pd.Period | None, market: pd.Period | None) -> Iterator[Finding]:
    """A reporting date that is not the market's own."""
    months = 0 if today is None or market is None else today.ordinal - market.ordinal
    if months < 0:
        yield Finding.of(
            "ecl-before-run",
            "serious" if -months > _MONTHS_EARLY else "warning",
            f"The loans are priced as of {today}, but the forecast starts from {market} and rests "
            "on data that were not known then.",
            f"Valuations are indexed to {today} and no further. "
            f"For the loss as it stood, run the study with --as-of {today}.",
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


def _horizon_findings(years: np.ndarray) -> Iterator[Finding]:
    yield from untested_horizons(int((years > LONGEST_TESTED).sum()))
    if count := int((years > LONGEST_HORIZON).sum()):
        yield Finding.of(
            "ecl-beyond-outlook",
            "info",
            f"{count:,} of the loans run past year {LONGEST_HORIZON:g}, where the outlook ends.",
            "After that, default rates and prices are held where they are.",
        )
