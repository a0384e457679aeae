"""What a cell can hold, and small tools for arrays of cells."""

import datetime
import decimal
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from calib.remedies import Remedy


@dataclass(frozen=True, slots=True)
class Percent:
    """A workbook's number that is formatted as a percentage. It is already a fraction."""

    fraction: float


@dataclass(frozen=True, slots=True)
class Broken:
    """Stands for a cell that cannot be trusted. Reading it as a number gives this cause."""

    cause: str
    remedies: tuple[Remedy, ...] = field(default=(), compare=False)


Cell = str | float | Percent | Broken
"""Text, or a number that the file stores as one. A blank is "", and a stored date is ISO text."""

_SUPERSCRIPTS = re.compile("[\u00b2\u00b3\u00b9\u1d2c-\u1d6a\u1d9c\u02b0-\u02b8\u2070-\u207f]+")
_LOOK_ALIKES = str.maketrans("\u2010\u2011\u2012\u2013\u2014\u2015\u2212\u2019", "-------'")
_INVISIBLE = re.compile("[\u200b-\u200f\u202a-\u202e\ufeff]")


def cell_of(value: Any) -> Cell:
    """A value from a workbook, JSON or Parquet as a cell."""
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return "" if math.isnan(value) else value
    if value is None:
        return ""
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | decimal.Decimal) and not isinstance(value, bool):
        return float(value) if abs(float(str(value))) < 2**53 else str(value)
    return str(value)


def text_of(cell: Cell) -> str:
    """A cell as a person would type it."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, Percent):
        return f"{100 * cell.fraction:.15g}%"
    return "?" if isinstance(cell, Broken) else repr(float(cell)).removesuffix(".0")


def normalised(text: str) -> str:
    """Lower case with ordinary digits, dashes and spaces. A raised footnote mark becomes *."""
    if not text.isascii():
        text = _SUPERSCRIPTS.sub("*", _INVISIBLE.sub("", text))
        text = unicodedata.normalize("NFKC", text).translate(_LOOK_ALIKES)
    return " ".join(text.casefold().split())


def as_array(cells: Sequence[Any]) -> np.ndarray:
    """An array of the very same objects."""
    return np.fromiter(cells, dtype=object, count=len(cells))


def mapped(cells: np.ndarray, function: Callable[[Any], Any], dtype: Any) -> np.ndarray:
    """``function`` of every cell, called once for each distinct one."""
    codes, distinct = pd.factorize(cells.ravel())
    results = np.fromiter(map(function, distinct), dtype=dtype, count=len(distinct))
    return results[codes].reshape(cells.shape)


def latest(present: np.ndarray) -> np.ndarray:
    """For each place, the last one up to it at which ``present`` holds, or -1."""
    return np.maximum.accumulate(np.where(present, np.arange(len(present)), -1))
