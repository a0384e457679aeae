"""The new content of a file, from the addresses that a study gives for it."""

from dataclasses import dataclass, replace

import pandas as pd

from calib.errors import CalibError, listing
from calib.fetch.download import Downloader
from calib.fetch.edited_table import EditedTable, NotEditableError, new_table
from calib.fetch.publishers import download, gives_percent, their_column
from calib.fetch.replacement import form_of, holds_figures, loss_by_replacing
from calib.fetch.units import percent_factor, refuse_two_bases
from calib.loaders.fetch_key import Address, parse_address
from calib.loaders.formats.book import open_book
from calib.loaders.options import DIVISORS, SourceFile
from calib.loaders.series.extraction import Extraction
from calib.loaders.series.spacing import Window
from calib.loaders.series.splicing import spans

_NOT_TEXT = (".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".parquet", ".dta", ".gz", ".zip")


@dataclass(frozen=True)
class _Wanted:
    """A column that a study fetches. ``column`` is None if the study names none."""

    file: SourceFile
    column: str | None
    address: Address

    @property
    def table(self) -> Address:
        return replace(self.address, column="")

    @property
    def divisor(self) -> int | None:
        return DIVISORS[self.file.unit] if self.file.unit and not self.file.divide_by else None


class NewContent:
    """Downloads each table once, however many columns and files draw on it."""

    def __init__(self, downloader: Downloader) -> None:
        self._downloader = downloader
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
        if old is None or not holds_figures(first.file, old):
            if first.address.url or name.endswith(".json"):
                return self._as_it_comes(first), []
            return self._created(wanted)
        loss = self._loss_by_replacing(first, old) if single else "is one of several"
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
            self._tables[wanted.table] = download(wanted.table, self._downloader)
        return self._tables[wanted.table]

    def _as_it_comes(self, wanted: _Wanted) -> bytes:
        if wanted.address.publisher and wanted.divisor not in (None, 100):
            raise CalibError(
                f"This file holds the download as it comes, and the study reads it with unit = "
                f'"{wanted.file.unit}". Set unit = "percent", or set path to a .csv file.'
            )
        return self._table(wanted)

    def _loss_by_replacing(self, wanted: _Wanted, old: bytes) -> str:
        try:
            ours = form_of(wanted.file, old)
        except CalibError as error:
            raise CalibError(f"{error} Or move the file away, and fetch again.") from None
        content = self._table(wanted)
        try:
            theirs = form_of(wanted.file, content)
        except CalibError as error:
            return f"cannot be read with the study's keys ({str(error).rstrip('.')})"
        if loss := loss_by_replacing(ours, theirs):
            return loss
        if wanted.address.url or not ours.book.separator:
            return ""
        # Editing keeps more, but would leave the other columns of a publisher's own table stale.
        own = len(ours.table.numeric) > 1 and ours.other_rows == theirs.other_rows
        return "" if own and wanted.divisor in (None, 100) else "is laid out otherwise"

    def _created(self, wanted: list[_Wanted]) -> tuple[bytes, list[str]]:
        columns: dict[str, pd.Series] = {}
        origins: dict[str, object] = {}
        notes = []
        for one in wanted:
            series = self._series(one)
            name = one.column or str(series.name)
            _claim(origins, name, one, series)
            columns[name], converted = _in_unit(name, one, series, None, one.divisor)
            notes += converted
        return new_table(wanted[0].file, columns), list(dict.fromkeys(notes))

    def _edited(self, table: EditedTable, wanted: list[_Wanted]) -> tuple[bytes, list[str]]:
        origins: dict[str, object] = {}
        notes = []
        for one in wanted:
            series = self._series(one)
            place = table.place_of(one.column, str(series.name))
            name, old = table.name_of(place), table.numbers(place)
            _claim(origins, name, one, series)
            divisor = 1 if table.has_percent_signs(place) else one.divisor
            series, converted = _in_unit(name, one, series, old, divisor)
            table.update(place, series)
            refuse_two_bases(name, old, series)
            notes += converted
            if len(kept := old.dropna().index.difference(series.index)):
                notes.append(f"{name}: kept {spans(kept)}, which the download lacks.")
        if stale := [name for name in table.names.values() if name not in origins]:
            notes.append(f"{listing(stale)}: not refreshed, for want of a fetch key.")
        return table.content(), list(dict.fromkeys(notes))

    def _series(self, wanted: _Wanted) -> pd.Series:
        """One column of a download, as it is written."""
        address = wanted.address
        name = f"The download from {address.publisher.upper()}".removesuffix(" from ")
        column = their_column(address, wanted.column)
        book = open_book(name, self._table(wanted))
        track = Extraction(book, SourceFile(path=name, column=column), "driver", Window()).whole()
        if track is None:
            raise CalibError(f"{name} has no values for {column or 'the series'}. Try later.")
        if address.publisher == "fred" and track.name.upper() not in (address.part, "VALUE"):
            raise CalibError(f"{name} holds {track.name!r}, not {address.part!r}. Check the ID.")
        return track.series()


def _claim(origins: dict[str, object], name: str, wanted: _Wanted, series: pd.Series) -> None:
    origin = (wanted.table, series.name)
    if origins.setdefault(name, origin) != origin:
        raise CalibError(f"The study fetches the column {name!r} from two addresses. Keep one.")


def _in_unit(
    name: str, wanted: _Wanted, series: pd.Series, old: pd.Series | None, divisor: int | None
) -> tuple[pd.Series, list[str]]:
    percent = gives_percent(wanted.address, str(series.name))
    factor = percent_factor(name, old, series, divisor, percent)
    unit = {"fraction": "fractions", "basis-points": "basis points"}.get(wanted.file.unit or "")
    said = factor != 1 and unit and divisor == wanted.divisor
    return series * factor, [f"{name}: converted from percent to {unit}."] if said else []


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
