"""Finding the loans of an earlier book in a later one, by their IDs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from calib.findings import Finding

_FEWEST_STAYING = 0.5
"""If a smaller share of the earlier loans is found again, the IDs have probably changed."""


@dataclass(frozen=True)
class Matches:
    """Positions in the two books.

    Attributes:
        before: Where each loan that is in both books stands in the earlier one.
        after: Where the same loans stand in the later one.
        exited: The loans that only the earlier book has.
        new: The loans that only the later book has.
        unclear: How many rows, of both books, have a blank ID or repeat one.
    """

    before: np.ndarray
    after: np.ndarray
    exited: np.ndarray
    new: np.ndarray
    unclear: int


def match(earlier: pd.Series, later: pd.Series) -> Matches:
    """Pair the rows that have the same ID.

    The rows of a repeated ID are paired in their order. A blank ID matches nothing.
    """
    ids = pd.concat([earlier, later], ignore_index=True)
    blank = (ids.fillna("") == "").to_numpy(bool)
    codes = np.where(blank, len(ids) + np.arange(len(ids)), pd.factorize(ids)[0])
    books = np.split(codes, [len(earlier)])
    repeats = [pd.Series(book).groupby(book).cumcount().to_numpy() for book in books]
    old, new = (book + 2 * len(ids) * repeat for book, repeat in zip(books, repeats, strict=True))
    places = pd.Index(old).get_indexer(new)
    found = places >= 0
    exited = np.ones(len(old), bool)
    exited[places[found]] = False
    return Matches(
        before=places[found],
        after=np.flatnonzero(found),
        exited=np.flatnonzero(exited),
        new=np.flatnonzero(~found),
        unclear=int(blank.sum() + sum(map(np.count_nonzero, repeats))),
    )


def matching_findings(matches: Matches | None) -> Iterator[Finding]:
    """Why the lines for new loans, exits and moves between stages may not be right."""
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
            "The others "
            "count as exits. Check that this is the same book, and that its IDs are written as "
            "they were, with any leading zeros.",
        )
    if matches.unclear:
        yield Finding.of(
            "book-ids-unclear",
            "warning",
            f"The loan_id is blank or repeated in {matches.unclear:,} of the two tapes' rows.",
            "A "
            "blank one counts as an exit or a new loan, and repeats are matched in their order. "
            "Give each row an ID of its own.",
        )
