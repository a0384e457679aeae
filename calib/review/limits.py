"""Checking a study's limits on changes and on the severity of findings."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from calib.common.decisions import Decision
from calib.common.formats import number, percent
from calib.errors import CalibError, listing
from calib.findings import SEVERITIES, Finding, ranked
from calib.periods import month_ending, parse_period
from calib.review.comparison import Comparison
from calib.review.snapshot import Snapshot, open_snapshot
from calib.review.triage import LIMIT, Breach, Triage
from calib.sections.kind import at
from calib.sections.part import Part
from calib.sections.registry import FIGURES
from calib.stored.parameter_file import read_parameter_file
from calib.stored.run_folder import runs_in
from calib.study.file import Limits, Study


def checked_limits(
    triage: Triage,
    run: Snapshot,
    previous: Snapshot | None,
    comparison: Comparison | None,
    accepted_at: Iterable[pd.Period],
) -> tuple[Triage, Part]:
    """Add a run's breaches to its triage, and give the part that records them, accepted or not."""
    limits = run.study.limits
    moves = list(_change_breaches(comparison, previous, run)) if comparison and previous else []
    breaches = [*_severity_breaches(limits, triage), *(x for x in moves if not x.overridden)]
    triage = replace(triage, breaches=breaches, overridden=[x for x in moves if x.overridden])
    checked = comparison is not None or not limits.on_changes
    record: dict[str, Any] = {"breaches": list(map(str, breaches)), "changes_checked": checked}
    summary = [] if checked else ["The limits on changes were not checked: that needs --previous."]
    if comparison and (names := unchecked_limits(comparison)):
        record["not_checked"] = names
        summary.append(unchecked_sentence(names))
    if triage.overridden:
        record["overridden"] = list(map(str, triage.overridden))
    if LIMIT in run.study.accept:
        record["acceptance_spent_at"] = spent_at = _spent_at(run, previous, list(accepted_at))
        triage = _signed_off(triage, run.study.accept[LIMIT], run.dated, spent_at)
    return triage, Part(record={} if limits == Limits() else {"limits": record}, summary=summary)


def _signed_off(
    triage: Triage, decision: Decision, dated: pd.Period, spent_at: pd.Period | None
) -> Triage:
    """Let [accept.limit] sign off the breaches, or else say why it does not."""
    if not triage.breaches:
        headline = "The study has [accept.limit], but this run breaches no limit."
        finding = Finding.of("acceptance-unused", "info", headline, "Remove it.")
    elif spent_at is not None or decision.expired(dated):
        why = f"belongs to {spent_at}" if spent_at else f"expired after {decision.expires}"
        finding = Finding.of(
            "acceptance-expired",
            "warning",
            f"[accept.limit] {why}, so it does not sign off this run's breaches.",
            f'To sign them off, give it their own reason, or set expires = "{dated}" in it.',
        )
    else:
        return replace(triage, decisions={**triage.decisions, LIMIT: decision})
    return replace(triage, findings=ranked([*triage.findings, finding]))


def _spent_at(run: Snapshot, previous: Snapshot | None, dates: list[pd.Period]) -> pd.Period | None:
    """Give the earlier date to which a run's [accept.limit] belongs, if there is one.

    It belongs to the ``previous`` run if that study had it word for word, and to any of the
    ``dates``, at which it is known to have signed off a run.
    """
    if previous and previous.study.accept.get(LIMIT) == run.study.accept[LIMIT]:
        first = at(previous.record, "limits", "acceptance_spent_at") or previous.dated
        dates = [*dates, parse_period(first)]
    earlier = [date for date in dates if month_ending(date) < month_ending(run.dated)]
    return min(earlier, key=month_ending, default=None)


def acceptance_used_at(study: Study, folders: Iterable[Path]) -> Iterator[pd.Period]:
    """Give the date of each run in the folders that the study's [accept.limit] signed off."""
    if LIMIT not in study.accept:
        return
    for run in (run for folder in folders for run in runs_in(folder)):
        with suppress(CalibError):  # a damaged neighbour stops no run
            file = read_parameter_file(run)
            accepted = at(file.accepted, LIMIT)
            if file.study == study.name and accepted == study.accept[LIMIT].model_dump():
                yield parse_period(file.as_of)


def breaches_between(comparison: Comparison, old: Path, new: Path) -> dict[str, bool]:
    """Give each breach from one stored run to another, and whether the later run signed it off."""
    runs = open_snapshot(old), open_snapshot(new)
    record = runs[1].record
    signed = at(record, "limits", "breaches") if at(record, "accepted", LIMIT) else ()
    moves = _change_breaches(comparison, *runs)
    return {str(one): str(one) in signed for one in moves if not one.overridden}


def unchecked_limits(comparison: Comparison) -> list[str]:
    """Name the figures that have a limit on their change, and that the earlier run lacks."""
    limits, compared = comparison.limits, set(comparison.changes["quantity"])
    names = limits.change | limits.relative_change
    return [name for name in names if name not in compared and not FIGURES[name].optional]


def unchecked_sentence(names: list[str]) -> str:
    return f"No limit on {listing(names)} could be checked, as only one of the runs has the figure."


def _severity_breaches(limits: Limits, triage: Triage) -> Iterator[Breach]:
    """Give a breach for each finding that is too grave, and that the study does not accept."""
    barred = SEVERITIES[SEVERITIES.index(limits.severity) :] if limits.severity else ()
    for finding in triage.findings:
        if finding.severity in barred and finding.code not in triage.decisions:
            words = f"The finding {finding.code} reaches the limit. {finding.headline}"
            # Pricing code may still load the published set, so only the study can waive this.
            if finding.code in triage.dealt_with:
                words += f" If you price with the recommended set, add [accept.{finding.code}]."
            yield Breach(None, "", words, code=finding.code)


def _change_breaches(comparison: Comparison, old: Snapshot, new: Snapshot) -> Iterator[Breach]:
    """Give each move beyond a limit, and mark it if only approved overrides took it there.

    Nobody's name stands against an override that was removed or has expired, so then none counts.
    """
    overrides = new.study.overridden
    kept = old.study.overridden.keys() <= overrides.keys()
    approved = kept and not any(one.expired(new.dated) for one in overrides.values())
    for row in comparison.changes.itertuples():
        figure, limits = FIGURES[row.quantity], comparison.limits
        by_overrides = row.overrides if approved and not math.isnan(row.overrides) else 0.0
        # A limit of 0 must not be breached by the rounding of this difference.
        others = 0.0 if math.isclose(row.change, by_overrides) else row.change - by_overrides
        rest = {} if approved and row.by_override else _faults(limits, row, others)
        for limit, words in _faults(limits, row, row.change).items():
            if by_overrides and limit in rest:
                words += f". Approved overrides made {figure.shown(by_overrides)} of the move"
            yield Breach(row.quantity, row.segment, f"{words}.", overridden=limit not in rest)


def _faults(limits: Limits, row: Any, change: float) -> dict[str, str]:
    """Say how a ``change`` in the row's figure goes beyond each limit, by the limit's key."""
    absolute, relative = limits.change.get(row.quantity), limits.relative_change.get(row.quantity)
    figure, faults = FIGURES[row.quantity], {}
    ends = f"from {figure.shown(row.old)} to {figure.shown(row.new)}"
    if math.isnan(row.old) != math.isnan(row.new) and (absolute, relative) != (None, None):
        what = "appeared" if math.isnan(row.old) else "no longer exists"
        faults["change"] = f"{what}, and it has a limit"
    if absolute is not None and abs(change) > absolute:
        faults["change"] = f"moved by {number(change, 3)}, {ends}; the limit is {absolute:,.12g}"
    if relative is not None and abs(change) > relative * abs(row.old):
        share = f"by {percent(change / abs(row.old))}" if row.old else "away from 0"
        faults["relative_change"] = f"moved {share}, {ends}; the limit is {100 * relative:g}%"
    errors = row.standard_errors * change / row.change if row.change else 0.0
    if limits.standard_errors is not None and abs(errors) > limits.standard_errors:
        faults["standard_errors"] = (
            f"moved by {number(errors, 3)} standard errors; the limit is {limits.standard_errors:g}"
        )
    return faults
