"""The keys of a series table in a study."""

from typing import Literal

from calib.strict import PeriodText, StrictModel

Role = Literal["rate", "price", "driver"]
Unit = Literal["percent", "fraction", "basis-points"]
Fill = Literal["previous", "linear"]


class SourceFile(StrictModel):
    """One file, and how to find a series in it."""

    path: str
    column: str | list[str] | None = None
    where: dict[str, str | int] | None = None
    sheet: str | int | None = None
    unit: Unit | None = None
    start: PeriodText | None = None
    end: PeriodText | None = None
    date_format: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    blank_as_zero: list[str] = []
    divide_by: str | list[str] | None = None
    fetch: str | dict[str, str] | None = None


class Source(SourceFile):
    """A series: a file, any files spliced to it, and what to do about gaps."""

    label: str | None = None
    fill: Fill | None = None
    splice: list[SourceFile] = []

    def paths(self) -> tuple[str, ...]:
        """Every file that the series is read from, as written in the study."""
        return tuple(dict.fromkeys(file.path for file in (self, *self.splice)))
