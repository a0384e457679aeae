"""Where each pricing argument of a loan file comes from, and which rows cannot be priced."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

import numpy as np

from calib.errors import CalibError, listing, suggestion
from calib.findings import Finding
from calib.loans.records import Chunk, Records
from calib.pricing.arguments import BOUNDS, FRACTIONS, TIMES, Bounds, checked

# No loan runs longer, so a larger number is months, days or a calendar year.
_LOAN_YEARS = Bounds(0, 100, "years from today, from 0 to 100")
_ROWS_SHOWN = 10
_TOTAL = re.compile(r"(?i)\s*((sub|grand)[ -]?)?totals?:?\s*")


@dataclass(frozen=True, kw_only=True)
class LoanOptions:
    """What the user says about a file, by the name of each pricing argument."""

    values: Mapping[str, float] = field(default_factory=dict)
    """One value for every row."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The header of a column that does not have the argument's name."""
    blanks: Mapping[str, float] = field(default_factory=dict)
    """What a blank cell stands for."""
    percent: Collection[str] = ()
    """Columns in percentage points."""


class BadRows:
    """Collects faults, so that one message names the first few rows and counts the rest."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.count = 0
        self.lines: list[str] = []

    def add(self, chunk: Chunk, faults: Mapping[int, Sequence[str]]) -> None:
        self.count += len(faults)
        for place in sorted(faults)[: _ROWS_SHOWN - len(self.lines)]:
            self.lines.append(f"row {chunk.row_numbers[place]}: {' '.join(faults[place])}")

    def refuse(self) -> None:
        if self.count:
            rest = self.count - len(self.lines)
            lines = self.lines + ([f"and {rest:,} more."] if rest else [])
            rows = "1 row" if self.count == 1 else f"{self.count:,} rows"
            heading = f"{self.source}: {rows} cannot be priced, so nothing was written."
            raise CalibError("\n  ".join([heading, *lines]))


def option(name: str) -> str:
    return "--" + name.replace("_", "-")


def input_name(header: str) -> str:
    """A header or an option as the name of an argument."""
    return re.sub(r"[\s_-]+", "_", header.strip().casefold())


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


class LoanInputs:
    """Reads a model's arguments from a file's columns and the user's options.

    ``arguments`` maps each name to what stands in for it when it is absent, in words, or to
    None if it must be given.
    """

    def __init__(
        self, records: Records, arguments: Mapping[str, str | None], options: LoanOptions
    ) -> None:
        self.records, self.arguments, self.options = records, arguments, options
        self._check_options()
        found = {name: self._column_of(name) for name in arguments if name not in options.values}
        self.columns = {name: header for name, header in found.items() if header is not None}
        self.filled = dict.fromkeys(options.blanks, 0)
        self.total_rows: list[int] = []
        self._check_columns()

    def _check_options(self) -> None:
        options = self.options
        for name in (*options.values, *options.columns, *options.blanks, *options.percent):
            if name not in self.arguments:
                raise CalibError(f"There is no input {name!r}. {suggestion(name, self.arguments)}")
        for name, value in (*options.values.items(), *options.blanks.items()):
            checked(**{name: value})
            if name in TIMES and not _LOAN_YEARS.admit(value):
                raise CalibError(f"{name} must be {_LOAN_YEARS.wanted}, not {value:g}.")
        for name in options.values.keys() & options.columns.keys():
            raise CalibError(f"Give {option(name)} or --column {name}=..., not both.")
        for name in set(options.percent) - set(FRACTIONS):
            raise CalibError(f"{name} is not a fraction, so --percent cannot apply to it.")

    def _column_of(self, name: str) -> str | None:
        named = self.options.columns.get(name)
        return find_column(self.records, named or name, required=named is not None)

    def _check_columns(self) -> None:
        missing = [name for name in self._absent() if self.arguments[name] is None]
        if missing:
            first = missing[0]
            raise CalibError(
                f"{self.records.name} has no column for {listing(missing, most=9)}. Name yours, as "
                f"in --column {first}=HEADER, or give every row one value, as in {option(first)} "
                f"VALUE. Its columns are {listing(map(repr, self.records.header), most=30)}."
            )
        for name in {*self.options.blanks, *self.options.percent} - self.columns.keys():
            raise CalibError(
                f"--blank and --percent describe a column, but no column is read for {name}. "
                f"Name one with --column {name}=HEADER."
            )

    def _absent(self) -> list[str]:
        return [
            name for name in self.arguments if name not in {*self.columns, *self.options.values}
        ]

    def sources(self) -> dict[str, str]:
        """Where each argument comes from, in words."""
        said = {name: f"{v:,.12g}, from {option(name)}" for name, v in self.options.values.items()}
        for name, header in self.columns.items():
            said[name] = f"column {header!r}" + ", in percent" * (name in self.options.percent)
        return {name: said.get(name) or str(absent) for name, absent in self.arguments.items()}

    def read(self, chunk: Chunk, faults: dict[int, list[str]]) -> dict[str, np.ndarray]:
        """A value for each row of each argument that is given. Bad cells go into ``faults``."""
        arrays = {name: np.full(len(chunk), float(v)) for name, v in self.options.values.items()}
        labelled = zip(chunk.row_numbers, chunk.columns[0], strict=True)
        self.total_rows += [row for row, label in labelled if _TOTAL.fullmatch(label)]
        for name, header in self.columns.items():
            arrays[name], causes = self._column(chunk, name, header)
            for place, cause in causes.items():
                faults.setdefault(place, []).append(f"{header} {cause}")
        return arrays

    def _column(self, chunk: Chunk, name: str, header: str) -> tuple[np.ndarray, dict[int, str]]:
        parsed = chunk.parse(header)
        values, blank = parsed.values.copy(), np.isnan(parsed.values)
        blank[list(parsed.faults)] = False
        if name in self.options.percent:
            values[~parsed.percent] /= 100
        if name in self.options.blanks:
            values[blank] = self.options.blanks[name]
            self.filled[name] += int(blank.sum())

        bounds = _LOAN_YEARS if name in TIMES else BOUNDS[name]
        misplaced = parsed.percent & (name not in FRACTIONS)
        causes = {}
        for place in np.flatnonzero(~bounds.admit(values) | misplaced).tolist():
            if place in parsed.faults:
                causes[place] = f"cannot be read: {parsed.faults[place].rstrip('.')}."
            elif blank[place]:
                cell = chunk.columns[chunk.header.index(header)][place].strip()
                state = f"{cell!r}, which counts as blank" if cell else "blank"
                causes[place] = f"is {state}. Fill it in, or give --blank {name}=VALUE."
            elif misplaced[place]:
                causes[place] = f"is a percentage, but must be {bounds.wanted}."
            else:
                causes[place] = f"is {values[place]:,.12g}, but must be {bounds.wanted}."
                if name in FRACTIONS and values[place] > 1 and name not in self.options.percent:
                    causes[place] += f" For percentage points, give --percent {name}."
        return values, causes

    def findings(self) -> Iterator[Finding]:
        """What was set aside or filled in. Ask once every row is read."""
        unused = {input_name(h): h for h in self.records.header if h not in self.columns.values()}
        for name in self.options.values:
            if name in unused:
                yield Finding(
                    "loan-column-overridden",
                    "warning",
                    f"{option(name)} was used in place of the column {unused[name]!r}. "
                    "Leave out the option to price with the column.",
                )
        for name in self._absent():
            for key in get_close_matches(name, unused.keys() - self.arguments.keys(), 1, 0.75):
                yield Finding(
                    "loan-column-unused",
                    "warning",
                    f"The column {unused[key]!r} was not used, though it looks like {name}. "
                    f"To use it, give --column '{name}={unused[key]}'.",
                )
        if self.total_rows:
            yield Finding(
                "loan-total-row",
                "serious",
                f"A row labelled as a total was priced as a loan (row {listing(self.total_rows)}). "
                "If it sums other rows, the totals count them twice: delete it from the file.",
            )
        for name, count in self.filled.items():
            if count:
                yield Finding(
                    "loan-blanks-filled",
                    "info",
                    f"{name} was taken as {self.options.blanks[name]:,.12g} where it is blank, "
                    f"in {count:,} of the rows. The results keep those cells blank.",
                )
