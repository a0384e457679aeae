"""The overrides, for the terminal and the first screen of a report."""

from collections.abc import Mapping, Sequence

import pandas as pd

from calib.common.formats import amount
from calib.findings import Finding
from calib.parameters import SYMBOLS
from calib.report.blocks import Table
from calib.report.text_tables import plain_text
from calib.sections.calibration.figures import shown
from calib.sections.kind import Record
from calib.sections.overrides.keys import Override, Overrides
from calib.sections.part import Part


def part(
    spec: Overrides,
    segments: Mapping[str, Record],
    record: Record,
    rows: pd.DataFrame,
    findings: Sequence[Finding],
) -> Part:
    """A panel shows the median of each parameter, and the total of the provisions."""
    given, many = spec.given(), len(segments) > 1
    cells = []
    for name, both in rows.groupby("figure", sort=False):
        cells.append([_rule(name, given[name]) if name in given else "Example pool: provision"])
        for _, one in both.groupby("set", sort=False):
            pair = one[["estimate", "in_force"]]
            if name in given:
                cells[-1] += [shown(name, value) for value in pair.median()]
                bound = (pair["estimate"] != pair["in_force"]).sum()
                if many:
                    cells[-1][-1] += f" (binds in {bound})"
            else:
                before, after = pair.sum()
                change = ("+" if after > before else "") + amount(after - before)
                cells[-1] += [amount(before), f"{amount(after)} ({change})"]
    reasons = [f"{SYMBOLS[name]}: {one}" for name, one in given.items()]
    table = Table(
        "Overrides: the segments' medians, and their total provision" if many else "Overrides",
        ["", "published estimate", "in force", "recommended estimate", "in force"],
        cells,
        note="; ".join(reasons),
    )
    return Part(
        record=record,
        tables={"overrides": rows},
        findings=findings,
        summary=[table.caption, *plain_text(table).splitlines(), *(f"  {x}" for x in reasons), ""],
        lead=[table],
        place="leading",
        title="Overrides of the market's parameters",
    )


def _rule(name: str, one: Override) -> str:
    terms = (f"{term} {shown(name, value, 3)}" for term, value in one.terms().items())
    return f"{SYMBOLS[name]}: {', '.join(terms)}"
