"""The rows of a table that are not loans: totals, averages, repeated headers and notes.

A row is left out only on two kinds of evidence together, such as a label and a sum, so that a real
loan never is. A row with one kind alone is priced, and doubted.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np

from calib.findings import Finding
from calib.loaders.numbers import is_missing
from calib.tapes.columns import Column
from calib.tapes.faults import RowNames
from calib.tapes.tables.cells import (
    NO_RESULT,
    Cells,
    is_blank,
    matching,
    own_text,
    shape_of,
    trimmed,
)

LABEL_COLUMNS = 4
"""A row's label is looked for in this many of the first columns."""

_TOTAL = (
    r"(sub|grand)?[ -]?(totals?|totale|totaal|totalt|totaux)|sum|summ[ae]|gesamt\w*|insgesamt|suma"
    r"|razem|celkem|yhteensä|összesen|toplam|итого|всего|[合总總小][计計]|합계"
)
_STATISTIC = (
    r"((weighted|wtd\.?|w\.?) ?)?(averages?|avg|mean)|wa|median|min(imum)?|max(imum)?|count|rows"
    r"|records|trailer|number of \w+|durchschnitt|mittelwert|moyenne|promedio|media|gemiddelde|平均"
)
_EDGE = r"[^\pL\pN]*"
_TOO_MANY_FOR_CHANCE = 5
_MOST_NOTES = 10_000


class OtherRows:
    """Finds the rows that are not loans. ``keep`` is True for the rest.

    Args:
        rows: The rows' names.
        columns: The inputs' columns. The first two amounts are what is owed and the collateral.
        first_cells: The table's first few columns, by their place.
    """

    def __init__(
        self, rows: RowNames, columns: Sequence[Column], first_cells: Mapping[int, Cells]
    ) -> None:
        self._rows, self._first_cells = rows, first_cells
        self._figures = [column for column in columns if column.one.bounds]
        amounts = [column.numbers for column in self._figures if column.one.unit == "amount"]
        self._amounts = np.array(amounts[:2]).reshape(len(amounts[:2]), len(rows))
        read = {column.place for column in self._figures}
        self._labels = [own_text(cells) for at, cells in first_cells.items() if at not in read]
        self._summaries: list[int] = []
        self._unequal: list[int] = []
        self._doubted: list[int] = []
        self._notes = self._find_notes() if self._figures else []
        self.keep = np.ones(len(rows), dtype=bool)
        self.keep[self._notes] = False
        if len(self._amounts) and len(rows):
            self._find_totals()
            self._find_statistics()
            self._check_largest()

    @cached_property
    def _mentions(self) -> list[np.ndarray]:
        """The rows in which each column of labels has a word for a total or a statistic."""
        return [np.flatnonzero(matching(text, f"{_TOTAL}|{_STATISTIC}")) for text in self._labels]

    def _labelled(self, pattern: str) -> np.ndarray:
        found = np.zeros(len(self._rows), dtype=bool)
        for text, places in zip(self._labels, self._mentions, strict=True):
            if len(places):
                found[places] |= matching(text.take(places), pattern)
        return found

    @cached_property
    def _incomplete(self) -> np.ndarray:
        """The rows without a number for something that every loan needs."""
        needed = [one for one in self._figures if one.one.required or one.one.instead_of]
        needed = [one for one in needed if one.one.name not in one.layout.blanks]
        return np.any([np.isnan(one.numbers) for one in needed or self._figures[:1]], axis=0)

    def _find_notes(self) -> list[int]:
        """Find the rows with no figure at all, and with no cell that is like a loan's own."""
        bare = np.all([np.isnan(column.numbers) for column in self._figures], axis=0)
        if not bare.any() or bare.all() or bare.sum() > _MOST_NOTES:
            return []
        usual = np.flatnonzero(~bare)
        usual = usual[:: len(usual) // 1000 + 1]
        cells = [
            trimmed(column.take(np.flatnonzero(bare))) for column in self._first_cells.values()
        ]
        shapes = [
            set(map(shape_of, trimmed(column.take(usual)).to_pylist()))
            for column in self._first_cells.values()
        ]
        headers = self._figures[0].records.header
        notes = []
        for place, *row in zip(np.flatnonzero(bare), *(c.to_pylist() for c in cells), strict=True):
            filled = [(at, text) for at, text in enumerate(row) if not is_missing(text)]
            telling = [(at, t) for at, t in filled if at == filled[0][0] or "9" in shape_of(t)]
            like_a_loan = any(shape_of(text) in shapes[at] for at, text in telling)
            like_a_loan |= bool(filled) and filled[0][1] == NO_RESULT
            is_rule = all(set(text) <= set("-=_") for text in row) and len(row[0]) > 2
            if (filled and not like_a_loan) or is_rule or tuple(row) == headers[: len(row)]:
                notes.append(int(place))
        return notes

    def _find_totals(self) -> None:
        """Follow the sums down the table. A total sums all above it, or those since the last."""
        mentions = self._labelled(rf"^{_EDGE}({_TOTAL})([^a-z]|$)|[^a-z]({_TOTAL}){_EDGE}$")
        labels = self._labelled(rf"^{_EDGE}({_TOTAL}){_EDGE}$")
        first = self._first_cells[0]
        no_label = is_blank(first)
        unlabelled = no_label & np.append(False, ~no_label[:-1])
        if mentions.any():  # "Lump sum" beside an ID is a loan
            mentions &= labels | no_label | matching(own_text(first), _TOTAL) | self._incomplete
        counted = np.vstack([self.keep, np.nan_to_num(self._amounts)]).T
        above = counted.cumsum(axis=0) - counted
        removed = at_last_total = np.zeros(counted.shape[1])
        unexplained = []
        for place in np.flatnonzero((mentions | unlabelled) & self.keep).tolist():
            whole = above[place] - removed
            evidence = 2 if labels[place] else int(mentions[place])
            if any(self._is_sum(place, s, evidence) for s in (whole, whole - at_last_total)):
                self._leave_out(place)
                at_last_total, removed = whole, removed + counted[place]
            elif labels[place]:
                unexplained.append(place)
                removed = removed + counted[place]
        self._settle(unexplained, counted)

    def _settle(self, labelled: list[int], counted: np.ndarray) -> None:
        """A row called Total that sums nothing above it may sum the rows below."""
        loans = self.keep.copy()
        loans[labelled] = False
        sums = np.vstack([np.zeros(counted.shape[1]), (counted * loans[:, None]).cumsum(axis=0)])
        for place, end in zip(labelled, [*labelled[1:], len(loans)], strict=False):
            if any(self._is_sum(place, s, 2) for s in (sums[-1], sums[end] - sums[place])):
                self._leave_out(place)
            elif self._incomplete[place]:
                self._leave_out(place)
                if not np.isnan(self._amounts[0, place]):
                    self._unequal.append(place)
            else:
                self._doubted.append(place)

    def _is_sum(self, place: int, sums: np.ndarray, evidence: int) -> bool:
        """``evidence`` is 2 for the label Total, 1 for a label with that word, and 0 for none."""
        count, *totals = sums.tolist()
        own = self._amounts[:, place].tolist()
        tolerance = 1e-3 if evidence else 1e-6  # a labelled total may be rounded
        agree = [math.isclose(a, b, rel_tol=tolerance) for a, b in zip(own, totals, strict=True)]
        if not (count and agree[0]):
            return False
        if evidence == 2:
            return True
        if not all(same or math.isnan(a) for same, a in zip(agree, own, strict=True)):
            return False
        if self._incomplete[place]:
            return count > 1 or evidence > 0
        only_amounts = all(column.one.unit == "amount" for column in self._figures)
        telling = evidence or only_amounts or self._has_no_words(place)
        return totals[0] > 0 and count >= (2 if telling else _TOO_MANY_FOR_CHANCE)

    def _has_no_words(self, place: int) -> bool:
        """Tell whether a row is blank in each of several columns that describe a loan."""
        return len(self._labels) > 1 and not any(text[place].as_py() for text in self._labels)

    def _find_statistics(self) -> None:
        """Leave out a row such as Average if its amount is that statistic, or is blank."""
        pattern = rf"^{_EDGE}(\pL+ )?({_STATISTIC})( \pL+)?{_EDGE}$"
        labelled = self._labelled(pattern) & self.keep
        if not labelled.any():
            return
        labelled &= ~matching(trimmed(self._first_cells[0]), r"\d")  # beside an ID it is a name
        loans = np.flatnonzero(self.keep & ~labelled)
        if not len(loans):
            return
        amounts = np.nan_to_num(self._amounts[:, loans])
        known = [statistic(amounts, axis=1) for statistic in (np.mean, np.median, np.min, np.max)]
        known += [np.full(len(amounts), len(loans)), amounts @ amounts[0] / (amounts[0].sum() or 1)]
        at_the_end = not labelled[: loans[-1]].any()
        for place in np.flatnonzero(labelled & (self._incomplete | at_the_end)).tolist():
            own = self._amounts[:, place]
            if (np.isclose(own, known, rtol=1e-3, atol=0.5) | np.isnan(own)).all(axis=1).any():
                self._leave_out(place)

    def _check_largest(self) -> None:
        """Leave out, or doubt, a row with no such label that is the sum of all the others."""
        amounts = np.nan_to_num(self._amounts) * self.keep
        place, others = int(amounts[0].argmax()), int(self.keep.sum()) - 1
        own, rest = self._amounts[:, place], amounts.sum(axis=1) - amounts[:, place]
        alike = np.isclose(own, rest, rtol=1e-6, atol=0)
        if others < 2 or not (rest[0] > 0 and alike[0] and (alike | np.isnan(own)).all()):
            return
        has_gaps = any(is_blank(cells[place:][:1])[0] for cells in self._first_cells.values())
        *ids, label = trimmed(
            self._first_cells[0].take([*np.flatnonzero(self.keep)[:200], place])
        ).to_pylist()
        unlike = label.isalpha() and not any(text.isalpha() for text in ids if text != label)
        signs = has_gaps + unlike + int(self._incomplete[place])
        if signs >= (1 if others >= _TOO_MANY_FOR_CHANCE else 2):
            self._leave_out(place)
        elif place not in self._doubted:
            self._doubted.append(place)

    def _leave_out(self, place: int) -> None:
        self.keep[place] = False
        self._summaries.append(place)

    def _listed(self, places: list[int]) -> str:
        return self._rows.listed(np.sort(places))

    def findings(self) -> Iterator[Finding]:
        """Tell which rows were left out, and which were priced though they may not be loans."""
        if self._doubted:
            yield Finding.of(
                "loan-total-row-priced",
                "serious",
                f"A row that looks like a total was priced as a loan ({self._listed(self._doubted)}"
                ").",
                "If it sums other rows, the totals count them twice: delete it from the file.",
            )
        if self._unequal:
            yield Finding.of(
                "loan-total-differs",
                "serious",
                f"A total in the file is not the sum of its loans ({self._listed(self._unequal)}).",
                "Loans may be missing. Reconcile the file to its source.",
            )
        if self._summaries:
            yield Finding.of(
                "loan-total-row",
                "warning",
                f"A row of totals or averages was left out ({self._listed(self._summaries)}).",
                "It is in neither the results nor their totals.",
            )
        if self._notes:
            first = (
                trimmed(cells[self._notes[0] :][:1])[0] for cells in self._first_cells.values()
            )
            text = " ".join(cell.as_py() for cell in first).strip()
            yield Finding.of(
                "loan-note-row",
                "warning",
                f"A row with words and no figures was left out ({self._listed(self._notes)}).",
                f"The first such row starts {text[:60]!r}.",
            )
