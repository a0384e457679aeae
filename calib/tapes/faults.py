"""The rows that cannot be priced, gathered so that one message names every kind."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from calib.errors import CalibError, listing
from calib.loaders.formats.sheet_facts import UNCALCULATED
from calib.remedies import Remedy
from calib.tapes.tables.cells import NO_RESULT, Cells, flags, own_text

_SHOWN_OF_A_KIND = 10
_NO_LABELS = {
    (NO_RESULT,): UNCALCULATED.cause,
    ("#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!"): "its formula shows an error. Mend it",
    ('"', "''", "〃", "”"): "it is a ditto mark. Write out what that stands for",
}


@dataclass(frozen=True)
class RowNames:
    """How messages name rows: by number as a spreadsheet shows them, or by a frame's labels."""

    table: str
    numbers: np.ndarray
    labels: pd.Index | None = None

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, place: int) -> str:
        number = self.numbers[place]
        return str(number if self.labels is None else self.labels[number - 2])

    def only(self, keep: np.ndarray) -> "RowNames":
        return RowNames(self.table, self.numbers[keep], self.labels)

    def in_frame(self, results: pd.DataFrame) -> pd.DataFrame:
        """Give these rows' results under the frame's own index, with NaN in its other rows.

        A file's rows go under their numbers.
        """
        if self.labels is None:
            return results.set_axis(pd.Index(self.numbers, name="row"))
        if len(self) < len(self.labels):
            results = results.set_axis(self.numbers - 2).reindex(range(len(self.labels)))
        results.index = self.labels
        return results

    def listed(self, places: np.ndarray) -> str:
        """Give the first few of these rows, as in "rows 4, 9 and 12 more"."""
        rest = f" and {len(places) - 6:,} more" if len(places) > 6 else ""
        word = "row" if len(places) == 1 else "rows"
        return f"{word} {listing(self[place] for place in places[:6])}{rest}"


class BadRows:
    """Collects faults. Each distinct bad value is listed once, with its first row and a count."""

    def __init__(self, rows: RowNames) -> None:
        self._rows = rows
        self._bad = np.zeros(len(rows), dtype=bool)
        self._listed = self._bad.copy()
        self._causes: dict[int, list[str]] = {}
        self._remedies: list[Remedy] = []

    def add(
        self,
        bad: np.ndarray,
        cause: Callable[[int], str | CalibError],
        values: np.ndarray | None = None,
    ) -> None:
        """Note one kind of fault.

        Args:
            bad: Which rows have it.
            cause: Gives the sentence for the row at a position, or an error with its remedies.
            values: What tells one bad value from another. Without it they are all alike.
        """
        places = np.flatnonzero(bad)
        if not len(places):
            return
        self._bad |= bad
        keys = np.zeros(len(places)) if values is None else values[places]
        codes, _ = pd.factorize(keys, use_na_sentinel=False)
        for code in range(min(codes.max() + 1, _SHOWN_OF_A_KIND)):
            alike = places[codes == code]
            self._listed[alike] = True
            first = int(alike[0])
            count = f" ({len(alike):,} rows in all)" if len(alike) > 1 else ""
            fault = cause(first)
            if isinstance(fault, CalibError):
                self._remedies += [one for one in fault.remedies if one not in self._remedies]
                fault = fault.cause
            self._causes.setdefault(first, []).append(fault + count)

    def add_rows(self, places: np.ndarray, cause: str | CalibError) -> None:
        """Note that the rows at these positions have one and the same fault."""
        bad = np.zeros(len(self._rows), dtype=bool)
        bad[places] = True
        self.add(bad, lambda _: cause)

    def add_unusable_labels(self, title: str, cells: Cells) -> None:
        """Note the IDs or labels that would all seem alike, though each stands for another."""
        text = own_text(cells)
        for marks, cause in _NO_LABELS.items():
            found = np.flatnonzero(flags(pc.is_in(text, pa.array(marks))))
            self.add_rows(found, f"{title} cannot be read: {cause}.")

    def refuse(self) -> None:
        """Raise a CalibError if any row is bad."""
        count, rest = int(self._bad.sum()), int((self._bad & ~self._listed).sum())
        if not count:
            return
        rows = "1 row" if count == 1 else f"{count:,} rows"
        outcome = ", so nothing was written" if self._rows.labels is None else ""
        lines = [f"{self._rows.table}: {rows} cannot be priced{outcome}."]
        for place, causes in sorted(self._causes.items()):
            lines.append(f"row {self._rows[place]}: {' '.join(causes)}")
        if rest:
            lines.append(f"and {rest:,} more, with other values.")
        raise error_in_lines(lines, self._remedies)


def error_in_lines(lines: list[str], remedies: list[Remedy]) -> CalibError:
    """Make an error of several lines, whose advice starts on a line of its own."""
    return CalibError("\n  ".join(lines) + ("\n " if remedies else ""), remedies=remedies)
