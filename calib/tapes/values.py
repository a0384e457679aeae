"""One value of an input, as an option, an argument or a study gives it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calib.common.checks import floats
from calib.errors import CalibError
from calib.pricing.credit_loss.inputs import LoanInput, code_of
from calib.tapes.tables.dates import middle_month, read_dates


def one_value(one: LoanInput, value: object) -> float:
    """Turn a word, a date or a number into a number. A fraction may be written as 2%."""
    if one.unit == "id":
        raise CalibError(f"{one.name} must come from a column, as each loan has its own.")
    if one.unit == "word":
        number = code_of(one.name, value)
    elif one.unit == "date":
        months = set(map(middle_month, read_dates([str(value)])[0]))
        number = months.pop() if len(months) == 1 else np.nan
    else:
        number = _number(one, value)
    if not (one.bounds.admit(number) if one.bounds else np.isfinite(number)):
        shown = f"{number:,.12g}" if one.bounds else repr(value)
        raise CalibError(f"{one.name} must be {one.wanted}, not {shown}.")
    return float(number)


def _number(one: LoanInput, value: object) -> float:
    text = str(value).strip()
    try:
        if one.unit == "fraction" and text.endswith("%"):
            return float(text[:-1]) / 100
        return float(value if isinstance(value, np.floating) else text)
    except ValueError:
        raise CalibError(f"{one.name} needs a number, such as 0, not {value!r:.60}.") from None


def each_value(one: LoanInput, value: ArrayLike, count: int) -> np.ndarray:
    """Give each of ``count`` rows a value, from one for all or from an array of numbers."""
    if not isinstance(value, list | tuple) and np.ndim(value) == 0:
        return np.broadcast_to(one_value(one, value), count)
    values = one.bounds.checked(one.name, value) if one.bounds else floats(one.name, value)
    if one.bounds is None or values.shape not in ((1,), (count,)):
        raise CalibError(f"{one.name} must be one number, or one for each of the {count:,} loans.")
    return np.broadcast_to(values, count)


def shown(value: Any) -> str:
    """Word a stated value for the list of inputs."""
    if np.ndim(value):
        return "a value for each loan"
    return f"{value:,.12g}" if isinstance(value, int | float) else str(value)
