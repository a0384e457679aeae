"""Giving each segment of a panel its house prices and its drivers."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from calib.common.checks import require_choice
from calib.common.us_states import state_names
from calib.errors import suggestion
from calib.sections.context import Pair

Names = Mapping[str, str] | str | None


def paired(
    rates: Mapping[Any, pd.Series | str],
    prices: pd.Series | Mapping[Any, pd.Series | str],
    names: Names,
) -> dict[Any, Pair]:
    """Give each segment its house prices. Text in place of a series is why it could not be read."""
    pairs: dict[Any, Pair] = {}
    for segment, price in matched(rates, prices, names, "The house prices have").items():
        both = rates[segment], price
        pairs[segment] = next((one for one in both if isinstance(one, str)), both)
    return pairs


def matched(
    segments: Iterable[Any],
    offered: pd.Series | Mapping[Any, pd.Series | str],
    names: Names,
    subject: str,
) -> dict[Any, pd.Series | str]:
    """Each segment's series among those ``offered``, or a reason that begins with ``subject``."""
    if isinstance(names, str):
        require_choice("names", names, ["us-states"])
    if isinstance(offered, pd.Series):
        return dict.fromkeys(segments, offered)
    renamed = state_names(offered) if isinstance(names, str) else names or {}
    found = {}
    for segment in segments:
        wanted = renamed.get(segment, segment)
        if wanted in offered:
            found[segment] = offered[wanted]
        else:
            found[segment] = (
                f"{subject} no segment {wanted!r}. Map it with 'names', or leave it out with "
                f"'where'. {suggestion(str(wanted), map(str, offered))}"
            )
    return found
