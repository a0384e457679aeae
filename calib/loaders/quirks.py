"""The traits of a file that some release of calib read wrongly."""

from collections.abc import Iterable
from enum import Enum, auto

from calib.errors import CalibError
from calib.remedies import Remedy


class Quirk(Enum):
    """A reader reports each that it meets, so that an earlier run's reading can be explained."""

    FISCAL_YEARS = auto()
    FISCAL_QUARTERS = auto()
    CUT_SHORT = auto()
    STRAY_QUOTES = auto()
    UNCALCULATED_FORMULAS = auto()
    MERGED_CELLS = auto()
    DELETED_ROWS = auto()
    STORED_TYPES = auto()
    """A column of Parquet, SAS or Stata has a type, format or encoding that must be honoured."""


class QuirkError(CalibError):
    """A file is refused because of a quirk."""

    def __init__(
        self, message: str, quirk: Quirk | None = None, *, remedies: Iterable[Remedy] = ()
    ) -> None:
        super().__init__(message, remedies=remedies)
        self.quirk = quirk
