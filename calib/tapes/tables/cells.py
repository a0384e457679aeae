"""A column of cells, as an Arrow array.

It has one of three types. Delimited text gives strings. A frame or a Parquet file gives strings or
numbers. In a workbook or JSON each cell is text or a number, so the column has the type ``MIXED``.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from calib.loaders.cells import Cell, Percent, text_of
from calib.loaders.formats.sheet_facts import UNCALCULATED

Cells = Any
"""A ``pyarrow.Array``."""

MIXED = pa.struct([("text", pa.string()), ("number", pa.float64())])
"""A plain number has no text. A percentage has both, as in "3.5%" and 0.035."""

NO_RESULT = "#UNCALCULATED!"
"""The text of a formula that was never calculated."""

_WHOLE_BELOW = 2.0**53


def mixed(cells: Sequence[Cell]) -> Cells:
    """Give the loaders' cells as a column."""
    text = [None if isinstance(cell, float) else _text(cell) for cell in cells]
    return pa.StructArray.from_arrays(
        [pa.array(text, pa.string()), pa.array(map(_number, cells), pa.float64())],
        fields=list(MIXED),
    )


def _text(cell: Cell) -> str:
    """Arrow refuses half of a surrogate pair, which JSON has where an emoji was cut in two."""
    text = NO_RESULT if cell is UNCALCULATED else text_of(cell)
    return text if text.isascii() else text.encode(errors="replace").decode()


def _number(cell: Cell) -> float | None:
    if isinstance(cell, Percent):
        return cell.fraction
    return cell if isinstance(cell, float) else None


def texts(cells: Cells) -> Cells:
    """Give every cell as a person would type it. A blank is ""."""
    if cells.type == MIXED:
        cells = pc.coalesce(cells.field("text"), _typed(cells.field("number")))
    elif pa.types.is_floating(cells.type):
        cells = _typed(cells)
    return cells.cast(pa.string()).fill_null("")


def _typed(numbers: Cells) -> Cells:
    """A whole number, such as an ID, is written without an exponent."""
    whole = pc.and_(pc.equal(pc.floor(numbers), numbers), pc.less(pc.abs(numbers), _WHOLE_BELOW))
    digits = pc.if_else(whole, numbers, 0.0).cast(pa.int64()).cast(pa.string())
    return pc.if_else(whole, digits, numbers.cast(pa.string()))


def trimmed(cells: Cells) -> Cells:
    """Give the text of every cell, without the spaces around it."""
    return pc.utf8_trim_whitespace(texts(cells))


def own_text(cells: Cells) -> Cells:
    """Give the text of the cells that are not stored as numbers, and "" for those that are."""
    if cells.type == MIXED:
        return pc.if_else(cells.field("number").is_null(), cells.field("text"), "")
    return cells if cells.type == pa.string() else pa.repeat("", len(cells))


def stored_numbers(cells: Cells) -> np.ndarray:
    """Give the cells that are stored as numbers, and NaN for the rest."""
    if cells.type == pa.string():
        return np.full(len(cells), np.nan)
    numbers = cells.field("number") if cells.type == MIXED else cells
    return numbers.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False, writable=True)


def distinct(text: Cells) -> tuple[np.ndarray, Cells]:
    """Give each cell's place among the distinct texts, and those texts in order of appearance."""
    encoded = text.dictionary_encode()
    return encoded.indices.to_numpy(), encoded.dictionary


def flags(booleans: Cells) -> np.ndarray:
    """Turn an Arrow array of booleans into a NumPy one, in which a null is False."""
    return booleans.fill_null(False).to_numpy(zero_copy_only=False, writable=True)


def matching(text: Cells, pattern: str) -> np.ndarray:
    """Tell which cells hold a match of a pattern, whatever their case."""
    return flags(pc.match_substring_regex(text, pattern, ignore_case=True))


def is_blank(cells: Cells) -> np.ndarray:
    """Tell which cells hold nothing but spaces."""
    empty = flags(pc.equal(pc.utf8_trim_whitespace(own_text(cells)), ""))
    return empty & np.isnan(stored_numbers(cells))


def blanked(cells: Cells, where: np.ndarray) -> Cells:
    """Give the cells, with a blank at each of these places."""
    blank = {MIXED: {"text": "", "number": None}, pa.string(): ""}.get(cells.type)
    return pc.if_else(where, pa.scalar(blank, cells.type), cells)


def zero_padded(cells: Cells, width: int) -> Cells:
    """Show the whole numbers of a ``MIXED`` column with at least this many digits."""
    text = texts(cells)
    whole = pc.and_(cells.field("number").is_valid(), pc.ascii_is_decimal(text))
    shown = pc.if_else(whole, pc.utf8_lpad(text, width, "0"), cells.field("text"))
    return pa.StructArray.from_arrays([shown, cells.field("number")], fields=list(MIXED))


def holds_bytes(text: Cells, wanted: bytes) -> bool:
    """Tell whether any cell may hold one of these bytes. It is far quicker than a pattern."""
    content = text.buffers()[2]
    content = b"" if content is None else content.to_pybytes()
    return any(byte in content for byte in wanted)


def shape_of(text: str) -> str:
    """Give the form that like cells share: "MTG-0042" and "CRE-7" are both "a-9"."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d_]+", "a", text.strip()))
