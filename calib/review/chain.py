"""The runs that lie between an old run and a new one, each with some of the causes of a move.

    old run → revisions → time → news → decisions = new run

Revisions restate the history. Time extends each series as the old run expected it to go, and news
replaces that with what came. Decisions change the study or the method. They come last because they
are taken on today's data, and because the new study may not be able to read the old files.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from calib.common.threads import threads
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
        context, record = self.context, {}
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


class Chain:
    """Two runs, and what the links between them share.

    Attributes:
        reread: The new run's series, defined as in the old run.
        decisions: The causes, other than data, that may differ between the runs.
    """

    def __init__(self, old: Snapshot, new: Snapshot) -> None:
        self.old, self.new, self.reread = old, new, reread(old, new)
        future, comparable = old.study.future_keys(), self.reread.series
        revised = {
            key: one if key[0] in future else _over_the_old_span(comparable.get(key, one), one)
            for key, one in old.series.items()
        }
        # A driver that the new study has dropped stays until the settings change.
        drivers = {key: one for key, one in revised.items() if key[0] in DRIVERS}
        self._sets = {
            "old": old.series,
            "revised": revised,
            "extended": drivers | comparable,
            "new": new.series,
        }
        self._by_segment: dict[tuple[str, int], dict[str, Series | str]] = {}
        self.price_fits: dict[tuple[bool, int], dict[bytes, Any]] = defaultdict(dict)
        before, after = old.study.tables, new.study.tables
        self.decisions = (
            "settings",
            *(name for name in OWN_CAUSES if before.get(name) != after.get(name)),
            *(["method"] if old.method != new.method else []),
        )

    def routes(self) -> Iterator["Route"]:
        """Give each segment that both runs have. A single study meets every segment of a panel."""
        if self.old.study.is_panel and not self.new.study.is_panel:
            return (Route(self, name, WHOLE) for name in self.old.segments)
        routes = map(self._route_to, self.new.segments)
        return (route for route in routes if route.before in self.old.segments)

    def series(self, version: str, segment: str, method: int) -> Series:
        """Give the series that a segment uses, in the data "old", "revised", "extended" or "new".

        Raises:
            CalibError: The segment lacks one of them.
        """
        if (version, method) not in self._by_segment:
            study = (self.new if version == "new" else self.old).study
            self._by_segment[version, method] = _by_segment(study, self._sets[version], method)
        found = self._by_segment[version, method].get(segment, "The segment is missing.")
        if isinstance(found, str):
            raise CalibError(found)
        return found

    @property
    def reconciling(self) -> list[SectionKind]:
        """The sections that both runs have, and that explain their own moves."""
        records = self.old.record, self.new.record
        return [one for one in SECTIONS if one.reconciles and all(map(one.has_results, records))]

    def reconciliations(self, progress: bool = False) -> list[Part]:
        """Give the part in which each of those sections explains its moves."""
        old, new = (
            Finished(
                record=run.record,
                tables=run.study.tables,
                read_file=run.read_file,
                house_price=partial(self._house_price, version, run.method),
                progress=progress,
            )
            for version, run in (("old", self.old), ("new", self.new))
        )
        with threads().limit(limits=1):
            return [one.reconcile(old, new, partial(self._refit, one)) for one in self.reconciling]

    def _route_to(self, segment: str) -> "Route":
        return Route(self, segment if self.old.study.is_panel else WHOLE, segment)

    def _house_price(self, version: str, method: int, segment: str) -> pd.Series:
        return self.series(version, segment, method)[PRICE]

    def _refit(self, kind: SectionKind, *, new_settings: bool) -> Finished:
        """A segment keeps the new run's record where nothing that it depends on differs."""
        by_old = self.old.study.is_panel and not self.new.study.is_panel and not new_settings
        run, segments, prices = self.old if by_old else self.new, {}, {}
        for name in [name for name, record in run.segments.items() if record["parameters"]]:
            route = Route(self, name, WHOLE) if by_old else self._route_to(name)
            link = route.link(NEW_STUDY if new_settings else NEW_DATA)
            segments[name], prices[name] = self.new.segments[route.after], link.context.house_price
            if link.fingerprint(kind) != route.link(NEW_RUN).fingerprint(kind):
                segments[name] = segments[name] | dict(kind.brief(link.context).record)
        return Finished(
            record=segments.get(WHOLE) or self.new.record | {"segments": segments},
            tables=(self.new if new_settings else self.old).study.tables,
            read_file=self.new.read_file,
            house_price=prices.__getitem__,
        )


@dataclass(frozen=True, eq=False)
class Route:
    """The links from a segment of the old run, ``before``, to one of the new run, ``after``."""

    chain: Chain
    before: str
    after: str
    _links: dict[Causes, Link] = field(default_factory=dict)

    @property
    def segment(self) -> str:
        """Its name in the tables, which is empty only between two single studies."""
        return self.after or self.before

    @cached_property
    def records(self) -> tuple[Record, Record]:
        """The segment's record in each run, with what the run recorded for all segments."""
        old, new = self.chain.old, self.chain.new
        return old.record | old.segments[self.before], new.record | new.segments[self.after]

    def link(self, causes: Causes) -> Link:
        """Give the old run, changed by these causes and no others.

        Raises:
            CalibError: The series for that do not exist.
        """
        if causes not in self._links:
            old, new = self.chain.old, self.chain.new
            method = (new if "method" in causes else old).method
            study, series = self._study(causes), self._series(causes, method)
            context = Context(
                as_of=(new if "time" in causes else old).as_of,
                seed=study.seed,
                tables=study.tables,
                default_rate=series[RATE],
                house_price=series.get(PRICE),
                breaks=study.breaks,
                given=series,
                known_of_prices=self.chain.price_fits["settings" in causes, method],
                method=method,
                drivers={key: series[key] for key in DRIVERS if key in series},
            )
            self._links[causes] = Link(context)
        return self._links[causes]

    @cached_property
    def expected(self) -> Series:
        """Each series that has new periods, as it would stand had they come in as expected.

        The old run's forecast of the changes is applied to the revised history.
        """
        chain, method = self.chain, self.chain.old.method
        revised, extended = chain.series("revised", self.before, method), self._extended(method)
        ends = {
            key: month_ending(extended[key].index[-1])
            for key, one in revised.items()
            if key in chain.old.study.own_series and extended[key].index[-1] > one.index[-1]
        }
        if any(
            extended[k].index[-1] < revised[k].index[-1] for k in revised.keys() & {RATE, PRICE}
        ):
            raise CalibError("Periods that were taken away are no news.")
        if not ends:
            return {}
        known, until = chain.series("old", self.before, method), max(ends.values())
        forecasts: dict[str, pd.Series] = {}
        for kind in asked_for(chain.old.study.tables, PRICE in known):
            forecasts |= kind.forecasts(self.records[0], known, until)
        if ends.keys() - forecasts.keys():
            raise CalibError("The old run has no forecast of its series.")
        expected = {}
        for key, end in ends.items():
            path = carried_on(key, revised[key], forecasts[key], end)
            came = extended[key].reindex(path.index)
            expected[key] = path.mask(np.isclose(path, came, rtol=1e-12, atol=0), came)
        return expected

    def _study(self, causes: Causes) -> Study:
        old, new = self.chain.old.study, self.chain.new.study
        study = new if "settings" in causes else old
        tables = {name: (new if name in causes else old).tables.get(name) for name in OWN_CAUSES}
        if causes >= NEW_DATA and study is old:
            for name in (old.tables.keys() & new.tables.keys()) - tables.keys():
                tables[name] = old.tables[name].carried_to(new.tables[name])
        return study.model_copy(update=tables)

    def _series(self, causes: Causes, method: int) -> Series:
        if "settings" in causes:
            return self.chain.series("new", self.after, method)
        if causes >= NEW_DATA:
            return self._extended(method)
        if "time" not in causes:
            return self.chain.series("revised" if causes else "old", self.before, method)
        came = {k: one for k, one in self._extended(method).items() if news_cause(k) in causes}
        return {**self.chain.series("revised", self.before, method), **self.expected, **came}

    def _extended(self, method: int) -> Series:
        """The new data as the old study defines them.

        A series that is split in another way than before follows the growth of its successor.
        """
        chain = self.chain
        series = dict(chain.series("extended", self.before, method))
        for key in chain.reread.split_otherwise & series.keys():
            successor = chain.series("new", self.after, chain.new.method).get(key, series[key])
            series[key] = carried_on(key, series[key], successor, successor.index[-1])
        return series


def _by_segment(study: Study, series: SeriesSet, method: int) -> dict[str, Series | str]:
    """Give each segment's series, or the reason why it lacks one."""
    if not study.is_panel:
        unused = set(DRIVERS) - set(data.drivers_used(study, method))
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
