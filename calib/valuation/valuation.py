"""The expected credit loss of a tape. The command, the functions and a run all price it here."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from calib.errors import CalibError, suggestion
from calib.findings import Finding, ranked
from calib.outlook.model import Outlook
from calib.periods import month_ending
from calib.pricing.credit_loss.balances import Loans
from calib.pricing.credit_loss.floors import floor_findings
from calib.pricing.credit_loss.inputs import ASSUMPTIONS, INPUTS, STUDY_VALUES
from calib.pricing.credit_loss.market import PricePath, path_weights, require_unemployment
from calib.stored.outlook import predates_lgd_floor
from calib.tapes.faults import BadRows
from calib.tapes.layout import TapeLayout
from calib.tapes.segments import SEGMENT, Segments, by_segment, part_of
from calib.tapes.tape import Tape
from calib.tapes.values import one_value
from calib.valuation import assumptions, doubts
from calib.valuation.completion import Book, Completion
from calib.valuation.markets import Market, Record, fitted_segments, uses_published


@dataclass(frozen=True)
class Priced:
    """A tape's losses.

    Attributes:
        results: The columns of ``expected_credit_loss``, with a row for each loan of the tape.
        book: The loans as they were priced.
        findings: The doubts that pricing raised. Those of reading are the tape's own.
    """

    results: pd.DataFrame
    book: Book
    findings: tuple[Finding, ...]


@dataclass(frozen=True, kw_only=True)
class Valuation:
    """Everything that a credit loss depends on, but for the loans.

    Attributes:
        markets: Each segment's market. ``WHOLE`` names the only one of a single run.
        today: The reporting month, from whose end the terms run.
        market_month: The month of the markets' latest data.
        assumed: A study's value for each input that the tape may lack.
        paths: Paths of house prices, under each of which the loss is given too.
        predates_floor: Whether the markets come from a run of 0.2.0 or earlier.
    """

    markets: Mapping[str, Market]
    today: pd.Period | None
    market_month: pd.Period | None
    assumed: Mapping[str, Any] = field(default_factory=dict)
    paths: Mapping[str, PricePath]
    predates_floor: bool

    def __post_init__(self) -> None:
        path_weights(self.paths)
        for market in self.markets.values():
            model = market.pricer.model
            modelled = isinstance(model, Outlook) and model.unemployment is not None
            require_unemployment(self.paths, modelled)

    @classmethod
    def of_run(
        cls,
        record: Record,
        house_price: Callable[[str], pd.Series | None],
        *,
        published: bool | None = None,
        paths: Mapping[str, PricePath] | None = None,
        segments: Collection[str] | None = None,
    ) -> Self:
        """Make the valuation that a run's record describes.

        Args:
            record: The run's parameters.json.
            house_price: Gives a segment's index.
            published: Whether to take the published set, if not as the study says.
            paths: Paths in place of the study's.
            segments: The segments that are needed, if not all.
        """
        keys, month = record.get("loans") or {}, month_ending(record["as_of"])
        published = uses_published(record) if published is None else published
        return cls(
            markets={
                name: Market.of(segment, house_price(name), published=published)
                for name, segment in fitted_segments(record).items()
                if segments is None or name in segments
            },
            today=month,
            market_month=month,
            assumed={name: keys[name] for name in STUDY_VALUES if name in keys},
            paths=paths or {name: PricePath(**one) for name, one in keys.get("paths", {}).items()},
            predates_floor=predates_lgd_floor(record.get("provenance")),
        )

    def defaults(self, tape: Tape) -> dict[str, float]:
        """Give the assumptions that calib makes, as neither the tape nor the study states them."""
        return assumptions.defaults_for([*tape.loans, *self.assumed], self.predates_floor)

    def in_force(self, tape: Tape) -> dict[str, float]:
        """Give the value of each assumption, and of each other optional input, without a column."""
        values = {name: one.default for name, one in INPUTS.items() if one.default is not None}
        values |= dict.fromkeys(ASSUMPTIONS, 0) | self.defaults(tape)
        values |= {name: one_value(INPUTS[name], value) for name, value in self.assumed.items()}
        return {name: float(value) for name, value in values.items() if name not in tape.loans}

    def complete(self, tape: Tape) -> Book:
        """Complete a tape's loans. Without PDs, each takes its market's default rate.

        Raises:
            CalibError: A loan's segment has no market, or one of its dates cannot be used.
        """
        rows = {name: np.broadcast_to(v, len(tape)) for name, v in self.in_force(tape).items()}
        rows |= tape.numbers()
        counts, segments = Counter[str](), tape.segments()
        completions = {
            name: Completion(self.today, self.market_month, market.house_price, counts)
            for name, market in self.markets.items()
        }
        _refuse_bad_rows(tape, rows, segments, completions)

        def complete(segment: str, some: Loans) -> dict[str, np.ndarray]:
            if "pd" not in some:
                if not (rate := self.markets[segment].default_rate):
                    raise CalibError("The run has no latest default rate above 0. Give a pd.")
                some = {**some, "pd": np.full(len(some["balance"]), rate)}
            return completions[segment].complete(some)

        return Book(by_segment(complete, rows, segments), segments, counts)

    def price(self, tape: Tape, advance: Callable[[int], None] = lambda _: None) -> Priced:
        """Give every result for every loan. ``advance`` is told the size of each finished batch."""
        book = self.complete(tape)
        has_floor = bool(book.loans["lgd_floor"].any())

        def columns(segment: str, loans: Loans) -> dict[str, np.ndarray]:
            pricer = self.markets[segment].pricer
            return pricer.price(loans, has_floor) | self._under_paths(segment, loans)

        results = by_segment(columns, book.loans, book.segments, advance)
        if "valuation_date" in tape.loans:
            results["indexed_collateral"] = book.loans["collateral"]
        if has_floor:  # it comes last, so that the other columns keep their places
            results["ecl_from_floor"] = results.pop("ecl_from_floor")
        findings = ranked(self._findings(tape, book, results["ecl"]))
        return Priced(pd.DataFrame(results, copy=False), book, findings)

    def loss(self, book: Book, weighted: bool = False) -> np.ndarray:
        """Give only each loan's ``ecl``, or its ``ecl_weighted``, which is much quicker."""

        def losses(segment: str, loans: Loans) -> dict[str, np.ndarray]:
            if weighted:
                return self._under_paths(segment, loans)
            return {"ecl": self.markets[segment].pricer.ecl(loans)}

        return by_segment(losses, book.loans, book.segments)["ecl_weighted" if weighted else "ecl"]

    def _under_paths(self, segment: str, loans: Loans) -> dict[str, np.ndarray]:
        pricer = self.markets[segment].pricer
        losses = {f"ecl_{name}": pricer.ecl(loans, path) for name, path in self.paths.items()}
        if weights := path_weights(self.paths):
            losses["ecl_weighted"] = np.array([*weights.values()]) @ np.array([*losses.values()])
        return losses

    def _findings(self, tape: Tape, book: Book, ecl: np.ndarray) -> Iterator[Finding]:
        stated, loans, defaults = {*tape.loans, *self.assumed}, book.loans, self.defaults(tape)
        yield from assumptions.default_findings(defaults)
        if "lgd_floor" not in {*stated, *defaults}:
            yield from assumptions.lapsed_floor(book, ecl, self.loss, self.predates_floor)
        yield from assumptions.insurance_findings(book, ecl, self.loss)
        columns = tape.places or tape.loans  # a run's stored tape has nothing but columns
        yield from doubts.unused_values({n: v for n, v in self.assumed.items() if n in columns})
        yield from doubts.tape_findings(book.counts, stated)
        yield from doubts.date_findings(self.today, self.market_month)
        largest = max(book.segments, key=lambda name: len(book.segments[name]))
        if isinstance(model := self.markets[largest].pricer.model, Outlook):
            yield from doubts.horizon_findings(loans["remaining_months"] / 12)
            yield from floor_findings(model, self.paths)


@contextmanager
def remedies_of_the_layout() -> Iterator[None]:
    """Keep only the reader's remedies that are keys of a layout, for a caller with no others."""
    try:
        yield
    except CalibError as error:
        keys = TapeLayout.model_fields.keys()
        error.remedies = tuple(one for one in error.remedies if one.settings.keys() <= keys)
        raise


def _refuse_bad_rows(
    tape: Tape, rows: Loans, segments: Segments, completions: Mapping[str, Completion]
) -> None:
    faults = BadRows(tape.rows)
    for name, places in segments.items():
        if name in completions:
            for bad, error in completions[name].faults(part_of(rows, places)):
                faults.add_rows(places[bad], error)
        elif name:
            hint = suggestion(name, completions)
            faults.add_rows(places, f"there is no market for {name!r}. {hint}")
        else:
            faults.add_rows(places, "the segment is blank.")
    if len(segments) > 1 and "property_id" in rows:
        markets = tape.loans[SEGMENT].cat.codes.groupby(rows["property_id"])
        split = np.flatnonzero(markets.transform("min") < markets.transform("max"))
        faults.add_rows(split, "its property_id is in several segments. Put a property in one.")
    faults.refuse()
