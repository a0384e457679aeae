"""Matching the name that a user typed to the names in a file."""

import re
from collections.abc import Callable, Iterable, Sequence

from calib.errors import CalibError, listing, suggestion
from calib.loaders.cells import normalised
from calib.remedies import Remedy

_FREQUENCY = re.compile(
    r"[mqay]|mth|qtr|(month|quarter|annu|anual|year|monat|quartal|j[aä]hr|viertelj|mensu|trimestr)\w*"
    r"|[按每]?[月季年]度?"
)


class NoMatchError(CalibError):
    """What was asked for is not in this table, though it may be on another sheet."""


class ChoiceError(CalibError):
    """An option is needed, and these are its possible values.

    For ``where``, ``choices`` has each column that would help, the best first. Otherwise it has "".
    """

    def __init__(
        self,
        message: str,
        option: str = "",
        choices: dict[str, list[str]] | None = None,
        *,
        remedies: Iterable[Remedy] = (),
    ) -> None:
        super().__init__(message, remedies=remedies)
        self.option, self.choices = option, choices or {}


def squashed(text: str) -> str:
    """A name without regard to case and spacing."""
    return normalised(text).replace(" ", "").replace("_", "")


def words_of(text: str) -> list[str]:
    """The words and numbers of a name, in lower case."""
    return re.findall(
        r"[a-zà-ÿ]+|\d+|[^\W\d_a-zà-ÿ]+", normalised(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    )


def is_frequency(word: str) -> bool:
    """Whether one of ``words_of`` a name says monthly, quarterly or annual."""
    return _FREQUENCY.fullmatch(word) is not None


def matches(wanted: str, aliases: Sequence[Sequence[str]], *, partly: bool = True) -> list[int]:
    """The candidates that match best. Each has its name first, then its other names.

    The exact name wins, then the name regardless of case and spacing, then another name, then
    whole words within a name, then any part of one. Last, footnotes' numbers are passed over.
    """
    key, words = squashed(wanted), " ".join(words_of(wanted))
    tests: list[Callable[[Sequence[str]], bool]] = [
        lambda names: names[0] == wanted,
        lambda names: squashed(names[0]) == key,
        lambda names: any(squashed(name) == key for name in names),
    ]
    if partly and words:
        tests += [
            lambda names: any(_has_words(name, words, key) for name in _real(names)),
            lambda names: any(_has_part(squashed(name), key) for name in _real(names)),
            lambda names: any(_has_in_order(name, words, key) for name in _real(names)),
        ]
    for test in tests:
        if found := [place for place, names in enumerate(aliases) if test(names)]:
            return found
    return []


def the_one(
    found: list[int],
    wanted: str,
    names: Sequence[str],
    owner: str,
    what: str,
    shown: Sequence[str] = (),
) -> int:
    """The only match, or an error that lists the candidates, as ``shown`` if that is given."""
    shown = shown or [repr(name) for name in names]
    if len(found) == 1:
        return found[0]
    if found:
        choices = listing((shown[place] for place in found), most=20)
        raise CalibError(
            f"{owner}: several {what}s match {wanted!r}: {choices}. Give more of the name."
        )
    raise NoMatchError(f"{owner} has no {what} {wanted!r}. {offer(wanted, names, shown)}")


def offer(wanted: str, names: Sequence[str], shown: Sequence[str] = ()) -> str:
    """The nearest name, if one is near, and the choices."""
    if not names:
        return "It has none."
    hint, choices = suggestion(wanted, names[:5000]), listing(shown or map(repr, names), most=20)
    return f"{hint} The choices are {choices}." if hint[:3] == "Did" else f"Choose from {choices}."


def _real(names: Sequence[str]) -> list[str]:
    return [name for name in names if not re.fullmatch(r"column \d+", name)]


def _has_words(name: str, words: str, key: str) -> bool:
    """Signs such as + and % tell names apart, so they must match too."""
    signs = set(key) & set("+<>%")
    pattern = rf"(?<!\bnon)(?<!\bnot) {re.escape(words)} "
    return signs <= set(name) and bool(re.search(pattern, f" {' '.join(words_of(name))} "))


def _has_in_order(name: str, words: str, key: str) -> bool:
    """Match words between which the name has only numbers, such as those of footnotes."""
    worded = (word for word in words_of(name) if not word.isdigit() or word in words.split())
    return _has_words(" ".join(worded), words, key)


def _has_part(name: str, key: str) -> bool:
    """Never SA in NSA, adjusted in unadjusted, or 30 in 300."""
    if key.isascii() and len(key) < 3:
        return False
    before = r"(?<!\d)" if key[0].isdigit() else r"(?<!un)(?<!no[nt])(?<!non-)"
    after = r"(?!\d)" if key[-1].isdigit() else ""
    return bool(re.search(before + re.escape(key) + after, name))
