"""Rows that are the sum of other rows, and would count those loans twice."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from calib.errors import CalibError, listing
from calib.findings import Finding
from calib.loans.records import Chunk

_WORDS = (
    r"(sub|grand)?[ -]?(totals?|totale|totaal|totalt|totaux)|sum|summ[ae]|gesamt\w*|insgesamt|suma"
    r"|razem|celkem|yhteensä|összesen|toplam|итого|всего|[合总總小][计計]|합계"
)
_MENTION = re.compile(rf"(?<![a-z])({_WORDS})(?![a-z])")
_LABEL = re.compile(rf"\W*({_WORDS})\W*")
_TOO_MANY_FOR_CHANCE = 5


class TotalRows:
    """Follows the amounts down a table, a chunk at a time.

    A row that sums those above it, or those since the last such row, is left out if it mentions a
    total or lacks the label that they have. Any other sum of the whole table is caught at the end.
    """

    def __init__(self, source: str, read: Collection[str]) -> None:
        self.source, self.read = source, read
        self.left_out: list[str] = []
        self.labelled: list[str] = []
        self._running = self._at_last_total = np.zeros(1)  # a count of rows, then the amounts
        self._largest: tuple[str, np.ndarray] = ("", np.full(1, -1.0))
        self._label_above = False

    def loans(self, chunk: Chunk, amounts: np.ndarray) -> np.ndarray:
        """Which rows are loans. ``amounts`` has a row for each amount, the main one first."""
        keep = np.ones(len(chunk), dtype=bool)
        if not len(amounts):
            return keep
        counted = np.vstack([keep, np.nan_to_num(amounts)]).T
        above, removed = self._running + counted.cumsum(axis=0) - counted, np.zeros(1)
        mentions, labels = self._mentions(chunk)
        for place in sorted({*mentions, *self._unlabelled(chunk)}):
            whole = above[place] - removed
            sums = whole, whole - self._at_last_total
            if any(_adds_up(amounts[:, place], one, place in mentions) for one in sums):
                keep[place], self._at_last_total, removed = False, whole, removed + counted[place]
                self.left_out.append(chunk.row_name(place))
            elif place in labels:
                self.labelled.append(chunk.row_name(place))
        self._running = self._running + counted[keep].sum(axis=0)
        largest = int(np.argmax(counted[:, 1] * keep))
        if keep[largest] and counted[largest, 1] > self._largest[1][0]:
            self._largest = chunk.row_name(largest), amounts[:, largest].copy()
        return keep

    def _mentions(self, chunk: Chunk) -> tuple[set[int], set[int]]:
        """The rows whose first cells mention a total, and those in which one says nothing else."""
        mentions, labels = set(), set()
        for place, header in enumerate(chunk.header[:4]):
            cells = [] if header in self.read else chunk.column(place)
            if _MENTION.search("\n".join(set(cells)).casefold()):
                rows = {row for row, cell in enumerate(cells) if _MENTION.search(cell.casefold())}
                labels |= {row for row in rows if _LABEL.fullmatch(cells[row].casefold())}
                mentions |= rows
        return mentions, labels

    def _unlabelled(self, chunk: Chunk) -> list[int]:
        """The rows whose first cell is blank, below one whose first cell is not."""
        filled = np.array([self._label_above, *map(bool, chunk.column(0))])
        self._label_above = filled[-1]
        return np.flatnonzero(filled[:-1] & ~filled[1:]).tolist()

    def findings(self) -> Iterator[Finding]:
        """Ask once every row is read. A row that is surely the sum of all the rest is refused."""
        row, amounts = self._largest
        labelled = row in self.labelled
        rest = self._running - np.nan_to_num([1, *amounts])
        summing = bool(row and rest[0] > 1 and _adds_up(amounts, rest, labelled))
        if summing and (labelled or rest[0] >= _TOO_MANY_FOR_CHANCE):
            raise CalibError(
                f"{self.source}, row {row}, is the total of all the other rows, so nothing was "
                "written. Delete it, or move it to the end and label it Total."
            )
        if doubtful := self.labelled + [row] * summing:
            yield Finding(
                "loan-total-row-priced",
                "serious",
                f"A row that looks like a total was priced as a loan (row {listing(doubtful)}). "
                "If it sums other rows, the totals count them twice: delete it from the file.",
            )
        if self.left_out:
            yield Finding(
                "loan-total-row",
                "warning",
                f"A row that totals the rows above it was left out (row {listing(self.left_out)}). "
                "It is in neither the results nor their totals.",
            )


def _adds_up(amounts: np.ndarray, sums: np.ndarray, labelled: bool) -> bool:
    """With a label the main amount is enough, even if it is rounded."""
    count, sums = sums[0], sums[1:]
    if labelled:
        return count > 0 and abs(amounts[0] - sums[0]) <= 1e-3 * sums[0]
    alike = np.isclose(amounts, sums, rtol=1e-6, atol=0)
    return bool(count > 1 and sums[0] > 0 and alike[0] and (alike | np.isnan(amounts)).all())
