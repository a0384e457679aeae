"""Signs that a series is not what it claims to be: a wrong unit, a rebasing, repeated quarters."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from calib.common.formats import percent
from calib.errors import CalibError, listing
from calib.findings import Finding, Severity
from calib.periods import FREQUENCY_NAMES, PeriodLike, parse_period, periods_per_year, refuse_where
from calib.remedies import Remedy

HIGHEST_TYPICAL_RATE = 0.25
LOWEST_TYPICAL_RATE, LOWEST_PEAK_RATE = 0.0005, 0.002
LOWEST_PEAK_LGD = 0.01
TYPICAL_UNEMPLOYMENT = (0.003, 0.4)
# Consumer prices have fallen by the first of these in a year, in logs, but hardly by the second.
STEEP_DEFLATION, UNHEARD_OF_DEFLATION = 0.1, 0.35
# A typical yearly move, in logs, that an index with many falls would not have.
RESTLESS = 0.08
# The smallest move in one period, in logs, that can be a rebasing, by periods a year.
SMALLEST_REBASING = {12: 0.12, 4: 0.2, 1: 0.45}
# Consumer prices are smoother than house prices, so a smaller fall gives a new base away.
SMALLEST_REBASING_FALL = {12: 0.04, 4: 0.05, 1: 0.1}
MISSING_CODES = [
    sign * float(digit * count + decimals)
    for digit, counts in (("9", range(2, 10)), ("8", range(3, 7)), ("7", range(3, 7)))
    for count in counts
    for decimals in ("", f".{digit}", f".{digit * 2}", f".{digit * 3}")
    for sign in (1, -1)
] + [-1.0, -9.0, -666666666.0]

AS_IS = Remedy("If it is right as it stands", {"as_is": True})
"""The way round every refusal that rests on a guess."""
_PERCENT = Remedy("If the file has percentages", {"unit": "percent"})
_FRACTION = Remedy("If the file has fractions", {"unit": "fraction"})


class _Meaning(NamedTuple):
    """Something that a heading can say of a series, and the roles that it does not suit."""

    what: str
    words: str
    roles: tuple[str, ...]


_INDICES, _SHARES = ("price", "consumer-prices"), ("rate", "lgd", "unemployment")
_RELATIVE = _Meaning(
    "a comparison with an earlier period",
    r"(prev\w*|preceding|prior|earlier|last (year|quarter|month)|(year|months?) (ago|before)"
    r"|(same|corresponding) (month|quarter|period)|vor(jahr|quartal|monat)|pr[eé]c[eé]dent"
    r"|anterior|poprzedni|предыдущ|[上前][年月]|\b(c?ppy|py|yoy|qoq|mom|t ?- ?(1|4|12))\b)"
    r"((?!\d{4})[^=]){0,40}= ?100",
    _INDICES,
)
_CHANGE = _Meaning(
    "a change",
    r"\b(changes?|chg|pch|pc1|growth|appreciation|variation|ver[aä]nderung\w*|rch|yoy|qoq|mom"
    r"|([yqm])[/-](o-)?\2|(year|quarter|month)[ -](on|over)[ -]\4)\b|同比|环比",
    _INDICES + _SHARES,
)
_FORECAST = _Meaning(
    "a forecast", r"^(?!.*(actual|histor)).*\b(forecasts?|project(ed|ions?))\b", _INDICES + _SHARES
)
_MEANINGS = (
    _RELATIVE,
    _CHANGE,
    _Meaning("a rate of inflation", r"\binflation\b(?![ -]adj)(?!.*index)|\bannual rate", _INDICES),
    _FORECAST,
    _Meaning("a rate per month", r"(per |% ?a |/ ?)month\b|\bp\.m\.|\b(mdr|smm)\b", ("rate",)),
    _Meaning("a cumulative rate", r"\b(cumulative|life ?time)\b", ("rate",)),
    _Meaning(
        "another measure of the labour market",
        r"^(?!.*unemp).*\b(employment|participation|inactivity)\b",
        ("unemployment",),
    ),
)


def says_otherwise(heading: str, role: str) -> str:
    """Say what a heading calls its series, if that does not suit the role. Otherwise give ""."""
    text = heading[:300].casefold().replace("_", " ")
    return next((m.what for m in _MEANINGS if role in m.roles and re.search(m.words, text)), "")


def heading_findings(
    series: pd.Series, headings: list[str], titles: Iterable[str], role: str
) -> list[Finding]:
    """Doubt a series whose file calls it something else. Refuse an index if its values agree.

    ``titles`` speak of the whole table, so they count only if nothing names a fixed base.
    """
    if not re.search(r"\d{4}\W{0,2}= ?100", " ".join([*headings, *titles])):
        headings = headings + [one for one in titles if says_otherwise(one, role) == _RELATIVE.what]
    for heading in headings:
        if not (what := says_otherwise(heading, role)):
            continue
        headline = f"The heading {heading[:80]!r} says that the series is {what}."
        if role in _INDICES and _is_no_level(series, what):
            detail = "The model needs the level of prices, on a fixed base such as 2015 = 100."
            raise CalibError(f"{headline} {detail} Give that instead.", remedies=[AS_IS])
        detail = "The model does not take it as that. Check that it is the series that you mean."
        return [Finding.of("heading-says-otherwise", "warning", headline, detail, [AS_IS])]
    return []


def _is_no_level(series: pd.Series, what: str) -> bool:
    """Whether the values bear out a heading: near 100 for a comparison, and small for a change."""
    if what == _RELATIVE.what:
        return bool(85 < series.median() < 150)
    return what != _FORECAST.what and (series.abs().median() < 25 or _stays_above_100(series))


def missing_codes(values: np.ndarray) -> np.ndarray:
    """Which values look like codes for a missing one, as 99.9 in a smooth index does not."""
    suspect = (values >= 99) | (values < 0)
    if not suspect.any():
        return suspect
    suspect = np.isin(values, MISSING_CODES)
    rest = values[~suspect]
    if not suspect.any() or len(rest) < 3:
        return suspect & (np.abs(values) >= 999)
    steps = np.abs(np.diff(rest))
    beyond = (values < rest.min() - 5 * steps.max()) | (values > rest.max() + 5 * steps.max())
    # Another wild value would hide a code from that test, so its own neighbours judge it too.
    after = np.searchsorted(np.flatnonzero(~suspect), np.arange(len(values)))
    neighbours = rest[np.clip([after - 1, after], 0, len(rest) - 1)]
    margin = np.maximum(10 * np.quantile(steps, 0.75), np.abs(neighbours) / 4)
    apart = (np.abs(values - neighbours) > margin).all(axis=0) & (np.abs(values) >= 99)
    far_from_usual = np.abs(values) > 20 * np.quantile(np.abs(rest), 0.75)
    alone = apart | (far_from_usual & (np.abs(values) >= 999))
    return suspect & (beyond | alone | ((values <= -99) & (rest.min() >= 0)))


def code_finding(subject: str, code: float, when: str, remedies: Iterable[Remedy] = ()) -> Finding:
    """Report one of ``missing_codes``."""
    headline = f"{subject} is {code:.12g} in {when}, which looks like a code for a missing value."
    detail = "As a number it distorts every estimate."
    return Finding.of("likely-missing-code", "serious", headline, detail, remedies)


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


def price_findings(series: pd.Series, *, from_file: bool = False) -> list[Finding]:
    """Doubt a regular series of house prices. Its codes were judged if it comes ``from_file``."""
    what = "price index"
    jumps = _jumps(series, SMALLEST_REBASING, times_typical=8)
    findings = [*_rebasing(series, jumps, what, "warning"), *repeat_findings(series, what)]
    if says_otherwise(str(series.name), "price") == _RELATIVE.what or _stays_above_100(series):
        findings.append(_chained(what, "serious"))
    return findings if from_file else findings + _codes(series, what)


def consumer_price_findings(
    series: pd.Series,
    breaks: Iterable[PeriodLike] = (),
    *,
    as_is: bool = False,
    from_file: bool = False,
) -> list[Finding]:
    """Doubt a regular index of consumer prices, but not at its declared ``breaks``.

    What looks like a rate of inflation is refused, unless it is taken ``as_is``.
    """
    what, name = "consumer price index", f"The consumer price index{_named(series)}"
    remedy = "Give the index itself, such as 2015 = 100, and not its rate of change."
    refuse_where(series, series <= 0, f"{name} is at or below 0, as only inflation can be,", remedy)
    jumps = _jumps(series, SMALLEST_REBASING_FALL, times_typical=4)
    if not as_is and (fall := _fall_unlike_an_index(series, jumps)):
        raise CalibError(
            f"{name} often falls steeply, by {fall}, so it looks like a rate of inflation. "
            f"{remedy}",
            remedies=[AS_IS],
        )
    declared = [parse_period(one).asfreq("M", "start").asfreq(series.index.freq) for one in breaks]
    jumps = [jump for jump in jumps if jump not in declared]
    periods = [str(period) for period in sorted([*declared, *jumps])]
    setting = {"breaks": periods if from_file else {"consumer_prices": periods}}
    findings = _rebasing(series, jumps, what, "serious", Remedy("To pass over the jump", setting))
    if says_otherwise(str(series.name), "price") == _RELATIVE.what:
        findings.append(_chained(what, "serious"))
    elif _stays_above_100(series):
        findings.append(_chained(what, "warning"))
    return findings if from_file else findings + _codes(series, what)


def _fall_unlike_an_index(series: pd.Series, jumps: list[pd.Period]) -> str:
    """Describe the steepest fall, if falls are more common or deeper than in any deflation."""
    per_year = periods_per_year(series.index)
    moves = np.log(series).diff().mask(series.index.isin(jumps), 0)
    falls = -moves.rolling(per_year).sum().dropna()
    if len(falls) < per_year:
        return ""
    share = (falls > STEEP_DEFLATION).mean()
    wild = falls.max() > UNHEARD_OF_DEFLATION or falls.abs().median() > RESTLESS
    if share <= (0.1 if wild else 0.25):
        return ""
    return f"{percent(-np.expm1(-falls.max()))} in the year to {falls.idxmax()}"


def _codes(series: pd.Series, what: str) -> list[Finding]:
    found = series[missing_codes(series.to_numpy(dtype=float))]
    when = found.groupby(found).groups.items()
    return [code_finding(f"The {what}", code, listing(periods)) for code, periods in when]


def unemployment_findings(series: pd.Series, *, from_file: bool = False) -> list[Finding]:
    """Doubts about regular unemployment rates, as fractions. What is no rate is refused."""
    name = f"The unemployment rate{_named(series)}"
    remedy = "Give the rate as a fraction, and not the number of people."
    units = [_PERCENT] if from_file else []
    refuse_where(series, series >= 1, f"{name} is at or above 100%", remedy, units)
    remedy = "Give the rate itself, and not its change."
    refuse_where(series, series <= 0, f"{name} is at or below 0", remedy)
    lowest, highest = TYPICAL_UNEMPLOYMENT
    findings = _unit_change(series, "unemployment rate")
    typical = float(series.median())
    if lowest <= typical <= highest:
        return findings
    headline = f"The unemployment rate is typically {percent(typical)}, which is unlikely."
    if typical > highest:
        cause, units = "It may be the rate of employment or of participation. Check the column.", []
    else:
        cause = "It may be in fractions, read as percentages."
        units = [_FRACTION] if from_file else []
    return [Finding.of("likely-wrong-unit", "warning", headline, cause, units), *findings]


def _named(series: pd.Series) -> str:
    return "" if series.name is None else f" {series.name!r}"


def _stays_above_100(series: pd.Series) -> bool:
    """An index on which each earlier period is 100 stays just above 100, and goes nowhere."""
    values = series.to_numpy(dtype=float)
    if len(values) < 10 * periods_per_year(series.index) or not 100 < np.median(values) < 110:
        return False
    moves = np.diff(values)
    return bool((values > 100).mean() >= 0.7 and abs(moves.sum()) <= 0.25 * np.abs(moves).sum())


def _chained(what: str, severity: Severity) -> Finding:
    headline = f"The {what} seems to compare each period with an earlier one, which it sets to 100."
    detail = (
        "It then measures the rise in prices and not their level, and the rise itself is lost. "
        "Give an index with a fixed base, such as 2015 = 100."
    )
    return Finding.of("likely-inflation-rate", severity, headline, detail)


def _share_findings(
    series: pd.Series, what: str, *, high: bool, low: bool, from_file: bool
) -> list[Finding]:
    findings = [*_unit_change(series, what), *repeat_findings(series, what)]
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


def _unit_change(series: pd.Series, what: str) -> list[Finding]:
    """A lasting step by a factor near 100, in a series that is otherwise smooth."""
    values = series.to_numpy(dtype=float)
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


def _jumps(
    series: pd.Series, smallest_falls: dict[int, float], times_typical: int
) -> list[pd.Period]:
    """Find the periods whose move is large in itself and dwarfs the moves around it."""
    if len(series) < 6 or series.min() <= 0:
        return []
    moves, per_year = np.diff(np.log(series.to_numpy(dtype=float))), periods_per_year(series.index)
    sizes = np.abs(moves)
    large = (moves > SMALLEST_REBASING[per_year]) | (moves < -smallest_falls[per_year])
    return [
        series.index[place + 1]
        for place in np.flatnonzero(large).tolist()
        if sizes[place] > 3 * np.delete(sizes[max(place - 6, 0) : place + 7], min(place, 6)).max()
        and sizes[place] > times_typical * np.median(sizes)
    ]


def _rebasing(
    series: pd.Series, jumps: list[pd.Period], what: str, severity: Severity, *remedies: Remedy
) -> list[Finding]:
    if not jumps:
        return []
    places = listing(f"{jump} ({series[jump] / series[jump - 1] - 1:+.0%})" for jump in jumps)
    headline = f"The {what} jumps at {places}, as if it had been rebased."
    detail = (
        "A change of base is not a price move, and it distorts every estimate that rests on "
        "prices. Put the whole index on one base, or start the sample after the jump."
    )
    return [Finding.of("likely-rebasing", severity, headline, detail, remedies)]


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
        chance = (len(runs) - streak + 1) * float(length) ** -streak
        if chance < (1e-3 if streak == len(runs) else 1e-5):
            start, end = series.index[[changes[first], changes[last] - 1]]
            when = "" if (runs % length == 0).mean() > 0.9 else f" from {start} to {end}"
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
