"""What moved between two runs, in sentences."""

import textwrap
from collections.abc import Iterable, Iterator

import pandas as pd

from calib.common.decisions import Decision
from calib.common.formats import counted, joined, moved_by, percent
from calib.errors import listing
from calib.periods import PERIOD_NAMES, parse_period, periods_per_year
from calib.review.chain import NEWS, OWN_CAUSES
from calib.review.differences import NOT_SET
from calib.review.moves import CAUSES, Moves
from calib.sections.kind import CONSUMER_PRICES, PRICE, RATE, UNEMPLOYMENT, Quantity
from calib.sections.registry import SECTION_OF, WITH_COMPANION

_SERIES = {
    RATE: "the default rate",
    PRICE: "house prices",
    CONSUMER_PRICES: "consumer prices",
    UNEMPLOYMENT: "unemployment",
}
_IN_WORDS = {
    "revisions": "revisions to earlier data",
    "time": "the passing of time",
    "rate_news": "news in the default rate",
    "price_news": "news in house prices",
    "other_news": "news in the other series",
    "unsplit_news": "the new data",
    "settings": "changes to the study",
    "overrides": "the overrides",
    "pricing": "the change of the set in force",
    "method": "the change of method or software",
}
_TOLD_FIRST = ("rate_news", "price_news", "settings", *OWN_CAUSES, "method")
_MOST_LINES, _MOST_SETTINGS = 5, 2


def series_name(key: str) -> str:
    """Name a series as a sentence does. A section's own goes by its table in the study."""
    return _SERIES.get(key, f"[{key}]")


def in_words(figure: Quantity) -> str:
    """Name a figure as a sentence does, so that it cannot be taken for another section's."""
    if figure.phrase:
        return figure.phrase
    label = figure.label if "_" in figure.label else figure.label[0].lower() + figure.label[1:]
    if figure.name in WITH_COMPANION:
        return f"the {SECTION_OF[figure.name].title.lower()} {label}"
    return f"the {label}"


def capitalised(text: str) -> str:
    """Raise the first letter, and leave symbols such as σ_V as they are."""
    return text[0].upper() + text[1:] if text[0].isascii() else text


def movement(moves: Moves) -> str:
    """Say how the main figures moved, with as many of the headline's causes as fit a few lines."""
    if not moves.main_figures:
        return f"This run has no figure in common with {moves.old}."
    figure, *others = moves.main_figures
    opening = f"Since the run of {moves.old.rpartition(' as of ')[2]}, {in_words(figure)}"
    if moves.is_panel:
        opening += ", averaged over the segments,"
    opening += f" {_moved(figure, moves)}"
    opening += "".join(f", and {_noun(one)} {_moved(one, moves)}" for one in others)
    effects = _effects(moves, figure)
    ranked = sorted(effects, key=lambda cause: -abs(effects[cause]))
    ranked[1:] = sorted(ranked[1:], key=lambda cause: cause not in _TOLD_FIRST)
    for count in range(len(ranked), -1, -1):
        said = " ".join([f"{opening}.", *_causes(moves, figure, ranked[:count])])
        if len(textwrap.wrap(said, 100)) <= _MOST_LINES:
            break
    return said


def every_cause(moves: Moves, figure: Quantity) -> str:
    """Say how a figure moved, and what each cause did to it."""
    opening = capitalised(f"{in_words(figure)} {_moved(figure, moves)}.")
    return " ".join([opening, *_causes(moves, figure, CAUSES)])


def _noun(figure: Quantity) -> str:
    return figure.noun or in_words(figure)


def _moved(figure: Quantity, moves: Moves) -> str:
    old, new = moves.means.loc[figure.name, ["old", "new"]]
    if new == old:
        return "has not moved"
    digits = 3 if figure.shown(old, 3) != figure.shown(new, 3) else 5
    ends = f"from {figure.shown(old, digits)} to {figure.shown(new, digits)}"
    said = f"has {'risen' if new > old else 'fallen'} {ends}"
    if not figure.rate and abs(new - old) < 10 * abs(old):
        said += f" ({(new - old) / abs(old):+z.0%})"
    return said


def _effects(moves: Moves, figure: Quantity) -> dict[str, float]:
    """Give the causes that moved a figure, and any main series that came in just as expected."""
    move, arrived = moves.means.loc[figure.name], set(moves.news["cause"]) - {"other_news"}
    return {
        cause: move[cause]
        for cause in CAUSES
        if abs(move[cause]) > 0 or (cause in arrived and move["time"])
    }


def _causes(moves: Moves, figure: Quantity, told: Iterable[str]) -> Iterator[str]:
    """Give a sentence or two for each cause that is ``told``, and one for all the others."""
    effects, noun = _effects(moves, figure), _noun(figure)
    for cause in [cause for cause in told if cause in effects]:
        effect = effects.pop(cause)
        if event := _event(moves, figure, cause):
            yield event
        if cause == "time":
            why = f", {moves.trend}" if moves.trend and figure.formula else ""
            moved = f"{'risen' if effect > 0 else 'fallen'} by {_size(figure, effect)}"
            yield f"Had all gone as expected, {_noun(figure)} would have {moved}{why}."
        elif effect:
            subject = "That" if event else capitalised(_IN_WORDS[cause])
            yield f"{subject} {_did(figure, effect, noun)}."
        if effect:
            noun = ""
        if cause == "price_news" and effect * _price_surprise(moves) > 0 and figure.formula:
            yield figure.formula.note
    if rest := [cause for cause in effects if effects[cause]]:
        subject = capitalised(_IN_WORDS[max(rest, key=lambda cause: abs(effects[cause]))])
        subject += " and smaller causes" if len(rest) > 1 else ""
        yield f"{subject} {_did(figure, sum(effects.values()), noun)}."


def _price_surprise(moves: Moves) -> float:
    prices = moves.news[moves.news["series"] == PRICE]
    return float((prices["actual"] / prices["expected"] - 1).sum())


def _size(figure: Quantity, effect: float) -> str:
    return figure.shown(abs(effect), 3).replace("%", " percentage points")


def _did(figure: Quantity, effect: float, noun: str) -> str:
    size = _size(figure, effect)
    if effect > 0:
        return f"added {size} to {noun}" if noun else f"added {size}"
    return f"took {size} off {noun}" if noun else f"took off {size}"


def _event(moves: Moves, figure: Quantity, cause: str) -> str:
    """Say what happened under a cause, where there is more to tell than its name."""
    if cause in NEWS:
        rows = moves.news[moves.news["cause"] == cause].groupby("series", sort=False)
        return " ".join(_surprise(key, one) for key, one in rows)
    if cause == "unsplit_news":
        return " ".join(_periods(moves.observations))
    if cause == "method" and moves.method_changed:
        return "The outlook's method changed from {} to {}.".format(*moves.methods)
    edits = list(_edits(moves.settings, figure, cause))
    if len(edits) > _MOST_SETTINGS:
        edits[_MOST_SETTINGS:] = [f"made {counted(len(edits) - _MOST_SETTINGS, 'more change')}"]
    return f"The study {joined(edits)}." if edits else ""


def _surprise(key: str, rows: pd.DataFrame) -> str:
    """Say what came in and what was expected, on average over any segments."""
    subject = capitalised(series_name(key))
    if key in (RATE, UNEMPLOYMENT):
        last, expected, actual = rows[["last", "expected", "actual"]].mean()
        came = f"{'rose' if actual > last else 'fell'} from {percent(last)} to {percent(actual)}"
        if percent(last) == percent(actual):
            came = f"stayed at {percent(actual)}"
        foreseen = percent(expected)
    else:
        expected, actual = rows[["expected", "actual"]].div(rows["last"], axis=0).mean() - 1
        came = moved_by(actual, "rose", "fell", "were flat")
        foreseen = moved_by(expected, "a rise", "a fall", "no change").replace(" by ", " of ")
    if actual == expected:
        return f"{subject} {came}, as expected."
    return f"{subject} {came}, where {foreseen} was expected."


def _edits(settings: pd.DataFrame, figure: Quantity, cause: str) -> Iterator[str]:
    """Name, with their values, the changed settings under a cause that bear on a figure."""
    for key, old, new in settings.to_numpy():
        table, name = key.partition(".")[0], key.rpartition(".")[2]
        if cause != (table if table in OWN_CAUSES else "settings"):
            continue
        if name in (*Decision.model_fields, "method"):
            continue
        if table == "seed" or SECTION_OF[figure.name].reads(table):
            if old == NOT_SET:
                yield f"now sets {key} = {new}"
            elif new == NOT_SET:
                yield f"no longer sets {key} = {old}"
            else:
                yield f"changed {key} from {old} to {new}"


def what_changed(moves: Moves) -> Iterator[str]:
    """Give the periods that are new, the revisions, any change of method, and the notes."""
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
