"""The columns that say which series a row belongs to."""

import re

import numpy as np

from calib.loaders.cells import as_array, latest, normalised, text_of
from calib.loaders.dates import fiscal_year, part_of_year, readings_of
from calib.loaders.formats.grid import Grid
from calib.loaders.layouts.table import Column
from calib.loaders.numbers import Kind

_SUMMARY = re.compile(
    r"\b((sub)?totals?|totale|sum|summe|gesamt|average|avg|mean|median|moyenne|promedio|mittelwert"
    r"|\w*durchschnitt|min(imum)?|max(imum)?|peak|std|changes?|growth|yoy|ytd|weights?|wt|gewicht"
    r"|count|rank|m13|q05|rows|records|observations)\b|[合總总][計计]|平均|全年"
)
_REMARK = re.compile(r"\b(see )?(notes?|source|updated|page)\b")
_LONGER_PERIOD = re.compile(r"\b(annual|year)\b|^(fy|h[12]|[12]h|9m)[ ']?(\d\d){0,2}$")


def is_summary(text: str, step: int) -> bool:
    """Whether a label, among dates ``step`` months apart, announces a total or the like.

    A date with a remark after it does not: its figure is one of the series.
    """
    text = normalised(text).replace("_", " ")
    if _SUMMARY.search(text) or (step < 12 and _LONGER_PERIOD.search(text)):
        return True
    if step < 12 and len(text) > 7 and fiscal_year(text):  # 2012-13 may be a misspelt month
        return True
    remark = _REMARK.search(text)
    before = text[: remark.start()].rstrip(" ([,-") if remark else ""
    return bool(remark) and not (readings_of(before) or part_of_year(before))


def label_columns(aliases: tuple[str, ...], cells: np.ndarray) -> list[Column]:
    """A column as labels. Several that are joined, as freq,unit,geo, are offered one by one too."""
    whole = Column(aliases, _carried_down(cells))
    names = aliases[0].partition("\\")[0].split(",")
    joined = len(names) > 1 and " " not in aliases[0]
    if not joined or any(text_of(cell).count(",") != len(names) - 1 for cell in cells):
        return [whole]
    parts = zip(*(text_of(cell).split(",") for cell in cells), strict=True)
    return [Column((name,), as_array(part)) for name, part in zip(names, parts, strict=True)]


def _carried_down(cells: np.ndarray) -> np.ndarray:
    """A label that is written once, at the top of its rows, holds for all of them."""
    filled = cells != ""
    if not filled[0] or filled.mean() > 0.6:
        return cells
    written = cells[filled]
    return cells if (written[1:] == written[:-1]).any() else cells[latest(filled)]


def lone_texts(grid: Grid) -> np.ndarray:
    """Which rows hold one piece of text and nothing else, as a heading or a caption does."""
    return ((grid.kinds != Kind.BLANK).sum(axis=1) == 1) & (grid.kinds == Kind.TEXT).any(axis=1)


def section_column(grid: Grid, records: np.ndarray) -> list[Column]:
    """A column named "section", if lone headings divide the rows into blocks."""
    lone = lone_texts(grid)
    if not lone[records[0] : records[-1]].any():
        return []
    lone[1:] &= ~lone[:-1]  # of a heading in two languages, the first
    rows = np.flatnonzero(lone)
    headings = as_array(["", *grid.cells[rows, grid.kinds[rows].argmax(axis=1)]])
    return [Column(("section",), headings[np.searchsorted(rows, records, side="right")])]
