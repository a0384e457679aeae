"""The steps from an old run to a new one, each of which changes one thing.

    old run → revised history → new observations → changed settings → changed method = new run

The first two steps keep the old settings, and the first three the old method.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd

from calib.common.threads import threads
from calib.errors import CalibError
from calib.periods import between
from calib.review.rereading import reread
from calib.review.snapshot import Snapshot
from calib.sections.context import Context, Drivers, Finished, Pair, series_bytes
from calib.sections.kind import DRIVERS, PRICE, RATE, Record
from calib.sections.part import Part
from calib.sections.registry import SECTIONS, asked_for
from calib.sections.section import SectionKind
from calib.study import series as data
from calib.study.file import Study
from calib.study.series import WHOLE, SeriesSet


@dataclass(frozen=True)
class Link:
    """A study with its series and a method, from which any section can be fitted."""

    study: Study
    series: SeriesSet
    as_of: pd.Period | None
    method: int

    @cached_property
    def _segments(self) -> tuple[dict[str, Pair], dict[str, Drivers]]:
        tables = {key: data.segments_of(self.series, key) for key in self.study.own_series}
        return data.segment_series(self.study, tables, self.method)

    @cached_property
    def _contexts(self) -> dict[str, Context]:
        return {}

    def own_series(self, segment: str) -> dict[str, pd.Series]:
        """The series that a segment uses, by key. It has none if any is missing."""
        if not self.study.is_panel:
            unused = set(DRIVERS) - set(data.drivers_used(self.study, self.method))
            return {key: one for (key, _), one in self.series.items() if key not in unused}
        pairs, drivers = self._segments
        pair = pairs.get(segment, "")
        if isinstance(pair, str):
            return {}
        return {RATE: pair[0], PRICE: pair[1], **drivers[segment]}

    def context(self, segment: str) -> Context:
        """One for each segment, so that its sections share their fits."""
        if segment not in self._contexts:
            given, study = self.own_series(segment), self.study
            if not given:
                raise CalibError(self._segments[0].get(segment, "The segment is missing."))
            self._contexts[segment] = Context(
                as_of=self.as_of,
                seed=study.seed,
                tables=study.tables,
                default_rate=given[RATE],
                house_price=given.get(PRICE),
                breaks=study.breaks,
                given=given,
                method=self.method,
                drivers={key: given[key] for key in DRIVERS if key in given},
            )
        return self._contexts[segment]

    def refitted(self, kind: SectionKind, segment: str) -> Record:
        """A section's figures. A link without the section reads those on which it depends."""
        context = self.context(segment)
        asked = asked_for(context.tables, context.house_price is not None)
        kinds = [kind] if kind in asked else [one for one in asked if one.table in kind.also_reads]
        return {k: v for one in kinds for k, v in one.brief(context).record.items()}

    def fingerprint(self, kind: SectionKind, segment: str) -> str:
        """Of all the settings and data on which a section's figures depend."""
        tables = {"seed", kind.table or "", *kind.also_reads} - {"outlook"}
        settings = self.study.model_dump_json(include=tables)
        digest = hashlib.sha256(f"{settings} {self.study.breaks}".encode())
        keys = set(kind.series)
        if kind.uses_outlook:
            # Each method has its own defaults, so a prior counts only if the study states it.
            priors = self.study.tables["outlook"].model_dump(exclude={"method"}, exclude_unset=True)
            digest.update(f"method {self.method} {priors}".encode())
            keys.update(DRIVERS)
        for key, one in sorted(self.own_series(segment).items()):
            if key in keys or key.startswith(f"{kind.table}."):
                digest.update(series_bytes(one))
        return digest.hexdigest()


class Chain:
    """The five links from one run to another.

    Attributes:
        comparable: The new run's series, defined as in the old run.
        notes: A sentence for each series that could not be so defined.
    """

    def __init__(self, old: Snapshot, new: Snapshot) -> None:
        if old.study.is_panel != new.study.is_panel:
            raise CalibError(
                f"Only one of {old.label} and {new.label} is a panel. Compare two panels, or two "
                "single studies."
            )
        self.old, self.new = old, new
        self.comparable, self.notes = reread(old, new)
        future = old.study.future_keys()
        revised = {
            key: one if key[0] in future else _over_the_old_span(self.comparable.get(key, one), one)
            for key, one in old.series.items()
        }
        # A driver that the new study has dropped stays until the settings change.
        drivers = {key: one for key, one in revised.items() if key[0] in DRIVERS}
        self.links = (
            Link(old.study, old.series, old.as_of, old.method),
            Link(old.study, revised, old.as_of, old.method),
            Link(_extended(old.study, new.study), drivers | self.comparable, new.as_of, old.method),
            Link(new.study, new.series, new.as_of, old.method),
            Link(new.study, new.series, new.as_of, new.method),
        )

    @property
    def reconciling(self) -> list[SectionKind]:
        """The sections that both runs have, and that explain their own moves."""
        records = self.old.record, self.new.record
        return [one for one in SECTIONS if one.reconciles and all(map(one.has_results, records))]

    def reconciliations(self, progress: bool = False) -> list[Part]:
        """Give the part in which each of those sections explains its moves."""
        old = _finished(self.old, self.old.record, self.links[0], progress)
        new = _finished(self.new, self.new.record, self.links[-1], progress)
        with threads().limit(limits=1):
            return [one.reconcile(old, new, partial(self._refit, one)) for one in self.reconciling]

    def _refit(self, kind: SectionKind, *, new_settings: bool) -> Finished:
        link, segments = self.links[3 if new_settings else 2], dict(self.new.segments)
        for name in [name for name, record in segments.items() if record["parameters"]]:
            if link.fingerprint(kind, name) != self.links[-1].fingerprint(kind, name):
                segments[name] = segments[name] | dict(kind.brief(link.context(name)).record)
        record = segments.get(WHOLE) or self.new.record | {"segments": segments}
        return _finished(self.new, record, link)


def _finished(run: Snapshot, record: Record, link: Link, progress: bool = False) -> Finished:
    return Finished(
        record=record,
        tables=link.study.tables,
        read_file=run.read_file,
        house_price=lambda segment: link.context(segment).house_price,
        progress=progress,
    )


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
