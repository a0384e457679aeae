"""Numbers as people read them."""

import math
from collections.abc import Sequence

BLANK = "–"
_TINY = 1e-6


def number(value: float | None, digits: int = 4) -> str:
    """Significant digits, without an exponent unless the number is tiny or huge."""
    if value is None or math.isnan(value):
        return BLANK
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    magnitude = int(f"{value:.{digits - 1}e}".partition("e")[2])
    if not -6 <= magnitude < 13:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def percent(value: float | None, digits: int = 3) -> str:
    """A fraction as a percentage."""
    return BLANK if value is None or math.isnan(value) else f"{amount(100 * value, digits)}%"


def amount(value: float | None, digits: int = 3) -> str:
    """Money or a loss. What is too small to write without an exponent is as good as 0."""
    return "≈ 0" if value and abs(value) < _TINY else number(value, digits)


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 lag" and "2 lags"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def in_years(horizon: float) -> str:
    """A length of time, as in "1 year" and "2.5 years"."""
    return f"{horizon:g} year{'' if horizon == 1 else 's'}"


def joined(words: Sequence[str], last: str = "and") -> str:
    """Words as a sentence lists them, as in "a, b and c"."""
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} {last} {words[-1]}"


def moved_by(change: float, up: str, down: str, flat: str) -> str:
    """A relative change with its verb, as in "rose by 3.8%" and "fell by 12%"."""
    if abs(change) < 0.0005:
        return flat
    return f"{up if change > 0 else down} by {abs(change):,.{int(abs(change) < 0.0995)}%}"


def p_value(value: float | None) -> str:
    """Three decimals, and never a bare zero."""
    if value is None or math.isnan(value):
        return BLANK
    return "< 0.001" if value < 0.001 else f"{value:.3f}"


def p_phrase(value: float) -> str:
    """A p-value for use in a sentence."""
    return "p < 0.001" if value < 0.001 else f"p = {p_value(value)}"
