"""Each loan's expected credit loss."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from calib.common.formats import percent
from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.loans.models.base import LoanModel, Rows, published_words, run_doubts, untested_horizons
from calib.loans.options import LoanOptions
from calib.loans.stored_run import StoredRun
from calib.outlook.matching import LONGEST_HORIZON
from calib.outlook.model import LONGEST_TESTED
from calib.periods import PeriodLike, month_ending, parse_period
from calib.pricing.credit_loss.assumptions import default_findings, defaults_for, predates_lgd_floor
from calib.pricing.credit_loss.doubts import tape_findings
from calib.pricing.credit_loss.inputs import IDS, INPUTS, TERMS
from calib.pricing.credit_loss.market import PricePath, path_weights
from calib.pricing.credit_loss.pricer import Pricer
from calib.pricing.credit_loss.tape import Completion as Tape
from calib.sections.loans.keys import LoansSpec

_AFTER_A_PATH = (
    "default rates are conditioned on each path; where it ends, the model carries on from the "
    "prices and rates then reached"
)


class CreditLossModel(LoanModel):
    """Prices each loan in its segment's market, or all loans in a single run's."""

    name = "ecl"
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
        recorded = run.file.outlook or any(s.outlook for s in (run.file.segments or {}).values())
        self.lacks_outlook = wanted and outlook is None and not recorded
        self.outlook, self.market_pd = wanted and not self.lacks_outlook, market_pd
        self.paths = paths or self.study.price_paths()
        self.today = month_ending(parse_period(as_of or run.file.as_of, "--as-of"))
        self.earlier_run = predates_lgd_floor(run.file.provenance)
        defaults = defaults_for((), self.earlier_run)
        self.arguments = {
            **{n: one.when_absent(defaults) for n, one in INPUTS.items() if n not in (*IDS, "ltv")},
            **({"pd": "the market's latest ratio, from --market-pd"} if market_pd else {}),
        }
        named = [*self.paths, *["weighted"] * bool(path_weights(self.paths))]
        losses = ["ecl_12m", "ecl_lifetime", "ecl", *(f"ecl_{name}" for name in named)]
        self.summed = ("balance", "collateral", *losses)
        self.pricers: dict[str | None, Pricer] = {}
        self.counts: Counter[str] = Counter()
        self.given: set[str] = set()

    def with_study(self, options: LoanOptions, *, layout: bool = True) -> LoanOptions:
        study, options = self.study, replace(options, assumed=self.study.assumed())
        if not layout:
            return options
        named = {*options.values, *options.columns}
        unread = {*options.values, *(set(TERMS) - named if named & set(TERMS) else ())}
        simple = ("sheet", "decimal", "encoding", "date_format", "by")
        return replace(
            options,
            columns={n: v for n, v in study.columns.items() if n not in unread}
            | {**options.columns},
            blanks={n: v for n, v in study.blanks.items() if n not in unread} | {**options.blanks},
            percent={*options.percent, *(set(study.percent) - unread - self._remapped(options))},
            codes=study.codes | {**options.codes},
            segment_column=options.segment_column
            or (study.segment_column if self.is_panel and not options.segment else None),
            **{key: getattr(options, key) or getattr(study, key) for key in simple},
        )

    def _remapped(self, options: LoanOptions) -> set[str]:
        """The inputs that are read from another column than the study's, whose unit is unknown."""
        return {n for n, header in options.columns.items() if header != self.study.columns.get(n)}

    def require_segment(self, segment: str | None) -> None:
        if segment in self.pricers:
            return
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

    def _tape(self, segment: str | None, rows: Rows) -> Tape:
        prices = self.run.house_price(segment) if "valuation_date" in rows else None
        return Tape(self.today, prices, self.counts, self.earlier_run)

    def faults(self, segment: str | None, rows: Rows) -> Iterator[tuple[int, str]]:
        for bad, cause in self._tape(segment, rows).faults(rows):
            yield from ((place, cause) for place in np.flatnonzero(bad).tolist())

    def price(self, segment: str | None, rows: Rows) -> dict[str, np.ndarray]:
        self.given = set(rows)
        if "pd" not in rows:
            rows = {**rows, "pd": np.full(len(rows["balance"]), self._market_rate(segment))}
        tape = self._tape(segment, rows)
        loans = tape.complete(rows)
        years = loans["remaining_months"] / 12
        self.counts["untested"] += int((years > LONGEST_TESTED).sum())
        self.counts["endless"] += int((years > LONGEST_HORIZON).sum())
        results = self.pricers[segment].price(loans)
        tape.count_losses(rows, loans, results["ecl"])
        if "valuation_date" in rows:
            results["indexed_collateral"] = loans["collateral"]
        return results

    def _market_rate(self, segment: str | None) -> float:
        source = self.run.outlook(segment) if self.outlook else self.run.segment(segment).state
        if not source.default_rate:
            raise CalibError(f"{self.run.source} has no latest default rate above 0. Give a pd.")
        return source.default_rate

    def assumptions(self) -> dict[str, str]:
        said = {"model": "the outlook of each segment" if self.is_panel else "the run's outlook"}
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
        if "maturity_date" in self.given:
            said["today"] = f"terms run from the end of {self.today}; --as-of changes that"
        said |= {f"path {name}": _path_words(path) for name, path in self.paths.items()}
        return said | ({"paths": _AFTER_A_PATH} if self.paths else {})

    def findings(self) -> Iterator[Finding]:
        defaults = defaults_for(self.given, self.earlier_run)
        yield from default_findings(defaults, self.counts["negligible"])
        yield from tape_findings(self.counts)
        if "pd" not in self.given:
            yield Finding(
                "ecl-market-pd",
                "serious",
                "The market's problem-loan ratio stood in for every loan's PD. It counts the "
                "loans that are late on one day, not those that default in a year, and says "
                "nothing of this book. Give the bank's own one-year PDs.",
            )
        if self.lacks_outlook:
            yield Finding(
                "ecl-no-outlook",
                "warning",
                "The published parameters were used, as the run has no outlook. They understate "
                "the risk of most markets. Run the study again to get one.",
            )
        if self.outlook:
            yield from untested_horizons(self.counts["untested"])
        if self.outlook and (count := self.counts["endless"]):
            yield Finding(
                "ecl-beyond-outlook",
                "info",
                f"{count:,} of the loans run past year {LONGEST_HORIZON:g}, where the outlook "
                "ends. After that, default rates and prices are held where they are.",
            )
        yield from run_doubts(self.run, self.outlook)


def _path_words(path: PricePath) -> str:
    levels = np.expm1(path.log_prices())
    weight = "" if path.weight is None else f"; weight {percent(path.weight, 2)}"
    yearly = listing((f"{level:+.1%}" for level in [*levels[11:-1:12], levels[-1]]), most=10)
    return f"prices against today's, year by year: {yearly}; {len(levels)} months{weight}"
