"""The signs and codes of currencies, as people write them beside an amount."""

import re
from collections.abc import Iterable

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


def without_currency(text: str) -> str:
    """A cell without the currency before or after its digits."""
    return _BESIDE_A_NUMBER.sub("", text) if len(text) < 40 else text


def currencies_in_header(header: str) -> set[str]:
    """The currencies that a header such as "Balance (GBP)" names."""
    return {match[0] for match in _IN_A_HEADER.finditer(header)}


def may_be_one(written: Iterable[str]) -> bool:
    """Whether signs and codes can all mean one currency, as "$" and "USD" can."""
    meanings = [
        set(_SIGNS.get(_WIDE.get(sign, sign).casefold(), sign.upper()).split()) for sign in written
    ]
    return not meanings or bool(set.intersection(*meanings))
