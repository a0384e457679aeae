"""The unit that a column's header states, such as months, thousands or a rate per month."""

import re
from functools import lru_cache
from typing import NamedTuple

from calib.loaders.names import words_of

_PER_YEAR = {"years": 1, "quarters": 4, "months": 12, "days": 365.25}
_TIMES = {
    "years": r"years?|yrs?|\(y\)|jahren?|ann[ée]es|años|anni|jaren|年",
    "quarters": r"quarters?|qtrs?",
    "months": r"months?|mo?n?ths?|mos?|\(m\)|monaten?|mois|meses|mesi|maanden|月",
    "days": r"days?|\(d\)|tagen?|jours|días",
}
_CODE = "eur|usd|gbp|chf|sek|nok|dkk|hkd|aud|cad|pln|czk"
_MULTIPLES = {
    "thousands": (
        1e3,
        rf"(?<![\d,.])(1[,.]?)?000s?(?!\d|[,.'’]\d)|thousands?|thous|ths|tsd|tausend|milliers|miles"
        rf"|k|[kt]({_CODE})|({_CODE})k|t€|tkr|千\w?",
    ),
    "tens of thousands": (1e4, r"(?<![百千])[万萬]\w?"),
    "lakhs": (1e5, r"lakhs?|lacs?"),
    "millions": (
        1e6,
        rf"millions?|millionen|millones|mio|mln|mn|mm|(?<=[£$€(])m|m(?=[£$€])|m({_CODE})"
        rf"|({_CODE}) ?m|in m|mkr|百[万萬]\w?",
    ),
    "crores": (1e7, r"crores?"),
    "billions": (1e9, r"billions?|bn|mrd"),
}

_PERIODS = {
    "month": (12, r"(per|a|pro|par|por|al) (month|mth|mo|monat|mois|mes|mese)|monthly|mthly|p ?m"
                  r"|pcm|mensuel\w*|mensual|mensal|mensile|monatlich\w*"
                  r"|monatszins\w*|smm|月利\w*"),
    "quarter": (4, r"(per|a) (quarter|qtr)|quarterly|p q"),
    "week": (52, r"(per|a) week|weekly"),
    "day": (365, r"(per|a) day|daily|per diem"),
}  # fmt: skip
_YEARLY_ALL_THE_SAME = r"p a|pa|annual\w*|annum|yearly|year|apr|paid|payable|compound\w*|reset\w*"


class Unit(NamedTuple):
    """A unit other than an input's own, and what a value in it must be multiplied by."""

    name: str
    factor: float


PERCENT = Unit("percent", 0.01)
BASIS_POINTS = Unit("basis points", 0.0001)


def stated_unit(header: str, own: str) -> Unit | None:
    """Give the unit that a header states, if that is not the input's ``own``."""
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header).casefold().replace("_", " ")
    if own in _PER_YEAR:
        times = [unit for unit, pattern in _TIMES.items() if _has(words, pattern)]
        if len(times) == 1 and times != [own]:
            return Unit(times[0], _PER_YEAR[own] / _PER_YEAR[times[0]])
        return None
    if _has(words, r"bps?|basis ?points?|‱"):
        return BASIS_POINTS
    if re.search(r"[%％]|percent|per cent|pct|prozent", words):
        return PERCENT
    if own == "amount":
        for name, (factor, pattern) in _MULTIPLES.items():
            if _has(words, pattern):
                return Unit(name, factor)
    return None


def stated_period(header: str) -> tuple[str, int] | None:
    """Give the period that a header states for a rate, and how many make a year."""
    header = header.replace("/", " per ")
    if not says(header, _YEARLY_ALL_THE_SAME):
        for period, (count, pattern) in _PERIODS.items():
            if says(header, pattern):
                return period, count
    return None


@lru_cache(maxsize=1 << 14)
def says(header: str, pattern: str) -> bool:
    """Tell whether some whole words of a header, in lower case, match a pattern."""
    return bool(re.search(rf"\b({pattern})\b", " ".join(words_of(header))))


def _has(words: str, pattern: str) -> bool:
    """Tell whether the pattern matches a whole word, or what stands in brackets."""
    return bool(re.search(rf"(?<![a-z])({pattern})(?![a-z])|(?=[(0])({pattern})", words))
