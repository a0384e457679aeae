"""Why the figures moved: refit step by step from the old run to the new one.

    old run → revised history → new observations → changed settings = new run

The two refits use the old settings. Each part is the difference between neighbours in this
chain, so the parts add up to the whole.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from calib.errors import CalibError
from calib.periods import between
from calib.review.comparison_pages import PARTS
from calib.review.rereading import reread
from calib.review.snapshot import Snapshot
from calib.sections import hooks
from calib.sections.context import Context, Pair
from calib.sections.kind import PRICE, RATE, Record, SectionKind, at
from calib.sections.registry import SECTIONS, asked_for
from calib.study import series as data
from calib.study.file import Study
from calib.study.series import SeriesSet

STEPS = tuple(PARTS)

Values = dict[str, float | None]


@dataclass(frozen=True)
class Attribution:
    chains: dict[str, list[Values]]
    """For each segment that both runs fitted, the four sets of values in the chain."""
    comparable: SeriesSet
    """The new run's series, defined as in the old run."""
    notes: list[str]


@dataclass(frozen=True)
class _Stage:
    """One link of the chain."""

    study: Study
    series: SeriesSet
    as_of: pd.Period | None

    @cached_property
    def _pairs(self) -> dict[str, Pair]:
        rates, prices = (dict[str, Any](data.segments_of(self.series, k)) for k in (RATE, PRICE))
        return data.pair_up(self.study, rates, prices)

    @cached_property
    def _contexts(self) -> dict[str, Context]:
        return {}

    def own_series(self, segment: str) -> dict[str, pd.Series]:
        """A segment's series by key. It has none if it could not be paired."""
        if not self.study.is_panel:
            return {key: one for (key, _), one in self.series.items()}
        pair = self._pairs.get(segment, "")
        return {} if isinstance(pair, str) else dict(zip((RATE, PRICE), pair, strict=True))

    def context(self, segment: str) -> Context:
        """One for each segment, so that its sections share their fits."""
        if segment not in self._contexts:
            given, study = self.own_series(segment), self.study
            if not given:
                raise CalibError(self._pairs.get(segment, "The segment is missing."))
            self._contexts[segment] = Context(
                as_of=self.as_of,
                seed=study.seed,
                tables=study.tables,
                default_rate=given[RATE],
                house_price=given.get(PRICE),
                breaks=study.breaks,
                given=given,
            )
        return self._contexts[segment]


def attribute(old: Snapshot, new: Snapshot) -> Attribution:
    comparable, notes = reread(old, new)
    future = old.study.future_keys()
    revised = {
        key: one if key[0] in future else _over_the_old_span(comparable.get(key, one), one)
        for key, one in old.series.items()
    }
    stages = (
        _Stage(old.study, old.series, old.as_of),
        _Stage(old.study, revised, old.as_of),
        _Stage(_extended(old.study, new.study), comparable, new.as_of),
        _Stage(new.study, new.series, new.as_of),
    )
    chains: dict[str, list[Values]] = {}
    unfitted = []
    for segment, kind in _in_both(old, new):
        chain, errors = _chain(stages, kind, segment, old.segments[segment], new.segments[segment])
        so_far = chains.get(segment, [{}] * len(stages))
        chains[segment] = [known | more for known, more in zip(so_far, chain, strict=True)]
        unfitted += [f"{segment}: {error}" if segment else error for error in errors[:1]]
    if unfitted := list(dict.fromkeys(unfitted)):
        count = f" ({len(unfitted)} segments)" * new.study.is_panel
        notes.append(
            "The old settings could not be refitted to the new data, so that step's effect is "
            f"counted in the next{count}. {' '.join(unfitted[: 1 if count else None])}"
        )
    return Attribution(chains, comparable, notes)


def _over_the_old_span(new: pd.Series, old: pd.Series) -> pd.Series:
    """Where the new series stops earlier, the old values stand: losing them is no revision."""
    revised = between(new, end=old.index[-1])
    if new.index.freq == old.index.freq and new.index[-1] < old.index[-1]:
        return pd.concat([revised, old[old.index > new.index[-1]]])
    return revised


def _extended(old: Study, new: Study) -> Study:
    """The old settings, as they apply to the new run's data."""
    later = new.tables
    kept = {
        name: table.carried_to(later[name]) for name, table in old.tables.items() if name in later
    }
    return old.model_copy(update=kept)


def _in_both(old: Snapshot, new: Snapshot) -> Iterator[tuple[str, SectionKind]]:
    """Each segment, with each section for which both runs have results there."""
    for segment, after in new.segments.items():
        for kind in SECTIONS:
            before = old.segments.get(segment, {})
            either = (
                all(one.optional for one in kind.figures)
                and before.get("parameters")
                and after.get("parameters")
            )
            if (any if either else all)(map(kind.has_results, (before, after))):
                yield segment, kind


def _chain(
    stages: Sequence[_Stage], kind: SectionKind, segment: str, old: Record, new: Record
) -> tuple[list[Values], list[str]]:
    """A step that changes nothing reuses the recorded values, so that its part is exactly 0."""
    figures = [
        one
        for one in kind.figures
        if not one.optional or any(at(run, *one.place) is not None for run in (old, new))
    ]

    def values(record: Record) -> Values:
        return {one.name: one.counted(record) for one in figures}

    first, last = values(old), values(new)
    prints = [_fingerprint(stage, kind, segment) for stage in stages]
    known = {prints[-1]: last, prints[0]: first}
    chain, errors = [first], []
    for stage, key in zip(stages[1:-1], prints[1:-1], strict=True):
        try:
            known[key] = known.get(key) or values(_refitted(kind, stage.context(segment)))
            chain.append(known[key])
        except CalibError as error:
            chain.append(chain[-1])
            errors.append(str(error))
    return [*chain, last], errors


def _refitted(kind: SectionKind, context: Context) -> Record:
    """Where a stage lacks the section, its figures are read from those on which it depends."""
    asked = asked_for(context.tables, context.house_price is not None)
    kinds = [kind] if kind in asked else [one for one in asked if one.table in kind.also_reads]
    return {key: value for one in kinds for key, value in hooks.brief(one, context).record.items()}


def _fingerprint(stage: _Stage, kind: SectionKind, segment: str) -> str:
    """Of all the settings and data on which a section's figures depend."""
    settings = {"seed", kind.table or "", *kind.also_reads}
    digest = hashlib.sha256(stage.study.model_dump_json(include=settings).encode())
    digest.update(repr(stage.study.breaks).encode())
    for key, one in sorted(stage.own_series(segment).items()):
        if key in kind.series or key.startswith(f"{kind.table}."):
            digest.update(one.index.asi8.tobytes() + one.to_numpy().tobytes())
    return digest.hexdigest()
