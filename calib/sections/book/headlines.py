"""The allowance and its movement, in sentences."""

import pandas as pd

from calib.common.formats import percent
from calib.report.blocks import Card
from calib.sections.book.exhibit import money
from calib.sections.kind import Record

_CAUSES = {
    "new": "new loans",
    "exited": "loans that left",
    "stage": "moves between stages",
    "loans": "the loans' own changes",
    "market": "the market",
    "assumptions": "changed assumptions",
    "overrides": "overrides",
    "method": "a change of method",
    "overlays": "overlays",
}
_BASES = {"expected": "the expected loss", "weighted": "the weighted loss over the study's paths"}
_UNMOVED = 1e-9
"""A change that is a smaller share of the allowance is rounding."""


def allowance(book: Record) -> str:
    """The sentence that opens the report."""
    currency = book["currency"]
    loans = "one loan" if book["loans"] == 1 else f"{book['loans']:,} loans"
    said = (
        f"The allowance is {money(book['allowance'], currency)}, which covers "
        f"{percent(book['coverage'])} of the {_rounded(book['balance'], currency)} owed on {loans}."
    )
    overlaid = book["allowance"] - book["modelled"]
    if overlaid > 0:
        return f"{said} Overlays add {money(overlaid, currency)} of that."
    if overlaid < 0:
        return f"{said} That is after overlays take off {money(-overlaid, currency)}."
    return said


def cards(book: Record) -> list[Card]:
    """The allowance, its coverage, and the other measure of the loss if there is one."""
    currency, meaning = book["currency"], _BASES[book["basis"]]
    stages = (
        f"stage {name}: {percent(one['coverage'], 2)}" for name, one in book["stages"].items()
    )
    found = [
        Card(
            "Allowance",
            money(book["allowance"], currency),
            f"{meaning}, with overlays" if book["overlays"] else meaning,
        ),
        Card("Coverage", percent(book["coverage"]), "of the balance", ", ".join(stages)),
    ]
    if book["weighted"] is not None:
        other = "weighted" if book["basis"] == "expected" else "expected"
        label = "Weighted paths" if other == "weighted" else "Expected loss"
        beside = f"Against {money(book['modelled'], currency)} before overlays"
        spread = beside if book["overlays"] else ""
        found.append(Card(label, money(book[other], currency), "for comparison", spread))
    return found


def basis(book: Record) -> str:
    """Which measure the allowance is, and why the other differs."""
    currency, expected, weighted = book["currency"], book["expected"], book["weighted"]
    if book["basis"] == "expected":
        said = (
            "The allowance rests on the expected loss over every course that the market may take."
        )
    else:
        said = "The allowance rests on the weighted loss over the study's paths of house prices."
    if weighted is None:
        return said
    gap = book["gap"]
    years = f"{gap['years']:.3g} year" if gap["years"] == 1 else f"{gap['years']:.3g} years"
    return (
        f"{said} The weighted paths lose {money(weighted, currency)}, which is "
        f"{money(abs(weighted - expected), currency)} {'more' if weighted > expected else 'less'} "
        f"than the expected loss of {money(expected, currency)}. Over {years} the paths move "
        f"prices by {gap['paths_mean']:+z.0%} on average, and the forecast by "
        f"{gap['forecast_mean']:+z.0%}. The lowest path then stands at {gap['lowest_path']:+z.0%}, "
        f"and the forecast gives {_chance(gap['chance_of_lower'])} to anything lower. Losses come "
        "mostly from deep falls, so the weight given to those counts as much as the average."
    )


def main_sensitivities(book: Record, table: pd.DataFrame) -> str:
    """The fall in prices, stage 2, and the assumption that matters most."""
    changes = table.set_index("case")
    prices, staged = (
        money(changes.loc[case, "change"], book["currency"]) for case in ("prices", "stage_2")
    )
    largest = changes.loc[changes.drop(["prices", "stage_2"])["change"].abs().idxmax()]
    return (
        f"A fall of 10% in house prices today would add {prices}, and putting every performing "
        f"loan in stage 2 would add {staged}. Of the assumptions tried, the largest effect is "
        f"{money(largest['change'], book['currency'])}: {largest['what'][0].lower()}"
        f"{largest['what'][1:]}."
    )


def movement(moved: Record) -> str:
    """How far the allowance moved, and the largest cause in each direction."""
    amounts, currency = dict(moved["allowance"]), moved["currency"]
    opening, closing = amounts.pop("opening"), amounts.pop("closing")
    noise = _UNMOVED * max(abs(opening), abs(closing))
    change = closing - opening
    if abs(change) <= noise:
        said = f"The allowance has not moved since the run of {moved['from']}."
    else:
        share = f" ({percent(abs(change) / opening, 2)})" if opening > 0 else ""
        said = (
            f"The allowance {'rose' if change > 0 else 'fell'} by {money(abs(change), currency)}"
            f"{share} since the run of {moved['from']}."
        )
    names = _CAUSES if moved["matched"] else _CAUSES | {"loans": "changes in the book"}
    most, least = max(amounts, key=amounts.__getitem__), min(amounts, key=amounts.__getitem__)
    causes = []
    if amounts[most] > noise:
        causes.append(f"{names[most]} added {money(amounts[most], currency)}")
    if amounts[least] < -noise:
        causes.append(f"{names[least]} released {money(-amounts[least], currency)}")
    if not causes:
        return said
    if change < 0:
        causes.reverse()
    return f"{said} Above all, {', while '.join(causes)}."


def defaults(moved: Record) -> str:
    """Whether the earlier run's PDs were borne out. Empty if that could not be checked."""
    total = moved["defaults"]
    if total is None:
        return ""
    loans = "1 loan has" if total["actual"] == 1 else f"{total['actual']:,} loans have"
    return (
        f"Since {moved['from']}, {loans} defaulted, where that run expected "
        f"{total['expected']:,.1f} (from {total['lower']:,} to {total['upper']:,}, with "
        f"{total['level']:.0%} confidence). Another {total['exited']:,} left the book, and an exit "
        "may hide a default."
    )


def _rounded(value: float, currency: str | None) -> str:
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if value >= size:
            figure = f"{value / size:,.{1 if value >= 10 * size else 2}f} {word}"
            return f"{currency} {figure}" if currency else figure
    return money(value, currency)


def _chance(chance: float) -> str:
    return "a chance of under 0.1%" if chance < 0.001 else f"a chance of {percent(chance, 2)}"
