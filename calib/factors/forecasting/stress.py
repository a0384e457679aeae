"""A stress test: the forecast and the losses in each scenario, and their weighted loss."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from calib.common.checks import checked_weights, require_room
from calib.common.display import Result
from calib.common.formats import number, percent
from calib.errors import CalibError, listing
from calib.factors.drivers import TRANSFORM_WORDS
from calib.factors.forecasting.forecast import BAND_PATHS, forecast_frame, most_paths
from calib.factors.forecasting.losses import FactorLosses, beyond_balances, simulate_losses
from calib.factors.process import Process
from calib.factors.scenarios import Scenario, scenario_paths
from calib.findings import Finding, Severity, ranked
from calib.periods import span


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Stress(Result):
    """By scenario: the drivers as written, the forecast and the losses."""

    drivers: Mapping[str, pd.DataFrame]
    forecasts: Mapping[str, pd.DataFrame]
    losses: Mapping[str, FactorLosses]
    weights: Mapping[str, float] | None
    weighted_loss: float | None
    """The weighted expected loss over the whole horizon, if the scenarios have weights."""
    weighted_path: pd.Series | None
    """The weighted expected loss of each period."""
    findings: tuple[Finding, ...]
    sensitivity: pd.DataFrame | None = None
    """From a fitted model: the worst scenario's loss under other forms and floors."""

    @property
    def worst(self) -> str:
        """The scenario that loses the most."""
        return max(self.losses, key=lambda name: self.losses[name].expected_loss)

    def tidy(self) -> pd.DataFrame:
        tail = ["value_at_risk", "value_at_risk_error"]
        tail += ["expected_shortfall", "expected_shortfall_error"]
        return pd.DataFrame(
            {
                "scenario": name,
                "weight": self.weights[name] if self.weights else None,
                "peak_default_rate": self.forecasts[name]["default_rate"].max(),
                "peak_lgd": self.forecasts[name]["lgd"].max(),
                "expected_loss": losses.expected_loss,
                **losses.cumulative[tail].iloc[-1],
            }
            for name, losses in self.losses.items()
        )

    def summary(self) -> str:
        lines = [f"Expected loss by scenario, {span(next(iter(self.forecasts.values())))}"]
        lines += [f"  {name}: {percent(x.expected_loss)}" for name, x in self.losses.items()]
        if self.weighted_loss is not None:
            lines.append(f"  Weighted: {percent(self.weighted_loss)}")
        if meaning := beyond_balances(self.losses[self.worst].expected_loss):
            lines.append(meaning)
        return "\n".join([*lines, *map(str, self.findings)])


def stress(
    process: Process,
    scenarios: Sequence[Scenario],
    steps: int,
    level: float,
    confidence: float,
    paths: int,
) -> Stress:
    """Run every scenario on the same random numbers."""
    listed = isinstance(scenarios, Sequence) and all(isinstance(x, Scenario) for x in scenarios)
    if not (listed and scenarios):
        raise CalibError("scenarios must be a list of one or more calib.Scenario(name, exog).")
    if len({x.name for x in scenarios}) < len(scenarios):
        raise CalibError("Two scenarios share a name. Rename one.")
    weights = checked_weights({x.name: x.weight for x in scenarios})
    require_room(paths, steps, most_paths(process, steps, 1, len(scenarios)))
    drivers, entering, forecasts, losses = {}, {}, {}, {}
    for each in scenarios:
        drivers[each.name], entering[each.name] = scenario_paths(process, each, steps)
    bands = min(paths, BAND_PATHS) if process.form == "anchored" else BAND_PATHS
    for name, x in entering.items():
        forecasts[name] = forecast_frame(process, steps, x, level, bands)
        losses[name] = simulate_losses(process, steps, x, confidence, paths)
    doubts = [*_misordered(process, drivers, losses), *_extrapolation(process, entering)]
    path = None
    if weights:
        means = pd.DataFrame({name: x.per_period[x.mean_column] for name, x in losses.items()})
        path = means.dot(pd.Series(weights)).rename("loss")
    return Stress(
        drivers=drivers,
        forecasts=forecasts,
        losses=losses,
        weights=weights,
        weighted_loss=None if path is None else float(process.accrual * path.sum()),
        weighted_path=path,
        findings=ranked(doubts),
    )


def _misordered(
    process: Process, drivers: Mapping[str, pd.DataFrame], losses: Mapping[str, FactorLosses]
) -> list[Finding]:
    """One scenario is worse if no driver is ever better in it, and those of no sign are equal."""
    signs, cases = np.array([x.sign for x in process.drivers]), []
    for worse, better in permutations(drivers, 2):
        change = (drivers[worse] - drivers[better]).to_numpy()
        low, high = losses[worse].expected_loss, losses[better].expected_loss
        if low < high and np.where(signs, change * signs <= 0, change == 0).all():
            cases.append(f"{worse!r} loses {percent(low)} and {better!r} {percent(high)}")
    if not cases:
        return []
    anchored = process.form == "anchored"
    cause = (
        "The better path gives back an earlier rise, which exposes what was lent meanwhile."
        if anchored
        else 'An effect has the wrong sign. Do not use these losses: try form = "anchored".'
    )
    headline = "A worse scenario loses less than a better one."
    detail = f"Although its drivers are nowhere better, {listing(cases, 3, '; ')}. {cause}"
    severity: Severity = "warning" if anchored else "serious"
    return [Finding.of("scenario-worse-loses-less", severity, headline, detail)]


def _extrapolation(process: Process, entering: Mapping[str, np.ndarray]) -> list[Finding]:
    cases = []
    for name, x in entering.items():
        for driver, path in zip(process.drivers, x.T, strict=True):
            low, high = driver.observed_range
            beyond = np.maximum(low - path, path - high)
            if beyond.max() > 0:
                cases.append(
                    f"in {name!r} the {TRANSFORM_WORDS[driver.transform]} of {driver.name} reaches "
                    f"{number(path[beyond.argmax()], 3)}, against {number(low, 3)} to "
                    f"{number(high, 3)} in the sample"
                )
    if not cases:
        return []
    headline = "A scenario goes beyond anything in the sample."
    detail = (
        f"The equations are extrapolated there: {'; '.join(cases)}. Check the units, and treat "
        "those losses as rough."
    )
    return [Finding.of("scenario-beyond-sample", "info", headline, detail)]
