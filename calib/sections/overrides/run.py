"""Puts a study's overrides in force, and records what they change."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from calib.common.formats import amount, in_years, joined
from calib.findings import Finding
from calib.parameters import SYMBOLS
from calib.pricing.credit_loss.floors import floor_findings
from calib.report.blocks import Section, Table
from calib.sections.calibration.figures import shown
from calib.sections.calibration.shared import fitted
from calib.sections.context import Context
from calib.sections.kind import Record
from calib.sections.loans.keys import LoansSpec
from calib.sections.outlook import recommended
from calib.sections.overrides.in_force import bounds, published
from calib.sections.overrides.keys import Override, Overrides
from calib.sections.part import Part
from calib.sections.pricing.keys import headline_set
from calib.sections.provision.keys import ProvisionSpec

_ROUNDING = 1e-9


def run(spec: Overrides, context: Context) -> Part:
    part = segment(spec, context)
    findings = list(part.findings)
    if not context.keys(LoansSpec):  # that section tries the floors under its paths as well
        findings += floor_findings(context.shared(recommended.in_force), {})
    return replace(across(spec, context, {"": part}), record=part.record, findings=findings)


def brief(spec: Overrides, context: Context) -> Part:
    """``parameters`` becomes the published set in force."""
    years, pool = recommended.horizon(context), context.keys(ProvisionSpec)
    outlooks = [context.shared(recommended.estimated), context.shared(recommended.in_force)]
    sets = {
        "published": [context.shared(fitted).parameters, published(context)],
        "recommended": [one.parameters(years) for one in outlooks],
    }
    record: dict[str, Any] = {"parameters": sets["published"][1], "overrides": {}}
    for name, one in spec.given().items():
        record["overrides"][name] = one.model_dump() | {
            which: {"estimate": getattr(before, name), "in_force": getattr(after, name)}
            for which, (before, after) in sets.items()
        }
    if pool:
        today = float(context.default_rate.iloc[-1])
        pools = zip((pool, pool.within(bounds(context))), sets["published"], strict=True)
        prices = {
            "published": [one.price(parameters, today) for one, parameters in pools],
            "recommended": [recommended.provisions(one, pool)["value"] for one in outlooks],
        }
        record["override_effect"] = {
            which: {"estimate": before, "in_force": after, "change": after - before}
            for which, (before, after) in prices.items()
        }
    return Part(record=record)


def segment(spec: Overrides, context: Context) -> Part:
    findings = [*_expired(spec, context), *_held_schedules(context), *_steps_beyond(context)]
    return Part(record=brief(spec, context).record, findings=findings)


def across(spec: Overrides, context: Context, segments: Mapping[str, Part]) -> Part:
    """Show the committee the set in force, and the validator the other."""
    rows, chosen = _rows({name: x.record for name, x in segments.items()}), headline_set(context)
    other = "published" if chosen == "recommended" else "recommended"
    table, beside = _table(spec, rows, chosen), _table(spec, rows, other)
    return Part(
        record={},
        tables={"overrides": rows},
        summary=[
            f"Override of {rule}, approved by {one.approved_by}; the estimate is {estimate}."
            for (rule, estimate, _), one in zip(table.rows, spec.given().values(), strict=False)
        ],
        lead=[table],
        place="leading",
        sections=lambda: [Section(f"Overrides of the {other} set", [beside])],
    )


def _rows(records: Mapping[str, Record]) -> pd.DataFrame:
    """The estimate and the value in force of each overridden figure, in each set."""
    rows = [
        (name, figure, which, values[which]["estimate"], values[which]["in_force"])
        for name, record in records.items()
        for figure, values in [
            *record["overrides"].items(),
            ("provision", record.get("override_effect")),
        ]
        for which in ("published", "recommended")
        if values
    ]
    table = pd.DataFrame(rows, columns=["segment", "figure", "set", "estimate", "in_force"])
    return table.astype({"estimate": float, "in_force": float})


def _table(spec: Overrides, rows: pd.DataFrame, which: str) -> Table:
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


def _expired(spec: Overrides, context: Context) -> Iterator[Finding]:
    for name, one in spec.given().items():
        if context.dated is not None and one.expired(context.dated):
            yield Finding.of(
                "override-expired",
                "serious",
                f"The override of {SYMBOLS[name]} expired after {one.expires}.",
                "It is still in force in this run, so that no figure changes unseen. Have it "
                f"renewed, or remove [overrides.{name}].",
            )


def _held_schedules(context: Context) -> Iterator[Finding]:
    pool = context.keys(ProvisionSpec)
    if pool is None:
        return
    for name, schedule in pool.within(bounds(context)).schedules.items():
        if schedule != pool.schedules[name]:
            yield Finding.of(
                "override-holds-schedule",
                "warning",
                f"The schedule of {SYMBOLS[name]} goes beyond its override, and is held within it.",
                f"The provision follows the schedule only where [overrides.{name}] allows. "
                f"Bring [provision.schedules.{name}] within the override, or have that changed.",
            )


def _steps_beyond(context: Context) -> Iterator[Finding]:
    """Explain any step of parameter_schedule.csv that seems to break an override."""
    if headline_set(context) == "published":
        return
    steps, cases = context.shared(recommended.in_force).steps, []
    for name, ends in bounds(context).items():
        values = steps.values[name]
        beyond = np.abs(values - np.clip(values, *ends))
        if beyond.max() > _ROUNDING:
            until = in_years(round(steps.until[beyond.argmax()], 2))
            value = shown(name, values[beyond.argmax()])
            cases.append(f"{SYMBOLS[name]} is {value} in the step that ends at {until}")
    if cases:
        yield Finding.of(
            "override-steps-beyond",
            "info",
            "Some steps of parameter_schedule.csv lie beyond an override, which still holds at "
            "every horizon.",
            f"At its furthest, {joined(cases)}. An override bounds the set for each horizon, "
            "which sums up all the steps from today to then, so one step may offset those before "
            "it. Holding each step to the bound would give other prices than the report's.",
        )
