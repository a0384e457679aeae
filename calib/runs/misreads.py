"""Files that an earlier release read wrongly, so that its run's series are not today's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.loaders.formats.files import SAS_TRANSPORT, DataFile, open_file
from calib.loaders.options import Source
from calib.loaders.quirks import Quirk, QuirkError
from calib.periods import periods_per_year
from calib.review.rereading import read_as
from calib.review.snapshot import Snapshot
from calib.runs.releases import Release
from calib.study.series import SeriesSet

_ROWS_ON_A_CARD = 10
"""The most rows that fit on the last 80 bytes of a SAS transport file."""
_LEAST_SHARED = 0.25
"""A quirk moves, drops or adds values, but leaves at least this share of them as they were."""


@dataclass(frozen=True)
class _Input:
    """One series table of a stored run, under its key in the study."""

    key: str
    source: Source
    run: Snapshot
    as_of: pd.Period | None

    @property
    def kept(self) -> SeriesSet:
        """Its series, as the run fitted them."""
        return {name: one for name, one in self.run.series.items() if name[0] == self.key}

    @cached_property
    def files(self) -> list[DataFile]:
        """The table's own file, and then any that are spliced to it."""
        files = self.source.files()
        return [open_file(one.path, self.run.read_file(one.path), one.encoding) for one in files]

    @cached_property
    def quirks(self) -> set[Quirk | None]:
        """What the readers meet in its files, whether they then refuse them or not."""
        refusal = self.read()
        found = {refusal.quirk} if isinstance(refusal, QuirkError) else set()
        try:
            for opened, file in zip(self.files, self.source.files(), strict=True):
                for sheet in opened.choices(file.sheet):
                    found |= opened.quirks(sheet)
        except QuirkError as error:
            found.add(error.quirk)
        except CalibError:
            pass  # no earlier release could open it either
        return found

    def read(self, **options: Any) -> SeriesSet | CalibError:
        """Its series as this release reads them, with these options in place of the study's."""
        try:
            return read_as(self.source.with_options(**options), self.key, self.run, self.as_of)
        except CalibError as error:
            return error

    def reproduces(self, **options: Any) -> bool:
        read, kept = self.read(**options), self.kept
        if isinstance(read, CalibError) or read.keys() != kept.keys():
            return False
        return all(one.equals(read[name]) for name, one in kept.items())


@dataclass(frozen=True)
class Misread:
    """A way in which the releases before ``release`` read a file wrongly."""

    release: str
    what: str
    explains: Callable[[_Input], bool]
    """Whether the run's series are what that fault would have made of its file."""

    def __str__(self) -> str:
        return f"Corrected in calib {self.release}: {self.what}"


def _dated_from_1900(table: _Input) -> bool:
    read = replace(table, as_of=None).read(start=None, end=None)
    if isinstance(read, CalibError) or table.files[0].day_zero != 1904:
        return False
    return all(name in read and _is_early(one, read[name]) for name, one in table.kept.items())


def _is_early(kept: pd.Series, read: pd.Series) -> bool:
    """Whether it has the values of 1,462 days later: four years, and at times a period more."""
    shift = 4 * periods_per_year(kept.index)
    return any(read.reindex(kept.index + n).tolist() == kept.tolist() for n in (shift, shift + 1))


def _has(quirk: Quirk) -> Callable[[_Input], bool]:
    """Explain a run by a quirk of its file, unless the run's values are foreign to that file."""

    def explains(table: _Input) -> bool:
        if quirk not in table.quirks:
            return False
        read = table.read()
        if isinstance(read, CalibError):
            return True
        then, now = (np.concatenate([*one.values()]).round(9) for one in (table.kept, read))
        return bool(np.isin(then, now).mean() >= _LEAST_SHARED)

    return explains


def _lost_last_rows(table: _Input) -> bool:
    """Whether the series lack only the few rows that fit on a transport file's last card."""
    read = table.read()
    if isinstance(read, CalibError) or table.files[0].format != SAS_TRANSPORT:
        return False
    kept = table.kept
    lost = sum(map(len, read.values())) - sum(map(len, kept.values()))
    return lost <= _ROWS_ON_A_CARD and all(
        name in read and one.equals(read[name].reindex(one.index)) for name, one in kept.items()
    )


MISREADS = (
    Misread(
        "0.2.0",
        "dates in a workbook that counts days from 1904 were read four years early.",
        _dated_from_1900,
    ),
    Misread("0.2.0", "fiscal years were read as calendar years.", _has(Quirk.FISCAL_YEARS)),
    Misread("0.3.0", "the last rows of a SAS transport file were lost.", _lost_last_rows),
    Misread("0.3.0", "a SAS file that was cut short was read in part.", _has(Quirk.CUT_SHORT)),
    Misread(
        "0.3.0",
        "projections, and periods in the future, were fitted as history.",
        lambda table: table.reproduces(projections=True),
    ),
    Misread(
        "0.4.0",
        "values that are flagged as forecasts were fitted as history.",
        lambda table: table.reproduces(projections=True),
    ),
    Misread(
        "0.4.0",
        "a Parquet column of fiscal years was read as calendar years.",
        lambda table: Quirk.FISCAL_YEARS in table.quirks and table.reproduces(as_is=True),
    ),
    *(
        Misread("0.4.0", what, _has(quirk))
        for quirk, what in {
            Quirk.FISCAL_QUARTERS: "fiscal quarters were read as calendar quarters.",
            Quirk.CUT_SHORT: "a SAS or Stata file that was cut short was read in part.",
            Quirk.UNCALCULATED_FORMULAS: "a formula that was never calculated was read as 0.",
            Quirk.MERGED_CELLS: "merged cells were read as blank below their first row.",
            Quirk.STRAY_QUOTES: "stray quotation marks swallowed the rows between them.",
            Quirk.DELETED_ROWS: "rows that had been deleted from a SAS file were read.",
            Quirk.STORED_TYPES: "a column of Parquet, SAS or Stata was not read by its own type.",
        }.items()
    ),
    Misread(
        "0.4.0",
        "a change in prices, or a code for a missing value, was fitted as a level.",
        lambda table: any(table.reproduces(as_is=True, projections=on) for on in (False, True)),
    ),
)


def known_misreads(run: Snapshot, written_by: Release) -> dict[str, Misread]:
    """Why each series that this release reads otherwise differs, by its key in the study.

    It is empty if any difference has no known cause, as the run must then answer to its files.
    """
    possible = [one for one in MISREADS if written_by.precedes(one.release)]
    found = {}
    for key, source in run.study.sources().items():
        table = _Input(key, source, run, run.as_of)
        if not table.kept or table.reproduces():
            continue
        cause = next((one for one in possible if one.explains(table)), None)
        if cause is None:
            return {}
        found[key] = cause
    return found
