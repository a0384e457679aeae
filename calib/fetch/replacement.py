"""What a file would lose if a download took its place."""

import re
from dataclasses import dataclass

import numpy as np

from calib.errors import CalibError, listing
from calib.loaders.cells import text_of
from calib.loaders.formats.book import Book, open_book
from calib.loaders.layouts.table import Table
from calib.loaders.names import squashed
from calib.loaders.numbers import Kind
from calib.loaders.options import SourceFile
from calib.loaders.series.selection import choose_sheet


@dataclass(frozen=True)
class Form:
    """How a file is laid out, whatever its figures."""

    book: Book
    sheet: str
    table: Table
    ascii: bool

    @property
    def format(self) -> str:
        marked = self.book.encoding and self.book.encoding.codec == "utf-8-sig"
        return self.book.format + (", with a byte-order mark" if marked else "")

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
        cells = np.delete(self.book.grid(self.sheet).cells, self.table.rows - 1, axis=0)
        return {squashed("".join(map(text_of, row))) for row in cells} - {""}


def holds_figures(file: SourceFile, content: bytes) -> bool:
    """False for what a failed download leaves: nothing, a lone header, a web page."""
    try:
        book = open_book(file.path, content)
        return any((book.grid(sheet).kinds == Kind.NUMBER).any() for sheet in book.sheets)
    except CalibError:
        return bool(content.strip()) and not content.lstrip().startswith((b"<!", b"<html", b"{"))


def form_of(file: SourceFile, content: bytes) -> Form:
    """The form in which the study's keys find a table."""
    plain = content.isascii() and b"\0" not in content
    book = open_book(file.path, content, None if plain else file.encoding)
    return Form(book, *choose_sheet(book, file), plain)


def loss_by_replacing(old: Form, new: Form) -> str:
    """What the download lacks or does otherwise, as a phrase. Empty if it is the same form."""
    # ASCII is a part of most encodings, so there only the separator can differ.
    within = old.ascii or (new.ascii and not re.search("UTF-(16|32)|mark", old.format))
    alike = within and old.book.separator and old.book.separator == new.book.separator
    if old.format != new.format and not (alike and old.book.packing == new.book.packing):
        return f"is {new.format}, and the file is {old.format}"
    if columns := [name for key, name in old.columns.items() if key not in new.columns]:
        return f"lacks the file's columns {listing(map(repr, columns))}"
    sheets = [name for name in old.book.sheets if name not in new.book.sheets]
    if len(new.book.sheets) < len(old.book.sheets):  # else they were only renamed
        return f"lacks the file's sheets {listing(map(repr, sheets))}"
    ours, theirs = old.dates, new.dates
    shared = ours.keys() & theirs.keys()
    other = [date for date in shared if ours[date] != theirs[date]]
    if 2 * len(other) > len(shared):
        return f"writes the date {ours[max(other)]!r} as {theirs[max(other)]!r}"
    return ""
