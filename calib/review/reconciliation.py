"""Giving two runs to the sections that explain their own moves, as a book's allowance does."""

from functools import partial
from typing import Any

from calib.common.threads import threads
from calib.review.chain import Chain, Stage
from calib.review.snapshot import Snapshot
from calib.sections.context import Finished
from calib.sections.kind import PRICE, RATE, Record
from calib.sections.outlook import SECTION as OUTLOOK
from calib.sections.part import Part
from calib.sections.registry import SECTIONS
from calib.sections.section import SectionKind
from calib.stored.json_values import json_value
from calib.study.series import WHOLE


def reconciled_kinds(old: Snapshot, new: Snapshot) -> list[SectionKind]:
    return [
        kind
        for kind in SECTIONS
        if kind.reconciles and kind.has_results(old.record) and kind.has_results(new.record)
    ]


def reconciliations(chain: Chain, progress: bool = False) -> list[Part]:
    """Give the part of each section that explains its own moves."""
    old = _finished(chain.old, chain.stages[0], progress)
    new = _finished(chain.new, chain.stages[-1], progress)
    with threads().limit(limits=1):
        return [
            kind.reconcile(old, new, partial(_carried, chain))
            for kind in reconciled_kinds(chain.old, chain.new)
        ]


def _finished(run: Snapshot, stage: Stage, progress: bool) -> Finished:
    return Finished(
        record=run.record,
        tables=run.study.tables,
        read_file=run.read_file,
        house_price=lambda segment: stage.context(segment).house_price,
        progress=progress,
    )


def _carried(chain: Chain, new_settings: bool) -> Record:
    """A run's own record where the stage's market is that run's, and otherwise a refitted one."""
    stage = chain.stages[3 if new_settings else 2]
    segments = [name for name, one in chain.new.segments.items() if one["parameters"]]

    def fingerprints(one: Stage) -> list[str]:
        return [one.fingerprint(OUTLOOK, name) for name in segments]

    for run, own in ((chain.new, chain.stages[-1]), (chain.old, chain.stages[0])):
        if fingerprints(own) == fingerprints(stage):
            return run.record
    refitted = {name: chain.new.segments[name] | _market(stage, name) for name in segments}
    if WHOLE in refitted:
        return refitted[WHOLE]
    return chain.new.record | {"segments": chain.new.segments | refitted}


def _market(stage: Stage, segment: str) -> dict[str, Any]:
    """The keys of a record from which loans are priced."""
    from calib.sections.outlook.recommended import in_force
    from calib.sections.overrides.in_force import published
    from calib.stored.outlook import outlook_record

    context, overrides = stage.context(segment), stage.study.tables.get("overrides")
    state: dict[str, Any] = {}
    for key, one in ((RATE, context.default_rate), (PRICE, context.house_price)):
        state |= {key: one.iloc[-1], f"{key}_period": one.index[-1]}
    record = {
        "outlook": outlook_record(context.shared(in_force)),
        "parameters": published(context),
        "overrides": overrides.model_dump(exclude_none=True) if overrides else None,
        "state": state,
    }
    return dict(json_value(record))
