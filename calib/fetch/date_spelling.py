"""Writing a new period the way that a file writes its other periods."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping

import pandas as pd

from calib.periods import periods_per_year

Spelling = Callable[[pd.Period], str]

_EXAMPLES = 36
_TOKEN = re.compile(r"\d+|[^\W\d]+|\W+")
_CODES = ("%Y", "%y", "%m", "%q", "%d", "%b", "%B", "%Y%m", "%Y%m%d", "%Y%q")
_DAY_ZERO = pd.Period("1899-12-30", "D")


def spelling_of(examples: Mapping[pd.Period, str]) -> Spelling | None:
    """The rule behind the latest dates of a column, or None if none fits them all.

    Each word or number of a date is explained on its own. Dates of an odd shape, such as one
    that is marked as provisional, are passed over.
    """
    latest = sorted((period for period, text in examples.items() if text))[-_EXAMPLES:]
    tokens = {period: _TOKEN.findall(examples[period]) for period in latest}
    if not tokens:
        return None
    size = Counter(map(len, tokens.values())).most_common(1)[0][0]
    usual = {period: words for period, words in tokens.items() if len(words) == size}
    parts = [_explaining({p: words[at] for p, words in usual.items()}) for at in range(size)]
    rules = [rule for rule in parts if rule]
    return (lambda period: "".join(rule(period) for rule in rules)) if all(parts) else None


def formatted(period: pd.Period, date_format: str | None) -> str:
    """A period for a file that has none yet."""
    return _first_day(period).strftime(date_format) if date_format else str(period)


def _explaining(seen: dict[pd.Period, str]) -> Spelling | None:
    fitting = (rule for rule in _rules(seen) if all(rule(p) == text for p, text in seen.items()))
    return next(fitting, None)


def _rules(seen: dict[pd.Period, str]) -> Iterator[Spelling]:
    """A part of the period's first or last day; a constant; or whatever stood a year before."""
    first = next(iter(seen.values()))
    for day in (_first_day, _last_day):
        for code in _CODES:
            for style in (str, _unpadded, str.upper, str.lower):
                yield _field(day, code, style)
        yield _serial(day)
    yield lambda _: first
    yearly = {period.month: text for period, text in seen.items()}
    if len(yearly) == periods_per_year(next(iter(seen))):
        yield lambda period: yearly[period.month]


def _field(day: Callable[[pd.Period], pd.Period], code: str, style: Callable[..., str]) -> Spelling:
    return lambda period: style(day(period).strftime(code))


def _serial(day: Callable[[pd.Period], pd.Period]) -> Spelling:
    return lambda period: str(day(period).ordinal - _DAY_ZERO.ordinal)


def _first_day(period: pd.Period) -> pd.Period:
    return period.asfreq("D", "start")


def _last_day(period: pd.Period) -> pd.Period:
    return period.asfreq("D", "end")


def _unpadded(text: str) -> str:
    return text.lstrip("0")
