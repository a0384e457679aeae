"""Reading one input from its column: numbers in their units, words, and dates."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from calib.errors import CalibError, suggestion
from calib.findings import Finding
from calib.loaders.cells import as_array
from calib.loaders.dates import Readings, readings_of, serial_from_1904
from calib.loaders.numbers import is_missing
from calib.loans.options import LoanOptions, input_name
from calib.loans.records import Chunk, Numbers, Records
from calib.pricing.arguments import BOUNDS, FRACTIONS, TIMES, Bounds, checked
from calib.pricing.credit_loss.inputs import DATES, WORDS, code_of

# No loan runs longer, so a larger number is months, days or a calendar year.
_LOAN_YEARS = Bounds(0, 100, "years from today, from 0 to 100")
_PER_YEAR = {"years": 1, "quarters": 4, "months": 12, "days": 365.25}
_UNIT_WORDS = {
    "years": r"years?|yrs?|\(y\)|jahren?|ann[ée]es|años|anni|jaren|年",
    "quarters": r"quarters?|qtrs?",
    "months": r"months?|mo?n?ths?|mos?|\(m\)|monaten?|mois|meses|mesi|maanden|月",
    "days": r"days?|\(d\)|tagen?|jours|días",
}
_UNITS = dict.fromkeys([*TIMES, "remaining_years", "liquidation"], "years")
_UNITS["remaining_months"] = "months"


def find_column(records: Records, wanted: str, *, required: bool = False) -> str | None:
    """The header with this name, whatever its case and whether it has spaces or underscores."""
    found = [name for name in records.header if name == wanted]
    found = found or [name for name in records.header if input_name(name) == input_name(wanted)]
    if len(found) > 1:
        raise CalibError(
            f"{records.name} has {len(found)} columns called {wanted!r}. Rename all but one."
        )
    if required and not found:
        raise CalibError(
            f"{records.name} has no column {wanted!r}. {suggestion(wanted, records.header)}"
        )
    return found[0] if found else None


def one_value(name: str, value: float | str) -> float:
    """An option's value for an input, as the number that stands for it."""
    if name in WORDS:
        if np.isnan(code := code_of(name, value)):
            raise CalibError(f"{name} must be {WORDS[name]}, not {value!r}.")
        return code
    if name in DATES:
        months = _months(readings_of(str(value)))
        if len(months) != 1:
            raise CalibError(f"{name} must be a date such as 2031-06-30, not {value!r}.")
        return months.pop()
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise CalibError(f"{name} needs a number, such as 0, not {value!r:.60}.") from None
    checked(**{name: number})
    if name in TIMES and not _LOAN_YEARS.admit(number):
        raise CalibError(f"{name} must be {_LOAN_YEARS.wanted}, not {number:g}.")
    return number


@dataclass
class Column:
    """The column from which an input is read."""

    name: str
    header: str
    records: Records
    options: LoanOptions
    filled: int = 0
    bare_numbers: bool = False
    """Whether any cell so far was a number above 0 without a % sign."""

    @cached_property
    def _unit(self) -> str | None:
        """The unit of time that the header states, if it is not the input's own."""
        words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.header).casefold()
        stated = [
            unit
            for unit, pattern in _UNIT_WORDS.items()
            if re.search(rf"(?<![a-z])({pattern})(?![a-z])|(?=\()({pattern})", words)
        ]
        own = _UNITS.get(self.name)
        return stated[0] if own and len(stated) == 1 and stated != [own] else None

    def source(self) -> str:
        said = f"column {self.header!r}" + ", in percent" * (self.name in self.options.percent)
        return said + (f", turned from {self._unit} to {_UNITS[self.name]}" if self._unit else "")

    def read(self, chunk: Chunk) -> tuple[np.ndarray, np.ndarray, dict[int, str]]:
        """The values, where they are blank, and the cause for each other bad cell."""
        is_number = self.name not in (*WORDS, *DATES)
        parsed = chunk.parse(self.header) if is_number else self._coded(chunk)
        values, blank = parsed.values.copy(), np.isnan(parsed.values)
        blank[list(parsed.faults)] = False
        causes = {p: f"cannot be read: {why.rstrip('.')}." for p, why in parsed.faults.items()}
        if is_number:
            causes |= self._convert(values, parsed.percent)
        if self.name in self.options.blanks:
            values[blank] = one_value(self.name, self.options.blanks[self.name])
            self.filled += int(blank.sum())
            blank[:] = False
        return values, blank, causes

    def _convert(self, values: np.ndarray, percent: np.ndarray) -> dict[int, str]:
        """Put the values in the input's unit, and give the cause for those out of bounds."""
        name, in_points = self.name, self.name in self.options.percent
        self.bare_numbers |= bool((values[~percent] > 0).any())
        if in_points:
            values[~percent] /= 100
        if self._unit:
            values *= _PER_YEAR[_UNITS[name]] / _PER_YEAR[self._unit]
        bounds = _LOAN_YEARS if name in TIMES else BOUNDS[name]
        causes = {}
        for place in np.flatnonzero(~bounds.admit(values) & ~np.isnan(values)).tolist():
            causes[place] = f"is {values[place]:,.12g}, but must be {bounds.wanted}."
            if name in FRACTIONS and values[place] > 1 and not in_points:
                causes[place] += f" For percentage points, give --percent {name}."
        for place in np.flatnonzero(percent & (name not in FRACTIONS)).tolist():
            causes[place] = f"is a percentage, but must be {bounds.wanted}."
        return causes

    def _coded(self, chunk: Chunk) -> Numbers:
        """Words or dates, each distinct cell read once."""
        codes, distinct = pd.factorize(as_array(chunk.texts(self.header)))
        read = self._word if self.name in WORDS else self._date
        found = [np.nan if is_missing(text) else read(text.strip()) for text in distinct]
        values = np.array([np.nan if isinstance(one, str) else one for one in found])
        bad = np.flatnonzero(np.array([isinstance(one, str) for one in found])[codes])
        faults = {place: str(found[codes[place]]) for place in bad.tolist()}
        return Numbers(values[codes], np.zeros(len(codes), dtype=bool), faults)

    def _word(self, text: str) -> float | str:
        """A word's code, or why it has none."""
        for word in (self.options.codes.get(text), text):
            if not np.isnan(code := code_of(self.name, word)):
                return code
        example = WORDS[self.name].partition(",")[0]
        return (
            f"{text!r} is not {WORDS[self.name]}. Say what it means, as in --code "
            f"'{text}={example}'"
        )

    def _date(self, text: str) -> float | str:
        """A date's month, or why it has none."""
        readings = readings_of(text, self.options.date_format)
        if self.records.from_1904 and "serial" in readings and (day := serial_from_1904(text)):
            readings = readings | {"serial": day}
        if len(_months(readings)) > 1:
            readings = {k: v for k, v in readings.items() if k in self._conventions} or readings
        if len(months := _months(readings)) == 1:
            return months.pop()
        fault = "is ambiguous" if months else "is not a date"
        return f"{text!r} {fault}. Give --date-format, such as %d/%m/%Y"

    @cached_property
    def _conventions(self) -> set[str]:
        """The ways of writing a date, such as day first, that fit the whole column."""
        fitting: set[str] | None = None
        for chunk in self.records.chunks(5000):
            for text in set(chunk.texts(self.header)):
                if (ways := set(readings_of(text.strip()))) and "" not in ways:
                    fitting = ways if fitting is None else fitting & ways
            if fitting is not None and len(fitting) < 2:
                break
        return fitting or set()

    def findings(self) -> Iterator[Finding]:
        """Ask once every row is read."""
        if self.filled:
            yield Finding(
                "loan-blanks-filled",
                "info",
                f"{self.name} was taken as {self.options.blanks[self.name]} where it is blank, "
                f"in {self.filled:,} of the rows. The results keep those cells blank.",
            )
        in_points = re.search(r"(?i)%|percent|pct|\bbps?\b", self.header.replace("_", " "))
        unconverted = self.name in FRACTIONS and self.name not in self.options.percent
        if in_points and unconverted and self.bare_numbers:
            yield Finding(
                "loan-percent-header",
                "serious",
                f"The column {self.header!r} was read as fractions, though its name says "
                f"otherwise. If 0.5 there means 0.5%, give --percent {self.name}.",
            )


def _months(readings: Readings) -> set[float]:
    """The months that a date may mean. A year or a quarter stands for its middle."""
    stamps = [readings[""]] if "" in readings else readings.values()
    return {stamp.month + (stamp.length - 1) // 2 for stamp in stamps}
