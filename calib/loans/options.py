"""What the user says about a table of loans, and how that is laid over what the study says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from calib.pricing.credit_loss.inputs import REQUIRED, ways_to_give
from calib.tapes.layout import TapeLayout


@dataclass(frozen=True, kw_only=True)
class LoanOptions:
    """How to read a table, and how to total it."""

    layout: TapeLayout = field(default_factory=TapeLayout)
    values: Mapping[str, Any] = field(default_factory=dict)
    """One value of an input for every row, in place of any column."""
    by: Sequence[str] = ()
    segment: str | None = None
    segment_column: str | None = None


def laid_over(options: LoanOptions, study: TapeLayout) -> TapeLayout:
    """The user's layout, and the study's for whatever the user has not mentioned."""
    own = options.layout
    named = {*options.values, *(name for name, header in own.columns.items() if header)}
    unread = {*options.values, *(own.columns.keys() - named)}
    for ways in map(set, map(ways_to_give, REQUIRED)):
        if named & ways:
            unread |= ways - named
    # The study's unit does not hold for another column than its own.
    remapped = {name for name, header in own.columns.items() if header != study.columns.get(name)}
    own_unit = {*unread, *remapped, *own.percent, *own.scale}

    def without(mapping: Mapping[str, Any], names: set[str]) -> dict[str, Any]:
        return {name: value for name, value in mapping.items() if name not in names}

    merged = {
        "columns": without(study.columns, unread) | own.columns,
        "blanks": without(study.blanks, unread) | own.blanks,
        "scale": without(study.scale, own_unit) | own.scale,
        "percent": [*own.percent, *(name for name in study.percent if name not in own_unit)],
        "missing": [*study.missing, *own.missing],
        "where": study.where | own.where,
        "codes": study.codes | own.codes,
    }
    stated = study.model_dump(include=set(TapeLayout.model_fields))
    return TapeLayout(**stated | own.model_dump(exclude_none=True) | merged)
