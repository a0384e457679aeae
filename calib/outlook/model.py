"""The outlook as pricing code uses it. This module needs numpy alone."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from calib.common.checks import require_count, require_number
from calib.common.display import Result, plotted
from calib.common.formats import number, percent
from calib.common.text_tables import text_table
from calib.errors import CalibError
from calib.findings import Finding
from calib.outlook.matching import LONGEST_HORIZON, Moments, checked_horizon, implied_moments, match
from calib.outlook.process import JointProcess
from calib.parameters import NAMES, SYMBOLS, Parameters

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

HORIZONS = (1, 2, 3, 5, 10)
"""The years for which summaries and parameters.json give plain sets."""
LONGEST_TESTED = 5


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
        """The means, deviations and correlation of ln D and ln(V / V today).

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
        """The joint law of the series at several times, from which paths can be drawn.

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
        """The matched parameters for many horizons at once.

        Args:
            horizon: An array of years from today.

        Returns:
            The six parameters by name, each in the shape of ``horizon``.
        """
        return match(self.moments(horizon), self.default_rate, horizon, self.kappa)

    def parameters(self, horizon: float) -> Parameters:
        """The set that, from ``default_rate``, gives the outlook's moments at one horizon.

        Args:
            horizon: Years from today, above 0 and up to 40.

        Returns:
            The six parameters. They belong to this horizon and this date alone.
        """
        if checked_horizon(horizon).ndim:
            raise CalibError("parameters takes one horizon. For several, use parameter_arrays.")
        values = {name: float(v) for name, v in self.parameter_arrays(horizon).items()}
        theta = values.pop("theta_d")
        return Parameters(theta_d=None if math.isnan(theta) else theta, **values)

    def findings_at(self, horizon: float) -> tuple[Finding, ...]:
        """Doubts about one horizon's set.

        Args:
            horizon: Years from today.

        Returns:
            A finding for each moment that the set misses, and one if the horizon is untested.
        """
        wanted = self.moments(horizon)
        met = implied_moments(self.parameters(horizon), self.default_rate, horizon)
        at, found = f"At {horizon:g} years", []
        if abs(wanted.rate_mean - met.rate_mean) > 1e-9:
            message = (
                f"{at} the six parameters cannot meet the mean of the default rate. It would need "
                f"a θ_D of 1 or more, so they expect {percent(met.expected_rate)} where the "
                f"outlook expects {percent(wanted.expected_rate)}. Use a shorter horizon."
            )
            found.append(Finding("outlook-mean-not-met", "warning", message))
        if abs(wanted.correlation - met.correlation) > 1e-9:
            message = (
                f"{at} the six parameters cannot meet the correlation. With ρ at its bound they "
                f"give {met.correlation:.2f} where the outlook has {wanted.correlation:.2f}. "
                "The other moments are unaffected."
            )
            found.append(Finding("outlook-correlation-not-met", "warning", message))
        if horizon > LONGEST_TESTED:
            message = (
                f"A horizon of {horizon:g} years is beyond the {LONGEST_TESTED} at which the "
                "outlook was tested. That far ahead it rests on the model's form and its priors."
            )
            found.append(Finding("outlook-horizon-untested", "info", message))
        return tuple(found)

    def forecast(self, steps: int, level: float = 0.9) -> pd.DataFrame:
        """The forecast of the default rate and of the index, period by period.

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
        """The matched parameters and their moments, with a row for each usual horizon."""
        import pandas as pd

        moments = vars(self.moments(HORIZONS))
        return pd.DataFrame({"horizon": HORIZONS, **self.parameter_arrays(HORIZONS), **moments})

    def plot(self) -> Figure:
        """The median and the band of each series."""
        return plotted("calib.sections.outlook.charts.outlook_chart", self)

    def summary(self) -> str:
        title = f"Outlook at the end of {self.today}"
        if self.default_rate:
            title += f", from a default rate of {percent(self.default_rate)}"
        sets = self.parameter_arrays(HORIZONS)
        rows = [["", "years ahead", *map(str, HORIZONS)]]
        rows += [[SYMBOLS[name], name, *map(number, sets[name])] for name in NAMES]
        return "\n".join([title, text_table(rows, text_columns=(0, 1)), *map(str, self.findings)])

    @property
    def _log_rate(self) -> float:
        return math.nan if self.default_rate is None else math.log(self.default_rate)
