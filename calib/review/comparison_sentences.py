"""What moved between two runs, in sentences."""

from collections.abc import Iterator

import pandas as pd

from calib.common.formats import counted, joined
from calib.errors import listing
from calib.periods import PERIOD_NAMES, parse_period, periods_per_year
from calib.review.moves import PARTS, Moves
from calib.sections.kind import CONSUMER_PRICES, PRICE, RATE, UNEMPLOYMENT, Quantity
from calib.sections.registry import FIGURES, SECTION_OF, WITH_COMPANION

_SERIES = {
    RATE: "the default rate",
    PRICE: "house prices",
    CONSUMER_PRICES: "consumer prices",
    UNEMPLOYMENT: "unemployment",
}
_BECAUSE = {
    "revised_history": "because earlier data were revised",
    "new_observations": "because of the new data",
    "changed_settings": "because the study's settings were changed",
    "changed_method": "because the outlook's method has changed",
}


def series_name(key: str) -> str:
    """A series as a sentence calls it. A section's own goes by its table in the study."""
    return _SERIES.get(key, f"[{key}]")


def movement(moves: Moves) -> str:
    """How the run's main figure moved, and the main reason. A change of method is always told."""
    changes = moves.refitted.dropna(subset="change")
    if changes.empty:
        return f"This run has no figure in common with {moves.old}."
    figure = max((FIGURES[name] for name in changes["quantity"]), key=lambda one: one.headline)
    row = changes.loc[changes["quantity"] == figure.name, ["old", "new", "change", *PARTS]].mean()
    subject = f"Since the run of {moves.old.rpartition(' as of ')[2]}, {in_words(figure)}"
    if moves.is_panel:
        subject += ", averaged over the segments,"
    if row["change"] == 0:
        return f"{subject} has not moved."

    rose = row["change"] > 0
    said = (
        f"{subject} has {'risen' if rose else 'fallen'} from {figure.shown(row['old'], 3)} to "
        f"{figure.shown(row['new'], 3)}"
    )
    if not figure.rate and abs(row["change"]) < 10 * abs(row["old"]):
        said += f" ({row['change'] / abs(row['old']):+z.0%})"
    parts = row[list(PARTS)].fillna(0)
    if not parts.any():
        return f"{said}."
    cause = parts.idxmax() if rose else parts.idxmin()
    because = _BECAUSE[cause]
    if cause == "new_observations" and "new" not in set(moves.observations["status"]):
        because = "because the two runs cover different periods"
    if (parts != 0).sum() == 1:
        return f"{said}, {because}."
    return f"{said}, mainly {because}.{_method_effect(figure, parts)}"


def in_words(figure: Quantity) -> str:
    """A figure as a sentence calls it, so that it cannot be taken for another section's."""
    if figure.phrase:
        return figure.phrase
    label = figure.label if "_" in figure.label else figure.label[0].lower() + figure.label[1:]
    if figure.name in WITH_COMPANION:
        return f"the {SECTION_OF[figure.name].title.lower()} {label}"
    return f"the {label}"


def _method_effect(figure: Quantity, parts: pd.Series) -> str:
    effect = parts["changed_method"]
    if not effect:
        return ""
    size = figure.shown(abs(effect), 3).replace("%", " percentage points")
    return f" The change of method alone {'added' if effect > 0 else 'took off'} {size}."


def what_changed(moves: Moves) -> Iterator[str]:
    """The periods that are new, the revisions, any change of method, and the notes."""
    yield from list(_periods(moves.observations)) or ["No period is new."]
    count = len(moves.revisions)
    if count > 1:
        yield f"{count:,} values were revised."
    else:
        yield f"{'One' if count else 'No'} value was revised."
    if moves.method_changed:
        old, new = moves.methods
        said = f"The outlook's method changed from {old} to {new}."
        if new > old:
            said += f" To keep the earlier one, put method = {old} under [outlook] in the study."
        yield said
    yield from moves.notes


def _periods(observations: pd.DataFrame) -> Iterator[str]:
    """A sentence for each way in which the series' periods differ."""
    for status, rows in observations.groupby("status", sort=False):
        names = joined([series_name(key) for key in rows["series"].unique()])
        if status == "replaced":
            yield f"The values of {names} were replaced."
        elif status == "new frequency":
            yield f"The frequency of {names} has changed."
        else:
            verb = "adds" if status == "new" else "lacks"
            yield f"The new run {verb} {listing(_stretches(rows), separator='; ')}."


def _stretches(rows: pd.DataFrame) -> Iterator[str]:
    """Such as "4 quarters of the default rate and house prices (2006Q1 to 2006Q4)"."""
    for (start, end, count), same in rows.groupby(["start", "end", "count"], sort=False):
        periods = counted(count, PERIOD_NAMES[periods_per_year(parse_period(start))])
        names = joined([series_name(key) for key in same["series"].unique()])
        span = start if start == end else f"{start} to {end}"
        if segments := set(same["segment"]) - {""}:
            span += f", in {counted(len(segments), 'segment')}"
        yield f"{periods} of {names} ({span})"
