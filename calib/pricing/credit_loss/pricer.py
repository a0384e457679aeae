"""Prices loans in one market: over its whole distribution, and under each path of prices."""

from collections.abc import Iterator, Mapping

import numpy as np

from calib.common.checks import require_number
from calib.errors import CalibError
from calib.outlook.model import Outlook
from calib.parameters import Parameters
from calib.pricing.arguments import require_finite
from calib.pricing.credit_loss.defaults import LAGS, Defaults
from calib.pricing.credit_loss.losses import Loans, loss_today, losses
from calib.pricing.credit_loss.market import Market, PricePath, path_weights

_SPANS = (480, 1200)  # months; the longer law is built only if a loan needs it
_PERIODS = ("12m", "lifetime")
_SLICE = 100_000


class Pricer:
    """Keeps the market's tables from one batch of loans to the next."""

    def __init__(
        self,
        model: Parameters | Outlook,
        default_rate: float | None,
        paths: Mapping[str, PricePath],
        every_month: bool = False,
    ) -> None:
        self.model, self.default_rate = model, _starting_rate(model, default_rate)
        self.paths, self.weights, self.every_month = paths, path_weights(paths), every_month
        self._tables: dict[int, list[Defaults]] = {}

    def tables(self, span: int = _SPANS[0]) -> list[Defaults]:
        """For the whole distribution, and then for each path."""
        if span not in self._tables:
            market = Market.of(self.model, self.default_rate, span + LAGS[-1])
            given = (Defaults.of(market.given(path)) for path in self.paths.values())
            self._tables[span] = [Defaults.of(market), *given]
        return self._tables[span]

    def price(self, loans: Loans) -> dict[str, np.ndarray]:
        """The result columns."""
        sums = np.zeros((1 + len(self.paths), 2, 3, len(loans["balance"])))
        with np.errstate(over="ignore", invalid="ignore"):
            for span, lag, places, share in _batches(loans):
                batch = {name: values[places] for name, values in loans.items()}
                for total, found in zip(sums, self._sums(batch, span, lag), strict=True):
                    total[..., places] += share * found
        require_finite(sums.sum(axis=(0, 1, 2)))
        chance, exposure, loss = sums[0].swapaxes(0, 1)
        lgd, ead = loss / np.where(exposure > 0, exposure, 1), exposure / chance
        sums *= loans["pd"] > 0  # which changes chance and loss too
        staged = np.where(loans["stage"] == 1, sums[:, 0, 2], sums[:, 1, 2])
        columns = {"ecl_12m": loss[0], "ecl_lifetime": loss[1], "ecl": staged[0]}
        for name, pair in {"pd": np.minimum(chance, 1), "lgd": lgd, "ead": ead}.items():
            columns |= {f"{name}_{period}": v for period, v in zip(_PERIODS, pair, strict=True)}
        columns |= {f"ecl_{name}": v for name, v in zip(self.paths, staged[1:], strict=True)}
        if self.weights:
            columns["ecl_weighted"] = np.array(list(self.weights.values())) @ staged[1:]
        return columns

    def _sums(self, loans: Loans, span: int, lag: int) -> Iterator[np.ndarray]:
        defaulted = loans["stage"] == 3
        kinks = [0, *(len(path.log_prices()) for path in self.paths.values())]
        for defaults, kinked in zip(self.tables(span), kinks, strict=True):
            sums = losses(defaults, loans, lag, span if self.every_month else max(kinked, 12))
            if defaulted.any():
                now = {name: values[defaulted] for name, values in loans.items()}
                certain = np.ones_like(now["balance"])
                sums[..., defaulted] = certain, now["balance"], loss_today(defaults, now, lag)
            yield sums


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
