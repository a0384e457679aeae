"""CSV in which users' text stays text when a spreadsheet opens it."""

import re

import pandas as pd

_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")
_NUMBER = re.compile(r"\s*[+-]?(\d[\d,.]*|\.\d+)([eE][+-]?\d+)?\s*%?\s*")


def inert(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def original_text(cell: str) -> str:
    """The inverse of ``inert``."""
    return cell[1:] if cell.startswith("'") and inert(cell[1:]) == cell else cell


def csv_text(frame: pd.DataFrame, header: bool = True, decimal: str = ".") -> str:
    """The frame's columns, without its index, and with numbers at full precision.

    Decimal commas go with semicolons, as spreadsheets expect.
    """
    safe = frame.copy(deep=False)
    for place, dtype in enumerate(frame.dtypes):
        if pd.api.types.is_string_dtype(dtype):
            cells = [inert(cell) for cell in frame.iloc[:, place].tolist()]
            safe.isetitem(place, pd.Series(cells, index=frame.index, dtype=object))
    safe.columns = [inert(str(name)) for name in frame.columns]
    return safe.to_csv(
        index=False,
        header=header,
        lineterminator="\r\n",
        decimal=decimal,
        sep=";" if decimal == "," else ",",
    )
