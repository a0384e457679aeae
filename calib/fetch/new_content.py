"""The new content of a file, from the addresses that a study gives for it."""

from dataclasses import replace

import pandas as pd

from calib.errors import CalibError
from calib.fetch.download import Downloader
from calib.fetch.publishers import download, their_column
from calib.fetch.tidy_csv import TidyFile, tidy_file
from calib.loaders.fetch_key import Address, parse_address
from calib.loaders.formats.book import open_book
from calib.loaders.options import SourceFile
from calib.loaders.series.extraction import Extraction
from calib.loaders.series.spacing import Window
from calib.loaders.series.splicing import spans

_NOT_TEXT = (".xls", ".xlsx", ".xlsm", ".ods", ".parquet")

_Wish = tuple[str | None, Address]
"""A study's name for a column, if it gives one, and where the column comes from."""


class Renewal:
    """Downloads each table once, however many columns and files draw on it."""

    def __init__(self, downloader: Downloader) -> None:
        self._downloader = downloader
        self._tables: dict[Address, bytes] = {}

    def renewed(self, files: list[SourceFile], old: bytes | None) -> tuple[bytes, list[str]]:
        """The new content of the one file that these tables read, and notes for the user.

        A publisher's columns go into a plain CSV table. Otherwise the download is the file.
        """
        name = files[0].path
        wishes = list(dict.fromkeys(wish for file in files for wish in _wishes(file)))
        tables = {replace(address, column="") for _, address in wishes}
        by_url = any(address.url for address in tables)
        if not by_url and name.lower().endswith(_NOT_TEXT):
            raise CalibError(
                "This publisher's table comes as text. Set path to a .csv file, or give the "
                "workbook's own URL as fetch."
            )
        as_it_comes = by_url or name.lower().endswith(".json")
        tidy = None if as_it_comes else tidy_file(name, old)
        if tidy:
            return self._merged(tidy, wishes)
        if len(tables) > 1:
            raise CalibError(
                "The study gives several addresses for this file. Only a plain CSV table, with "
                "periods in its first column, can hold several publishers' series. Give each a "
                "path of its own."
            )
        return self._table(tables.pop()), []

    def _table(self, address: Address) -> bytes:
        address = replace(address, column="")
        if address not in self._tables:
            self._tables[address] = download(address, self._downloader)
        return self._tables[address]

    def _merged(self, tidy: TidyFile, wishes: list[_Wish]) -> tuple[bytes, list[str]]:
        notes = []
        origins: dict[int, tuple[str, str, str | None]] = {}
        for ours, address in wishes:
            theirs = their_column(address, ours)
            series = self._series(address, theirs)
            place = tidy.place_of(ours, str(series.name))
            origin = (address.publisher, address.part, str(series.name))
            if origins.setdefault(place, origin) != origin:
                raise CalibError(
                    f"The study fetches the column {tidy.header[place]!r} from two addresses. "
                    "Keep one."
                )
            tidy.update(place, series)
            held = {period for period, row in tidy.rows.items() if row[place]}
            if kept := sorted(held - set(series.index)):
                where = spans(pd.PeriodIndex(kept))
                notes.append(f"{tidy.header[place]}: kept {where}, which the download lacks.")
        stale = [name for place, name in enumerate(tidy.header) if place and place not in origins]
        notes += [f"{name}: not refreshed, as no fetch key covers it." for name in stale]
        return tidy.content(), list(dict.fromkeys(notes))

    def _series(self, address: Address, column: str | None) -> pd.Series:
        name = f"The download from {address.publisher.upper()}"
        book = open_book(name, self._table(address))
        track = Extraction(book, SourceFile(path=name, column=column), "driver", Window()).whole()
        if track is None:
            raise CalibError(f"{name} has no values for {column or address.part}. Try later.")
        if address.publisher == "fred" and track.name.upper() not in (address.part, "VALUE"):
            raise CalibError(f"{name} holds {track.name!r}, not {address.part!r}. Check the ID.")
        return track.series()


def _wishes(file: SourceFile) -> list[_Wish]:
    if file.fetch is None:
        return []
    if isinstance(file.fetch, dict):
        return [(column, parse_address(text)) for column, text in file.fetch.items()]
    address = parse_address(file.fetch)
    columns: list[str | None] = [*file.named_columns()]
    if (
        len(columns) > 1
        and not address.url
        and len({their_column(address, c) for c in columns}) == 1
    ):
        raise CalibError(
            "fetch names one series, but the table reads several columns. Give each its own, as "
            'fetch = { late = "fred:ID", total = "fred:OTHER" }.'
        )
    return [(column, address) for column in columns or [None]]
