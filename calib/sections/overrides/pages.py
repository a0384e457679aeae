"""The overrides on the first screen: each beside its estimate, with its effect on the provision."""

from collections.abc import Sequence

import pandas as pd

from calib.common.formats import amount
from calib.findings import Finding
from calib.parameters import SYMBOLS
from calib.report.blocks import Section, Table
from calib.sections.calibration.figures import shown
from calib.sections.kind import Record
from calib.sections.overrides.keys import Override, Overrides
from calib.sections.part import Part
from calib.stored.parameter_file import SetName


def part(
    spec: Overrides,
    record: Record,
    rows: pd.DataFrame,
    findings: Sequence[Finding],
    chosen: SetName,
) -> Part:
    """Show the committee the ``chosen`` set, and the validator the other."""
    other: SetName = "published" if chosen == "recommended" else "recommended"
    table, beside = _table(spec, rows, chosen), _table(spec, rows, other)
    held = zip(table.rows, spec.given().values(), strict=False)
    return Part(
        record=record,
        tables={"overrides": rows},
        findings=findings,
        summary=[
            f"Override of {rule}, approved by {one.approved_by}; the estimate is {estimate}."
            for (rule, estimate, _), one in held
        ],
        lead=[table],
        place="leading",
        sections=lambda: [Section(f"Overrides of the {other} set", [beside])],
    )


def _table(spec: Overrides, rows: pd.DataFrame, which: SetName) -> Table:
    """A panel shows the median of each parameter, and the total of the provisions."""
    given, many = spec.given(), rows["segment"].nunique() > 1
    cells = []
    for name, one in rows[rows["set"] == which].groupby("figure", sort=False):
        pair = one[["estimate", "in_force"]]
        if name in given:
            estimate, in_force = (shown(name, value) for value in pair.median())
            if many:
                in_force += f" (binds in {(pair['estimate'] != pair['in_force']).sum()})"
            cells.append([_rule(name, given[name]), estimate, in_force])
        else:
            before, after = pair.sum()
            change = ("+" if after > before else "") + amount(after - before)
            cells.append(["Illustration: provision", amount(before), f"{amount(after)} ({change})"])
    return Table(
        "Overrides: the segments' medians, and their total provision" if many else "Overrides",
        ["", f"{which} estimate", "with the overrides"],
        cells,
        note="; ".join(f"{SYMBOLS[name]}: {one}" for name, one in given.items()),
    )


def _rule(name: str, one: Override) -> str:
    terms = (f"{term} {shown(name, value, 3)}" for term, value in one.terms().items())
    return f"{SYMBOLS[name]}: {', '.join(terms)}"
