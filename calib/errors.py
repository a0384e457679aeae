"""The one exception that a user's input can cause."""

from collections.abc import Iterable
from difflib import get_close_matches


class CalibError(ValueError):
    """Bad input. The message names the cause, where it lies, and the remedy."""


class WorkersError(CalibError):
    """The workers failed, which says nothing about the data or the run."""


class ShortSampleError(CalibError):
    """The sample has too few periods for the model."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    choices = list(known)
    close = get_close_matches(word, choices, n=1)
    if close:
        return f"Did you mean {close[0]!r}?"
    return f"Choose from {listing([repr(choice) for choice in choices], most=20)}."


def listing(items: Iterable[object], most: int = 6, separator: str = ", ") -> str:
    """The first few items, and a count of the rest."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return separator.join(texts[:most]) + rest
