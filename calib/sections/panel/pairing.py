"""Giving each segment of a panel its house prices."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from calib.common.us_states import state_names
from calib.errors import require_choice, suggestion
from calib.sections.context import Pair

Names = Mapping[str, str] | str | None


def paired(
    rates: Mapping[Any, pd.Series | str],
    prices: pd.Series | Mapping[Any, pd.Series | str],
    names: Names,
) -> dict[Any, Pair]:
    """Give each segment its house prices. Text in place of a series is why it could not be read."""
    if isinstance(names, str):
        require_choice("names", names, ["us-states"])
        names = state_names([] if isinstance(prices, pd.Series) else prices)
    pairs: dict[Any, Pair] = {}
    for segment, rate in rates.items():
        wanted = (names or {}).get(segment, segment)
        price = prices if isinstance(prices, pd.Series) else prices.get(wanted)
        if price is None:
            price = (
                f"The house prices have no segment {wanted!r}. Map it with 'names', or leave it "
                f"out with 'where'. {suggestion(str(wanted), map(str, prices))}"
            )
        pairs[segment] = next((s for s in (rate, price) if isinstance(s, str)), (rate, price))
    return pairs
