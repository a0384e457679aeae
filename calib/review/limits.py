"""Checking a study's limits on changes and on the severity of findings."""

import math
from collections.abc import Iterator
from typing import Any

from calib.common.formats import number, percent
from calib.errors import listing
from calib.findings import SEVERITIES
from calib.review.comparison import Comparison
from calib.review.triage import Breach, Triage
from calib.sections.part import Part
from calib.sections.registry import FIGURES
from calib.study.file import Limits


def limits_part(limits: Limits, triage: Triage, comparison: Comparison | None) -> Part:
    """Record the breaches, and say which limits could not be checked."""
    checked = comparison is not None or not limits.on_changes
    record = {"breaches": [str(one) for one in triage.breaches], "changes_checked": checked}
    summary = [] if checked else ["The limits on changes were not checked: that needs --previous."]
    if comparison and (names := unchecked_limits(comparison)):
        record["not_checked"] = names
        summary.append(unchecked_sentence(names))
    return Part(record={"limits": record}, summary=summary)


def unchecked_limits(comparison: Comparison) -> list[str]:
    """Name the figures that have a limit on their change, and that the earlier run lacks."""
    limits, compared = comparison.limits, set(comparison.changes["quantity"])
    names = limits.change | limits.relative_change
    return [name for name in names if name not in compared and not FIGURES[name].optional]


def unchecked_sentence(names: list[str]) -> str:
    return f"No limit on {listing(names)} could be checked, as only one of the runs has the figure."


def severity_breaches(limits: Limits, triage: Triage) -> Iterator[Breach]:
    """Give a breach for each finding that is too grave, and that the study does not accept."""
    barred = SEVERITIES[SEVERITIES.index(limits.severity) :] if limits.severity else ()
    for finding in triage.findings:
        if finding.severity in barred and finding.code not in triage.decisions:
            words = f"The finding {finding.code} reaches the limit. {finding.headline}"
            # Pricing code may still load the published set, so only the study can waive this.
            if finding.code in triage.dealt_with:
                words += f" If you price with the recommended set, add [accept.{finding.code}]."
            yield Breach(None, "", words)


def change_breaches(comparison: Comparison) -> Iterator[Breach]:
    """Give a breach for each limit beyond which a figure has moved."""
    for row in comparison.changes.itertuples():
        for words in _faults(comparison.limits, row):
            yield Breach(row.quantity, row.segment, f"{words}.")


def _faults(limits: Limits, row: Any) -> Iterator[str]:
    absolute, relative = limits.change.get(row.quantity), limits.relative_change.get(row.quantity)
    figure = FIGURES[row.quantity]
    ends = f"from {figure.shown(row.old)} to {figure.shown(row.new)}"
    if math.isnan(row.old) != math.isnan(row.new) and (absolute, relative) != (None, None):
        yield f"{'appeared' if math.isnan(row.old) else 'no longer exists'}, and it has a limit"
    if absolute is not None and abs(row.change) > absolute:
        yield f"moved by {number(row.change, 3)}, {ends}; the limit is {absolute:,.12g}"
    if relative is not None and abs(row.change) > relative * abs(row.old):
        share = f"by {percent(row.change / abs(row.old))}" if row.old else "away from 0"
        yield f"moved {share}, {ends}; the limit is {100 * relative:g}%"
    if limits.standard_errors is not None and abs(row.standard_errors) > limits.standard_errors:
        moved = number(row.standard_errors, 3)
        yield f"moved by {moved} standard errors; the limit is {limits.standard_errors:g}"
