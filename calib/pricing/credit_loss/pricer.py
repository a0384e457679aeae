"""Prices loans in one market, over its whole distribution or under a path of prices."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from calib.common.checks import require_number
from calib.errors import CalibError
from calib.outlook.model import Outlook
from calib.parameters import Parameters
from calib.pricing.arguments import require_finite
from calib.pricing.credit_loss.balances import Loans
from calib.pricing.credit_loss.default_table import LAGS, DefaultTable
from calib.pricing.credit_loss.market import MarketLaw, PricePath
from calib.pricing.credit_loss.sums import loss_in_default, summed_losses

_SPANS = (480, 1200)  # months; the longer law is built only if a loan needs it
_PERIODS = ("12m", "lifetime")
_SLICE = 50_000  # half of what a tape hands over at a time
_THREADS = 2  # each holds a slice in memory

_Batch = tuple[int, int, np.ndarray, np.ndarray]


class Pricer:
    """Prices arrays of loans. It alone keeps the market's tables, which are slow to make.

    Each result rests on its own row alone.

    Args:
        model: An outlook, or Parameters.
        default_rate: With Parameters, the market's default rate today.
        every_month: Sum every month, and use no quadrature.
    """

    def __init__(
        self, model: Parameters | Outlook, default_rate: float | None, every_month: bool = False
    ) -> None:
        self.model, self.default_rate = model, _starting_rate(model, default_rate)
        self.every_month = every_month
        self._tables: dict[tuple[PricePath | None, int], DefaultTable] = {}

    def law(self, months: int, path: PricePath | None = None) -> MarketLaw:
        """Give the market's law over some months, under a path or else over all futures."""
        return MarketLaw.of(self.model, self.default_rate, months, path)

    def table(self, path: PricePath | None = None, span: int = _SPANS[0]) -> DefaultTable:
        """Give the table of that law over ``span`` months."""
        if (path, span) not in self._tables:
            self._tables[path, span] = DefaultTable.of(self.law(span + LAGS[-1], path))
        return self._tables[path, span]

    def price(self, loans: Loans, from_floor: bool = False) -> dict[str, np.ndarray]:
        """Give the losses over 12 months and the lifetime, with the PD, LGD and EAD of each.

        ``from_floor`` adds the part of ``ecl`` that is due to the floor under the LGD.
        """
        everyone = np.ones(len(loans["balance"]), dtype=bool)
        sums, bare = self._sums(loans, None, everyone, from_floor)
        probability, exposure, loss = sums.swapaxes(0, 1)
        lgd, ead = loss / np.where(exposure > 0, exposure, 1), exposure / probability
        probability, loss = np.minimum(probability, 1) * (loans["pd"] > 0), loss * (loans["pd"] > 0)
        staged = np.where(loans["stage"] == 1, loss[0], loss[1])
        columns = {"ecl_12m": loss[0], "ecl_lifetime": loss[1], "ecl": staged}
        for name, pair in {"pd": probability, "lgd": lgd, "ead": ead}.items():
            columns |= {f"{name}_{period}": v for period, v in zip(_PERIODS, pair, strict=True)}
        if from_floor:
            again = np.isnan(bare) | (loans["stage"] == 3)
            bare[again] = self.ecl({**_take(loans, again), "lgd_floor": np.zeros(again.sum())})
            floored = (loans["lgd_floor"] > 0) & (loans["pd"] > 0)
            columns["ecl_from_floor"] = np.where(floored, staged - bare, 0)
        return columns

    def ecl(self, loans: Loans, path: PricePath | None = None) -> np.ndarray:
        """Give only the loss that each loan's stage calls for, which is much quicker in stage 1."""
        sums, _ = self._sums(loans, path, lifetime=loans["stage"] != 1)
        _, _, loss = sums[1]
        return loss * (loans["pd"] > 0)

    def _sums(
        self, loans: Loans, path: PricePath | None, lifetime: np.ndarray, unfloored: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Extend ``summed_losses`` to any time to sale, and to loans in default."""
        # The market has kinks for as long as a path runs, which quadrature would miss.
        monthly = 12 if path is None else max(path.months, 12)
        batches = list(_batches(loans))
        with np.errstate(over="ignore", invalid="ignore"):
            tables = {span: self.table(path, span) for span, *_ in batches}

        @np.errstate(over="ignore", invalid="ignore")
        def summed(batch: _Batch) -> tuple[np.ndarray, np.ndarray]:
            span, lag, places, share = batch
            some = _take(loans, places)
            found, bare_loss = summed_losses(
                tables[span],
                some,
                lag,
                lifetime=lifetime[places],
                monthly=span if self.every_month else monthly,
                unfloored=unfloored,
            )
            if (defaulted := some["stage"] == 3).any():
                loss = loss_in_default(tables[span], _take(some, defaulted), lag)
                found[..., defaulted] = np.ones_like(loss), some["balance"][defaulted], loss
            return share * found, share * bare_loss

        sums, bare = np.zeros((2, 3, len(lifetime))), np.zeros(len(lifetime))
        with ThreadPoolExecutor(_THREADS) as pool:  # added in order, so every digit repeats
            results = pool.map(summed, batches)
            for (_, _, places, _), (found, bare_loss) in zip(batches, results, strict=True):
                sums[..., places] += found
                bare[places] += bare_loss
        require_finite(sums.sum(axis=(0, 1)))
        return sums, bare


def _take(loans: Loans, places: np.ndarray) -> Loans:
    return {name: values[places] for name, values in loans.items()}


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


def _batches(loans: Loans) -> Iterator[_Batch]:
    """Give a span, a whole number of months to the sale, the loans that need them and their shares.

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
