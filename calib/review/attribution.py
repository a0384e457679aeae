"""Why the figures moved: each is fitted again at the links of the chain between two runs.

The effect of a cause is the change in the figure when that cause is added, so the effects add up to
the move. Among the news, and among the decisions, nothing says which comes first. There each effect
is the mean over every order, which is the Shapley value.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from math import comb, isclose
from typing import Any

from calib.common.threads import threads
from calib.common.workers import progress_bar
from calib.errors import CalibError
from calib.review.chain import (
    AS_EXPECTED,
    NEW_DATA,
    NEW_RUN,
    NEW_STUDY,
    NEWS,
    REVISED,
    Causes,
    Chain,
    Route,
    news_cause,
)
from calib.sections.kind import Quantity, Record, at
from calib.sections.registry import FIGURES, SECTION_OF, SECTIONS
from calib.sections.section import SectionKind

Values = dict[str, float | None]
_STEPS = (REVISED, NEW_DATA, NEW_STUDY)
_CHUNK = 20


@dataclass(frozen=True)
class Move:
    """How the figure with this name moved.

    Attributes:
        steps: The changes at the four coarse steps: revisions, new data, the study, the method.
            A step is None if the figure does not exist on both sides of it.
        effects: The effect of each cause. It is empty unless both runs have the figure.
        toggled_by: The decisions without any one of which a figure that only one run has would
            not have appeared, or vanished.
    """

    name: str
    old: float | None
    new: float | None
    steps: list[float | None]
    effects: dict[str, float]
    toggled_by: list[str]


@dataclass
class Attribution:
    """Why the figures moved from the old run's segment ``before`` to the new run's ``after``.

    Attributes:
        failures: Why a coarse step could not be fitted.
        news: For each series with new periods, a row of the comparison's table of news.
        by_parameter: The headline's move, split among the arguments of its formula.
        trend: Why time moved the headline of a single study, if its section can tell.
    """

    before: str
    after: str
    moves: list[Move] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    news: list[tuple[Any, ...]] = field(default_factory=list)
    by_parameter: dict[str, float] = field(default_factory=dict)
    trend: str = ""

    @property
    def segment(self) -> str:
        """Its name in the tables."""
        return self.after or self.before


def shapley(causes: Sequence[str], value: Callable[[Causes], float]) -> dict[str, float]:
    """Give each cause's effect on ``value``, as its mean over every order of adding the causes."""
    count = len(causes)
    subsets = [Causes(some) for size in range(count + 1) for some in combinations(causes, size)]
    values = {some: value(some) for some in subsets}
    return {
        cause: sum(
            (values[some | {cause}] - values[some]) / (count * comb(count - 1, len(some)))
            for some in subsets
            if cause not in some
        )
        for cause in causes
    }


def attribute(chain: Chain) -> list[Attribution]:
    """Explain each segment that both runs have, on the chain's workers if there are many."""
    routes = chain.routes()
    chunks = [routes[start : start + _CHUNK] for start in range(0, len(routes), _CHUNK)]
    workers, found = chain.workers, []
    with progress_bar("Comparing", len(routes), workers.progress and len(routes) > 1) as advance:
        for done in (workers.map if len(chunks) > 1 else map)(_attribute_all, chunks):
            found += done
            advance(len(done))
    return [one for one in found if one.moves]


def _attribute_all(routes: Sequence[Route]) -> list[Attribution]:
    with threads().limit(limits=1):
        return [_attribution(route) for route in routes]


def _attribution(route: Route) -> Attribution:
    found = Attribution(route.old.segment, route.new.segment)
    for kind in SECTIONS:
        if figures := _followed(kind, route.old.record, route.new.record):
            refits = _Refits(route, kind, figures)
            found.moves += [refits.move(figure) for figure in figures]
            found.failures += [refits.errors[one] for one in _STEPS if one in refits.errors][:1]
    if found.moves:
        main = max(found.moves, key=lambda move: FIGURES[move.name].headline)
        found.news, found.by_parameter = list(_news(route)), _by_parameter(route, main)
        found.trend = "" if route.segment else _trend(route, main)
    route.links.clear()
    return found


def _followed(kind: SectionKind, old: Record, new: Record) -> list[Quantity]:
    """Give the figures of a section that can be compared between two records."""
    if kind.adds_only:
        fitted = old.get("parameters") and new.get("parameters")
    else:
        fitted = kind.has_results(old) and kind.has_results(new)
    if kind.reconciles or not fitted:
        return []
    return [
        one
        for one in kind.figures
        if one.exists_with or None not in (one.counted(old), one.counted(new))
        if not one.optional or any(at(run, *one.place) is not None for run in (old, new))
    ]


class _Refits:
    """One section's figures at the links of a route.

    Links that the section cannot tell apart share their values, and those of the two runs are the
    recorded ones. So a cause that changes nothing needs no fit, and has an effect of exactly 0.
    """

    def __init__(self, route: Route, kind: SectionKind, figures: Sequence[Quantity]) -> None:
        self.route, self.kind, self.figures = route, kind, figures
        self.errors: dict[Causes, str] = {}
        self._at_link: dict[Causes, Values] = {}
        self._by_fingerprint = {
            route.link(causes).fingerprint(kind): self._counted(record)
            for causes, record in ((NEW_RUN, route.new.record), (Causes(), route.old.record))
        }

    def move(self, figure: Quantity) -> Move:
        """Split one figure's move."""
        name = figure.name
        old, new = figure.counted(self.route.old.record), figure.counted(self.route.new.record)
        levels = [old]
        for causes in _STEPS:
            levels.append(self._values(causes).get(name, levels[-1]))
        steps = [None if a is None or b is None else b - a for a, b in pairwise([*levels, new])]
        effects, toggled_by = {}, []
        if old is not None and new is not None:
            effects = self._effects(name, old, new)
        elif old != new:
            toggled_by = [
                cause
                for cause in self.route.decisions
                if (self._values(NEW_RUN - {cause}).get(name, new) is None) == (old is None)
            ]
        return Move(name, old, new, steps, effects, toggled_by)

    def _effects(self, name: str, old: float, new: float) -> dict[str, float]:
        """Where a link lacks the figure, the effect of reaching it passes to the next cause."""
        revised = self._value(name, REVISED, old)
        updated = self._value(name, NEW_DATA, revised)
        decisions = self.route.decisions
        effects = shapley(decisions, lambda some: self._value(name, NEW_DATA | some, updated))
        # Two runs with the same data and study differ only if their software does.
        effects["method"] = effects.get("method", 0) + (new - self._value(name, NEW_RUN, new))
        news = self._split_news(name, revised) or {"unsplit_news": updated - revised}
        return {"revisions": revised - old, **news, **effects}

    def _split_news(self, name: str, revised: float) -> dict[str, float] | None:
        """Split the effect of new data, if the old run forecast all that the section reads."""
        keys = self.route.old.study.tables.get(self.kind.table or "")
        if keys and keys.readings():
            return None

        def value(some: Causes) -> float:
            found = self._values(AS_EXPECTED | some).get(name)
            if found is None:
                raise LookupError(name)
            return found

        try:
            return {"time": value(Causes()) - revised, **shapley(NEWS, value)}
        except LookupError:
            return None

    def _value(self, name: str, causes: Causes, otherwise: float) -> float:
        value = self._values(causes).get(name)
        return otherwise if value is None else value

    def _values(self, causes: Causes) -> Values:
        """Give the figures at a link. There are none if it cannot be fitted."""
        if causes not in self._at_link:
            try:
                link = self.route.link(causes)
                key = link.fingerprint(self.kind)
                if key not in self._by_fingerprint:
                    self._by_fingerprint[key] = self._counted(link.record(self.kind))
                self._at_link[causes] = self._by_fingerprint[key]
            except CalibError as error:
                self._at_link[causes], self.errors[causes] = {}, str(error)
        return self._at_link[causes]

    def _counted(self, record: Record) -> Values:
        return {one.name: one.counted(record) for one in self.figures}


def _news(route: Route) -> Iterator[tuple[Any, ...]]:
    with suppress(CalibError):
        revised, seen = (route.link(causes).context.given or {} for causes in (REVISED, NEW_DATA))
        for key, expected in route.expected.items():
            periods = str(revised[key].index[-1]), str(expected.index[-1])
            values = (float(one.iloc[-1]) for one in (revised[key], expected, seen[key]))
            yield key, route.segment, news_cause(key), *periods, *values


def _trend(route: Route, move: Move) -> str:
    figure = FIGURES[move.name].meant(route.old.record)
    if not (move.effects.get("time") and figure.formula):
        return ""
    return SECTION_OF[figure.name].hooks().trend(route.old.record, route.link(AS_EXPECTED).context)


def _by_parameter(route: Route, move: Move) -> dict[str, float]:
    """What the formula leaves over, as it may in a run of an earlier release, is under "Other"."""
    old, new = (FIGURES[move.name].meant(end.record).formula for end in (route.old, route.new))
    if old is None or new is None or move.old is None or move.new is None:
        return {}
    before = old.arguments(route.old.record, route.old.study.tables)
    after = new.arguments(route.new.record, route.new.study.tables)
    changed = [name for name in before if before[name] != after[name]]
    effects = shapley(changed, lambda some: new.value(before | {k: after[k] for k in some}))
    explained = move.old + sum(effects.values())
    if not isclose(explained, move.new, rel_tol=1e-9, abs_tol=1e-9 * abs(move.old)):
        effects["Other"] = move.new - explained
    return dict.fromkeys(before, 0.0) | effects
