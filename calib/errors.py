"""The one exception that a user's input can cause."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from calib.remedies import Remedy, Spelling, advice, placed_in


class CalibError(ValueError):
    """Bad input. The message names the cause, where it lies, and the remedy.

    Attributes:
        remedies: The settings that would mend it, each with its ``purpose``, its ``settings`` and
            the ``table`` of the study to which they belong. The message ends by spelling them.
    """

    def __init__(self, *args: object, remedies: Iterable[Remedy] = ()) -> None:
        super().__init__(*args)
        self.remedies = tuple(remedies)

    @property
    def cause(self) -> str:
        """The message without its remedies."""
        return super().__str__()

    def __str__(self) -> str:
        return self.cause + advice(self.remedies)


@contextmanager
def errors_in(table: str | None) -> Iterator[None]:
    """Place the remedies of any error in this table of a study."""
    try:
        yield
    except CalibError as error:
        error.remedies = placed_in(table, error.remedies)
        raise


@contextmanager
def errors_spelt(spelling: Spelling) -> Iterator[None]:
    """Word the remedies of any error as a command spells them."""
    try:
        yield
    except CalibError as error:
        error.args, error.remedies = (error.cause + advice(error.remedies, spelling),), ()
        raise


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
