"""Puts a study's overrides in force, and records what they change."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from calib.findings import Finding
from calib.parameters import SYMBOLS
from calib.pricing.credit_loss.floors import floor_findings
from calib.sections.calibration.shared import fitted
from calib.sections.context import Context
from calib.sections.kind import Record
from calib.sections.loans.keys import LoansSpec
from calib.sections.outlook import recommended
from calib.sections.overrides import pages
from calib.sections.overrides.in_force import bounds, published
from calib.sections.overrides.keys import Overrides
from calib.sections.part import Part
from calib.sections.pricing.keys import headline_set
from calib.sections.provision.keys import ProvisionSpec


def run(spec: Overrides, context: Context) -> Part:
    record = brief(spec, context).record
    findings = [*_expired(spec, context), *_held_schedules(context)]
    if not context.keys(LoansSpec):  # that section tries the floors under its paths as well
        findings += floor_findings(context.shared(recommended.in_force), {})
    return pages.part(spec, record, _rows({"": record}), findings, headline_set(context))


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
    findings = [*_expired(spec, context), *_held_schedules(context)]
    return Part(record=brief(spec, context).record, findings=findings)


def across(spec: Overrides, context: Context, segments: Mapping[str, Part]) -> Part:
    records = {name: part.record for name, part in segments.items()}
    return pages.part(spec, {}, _rows(records), [], headline_set(context))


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
