"""Finding the loans of an earlier book in a later one, by their IDs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from calib.findings import Finding

_FEWEST_STAYING = 0.5
"""If a smaller share of the earlier loans is found again, the IDs have probably changed."""
_CHANCE_LIKENESS = 0.1
"""The share of exits whose digits may be those of a new loan by chance."""
_RESPELLINGS = (
    (r"\.0+$", ""),  # 61.0, as a spreadsheet writes a number
    (r"[\s\p{Z}\p{P}\p{S}]+", " "),
    (r"(^|\D)0+(\d)", r"\1\2"),
    (" ", ""),
)
"""Patterns and their replacements, which take away what an export may change in an ID."""


@dataclass(frozen=True)
class Matches:
    """Positions in the two books.

    Attributes:
        before: Where each loan that is in both books stands in the earlier one.
        after: Where the same loans stand in the later one.
        exited: The loans that only the earlier book has.
        new: The loans that only the later book has.
        unclear: How many rows, of both books, have a blank ID or repeat one.
        respelt: The earlier and the later ID of each loan that is spelt in two ways.
        alike: The same for each exit and new loan whose IDs share only their digits.
    """

    before: np.ndarray
    after: np.ndarray
    exited: np.ndarray
    new: np.ndarray
    unclear: int
    respelt: list[tuple[str, str]]
    alike: list[tuple[str, str]]


def match(earlier: pd.Series, later: pd.Series) -> Matches:
    """Pair the rows that have the same ID.

    The rows of a repeated ID are paired in their order. A blank ID matches nothing. Of the
    rest, those are paired whose IDs differ only in case, punctuation or leading zeros.
    """
    ids = pd.concat([earlier, later], ignore_index=True)
    blank = (ids.fillna("") == "").to_numpy(bool)
    codes = np.where(blank, len(ids) + np.arange(len(ids)), pd.factorize(ids)[0])
    books = np.split(codes, [len(earlier)])
    repeats = [pd.Series(book).groupby(book).cumcount().to_numpy() for book in books]
    old, new = (book + 2 * len(ids) * repeat for book, repeat in zip(books, repeats, strict=True))
    places = pd.Index(old).get_indexer(new)

    def left_over() -> tuple[np.ndarray, np.ndarray]:
        exited = np.ones(len(old), bool)
        exited[places[places >= 0]] = False
        return np.flatnonzero(exited), np.flatnonzero(places < 0)

    def paired(key: Callable[[pa.Array], pa.Array]) -> tuple[np.ndarray, np.ndarray]:
        was, now = (
            _by_key(one, at, key) for one, at in zip((earlier, later), left_over(), strict=True)
        )
        both = was.index.intersection(now.index)
        return was[both].to_numpy(), now[both].to_numpy()

    def spellings(was: np.ndarray, now: np.ndarray) -> list[tuple[str, str]]:
        return list(zip(earlier.iloc[was], later.iloc[now], strict=True))

    was, now = paired(_plain)
    places[now] = was
    exited, arrived = left_over()
    return Matches(
        before=places[places >= 0],
        after=np.flatnonzero(places >= 0),
        exited=exited,
        new=arrived,
        unclear=int(blank.sum() + sum(map(np.count_nonzero, repeats))),
        respelt=spellings(was, now),
        alike=spellings(*paired(_digits)),
    )


def _by_key(ids: pd.Series, places: np.ndarray, key: Callable[[pa.Array], pa.Array]) -> pd.Series:
    """Index these positions by a key of their IDs, but for those whose key is blank or shared."""
    texts = pa.array(ids.iloc[places].fillna("").astype(str).tolist(), pa.string())
    keys = pd.Index(key(texts).to_pylist(), object)
    return pd.Series(places, keys)[~keys.duplicated(keep=False) & (keys != "")]


def _plain(ids: pa.Array) -> pa.Array:
    ids = pc.utf8_lower(ids)
    for pattern, replacement in _RESPELLINGS:
        ids = pc.replace_substring_regex(ids, pattern, replacement)
    return ids


def _digits(ids: pa.Array) -> pa.Array:
    return pc.utf8_ltrim(pc.replace_substring_regex(_plain(ids), r"\D", ""), "0")


def matching_findings(matches: Matches | None) -> Iterator[Finding]:
    """Say why the lines for new loans, exits and moves between stages may not be right."""
    if matches is None:
        yield Finding.of(
            "book-no-ids",
            "warning",
            "The loans could not be matched with the earlier run's, as one of the tapes has no "
            "loan_id.",
            "New loans, exits and moves between stages are all counted as the loans' own "
            "changes, and defaults are not checked. Name the column of IDs under [loans.columns].",
        )
        return
    staying, earlier = len(matches.before), len(matches.before) + len(matches.exited)
    if staying < _FEWEST_STAYING * earlier:
        yield Finding.of(
            "book-ids-unmatched",
            "warning",
            f"This tape has {staying:,} of the earlier run's {earlier:,} loans.",
            "The others count as exits. Check that this is the same book, and that its IDs are "
            "written as they were.",
        )
    if matches.respelt:
        was, now = matches.respelt[0]
        yield Finding.of(
            "book-ids-respelt",
            "warning",
            f"{len(matches.respelt):,} of the IDs are spelt otherwise than in the earlier run, as "
            f"{was!r} is now {now!r}.",
            "They were taken as the same loans. Export the IDs as text, to keep their spelling.",
        )
    if len(matches.alike) > _CHANCE_LIKENESS * len(matches.exited):
        was, now = matches.alike[0]
        yield Finding.of(
            "book-ids-changed",
            "serious",
            f"{len(matches.alike):,} of the loans that left have the digits of a new loan's ID, as "
            f"{was!r} has of {now!r}.",
            "If they are the same loans, the lines for exits and new loans are wrong, and their "
            "defaults are missed. Write their IDs as the earlier tape did.",
        )
    if matches.unclear:
        yield Finding.of(
            "book-ids-unclear",
            "warning",
            f"The loan_id is blank or repeated in {matches.unclear:,} of the two tapes' rows.",
            "A blank one counts as an exit or a new loan, and repeats are matched in their order. "
            "Give each row an ID of its own.",
        )
