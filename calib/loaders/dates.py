"""The spellings of one month, quarter or year.

A month is counted from January 1970, as pandas counts it.
"""

import datetime
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from calib.loaders.cells import Cell, normalised, text_of

FIRST_YEAR, LAST_YEAR = 1800, 2199
CENTURY_PIVOT = 50


class Stamp(NamedTuple):
    """The first month of a period, its length in months, and the day if one is written."""

    month: int
    length: int = 1
    day: int = 0


Readings = dict[str, Stamp]
"""What a cell could mean, by the name of each convention. The name "" needs no convention."""

_MONTH_NAMES = (
    "january januar janvier enero gennaio januari janeiro janner",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz maerz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:size]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for size in range(3, len(name) + 1)
    if name[:size] != "jui"
}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_ORDINALS = {"first": "1", "second": "2", "third": "3", "fourth": "4"}
_HAN = dict(zip("一二三四五六七八九十", map(str, range(1, 11)), strict=True))
_QUARTER = re.compile(
    r"q|qtr|quarter|quartal|vj|vierteljahr|t|trim|trimestre|k|kv|kw|kvartal|kwartaal|季|季度|분기"
)
_MONTH = re.compile(r"m|mm|month|月|月份|月期|月底|月末|월")
_FILLER = re.compile(
    r"st|nd|rd|th|er|eme|of|de|to|end|ended|ending|as|at|年|日|第|至|년|일"
    r"|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
)
_MARKS = re.compile(
    r"( ?([*#†‡^]+|\(([a-z]|\d|prov\w*\.?|prel\w*\.?|revised|est\w*\.?|forecast)\)"
    r"|\[[^\]]*\])|(?<=\d)[pref]| [pref]| \d[)/]|jj00)+$|^['*#]+ ?|^[xy](?=\d{4})"
)
_TIME = re.compile(r"[t :]\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)? ?(z|utc|[+-]\d\d(:?\d\d)?)?$")
_EVENING_IN_UTC = re.compile(r"[T ](1[1-9]|2[0-3]):(00|15|30)(:00(\.0+)?)? ?(Z|UTC|\+00(:?00)?)$")
_OF_FOUR = re.compile(r"(\d{4})[. ]+([1-4])/4")
_BARE = re.compile(r"\d+([.,]\d+)?", re.ASCII)
_SIGNED = re.compile(r"[-+(] ?\d+[.,]\d+\)?|-\d+|\d+[.,]\d+-")
_BY_DIGITS = ("YN", "NY", "MN", "nqN", "Nqn", "qnN", "NNN", "nNN", "NnN", "nnN", "NMN", "nMN")
_MONTH_RANGE = re.compile(r"(\d{4})[/ .年:]+(\d\d?)月? ?[-~] ?(\d\d?)(?:\.|月期?)?")
_TWO_YEARS = re.compile(r"(?:q\d )?(\d{4}|\d\d) ?[-/] ?(\d\d|\d{4})(?:\W?q\d)?")
_SAID_FISCAL = re.compile(r"(?:\bfy|^fiscal|^year (?:end\w*|to) (?!dec|31 dec))\D*(\d{4}|\d\d$)")
_EPOCH = re.compile(r"(-?[1-9]\d{8,18})(\.0+)?", re.ASCII)
_THREE_MONTHS_TO = re.compile(r"(?:3|three)[ -]?months? (?:to|end\w*) (.+)")
_DAY_ZERO = {
    1899: datetime.date(1899, 12, 30),
    1904: datetime.date(1904, 1, 1),
    1960: datetime.date(1960, 1, 1),
    1970: datetime.date(1970, 1, 1),
}
_HOUR = 3600


def is_bare(cell: Cell) -> bool:
    """Whether a cell is only a number, and so as likely to be a value as a date."""
    return _BARE.fullmatch(_cleaned(text_of(cell)).removeprefix("-")) is not None


@lru_cache(maxsize=1 << 14)
def readings_of(cell: Cell, date_format: str | None = None) -> Readings:
    """Every period that a cell could mean. Callers must not change the result."""
    text = text_of(cell)
    if not text or len(text) > 48:
        return {}
    if date_format:
        found = {"": _formatted(text, date_format)}
    elif epoch := _EPOCH.fullmatch(text):
        found = _from_epoch(int(epoch[1]))
    elif _BARE.fullmatch(text := _cleaned(text)):
        found = _from_number(text.replace(",", "."))
    elif _SIGNED.fullmatch(text):
        return {}
    elif quarter := _OF_FOUR.fullmatch(text):
        found = {"": _quarter(int(quarter[1]), int(quarter[2]))}
    elif months := _MONTH_RANGE.fullmatch(text):
        year, *ends = map(int, months.groups())
        found = {"": _within(year, "MM", ends) if ends[0] != ends[1] else None}
        found["rolling"] = _rolling(text)
    else:
        found = _from_words(*_shape(text)) | {"rolling": _rolling(text)}
    return {name: stamp for name, stamp in found.items() if stamp}


@lru_cache(maxsize=1 << 12)
def part_of_year(cell: Cell) -> Stamp | None:
    """A month or quarter named without its year, such as Jan, Q1, M01 or 1-3, as if in 1970."""
    if not isinstance(cell, str) or len(cell) > 30 or _BARE.fullmatch(text := _cleaned(cell)):
        return None
    shape, numbers = _shape(text)
    if shape == "nn" and "-" not in text:
        return None
    if shape == "nM" and numbers[0] >= 28:  # 31 March
        return _stamp(1970, numbers[1])
    return None if shape == "R" else _within(1970, shape, numbers)


@lru_cache(maxsize=1 << 12)
def fiscal_year(cell: Cell) -> Stamp | None:
    """A year that straddles two, as 2000-01, FY2001, 2001/4-3 or Apr 2000-Mar 2001 do."""
    if not isinstance(cell, str) or len(cell) > 48:
        return None
    if match := _SAID_FISCAL.search(text := _cleaned(cell)):
        return _stamp(_century(int(match[1])), 1, 12)
    if match := _TWO_YEARS.fullmatch(text):
        year = _century(int(match[1]))
        return _stamp(year, 1, 12) if (int(match[2]) - year) % 100 == 1 else None
    shape, numbers = _shape(text)
    if shape in ("YMM", "MMY", "MYMY", "YnYn", "nYnY") or _MONTH_RANGE.fullmatch(text):
        first, last = (number for number in numbers if number < 100)
        return _stamp(max(numbers), 1, 12) if first == last + 1 else None
    return None


def day_from_count(cell: Cell, day_zero: int) -> Stamp | None:
    """Date a count of days. A workbook counts from 1899 or 1904, and SAS and Stata from 1960."""
    count = re.fullmatch(r"(-?\d{1,5})([.,]\d+)?", _cleaned(text_of(cell)), re.ASCII)
    return _day(int(count[1]), day_zero) if count else None


def counter_of(cell: Cell) -> int:
    """The number from 1 to 12, or I to IV, that a cell holds. Otherwise 0."""
    text = re.sub(r"(?<=\d)(\.0|st|nd|rd|th)$", "", _cleaned(text_of(cell)))
    if text.isascii() and text.isdigit() and len(text) < 3:
        return int(text) if int(text) <= 12 else 0
    return _ROMAN.get(text, 0)


def may_be_next_month(cell: Cell, stamp: Stamp) -> bool:
    """Whether a time in UTC on a month's last day is midnight on the first somewhere east."""
    years, month = divmod(stamp.month, 12)
    last = stamp.day > 0 and not _date(1970 + years, month + 1, stamp.day + 1)
    return last and _EVENING_IN_UTC.search(text_of(cell)) is not None


def _cleaned(text: str) -> str:
    return _TIME.sub("", _MARKS.sub("", normalised(text[:60])))


def _stamp(year: int, month: int, length: int = 1, day: int = 0) -> Stamp | None:
    if not (FIRST_YEAR <= year <= LAST_YEAR and 1 <= month <= 12):
        return None
    return Stamp((year - 1970) * 12 + month - 1, length, day)


def _date(year: int, month: int, day: int) -> Stamp | None:
    try:
        datetime.date(year, month, day)
    except ValueError:
        return None
    return _stamp(year, month, 1, day)


def _day(count: int, day_zero: int) -> Stamp | None:
    day = _DAY_ZERO[day_zero] + datetime.timedelta(count)
    return _date(day.year, day.month, day.day) if day.year < 2100 else None


def _quarter(year: int, quarter: int) -> Stamp | None:
    return _stamp(year, 3 * quarter - 2, 3)


def _century(year: int) -> int:
    return year if year > 99 else year + (2000 if year < CENTURY_PIVOT else 1900)


def _formatted(text: str, date_format: str) -> Stamp | None:
    """By strptime's codes, and %q for the quarter. A workbook's own dates need no format."""
    try:
        when = datetime.datetime.strptime(text, date_format.replace("%q", "%m"))
    except (ValueError, re.error):
        stored = re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)(T[\d:.]+)?", text)
        if not stored or date_format.startswith("%Y-%d"):
            return None
        return _date(int(stored[1]), int(stored[2]), int(stored[3]))
    if "%q" in date_format:
        return _quarter(when.year, when.month)
    length = 1 if re.search("%[mbBj]", date_format) else 12
    return _stamp(when.year, when.month, length, when.day if "%d" in date_format else 0)


def _from_number(text: str) -> dict[str, Stamp | None]:
    whole, _, decimals = text.partition(".")
    number = int(whole)
    if len(whole) == 4:
        return _decimal_year(number, decimals)
    if len(whole) <= 2 and len(decimals) == 4:
        return {"month.year": _stamp(int(decimals), number)}
    if len(whole) == 5:
        return {
            "serial": _day(number, 1899),
            "yyyyq": None if decimals else _quarter(*divmod(number, 10)),
        }
    if decimals.strip("0"):
        return {}
    if len(whole) == 6:
        return {"month": _stamp(*divmod(number, 100))}
    if len(whole) == 8:
        return {"yyyymmdd": _date(int(whole[:4]), int(whole[4:6]), int(whole[6:]))}
    return {}


def _from_epoch(count: int) -> dict[str, Stamp | None]:
    """Read a time since 1970, whose number of digits tells milliseconds from finer units.

    Smaller numbers are common as amounts, so they count only on a whole quarter of an hour.
    """
    digits = len(str(abs(count)))
    per_second = 10**9 if digits > 16 else 10**6 if digits > 13 else 10**3
    found = {}
    for name, unit in (("epoch", per_second), ("epoch seconds", 1)):
        days, seconds = divmod(count // unit, 24 * _HOUR)
        round_time = count % (unit * _HOUR // 4) == 0
        if abs(days) < 60_000 and (round_time or digits > 11):
            # Midnight east of Greenwich falls on the day before in UTC.
            east = round_time and seconds >= 11 * _HOUR and seconds != 12 * _HOUR
            found[name] = _day(days + east, 1970)
    return found


def _rolling(text: str) -> Stamp | None:
    """Date three months, such as Nov-Jan 2020, by the last. A lone year is that month's."""
    if ending := _THREE_MONTHS_TO.fullmatch(text):
        return readings_of(ending[1]).get("")
    shape, numbers = _shape(text)
    orders = {"MMY": "012", "MMn": "012", "YMM": "120", "MYMY": "023", "nYnY": "023"}
    orders |= {"YMYM": "132", "YnYn": "132"}
    if _MONTH_RANGE.fullmatch(text):
        orders["Ynn"] = "120"
    if shape not in orders:
        return None
    first, last, year = (numbers[int(place)] for place in orders[shape])
    return _stamp(_century(year), last) if (last - first) % 12 == 2 else None


def _decimal_year(year: int, decimals: str) -> dict[str, Stamp | None]:
    """2004, 2004.25 for the second quarter, 2004.03 for March, 2004.1 for several things."""
    twelfths = 12 * float(f"0.{decimals}0")
    if twelfths < 1e-3 or twelfths > 11.98:  # R's sums can miss a whole year by a hair
        year += twelfths > 6
        return {"": _stamp(year, 1, 12), "fraction": _stamp(year, 1)}
    found: dict[str, Stamp | None] = {}
    if abs(twelfths - round(twelfths)) < 0.05:
        found["fraction"] = _stamp(year, round(twelfths) + 1)
    elif abs(twelfths % 1 - 0.5) < 0.02 and len(decimals) > 2:  # the middle of the period
        found["fraction"] = _stamp(year, int(twelfths) + 1)
    if len(decimals) <= 2:
        found["month"] = _stamp(year, int(decimals))
        found["hundredths"] = _stamp(year, int(decimals.ljust(2, "0")))
        found["quarter"] = _quarter(year, int(decimals)) if len(decimals) == 1 else None
    return found


def _shape(text: str) -> tuple[str, list[int]]:
    """A letter for each word, and the numbers among them.

    Y is a year, n one digit, N two, M a month's name, R a Roman numeral, q and m the words for
    quarter and month, and ? anything else. N becomes n where the count of digits tells nothing.
    """
    if not text.isascii():
        text = text.replace("十一", "11").replace("十二", "12")
        letters = unicodedata.normalize("NFD", text)
        text = "".join(_HAN.get(c, c) for c in letters if not unicodedata.combining(c))
        text = unicodedata.normalize("NFC", text)
    text = re.sub(r"(?<=\b[1-4])\.?[eo](?= )", "", text)  # 1e kwartaal, 1.º trimestre
    shape, numbers = "", []
    for word in re.findall(r"[0-9]+|[a-z]+|[年日第至]|[^\W\d_a-z年日第至]+|[%$<>=+]", text):
        letter, number = _word(_ORDINALS.get(word, word))
        shape += letter
        numbers += [] if number is None else [number]
    return shape if shape in _BY_DIGITS else shape.replace("N", "n"), numbers


def _word(word: str) -> tuple[str, int | None]:
    if word.isascii() and word.isdigit():
        return {1: "n", 2: "N", 4: "Y"}.get(len(word), "?"), int(word)
    if word in _MONTHS:
        return "M", _MONTHS[word]
    if word in _ROMAN:
        return "R", _ROMAN[word]
    if _QUARTER.fullmatch(word):
        return "q", None
    return "m" if _MONTH.fullmatch(word) else "" if _FILLER.fullmatch(word) else "?", None


def _within(year: int, shape: str, numbers: list[int]) -> Stamp | None:
    """The month or quarter that the words beside a year name."""
    if shape in ("M", "mn", "nm", "mM"):
        return _stamp(year, numbers[0])
    if shape in ("qn", "nq", "R", "qR", "Rq"):
        return _quarter(year, numbers[0])
    if shape in ("MM", "nn", "nnm") and numbers[0] % 3 == 1 and numbers[1] == numbers[0] + 2:
        return _stamp(year, numbers[0], 3)
    if shape in ("Mq", "qM") and numbers[0] % 3 == 0:  # the March quarter
        return _quarter(year, numbers[0] // 3)
    if shape == "MM" and numbers == [1, 12]:
        return _stamp(year, 1, 12)
    if shape in ("MM", "Mnm", "nmM") and numbers[0] == numbers[1]:  # in two languages
        return _stamp(year, numbers[0])
    return None


def _from_words(shape: str, numbers: list[int]) -> dict[str, Stamp | None]:
    if shape in ("nnY", "NNN", "nNN", "NnN", "nnN"):
        first, second, third = numbers
        return {
            "day first": _date(_century(third), second, first),
            "month first": _date(_century(third), first, second),
            "year first": _date(_century(first), second, third) if shape == "NNN" else None,
        }
    orders = {"Ynn": "012", "YMn": "012", "Ynmn": "012", "nMY": "210", "NMN": "210", "nMN": "210"}
    if order := (orders | {"MnY": "201", "Mnn": "201", "qnMY": "210"}).get(shape):
        year, month, day = (numbers[int(place)] for place in order)
        return {"": _date(_century(year), month, day)}
    if shape in ("Yn", "nY", "YN", "NY"):
        year, count = max(numbers), min(numbers)
        quarter = _quarter(year, count) if "n" in shape else None
        return {"month": _stamp(year, count), "quarter": quarter}
    if shape == "Y":
        return {"": _stamp(numbers[0], 1, 12)}
    if shape[:1] in ("Y", "N"):
        return {"": _within(_century(numbers[0]), shape[1:], numbers[1:])}
    if shape[-1:] in ("Y", "N"):
        return {"": _within(_century(numbers[-1]), shape[:-1], numbers[:-1])}
    return {}
