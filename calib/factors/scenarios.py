"""Forecasts given dated paths of the drivers, and their weighted expected loss."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.common.display import Result
from calib.common.formats import number, percent
from calib.errors import CalibError, listing
from calib.factors.checks import checked_weights, require_flag
from calib.factors.drivers import (
    TRANSFORM_WORDS,
    Exog,
    at_frequency,
    moves,
    named_series,
    transformed,
)
from calib.factors.forecast import forecast_frame
from calib.factors.losses import FactorLosses, simulate_losses
from calib.factors.process import DriverProcess, FactorProcess
from calib.findings import Finding
from calib.periods import span

_JUMP = 3
"""A first move this many times any other is taken for a change of base or unit."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """Paths of all the drivers, written as their history is, from the period after the sample.

    A first value far from the last observed one is refused as a change of base or unit, unless
    ``allow_jump`` says that the shock is meant.
    """

    name: str
    exog: Exog
    weight: float | None = None
    allow_jump: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise CalibError("A scenario's name must be text, and comes before its paths.")
        require_flag("allow_jump", self.allow_jump)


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
        return "\n".join([*lines, *map(str, self.findings)])


def scenario_paths(
    process: FactorProcess, scenario: Scenario, steps: int
) -> tuple[pd.DataFrame, np.ndarray]:
    """The drivers as written, and as (steps, drivers) transformed across the join with history."""
    title = f"The scenario {scenario.name!r}" if scenario.name else "The scenario"
    if not process.drivers:
        raise CalibError(f"{title} cannot be used, as the model has no drivers. Fit it with one.")
    supplied = named_series(scenario.exog)
    if isinstance(scenario.exog, pd.Series) and len(process.drivers) == 1:
        supplied = {process.drivers[0].name: scenario.exog}
    written, entering = {}, []
    for driver in process.drivers:
        if driver.name not in supplied:
            raise CalibError(
                f"{title} has no path for the driver {driver.name!r}; it has "
                f"{listing(map(repr, supplied)) or 'none'}. Give a path for every driver."
            )
        label = f"{title}, driver {driver.name!r},"
        path = at_frequency(supplied[driver.name], process.last, driver.aggregate, label)
        written[driver.name] = path = _covering(path, process.last, steps, label)
        joined = pd.Series(
            [driver.last_value, *path], index=pd.period_range(process.last, periods=steps + 1)
        )
        if not scenario.allow_jump:
            _refuse_jump(joined, driver, label)
        entering.append(transformed(joined, driver.transform, label).to_numpy()[-steps:])
    return pd.DataFrame(written).rename_axis("period"), np.column_stack(entering)


def _covering(path: pd.Series, last: pd.Period, steps: int, label: str) -> pd.Series:
    first = path.index[0]
    if first != last + 1:
        spans_the_end = first <= last < path.index[-1]
        remedy = "Drop its earlier periods" if spans_the_end else f"Supply one from {last + 1}"
        raise CalibError(
            f"{label} starts in {first}, but the sample ends in {last}, so it must start in "
            f"{last + 1}. {remedy}, or fit the model up to {first - 1}."
        )
    if len(path) < steps:
        raise CalibError(
            f"{label} is too short: it ends in {path.index[-1]}, but the forecast runs to "
            f"{last + steps}. Extend it, or set steps to {len(path)}."
        )
    return path.iloc[:steps]


def _refuse_jump(joined: pd.Series, driver: DriverProcess, label: str) -> None:
    first, *later = moves(joined, driver.transform, label)
    if first > _JUMP * max([driver.largest_move, *later]):
        raise CalibError(
            f"{label} jumps from {joined.iloc[0]:g}, the last observed value, to "
            f"{joined.iloc[1]:g} in {joined.index[1]}. That is over {_JUMP} times any other move, "
            "so it seems to be on a different base or in a different unit. Take the history from "
            "the scenario's own source, rebase the scenario, or set allow_jump if it is meant."
        )


def stress(
    process: FactorProcess,
    scenarios: Sequence[Scenario],
    steps: int,
    level: float,
    confidence: float,
    paths: int,
    band_paths: int,
) -> Stress:
    """Every scenario on the same random numbers."""
    weights = scenario_weights(scenarios)
    checked = {each.name: scenario_paths(process, each, steps) for each in scenarios}
    entering = {name: x for name, (_, x) in checked.items()}
    forecasts = {
        name: forecast_frame(process, steps, x, level, band_paths) for name, x in entering.items()
    }
    losses = {
        name: simulate_losses(process, steps, x, confidence, paths) for name, x in entering.items()
    }
    path = None
    if weights:
        column = "mean" if process.parameter_uncertainty else "exact_mean"
        means = pd.DataFrame({name: x.per_period[column] for name, x in losses.items()})
        path = means.dot(pd.Series(weights)).rename("loss")
    return Stress(
        drivers={name: written for name, (written, _) in checked.items()},
        forecasts=forecasts,
        losses=losses,
        weights=weights,
        weighted_loss=None if path is None else float(process.accrual * path.sum()),
        weighted_path=path,
        findings=_extrapolation(process, entering),
    )


def scenario_weights(scenarios: Sequence[Scenario]) -> dict[str, float] | None:
    """The weights by name. Either every scenario has one, and they add up to 1, or none has."""
    listed = isinstance(scenarios, Sequence) and all(isinstance(x, Scenario) for x in scenarios)
    if not (listed and scenarios):
        raise CalibError("scenarios must be a list of one or more calib.Scenario(name, exog).")
    if len({x.name for x in scenarios}) < len(scenarios):
        raise CalibError("Two scenarios share a name. Rename one.")
    return checked_weights({x.name: x.weight for x in scenarios})


def _extrapolation(
    process: FactorProcess, entering: Mapping[str, np.ndarray]
) -> tuple[Finding, ...]:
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
        return ()
    message = (
        "A scenario goes beyond anything in the sample. The equations are extended in a straight "
        f"line there: {'; '.join(cases)}. Check the units, and treat those losses as rough."
    )
    return (Finding("scenario-beyond-sample", "info", message),)
