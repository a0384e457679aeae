"""An input's column in the input's own unit, with its faults and its doubts."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calib.errors import CalibError
from calib.findings import Finding
from calib.loaders.cells import text_of
from calib.loaders.formats.sheet_facts import UNCALCULATED
from calib.pricing.credit_loss.inputs import LoanInput
from calib.remedies import Remedy
from calib.tapes.faults import BadRows, RowNames
from calib.tapes.layout import TapeLayout
from calib.tapes.records import Records
from calib.tapes.suggestions import AT_ORIGINATION, mistaken_for
from calib.tapes.tables.cells import NO_RESULT, Cells, distinct, trimmed
from calib.tapes.units import BASIS_POINTS, PERCENT, Unit, stated_period, stated_unit
from calib.tapes.values import one_value

_AS_A_SHARE = {"insurance": "insurance_share", "collateral": "ltv"}
_BELOW_ZERO = {"balance": -np.inf, "remaining_months": -300, "remaining_years": -25}
"""How far a credit balance or an overdue term may go."""
_SMALL_RATES = ("pd", "default_rate", "interest_rate", "rate", "collateral_yield")
_LARGE_FOR_A_RATE = 0.12
_NEVER_NEAR_100 = ("interest_rate", "rate", "insurance_share")
_HIGHEST_RATE = 0.4
_NINES = [float(f"{'9' * whole}.{'9' * part}") for whole in range(3, 13) for part in range(4)]


@dataclass(frozen=True)
class Column:
    """An input's column, with what each cell says before any unit is applied."""

    one: LoanInput
    place: int
    records: Records
    layout: TapeLayout
    cells: Cells
    numbers: np.ndarray
    """A number as written, a word's code or a date's month. NaN where blank or bad."""
    percent: np.ndarray
    """Where a % sign or format has made the number a fraction."""
    bad: np.ndarray
    why_bad: Callable[[str], CalibError]
    """Gives the cause and the remedies for the text of a bad cell."""
    currencies: frozenset[str] = frozenset()

    @property
    def title(self) -> str:
        return self.records.title(self.place)

    @property
    def header(self) -> str:
        return self.records.header[self.place]

    @property
    def blank(self) -> np.ndarray:
        return np.isnan(self.numbers) & ~self.bad

    def only(self, keep: np.ndarray) -> "Column":
        if keep.all():
            return self
        kept = {name: getattr(self, name)[keep] for name in ("numbers", "percent", "bad")}
        return replace(self, cells=self.cells.filter(keep), **kept)

    @cached_property
    def _stated_unit(self) -> Unit | None:
        """What the header says, with the row of units."""
        if self.one.bounds is None:
            return None
        return stated_unit(self.records.heading(self.place), self.one.unit)

    @cached_property
    def unit(self) -> Unit | None:
        """The unit of the numbers that have no % sign, unless it is the input's own."""
        name, stated = self.one.name, self._stated_unit
        if name in self.layout.scale:
            return Unit("", self.layout.scale[name])
        if stated in (PERCENT, BASIS_POINTS) and self.one.unit != "fraction":
            raise CalibError(
                f"{self.records.name}: the name of {self.title!r} says that it is in {stated.name},"
                f" but {name} must be {self.one.wanted}.",
                remedies=as_a_share(name, self.header),
            )
        if name in self.layout.percent:
            if stated == BASIS_POINTS:
                raise CalibError(
                    f"{self.records.name}: the name of {self.title!r} says that it is in basis "
                    f"points, which calib converts. Do not declare {name} a percentage."
                )
            return PERCENT
        # A spreadsheet often holds 0.02 under "PD %", so the numbers must bear that name out.
        return None if stated == PERCENT and not self._is_in_percent() else stated

    def _is_in_percent(self) -> bool:
        """Tell whether the numbers are too large for fractions. Refuse an unclear rate."""
        name, bare = self.one.name, self.numbers[~self.percent & (self.numbers > 0)]
        if not len(bare):
            return False
        if np.quantile(bare, 0.9) > (5 if name == "ltv" else 1):
            return True
        if name in _SMALL_RATES and (usual := np.median(bare)) > _LARGE_FOR_A_RATE:
            raise CalibError(
                f"{self.records.name}: the name of {self.title!r} says that it is in percent, but "
                "its numbers could be fractions.",
                remedies=self._percent_or_fraction(usual),
            )
        return False

    def _percent_or_fraction(self, number: float) -> list[Remedy]:
        name = self.one.name
        return [
            Remedy(f"If {number:.2g} there means {number:.2g}%", {"percent": [name]}),
            Remedy(f"If it means {number:.0%}", {"scale": {name: 1}}),
        ]

    @cached_property
    def _scaled(self) -> np.ndarray:
        if self.unit is None:
            return self.numbers
        factor = self.unit.factor
        scaled = self.numbers / 100 if factor == 0.01 else self.numbers * factor
        return np.where(self.percent, self.numbers, scaled)

    @cached_property
    def _period(self) -> tuple[str, int] | None:
        """The period of an interest rate, if its heading states one that its numbers bear out."""
        if self.one.name != "interest_rate" or self.one.name in self.layout.scale:
            return None
        period, rates = stated_period(self.records.heading(self.place)), self._scaled
        if not period or not (rates > 0).any():
            return None
        return period if period[1] * np.median(rates[rates > 0]) < _HIGHEST_RATE else None

    @cached_property
    def _converted(self) -> np.ndarray:
        return self._scaled * self._period[1] if self._period else self._scaled

    def values(self) -> np.ndarray:
        """Give the input in its own unit, with the layout's value for each blank."""
        if self.one.name not in self.layout.blanks:
            return self._converted
        filler = one_value(self.one, self.layout.blanks[self.one.name])
        return np.where(self.blank, filler, self._converted)

    def source(self) -> str:
        """Say in words where the input comes from."""
        said = self.title if self.title.startswith("column ") else f"column {self.title!r}"
        if self._period:
            return f"{said}, turned from a rate per {self._period[0]} to a yearly one"
        if self.unit is None:
            return said
        if not self.unit.name:
            return f"{said}, times {self.unit.factor:,.12g}"
        if self.one.unit in ("months", "years"):
            return f"{said}, turned from {self.unit.name} to {self.one.unit}"
        return f"{said}, in {self.unit.name}"

    def note_faults(self, faults: BadRows, may_be_blank: np.ndarray | bool) -> None:
        """Add the cells that cannot be priced."""
        name, title, values = self.one.name, self.title, self._converted
        empty = self.blank & ~np.asarray(may_be_blank | (name in self.layout.blanks))
        misplaced = self.percent & (self.one.unit != "fraction")
        outside = self._outside() & ~misplaced
        if not (empty | misplaced | outside | self.bad).any():
            return
        codes, forms = distinct(trimmed(self.cells))

        def text(at: int) -> str:
            return forms[codes[at]].as_py()

        def unreadable(at: int) -> CalibError:
            if text(at) == NO_RESULT:
                return CalibError(f"{title} cannot be read: {UNCALCULATED.cause}.")
            fault = self.why_bad(text(at))
            return CalibError(f"{title} cannot be read: {fault.cause}.", remedies=fault.remedies)

        def blank(at: int) -> CalibError:
            state = f"{text(at)!r}, which counts as blank" if text(at) else "blank"
            filler = Remedy(f"To say what a blank {name} stands for", {"blanks": {name: None}})
            return CalibError(f"{title} is {state}. Fill it in.", remedies=[filler])

        def percentage(_: int) -> CalibError:
            cause = f"{title} is a percentage, but must be {self.one.wanted}."
            return CalibError(cause, remedies=as_a_share(name, self.header))

        def beyond(at: int) -> CalibError:
            cause = f"{title} is {values[at]:,.12g}, but must be {self.one.wanted}."
            return CalibError(cause, remedies=self._bounds_remedies(at, outside.mean()))

        faults.add(self.bad, unreadable, codes)
        faults.add(empty, blank, codes)
        faults.add(misplaced, percentage)
        faults.add(outside, beyond, codes)

    def _outside(self) -> np.ndarray:
        """Find the numbers out of bounds, but allow some credit balances and overdue terms."""
        values = self._converted
        if self.one.bounds is None:
            return np.zeros(len(values), dtype=bool)
        outside = ~self.one.bounds.admit(values) & ~np.isnan(values)
        below = (values < 0) & (values >= _BELOW_ZERO.get(self.one.name, 0))
        if self.one.name == "balance" and 2 * below.sum() > len(values):
            return outside
        return outside & ~below

    def _bounds_remedies(self, at: int, share_outside: float) -> list[Remedy]:
        name, value, written = self.one.name, self._converted[at], self._written[at]
        if abs(written) in _NINES:
            return [self._as_missing(written)]
        if name == "balance" and share_outside > 0.5:
            return [Remedy("If debts are shown as negative", {"scale": {name: -1}})]
        if self.one.unit != "fraction" or value <= 1 or self.unit:
            return []
        remedies = [Remedy(f"If {name} is in percent", {"percent": [name]})]
        if name != "ltv" and value > 40:
            remedies.append(Remedy(f"If {name} is in basis points", {"scale": {name: 0.0001}}))
        return remedies

    @property
    def _written(self) -> np.ndarray:
        """The numbers as the cells show them, so that 999% is 999."""
        if not self.percent.any():
            return self.numbers
        return np.where(self.percent, (100 * self.numbers).round(6), self.numbers)

    def _as_missing(self, code: float) -> Remedy:
        name, text = self.one.name, text_of(float(code))
        sign = "%" if self.percent[self._written == code].any() else ""
        settings = {"missing": [f"{name}={text}{sign}"], "blanks": {name: None}}
        return Remedy(f"If {text} is a code for a missing {name}", settings)

    def findings(self, rows: RowNames) -> Iterator[Finding]:
        """Tell what was converted or filled in, and what may have been misread."""
        name, unit = self.one.name, self.unit
        yield from self._filled()
        yield from self._other_meaning()
        yield from self._unproven_zeros(rows)
        bare = self.numbers[~self.percent & (self.numbers > 0)]
        if self._stated_unit == PERCENT and unit is None and len(bare):
            yield Finding.of(
                "loan-percent-header",
                "serious",
                f"The column {self.title!r} was read as fractions, though its name says otherwise.",
                remedies=self._percent_or_fraction(0.5),
            )
        given = name in self.layout.percent or name in self.layout.scale
        if unit and not given and self.one.unit in ("amount", "fraction") and len(bare):
            yield Finding.of(
                "loan-unit-converted",
                "info",
                f"The column {self.title!r} was read in {unit.name}, as its heading says.",
                remedies=[Remedy("To read its numbers as they stand", {"scale": {name: 1}})],
            )
        could_be_flag = self.one.basis or name in ("insurance", "insurance_share", "balloon")
        if could_be_flag and (self.numbers == 0).any() and set(np.unique(bare)[:2]) == {1}:
            yield Finding.of(
                "loan-flag-column",
                "serious",
                f"The column {self.title!r} was read as {name}, but holds only 0 and 1, as a flag "
                "does.",
                remedies=[Remedy("To leave it unread", {"columns": {name: ""}})],
            )
        if self.one.bounds:
            for code, count in likely_codes(self._written, short=name in _NEVER_NEAR_100):
                yield code_finding(self.title, code, count, self._as_missing(code))

    def _other_meaning(self) -> Iterator[Finding]:
        name = self.one.name
        meaning = mistaken_for(name, self.records, self.place)
        if self._period:
            period, count = self._period
            yield Finding.of(
                "loan-unit-converted",
                "warning",
                f"The column {self.title!r} was read as a rate per {period}, as its heading says, "
                f"and multiplied by {count}.",
                "If it is yearly, correct the heading, or state its scale in place of any percent.",
            )
        elif meaning and not self._made_yearly():
            yield Finding.of(
                "loan-column-meaning",
                "warning" if meaning == AT_ORIGINATION else "serious",
                f"The column {self.title!r} was read as {name}, but its heading says that it is "
                f"{meaning}.",
                f"{name} must be {self.one.help[0].lower()}{self.one.help[1:]}",
                [Remedy("To read another column", {"columns": {name: None}})],
            )

    def _unproven_zeros(self, rows: RowNames) -> Iterator[Finding]:
        formulas = self.records.facts.unproven.get(self.place, [])
        zeros = np.flatnonzero(np.isin(rows.numbers - 1, formulas) & (self.numbers == 0))
        if len(zeros):
            yield Finding.of(
                "loan-cells-doubtful",
                "warning",
                f"{self.title} is a formula that shows 0, but may never have been calculated "
                f"({rows.listed(zeros)}).",
                "Recalculate the workbook in a spreadsheet, and save it.",
            )

    def _made_yearly(self) -> bool:
        """Tell whether the user's scale has in it the number of a rate's periods in a year."""
        period = stated_period(self.records.heading(self.place))
        scale = self.layout.scale.get(self.one.name)
        return bool(period and scale and round(np.log10(abs(scale) / period[1]), 2) % 1 == 0)

    def _filled(self) -> Iterator[Finding]:
        name, count = self.one.name, int(self.blank.sum())
        if name not in self.layout.blanks or not count:
            return
        stated = self.layout.blanks[name]
        yield Finding.of(
            "loan-blanks-filled",
            "info",
            f"{name} was taken as {text_of(stated)} where it is blank, in {count:,} of the rows.",
            "The results keep those cells as they were.",
        )
        value, others = one_value(self.one, stated), self._converted[self._converted > 0]
        if not self.unit or not len(others) or value <= 0 or str(stated).endswith("%"):
            return
        converted, usual = value * self.unit.factor, np.median(others)
        if abs(np.log(converted / usual)) < abs(np.log(value / usual)):
            form = "{:.6g}%" if self.one.unit == "fraction" else "{:.12g}"
            times = 100 if self.one.unit == "fraction" else 1
            taken, other = form.format(times * value), form.format(times * converted)
            yield Finding.of(
                "loan-blank-unit",
                "serious",
                f"A blank {name} was taken as {taken}, far from the column's other values.",
                "The column's unit does not apply to the value for a blank.",
                [Remedy(f"If you meant {other}", {"blanks": {name: other}})],
            )


def likely_codes(numbers: np.ndarray, short: bool) -> Iterator[tuple[float, int]]:
    """Find the runs of nines, such as 999 and -9999.99, that look like codes, and count each.

    Such a value is believed if over 20 times as many others are within a tenth of it. With
    ``short``, 99 is a code too, unless any other value is over half of it.
    """
    nines, two_nines = np.isin(np.abs(numbers), _NINES), np.isin(numbers, (99, 99.9, 99.99, 99.999))
    if short and not (numbers[~nines & ~two_nines] > 50).any():
        nines |= two_nines
    for code, count in zip(*np.unique(numbers[nines], return_counts=True), strict=True):
        if (np.abs(numbers - code) < abs(code) / 10).sum() <= 21 * count:
            yield float(code), int(count)


def code_finding(title: str, code: float, count: int, remedy: Remedy) -> Finding:
    """Doubt a value of a column that looks like a code."""
    return Finding.of(
        "loan-missing-code",
        "serious",
        f"{title} is {text_of(code)} in {count:,} of the rows, which looks like a code for a "
        "missing value.",
        remedies=[remedy],
    )


def as_a_share(name: str, header: str) -> list[Remedy]:
    """Offer the input that takes this amount as a share, if there is one."""
    if name not in _AS_A_SHARE:
        return []
    share = _AS_A_SHARE[name]
    settings = {"columns": {share: header, name: ""}, "percent": [share]}
    return [Remedy(f"To read it as {share}", settings)]
