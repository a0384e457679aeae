"""The dynamic Vasicek factor model as pricing code uses it: no data, and no statsmodels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from calib.common.checks import require_count, require_flag, require_number, require_room
from calib.common.display import Result
from calib.common.formats import number
from calib.common.text_tables import frame_table
from calib.errors import CalibError
from calib.factors.anchored.process import AnchoredProcess
from calib.factors.choices import FORM_WORDS
from calib.factors.drivers import Exog
from calib.factors.forecasting.forecast import (
    BAND_PATHS,
    LOSS_PATHS,
    cdf_frame,
    factor_moments,
    forecast_frame,
    most_paths,
)
from calib.factors.forecasting.losses import FactorLosses, simulate_losses
from calib.factors.forecasting.stress import Stress, stress
from calib.factors.process import FACTORS, Likelihood, Process
from calib.factors.scenarios import Scenario, scenario_paths
from calib.factors.var.process import VarProcess
from calib.periods import FREQUENCY_NAMES, PERIOD_NAMES, periods_per_year

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_STEPS = 1200


class NotSavedError(CalibError, AttributeError):
    """A model that was loaded from a file lacks this attribute."""


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FactorModel(Result):
    """A model of the default rate Q = Φ(−Y), the LGD G = h(I; σ) and the loss Q G.

    ``fit_factor_model`` and ``load_factor_model`` make one. Every forecast starts in the period
    after the sample.

    Attributes:
        process: The fitted equations in their latest state, as parameters.json holds them.
    """

    process: VarProcess | AnchoredProcess

    @property
    def sigma(self) -> float:
        """The spread of one property's log value about the common factor."""
        return self.process.sigma

    @property
    def params(self) -> pd.DataFrame:
        """The coefficients, in the form that was fitted, with a column for each factor."""
        return self.process.estimates()[0]

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors of ``params``. In the anchored form they are posterior deviations."""
        return self.process.estimates()[1]

    @property
    def nobs(self) -> int:
        """The number of periods that were fitted."""
        return self._likelihood().nobs

    @property
    def llf(self) -> float:
        """The normal log-likelihood of the factors' errors a period ahead.

        In the anchored form it covers the periods with both errors, and is no maximum. So there
        neither it nor the criteria can be compared with a vector autoregression's.
        """
        return self._likelihood().llf

    @property
    def aic(self) -> float:
        """Akaike's criterion, per observation, as statsmodels gives it for a VAR."""
        return self._likelihood().aic

    @property
    def bic(self) -> float:
        """Schwarz's criterion, per observation, as statsmodels gives it for a VAR."""
        return self._likelihood().bic

    @property
    def resid(self) -> pd.DataFrame:
        """The errors of forecasts a period ahead, which only a fitted model has."""
        raise NotSavedError(
            "A loaded model has no data, and so no residuals. A run has them in factor_history.csv."
        )

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """An interval for each coefficient.

        A vector autoregression's are Student's, as for least squares on one equation, and are
        too narrow when a root is near 1. The anchored form's stop at 0, as its signs are imposed.

        Args:
            alpha: The chance that an interval misses: 0.05 gives 95% intervals.

        Returns:
            The columns ``lower`` and ``upper``, with a row for each equation and term.
        """
        require_number("alpha", alpha, 0, 1, strict=True, hint="For 95% intervals, give 0.05.")
        lower, upper = self.process.intervals(alpha)
        table = pd.DataFrame({"lower": lower.unstack(), "upper": upper.unstack()})
        return table.rename_axis(["equation", "term"])

    @property
    def titles(self) -> dict[str, str]:
        """What charts and tables call the default rate, the LGD and the loss."""
        per_year = 1 if self.process.annualised else periods_per_year(self.process.last)
        loss = f"{FREQUENCY_NAMES[per_year].title()} loss rate"
        return {"default_rate": "Default rate", "lgd": "LGD", "loss": loss}

    def forecast(
        self,
        steps: int,
        *,
        exog: Exog | Scenario | None = None,
        level: float = 0.9,
        parameter_uncertainty: bool | None = None,
        paths: int = BAND_PATHS,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """The default rate, the LGD and the loss in each period ahead, with their bands.

        Args:
            steps: The periods to forecast.
            exog: The drivers' future paths, written as their history is; or a ``Scenario``. Without
                it the drivers are forecast too, and their risk is in the bands.
            level: The probability that a central band holds, as a fraction.
            parameter_uncertainty: Whether each path draws its own coefficients. By default, as in
                the fit.
            paths: How many to simulate. A vector autoregression without parameter uncertainty
                needs them only for the loss's median and band.
            seed: Decides the paths. By default, the fit's.

        Returns:
            A row for each period, with the means ``default_rate``, ``lgd`` and ``loss`` as
            fractions. Each has a ``_median``, a ``_lower`` and an ``_upper`` column. ``loss`` is
            E[Q G], ``naive_loss`` is E Q × E G, and ``asset_correlation`` is ϑ.
        """
        process = self._prepared(steps, paths, parameter_uncertainty, seed)
        require_room(paths, steps, most_paths(process, steps, rows=1 if process.normal else 2))
        return forecast_frame(process, steps, self._entering(exog, steps), level, paths)

    def cdf(
        self,
        variable: str,
        x: ArrayLike,
        steps: int,
        *,
        exog: Exog | Scenario | None = None,
        parameter_uncertainty: bool | None = None,
        paths: int = LOSS_PATHS,
        seed: int | None = None,
    ) -> pd.DataFrame:
        """The probability that a variable is below x, in each period ahead.

        Args:
            variable: "default_rate", "lgd" or "loss".
            x: One fraction, or several.
            steps, exog, parameter_uncertainty, paths, seed: As in ``forecast``.

        Returns:
            A row for each period, and a column for each x.
        """
        process = self._prepared(steps, paths, parameter_uncertainty, seed)
        require_room(paths, steps, most_paths(process, steps, rows=1))
        return cdf_frame(process, variable, x, steps, self._entering(exog, steps), paths)

    def simulate_losses(
        self,
        steps: int,
        *,
        exog: Exog | Scenario | None = None,
        confidence: float = 0.99,
        parameter_uncertainty: bool | None = None,
        paths: int = LOSS_PATHS,
        seed: int | None = None,
    ) -> FactorLosses:
        """The distribution of each period's loss, and of the cumulated loss.

        Args:
            confidence: The level of the value at risk and the expected shortfall, as a fraction.
            steps, exog, parameter_uncertainty, paths, seed: As in ``forecast``.

        Returns:
            A ``FactorLosses``, whose figures are shares of a constant exposure.
        """
        process = self._prepared(steps, paths, parameter_uncertainty, seed)
        require_room(paths, steps, most_paths(process, steps, rows=1))
        return simulate_losses(process, steps, self._entering(exog, steps), confidence, paths)

    def stress(
        self,
        scenarios: Sequence[Scenario],
        steps: int,
        *,
        level: float = 0.9,
        confidence: float = 0.99,
        parameter_uncertainty: bool | None = None,
        paths: int = LOSS_PATHS,
        seed: int | None = None,
    ) -> Stress:
        """The forecast and the losses in each scenario, all on the same random numbers.

        Args:
            scenarios: One or more of ``Scenario``.
            confidence: As in ``simulate_losses``.
            steps, level, parameter_uncertainty, paths, seed: As in ``forecast``.

        Returns:
            A ``Stress``, with the weighted expected loss if the scenarios have weights. From a
            fitted model, its ``sensitivity`` has the worst loss under other forms and floors.
        """
        process = self._prepared(steps, paths, parameter_uncertainty, seed)
        return self._examined(stress(process, scenarios, steps, level, confidence, paths))

    def factor_moments(self, steps: int, *, exog: Exog | Scenario | None = None) -> pd.DataFrame:
        """The means and standard deviations of the two factors, in each period ahead.

        In a vector autoregression they give the normal law at the estimated parameters. In the
        anchored form they are simulated.

        Args:
            steps, exog: As in ``forecast``.

        Returns:
            The columns ``mu`` and ``v`` for Y, ``nu`` and ``w`` for I, and their ``correlation``.
        """
        require_count("steps", steps, 1, MOST_STEPS)
        law = factor_moments(self.process, steps, self._entering(exog, steps))
        return pd.DataFrame(asdict(law), index=self.process.periods(steps))

    def impulse_responses(self, steps: int) -> pd.DataFrame:
        """The move in Y and I at each step from 0 after a shock of one standard deviation.

        The shocks are orthogonal, with Y before I: a shock to Y moves I at once, but not the
        reverse. A shock to a driver lives on through the driver's own forecast.

        Args:
            steps: The periods to follow after the shock.

        Returns:
            A row for each ``shock`` and ``step``, with the columns Y and I.
        """
        require_count("steps", steps, 1, MOST_STEPS)
        responses = self.process.responses(steps + 1)
        shocks = [*FACTORS, *(driver.name for driver in self.process.drivers)]
        frames = {x: pd.DataFrame(responses[..., i], columns=FACTORS) for i, x in enumerate(shocks)}
        return pd.concat(frames, names=["shock", "step"]).reset_index()

    def plot(
        self, steps: int | None = None, *, exog: Exog | Scenario | None = None, level: float = 0.9
    ) -> Figure:
        """A chart of the forecasts of the default rate, the LGD and the loss.

        Args:
            steps: The periods to forecast: by default, three years'.
            exog, level: As in ``forecast``.
        """
        from calib.factors.charts import fan_chart

        steps = self.process.usual_steps if steps is None else steps
        forecast = self.forecast(steps, exog=exog, level=level)
        return fan_chart(forecast, level, self.titles, self._history()).figure

    def plot_impulse_responses(self, steps: int | None = None) -> Figure:
        """A chart of ``impulse_responses``.

        Args:
            steps: The periods to follow after the shock: by default, three years'.
        """
        from calib.factors.charts import response_chart

        responses = self.impulse_responses(self.process.usual_steps if steps is None else steps)
        return response_chart(responses, PERIOD_NAMES[periods_per_year(self.process.last)]).figure

    def tidy(self) -> pd.DataFrame:
        """The coefficients of the process, written in levels."""
        frame = pd.DataFrame(self.process.coefficients, list(self.process.terms), FACTORS)
        return frame.rename_axis("term").reset_index()

    def summary(self) -> str:
        process = self.process
        return (
            f"Factor model: {FORM_WORDS[process.form]}, fitted to {process.last_period}, "
            f"σ = {number(self.sigma, 3)}\n{frame_table(self.tidy())}"
        )

    def _likelihood(self) -> Likelihood:
        if self.process.likelihood is None:
            raise NotSavedError("An earlier release saved this model without its likelihood.")
        return self.process.likelihood

    def _history(self) -> pd.DataFrame | None:
        return None

    def _examined(self, stress: Stress) -> Stress:
        return stress

    def _prepared(
        self, steps: int, paths: int, parameter_uncertainty: bool | None, seed: int | None
    ) -> Process:
        require_count("steps", steps, 1, MOST_STEPS)
        require_count("paths", paths, 100)
        changes: dict[str, object] = {}
        if parameter_uncertainty is not None:
            require_flag("parameter_uncertainty", parameter_uncertainty)
            changes["parameter_uncertainty"] = bool(parameter_uncertainty)
        if seed is not None:
            require_count("seed", seed, 0)
            changes["seed"] = int(seed)
        return self.process.model_copy(update=changes)

    def _entering(self, exog: Exog | Scenario | None, steps: int) -> np.ndarray | None:
        if exog is None:
            return None
        scenario = exog if isinstance(exog, Scenario) else Scenario("", exog)
        return scenario_paths(self.process, scenario, steps)[1]
