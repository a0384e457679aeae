"""Each loan's expected credit loss."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from calib.findings import Finding, Subject
from calib.loans.models.base import (
    Advance,
    LoanModel,
    LoanOptions,
    PricedRows,
    published_words,
    run_doubts,
)
from calib.loans.stored_run import StoredRun
from calib.periods import PeriodLike, between, month_ending, parse_period
from calib.pricing.credit_loss.inputs import INPUTS, REQUIRED, ways_to_give
from calib.pricing.credit_loss.market import PricePath
from calib.sections.loans.keys import LoansSpec
from calib.tapes.layout import TapeLayout
from calib.tapes.tape import Tape
from calib.tapes.values import shown
from calib.valuation.markets import uses_published
from calib.valuation.valuation import Valuation

_AFTER_A_PATH = (
    "default rates are conditioned on each path; where it ends, the model carries on from the "
    "prices and rates then reached"
)


class CreditLossModel(LoanModel):
    """Prices each loan in its segment's market, or all loans in a single run's."""

    name = "ecl"
    inputs = INPUTS
    ratio = ("coverage", "ecl", "balance")
    shares = ("pd_12m", "pd_lifetime", "lgd_12m", "lgd_lifetime")

    def __init__(
        self,
        run: StoredRun,
        *,
        outlook: bool | None = None,
        market_pd: bool = False,
        paths: Mapping[str, PricePath] | None = None,
        as_of: PeriodLike | None = None,
    ) -> None:
        wanted = not uses_published(run.record)
        super().__init__(run, outlook, otherwise=wanted and run.has_outlook)
        if "book" in run.record:  # the report then leads with the allowance
            self.headline_outlook = wanted
        self.lacks_outlook = wanted and outlook is None and not run.has_outlook
        self.study = LoansSpec.parse(run.file.loans or {}, f"{run.source}, under loans")
        self.optional = ("pd",) if market_pd else ()
        self.paths, self.as_of = paths, as_of
        self.today = month_ending(parse_period(as_of or run.file.as_of, "The reporting date"))

    def with_study(self, options: LoanOptions) -> LoanOptions:
        column = options.segment_column
        if column is None and self.run.is_panel and not options.segment:
            column = self.study.segment_column
        layout = _laid_over(options, self.study)
        return replace(
            options, layout=layout, by=options.by or self.study.by, segment_column=column
        )

    def price(self, tape: Tape, advance: Advance) -> PricedRows:
        valuation = self._valuation(tape)
        priced = valuation.price(tape, advance)
        results = {name: column.to_numpy() for name, column in priced.results.items()}
        loans = priced.book.loans
        amounts = {"balance": loans["balance"], "collateral": loans["valuation"]}
        amounts |= {name: values for name, values in results.items() if name.startswith("ecl")}
        amounts.setdefault("ecl_from_floor", np.broadcast_to(0.0, len(tape)))
        return PricedRows(
            results,
            amounts,
            self._stand_ins(valuation, tape) | self._market_words(valuation, tape),
            [*priced.findings, *self._findings(tape)],
        )

    def total(self, tape: Tape) -> float:
        valuation = self._valuation(tape)
        return float(valuation.loss(valuation.complete(tape)).sum())

    def _valuation(self, tape: Tape) -> Valuation:
        def house_price(segment: str) -> pd.Series | None:
            if "valuation_date" not in tape.loans:
                return None
            return between(self.run.house_price(segment), end=self.today if self.as_of else None)

        valuation = Valuation.of_run(
            self.run.record,
            house_price,
            published=not self.outlook,
            paths=self.paths,
            segments=self.run.used,
        )
        return replace(valuation, today=self.today)

    def _stand_ins(self, valuation: Valuation, tape: Tape) -> dict[str, str]:
        """Say what is taken for each input that the tape may lack."""
        defaults = valuation.defaults(tape)
        said = {name: words for name, one in INPUTS.items() if (words := one.when_absent(defaults))}
        said |= {name: f"{shown(v)}, from the study" for name, v in valuation.assumed.items()}
        return said | dict.fromkeys(self.optional, "the market's latest ratio, as asked")

    def _market_words(self, valuation: Valuation, tape: Tape) -> dict[str, str]:
        said = {
            "model": "the outlook of each segment" if self.run.is_panel else "the run's outlook"
        }
        if not self.outlook:
            said["model"] = published_words(self.run)
        if len(valuation.markets) == 1:
            table = next(iter(valuation.markets.values())).pricer.table()
            rates = (f"{np.exp(table.log_rate[12 * years]):.2f}" for years in (1, 3, 10))
            prices = (f"{np.expm1(table.y_mean[12 * years]):+.0%}" for years in (1, 3, 10))
            said["market"] = (
                f"in 1, 3 and 10 years, mean default rates are {', '.join(rates)} times today's, "
                f"and median prices have moved by {', '.join(prices)}"
            )
        if self.as_of or "maturity_date" in tape.loans:
            whose = "as asked" if self.as_of else "the run's date"
            said["today"] = f"terms run from the end of {self.today}, {whose}"
        said |= {f"path {name}": path.describe() for name, path in valuation.paths.items()}
        return said | ({"paths": _AFTER_A_PATH} if valuation.paths else {})

    def _findings(self, tape: Tape) -> Iterator[Finding]:
        yield from self.run.lapsed_by(self.today)
        if "pd" not in tape.loans:
            yield Finding.of(
                "ecl-market-pd",
                "serious",
                "The market's problem-loan ratio stood in for every loan's PD.",
                "It counts the loans that are late on one day, not those that default in a year, "
                "and says nothing of this book. Give the bank's own one-year PDs.",
            )
        if self.lacks_outlook:
            yield Finding.of(
                "ecl-no-outlook",
                "warning",
                "The published parameters were used, as the run has no outlook.",
                "They understate the risk of most markets. Run the study again to get one.",
            )
        subjects: list[Subject] = [self.set_name]
        if not self.paths:
            subjects.append("paths")
        yield from run_doubts(self.run, *subjects)


def _laid_over(options: LoanOptions, study: TapeLayout) -> TapeLayout:
    """Give the user's layout, and the study's for whatever the user has not mentioned."""
    own = options.layout
    named = {*options.values, *(name for name, header in own.columns.items() if header)}
    unread = {*options.values, *(own.columns.keys() - named)}
    for ways in map(set, map(ways_to_give, REQUIRED)):
        if named & ways:
            unread |= ways - named
    # The study's unit does not hold for another column than its own.
    remapped = {name for name, header in own.columns.items() if header != study.columns.get(name)}
    own_unit = {*unread, *remapped, *own.percent, *own.scale}

    def without(mapping: Mapping[str, Any], names: set[str]) -> dict[str, Any]:
        return {name: value for name, value in mapping.items() if name not in names}

    merged = {
        "columns": without(study.columns, unread) | own.columns,
        "blanks": without(study.blanks, unread) | own.blanks,
        "scale": without(study.scale, own_unit) | own.scale,
        "percent": [*own.percent, *(name for name in study.percent if name not in own_unit)],
        "missing": [*study.missing, *own.missing],
        "where": study.where | own.where,
        "codes": study.codes | own.codes,
    }
    stated = study.model_dump(include=set(TapeLayout.model_fields))
    return TapeLayout(**stated | own.model_dump(exclude_none=True) | merged)
