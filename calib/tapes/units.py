"""The unit that a column's header states, such as months, thousands or basis points."""

import re
from typing import NamedTuple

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


class Unit(NamedTuple):
    """A unit other than an input's own, and what a value in it must be multiplied by."""

    name: str
    factor: float


PERCENT = Unit("percent", 0.01)
BASIS_POINTS = Unit("basis points", 0.0001)


def stated_unit(header: str, own: str) -> Unit | None:
    """The unit that a header states for an input whose own unit is ``own``, if it is another."""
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


def _has(words: str, pattern: str) -> bool:
    """Whether the pattern matches a whole word, or what stands in brackets."""
    return bool(re.search(rf"(?<![a-z])({pattern})(?![a-z])|(?=[(0])({pattern})", words))
