"""What a user says about the layout of a table of loans."""

import datetime
import re
from functools import lru_cache
from typing import Any, Self

from pydantic import Field, StrictFloat, ValidationInfo, field_validator, model_validator

from calib.common.strict import StrictModel
from calib.loaders.options import Mark, require_encoding
from calib.pricing.credit_loss.inputs import require_codes


class TapeLayout(StrictModel):
    """How to read a tape. These are keys of a study's [loans], and options of ``calib price``.

    Attributes:
        columns: The header, or the number from 1, of each input's column. With "", a column of
            the input's name is left unread.
        where: The value, or the values, that a row must have in each column to be kept.
        missing: The tape's own codes for a missing value or date. "ltv=999" is for one column.
        blanks: What a blank or missing cell of each input stands for.
        percent: The inputs whose columns are in percentage points.
        scale: What to multiply each input's column by, as 1000 for a balance in thousands.
        codes: What each of the tape's own codes for a repayment or a stage means.
        date_format: The format of the dates, in the codes of ``strptime``.
        sheet: The sheet of a workbook, or the list of a JSON file.
        header: Whether a row names the columns. By default the first rows decide.
        decimal: The decimal mark.
        encoding: The encoding of the file's text.
    """

    columns: dict[str, str] = Field(default_factory=dict)
    where: dict[str, list[str]] = Field(default_factory=dict)
    missing: list[str] = Field(default_factory=list)
    blanks: dict[str, StrictFloat | str] = Field(default_factory=dict)
    percent: list[str] = Field(default_factory=list)
    scale: dict[str, float] = Field(default_factory=dict)
    codes: dict[str, str | int] = Field(default_factory=dict)
    date_format: str | None = None
    sheet: str | None = None
    header: bool | None = None
    decimal: Mark | None = None
    encoding: str | None = None

    @field_validator("missing", "percent", mode="before")
    @classmethod
    def _one_or_several(cls, value: Any) -> Any:
        return _texts(value)

    @field_validator("where", "columns", "codes", "blanks", mode="before")
    @classmethod
    def _entries_as_text(cls, table: Any, info: ValidationInfo) -> Any:
        """Take a number or a date of TOML's or Python's wherever its text would do."""
        if not isinstance(table, dict):
            return table
        if info.field_name == "where":
            return {str(column): _texts(wanted) for column, wanted in table.items()}
        kind = int if info.field_name == "columns" else datetime.date
        return {str(key): str(one) if isinstance(one, kind) else one for key, one in table.items()}

    @model_validator(mode="after")
    def _layout_can_be_used(self) -> Self:
        if 0 in self.scale.values():
            raise ValueError("a column cannot be scaled by 0.")
        if twice := self.scale.keys() & set(self.percent):
            raise ValueError(f"{min(twice)} is under both percent and scale. Keep one.")
        require_codes(self.codes)
        require_encoding(self.encoding)
        return self


def _texts(value: Any) -> list[str]:
    """Turn one value or several, which may be numbers or dates, into a list of text."""
    several = value if isinstance(value, list | tuple | set | frozenset) else [value]
    return [str(one) for one in several if one is not None]


@lru_cache(maxsize=1 << 12)
def input_name(header: str) -> str:
    """Spell a header as an input's name is spelt."""
    return re.sub(r"[\s_-]+", "_", header.strip().casefold())
