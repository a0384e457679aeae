"""Signs that a series is not what it claims to be: a wrong unit, a rebasing, repeated quarters."""

import numpy as np
import pandas as pd

from calib.common.formats import percent
from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.periods import FREQUENCY_NAMES, periods_per_year, refuse_where
from calib.remedies import Remedy

HIGHEST_TYPICAL_RATE = 0.25
LOWEST_TYPICAL_RATE, LOWEST_PEAK_RATE = 0.0005, 0.002
LOWEST_PEAK_LGD = 0.01
TYPICAL_UNEMPLOYMENT = (0.003, 0.4)
# An index of consumer prices seldom falls by this much in a year, in logs. Inflation rates do.
STEEP_DEFLATION = 0.1
# The smallest move in one period, in logs, that can be a rebasing, by periods a year.
SMALLEST_REBASING = {12: 0.12, 4: 0.2, 1: 0.45}

_PERCENT = Remedy("If the file has percentages", {"unit": "percent"})
_FRACTION = Remedy("If the file has fractions", {"unit": "fraction"})


def rate_findings(series: pd.Series, *, from_file: bool = False) -> list[Finding]:
    """Doubts about a regular series of rates, given as fractions.

    Only a series that comes ``from_file`` has a ``unit`` that could be set.
    """
    values = series.to_numpy(dtype=float)
    if not len(values):
        return []
    typical = np.median(values)
    low = 0 < values.max() < LOWEST_PEAK_RATE and typical < LOWEST_TYPICAL_RATE
    # Rates this low are published too, but in whole basis points.
    low = low and not np.allclose(values, values.round(4), rtol=0, atol=1e-12)
    return _share_findings(
        series, "rate", high=typical > HIGHEST_TYPICAL_RATE, low=low, from_file=from_file
    )


def lgd_findings(series: pd.Series, *, from_file: bool = False) -> list[Finding]:
    """Doubts about LGDs or recoveries, as fractions. Unlike a default rate, 45% is ordinary."""
    low = 0 < series.max() <= LOWEST_PEAK_LGD
    return _share_findings(
        series, "LGD or recovery", high=series.median() > 1, low=low, from_file=from_file
    )


def price_findings(series: pd.Series) -> list[Finding]:
    """Doubts about a regular series of prices."""
    values = series.to_numpy(dtype=float)
    return [*_rebasing(series, values), *repeat_findings(series, "price index")]


def consumer_price_findings(series: pd.Series) -> list[Finding]:
    """Doubts about a regular index of consumer prices. A rate of inflation is refused."""
    name = f"The consumer price index{_named(series)}"
    remedy = "Give the index itself, such as 2015 = 100, and not its rate of change."
    refuse_where(series, series <= 0, f"{name} is at or below 0, as only inflation can be,", remedy)
    values = series.to_numpy(dtype=float)
    per_year = periods_per_year(series.index)
    yearly = np.log(values[per_year:] / values[:-per_year])
    if len(yearly) >= per_year and (yearly < -STEEP_DEFLATION).mean() > 0.1:
        steepest = series.index[per_year + int(yearly.argmin())]
        if not _rebasing(series, values):
            raise CalibError(
                f"{name} often falls steeply, by {percent(-np.expm1(yearly.min()))} in the year "
                f"to {steepest}, so it looks like a rate of inflation. {remedy}"
            )
    return [*_rebasing(series, values, "consumer price index"), *_chained(values, per_year)]


def unemployment_findings(series: pd.Series, *, from_file: bool = False) -> list[Finding]:
    """Doubts about regular unemployment rates, as fractions. What is no rate is refused."""
    name = f"The unemployment rate{_named(series)}"
    remedy = "Give the rate as a fraction, and not the number of people."
    units = [_PERCENT] if from_file else []
    refuse_where(series, series >= 1, f"{name} is at or above 100%", remedy, units)
    remedy = "Give the rate itself, and not its change."
    refuse_where(series, series <= 0, f"{name} is at or below 0", remedy)
    lowest, highest = TYPICAL_UNEMPLOYMENT
    findings = _unit_change(series, series.to_numpy(dtype=float), "unemployment rate")
    typical = float(series.median())
    if lowest <= typical <= highest:
        return findings
    headline = f"The unemployment rate is typically {percent(typical)}, which is unlikely."
    if typical > highest:
        cause, units = "It may be the rate of employment or of participation. Check the column.", []
    else:
        cause, units = (
            "It may be in fractions, read as percentages.",
            [_FRACTION] if from_file else [],
        )
    return [Finding.of("likely-wrong-unit", "warning", headline, cause, units), *findings]


def _named(series: pd.Series) -> str:
    return "" if series.name is None else f" {series.name!r}"


def _chained(values: np.ndarray, per_year: int) -> list[Finding]:
    """An index on which each earlier period is 100 stays just above 100, and goes nowhere."""
    if len(values) < 10 * per_year or not 100 < np.median(values) < 110:
        return []
    moves = np.diff(values)
    if (values > 100).mean() < 0.7 or abs(moves.sum()) > 0.25 * np.abs(moves).sum():
        return []
    headline = "The consumer price index stays just above 100 for ten years or more."
    detail = (
        "It may compare each period with the one before, or with a year before, and then it shows "
        "no inflation at all. Give an index with a fixed base, such as 2015 = 100."
    )
    return [Finding.of("likely-inflation-rate", "warning", headline, detail)]


def _share_findings(
    series: pd.Series, what: str, *, high: bool, low: bool, from_file: bool
) -> list[Finding]:
    values = series.to_numpy(dtype=float)
    findings = [*_unit_change(series, values, what), *repeat_findings(series, what)]
    if high:
        size, misread = f"is typically {percent(series.median())}", "percentages read as fractions"
    elif low:
        size, misread = f"never exceeds {percent(series.max())}", "fractions read as percentages"
    else:
        return findings
    effect = ", and so is every provision" if what == "rate" else ""
    wrong_unit = Finding.of(
        "likely-wrong-unit",
        "warning",
        f"The {what} {size}, which looks like {misread}.",
        f"If so, its level is 100 times too {'high' if high else 'low'}{effect}. Check the source.",
        [_PERCENT if high else _FRACTION] if from_file else [],
    )
    return [wrong_unit, *findings]


def _unit_change(series: pd.Series, values: np.ndarray, what: str) -> list[Finding]:
    """A lasting step by a factor near 100, in a series that is otherwise smooth."""
    if len(values) < 8 or values.min() <= 0 or values.max() < 50 * values.min():
        return []
    steps = np.abs(np.diff(np.log10(values)))
    jumps = np.flatnonzero(np.abs(steps - 2) < 0.25)
    if not 0 < len(jumps) <= 2 or np.delete(steps, jumps).max() > 0.7:
        return []
    headline = f"The {what} changes about a hundredfold at {listing(series.index[jumps + 1])}."
    detail = (
        "Part of the series may be in percent and part in fractions, which distorts every "
        "estimate. Put the whole series in one unit."
    )
    return [Finding.of("likely-unit-change", "serious", headline, detail)]


def _rebasing(series: pd.Series, values: np.ndarray, what: str = "price index") -> list[Finding]:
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
    headline = f"The {what} jumps at {places}, as if it had been rebased."
    detail = (
        "A change of base is not a price move, and it distorts the drift, the volatility and the "
        "correlation. Put the whole index on one base, or start the sample after the jump."
    )
    return [Finding.of("likely-rebasing", "warning", headline, detail)]


def repeat_findings(series: pd.Series, what: str = "series") -> list[Finding]:
    """Values that each last a whole number of quarters, or of years, change after change.

    A rounded series that merely stays flat does so for any number of months, so it does not match.
    """
    changes = np.flatnonzero(np.diff(series.to_numpy(dtype=float))) + 1
    runs = np.diff(changes)
    if len(runs) < 4:
        return []
    per_year = periods_per_year(series.index)
    kinds = {12: [(12, "annual"), (3, "quarterly")], 4: [(4, "annual")], 1: []}[per_year]
    for length, truly in kinds:
        # The longest streak of such runs, and a bound on the chance that it is an accident.
        breaks = np.concatenate([[-1], np.flatnonzero(runs % length), [len(runs)]])
        longest = int(np.diff(breaks).argmax())
        first, last = breaks[longest] + 1, breaks[longest + 1]
        streak = int(last - first)
        if (len(runs) - streak + 1) * float(length) ** -streak < (
            1e-3 if streak == len(runs) else 1e-5
        ):
            mostly = (runs % length == 0).mean() > 0.9
            when = (
                ""
                if mostly
                else f" from {series.index[changes[first]]} to {series.index[changes[last] - 1]}"
            )
            headline = (
                f"The {what} looks {truly}{when}, with each value repeated to make it "
                f"{FREQUENCY_NAMES[per_year]}."
            )
            detail = (
                "The repeats are not observations, so the tests and intervals claim more than the "
                f"data hold. Use the {truly} series."
            )
            return [Finding.of("repeated-values", "serious", headline, detail)]
    return []
