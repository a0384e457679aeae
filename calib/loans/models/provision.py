"""Each row's provision."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.loans.models.base import (
    Advance,
    LoanModel,
    PricedRows,
    note_beyond_outlook,
    published_words,
    run_doubts,
)
from calib.loans.models.inputs import PROVISION_INPUTS
from calib.loans.stored_run import StoredRun
from calib.outlook.matching import implied_moments
from calib.outlook.model import LONGEST_TESTED, Outlook
from calib.parameters import Parameters
from calib.pricing.arguments import Values, require_finite
from calib.pricing.provisions import closed_form
from calib.pricing.schedules import regimes
from calib.pricing.transition import Timeline, mean_growth, transition
from calib.remedies import Remedy
from calib.sections.provision.keys import ScheduleSpec
from calib.tapes.faults import BadRows
from calib.tapes.segments import Arrays, by_segment
from calib.tapes.tape import Tape
from calib.valuation.doubts import untested_horizons, zero_pds
from calib.valuation.markets import fitted_segments, model_in

_DIFFERENT = 1.1  # a row's rate is its own if it is this many times the run's, or the run's of it
_USUAL_YEARS = 30
_OWN_RATE = Remedy("Give a default_rate column or, for every row", {"default_rate": None})


class ProvisionModel(LoanModel):
    """Prices each row with its segment's parameters, or all rows with a single run's."""

    name = "provision"
    inputs = PROVISION_INPUTS
    ratio = ("coverage", "provision", "loan")
    shares = ("expected_default_rate",)

    def __init__(
        self,
        run: StoredRun,
        *,
        outlook: bool | None = None,
        scale_theta: bool = False,
        schedules: bool = False,
        reversion: bool = True,
    ) -> None:
        if outlook is None and run.file.pricing and (schedules or not reversion):
            outlook = False  # both are changes to the published set
        super().__init__(run, outlook)
        self.scale_theta, self.reversion = scale_theta, reversion
        recorded = (run.file.provision or {}).get("schedules") or {}
        if outlook and (schedules or not reversion):
            raise CalibError(
                "Schedules and the lack of reversion change the published parameters, and the "
                "outlook does not use those. Ask for only one."
            )
        if schedules and not recorded:
            raise CalibError(f"{run.source} has no schedules. Add them to the study's [provision].")
        if schedules and not reversion and "kappa_d" in recorded:
            raise CalibError("No reversion contradicts the schedule of kappa_d. Ask for only one.")
        self.unused_schedules = [] if schedules else list(recorded)
        self.schedules = {
            name: ScheduleSpec.parse(steps, run.source).schedule()
            for name, steps in recorded.items()
            if schedules
        }
        self.segments = fitted_segments(run.record)

    def price(self, tape: Tape, advance: Advance) -> PricedRows:
        rows, faults = tape.numbers(), BadRows(tape.rows)
        self.counts = Counter[str]()
        if self.outlook:
            note_beyond_outlook(faults, "horizon", rows)
        faults.refuse()
        results = by_segment(self._results, rows, tape.segments(), advance)
        summed = ("loan", "collateral", "provision", "real_world_provision")
        amounts = {name: (rows | results)[name] for name in summed}
        return PricedRows(results, amounts, self._assumptions(), list(self._findings()))

    def _results(self, segment: str, rows: Arrays) -> dict[str, np.ndarray]:
        pool: dict[str, Any] = {"insurance": 0, **rows}
        model, latest = model_in(self.segments[segment], published=not self.outlook)
        horizon, market = rows["horizon"], self._market_rate(latest, rows)
        own = pool.pop("default_rate", None)
        start, scale = (market if own is None else own), 1.0
        if self.scale_theta and own is not None:
            # Scaling both D and θ_D scales the whole path of D, and so the price.
            start, scale = market, own / market
        path, drift = self._regimes(model, horizon)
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
            "riskless": own is not None and (own == 0) & (rows["loan"] > 0),
            "performing": rows["loan"] > 0,
            "above_one": columns["expected_default_rate"] > 1,
            "erased": self._differs(own, market) & (law.reversion > 0.5),
            "untested": self.outlook & (horizon > LONGEST_TESTED),
            "long": horizon > _USUAL_YEARS,
        }
        for name, where in noted.items():
            self.counts[name] += int(np.broadcast_to(where, horizon.shape).sum())
        return columns

    def _market_rate(self, rate: float | None, rows: Arrays) -> float:
        """Give the run's latest rate, or NaN if it has none and the rows do not need it."""
        if rate is None and "default_rate" not in rows:
            raise CalibError(f"{self.run.source} has no latest default rate.", remedies=[_OWN_RATE])
        if not rate and "default_rate" in rows and self.scale_theta:
            raise CalibError(
                f"Scaling θ_D needs a latest default rate above 0, and {self.run.source} has none.",
                remedies=[Remedy("To use the outlook, which estimates it", {"outlook": True})],
            )
        return np.nan if rate is None else rate

    def _differs(self, own: np.ndarray | None, market: float) -> np.ndarray | bool:
        if own is None or self.scale_theta:
            return False
        market = market if np.isfinite(market) else own.mean()
        return (own > 0) & ((own > _DIFFERENT * market) | (market > _DIFFERENT * own))

    def _regimes(self, model: Parameters | Outlook, horizon: np.ndarray) -> tuple[Timeline, Values]:
        """Give the parameters and μ_V. An outlook gives each row the set for its own horizon."""
        if isinstance(model, Parameters):
            path = regimes(model if self.reversion else replace(model, kappa_d=0), self.schedules)
            return path, mean_growth(path, horizon)
        years, which = np.unique(np.maximum(horizon, 1e-6), return_inverse=True)
        sets = model.parameter_arrays(years)
        wanted, met = model.moments(years), implied_moments(sets, model.default_rate, years)
        self.counts["unmet"] += int((np.abs(wanted.rate_mean - met.rate_mean) > 1e-6)[which].sum())
        each = {name: values[which] for name, values in sets.items()}
        each["kappa_log_theta"] = np.nan_to_num(each["kappa_d"] * np.log(each.pop("theta_d")))
        return regimes(model.parameters(1), draws=each), each["mu_v"]

    def _assumptions(self) -> dict[str, str]:
        said = {name: one.absent for name, one in self.inputs.items() if not one.required}
        said["model"] = "the recommended set for each row's own horizon"
        if not self.outlook:
            said["model"] = published_words(self.run)
        if not self.reversion:
            said["kappa"] = "0, as asked"
        if self.scale_theta:
            said["theta"] = "scaled by each row's default rate over the run's, as asked"
        if self.schedules:
            said["schedules"] = f"the study's, for {listing(self.schedules)}"
        return said

    def _findings(self) -> Iterator[Finding]:
        yield from _counted_findings(self.counts)
        yield from zero_pds(self.counts["riskless"], self.counts["performing"])
        if self.unused_schedules:
            settings = {"schedules": True} | ({"outlook": False} if self.outlook else {})
            yield Finding.of(
                "loan-schedules-unused",
                "warning",
                f"The study's schedules of {listing(self.unused_schedules)} were not applied.",
                remedies=[Remedy("To price the rows with them", settings)],
            )
        yield from untested_horizons(self.counts["untested"])
        yield from run_doubts(self.run, self.set_name)


def _counted_findings(counts: Counter[str]) -> Iterator[Finding]:
    if count := counts["zero"]:
        yield Finding.of(
            "provision-zero-rate",
            "serious",
            f"The provision is 0 in {count:,} of the rows only because the latest observed rate "
            "is 0.",
            "A published 0 is usually a small rate, rounded.",
            [_OWN_RATE],
        )
    elif counts["proxy"]:
        yield Finding.of(
            "loan-default-rate-proxy",
            "info",
            "The latest observed rate stood in for the probability of default.",
            "The model wants the chance of default over each horizon, which is often higher.",
            [_OWN_RATE],
        )
    if count := counts["above_one"]:
        yield Finding.of(
            "provision-rate-above-one",
            "serious",
            f"The default rate is expected to pass 100% in {count:,} of the rows.",
            "The model does not cap it, so those provisions are too high. See the column "
            "expected_default_rate, and check θ_D and the horizons.",
        )
    if count := counts["erased"]:
        yield Finding.of(
            "loan-own-rate-erased",
            "serious",
            "Reversion erases most of the difference between a row's own default rate and the "
            f"run's in {count:,} of the rows.",
            "They are pulled to the market's θ_D, so safe and risky loans price alike, as they do "
            "not in the expected credit loss.",
            [Remedy("To keep each row's own level", {"scale_theta": True})],
        )
    if count := counts["long"]:
        yield Finding.of(
            "loan-horizon-long",
            "warning",
            f"The horizon is over {_USUAL_YEARS} years in {count:,} of the rows.",
            "If the column is in months, say so in its header, as in 'Term (months)'.",
        )
    if count := counts["unmet"]:
        yield Finding.of(
            "outlook-mean-not-met",
            "warning",
            f"Six parameters cannot meet the outlook's mean default rate in {count:,} of the rows.",
            "That would need a θ_D of 1 or more, so those provisions are too low. Use shorter "
            "horizons.",
        )
