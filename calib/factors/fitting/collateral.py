"""How the collateral's price index is read and forecast: with the settings of an outlook."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from calib.common.checks import require_choice, require_type
from calib.outlook.constants import FEWEST_VALUES
from calib.outlook.fit import fit_outlook
from calib.outlook.model import Outlook
from calib.periods import between, parse_period, regular

_SETTINGS = ("as_is", "breaks", "consumer_prices", "method", "priors")


@dataclass(frozen=True, eq=False)
class CollateralSettings:
    """The first month after each of the index's breaks, and other arguments of ``fit_outlook``."""

    breaks: tuple[pd.Period, ...] = ()
    arguments: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def checked(cls, settings: Mapping[str, Any]) -> Self:
        require_type("outlook", settings, Mapping, 'Write it as {"consumer_prices": series}.')
        for name in settings:
            require_choice("A key of outlook", name, _SETTINGS)
        arguments = dict(settings)
        breaks = arguments.pop("breaks", ())
        if isinstance(breaks, Mapping):  # By series, as fit_outlook takes them.
            arguments["breaks"], breaks = breaks, breaks.get("house_price", ())
        require_type("The collateral's breaks", breaks, Sequence, 'Write them as ["2001Q4"].')
        periods = [breaks] if isinstance(breaks, str) else breaks
        return cls(
            tuple(parse_period(one, "The break").asfreq("M", "start") for one in periods), arguments
        )

    def outlook(self, prices: pd.Series, as_of: pd.Period, seed: int) -> Outlook:
        """The forecast of the index, from nothing later than ``as_of``.

        A backtest may start before consumer prices do, and then goes without them.
        """
        breaks = {**self.arguments.get("breaks", {}), "house_price": self.breaks}
        arguments = {**self.arguments, "breaks": breaks}
        if arguments.get("consumer_prices") is not None:
            whole = regular(arguments["consumer_prices"], "The consumer price index")
            if len(between(whole, end=prices.index[-1])) < FEWEST_VALUES <= len(whole):
                del arguments["consumer_prices"]
                breaks.pop("consumer_prices", None)
        return fit_outlook(None, prices, as_of=as_of, seed=seed, **arguments)

    def breaks_in(self, prices: pd.Series) -> pd.PeriodIndex:
        """The periods whose step from the one before is a change of definition."""
        later = prices.index[1:]
        return later[later.isin([month.asfreq(later.freq) for month in self.breaks])]

    def without_breaks(self, prices: pd.Series) -> pd.Series:
        """The index on its latest definition. In a break it moves as in the period before."""
        values = prices.to_numpy(dtype=float, copy=True)
        for t in np.flatnonzero(prices.index.isin(self.breaks_in(prices))):
            growth = values[t - 1] / values[t - 2] if t > 1 else 1.0
            values[:t] *= values[t] / (growth * values[t - 1])
        return pd.Series(values, prices.index, name=prices.name)
