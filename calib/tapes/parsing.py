"""What the cells of an input's column say: numbers, words, dates or IDs."""

import re
from collections.abc import Callable
from difflib import get_close_matches
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from calib.errors import CalibError
from calib.loaders.cells import text_of
from calib.loaders.numbers import is_missing, reading_of
from calib.pricing.credit_loss.inputs import LoanInput, code_of
from calib.remedies import Remedy
from calib.tapes.columns import Column
from calib.tapes.layout import TapeLayout, input_name
from calib.tapes.records import Records
from calib.tapes.tables.cells import Cells, blanked, distinct, flags, matching, trimmed
from calib.tapes.tables.dates import SERIAL, date_texts, half_converted, middle_month, read_dates
from calib.tapes.tables.numbers import mark_shown, read_numbers, without_currency

_FIRST_OLD_MATURITY = (1990 - 1970) * 12
_ZERO_DECIMALS = r"^(-?\d+)[.,]0+$"
_MOST_WORDS = 1000  # a column with more distinct ones holds something else


def read_column(
    one: LoanInput, place: int, cells: Cells, records: Records, layout: TapeLayout, mark: str | None
) -> Column:
    """Parse an input's cells. ``mark`` is the decimal mark that the rest of the table shows."""
    column = partial(Column, one, place, records, layout, cells)
    known = without_missing(cells, layout, one.name, records.header[place], str(place + 1))
    if one.bounds is None:
        codes, forms = distinct(date_texts(known) if one.unit == "date" else trimmed(known))
        texts = forms.to_pylist()
        read = _dates if one.unit == "date" else _words
        numbers, why_bad = read(one, texts, records, layout)
        bad = np.isnan(numbers) & ~np.array([is_missing(text) for text in texts], dtype=bool)
        return column(numbers[codes], np.zeros(len(codes), dtype=bool), bad[codes], why_bad)

    own = layout.decimal or mark_shown([known])
    trusted = records.separator != ";" and (one.unit != "amount" or bool(records.separator))
    if not own and mark == records.separator:
        mark, trusted = None, False
    found = read_numbers(known, own or mark, trust_points=trusted, money=one.unit == "amount")
    why_bad = partial(_why_no_number, own or mark)
    return column(found.values, found.percent, found.bad, why_bad, frozenset(found.currencies))


def _why_no_number(mark: str | None, text: str) -> CalibError:
    reading = reading_of(without_currency(text).strip("()"))
    if reading is None:
        return CalibError(f"{text[:60]!r} is not a number", remedies=[_as_missing(text)])
    if text.startswith("("):
        return CalibError(f"{text!r} is in brackets. Write it with a minus sign, or without them")
    if mark:
        return CalibError(f"{text!r} does not fit the column's decimal mark, {mark!r}")
    return CalibError(
        f"{text!r} is ambiguous: it could be {text_of(reading.point)} or {text_of(reading.comma)}",
        remedies=[
            Remedy("If the decimal mark is a point", {"decimal": "."}),
            Remedy("If it is a comma", {"decimal": ","}),
        ],
    )


def _as_missing(text: str) -> Remedy:
    return Remedy(f"If {text[:60]!r} stands for a missing value", {"missing": [text[:60]]})


def without_missing(cells: Cells, layout: TapeLayout, *names: str) -> Cells:
    """Blank the codes for a missing value: those for every column, and those for these names.

    "ltv=999" is for one input or column. 999 finds 999.00, and a date finds any time of its day.
    """
    owners = {"", *map(input_name, names)}
    pairs = (code.rpartition("=") for code in layout.missing)
    codes = [code.strip() for owner, _, code in pairs if input_name(owner) in owners]
    if not codes:
        return cells
    plain = [re.sub(_ZERO_DECIMALS, r"\1", code).lower() for code in codes]
    text = pc.utf8_lower(pc.replace_substring_regex(date_texts(cells), _ZERO_DECIMALS, r"\1"))
    return blanked(cells, flags(pc.is_in(text, pa.array(plain))))


def _words(
    one: LoanInput, texts: list[str], records: Records, layout: TapeLayout
) -> tuple[np.ndarray, Callable[[str], CalibError]]:
    codes = {text: code_of(one.name, layout.codes.get(text)) for text in texts[:_MOST_WORDS]}
    numbers = np.full(len(texts), np.nan)
    numbers[: len(codes)] = [
        code_of(one.name, text) if np.isnan(code) else code for text, code in codes.items()
    ]

    def why_bad(text: str) -> CalibError:
        word = text[:60]
        likeliest, *_ = get_close_matches(word.lower(), one.choices, cutoff=0.5) or one.choices
        meaning = Remedy(
            f"If {word!r} means {likeliest}, for example", {"codes": {word: likeliest}}
        )
        return CalibError(f"{word!r} is not {one.wanted}", remedies=[meaning])

    return numbers, why_bad


def _dates(
    one: LoanInput, texts: list[str], records: Records, layout: TapeLayout
) -> tuple[np.ndarray, Callable[[str], CalibError]]:
    if half_converted(texts):
        raise CalibError(
            f"{records.name}: {one.name} is part dates and part text, and no date has a day over "
            "12. A spreadsheet does that when it swaps days and months, so those dates are "
            "probably wrong. Import the column again, as text."
        )
    months = [
        set(map(middle_month, stamps))
        for stamps in read_dates(texts, layout.date_format, records.day_zero)
    ]
    numbers = np.array([min(some) if len(some) == 1 else np.nan for some in months], dtype=float)
    if one.name == "maturity_date":  # 30/06/55 is in 2055
        short = np.array([not re.search(r"(?<!\d)19\d\d|\d{5}", one) for one in texts], bool)
        numbers[short & (numbers < _FIRST_OLD_MATURITY)] += 1200
    ambiguous = {text for text, some in zip(texts, months, strict=True) if len(some) > 1}

    def why_bad(text: str) -> CalibError:
        if text in ambiguous:
            return CalibError(f"{text!r} is ambiguous", remedies=_date_formats(text))
        own_format = Remedy(f"To say how {one.name} is written", {"date_format": None})
        return CalibError(f"{text[:60]!r} is not a date", remedies=[_as_missing(text), own_format])

    return numbers, why_bad


def _date_formats(text: str) -> list[Remedy]:
    """Offer the formats that tell apart the meanings of an ambiguous date."""
    if text.isdigit():
        formats = {"If it is a month and a year": "%m%Y", "If it counts days": SERIAL}
    elif parts := re.fullmatch(r"\d\d?(\D+)\d\d?(\D+)(\d\d|\d{4})", text):
        first, rest = parts[1], parts[2] + ("%Y" if len(parts[3]) == 4 else "%y")
        formats = {
            "If the day comes first": f"%d{first}%m{rest}",
            "If the month comes first": f"%m{first}%d{rest}",
        }
    else:
        return [Remedy("To say how the dates are written", {"date_format": None})]
    return [Remedy(purpose, {"date_format": form}) for purpose, form in formats.items()]


def read_ids(name: str, cells: Cells, layout: TapeLayout) -> Cells:
    """Give IDs as they are shown, with a null for each blank or usual marker of a missing one."""
    text = trimmed(without_missing(cells, layout, name))
    return pc.if_else(matching(text, r"^(-*|#?n/?a|nan|null|none|nd[1-7]?)$"), None, text)
