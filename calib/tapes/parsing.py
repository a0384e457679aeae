"""What the cells of an input's column say: numbers, words, dates or IDs."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from calib.errors import CalibError
from calib.loaders.numbers import is_missing
from calib.pricing.credit_loss.inputs import LoanInput, code_of
from calib.tapes.columns import Column
from calib.tapes.layout import TapeLayout, input_name
from calib.tapes.records import Records
from calib.tapes.tables.cells import Cells, blanked, distinct, flags, matching, trimmed
from calib.tapes.tables.dates import date_texts, half_converted, middle_month, read_dates
from calib.tapes.tables.numbers import mark_shown, read_numbers

_FIRST_OLD_MATURITY = (1990 - 1970) * 12
_ZERO_DECIMALS = r"^(-?\d+)[.,]0+$"
_MOST_WORDS = 1000  # a column with more distinct ones holds something else


def read_column(
    one: LoanInput, place: int, cells: Cells, records: Records, layout: TapeLayout, mark: str | None
) -> Column:
    """Parse an input's cells. ``mark`` is the decimal mark that the rest of the table shows."""
    column = partial(Column, one, place, records, layout, cells)
    known = _without_missing(cells, _missing_codes(one.name, layout))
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

    def not_a_number(text: str) -> str:
        return found.causes.get(text) or f"{text[:60]!r} is not a number{_code_advice(text)}"

    return column(found.values, found.percent, found.bad, not_a_number, frozenset(found.currencies))


def _code_advice(text: str) -> str:
    return f". If it stands for a missing value, give --missing {text[:60]!r}"


def _missing_codes(name: str, layout: TapeLayout) -> list[str]:
    """The codes for every input, and those for this one alone, as in ltv=999."""
    pairs = (code.rpartition("=") for code in layout.missing)
    return [code.strip() for owner, _, code in pairs if not owner or input_name(owner) == name]


def _without_missing(cells: Cells, codes: list[str]) -> Cells:
    """The cells, with a blank for each code. 999 finds 999.00, and a date finds any time of it."""
    if not codes:
        return cells
    plain = [re.sub(_ZERO_DECIMALS, r"\1", code).lower() for code in codes]
    text = pc.utf8_lower(pc.replace_substring_regex(date_texts(cells), _ZERO_DECIMALS, r"\1"))
    return blanked(cells, flags(pc.is_in(text, pa.array(plain))))


def _words(
    one: LoanInput, texts: list[str], records: Records, layout: TapeLayout
) -> tuple[np.ndarray, Callable[[str], str]]:
    codes = {text: code_of(one.name, layout.codes.get(text)) for text in texts[:_MOST_WORDS]}
    numbers = np.full(len(texts), np.nan)
    numbers[: len(codes)] = [
        code_of(one.name, text) if np.isnan(code) else code for text, code in codes.items()
    ]
    return (
        numbers,
        lambda text: (
            f"{text[:60]!r} is not {one.wanted}. Say what it means, as in --code "
            f"'{text[:60]}={one.choices[0]}'"
        ),
    )


def _dates(
    one: LoanInput, texts: list[str], records: Records, layout: TapeLayout
) -> tuple[np.ndarray, Callable[[str], str]]:
    if half_converted(texts):
        raise CalibError(
            f"{records.name}: {one.name} is part dates and part text, and no date has a day over "
            "12. A spreadsheet does that when it swaps days and months, so those dates are "
            "probably wrong. Import the column again, as text."
        )
    from_1904 = bool(records.book and records.book.from_1904)
    months = [
        set(map(middle_month, stamps))
        for stamps in read_dates(texts, layout.date_format, from_1904)
    ]
    numbers = np.array([min(some) if len(some) == 1 else np.nan for some in months], dtype=float)
    if one.name == "maturity_date":  # 30/06/55 is in 2055
        short = np.array(
            [not re.search(r"(?<!\d)19\d\d|\d{5}", text) for text in texts], dtype=bool
        )
        numbers[short & (numbers < _FIRST_OLD_MATURITY)] += 1200
    ambiguous = {text for text, some in zip(texts, months, strict=True) if len(some) > 1}

    def why_bad(text: str) -> str:
        example = "%m%Y, or serial for a spreadsheet's days" if text.isdigit() else "%d/%m/%Y"
        if text in ambiguous:
            return f"{text!r} is ambiguous. Give --date-format, such as {example}"
        return f"{text[:60]!r} is not a date{_code_advice(text)}; or else give --date-format"

    return numbers, why_bad


def read_ids(name: str, cells: Cells, layout: TapeLayout) -> Cells:
    """IDs as they are shown, with a null for each blank or usual marker of a missing one."""
    text = trimmed(_without_missing(cells, _missing_codes(name, layout)))
    return pc.if_else(matching(text, r"^(-*|#?n/?a|nan|null|none|nd[1-7]?)$"), None, text)
