"""Giving two runs to the sections that explain their own moves, as a book's allowance does."""

from functools import partial
from typing import Any

from calib.review.chain import Chain, Link, _finished
from calib.sections.kind import PRICE, RATE, Record
from calib.sections.outlook import SECTION as OUTLOOK
from calib.sections.part import Part
from calib.stored.json_values import json_value
from calib.study.series import WHOLE


def reconciliations(chain: Chain, progress: bool = False) -> list[Part]:
    if all(kind.hooks().brief for kind in chain.reconciling):
        return chain.reconciliations(progress)
    old = _finished(chain.old, chain.old.record, chain.links[0], progress)
    new = _finished(chain.new, chain.new.record, chain.links[-1], progress)
    return [kind.reconcile(old, new, partial(_carried, chain)) for kind in chain.reconciling]


def _carried(chain: Chain, new_settings: bool) -> Record:
    """A run's own record where the stage's market is that run's, and otherwise a refitted one."""
    stage = chain.links[3 if new_settings else 2]
    segments = [name for name, one in chain.new.segments.items() if one["parameters"]]

    def fingerprints(one: Link) -> list[str]:
        return [one.fingerprint(OUTLOOK, name) for name in segments]

    for run, own in ((chain.new, chain.links[-1]), (chain.old, chain.links[0])):
        if fingerprints(own) == fingerprints(stage):
            return run.record
    refitted = {name: chain.new.segments[name] | _market(stage, name) for name in segments}
    if WHOLE in refitted:
        return refitted[WHOLE]
    return chain.new.record | {"segments": chain.new.segments | refitted}


def _market(stage: Link, segment: str) -> dict[str, Any]:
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
