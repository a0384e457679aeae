"""Tables in aligned columns, for ``summary()`` methods, the terminal and Markdown."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import TYPE_CHECKING

from calib.common.formats import number

if TYPE_CHECKING:
    import pandas as pd

Row = Sequence[str]


def one_line(text: str) -> str:
    """The text with each run of spaces and line breaks as a single space."""
    return " ".join(text.split())


def aligned(
    rows: Iterable[Row], text_columns: Collection[int], escape: Callable[[str], str] = one_line
) -> list[list[str]]:
    """The escaped cells, padded to one width a column: text to the left, figures to the right."""
    cells = [[escape(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    pads = [str.ljust if at in text_columns else str.rjust for at in range(len(widths))]
    return [[pad(cell, n) for pad, cell, n in zip(pads, row, widths, strict=True)] for row in cells]


def text_table(
    rows: Iterable[Row], *, text_columns: Collection[int] = (0,), indent: int = 0
) -> str:
    """Rows of formatted cells as lines of text. Headings, if there are any, are the first rows."""
    margin = " " * indent
    return "\n".join((margin + "  ".join(row)).rstrip() for row in aligned(rows, text_columns))


def frame_table(
    frame: "pd.DataFrame", shown: Callable[[float], str] = number, *, indent: int = 0
) -> str:
    """A frame's columns under their names, without its index. ``shown`` formats each float."""
    header = [str(name) for name in frame.columns]
    rows = [
        [shown(cell) if isinstance(cell, float) else str(cell) for cell in row]
        for row in frame.itertuples(index=False)
    ]
    words = [at for at, dtype in enumerate(frame.dtypes) if dtype.kind not in "iuf"]
    return text_table([header, *rows], text_columns=words, indent=indent)


def markdown_text(text: str) -> str:
    """Escape Markdown. An underscore inside a word is not markup, so κ_D is left as it is."""
    return re.sub(r"([\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", one_line(text))


def markdown_table(
    rows: Iterable[Row],
    *,
    text_columns: Collection[int] = (0,),
    escape: Callable[[str], str] = markdown_text,
) -> str:
    """The first row is the heading. Give ``escape=str`` for cells that are already Markdown."""
    header, *body = aligned(rows, text_columns, escape)
    rule = [
        "-" * max(len(cell) - 1, 1) + ("-" if at in text_columns else ":")
        for at, cell in enumerate(header)
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body))
