"""The new content of a file, from the addresses that a study gives for it."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from calib.errors import CalibError, listing
from calib.fetch.download import Downloader
from calib.fetch.edited_table import EditedTable, NotEditableError, new_table
from calib.fetch.publishers import download, gives_percent, their_column
from calib.loaders.cells import text_of
from calib.loaders.formats.files import DataFile, open_file
from calib.loaders.layouts.table import Table
from calib.loaders.names import squashed
from calib.loaders.numbers import Kind
from calib.loaders.options import DIVISORS, Address, SourceFile, parse_address
from calib.loaders.series.extraction import Extraction
from calib.loaders.series.selection import choose_sheet
from calib.loaders.series.spacing import Window
from calib.loaders.series.tracks import spans
from calib.remedies import Remedy

_NOT_TEXT = (".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".parquet", ".dta", ".gz", ".zip")
# Revisions move the typical figure by far less than this factor. A new base moves it by more.
_MOST_REVISION = 1.1
# Figures that are averaged or rescaled keep this many decimals.
_DECIMALS = 4


@dataclass(frozen=True)
class _Wanted:
    """A column that a study fetches. ``column`` is None if the study names none."""

    file: SourceFile
    column: str | None
    address: Address

    @property
    def table(self) -> Address:
        return replace(self.address, column="", quarterly=False, rescaled=False)

    @property
    def divisor(self) -> int | None:
        return DIVISORS[self.file.unit] if self.file.unit and not self.file.divide_by else None


class NewContent:
    """Downloads each table once, however many columns and files draw on it."""

    def __init__(self, downloader: Downloader) -> None:
        self.downloader = downloader
        self._tables: dict[Address, bytes] = {}

    def of(self, files: list[SourceFile], old: bytes | None) -> tuple[bytes, list[str]]:
        """The new content of the one file that these tables read, and notes for the user.

        A download takes the place of an earlier one like it. Any other file is edited.
        """
        wanted = [one for file in files for one in _wanted_columns(file)]
        first, single = wanted[0], len({one.table for one in wanted}) == 1
        name = first.file.path.lower()
        if not single and (name.endswith(".json") or any(one.address.url for one in wanted)):
            raise CalibError(
                "The study gives several addresses for this file. Only a table in text can hold "
                "several series, and only publishers' series. Give each a path of its own."
            )
        if not first.address.url and name.endswith(_NOT_TEXT):
            raise CalibError(
                "This publisher's table comes as text. Set path to a .csv file, or give the "
                "workbook's own URL as fetch."
            )
        converted = any(one.address.quarterly or one.address.rescaled for one in wanted)
        if converted and name.endswith(".json"):
            raise CalibError("A download that is converted is saved as a table. Use a .csv file.")
        if old is None or not holds_figures(first.file, old):
            if first.address.url or name.endswith(".json"):
                return self._as_it_comes(first), []
            return self._created(wanted)
        loss = "is converted" if converted else "is one of several"
        if single and not converted:
            loss = self._loss_by_replacing(first, old)
        if not loss:
            return self._as_it_comes(first), []
        try:
            return self._edited(EditedTable(first.file, old), wanted)
        except NotEditableError as error:
            raise CalibError(
                f"The download {loss}. The file cannot be edited either, as it {error}. Give the "
                "download a path of its own, or move this file away and fetch again."
            ) from None

    def _table(self, wanted: _Wanted) -> bytes:
        if wanted.table not in self._tables:
            self._tables[wanted.table] = download(wanted.table, self.downloader)
        return self._tables[wanted.table]

    def _as_it_comes(self, wanted: _Wanted) -> bytes:
        if wanted.address.publisher and wanted.divisor not in (None, 100):
            raise CalibError(
                f"This file holds the download as it comes, and the study's unit for it is "
                f"{wanted.file.unit}. Give it a .csv file, in which it can be converted.",
                remedies=[Remedy("To keep this file", {"unit": "percent"})],
            )
        return self._table(wanted)

    def _loss_by_replacing(self, wanted: _Wanted, old: bytes) -> str:
        try:
            ours = form_of(wanted.file, old)
        except CalibError as error:
            cause = f"{error.cause} Or move the file away, and fetch again."
            raise CalibError(cause, remedies=error.remedies) from None
        content = self._table(wanted)
        try:
            theirs = form_of(wanted.file, content)
        except CalibError as error:
            return f"cannot be read with the study's keys ({error.cause.rstrip('.')})"
        if loss := loss_by_replacing(ours, theirs):
            return loss
        if wanted.address.url or not ours.opened.separator:
            return ""
        # Editing keeps more, but would leave the other columns of a publisher's own table stale.
        own = len(ours.table.numeric) > 1 and ours.other_rows == theirs.other_rows
        return "" if own and wanted.divisor in (None, 100) else "is laid out otherwise"

    def _created(self, wanted: list[_Wanted]) -> tuple[bytes, list[str]]:
        columns: dict[str, pd.Series] = {}
        origins: dict[str, object] = {}
        notes: list[str] = []
        for one in wanted:
            series = self._series(one, notes)
            name = one.column or str(series.name)
            _claim(origins, name, one, series)
            columns[name], converted = _in_unit(name, one, series, None, one.divisor)
            notes += converted
        return new_table(wanted[0].file, columns), list(dict.fromkeys(notes))

    def _edited(self, table: EditedTable, wanted: list[_Wanted]) -> tuple[bytes, list[str]]:
        origins: dict[str, object] = {}
        notes: list[str] = []
        for one in wanted:
            series = self._series(one, notes)
            place = table.place_of(one.column, str(series.name))
            name, old = table.columns[place].name, table.numbers(place)
            _claim(origins, name, one, series)
            divisor = 1 if table.has_percent_signs(place) else one.divisor
            series, converted = _in_unit(name, one, series, old, divisor)
            if one.address.rescaled:
                series, factor = _rescaled(name, old, series)
                notes.append(f"{name}: multiplied by {factor:.6g}, to keep the file's base.")
            table.update(place, series)
            refuse_two_bases(name, old, series)
            notes += converted
            if len(kept := old.dropna().index.difference(series.index)):
                notes.append(f"{name}: kept {spans(kept)}, which the download lacks.")
        if stale := [name for name in table.names.values() if name not in origins]:
            notes.append(f"{listing(stale)}: not refreshed, for want of a fetch key.")
        return table.content(), list(dict.fromkeys(notes))

    def _series(self, wanted: _Wanted, notes: list[str]) -> pd.Series:
        """Read one column of a download, in its own unit. Any doubt joins the ``notes``."""
        address = wanted.address
        name = f"The download from {address.publisher.upper()}".removesuffix(" from ")
        column = their_column(address, wanted.column)
        opened = open_file(name, self._table(wanted))
        track = Extraction(opened, SourceFile(path=name, column=column), "driver", Window()).whole()
        if track is None:
            raise CalibError(f"{name} has no values for {column or 'the series'}. Try later.")
        if address.publisher == "fred" and track.name.upper() not in (address.part, "VALUE"):
            raise CalibError(f"{name} holds {track.name!r}, not {address.part!r}. Check the ID.")
        series = track.series()
        if not address.quarterly or track.length != 1:
            return series
        months = series.groupby(series.index.asfreq("Q"))
        whole = months.size() == 3
        if len(short := whole.index[whole & (months.count() < 3)]):
            notes.append(
                f"{track.name}: a month is blank in {spans(short)}, so the others were averaged."
            )
        if not whole.any():
            raise CalibError(f"{name} covers no whole quarter. Try later.")
        return months.mean().round(_DECIMALS)[whole]


def _rescaled(name: str, old: pd.Series, new: pd.Series) -> tuple[pd.Series, float]:
    """Bring an index to the base of a column that it must track but for revisions."""
    ratios = (old / new).dropna() if old.index.freq == new.index.freq else old[:0]
    factor = float(ratios.median())
    if not (len(ratios) and (ratios / factor).between(1 / _MOST_REVISION, _MOST_REVISION).all()):
        raise CalibError(
            f"The download cannot be rescaled to {name!r}: it must share periods with that column, "
            "and stay within a tenth of one multiple of it. Check the address."
        )
    return (factor * new).round(_DECIMALS), factor


def _claim(origins: dict[str, object], name: str, wanted: _Wanted, series: pd.Series) -> None:
    origin = (wanted.table, series.name)
    if origins.setdefault(name, origin) != origin:
        raise CalibError(f"The study fetches the column {name!r} from two addresses. Keep one.")


def _in_unit(
    name: str, wanted: _Wanted, series: pd.Series, old: pd.Series | None, divisor: int | None
) -> tuple[pd.Series, list[str]]:
    """Convert a download for a column whose figures are rates times ``divisor``, and say so.

    The download is in percent if the publisher is known to say so, or if the periods that it
    shares with the column show it. A column without a unit takes it as it comes.
    """
    if divisor is None or divisor == 100:
        return series, []
    unit = "fractions" if divisor == 1 else "basis points"
    if not gives_percent(wanted.address, str(series.name)):
        if (ratio := typical_ratio(old, series)) is None:
            raise CalibError(
                f"The study reads {name!r} as {unit}. The download does not state its unit, and "
                "the file shares no period with it that would show it. Type one of its figures "
                "into the file, in the study's unit.",
                remedies=[Remedy("If it is in percent, as most are", {"unit": "percent"})],
            )
        if not 0.5 < ratio * divisor / 100 < 2:
            return series, []
    said = [f"{name}: converted from percent to {unit}."] if divisor == wanted.divisor else []
    return series * (divisor / 100), said


def _wanted_columns(file: SourceFile) -> list[_Wanted]:
    if file.fetch is None:
        return []
    if isinstance(file.fetch, dict):
        return [_Wanted(file, column, parse_address(text)) for column, text in file.fetch.items()]
    address = parse_address(file.fetch)
    columns: list[str | None] = [*file.named_columns()]
    if len(columns) > 1 and len({their_column(address, column) for column in columns}) == 1:
        raise CalibError(
            "fetch names one series, but the table reads several columns. Give each its own, as "
            'fetch = { late = "fred:ID", total = "fred:OTHER" }.'
        )
    return [_Wanted(file, column, address) for column in columns or [None]]


@dataclass(frozen=True)
class Form:
    """How a file is laid out, whatever its figures."""

    opened: DataFile
    sheet: str
    table: Table
    ascii: bool

    @property
    def format(self) -> str:
        marked = self.opened.encoding and self.opened.encoding.codec == "utf-8-sig"
        return self.opened.format + (", with a byte-order mark" if marked else "")

    @property
    def columns(self) -> dict[str, str]:
        columns = self.table.labels if self.table.wide else self.table.measures
        return {squashed(column.name): column.name for column in columns}

    @property
    def dates(self) -> dict[tuple[int, int], str]:
        times = self.table.times
        months, places = np.unique(np.where(times.dated, times.month, -(10**6)), return_index=True)
        return {
            (int(month), int(times.length[place])): self.table.date_text(place)
            for month, place in zip(months, places, strict=True)
            if times.dated[place]
        }

    @property
    def other_rows(self) -> set[str]:
        """The titles, headings and footnotes."""
        cells = np.delete(self.opened.grid(self.sheet).cells, self.table.rows - 1, axis=0)
        return {squashed("".join(map(text_of, row))) for row in cells} - {""}


def holds_figures(file: SourceFile, content: bytes) -> bool:
    """False for what a failed download leaves: nothing, a lone header, a web page."""
    try:
        opened = open_file(file.path, content)
        return any((opened.grid(sheet).kinds == Kind.NUMBER).any() for sheet in opened.sheets)
    except CalibError:
        return bool(content.strip()) and not content.lstrip().startswith((b"<!", b"<html", b"{"))


def form_of(file: SourceFile, content: bytes) -> Form:
    """The form in which the study's keys find a table."""
    plain = content.isascii() and b"\0" not in content
    opened = open_file(file.path, content, None if plain else file.encoding)
    return Form(opened, *choose_sheet(opened, file), plain)


def loss_by_replacing(old: Form, new: Form) -> str:
    """What the download lacks or does otherwise, as a phrase. Empty if it is the same form."""
    # ASCII is a part of most encodings, so there only the separator can differ.
    within = old.ascii or (new.ascii and not re.search("UTF-(16|32)|mark", old.format))
    alike = within and old.opened.separator and old.opened.separator == new.opened.separator
    if old.format != new.format and not (alike and old.opened.packing == new.opened.packing):
        return f"is {new.format}, and the file is {old.format}"
    if columns := [name for key, name in old.columns.items() if key not in new.columns]:
        return f"lacks the file's columns {listing(map(repr, columns))}"
    sheets = [name for name in old.opened.sheets if name not in new.opened.sheets]
    if len(new.opened.sheets) < len(old.opened.sheets):  # else they were only renamed
        return f"lacks the file's sheets {listing(map(repr, sheets))}"
    ours, theirs = old.dates, new.dates
    shared = ours.keys() & theirs.keys()
    other = [date for date in shared if ours[date] != theirs[date]]
    if 2 * len(other) > len(shared):
        return f"writes the date {ours[max(other)]!r} as {theirs[max(other)]!r}"
    return ""


def typical_ratio(old: pd.Series | None, new: pd.Series) -> float | None:
    """The median of new over old, in the periods where both have a figure other than 0."""
    if old is None or old.index.freq != new.index.freq:
        return None
    ratios = (new.replace(0, np.nan) / old.replace(0, np.nan)).dropna()
    return float(ratios.median()) if len(ratios) else None


def refuse_two_bases(name: str, old: pd.Series, new: pd.Series) -> None:
    """Old figures are not kept beside a download that has moved all the others."""
    kept = old.dropna().index.difference(new.index)
    shared = old.dropna().index.intersection(new.dropna().index)
    ratio = typical_ratio(old, new)
    if len(kept) and len(shared) > 2 and ratio and not 1 / _MOST_REVISION < ratio < _MOST_REVISION:
        raise CalibError(
            f"The download's figures for {name!r} are typically {ratio:.3g} times the file's, and "
            f"it lacks {spans(kept)}, so the column would mix two units, bases or series. Check "
            "the address and unit, or give the download a file of its own and splice the two."
        )
