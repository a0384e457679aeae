"""Where each input of a table of loans comes from, and which rows cannot be priced."""

from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches

import numpy as np

from calib.errors import CalibError, listing, suggestion
from calib.findings import Finding
from calib.loans.columns import Column, find_column, one_value
from calib.loans.options import LoanOptions, input_name, option
from calib.loans.records import Chunk, Records
from calib.pricing.arguments import FRACTIONS
from calib.pricing.credit_loss.inputs import TERMS, require_codes
from calib.pricing.credit_loss.tape import needless

_ROWS_SHOWN = 10
_TELLING = (
    "stage",
    "repayment",
    "valuation_date",
)  # a header with one of these in it is that input

Faults = dict[int, list[str]]
"""The causes, by position in a chunk."""


class BadRows:
    """Collects faults, so that one message names the first few rows and counts the rest."""

    def __init__(self, records: Records) -> None:
        self.records = records
        self.count = 0
        self.lines: list[str] = []

    def add(self, chunk: Chunk, faults: Mapping[int, Sequence[str]]) -> None:
        self.count += len(faults)
        for place in sorted(faults)[: _ROWS_SHOWN - len(self.lines)]:
            self.lines.append(f"row {chunk.row_name(place)}: {' '.join(faults[place])}")

    def refuse(self) -> None:
        if self.count:
            rest = self.count - len(self.lines)
            lines = self.lines + ([f"and {rest:,} more."] if rest else [])
            rows = "1 row" if self.count == 1 else f"{self.count:,} rows"
            heading = f"{self.records.name}: {rows} cannot be priced, so nothing was written."
            raise CalibError("\n  ".join([heading, *lines]))


class LoanInputs:
    """Reads a model's inputs from the user's options, or else columns, or else the study.

    ``arguments`` maps each name to what stands in for it when it is absent, in words, or to
    None if it must be given.
    """

    def __init__(
        self, records: Records, arguments: Mapping[str, str | None], options: LoanOptions
    ) -> None:
        self.records, self.arguments, self.options = records, dict(arguments), options
        self._check_options()
        self._choose_term()
        self.columns = {
            name: Column(name, header, records, options)
            for name in self.arguments
            if name not in options.values and (header := self._header_of(name))
        }
        stated = {**options.assumed, **options.values}
        self.values = {n: one_value(n, v) for n, v in stated.items() if n not in self.columns}
        self._check_columns()

    def _check_options(self) -> None:
        options = self.options
        for name in (*options.values, *options.columns, *options.blanks, *options.percent):
            if name not in self.arguments:
                raise CalibError(f"There is no input {name!r}. {suggestion(name, self.arguments)}")
        for name, value in options.blanks.items():
            one_value(name, value)
        for name in options.values.keys() & options.columns.keys():
            raise CalibError(f"Give {option(name)} or --column {name}=..., not both.")
        for name in set(options.percent) - set(FRACTIONS):
            raise CalibError(f"{name} is not a fraction, so --percent cannot apply to it.")
        require_codes(options.codes)

    def _choose_term(self) -> None:
        """Of the ways to give a term, keep the one that the user names, or the first found."""
        terms = [name for name in TERMS if name in self.arguments]
        named = [name for name in terms if name in {*self.options.values, *self.options.columns}]
        if len(named) > 1:
            raise CalibError(f"The term is given as {listing(named)}. Keep one.")
        found = named or [name for name in terms if self._header_of(name)] or terms
        for name in set(terms) - set(found[:1]):
            del self.arguments[name]

    def _header_of(self, name: str) -> str | None:
        named = self.options.columns.get(name)
        return find_column(self.records, named or name, required=named is not None)

    def _check_columns(self) -> None:
        missing = [name for name in self._absent() if self.arguments[name] is None]
        if missing:
            first = missing[0]
            notes = [
                f" The term may instead be {' or '.join(TERMS[1:])}." * (TERMS[0] in missing),
                " To let the market's ratio stand in for pd, give --market-pd." * ("pd" in missing),
            ]
            raise CalibError(
                f"{self.records.name} has no column for {listing(missing, most=9)}. Name yours, as "
                f"in --column {first}=HEADER, or give every row one value, as in {option(first)} "
                f"VALUE.{''.join(notes)} Its columns are "
                f"{listing(map(repr, self.records.header), most=30)}."
            )
        for name in {*self.options.blanks, *self.options.percent} - self.columns.keys():
            raise CalibError(
                f"--blank and --percent describe a column, but no column is read for {name}. "
                f"Name one with --column {name}=HEADER."
            )

    def _absent(self) -> list[str]:
        return [name for name in self.arguments if name not in {*self.columns, *self.values}]

    def sources(self) -> dict[str, str]:
        """Where each input comes from, in words."""
        said = {name: f"{_shown(v)}, from the study" for name, v in self.options.assumed.items()}
        said |= {n: f"{_shown(v)}, from {option(n)}" for n, v in self.options.values.items()}
        said |= {name: column.source() for name, column in self.columns.items()}
        return {name: said.get(name) or str(absent) for name, absent in self.arguments.items()}

    def read(self, chunk: Chunk, faults: Faults) -> dict[str, np.ndarray]:
        """A value for each row of each input that is given. Bad cells go into ``faults``."""
        read = {name: column.read(chunk) for name, column in self.columns.items()}
        rows = {name: np.full(len(chunk), float(value)) for name, value in self.values.items()}
        rows |= {name: values for name, (values, _, _) in read.items()}
        for name, (_, blank, causes) in read.items():
            header = self.columns[name].header
            for place in np.flatnonzero(blank & ~np.array(needless(name, rows))).tolist():
                cell = chunk.texts(header)[place].strip()
                state = f"{cell!r}, which counts as blank" if cell else "blank"
                causes[place] = f"is {state}. Fill it in, or give --blank {name}=VALUE."
            for place, cause in causes.items():
                faults.setdefault(place, []).append(f"{header} {cause}")
        return rows

    def findings(self) -> Iterator[Finding]:
        """What was set aside or filled in. Ask once every row is read."""
        used = {column.header for column in self.columns.values()}
        unused = {input_name(h): h for h in self.records.header if h not in used}
        for name in self.options.values:
            if name in unused:
                yield Finding(
                    "loan-column-overridden",
                    "warning",
                    f"{option(name)} was used in place of the column {unused[name]!r}. "
                    "Leave out the option to price with the column.",
                )
        others = unused.keys() - {*self.arguments, *TERMS}
        for name in self._absent():
            within = [key for key in sorted(others) if name in _TELLING and name in key]
            likeness = 0.9 if name in _TELLING else 0.75  # or state would look like stage
            for key in within[:1] or get_close_matches(name, others, 1, likeness):
                yield Finding(
                    "loan-column-unused",
                    "warning",
                    f"The column {unused[key]!r} was not used, though it looks like {name}. "
                    f"To use it, give --column '{name}={unused[key]}'.",
                )
        for column in self.columns.values():
            yield from column.findings()
        yield from self.records.findings


def _shown(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:,.12g}"
