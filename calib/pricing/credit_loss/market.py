"""The joint normal law of the market, month by month, and that law given a path of prices.

X_m = ln(D_m / D today) and Y_m = ln(V_m / V today), for months m = 0, 1, 2, ...

Given that some of its variables, Z, take the values z, a normal law of A stays normal, with

    gain = Cov(A, Z) Var(Z)⁻¹,   mean = E A + gain (z − E Z),   Var = Var A − gain Cov(Z, A).
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calib.common.checks import Bounds, checked_weights, floats, require_choice
from calib.common.formats import percent
from calib.errors import CalibError, listing
from calib.outlook.matching import LONGEST_HORIZON
from calib.outlook.model import Outlook
from calib.parameters import Parameters
from calib.pricing.schedules import regimes
from calib.pricing.transition import within

_UNEMPLOYMENT = Bounds(1e-4, 0.9999, "a fraction above 0 and below 1 (8% is 0.08)")


@dataclass(frozen=True)
class PricePath:
    """A path of house prices from today, and perhaps of unemployment, to price a credit loss under.

    Args:
        changes: The change in prices over each period in turn: [-0.1, -0.05] is a fall of 10%
            and then one of 5%. Within a period, prices move at a steady rate.
        weight: The path's probability. Weight every path, or none.
        periods_per_year: 1 if the periods are years, 4 for quarters or 12 for months.
        unemployment: The rate at the end of each period, as a fraction. It needs an outlook that
            was fitted with unemployment. Without it, unemployment stays uncertain.

    Raises:
        CalibError: A value is out of range, the two lists differ in length, or the path runs for
            more than 40 years.

    Example:
        >>> print(calib.PricePath([-0.2, -0.1], unemployment=[0.08, 0.07]).describe())
        prices against today's, year by year: -20.0%, -28.0%; unemployment peaks at 8.0%; 24 months
    """

    changes: Sequence[float]
    weight: float | None = None
    periods_per_year: int = 1
    unemployment: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if self.periods_per_year not in (1, 4, 12):
            require_choice("periods_per_year", self.periods_per_year, ["1", "4", "12"])
        changes = np.atleast_1d(floats("changes", self.changes))
        if changes.ndim != 1 or not changes.size or not (np.abs(changes) < 1).all():
            raise CalibError(
                "A path is a list of changes in prices, each a fraction between -1 and 1 (a fall "
                f"of 10% is -0.1), not {changes.tolist()!r:.60}."
            )
        if changes.size > LONGEST_HORIZON * self.periods_per_year:
            raise CalibError(f"A path may run for {LONGEST_HORIZON:g} years at most. Shorten it.")
        object.__setattr__(self, "changes", tuple(changes.tolist()))
        if self.unemployment is not None:
            rates = np.atleast_1d(_UNEMPLOYMENT.checked("unemployment", self.unemployment))
            if rates.shape != changes.shape:
                raise CalibError(
                    f"The path has {changes.size} changes in prices but {rates.size} rates of "
                    "unemployment. Give the rate at the end of each period."
                )
            object.__setattr__(self, "unemployment", tuple(rates.tolist()))

    @property
    def months(self) -> int:
        """How many months the path runs for."""
        return len(self.changes) * 12 // int(self.periods_per_year)

    def log_prices(self) -> np.ndarray:
        """The log of prices over today's, in each month of the path, from month 1."""
        months = 12 // int(self.periods_per_year)
        return np.repeat(np.log1p(self.changes) / months, months).cumsum()

    def describe(self) -> str:
        """The path in a few words."""
        levels = np.expm1(self.log_prices())
        yearly = listing((f"{level:+.1%}" for level in [*levels[11:-1:12], levels[-1]]), most=10)
        parts = [f"prices against today's, year by year: {yearly}"]
        if self.unemployment is not None:
            parts.append(f"unemployment peaks at {max(self.unemployment):.1%}")
        parts.append(f"{self.months} months")
        if self.weight is not None:
            parts.append(f"weight {percent(self.weight, 2)}")
        return "; ".join(parts)


def path_weights(paths: Mapping[str, PricePath]) -> dict[str, float] | None:
    """The paths' weights, if they have any. A name must be fit to name a column."""
    if not isinstance(paths, Mapping) or not all(isinstance(p, PricePath) for p in paths.values()):
        raise CalibError("paths must be named, as in {'fall': calib.PricePath([-0.1, -0.1])}.")
    for name in paths:
        if name in ("12m", "lifetime", "weighted", "from_floor") or not re.fullmatch(
            r"\w[\w .%+-]{0,39}", str(name)
        ):
            raise CalibError(
                f"A path cannot be called {name!r}. Use up to 40 letters and digits, other than "
                "'12m', 'lifetime', 'weighted' and 'from_floor'."
            )
    return checked_weights({name: path.weight for name, path in paths.items()})


def require_unemployment(paths: Mapping[str, PricePath], modelled: bool) -> None:
    """Refuse a path that states unemployment, unless the market has ``modelled`` it."""
    stating = [name for name, path in paths.items() if path.unemployment is not None]
    if stating and not modelled:
        raise CalibError(
            f"The path {stating[0]!r} states unemployment, which only an outlook that was fitted "
            "with unemployment can follow, and neither method 1 nor the published parameters. Add "
            "[unemployment] to the study, or pass it to fit_outlook; or leave it out of the path."
        )


@dataclass(frozen=True, eq=False)
class MarketLaw:
    """The means of X and Y by month, and their covariances. ``xy[j, m]`` is Cov(X_j, Y_m)."""

    x: np.ndarray
    y: np.ndarray
    xx: np.ndarray
    xy: np.ndarray
    yy: np.ndarray

    @classmethod
    def of(
        cls,
        model: Parameters | Outlook,
        default_rate: float,
        months: int,
        path: PricePath | None = None,
    ) -> MarketLaw:
        """The law to month ``months``, with X measured from ``default_rate``, given any ``path``.

        Where a path ends, the model carries on from there. Where an outlook ends, the market stays
        as it then is.
        """
        times = np.arange(months + 1) / 12
        if isinstance(model, Parameters):
            market = cls._of_parameters(model, default_rate, times)
        else:
            market = cls._of_outlook(model, default_rate, times, path)
        return market if path is None else market._given_prices(path.log_prices())

    @classmethod
    def _of_outlook(
        cls, model: Outlook, default_rate: float, times: np.ndarray, path: PricePath | None
    ) -> MarketLaw:
        """The law, given the path's unemployment if it states any."""
        ahead, months = np.minimum(times[1:], LONGEST_HORIZON), len(times) - 1
        if path is None or path.unemployment is None:
            mean, covariance = model.joint(ahead)
        else:
            assert model.unemployment is not None
            mean, covariance = model.joint(ahead, unemployment=True)
            period = 12 // int(path.periods_per_year)
            known = 2 * months + np.arange(period - 1, path.months, period)
            stated = np.log(np.divide(path.unemployment, model.unemployment))
            gain = covariance[:, known] @ _inverse(covariance[np.ix_(known, known)])
            mean = mean + gain @ (stated - mean[known])
            covariance = covariance - gain @ covariance[known]
        d, v = slice(months), slice(months, 2 * months)
        blocks = (covariance[d, d], covariance[d, v], covariance[v, v])
        parts = (mean[d] - np.log(default_rate), mean[v], *blocks)
        return cls(*(np.pad(part, (1, 0)) for part in parts))

    @classmethod
    def _of_parameters(cls, model: Parameters, default_rate: float, times: np.ndarray) -> MarketLaw:
        law = within(regimes(model)[0], times)
        months = np.arange(len(times))
        earlier, ahead = np.minimum.outer(months, months), np.subtract.outer(months, months)
        left = 1 - law.reversion  # of a shock to X, after so many months
        return cls(
            law.shift - law.reversion * np.log(default_rate),
            model.mu_v * times - law.variance_v / 2,
            law.variance_d[earlier] * left[np.abs(ahead)],
            law.covariance[earlier] * left[np.maximum(ahead, 0)],
            law.variance_v[earlier],
        )

    def _given_prices(self, prices: np.ndarray) -> MarketLaw:
        """The law if Y takes these values in its first months."""
        known = slice(1, len(prices) + 1)
        inverse = _inverse(self.yy[known, known])
        gain_x, gain_y = self.xy[:, known] @ inverse, self.yy[:, known] @ inverse
        innovation = prices - self.y[known]
        x, y = self.x + gain_x @ innovation, self.y + gain_y @ innovation
        xx = self.xx - gain_x @ self.xy[:, known].T
        xy = self.xy - gain_x @ self.yy[known]
        yy = self.yy - gain_y @ self.yy[known]
        # A model with no room for the path, such as one with σ_V = 0, is moved onto it.
        y[known.stop :] += prices[-1] - y[known][-1]
        y[known], yy[known], yy[:, known], xy[:, known] = prices, 0, 0, 0
        return MarketLaw(x, y, xx, xy, yy)


def _inverse(covariance: np.ndarray) -> np.ndarray:
    return np.linalg.pinv(covariance, rcond=1e-10, hermitian=True)
