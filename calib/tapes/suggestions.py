"""Which column may hold an input, by its name and by its values."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property, lru_cache

import numpy as np

from calib.loaders.dates import readings_of
from calib.loaders.names import words_of
from calib.loaders.numbers import is_missing
from calib.pricing.credit_loss.inputs import INPUTS, code_of
from calib.tapes.layout import input_name
from calib.tapes.records import Records
from calib.tapes.tables.cells import Cells, holds_bytes, texts, trimmed
from calib.tapes.tables.numbers import mark_shown, read_numbers
from calib.tapes.units import says, stated_period

_MOST_COLUMNS = 500
_KEY = r"(id|identifier|no|nr|num|number|ref|reference|key)"
_LOAN = r"(loan|account|acct|mortgage|contract|facility|agreement|exposure)"
_LIKE = {"loan": "balance", "exposure": "balance", "default_rate": "pd"}
"""The inputs of the provision and the LGD that look like one of a loan's."""
_NAMES = {
    "balance": r"bal(ance)?|upb|outstanding|owed|principal|exposure|ead|^loan$|loan am\w+|saldo",
    "collateral": r"collat\w*|valu(e|ation)|apprais\w+|security|price",
    "ltv": r"[co]?ltv|loan to value",
    "interest_rate": r"rate|int rt|coupon|interest|zins\w*",
    "pd": r"pd|prob\w* (of )?default|default prob\w*",
    "remaining_months": r"term|months?|mths|tenor|remaining",
    "remaining_years": r"years?|yrs",
    "maturity_date": r"matur\w*|matr|end date|expiry|redemption",
    "valuation_date": r"(valu\w+|apprais\w+) (date|dt|on)|(date|dt) (of )?(last )?valu\w+|valued",
    "repayment": r"repayment|(amorti[sz]ation|payment) (type|method)|int(erest)? only|io",
    "stage": r"stag(e|ing)",
    "balloon": r"balloon|bullet|(io|interest only) (amount|balance|part)",
    "insurance": r"insur[ae]\w+|guarantee\w*",
    "insurance_share": r"[lp]?mi|insur[ae]\w+",
    "loan_id": rf"^id$|{_LOAN} ?(seq\w* )?{_KEY}|id {_LOAN}$|^{_LOAN}$",
    "property_id": rf"(property|prop|collateral|security) ?{_KEY}|uprn",
}
_NO_INPUT = (
    r"income|salary|payment|instal\w*|arrears?|limit|lgd|ecl|el|loss|provision|allowance|rwa|dti"
    r"|score|fico|age|birth|dob|start|origination|first|report\w*|as of|period|zip\w*|post ?code"
    r"|msa|phone|customer|borrower|branch|fees?|tax|rent|margin|spread|area|days|dpd|deposit|ccf"
)
"""Names that say that a column is no input, whatever its values are like."""
_AT_ORIGINATION = r"(?<!since )(orig|origin\w*|initial|opening|at (inception|drawdown|completion))"
AT_ORIGINATION = "the figure at origination"
_OTHER_THINGS: dict[str, dict[str, str]] = {
    "pd": {
        "over another period than one year": r"life\w*|lt|ltpd|cum|cumul\w*|to maturity"
        r"|(?!12 )\d+ (m|mo|mths?|months?)|(?!1 )\d+ (y|yrs?|years?)|(two|three|five|ten) years?",
        AT_ORIGINATION: _AT_ORIGINATION,
        "a grade, or a count of days": r"grade|band|rating|bucket|(?<!\d )days",
    },
    "interest_rate": {
        "only a part of the rate": r"margin|spread|(base|index|reference) rate",
        "another rate": r"default|prepay\w*|fx|exchange|tax|cure|recovery|loss|vacancy|cap|floor",
    },
    "balance": {
        AT_ORIGINATION: _AT_ORIGINATION,
        "another amount": r"arrears?|overdue|past due|limit|undrawn|instal\w*|payment|income|ecl"
        r"|provision|allowance|prior|previous",
    },
    "collateral": {"another amount": r"income|ecl|provision|allowance|rent\w*|(loan|book) value"},
    "remaining_months": {
        AT_ORIGINATION: _AT_ORIGINATION + "|total term",
        "another length of time": r"age|season\w*|elapsed|since|on books?|arrears?|past due"
        r"|overdue|delinq\w*|reset|fix\w*|employ\w*",
    },
    "maturity_date": {
        "another date": r"start|birth|dob|origination|report\w*|as of|reset|fix\w*|first pay\w*"
    },
}
"""For each input, the things that are easily taken for it, and the words that name them."""
_OTHER_THINGS["remaining_years"] = _OTHER_THINGS["remaining_months"]
_PART_OF_IT = r"\b(incl?|including|excl?|excluding|plus|with|net of|before|after)\b.*"


@dataclass
class _Sample:
    """Some cells of one column."""

    cells: Cells

    @cached_property
    def texts(self) -> list[str]:
        return [text for text in trimmed(self.cells).to_pylist() if not is_missing(text)]

    @cached_property
    def numbers(self) -> np.ndarray:
        """The numbers above 0, if the column is mostly numbers."""
        if not holds_bytes(texts(self.cells), b"123456789"):
            return np.empty(0)
        read = read_numbers(self.cells, mark_shown([self.cells]) or ".", money=True)
        return read.values[read.values > 0] if 2 * read.bad.sum() < len(read.bad) else np.empty(0)

    def usually(self, low: float, high: float) -> bool:
        """Tell whether the median lies in this range."""
        return bool(len(self.numbers) and low <= np.median(self.numbers) <= high)

    def are_whole(self) -> bool:
        return bool((self.numbers % 1 == 0).all())

    def are_dates(self) -> bool:
        found = [bool(readings_of(text)) for text in self.texts[:50]]
        return sum(found) > 0.9 * len(found)

    def are_codes(self) -> bool:
        """Tell whether the cells are long, of one length and with digits, as IDs are."""
        lengths = {len(text) for text in self.texts}
        coded = all(re.fullmatch(r"[A-Za-z-]*\d[\w-]*[1-9A-Za-z]0?0?", t) for t in self.texts[:20])
        return len(lengths) == 1 and min(lengths) >= 8 and coded and not self.are_dates()

    def could_be_ids(self) -> bool:
        """Tell whether the cells have digits or are mostly distinct, and are no measurements."""
        numbered = all(re.search(r"\d", text) and " " not in text for text in self.texts)
        distinct = 2 * len(set(self.texts)) > len(self.texts)
        return bool(self.texts) and self.are_whole() and (numbered or distinct)

    def are_words_for(self, name: str) -> bool:
        """Tell whether any cell is a word, and not a mere number, that the input knows."""
        words = {text for text in self.texts if text[0].isalpha()}
        return len(words) < 20 and any(not np.isnan(code_of(name, word)) for word in words)

    def are_few(self) -> bool:
        """Tell whether the cells are a few codes, and not all a flag's "no"."""
        words = {text.casefold() for text in self.texts}
        return 0 < len(words) < 12 and not words <= {"n", "no", "0", "false"}

    def are_amounts(self) -> bool:
        return self.usually(10_000, 5e7) and not self.are_codes() and not self.are_dates()


_Test = Callable[[_Sample], bool]
_COULD_BE: dict[str, _Test] = {
    "ltv": lambda s: s.usually(0.1, 150),
    "interest_rate": lambda s: s.usually(0, 2000),
    "remaining_months": lambda s: s.usually(1, 600),
    "remaining_years": lambda s: s.usually(0, 50),
    "repayment": lambda s: s.are_few() and not s.usually(20, np.inf),
    "stage": lambda s: s.are_few(),
    "insurance": lambda s: s.usually(100.5, np.inf),
    "insurance_share": lambda s: s.usually(0, 100) and not s.usually(1, 1),
    "loan_id": lambda s: s.could_be_ids() and len(set(s.texts)) > 1,
    "property_id": _Sample.could_be_ids,
}
"""What the values must be like for a name to count. Any other input wants numbers or dates."""
_SHOWS: dict[str, _Test] = {
    "balance": _Sample.are_amounts,
    "collateral": _Sample.are_amounts,
    "ltv": lambda s: s.usually(0.4, 1) or s.usually(50, 100),
    "interest_rate": lambda s: s.usually(0.01, 0.15) or (s.usually(1, 15) and not s.are_whole()),
    "pd": lambda s: s.usually(0, 0.03),
    "remaining_months": lambda s: s.usually(100, 480) and s.are_whole() and s.numbers.max() < 601,
    "maturity_date": lambda s: s.are_dates() and not len(s.numbers),
    "repayment": lambda s: s.are_words_for("repayment"),
    "stage": lambda s: s.are_words_for("stage"),
    "loan_id": _Sample.are_codes,
}
"""The values that point to an input whatever the column is called."""


def suggest_columns(
    records: Records, names: Collection[str] = tuple(INPUTS)
) -> dict[str, list[str]]:
    """List the headers that may hold each input, the likeliest first, if there are any.

    A column counts if its name suggests the input and its values allow that. If no column does,
    those count whose values alone suggest it. None counts whose header says that it is something
    else.
    """
    columns = list(zip(records.header, map(_Sample, records.sample), strict=True))[:_MOST_COLUMNS]
    found = {}
    for name in names:
        ranks = {
            header: _rank(name, header, sample)
            for place, (header, sample) in enumerate(columns)
            if not mistaken_for(_LIKE.get(name, name), records, place)
        }
        if name == "loan_id":  # elsewhere, long codes are as likely to be branches or customers
            ranks = {h: rank for h, rank in ranks.items() if rank > 1 or h == records.header[0]}
        best = sorted((header for header in ranks if ranks[header]), key=lambda h: -ranks[h])
        if likely := [header for header in best if ranks[header] > 1] or best:
            found[name] = likely
    return found


def mistaken_for(name: str, records: Records, place: int) -> str | None:
    """Say what a column's heading calls it, if it would be a mistake to read it as this input."""
    meaning = _other_meaning(name, records.heading(place))
    return None if meaning == AT_ORIGINATION and _lists_new_loans(records) else meaning


@lru_cache(maxsize=1 << 12)
def _other_meaning(name: str, header: str) -> str | None:
    """Say what a header calls its column, if that is not this input."""
    if name in ("interest_rate", "pd", "prepayment") and (period := stated_period(header)):
        return f"a rate per {period[0]}"
    words = re.sub(_PART_OF_IT, "", " ".join(words_of(header)))  # as in "Balance with arrears"
    for meaning, pattern in _OTHER_THINGS.get(name, {}).items():
        if says(words, pattern):
            return meaning
    return None


def _lists_new_loans(records: Records) -> bool:
    """Tell whether the table has a balance and a term at origination, and neither as of today."""
    for name in ("balance", "remaining_months"):
        alike = (header for header in records.header if says(header, _NAMES[name]))
        meanings = {_other_meaning(name, header) for header in alike}
        if None in meanings or AT_ORIGINATION not in meanings:
            return False
    return True


def _rank(name: str, header: str, sample: _Sample) -> int:
    """Score 4 for the input's own name, 3 for name and values, 2 for name and 1 for values."""
    if input_name(header) == name:
        return 4
    if input_name(header) in INPUTS:
        return 0
    name = _LIKE.get(name, name)
    shows = name in _SHOWS and _SHOWS[name](sample)
    # "State" is close to "stage", and "prepayment" to "repayment".
    close = SequenceMatcher(None, name, input_name(header)).ratio() >= 0.8
    misspelt = close and name not in ("stage", "repayment")
    if misspelt or (name in _NAMES and says(header, _NAMES[name])):
        if misspelt and name in ("insurance", "insurance_share"):
            allowed = bool(len(sample.numbers))
        elif name in _COULD_BE:
            allowed = _COULD_BE[name](sample)
        elif name.endswith("_date"):
            allowed = sample.are_dates()
        else:
            allowed = bool(len(sample.numbers)) and not says(header, f"{_KEY}|date|type")
        if allowed:
            return 2 + shows
    others = [pattern for other, pattern in _NAMES.items() if other != name]
    return int(shows and not says(header, "|".join([_NO_INPUT, *others])))


def holds_yes_or_no(records: Records, place: int) -> bool:
    """Tell whether a column is a flag in words."""
    words = {text.casefold() for text in _Sample(records.sample[place]).texts}
    return bool(words) and words <= {"y", "n", "yes", "no", "t", "f", "true", "false"}


def looks_like_percent(records: Records, name: str, header: str) -> bool:
    """Tell whether a column's numbers are too large to be the fractions that an input wants."""
    name = _LIKE.get(name, name)
    if name not in INPUTS or INPUTS[name].unit != "fraction":
        return False
    numbers = _Sample(records.sample[records.place_of(header)]).numbers
    most = {"ltv": 5, "interest_rate": 0.4}.get(name, 1)
    return bool(len(numbers)) and bool(np.quantile(numbers, 0.9) > most)
