"""The joint normal law of the market, month by month, and that law given a path of prices.

X_m = ln(D_m / D today) and Y_m = ln(V_m / V today), for months m = 0, 1, 2, ...
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from calib.common.checks import checked_weights, floats, require_choice
from calib.errors import CalibError
from calib.outlook.matching import LONGEST_HORIZON
from calib.outlook.model import Outlook
from calib.parameters import Parameters
from calib.pricing.schedules import regimes
from calib.pricing.transition import within


@dataclass(frozen=True)
class PricePath:
    """A path of house prices from today, for ``expected_credit_loss``.

    Args:
        changes: The change in prices over each period in turn: [-0.1, -0.05] is a fall of 10%
            and then one of 5%. Within a period, prices move at a steady rate.
        weight: The path's probability. Weight every path, or none.
        periods_per_year: 1 if the periods are years, 4 for quarters or 12 for months.
    """

    changes: Sequence[float]
    weight: float | None = None
    periods_per_year: int = 1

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

    @property
    def months(self) -> int:
        """How many months the path runs for."""
        return len(self.changes) * 12 // int(self.periods_per_year)

    def log_prices(self) -> np.ndarray:
        """Y in each month of the path, from month 1."""
        months = 12 // int(self.periods_per_year)
        return np.repeat(np.log1p(self.changes) / months, months).cumsum()


def path_weights(paths: Mapping[str, PricePath]) -> dict[str, float] | None:
    """The paths' weights, if they have any. A name must be fit to name a column."""
    if not isinstance(paths, Mapping) or not all(isinstance(p, PricePath) for p in paths.values()):
        raise CalibError("paths must be named, as in {'fall': calib.PricePath([-0.1, -0.1])}.")
    for name in paths:
        if name in ("12m", "lifetime", "weighted") or not re.fullmatch(
            r"\w[\w .%+-]{0,39}", str(name)
        ):
            raise CalibError(
                f"A path cannot be called {name!r}. Use up to 40 letters and digits, other than "
                "'12m', 'lifetime' and 'weighted'."
            )
    return checked_weights({name: path.weight for name, path in paths.items()})


@dataclass(frozen=True, eq=False)
class Market:
    """The means of X and Y by month, and their covariances. ``xy[j, m]`` is Cov(X_j, Y_m)."""

    x: np.ndarray
    y: np.ndarray
    xx: np.ndarray
    xy: np.ndarray
    yy: np.ndarray

    @classmethod
    def of(cls, model: Parameters | Outlook, default_rate: float, months: int) -> Market:
        """The law to month ``months``, with X measured from ``default_rate``.

        Where an outlook ends, the market stays as it then is.
        """
        times = np.arange(months + 1) / 12
        if isinstance(model, Parameters):
            return cls._of_parameters(model, default_rate, times)
        mean, covariance = model.joint(np.minimum(times[1:], LONGEST_HORIZON))
        d, v = slice(months), slice(months, None)
        blocks = (covariance[d, d], covariance[d, v], covariance[v, v])
        parts = (mean[d] - np.log(default_rate), mean[v], *blocks)
        return cls(*(np.pad(part, (1, 0)) for part in parts))

    @classmethod
    def _of_parameters(cls, model: Parameters, default_rate: float, times: np.ndarray) -> Market:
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

    def given(self, path: PricePath) -> Market:
        """The law if prices follow the path. When it ends, the model carries on from there."""
        prices = path.log_prices()
        known = slice(1, len(prices) + 1)
        inverse = np.linalg.pinv(self.yy[known, known], rcond=1e-10, hermitian=True)
        to_x, to_y = self.xy[:, known] @ inverse, self.yy[:, known] @ inverse
        surprise = prices - self.y[known]
        y, yy = self.y + to_y @ surprise, self.yy - to_y @ self.yy[known]
        xy = self.xy - to_x @ self.yy[known]
        # A model with no room for the path, such as one with σ_V = 0, is moved onto it.
        y[known.stop :] += prices[-1] - y[known][-1]
        y[known], yy[known], yy[:, known], xy[:, known] = prices, 0, 0, 0
        return Market(self.x + to_x @ surprise, y, self.xx - to_x @ self.xy[:, known].T, xy, yy)
