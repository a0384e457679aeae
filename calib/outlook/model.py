"""The outlook as pricing code uses it. This module needs numpy alone."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from calib.common.checks import require_count, require_number
from calib.common.display import Result
from calib.common.formats import number, percent
from calib.common.schedule import Schedule
from calib.common.text_tables import text_table
from calib.errors import CalibError
from calib.findings import Finding
from calib.outlook.matching import LONGEST_HORIZON, Moments, checked_horizon, implied_moments, match
from calib.outlook.process import JointProcess
from calib.outlook.steps import SHORTEST_CHECKED, TOLERANCE, Steps, matched_steps
from calib.parameters import NAMES, SYMBOLS, Parameters, ParametersWithOrigin

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

HORIZONS = (1, 2, 3, 5, 10)
"""The years for which summaries and parameters.json give plain sets."""
LONGEST_TESTED = 5
_MOMENTS = {
    "rate_mean": "the mean of ln D by {:.1%} of a deviation",
    "rate_sd": "the deviation of ln D by {:.1%}",
    "price_mean": "the mean of ln V by {:.1%} of a deviation",
    "price_sd": "the deviation of ln V by {:.1%}",
    "correlation": "the correlation by {:.3f}",
}
"""How a finding words a miss of each moment."""


@dataclass(frozen=True, repr=False, eq=False)
class Outlook(Result):
    """A joint normal forecast of ln D and ln(V / V today), for up to 40 years from today.

    ``fit_outlook`` makes one from data, and ``load_outlook`` reads one from a run.

    Attributes:
        today: The month at whose end the later of the two series ends, such as "2026-09".
        periods_per_year: Of the more frequent series.
        default_rate: The starting rate that the parameters assume, as a fraction: the last one
            published. If that is 0, or a year or more before today, it is the model's estimate
            for today. None without a rate.
        house_price: V today: the index as published, or the model's estimate if the index ends
            earlier. None without prices.
        kappa: The rate's speed of reversion in the model, a year. It is the least κ_D of a
            matched set.
        process: The means and covariances, as they are stored.
        findings: Doubts about the fit.
        method: The method that made it: 1 or 2.
        unemployment: Today's rate as a fraction, or None if the fit had no unemployment.
        price_gap: The log of today's real price, less its mean over ten years. Above 0.2 is a
            boom. None under method 1, or without prices.
        predates_lgd_floor: Whether it was read from a run of 0.2.0, whose credit losses have no
            floor by default.
    """

    today: str
    periods_per_year: int
    default_rate: float | None
    house_price: float | None
    kappa: float
    process: JointProcess
    findings: tuple[Finding, ...]
    _: KW_ONLY
    method: int = 1
    unemployment: float | None = None
    price_gap: float | None = None
    predates_lgd_floor: bool = False

    def moments(self, horizon: ArrayLike) -> Moments:
        """Give the means, deviations and correlation of ln D and ln(V / V today).

        Args:
            horizon: Years from today, above 0 and up to 40; or an array of them.

        Returns:
            The five moments, as floats or as arrays in the shape of ``horizon``.
        """
        years = checked_horizon(horizon)
        (rate, price, *_), covariance = self.process.marginals(years.ravel())
        rate_sd, price_sd = np.sqrt(covariance[[0, 1], [0, 1]])
        correlation = covariance[0, 1] / (rate_sd * price_sd)
        values = (self._log_rate + rate, rate_sd, price, price_sd, correlation)
        return Moments(*(v.reshape(years.shape) if years.ndim else float(v[0]) for v in values))

    def joint(
        self, times: ArrayLike, *, unemployment: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Give the joint law of the series at several times, from which paths can be drawn.

        Args:
            times: Years from today, in any order. They may include 0.
            unemployment: Whether to add ln(U / U today) as a third series.

        Returns:
            The mean and covariance of ln D at ``times``, followed by ln(V / V today) at ``times``.
        """
        years = np.ravel(np.asarray(times, dtype=float))
        checked_horizon(years[years != 0])
        if unemployment and self.unemployment is None:
            raise CalibError(
                "This outlook has no unemployment. Give fit_outlook the series, or add "
                "[unemployment] to the study."
            )
        mean, covariance = self.process.joint(years)
        mean[: len(years)] += self._log_rate
        size = (3 if unemployment else 2) * len(years)
        return mean[:size], covariance[:size, :size]

    def parameter_arrays(self, horizon: ArrayLike) -> dict[str, np.ndarray]:
        """Match parameters to many horizons at once.

        Args:
            horizon: An array of years from today.

        Returns:
            The six parameters by name, each in the shape of ``horizon``.
        """
        return match(self.moments(horizon), self.default_rate, horizon, self.kappa)

    def parameters(self, horizon: float) -> Parameters:
        """Find the set that, from ``default_rate``, gives the outlook's moments at one horizon.

        Args:
            horizon: Years from today, above 0 and up to 40.

        Returns:
            The six parameters. They belong to this horizon and this date alone, and pricing them
            at another horizon raises a warning.
        """
        if checked_horizon(horizon).ndim:
            raise CalibError("parameters takes one horizon. For several, use parameter_arrays.")
        values = {name: float(v) for name, v in self.parameter_arrays(horizon).items()}
        theta = values.pop("theta_d")
        return ParametersWithOrigin(
            theta_d=None if math.isnan(theta) else theta,
            **values,
            horizon=float(horizon),
            predates_lgd_floor=self.predates_lgd_floor,
        )

    def schedules(self) -> dict[str, Schedule]:
        """Give steps in calendar time that, from ``default_rate``, hold at every horizon.

        Returns:
            A schedule of each parameter, to 40 years, as the provision functions take them in
            ``schedules=``. A step's θ_D is a way to write the drift, and no long-run rate.
        """
        until = self.steps.until.tolist()
        return {
            name: Schedule(until=until, values=values.tolist())
            for name, values in self.steps.values.items()
            if name != "theta_d" or self.default_rate is not None
        }

    def schedule_table(self) -> pd.DataFrame:
        """Give the steps as a run writes them in parameter_schedule.csv.

        Returns:
            A row for each step: the year ``until`` which it holds, and the six parameters.
        """
        import pandas as pd

        return pd.DataFrame({"until": self.steps.until, **self.steps.values})

    def schedule_findings(self) -> tuple[Finding, ...]:
        """Say where the steps miss the outlook's law, from six months on, and by how much.

        Returns:
            Nothing if each mean and deviation is within 3% of a deviation, and the correlation
            within 0.03. Otherwise one finding, which gives the worst miss of each moment.
        """
        checked = self.steps.horizons >= SHORTEST_CHECKED
        misses = {name: sizes[checked] for name, sizes in vars(self.steps.misses).items()}
        years = self.steps.horizons[checked][np.max([*misses.values()], axis=0) > TOLERANCE]
        if not years.size:
            return ()
        worst = {name: sizes.max() for name, sizes in misses.items() if sizes.max() > TOLERANCE}
        missed = " and ".join(_MOMENTS[name].format(size) for name, size in worst.items())
        finding = Finding.of(
            "outlook-schedule-not-met",
            "warning" if years[0] <= LONGEST_TESTED else "info",
            f"Between {years[0]:.3g} and {years[-1]:.3g} years ahead, the schedule misses {missed} "
            "at worst.",
            "No parameters within their ranges can follow the outlook there, as when a variance "
            "falls or θ_D would have to reach 1. Treat prices at those horizons as approximate.",
        )
        return (finding,)

    @cached_property
    def steps(self) -> Steps:
        """The arrays behind ``schedules``, with their ``misses`` at each of their ``horizons``."""
        return matched_steps(self.moments, self.default_rate, self.kappa, self.kappa_bounds)

    @property
    def kappa_bounds(self) -> tuple[float, float]:
        """The least and the most that a step's κ_D may be. Only an override narrows them."""
        return 0.0, math.inf

    def findings_at(self, horizon: float) -> tuple[Finding, ...]:
        """List the doubts about one horizon's set.

        Args:
            horizon: Years from today.

        Returns:
            A finding for each moment that the set misses, and one if the horizon is untested.
        """
        wanted = self.moments(horizon)
        met = implied_moments(self.parameters(horizon), self.default_rate, horizon)
        at, found = f"At {horizon:g} years the six parameters cannot meet the", []
        if abs(wanted.rate_mean - met.rate_mean) > 1e-9:
            detail = (
                f"It would need a θ_D of 1 or more, so they expect {percent(met.expected_rate)} "
                f"where the outlook expects {percent(wanted.expected_rate)}. Use a shorter horizon."
            )
            headline = f"{at} mean of the default rate."
            found.append(Finding.of("outlook-mean-not-met", "warning", headline, detail))
        if abs(wanted.correlation - met.correlation) > 1e-9:
            detail = (
                f"With ρ at its bound they give {met.correlation:.2f} where the outlook has "
                f"{wanted.correlation:.2f}. The other moments are unaffected."
            )
            headline = f"{at} correlation."
            found.append(Finding.of("outlook-correlation-not-met", "warning", headline, detail))
        if horizon > LONGEST_TESTED:
            headline = (
                f"A horizon of {horizon:g} years is beyond the {LONGEST_TESTED} at which the "
                "outlook was tested."
            )
            detail = "That far ahead it rests on the model's form and its priors."
            found.append(Finding.of("outlook-horizon-untested", "info", headline, detail))
        return tuple(found)

    def forecast(self, steps: int, level: float = 0.9) -> pd.DataFrame:
        """Forecast the default rate and the index, period by period.

        Args:
            steps: How many periods of the more frequent series.
            level: The probability that the band holds, such as 0.9.

        Returns:
            By period, the ``horizon`` in years, and for ``rate`` and ``price`` the ``_mean``,
            ``_lower``, ``_median`` and ``_upper``. Rates are fractions.
        """
        import pandas as pd

        require_count("steps", steps, 1, int(LONGEST_HORIZON * self.periods_per_year))
        require_number("level", level, 0, 1, strict=True)
        columns = {"horizon": np.arange(1, steps + 1) / self.periods_per_year}
        m, z = self.moments(columns["horizon"]), NormalDist().inv_cdf((1 + level) / 2)
        for name, today, unit, mean, sd in (
            ("rate", self.default_rate, 1.0, m.rate_mean, m.rate_sd),
            ("price", self.house_price, self.house_price, m.price_mean, m.price_sd),
        ):
            shifts = {"mean": sd**2 / 2, "lower": -z * sd, "median": 0, "upper": z * sd}
            if today is not None:
                columns |= {f"{name}_{k}": unit * np.exp(mean + by) for k, by in shifts.items()}
        today, months = pd.Period(self.today, "M"), 12 // self.periods_per_year
        ends = pd.period_range(today, periods=steps * months + 1, name="period")[months::months]
        # Fiscal quarters and years go by their last months.
        code = "M" if today.month % months else {1: "M", 3: "Q", 12: "Y"}[months]
        return pd.DataFrame(columns, index=ends.asfreq(code))

    def tidy(self) -> pd.DataFrame:
        """Tabulate the matched parameters and their moments, with a row for each usual horizon."""
        import pandas as pd

        moments = vars(self.moments(HORIZONS))
        return pd.DataFrame({"horizon": HORIZONS, **self.parameter_arrays(HORIZONS), **moments})

    def plot(self) -> Figure:
        """Draw the median and the 90% band of each series, for five years."""
        from calib.outlook.charts import outlook_chart

        return outlook_chart(self.forecast(5 * self.periods_per_year), self.observed()).figure

    def observed(self) -> dict[str, pd.Series]:
        """Give the past of the ``rate`` and the ``price``, which only a fitted outlook has."""
        return {}

    def summary(self) -> str:
        title = f"Outlook at the end of {self.today}"
        if self.default_rate:
            title += f", from a default rate of {percent(self.default_rate)}"
        if self.predates_lgd_floor:
            title += " (predates_lgd_floor=True)"
        sets = self.parameter_arrays(HORIZONS)
        rows = [["", "years ahead", *map(str, HORIZONS)]]
        rows += [[SYMBOLS[name], name, *map(number, sets[name])] for name in NAMES]
        findings = map(str, [*self.findings, *self.schedule_findings()])
        return "\n".join([title, text_table(rows, text_columns=(0, 1)), *findings])

    @property
    def _log_rate(self) -> float:
        return math.nan if self.default_rate is None else math.log(self.default_rate)
