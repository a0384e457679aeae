"""Files that an earlier release read wrongly, so that its run's series are not today's."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from calib.errors import CalibError
from calib.loaders.formats.files import open_file
from calib.loaders.formats.stata_sas import SAS_TRANSPORT
from calib.loaders.options import Source
from calib.periods import periods_per_year
from calib.review.rereading import read_as
from calib.review.snapshot import Snapshot
from calib.runs.releases import Release
from calib.study.series import SeriesSet

_ROWS_ON_A_CARD = 10
"""The most rows that fit on the last 80 bytes of a SAS transport file."""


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

    def read(self, **options: Any) -> SeriesSet | CalibError:
        """Its series as this release reads them, with these options in place of the study's."""
        try:
            return read_as(self.source.model_copy(update=options), self.key, self.run, self.as_of)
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
    path = table.source.path
    if not open_file(path, table.run.read_file(path), table.source.encoding).from_1904:
        return False
    read = replace(table, as_of=None).read(start=None, end=None)
    if isinstance(read, CalibError):
        return False
    return all(name in read and _is_early(one, read[name]) for name, one in table.kept.items())


def _is_early(kept: pd.Series, read: pd.Series) -> bool:
    """Whether it has the values of 1,462 days later: four years, and at times a period more."""
    shift = 4 * periods_per_year(kept.index)
    return any(read.reindex(kept.index + n).tolist() == kept.tolist() for n in (shift, shift + 1))


def _is_refused(*signs: str) -> Callable[[_Input], bool]:
    """For a file that this release refuses, with one of these phrases in its reason."""

    def explains(table: _Input) -> bool:
        refusal = table.read()
        return isinstance(refusal, CalibError) and any(sign in str(refusal) for sign in signs)

    return explains


def _lost_last_rows(table: _Input) -> bool:
    """Whether the series lack only the few rows that fit on a transport file's last card."""
    path, read = table.source.path, table.read()
    opened = open_file(path, table.run.read_file(path), table.source.encoding)
    if opened.format != SAS_TRANSPORT or isinstance(read, CalibError):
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
    Misread(
        "0.2.0",
        "fiscal years were read as calendar years.",
        _is_refused("are fiscal", "look like fiscal"),
    ),
    Misread("0.3.0", "the last rows of a SAS transport file were lost.", _lost_last_rows),
    Misread("0.3.0", "a SAS file that was cut short was read in part.", _is_refused("cut short:")),
    Misread(
        "0.3.0",
        "projections, and periods in the future, were fitted as history.",
        lambda table: table.reproduces(projections=True),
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
