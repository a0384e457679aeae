"""The keys of a series table in a study."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from calib.common.strict import PeriodText, StrictModel
from calib.errors import CalibError
from calib.loaders.cells import Cell
from calib.loaders.names import squashed
from calib.loaders.numbers import marker_key
from calib.periods import month_ending, parse_period
from calib.remedies import Remedy

Role = Literal["rate", "lgd", "price", "consumer-prices", "unemployment", "driver"]
"""What a series measures, which decides how it is checked. A "driver" may be anything."""
Unit = Literal["percent", "fraction", "basis-points"]
Frequency = Literal["monthly", "quarterly", "annual"]
Fill = Literal["previous", "linear"]
Mark = Literal[".", ","]

DIVISORS = {"percent": 100, "fraction": 1, "basis-points": 10_000}
NEED_A_UNIT: tuple[Role, ...] = ("rate", "lgd", "unemployment")
MONTHS = {"monthly": 1, "quarterly": 3, "annual": 12}
_SPELLINGS = dict.fromkeys(("%", "percent", "percentage"), "percent") | dict.fromkeys(
    ("bp", "bps", "basispoints"), "basis-points"
)


_FORMS = '"hkma", "hkma:old", "hkma:new", "rvd", "fred:ID[:quarterly][:rescaled]" or an http(s) URL'


@dataclass(frozen=True)
class Address:
    """A publisher's table, or any URL."""

    publisher: str = ""
    part: str = ""
    """HKMA's segment, or FRED's series."""
    column: str = ""
    """The publisher's name for the column, where it differs from the study's."""
    url: str = field(default="", repr=False)
    quarterly: bool = False
    """Whether months are averaged into quarters."""
    rescaled: bool = False
    """Whether an index is brought to the base of the column that it refreshes."""


def parse_address(text: object) -> Address:
    """An address as a study writes it. The message never quotes it, as it may hold a key."""
    if isinstance(text, str):
        if re.fullmatch(r"(?i)https?://[^\s/?#]+\S*", text):
            return Address(url=text)
        if match := re.fullmatch(r"(?i)hkma(?::(old|new|both))?(?::(\w+_\w+))?", text):
            return Address("hkma", (match[1] or "both").lower(), match[2] or "")
        if match := re.fullmatch(r"(?i)rvd(?::(.+))?", text):
            return Address("rvd", "", match[1] or "")
        if match := re.fullmatch(r"(?i)fred:(\w+)(:quarterly)?(:rescaled)?", text):
            return Address(
                "fred", match[1].upper(), quarterly=bool(match[2]), rescaled=bool(match[3])
            )
    raise CalibError(f"this is not an address. Write {_FORMS}.")


def listed(names: str | list[str] | None) -> list[str]:
    """One name, several or none, as a list."""
    return [names] if isinstance(names, str) else list(names or ())


def require_encoding(name: str | None) -> None:
    """Refuse a name that is not that of a text encoding."""
    try:
        "a".encode(name or "utf-8")
    except (LookupError, ValueError):
        raise CalibError(f"{name!r} is not an encoding. Try cp1252, big5 or utf-8.") from None


def _label_texts(name: object, wanted: Any) -> Any:
    """A label, or a list of them, with numbers as text."""
    if not isinstance(wanted, list | tuple | set | frozenset):
        return str(wanted) if isinstance(wanted, int | float) else wanted
    if not wanted:
        raise ValueError(f"the list for {name!r} is empty. Give at least one value.")
    texts = [_label_texts(name, one) for one in wanted]
    return texts if isinstance(wanted, list | tuple) else sorted(texts, key=str)


class SourceFile(StrictModel):
    """One file, and how to find a series in it."""

    path: str
    column: str | list[str] | None = None
    where: dict[str, str | list[str]] | None = None
    sheet: str | int | None = None
    unit: Unit | None = None
    start: PeriodText | None = None
    end: PeriodText | None = None
    date_format: str | None = None
    date_column: str | list[str] | None = None
    frequency: Frequency | None = None
    decimal: Mark | None = None
    encoding: str | None = None
    missing: list[str] = Field(default_factory=list)
    zero: list[str] = Field(default_factory=list)
    blank_as_zero: list[str] = Field(default_factory=list)
    divide_by: str | list[str] | None = None
    projections: bool = False
    as_is: bool = False
    fetch: str | dict[str, str] | None = Field(default=None, repr=False)

    @property
    def months(self) -> int | None:
        """The length of a period, if ``frequency`` is given."""
        return MONTHS[self.frequency] if self.frequency else None

    @property
    def markers(self) -> dict[str | float, Cell]:
        """The cell that stands in for each of the publisher's markers, by its ``marker_key``."""
        return {
            **dict.fromkeys(map(marker_key, self.missing), ""),
            **dict.fromkeys(map(marker_key, self.zero), 0.0),
        }

    def marking(self, purpose: str, key: Literal["missing", "zero"], marker: str) -> Remedy:
        """Advise one more marker, beside those that are declared already."""
        return Remedy(purpose, {key: [*getattr(self, key), marker]})

    def where_labels(self) -> list[str]:
        """What ``where`` asks of each column, in words."""
        return [" or ".join(listed(values)) for values in (self.where or {}).values()]

    def named_columns(self) -> list[str]:
        """Every column of values that is named: those summed, then those that divide them."""
        return [*listed(self.column), *listed(self.divide_by)]

    @field_validator("column", "divide_by", "date_column", "blank_as_zero", mode="before")
    @classmethod
    def _names(cls, value: Any, info: Any) -> Any:
        """Take a number for the column of that number, and one name for a list of one."""
        several = isinstance(value, list | tuple)
        names = [
            str(name) if type(name) is int else name for name in (value if several else [value])
        ]
        if any(isinstance(name, str) and not squashed(name) for name in names):
            raise ValueError("a column's name cannot be blank.")
        if info.field_name == "blank_as_zero":
            return names
        if not names:
            raise ValueError("the list is empty. Name at least one column.")
        return names if several else names[0]

    @field_validator("missing", "zero", mode="before")
    @classmethod
    def _markers(cls, value: Any) -> Any:
        several = value if isinstance(value, list | tuple) else [] if value is None else [value]
        return [str(one) if type(one) in (int, float) else one for one in several]

    @field_validator("unit", "frequency", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        return _SPELLINGS.get(squashed(value), value.strip().lower())

    @field_validator("where", mode="before")
    @classmethod
    def _conditions(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        return {str(name): _label_texts(name, wanted) for name, wanted in value.items()}

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        require_encoding(value)
        return value

    @field_validator("date_format")
    @classmethod
    def _has_year(cls, value: str | None) -> str | None:
        if value is not None and "%y" not in value.lower():
            raise ValueError(f'{value!r} has no %Y or %y. Write it with codes, as "%d/%m/%Y".')
        return value

    @field_validator("fetch", mode="before")
    @classmethod
    def _addresses(cls, value: Any) -> Any:
        """Checked before pydantic does, as its message would quote the value and any key in it."""
        if isinstance(value, dict):
            if not value or any(parse_address(text).url for text in value.values()):
                raise ValueError(
                    'a table gives a publisher for each column, as { late = "fred:ID" }.'
                )
        elif value is not None:
            parse_address(value)
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        columns = [squashed(name) for name in listed(self.column)]
        for name in self.blank_as_zero:
            if squashed(name) not in columns or len(columns) < 2:
                raise ValueError(
                    f"blank_as_zero names {name!r}, which is not one of several columns listed in "
                    "column. For gaps in a single column, use fill."
                )
        if both := {*map(marker_key, self.missing)} & {*map(marker_key, self.zero)}:
            raise ValueError(f"{both.pop()!r} is in both missing and zero. Keep it in one.")
        if self.divide_by and not self.column:
            raise ValueError("divide_by needs column, the numerator.")
        if self.divide_by and self.unit not in (None, "fraction"):
            raise ValueError("a ratio made with divide_by is a fraction already. Remove unit.")
        if (
            self.start
            and self.end
            and parse_period(self.start).asfreq("M", "start") > month_ending(self.end)
        ):
            raise ValueError(f"start, {self.start}, is after end, {self.end}. Swap them.")
        return self


class Splice(SourceFile):
    """A further file, and what to do where it covers periods that are already read."""

    overlap: Literal["agree", "replace", "rescale"] = "agree"


class Source(SourceFile):
    """A series: a file, any files spliced to it, and what to do about gaps."""

    label: str | None = None
    fill: Fill | None = None
    splice: list[Splice] = Field(default_factory=list)

    @field_validator("splice", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, dict) else value

    def files(self) -> tuple[SourceFile, ...]:
        """This table, and then each that is spliced to it."""
        return (self, *self.splice)

    def with_options(self, **options: Any) -> Self:
        """Give the same series, with these options for each of its files."""
        spliced = [file.model_copy(update=options) for file in self.splice]
        return self.model_copy(update=options | {"splice": spliced})

    def paths(self) -> tuple[str, ...]:
        """Every file that the series is read from, as written in the study."""
        return tuple(dict.fromkeys(file.path for file in self.files()))
