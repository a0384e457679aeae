"""Prices loans in one market: over its whole distribution, and under each path of prices."""

import hashlib
from collections.abc import Iterator, Mapping

import numpy as np

from calib.common.checks import require_number
from calib.errors import CalibError
from calib.outlook.model import Outlook
from calib.parameters import Parameters
from calib.pricing.arguments import require_finite
from calib.pricing.credit_loss.balances import Loans
from calib.pricing.credit_loss.default_table import LAGS, DefaultTable
from calib.pricing.credit_loss.market import Market, PricePath, path_weights, require_unemployment
from calib.pricing.credit_loss.sums import loss_in_default, summed_losses

_SPANS = (480, 1200)  # months; the longer law is built only if a loan needs it
_PERIODS = ("12m", "lifetime")
_SLICE = 100_000
_MOST_RECENT = 16
_recent: dict[bytes, DefaultTable] = {}
"""The latest tables, by a hash of their market. Pricing code often asks for the same again."""


class Pricer:
    """Prices arrays of loans, and keeps the market's tables from one call to the next.

    The loans are as ``Completion.complete`` gives them. Each result rests on its own row alone.

    Args:
        model: An outlook, or Parameters.
        default_rate: With Parameters, the market's default rate today.
        paths: Paths of the market by name.
        every_month: Sum every month, and use no quadrature.
    """

    def __init__(
        self,
        model: Parameters | Outlook,
        default_rate: float | None,
        paths: Mapping[str, PricePath],
        every_month: bool = False,
    ) -> None:
        self.model, self.default_rate = model, _starting_rate(model, default_rate)
        self.paths, self.weights, self.every_month = paths, path_weights(paths), every_month
        require_unemployment(paths, isinstance(model, Outlook) and model.unemployment is not None)
        self._tables: dict[tuple[str | None, int], DefaultTable] = {}

    def table(self, path: str | None = None, span: int = _SPANS[0]) -> DefaultTable:
        """The market over ``span`` months, under the named path or else over all futures."""
        if (path, span) not in self._tables:
            given = None if path is None else self.paths[path]
            market = Market.of(self.model, self.default_rate, span + LAGS[-1], given)
            self._tables[path, span] = _tabulated(market)
        return self._tables[path, span]

    def price(self, loans: Loans) -> dict[str, np.ndarray]:
        """Every result column of ``expected_credit_loss``."""
        everyone = np.ones(len(loans["balance"]), dtype=bool)
        probability, exposure, loss = self._sums(loans, None, everyone).swapaxes(0, 1)
        lgd, ead = loss / np.where(exposure > 0, exposure, 1), exposure / probability
        probability, loss = np.minimum(probability, 1) * (loans["pd"] > 0), loss * (loans["pd"] > 0)
        staged = np.where(loans["stage"] == 1, loss[0], loss[1])
        columns = {"ecl_12m": loss[0], "ecl_lifetime": loss[1], "ecl": staged}
        for name, pair in {"pd": probability, "lgd": lgd, "ead": ead}.items():
            columns |= {f"{name}_{period}": v for period, v in zip(_PERIODS, pair, strict=True)}
        by_path = {name: self.ecl(loans, name) for name in self.paths}
        columns |= {f"ecl_{name}": values for name, values in by_path.items()}
        if self.weights:
            columns["ecl_weighted"] = self._weighted(by_path)
        return columns

    def ecl(self, loans: Loans, path: str | None = None) -> np.ndarray:
        """Only the loss that each loan's stage calls for, which is much quicker in stage 1.

        Args:
            loans: Every input of the formula.
            path: A path's name, "weighted" for the paths' weighted mean, or None for the
                expectation over all futures.
        """
        if path == "weighted":
            return self._weighted({name: self.ecl(loans, name) for name in self.paths})
        _, (_, _, loss) = self._sums(loans, path, lifetime=loans["stage"] != 1)
        return loss * (loans["pd"] > 0)

    def _weighted(self, by_path: Mapping[str, np.ndarray]) -> np.ndarray:
        if not self.weights:
            raise CalibError("A weighted loss needs paths with weights. Give each path a weight.")
        return np.array(list(self.weights.values())) @ np.array(list(by_path.values()))

    def _sums(self, loans: Loans, path: str | None, lifetime: np.ndarray) -> np.ndarray:
        """As ``summed_losses``, for any time to sale, and for loans in default too."""
        # The market has kinks for as long as a path runs, which quadrature would miss.
        monthly = 12 if path is None else max(self.paths[path].months, 12)
        sums = np.zeros((2, 3, len(loans["balance"])))
        with np.errstate(over="ignore", invalid="ignore"):
            for span, lag, places, share in _batches(loans):
                table, batch = self.table(path, span), _take(loans, places)
                found = summed_losses(
                    table,
                    batch,
                    lag,
                    lifetime=lifetime[places],
                    monthly=span if self.every_month else monthly,
                )
                if (defaulted := batch["stage"] == 3).any():
                    loss = loss_in_default(table, _take(batch, defaulted), lag)
                    found[..., defaulted] = np.ones_like(loss), batch["balance"][defaulted], loss
                sums[..., places] += share * found
        require_finite(sums.sum(axis=(0, 1)))
        return sums


def _take(loans: Loans, places: np.ndarray) -> Loans:
    return {name: values[places] for name, values in loans.items()}


def _tabulated(market: Market) -> DefaultTable:
    digest = hashlib.sha256()
    for moments in (market.x, market.y, market.xx, market.xy, market.yy.diagonal()):
        digest.update(moments.tobytes())
    key = digest.digest()
    known = _recent.pop(key, None)
    table = _recent[key] = DefaultTable.of(market) if known is None else known
    for oldest in list(_recent)[:-_MOST_RECENT]:
        _recent.pop(oldest, None)
    return table


def _starting_rate(model: Parameters | Outlook, default_rate: float | None) -> float:
    if isinstance(model, Parameters):
        if model.kappa_d == 0:
            return 1.0  # without reversion, D / D today does not depend on it
        hint = "It is today's rate in the market, from which the parameters revert."
        require_number("default_rate", default_rate, 0, 1 + 1e-12, strict=True, hint=hint)
        assert default_rate is not None
        return default_rate
    if not isinstance(model, Outlook):
        raise CalibError(
            f"model must be an outlook or a calib.Parameters, not {type(model).__name__}. Read a "
            "run's with calib.load_outlook or calib.load_parameters."
        )
    if model.default_rate is None or model.house_price is None:
        raise CalibError("The outlook is of one series. Fit it to a default rate and house prices.")
    if default_rate is not None and not np.isclose(default_rate, model.default_rate):
        raise CalibError(
            f"The outlook starts from its own default rate, {model.default_rate:.4g}. Leave out "
            "default_rate: a loan's own risk is its pd."
        )
    return model.default_rate


def _batches(loans: Loans) -> Iterator[tuple[int, int, np.ndarray, np.ndarray]]:
    """A span, a whole number of months to the sale, the loans that need them, and their shares.

    A sale between two month-ends is shared between them.
    """
    wait, long = np.round(12 * loans["liquidation"], 9), loans["remaining_months"] > _SPANS[0]
    for lag in np.union1d(np.floor(wait), np.ceil(wait)).astype(int).tolist():
        share = 1 - np.abs(wait - lag)
        for span, chosen in zip(_SPANS, (~long, long), strict=True):
            places = np.flatnonzero(chosen & (share > 0))
            for first in range(0, len(places), _SLICE):
                some = places[first : first + _SLICE]
                yield span, lag, some, share[some]
