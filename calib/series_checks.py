"""Signs that a series is not what it claims to be: a wrong unit, a rebasing, repeated quarters."""

import numpy as np
import pandas as pd

from calib.errors import listing
from calib.findings import Finding
from calib.formats import percent
from calib.periods import periods_per_year

HIGHEST_TYPICAL_RATE = 0.25
LOWEST_PEAK_RATE = 0.0005
# The smallest move in one period, in logs, that can be a rebasing, by periods a year.
SMALLEST_REBASING = {12: 0.12, 4: 0.2, 1: 0.45}


def rate_findings(series: pd.Series) -> list[Finding]:
    """Doubts about a regular series of rates, given as fractions."""
    values = series.to_numpy(dtype=float)
    if not len(values):
        return []
    return [*_unit(values), *_unit_change(series, values), *repeat_findings(series, "rate")]


def price_findings(series: pd.Series) -> list[Finding]:
    """Doubts about a regular series of prices."""
    values = series.to_numpy(dtype=float)
    return [*_rebasing(series, values), *repeat_findings(series, "price index")]


def _unit(values: np.ndarray) -> list[Finding]:
    peak = float(values.max())
    if peak > HIGHEST_TYPICAL_RATE and (typical := float(np.median(values))) > HIGHEST_TYPICAL_RATE:
        message = (
            f"The rate is typically {percent(typical)}, which looks like percentages read as "
            "fractions. If so, its level is 100 times too high, and so is every provision. "
            'Check the source, and set unit = "percent" or divide by 100.'
        )
    elif 0 < peak < LOWEST_PEAK_RATE:
        message = (
            f"The rate never exceeds {percent(peak)}, which looks like fractions read as "
            "percentages. If so, its level is 100 times too low, and so is every provision. "
            'Check the source, and set unit = "fraction".'
        )
    else:
        return []
    return [Finding("likely-wrong-unit", "warning", message)]


def _unit_change(series: pd.Series, values: np.ndarray) -> list[Finding]:
    """A lasting step by a factor near 100, in a series that is otherwise smooth."""
    if len(values) < 8 or values.min() <= 0 or values.max() < 50 * values.min():
        return []
    steps = np.abs(np.diff(np.log10(values)))
    jumps = np.flatnonzero(np.abs(steps - 2) < 0.25)
    if not 0 < len(jumps) <= 2 or np.delete(steps, jumps).max() > 0.7:
        return []
    message = (
        f"The rate changes about a hundredfold at {listing(series.index[jumps + 1])}. Part of "
        "the series may be in percent and part in fractions, which distorts every estimate. "
        "Put the whole series in one unit."
    )
    return [Finding("likely-unit-change", "serious", message)]


def _rebasing(series: pd.Series, values: np.ndarray) -> list[Finding]:
    """A move that is large in itself and dwarfs the moves around it."""
    if len(values) < 6 or values.min() <= 0:
        return []
    moves = np.diff(np.log(values))
    sizes = np.abs(moves)
    large = np.flatnonzero(sizes > SMALLEST_REBASING[periods_per_year(series.index)])
    jumps = [
        place
        for place in large.tolist()
        if sizes[place] > 3 * np.delete(sizes[max(place - 6, 0) : place + 7], min(place, 6)).max()
        and sizes[place] > 8 * np.median(sizes)
    ]
    if not jumps:
        return []
    places = listing(f"{series.index[i + 1]} ({np.expm1(moves[i]):+.0%})" for i in jumps)
    message = (
        f"The price index jumps at {places}, as if it had been rebased. A change of base is not "
        "a price move, and it distorts the drift, the volatility and the correlation. Put the "
        "whole index on one base, or start the sample after the jump."
    )
    return [Finding("likely-rebasing", "warning", message)]


def repeat_findings(series: pd.Series, what: str = "series") -> list[Finding]:
    """Changes that fall, all but a few, in one place of the quarter or of the year.

    A rounded series that merely stays flat changes in any month, so it does not match.
    """
    values = series.to_numpy(dtype=float)
    changes = np.flatnonzero(np.diff(values)) + 1
    if len(changes) < 5 or 2 * len(changes) > len(values):
        return []
    per_year = periods_per_year(series.index)
    kinds = {12: [(12, "annual"), (3, "quarterly")], 4: [(4, "annual")], 1: []}[per_year]
    for length, truly in kinds:
        aligned = int(np.bincount(changes % length).max())
        log_chance = (1 - aligned) * np.log(length) + (len(changes) - aligned) * np.log(
            len(changes)
        )
        if aligned >= 0.9 * len(changes) and log_chance < np.log(1e-4):
            claimed = "monthly" if per_year == 12 else "quarterly"
            message = (
                f"The {what} looks {truly}, with each value repeated to make it {claimed}. The "
                "repeats are not observations, so the tests and intervals claim more than the "
                f"data hold. Use the {truly} series."
            )
            return [Finding("repeated-values", "serious", message)]
    return []
