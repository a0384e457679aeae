"""The runs that lie between an old run and a new one, each with some of the causes of a move.

    old run → revisions → time → news → decisions = new run

Revisions restate the history. Time extends each series as the old run expected it to go, and news
replaces that with what came. Decisions change the study or the method. They come last because they
are taken on today's data, and because the new study may not be able to read the old files.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from calib.common.threads import threads
from calib.common.workers import Workers
from calib.errors import CalibError
from calib.periods import between, month_ending
from calib.review.rereading import carried_on, reread
from calib.review.snapshot import Snapshot
from calib.sections.context import Context, Finished, series_bytes
from calib.sections.kind import DRIVERS, PRICE, RATE, Record
from calib.sections.part import Part
from calib.sections.registry import SECTIONS, asked_for
from calib.sections.section import SectionKind
from calib.study import series as data
from calib.study.file import Study
from calib.study.series import WHOLE, SeriesSet

Causes = frozenset[str]
Series = Mapping[str, pd.Series]
"""One segment's series, by their keys in the study."""
Version = Literal["old", "revised", "extended", "new"]
"""The two between the runs' own data are the new files as the old study reads them: cut at the old
run's end, and whole."""

NEWS = ("rate_news", "price_news", "other_news")
OWN_CAUSES = tuple(kind.table for kind in SECTIONS if kind.table and kind.own_cause)
"""The tables whose changes are told apart from those of the other settings."""
REVISED = Causes({"revisions"})
AS_EXPECTED = REVISED | {"time"}
NEW_DATA = AS_EXPECTED.union(NEWS)
NEW_STUDY = NEW_DATA.union(["settings"], OWN_CAUSES)
NEW_RUN = NEW_STUDY | {"method"}


def news_cause(key: str) -> str:
    """Name the cause under which the news in a series counts."""
    return {RATE: "rate_news", PRICE: "price_news"}.get(key, "other_news")


@dataclass(frozen=True, eq=False)
class Link:
    """A study's tables, one segment's series and a method, from which any section can be fitted."""

    context: Context
    _briefs: dict[str, Record] = field(default_factory=dict)

    def record(self, kind: SectionKind) -> Record:
        """Fit a section, and any on which its optional figures fall back."""
        context = self.context
        record: dict[str, Any] = {}
        tables = [kind.table, *(kind.also_reads if kind.adds_only else ())]
        for one in asked_for(context.tables, context.house_price is not None):
            if one.table in tables:
                if one.name not in self._briefs:
                    self._briefs[one.name] = one.brief(context).record
                record.update(self._briefs[one.name])
        return record

    def fingerprint(self, kind: SectionKind) -> str:
        """Hash all the settings and data on which a section's figures depend."""
        context = self.context
        tables = [one.fingerprint() for name, one in context.tables.items() if kind.reads(name)]
        method = context.method if kind.uses_outlook else None
        digest = hashlib.sha256(f"{context.seed} {context.breaks} {method} {tables}".encode())
        for key, one in sorted((context.given or {}).items()):
            if kind.reads(key) or key.startswith(f"{kind.table}."):
                digest.update(series_bytes(one))
        return digest.hexdigest()


@dataclass(frozen=True)
class End:
    """One segment of one of the two runs."""

    segment: str
    record: Record
    study: Study
    as_of: pd.Period | None
    method: int

    @classmethod
    def of(cls, run: Snapshot, segment: str) -> Self:
        """The record includes the decisions that the run recorded for all its segments."""
        shared = {name: run.record.get(name) for name in OWN_CAUSES}
        return cls(
            segment, shared | run.segments.get(segment, {}), run.study, run.as_of, run.method
        )


@dataclass(frozen=True, eq=False)
class Route:
    """The links from a segment of the old run to one of the new. It can be sent to a worker.

    Attributes:
        versions: For each version of the data and each method, the series or why there are none.
        split_otherwise: The keys of the series whose segments differ between the two studies.
        price_fits: The fits of prices alone, by the settings' and the method's causes. Routes
            share them.
        links: Those made so far, with their fits.
    """

    old: End
    new: End
    versions: Mapping[tuple[Version, int], Series | str]
    split_otherwise: set[str]
    price_fits: dict[Causes, dict[bytes, Any]]
    links: dict[Causes, Link] = field(default_factory=dict)

    @property
    def segment(self) -> str:
        """Its name in the tables, which is empty only between two single studies."""
        return self.new.segment or self.old.segment

    @cached_property
    def decisions(self) -> list[str]:
        """The causes, other than data, that may differ between the runs."""
        before, after = self.old.study.tables, self.new.study.tables
        tables = [name for name in OWN_CAUSES if before.get(name) != after.get(name)]
        return ["settings", *tables, *(["method"] if self.old.method != self.new.method else [])]

    def link(self, causes: Causes) -> Link:
        """Give the old run, changed by these causes and no others.

        Raises:
            CalibError: The series for that do not exist.
        """
        if causes not in self.links:
            method = (self.new if "method" in causes else self.old).method
            study, series = self._study(causes), self._series(causes, method)
            context = Context(
                as_of=(self.new if "time" in causes else self.old).as_of,
                seed=study.seed,
                tables=study.tables,
                default_rate=series[RATE],
                house_price=series.get(PRICE),
                breaks=study.breaks,
                given=series,
                known_of_prices=self.price_fits.setdefault(causes & {"settings", "method"}, {}),
                method=method,
                drivers={key: series[key] for key in DRIVERS if key in series},
            )
            self.links[causes] = Link(context)
        return self.links[causes]

    @cached_property
    def expected(self) -> Series:
        """Each series that has new periods, as it would stand had they come in as expected.

        The old run's forecast of the changes is applied to the revised history.
        """
        method = self.old.method
        revised, extended = self._version("revised", method), self._extended(method)
        if any(extended[k].index[-1] < revised[k].index[-1] for k in (RATE, PRICE) if k in revised):
            raise CalibError("Periods that were taken away are no news.")
        ends = {
            key: month_ending(extended[key].index[-1])
            for key, one in revised.items()
            if key in self.old.study.own_series and extended[key].index[-1] > one.index[-1]
        }
        if not ends:
            return {}
        known, until = self._version("old", method), max(ends.values())
        forecasts: dict[str, pd.Series] = {}
        for kind in asked_for(self.old.study.tables, PRICE in known):
            forecasts |= kind.hooks().forecasts(self.old.record, known, until)
        if ends.keys() - forecasts.keys():
            raise CalibError("The old run has no forecast of its series.")
        expected = {}
        for key, end in ends.items():
            path = carried_on(key, revised[key], forecasts[key], end)
            came = extended[key].reindex(path.index)
            # A value that came in as expected must be no news, down to the last bit.
            expected[key] = path.mask(np.isclose(path, came, rtol=1e-12, atol=0), came)
        return expected

    def _study(self, causes: Causes) -> Study:
        old, new = self.old.study, self.new.study
        tables = {name: (new if name in causes else old).tables.get(name) for name in OWN_CAUSES}
        if "settings" in causes:
            return new.model_copy(update=tables)
        if causes >= NEW_DATA:
            for name in (old.tables.keys() & new.tables.keys()) - tables.keys():
                tables[name] = old.tables[name].carried_to(new.tables[name])
        return old.model_copy(update=tables)

    def _series(self, causes: Causes, method: int) -> Series:
        if "settings" in causes:
            return self._version("new", method)
        if causes >= NEW_DATA:
            return self._extended(method)
        if "time" not in causes:
            return self._version("revised" if causes else "old", method)
        came = {k: one for k, one in self._extended(method).items() if news_cause(k) in causes}
        return {**self._version("revised", method), **self.expected, **came}

    def _extended(self, method: int) -> Series:
        """A series that is now split in another way follows the growth of its successor."""
        series = dict(self._version("extended", method))
        for key in self.split_otherwise & series.keys():
            successor = self._version("new", self.new.method).get(key, series[key])
            series[key] = carried_on(key, series[key], successor, successor.index[-1])
        return series

    def _version(self, version: Version, method: int) -> Series:
        found = self.versions[version, method]
        if isinstance(found, str):
            raise CalibError(found)
        return found


class Chain:
    """Two runs, and the versions of the data that lie between them.

    Attributes:
        reread: The new run's series, defined as in the old run.
        reconciling: The sections that both runs have, and that explain their own moves.
    """

    def __init__(self, old: Snapshot, new: Snapshot, workers: Workers | None = None) -> None:
        self.old, self.new, self.workers = old, new, workers or Workers()
        self.reread = reread(old, new)
        self.reconciling = [
            kind
            for kind in SECTIONS
            if kind.reconciles and kind.has_results(old.record) and kind.has_results(new.record)
        ]
        future, comparable = old.study.future_keys(), self.reread.series
        revised = {
            key: one if key[0] in future else _over_the_old_span(comparable.get(key, one), one)
            for key, one in old.series.items()
        }
        # A series that the new study has dropped stays until the settings change.
        lasting = {*DRIVERS, *(old.study.own_series.keys() - new.study.own_series.keys())}
        kept = {key: one for key, one in revised.items() if key[0] in lasting}
        versions: dict[Version, SeriesSet] = {
            "old": old.series,
            "revised": revised,
            "extended": kept | comparable,
            "new": new.series,
        }
        self._versions = {
            (version, method): _by_segment((new if version == "new" else old).study, one, method)
            for version, one in versions.items()
            for method in {old.method, new.method}
        }
        self._price_fits: dict[Causes, dict[bytes, Any]] = {}

    def routes(self) -> list[Route]:
        """Give a route for each segment. A single study meets every segment of a panel."""
        if self.old.study.is_panel and not self.new.study.is_panel:
            return [self._route(name, WHOLE) for name in self.old.segments]
        is_panel = self.old.study.is_panel
        return [self._route(name if is_panel else WHOLE, name) for name in self.new.segments]

    def reconciliations(self) -> list[Part]:
        """Give the part in which each reconciling section explains its moves."""
        old = self._finished(self.old, self.old.record, partial(self._index, "old", self.old))
        new = self._finished(self.new, self.new.record, partial(self._index, "new", self.new))
        with threads().limit(limits=1):
            return [
                reconcile(old, new, partial(self._refit, kind))
                for kind in self.reconciling
                if (reconcile := kind.hooks().reconcile)
            ]

    def _route(self, before: str, after: str) -> Route:
        versions = {
            key: one.get(after if key[0] == "new" else before, "The segment is missing.")
            for key, one in self._versions.items()
        }
        ends = End.of(self.old, before), End.of(self.new, after)
        return Route(*ends, versions, self.reread.split_otherwise, self._price_fits)

    def _index(self, version: Version, run: Snapshot, segment: str) -> pd.Series:
        series = self._versions[version, run.method][segment]
        assert not isinstance(series, str), "a segment that was fitted has its series"
        return series[PRICE]

    def _refit(self, kind: SectionKind, *, new_settings: bool) -> Finished:
        """A segment keeps the new run's record where nothing that it depends on differs."""
        segments, prices = {}, {}
        for route in self.routes():
            end = route.new if new_settings or route.new.segment else route.old
            if not end.record["parameters"] or end.segment in segments:
                continue
            link, record = route.link(NEW_STUDY if new_settings else NEW_DATA), route.new.record
            if link.fingerprint(kind) != route.link(NEW_RUN).fingerprint(kind):
                record = {**record, **kind.brief(link.context).record}
            segments[end.segment], prices[end.segment] = record, link.context.house_price
            route.links.clear()
        record = segments.get(WHOLE) or self.new.record | {"segments": segments}
        return self._finished(self.new, record, prices.__getitem__)

    def _finished(
        self, run: Snapshot, record: Record, house_price: Callable[[str], pd.Series]
    ) -> Finished:
        return Finished(record, run.read_file, house_price, self.workers.progress)


def _by_segment(study: Study, series: SeriesSet, method: int) -> dict[str, Series | str]:
    """Give each segment's series, or the reason why it lacks one."""
    if not study.is_panel:
        unused = set(DRIVERS) - set(data.drivers_used(study, method))
        unused |= {PRICE} - study.own_series.keys()
        return {WHOLE: {key: one for (key, _), one in series.items() if key not in unused}}
    tables = {key: data.segments_of(series, key) for key in study.own_series}
    pairs, drivers = data.segment_series(study, tables, method)
    return {
        name: pair if isinstance(pair, str) else {RATE: pair[0], PRICE: pair[1], **drivers[name]}
        for name, pair in pairs.items()
    }


def _over_the_old_span(new: pd.Series, old: pd.Series) -> pd.Series:
    """Where the new series stops earlier, the old values stand: losing them is no revision."""
    revised = between(new, end=old.index[-1])
    if new.index.freq == old.index.freq and new.index[-1] < old.index[-1]:
        return pd.concat([revised, old[old.index > new.index[-1]]])
    return revised
