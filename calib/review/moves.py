"""The tables of a comparison, from which its sentences and its pages are made."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import Any

import pandas as pd

from calib.common.formats import counted
from calib.errors import listing
from calib.review.attribution import Attribution, attribute
from calib.review.chain import Chain
from calib.review.differences import data_changes, finding_changes, setting_changes
from calib.review.snapshot import Snapshot
from calib.sections.kind import Quantity, at
from calib.sections.part import Part
from calib.sections.registry import FIGURES, SECTION_OF, SECTIONS, unidentified
from calib.stored.run_folder import run_id
from calib.study.series import WHOLE

CAUSES = {
    "revisions": "revisions",
    "time": "time",
    "rate_news": "rate news",
    "price_news": "price news",
    "other_news": "other news",
    "unsplit_news": "new data",
    "settings": "settings",
    "overrides": "overrides",
    "pricing": "set in force",
    "method": "method",
}
"""The causes of a move, which are the columns of the bridge, each with its heading."""
PARTS = {
    "revised_history": "revised data",
    "new_observations": "new data",
    "changed_settings": "settings",
    "changed_method": "method",
}
"""The four coarser steps in the table of changes, in their order, each with its heading."""
_CHANGE_NUMBERS = [
    "old", "new", "change", *PARTS, "standard_errors", "old_lower", "old_upper", "overrides",
]  # fmt: skip
_NEWS_COLUMNS = ["series", "segment", "cause", "from", "to", "last", "expected", "actual"]


@dataclass(frozen=True, repr=False, eq=False)
class Moves:
    """The tables and facts that ``Comparison`` describes, without those of a book."""

    old: str
    new: str
    old_id: str
    changes: pd.DataFrame
    bridge: pd.DataFrame
    news: pd.DataFrame
    by_parameter: pd.DataFrame
    revisions: pd.DataFrame
    observations: pd.DataFrame
    settings: pd.DataFrame
    changed_findings: pd.DataFrame
    notes: tuple[str, ...]
    redefined: tuple[str, ...]
    unidentified: frozenset[tuple[str, str, str]]
    methods: tuple[int, int]
    headline: str | None
    trend: str

    @property
    def method_changed(self) -> bool:
        """Whether the two runs' outlooks were made by different methods."""
        return self.methods[0] != self.methods[1]

    @property
    def parts(self) -> dict[str, str]:
        """The steps in ``changes``, without that of the method if both runs have the same one."""
        return {k: v for k, v in PARTS.items() if k != "changed_method" or self.method_changed}

    @property
    def refitted(self) -> pd.DataFrame:
        """The changes, but for those that their own section reconciles."""
        own = [name for name, kind in SECTION_OF.items() if kind.reconciles]
        return self.changes[~self.changes["quantity"].isin(own)]

    @property
    def is_panel(self) -> bool:
        """Whether either run has segments."""
        return bool((self.changes["segment"] != "").any())

    @property
    def main_figures(self) -> list[Quantity]:
        """The headline, and the figure that is told after it if both runs have one."""
        names = [self.headline, FIGURES[self.headline].followed_by] if self.headline else []
        return [FIGURES[name] for name in names if name and name in set(self.bridge["figure"])]

    @cached_property
    def means(self) -> pd.DataFrame:
        """The bridge by figure, averaged over the segments that have and identify each."""
        rows = self.bridge.dropna()
        if self.is_panel:
            vague = {(segment, name) for _, segment, name in self.unidentified}
            rows = rows[~pd.MultiIndex.from_frame(rows[["segment", "figure"]]).isin(vague)]
        means = rows.groupby("figure")[["old", "new", *CAUSES]].mean()
        return means.reindex(self.bridge["figure"].unique())


def moves_along(chain: Chain, reconciled: Sequence[Part]) -> Moves:
    """Make the tables. ``reconciled`` has the part of each section that explains its own moves."""
    old, new, found = chain.old, chain.new, attribute(chain)
    rows = [*_reconciled_changes(chain, reconciled), *_changes(found, old)]
    changes = pd.DataFrame(rows, columns=["segment", "quantity", *_CHANGE_NUMBERS, "by_override"])
    split = [(one.segment, *row) for one in found for row in one.by_parameter.items()]
    revisions, observations = data_changes(old, chain.reread.series)
    return Moves(
        old=old.label,
        new=new.label,
        old_id=run_id(old.record),
        changes=changes.astype(dict.fromkeys(_CHANGE_NUMBERS, float)),
        bridge=_bridge(found),
        news=pd.DataFrame([row for one in found for row in one.news], columns=_NEWS_COLUMNS),
        by_parameter=pd.DataFrame(split, columns=["segment", "parameter", "effect"]),
        revisions=revisions,
        observations=observations,
        settings=setting_changes(old, new),
        changed_findings=finding_changes(old, new),
        notes=(*chain.reread.notes, *_failures(found), *_notes(old, new, found)),
        redefined=tuple(chain.reread.redefined),
        unidentified=frozenset(
            (side, one.segment, name)
            for one in found
            for side, run, segment in (("old", old, one.before), ("new", new, one.after))
            for name in unidentified(run.segments[segment])
        ),
        methods=(old.method, new.method),
        headline=_headline(found, old, new),
        trend="".join(one.trend for one in found),
    )


def _headline(found: Sequence[Attribution], old: Snapshot, new: Snapshot) -> str | None:
    """A figure in force goes by its own set's name, unless the set has changed."""
    figures = [FIGURES[move.name] for one in found for move in one.moves if move.effects]
    if not figures:
        return None
    figure = max(figures, key=lambda one: one.headline)
    before, after = figure.meant(old.record), figure.meant(new.record)
    return before.name if before is after else figure.name


def _bridge(found: Sequence[Attribution]) -> pd.DataFrame:
    """A figure that only one run has keeps its row, with no effects."""
    rows = [
        {"segment": one.segment, "figure": move.name, "old": move.old, "new": move.new}
        | (dict.fromkeys(CAUSES, 0.0) | move.effects if move.effects else {})
        for one in found
        for move in one.moves
    ]
    numbers = ["old", "new", *CAUSES]
    labels = ["segment", "figure"] if any(one.segment for one in found) else ["figure"]
    return pd.DataFrame(rows, columns=labels + numbers).astype(dict.fromkeys(numbers, float))


def _reconciled_changes(chain: Chain, reconciled: Sequence[Part]) -> Iterator[dict[str, Any]]:
    """These have no steps, as their section gives causes of its own."""
    for kind, part in zip(chain.reconciling, reconciled, strict=True):
        for figure in kind.figures:
            before, after = figure.counted(chain.old.record), figure.counted(chain.new.record)
            if figure.compared and before is not None and after is not None:
                yield {
                    "segment": WHOLE,
                    "quantity": figure.name,
                    "old": before,
                    "new": after,
                    "change": after - before,
                    "overrides": figure.effect({**chain.new.record, **part.record}, "overrides"),
                    "by_override": False,
                }


def _changes(found: Sequence[Attribution], old: Snapshot) -> Iterator[dict[str, Any]]:
    for one in found:
        record = old.segments[one.before]
        for move in one.moves:
            interval = FIGURES[move.name].interval(record) or {}
            change = None if move.old is None or move.new is None else move.new - move.old
            level = interval.get("level") or at(old.record, "uncertainty", "level")
            error = _error(at(record, "standard_errors", move.name), interval, level)
            yield {
                "segment": one.segment,
                "quantity": move.name,
                "old": move.old,
                "new": move.new,
                "change": change,
                **dict(zip(PARTS, move.steps, strict=True)),
                "standard_errors": None if change is None or not error else change / error,
                "old_lower": interval.get("lower"),
                "old_upper": interval.get("upper"),
                "overrides": move.effects.get("overrides", 0.0) if move.effects else None,
                "by_override": "overrides" in move.toggled_by,
            }


def _error(delta: float | None, interval: Mapping[str, Any], level: float) -> float | None:
    """Give the delta method's standard error, or the one that the interval implies if larger."""
    if "upper" not in interval:
        return delta
    if interval["lower"] is None:
        return None  # not identified
    if interval["upper"] is None:
        return delta
    implied = (interval["upper"] - interval["lower"]) / (2 * NormalDist().inv_cdf((1 + level) / 2))
    return float(max(implied, delta or 0))


def _failures(found: Sequence[Attribution]) -> Iterator[str]:
    said = (
        "One step between the two runs could not be fitted, so its effect is counted under the "
        "next cause"
    )
    failed = [one for one in found if one.failures]
    if failed and failed[0].segment:
        count = counted(len(failed), "segment")
        yield f"{said} ({count}). {failed[0].segment}: {failed[0].failures[0]}"
    elif failed:
        yield f"{said}. {' '.join(dict.fromkeys(failed[0].failures))}"


def _notes(old: Snapshot, new: Snapshot, found: Sequence[Attribution]) -> Iterator[str]:
    if old.study.is_panel != new.study.is_panel:
        panel, single = ("old", "new") if old.study.is_panel else ("new", "old")
        yield f"Only the {panel} run is a panel, so each segment is set against the {single} run."
    for kind in SECTIONS:
        before, after = (
            any(map(kind.has_results, [run.record, *run.segments.values()])) for run in (old, new)
        )
        if before != after and not kind.adds_only:
            which = "old" if before else "new"
            what = kind.requirement if kind.switch else f"results for [{kind.required_table}]"
            yield f"Only the {which} run has {what}, so those figures are not compared."
    compared = {one.segment for one in found}
    for run, words in ((new, "new"), (old, "old")):
        fitted = (name for name, record in run.segments.items() if name and record["parameters"])
        if alone := [name for name in fitted if name not in compared]:
            yield f"Segments with parameters only in the {words} run: {listing(alone, 12, '; ')}."
    then, now = (run.record["provenance"]["versions"] for run in (old, new))
    if moved := [f"{k} {then.get(k)} to {v}" for k, v in now.items() if then.get(k) != v]:
        yield (
            f"The runs used different software ({', '.join(moved)}). Any effect of that is "
            "counted among the causes, and has no part of its own."
        )
