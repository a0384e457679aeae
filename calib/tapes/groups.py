"""The labels by which loans are totalled: a column's own, or bands of a number."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.findings import Finding
from calib.loaders.cells import text_of
from calib.pricing.credit_loss.inputs import INPUTS, LoanInput
from calib.remedies import Remedy
from calib.tapes.columns import code_finding, likely_codes
from calib.tapes.layout import TapeLayout, input_name
from calib.tapes.parsing import without_missing
from calib.tapes.records import Records
from calib.tapes.tables.cells import Cells, distinct, trimmed
from calib.tapes.tables.numbers import mark_shown, read_numbers
from calib.tapes.values import one_value

BLANK_LABEL = "(blank)"
LTV_EDGES = (0.5, 0.6, 0.7, 0.8, 0.9, 1.0)


@dataclass(frozen=True)
class Grouping:
    """One thing to total by."""

    title: str
    place: int | None
    """The place of its column, or None for a loan-to-value that is worked out."""
    one: LoanInput | None
    """The input, if it is one that is a number."""
    edges: tuple[float, ...] = ()

    def labels(
        self, cells: Cells, loans: Mapping[str, Any], layout: TapeLayout
    ) -> tuple[pd.Categorical, list[Finding]]:
        """Give each loan's group, and any doubts. ``cells`` are those of its column, if any."""
        edges = self.edges or (LTV_EDGES if self.one is INPUTS["ltv"] else ())
        if self.place is None:
            return bands(_loan_to_value(loans), edges, in_percent=True), []
        if self.one and edges:
            return bands(loans[self.one.name], edges, self.one.unit == "fraction"), []
        cells = without_missing(cells, layout, self.title, str(self.place + 1))
        if not edges:
            return own_labels(cells), []
        numbers = self._numbers(cells, layout)
        return bands(numbers, edges), [
            code_finding(self.title, code, count, self._as_missing(text_of(code)))
            for code, count in likely_codes(numbers, short=True)
        ]

    def _numbers(self, cells: Cells, layout: TapeLayout) -> np.ndarray:
        read = read_numbers(cells, layout.decimal or mark_shown([cells]) or ".", money=True)
        if read.bad.any():
            text = trimmed(cells)[int(read.bad.argmax())].as_py()[:60]
            cause = f"{self.title} cannot be banded, as {text!r} is no number."
            raise CalibError(cause, remedies=[self._as_missing(text)])
        return read.values

    def _as_missing(self, code: str) -> Remedy:
        return Remedy(
            "To give those loans a band of their own", {"missing": [f"{self.title}={code}"]}
        )


def _loan_to_value(loans: Mapping[str, Any]) -> np.ndarray:
    """Divide all the debt on a property by the valuation that the tape gives."""
    if "ltv" in loans:
        return loans["ltv"]
    debt, value = pd.Series(loans["balance"]), pd.Series(loans["collateral"])
    if "property_id" in loans:
        properties = pd.Series(loans["property_id"])
        debt = debt.groupby(properties).transform("sum").fillna(debt)
        value = value.groupby(properties).transform("max").fillna(value)
    return (debt / value).to_numpy()


def groupings(
    records: Records,
    by: Sequence[str],
    places: Mapping[str, int],
    inputs: Mapping[str, LoanInput],
) -> list[Grouping]:
    """Read ``by``. Each entry is a header or an input, with any edges, as in "ltv:60%,80%"."""
    found = {}
    for wanted, edges in _requests(records, by):
        name, place = input_name(wanted), records.find(wanted)
        if place is None and name == "ltv" and name in inputs and name not in places:
            one = Grouping("ltv", None, inputs[name])
        else:
            if place is None:
                place = places[name] if name in places else records.place_of(wanted)
            read_as = (inputs[n] for n, at in places.items() if at == place and n in inputs)
            number = next((one for one in read_as if one.bounds), None)
            title = records.header[place]
            one = Grouping(name if title.isdigit() and name in places else title, place, number)
        found[one.title] = replace(one, edges=_edges(one, edges))
    return list(found.values())


def _requests(records: Records, by: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    for text in by:
        name, colon, edges = text.rpartition(":")
        if records.find(text) is not None:
            yield text, []
        elif colon and re.fullmatch(r"[-+\d.,%e_ ]+", edges):
            *others, last = [name] if records.find(name) is not None else name.split(",")
            yield from ((other, []) for other in others)
            yield last, edges.split(",")
        else:
            yield from ((part, []) for part in text.split(","))


def _edges(grouping: Grouping, written: list[str]) -> tuple[float, ...]:
    try:
        if grouping.one:
            edges = [one_value(grouping.one, text) for text in written]
        else:
            edges = [float(t.replace("%", "")) / (100 if "%" in t else 1) for t in written]
    except ValueError as error:
        raise CalibError(
            f"The bands of {grouping.title} need numbers, as in ltv:60%,80% or score:650,750. "
            f"{error if isinstance(error, CalibError) else ''}".strip()
        ) from None
    return tuple(sorted(set(edges)))


def bands(numbers: np.ndarray, edges: Sequence[float], in_percent: bool = False) -> pd.Categorical:
    """Give each number's band, which includes its upper edge."""
    shown = [f"{100 * edge:.10g}%" if in_percent else f"{edge:,.12g}" for edge in edges]
    names = [f"up to {shown[0]}", *map(" to ".join, pairwise(shown)), f"over {shown[-1]}"]
    codes = np.where(np.isnan(numbers), len(names), np.searchsorted(edges, numbers.round(12)))
    labels = pd.Categorical.from_codes(codes, [*names, BLANK_LABEL], ordered=True)
    return labels.remove_unused_categories()


def own_labels(cells: Cells) -> pd.Categorical:
    """Give the cells as they are shown. Whole numbers come first, by size, and then words."""
    codes, forms = distinct(trimmed(cells))
    written = [text or BLANK_LABEL for text in forms.to_pylist()]
    names = sorted(set(written), key=lambda t: (len(t) if t.isdigit() else 99, t.casefold(), t))
    places = pd.Index(names).get_indexer(written)
    return pd.Categorical.from_codes(places[codes], names, ordered=True)
