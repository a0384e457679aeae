"""Each loan's expected credit loss."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from calib.errors import CalibError
from calib.findings import Finding
from calib.loans.models.base import Advance, LoanModel, PricedRows, published_words, run_doubts
from calib.loans.options import LoanOptions, laid_over
from calib.loans.stored_run import StoredRun
from calib.periods import PeriodLike, between, month_ending, parse_period
from calib.pricing.credit_loss.assumptions import predates_lgd_floor
from calib.pricing.credit_loss.inputs import INPUTS
from calib.pricing.credit_loss.market import PricePath, path_weights
from calib.pricing.credit_loss.pricer import Pricer
from calib.sections.loans.keys import LoansSpec
from calib.tapes.pricing import Basis, complete_tape, price_tape
from calib.tapes.tape import Tape
from calib.tapes.values import shown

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
        super().__init__(run)
        self.study = LoansSpec.parse(run.file.loans or {}, f"{run.source}, under loans")
        wanted = not self.study.published if outlook is None else outlook
        self.lacks_outlook = wanted and outlook is None and not run.has_outlook
        self.outlook = wanted and not self.lacks_outlook
        self.optional = ("pd",) if market_pd else ()
        self.paths = paths or self.study.price_paths()
        self.as_of = as_of
        self.today = month_ending(parse_period(as_of or run.file.as_of, "--as-of"))
        named = [*self.paths, "weighted"] if path_weights(self.paths) else self.paths
        self.summed = ("ecl_12m", "ecl_lifetime", "ecl", *(f"ecl_{name}" for name in named))
        self.pricers: dict[str, Pricer] = {}

    def with_study(self, options: LoanOptions) -> LoanOptions:
        column = options.segment_column
        if column is None and self.run.is_panel and not options.segment:
            column = self.study.segment_column
        layout = laid_over(options, self.study)
        return replace(
            options, layout=layout, by=options.by or self.study.by, segment_column=column
        )

    def require_segment(self, segment: str) -> None:
        found = self.run.segment(segment)
        assert found.parameters is not None
        if self.outlook:
            self.pricers[segment] = Pricer(self.run.outlook(segment), None, self.paths)
        elif found.parameters.kappa_d and not found.state.default_rate:
            raise CalibError(
                f"The latest default rate of {segment or self.run.source} is 0 or missing, so the "
                "published parameters cannot scale a PD. Use the outlook, which estimates it."
            )
        else:
            self.pricers[segment] = Pricer(found.parameters, found.state.default_rate, self.paths)

    def price(self, tape: Tape, advance: Advance) -> PricedRows:
        bases = {segment: self._basis(segment, tape) for segment in self.pricers}
        priced = price_tape(tape, bases, self.study.assumed(), advance)
        loans = priced.loans
        if "valuation_date" in tape.loans:  # the totals give the collateral as the tape does
            unindexed = replace(tape, loans=tape.loans.drop(columns="valuation_date"))
            loans, _ = complete_tape(unindexed, bases, self.study.assumed())
        return PricedRows(
            {name: column.to_numpy() for name, column in priced.results.items()},
            {name: loans[name] for name in ("balance", "collateral")},
            self._stand_ins(priced.defaults) | self._market_words(tape),
            [*priced.findings, *self._findings(tape)],
        )

    def _basis(self, segment: str, tape: Tape) -> Basis:
        prices = self.run.house_price(segment) if "valuation_date" in tape.loans else None
        return Basis(
            self.pricers[segment],
            self.today,
            between(prices, end=self.today) if self.as_of and prices is not None else prices,
            month_ending(self.run.file.as_of),
            predates_lgd_floor(self.run.file.provenance),
            None if "pd" in tape.loans else self._market_rate(segment),
        )

    def _market_rate(self, segment: str) -> float:
        source = self.run.outlook(segment) if self.outlook else self.run.segment(segment).state
        if not source.default_rate:
            raise CalibError(f"{self.run.source} has no latest default rate above 0. Give a pd.")
        return source.default_rate

    def _stand_ins(self, defaults: Mapping[str, float]) -> dict[str, str]:
        """What is taken for each input that the tape may lack."""
        said = {name: words for name, one in INPUTS.items() if (words := one.when_absent(defaults))}
        said |= {name: f"{shown(v)}, from the study" for name, v in self.study.assumed().items()}
        return said | dict.fromkeys(self.optional, "the market's latest ratio, from --market-pd")

    def _market_words(self, tape: Tape) -> dict[str, str]:
        said = {
            "model": "the outlook of each segment" if self.run.is_panel else "the run's outlook"
        }
        if not self.outlook:
            said["model"] = published_words(self.run, self.run.file.parameters)
        if len(self.pricers) == 1:
            market = next(iter(self.pricers.values())).table()
            rates = (f"{np.exp(market.log_rate[12 * years]):.2f}" for years in (1, 3, 10))
            prices = (f"{np.expm1(market.y_mean[12 * years]):+.0%}" for years in (1, 3, 10))
            said["market"] = (
                f"in 1, 3 and 10 years, mean default rates are {', '.join(rates)} times today's, "
                f"and median prices have moved by {', '.join(prices)}"
            )
        if self.as_of:
            said["today"] = f"the end of {self.today}, from --as-of"
        elif "maturity_date" in tape.loans:
            said["today"] = f"terms run from the end of {self.today}; --as-of changes that"
        said |= {f"path {name}": path.describe() for name, path in self.paths.items()}
        return said | ({"paths": _AFTER_A_PATH} if self.paths else {})

    def _findings(self, tape: Tape) -> Iterator[Finding]:
        yield from self.run.lapsed_by(self.today)
        if "pd" not in tape.loans:
            yield Finding.of(
                "ecl-market-pd",
                "serious",
                "The market's problem-loan ratio stood in for every loan's PD.",
                "It counts the "
                "loans that are late on one day, not those that default in a year, and says "
                "nothing of this book. Give the bank's own one-year PDs.",
            )
        if self.lacks_outlook:
            yield Finding.of(
                "ecl-no-outlook",
                "warning",
                "The published parameters were used, as the run has no outlook.",
                "They understate the risk of most markets. Run the study again to get one.",
            )
        yield from run_doubts(self.run, self.outlook)
