"""What the user says about a table of loans."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class LoanOptions:
    """The mappings are by the name of each input, except ``codes``."""

    values: Mapping[str, float | str] = field(default_factory=dict)
    """One value for every row, in place of any column."""
    assumed: Mapping[str, float | str] = field(default_factory=dict)
    """The study's value, for an input that has no column."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The header of a column that does not have the input's name."""
    blanks: Mapping[str, float | str] = field(default_factory=dict)
    """What a blank cell stands for."""
    percent: Collection[str] = ()
    """Columns in percentage points."""
    codes: Mapping[str, str | int] = field(default_factory=dict)
    """What each of the tape's own codes for a repayment or a stage means."""
    date_format: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    segment: str | None = None
    segment_column: str | None = None
    by: Sequence[str] = ()


def option(name: str) -> str:
    return "--" + name.replace("_", "-")


def input_name(header: str) -> str:
    """A header or an option as the name of an input."""
    return re.sub(r"[\s_-]+", "_", header.strip().casefold())
