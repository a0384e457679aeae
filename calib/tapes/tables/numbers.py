"""A column of cells as numbers, however people save them, and the currencies beside them.

Arrow converts a plain column at once. In any other, it takes the currencies off the distinct
texts and converts those that are well formed. The loaders' own grammar judges what is left.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from calib.loaders.cells import as_array
from calib.loaders.numbers import decimal_mark, parse_numbers
from calib.tapes.tables.cells import (
    MIXED,
    Cells,
    distinct,
    flags,
    holds_bytes,
    matching,
    own_text,
    stored_numbers,
)

_CODES = """
AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD
CAD CDF CHF CLF CLP CNH CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS
GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KRW KWD
KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO
NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RMB RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE
SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST XAF
XCD XOF XPF YER ZAR ZMW ZWG
""".split()  # noqa: SIM905
_SIGNS = {
    "€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP EGP GIP", "¥": "JPY CNY RMB", "円": "JPY",
    "元": "CNY RMB TWD HKD", "₹": "INR", "rs": "INR PKR LKR NPR MUR", "₩": "KRW", "원": "KRW",
    "₽": "RUB", "руб": "RUB", "₺": "TRY", "tl": "TRY", "₪": "ILS", "₫": "VND", "đ": "VND",
    "฿": "THB", "₱": "PHP", "₦": "NGN", "₴": "UAH", "грн": "UAH", "₸": "KZT", "₾": "GEL",
    "₼": "AZN", "₵": "GHS", "₡": "CRC", "₲": "PYG", "₮": "MNT", "₭": "LAK", "৳": "BDT",
    "zł": "PLN", "kč": "CZK", "ft": "HUF", "lei": "RON MDL", "лв": "BGN", "kr": "SEK NOK DKK ISK",
    "fr": "CHF", "sfr": "CHF", "rp": "IDR", "rm": "MYR", "r": "ZAR", "s/": "PEN", "ksh": "KES",
    "us$": "USD", "hk$": "HKD", "a$": "AUD", "au$": "AUD", "c$": "CAD", "ca$": "CAD", "s$": "SGD",
    "nz$": "NZD", "nt$": "TWD", "r$": "BRL", "mx$": "MXN", "cn¥": "CNY", "jp¥": "JPY",
    "$": "USD HKD AUD CAD SGD NZD TWD MXN ARS CLP COP UYU",
}  # fmt: skip
_WIDE = {"＄": "$", "￡": "£", "￥": "¥", "￦": "₩"}
WITH_THREE_DECIMALS = {"BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND", "CLF"}

CURRENCY = "|".join(map(re.escape, sorted([*_CODES, *_SIGNS, *_WIDE], key=len, reverse=True)))
"""A pattern for Python and for Arrow, to be matched whatever the case."""

_BESIDE_A_NUMBER = re.compile(
    rf"(?i)^\s*(?:{CURRENCY.replace('|r|', '|')})\.?\s*(?=-?\d)|(?<=\d)\s*(?:{CURRENCY})\.?\s*$"
)
_NOT_WORDS = [code for code in _CODES if code not in ("ALL", "TOP", "TRY", "CUP", "PEN", "MAD")]
_IN_A_HEADER = re.compile(rf"[€£¥₹₩]|(?:\b[A-Z]{{1,2}})?\$|(?<![A-Za-z])({'|'.join(_NOT_WORDS)})\b")

_SPACE = r"[\s\x{a0}\x{202f}\x{2009}]"
_AMBIGUOUS = r"^-?[1-9]\d{0,2}[.,]\d{3}%?$"
_TELLING = r"\d[.,](\d{1,2}|\d{4,})(\D|$)|[.,]\d+[.,]\d|(^|[^\d.,])(0?|\d{4,})[.,]\d"
_BEFORE = rf"(?i)^(?P<sign>[-(]?){_SPACE}*(?P<currency>{CURRENCY})\.?{_SPACE}*(?P<rest>[-(\d].*)$"
_AFTER = rf"(?i)^(?P<sign>)(?P<rest>.*[\d)-]){_SPACE}*(?P<currency>{CURRENCY})\.?$"
_TELLING_CELLS = 2000


@dataclass(frozen=True)
class Numbers:
    """A column as floats, which are NaN where a cell is blank or bad."""

    values: np.ndarray
    percent: np.ndarray
    """True where a % sign or a percentage format made the value a fraction."""
    bad: np.ndarray
    currencies: set[str] = field(default_factory=set)


def without_currency(text: str) -> str:
    """Take off the currency before or after a cell's digits."""
    if len(text) >= 40 or (text[:1].isdigit() and text[-1].isdigit()):
        return text
    return _BESIDE_A_NUMBER.sub("", text)


def currencies_in_header(header: str) -> set[str]:
    """Give the currencies that a header such as "Balance (GBP)" names."""
    return {match[0] for match in _IN_A_HEADER.finditer(header)}


def may_be_one(written: Iterable[str]) -> bool:
    """Tell whether signs and codes can all mean one currency, as "$" and "USD" can."""
    meanings = [
        set(_SIGNS.get(_WIDE.get(sign, sign).casefold(), sign.upper()).split()) for sign in written
    ]
    return not meanings or bool(set.intersection(*meanings))


def mark_shown(columns: Iterable[Cells]) -> str | None:
    """Give the decimal mark that the columns' first telling cells use. 1,234 tells nothing."""
    telling: list[str] = []
    for cells in columns:
        text = own_text(cells)
        for part in (text[:_TELLING_CELLS], text[_TELLING_CELLS:]):
            if holds_bytes(part, b".,"):
                marked = part.filter(matching(part, _TELLING))
                telling += map(without_currency, marked[:_TELLING_CELLS].to_pylist())
                if len(marked):
                    break
    return decimal_mark(set(telling))


def read_numbers(
    cells: Cells, mark: str | None, *, trust_points: bool = True, money: bool = False
) -> Numbers:
    """Read a column with this decimal mark.

    Args:
        cells: The column.
        mark: The decimal mark. With None, 1,234 is ambiguous.
        trust_points: Whether, with no mark, 1.234 is taken to have three decimals.
        money: Whether the cells are amounts. These may have a currency, brackets for a minus sign,
            and the dash by which an accounting format shows zero.
    """
    stored, text = stored_numbers(cells), own_text(cells)
    read = _plain(text, mark == "." or (mark is None and trust_points and not money))
    if read is None:
        codes, forms = distinct(text)
        one = _written(forms, mark, trust_points, money)
        read = replace(
            one, values=one.values[codes], percent=one.percent[codes], bad=one.bad[codes]
        )
    values, percent = np.where(np.isnan(stored), read.values, stored), read.percent
    if cells.type == MIXED:
        percent = percent | (~np.isnan(stored) & flags(pc.ends_with(cells.field("text"), "%")))
    infinite = np.isinf(values)
    values[infinite] = np.nan
    return replace(read, values=values, percent=percent, bad=read.bad | infinite)


def _plain(text: Cells, points: bool) -> Numbers | None:
    """Read at once a column of nothing but blanks and ordinary numbers."""
    if not points and holds_bytes(text, b"."):
        return None
    try:
        values = stored_numbers(pc.if_else(pc.equal(text, ""), None, text).cast(pa.float64()))
    except pa.ArrowInvalid:
        return None
    return Numbers(values, np.zeros(len(text), dtype=bool), np.zeros(len(text), dtype=bool))


def _written(forms: Cells, mark: str | None, trust_points: bool, money: bool) -> Numbers:
    """Read distinct texts as numbers."""
    bare, currencies = _amounts(forms) if money else (pc.utf8_trim_whitespace(forms), set[str]())
    values, percent = np.full(len(forms), np.nan), flags(pc.ends_with(bare, "%"))
    known = np.zeros(len(forms), dtype=bool)
    if not mark and not matching(bare, "[.,]").any():
        mark = "."
    if mark:
        group = "," if mark == "." else "."
        whole = rf"\d+|[1-9]\d{{0,2}}((\{group}\d{{3}})+|({_SPACE}\d{{3}})+|('\d{{3}})+)"
        known = matching(bare, rf"^-?({whole})(\{mark}\d+)? ?%?$")
        digits = pc.replace_substring_regex(bare.filter(known), rf"[^\d\{mark}-]", "")
        values[known] = stored_numbers(pc.replace_substring(digits, ",", ".").cast(pa.float64()))
        values[percent] /= 100

    odd, bad = np.flatnonzero(~known), ~known
    judged = parse_numbers(as_array(bare.take(odd).to_pylist()), mark, trust_points=trust_points)
    values[odd], percent[odd], bad[odd] = judged.values, judged.percent, False
    bad[odd[list(judged.faults)]] = True
    return Numbers(values, percent, bad, currencies)


def _amounts(forms: Cells) -> tuple[Cells, set[str]]:
    """Give the texts as bare numbers, and the currencies that they had."""
    bare, currencies = pc.utf8_trim_whitespace(forms), set()
    in_currency = np.zeros(len(forms), dtype=bool)
    if holds_bytes(bare, b"Rr"):  # a ledger's credit and debit
        bare = pc.replace_substring_regex(bare, r"(?i)^([^-]*\d) ?CR$", r"-\1")
        bare = pc.replace_substring_regex(bare, r"(?i)(\d) ?DR$", r"\1")
    for pattern in (_BEFORE, _AFTER):
        candidates = ~in_currency & matching(bare, r"[^\d.,\s'()-]")
        if not candidates.any():
            break
        parts = pc.extract_regex(pc.if_else(candidates, bare, ""), pattern)
        found = flags(parts.is_valid())
        number = pc.binary_join_element_wise(parts.field("sign"), parts.field("rest"), "")
        bare = pc.if_else(found, pc.utf8_trim_whitespace(number), bare)
        currencies |= set(parts.field("currency").filter(found).unique().to_pylist())
        in_currency |= found
    dashes = matching(bare, r"^-(\?\?)?$")
    bare = pc.if_else(dashes & (in_currency | matching(forms, r"-\s{2,3}$")), "0", bare)
    bare = pc.replace_substring_regex(bare, r"^\(\s*(\d[^()]*?)\s*\)$", r"-\1")
    bare = pc.replace_substring_regex(bare, r"(\d)[.,]-{1,2}$", r"\1")  # 250.000,-
    if not currencies & WITH_THREE_DECIMALS:  # so the mark in "250.000 €" groups thousands
        grouped = in_currency & matching(bare, _AMBIGUOUS)
        bare = pc.if_else(grouped, pc.replace_substring_regex(bare, "[.,]", ""), bare)
    return bare, currencies
