"""Each row's provision."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.loans.models.base import Advance, LoanModel, PricedRows, published_words, run_doubts
from calib.loans.models.inputs import PROVISION_INPUTS
from calib.loans.stored_run import StoredRun
from calib.outlook.matching import LONGEST_HORIZON, implied_moments
from calib.outlook.model import LONGEST_TESTED
from calib.parameters import Parameters
from calib.pricing.arguments import Values, require_finite
from calib.pricing.credit_loss.doubts import untested_horizons
from calib.pricing.provisions import closed_form
from calib.pricing.schedules import Regime, regimes
from calib.pricing.transition import mean_growth, transition
from calib.sections.provision.keys import ScheduleSpec
from calib.tapes.faults import BadRows
from calib.tapes.segments import Arrays, by_segment
from calib.tapes.tape import Tape

_DIFFERENT = 1.1  # a row's rate is its own if it is this many times the run's, or the run's of it
_USUAL_YEARS = 30


class ProvisionModel(LoanModel):
    """Prices each row with its segment's parameters, or all rows with a single run's."""

    name = "provision"
    inputs = PROVISION_INPUTS
    summed = ("provision", "real_world_provision")
    ratio = ("coverage", "provision", "loan")
    shares = ("expected_default_rate",)

    def __init__(
        self,
        run: StoredRun,
        *,
        outlook: bool = False,
        scale_theta: bool = False,
        schedules: bool = False,
        reversion: bool = True,
    ) -> None:
        super().__init__(run)
        self.outlook, self.scale_theta, self.reversion = outlook, scale_theta, reversion
        recorded = (run.file.provision or {}).get("schedules") or {}
        if outlook and (schedules or not reversion):
            raise CalibError(
                "--schedules and --no-reversion change the published parameters, and --outlook "
                "does not use those. Drop one flag."
            )
        if schedules and not recorded:
            raise CalibError(f"{run.source} has no schedules. Add them to the study's [provision].")
        if schedules and not reversion and "kappa_d" in recorded:
            raise CalibError("--no-reversion contradicts the schedule of kappa_d. Drop one flag.")
        self.unused_schedules = [] if schedules or outlook else list(recorded)
        self.schedules = {
            name: ScheduleSpec.parse(steps, run.source).schedule()
            for name, steps in recorded.items()
            if schedules
        }
        self.counts: Counter[str] = Counter()

    def require_segment(self, segment: str) -> None:
        super().require_segment(segment)
        if self.outlook:
            self.run.outlook(segment)

    def price(self, tape: Tape, advance: Advance) -> PricedRows:
        rows, faults = tape.numbers(), BadRows(tape.rows)
        beyond = np.flatnonzero(self.outlook & (rows["horizon"] > LONGEST_HORIZON))
        faults.add_rows(
            beyond, f"horizon is over {LONGEST_HORIZON:g} years, where the outlook ends."
        )
        faults.refuse()
        results = by_segment(self._results, rows, tape.segments(), advance)
        amounts = {name: rows[name] for name in ("loan", "collateral")}
        return PricedRows(results, amounts, self._assumptions(), list(self._findings()))

    def _results(self, segment: str, rows: Arrays) -> dict[str, np.ndarray]:
        pool: dict[str, Any] = {"insurance": 0, **rows}
        horizon, market = rows["horizon"], self._market_rate(segment, rows)
        own = pool.pop("default_rate", None)
        start, scale = (market if own is None else own), 1.0
        if self.scale_theta and own is not None:
            # Scaling both D and θ_D scales the whole path of D, and so the price.
            start, scale = market, own / market
        path, drift = self._regimes(segment, horizon)
        law = transition(path, horizon)

        def results(**changes: Values) -> np.ndarray:
            return scale * closed_form(path, default_rate=start, **pool | changes)

        with np.errstate(over="ignore", invalid="ignore"):
            columns = {
                "provision": results(),
                "real_world_provision": results(collateral_yield=pool["rate"] - drift),
                "expected_default_rate": scale * start * np.exp(law.log_growth(start)),
            }
        require_finite(sum(columns.values(), np.zeros(1)))
        noted = {
            "proxy": own is None,
            "zero": own is None and market == 0,
            "above_one": columns["expected_default_rate"] > 1,
            "erased": self._differs(own, market) & (law.reversion > 0.5),
            "untested": self.outlook & (horizon > LONGEST_TESTED),
            "long": horizon > _USUAL_YEARS,
        }
        for name, where in noted.items():
            self.counts[name] += int(np.broadcast_to(where, horizon.shape).sum())
        return columns

    def _market_rate(self, segment: str, rows: Arrays) -> float:
        """NaN if the run has none, and the rows do not need it."""
        source = self.run.outlook(segment) if self.outlook else self.run.segment(segment).state
        rate = source.default_rate
        if rate is None and "default_rate" not in rows:
            raise CalibError(f"{self.run.source} has no latest default rate. Give --default-rate.")
        if not rate and "default_rate" in rows and self.scale_theta:
            raise CalibError(
                f"--scale-theta needs a latest default rate above 0, and {self.run.source} has "
                "none. Add --outlook, which estimates it."
            )
        return np.nan if rate is None else rate

    def _differs(self, own: np.ndarray | None, market: float) -> np.ndarray | bool:
        if own is None or self.scale_theta:
            return False
        market = market if np.isfinite(market) else own.mean()
        return (own > 0) & ((own > _DIFFERENT * market) | (market > _DIFFERENT * own))

    def _published(self, segment: str) -> Parameters:
        parameters = self.run.segment(segment).parameters
        assert parameters is not None
        return parameters if self.reversion else replace(parameters, kappa_d=0)

    def _regimes(self, segment: str, horizon: np.ndarray) -> tuple[list[Regime], Values]:
        """The parameters and μ_V. An outlook's have a value for each row."""
        if not self.outlook:
            path = regimes(self._published(segment), self.schedules)
            return path, mean_growth(path, horizon)
        outlook = self.run.outlook(segment)
        years, which = np.unique(np.maximum(horizon, 1e-6), return_inverse=True)
        sets = outlook.parameter_arrays(years)
        wanted, met = outlook.moments(years), implied_moments(sets, outlook.default_rate, years)
        self.counts["unmet"] += int((np.abs(wanted.rate_mean - met.rate_mean) > 1e-6)[which].sum())
        each = {name: values[which] for name, values in sets.items()}
        each["kappa_log_theta"] = np.nan_to_num(each["kappa_d"] * np.log(each.pop("theta_d")))
        return regimes(self._published(segment), draws=each), each["mu_v"]

    def _assumptions(self) -> dict[str, str]:
        said = {name: one.absent for name, one in self.inputs.items() if not one.required}
        said["model"] = "the outlook's parameters for each row's horizon"
        if not self.outlook:
            said["model"] = published_words(self.run, self.run.file.parameters)
        if not self.reversion:
            said["kappa"] = "0, from --no-reversion"
        if self.scale_theta:
            said["theta"] = "scaled by each row's default rate over the run's, from --scale-theta"
        if self.schedules:
            said["schedules"] = f"the study's, for {listing(self.schedules)}"
        return said

    def _findings(self) -> Iterator[Finding]:
        counts = +self.counts
        if "zero" in counts:
            del counts["proxy"]
        for name, finding in _COUNTED.items():
            if name in counts:
                yield replace(finding, message=finding.message.format(f"{counts[name]:,}"))
        if self.unused_schedules:
            yield Finding.of(
                "loan-schedules-unused",
                "warning",
                f"The study's schedules of {listing(self.unused_schedules)} were not applied.",
                "Give --schedules to price the rows with them.",
            )
        if self.run.has_outlook and not self.outlook:
            yield Finding.of(
                "provision-published-set",
                "info",
                "These provisions use the published parameters, as the paper does.",
                "The run recommends those of its outlook. Give --outlook to price with them.",
            )
        yield from untested_horizons(counts["untested"])
        yield from run_doubts(self.run, self.outlook)


_REMEDY = "Give a default_rate column, or --default-rate."
_COUNTED = {
    "zero": Finding.of(
        "provision-zero-rate",
        "serious",
        "The provision is 0 in {} of the rows only because the latest observed rate is 0.",
        f"A published 0 is usually a small rate, rounded. {_REMEDY}",
    ),
    "proxy": Finding.of(
        "loan-default-rate-proxy",
        "info",
        "The latest observed rate stood in for the probability of default.",
        "The model wants the "
        f"chance of default over each horizon, which is often higher. {_REMEDY}",
    ),
    "above_one": Finding.of(
        "provision-rate-above-one",
        "serious",
        "The default rate is expected to pass 100% in {} of the rows.",
        "The model does not cap it, "
        "so those provisions are too high. See the column expected_default_rate, and check θ_D "
        "and the horizons.",
    ),
    "erased": Finding.of(
        "loan-own-rate-erased",
        "serious",
        "Reversion erases most of the difference between a row's own default rate and the run's "
        "in {} of the rows.",
        "They are pulled to the market's θ_D, so safe and risky loans price "
        "alike. Give --scale-theta to keep each row's own level, or use calib price ecl.",
    ),
    "long": Finding.of(
        "loan-horizon-long",
        "warning",
        f"The horizon is over {_USUAL_YEARS} years in {{}} of the rows.",
        "If the column is in months, say so in its header, as in 'Term (months)'.",
    ),
    "unmet": Finding.of(
        "outlook-mean-not-met",
        "warning",
        "Six parameters cannot meet the outlook's mean default rate in {} of the rows.",
        "That would "
        "need a θ_D of 1 or more, so those provisions are too low. Use shorter horizons.",
    ),
}
