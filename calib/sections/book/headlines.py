"""The allowance and its movement, in sentences."""

import pandas as pd

from calib.common.formats import counted, joined, moved_by, percent
from calib.report.blocks import Card
from calib.sections.book.exhibits import money
from calib.sections.kind import Record

_CAUSES = {
    "new": "new loans",
    "exited": "loans that left",
    "stage": "moves between stages",
    "loans": "the loans' own changes",
    "market": "the market",
    "assumptions": "changed assumptions",
    "overrides": "overrides",
    "pricing": "the set of parameters",
    "method": "a change of method",
    "overlays": "overlays",
}
_BASES = {"expected": "the expected loss", "weighted": "the weighted loss over the study's paths"}
_UNMOVED = 1e-9
"""A change that is a smaller share of the allowance is rounding."""
_MOST_CAUSES, _MINOR = 3, 0.1
"""A sentence names so many causes, but none that is so small a share of the largest."""


def allowance(book: Record) -> str:
    """Give the sentences that open the report."""
    currency = book["currency"]
    loans = counted(book["loans"], "loan")
    if not book["balance"]:
        return f"The allowance is {money(book['allowance'], currency)}, and nothing is owed."
    said = (
        f"The allowance is {money(book['allowance'], currency)}, which covers "
        f"{percent(book['coverage'])} of the {_rounded(book['balance'], currency)} owed on {loans}."
    )
    overlaid, parts = book["allowance"] - book["modelled"], []
    if floor := book["from_floor"]:
        share = f" ({percent(floor / book['allowance'], 2)})" if book["allowance"] >= floor else ""
        parts.append(f"the floor under the LGD adds {money(floor, None, book['modelled'])}{share}")
    if overlaid:
        size = money(abs(overlaid), None, book["modelled"])
        parts.append(f"overlays {'add' if overlaid > 0 else 'take off'} {size}")
    return f"{said} Within that, {joined(parts)}." if parts else said


def cards(book: Record) -> list[Card]:
    """Give the allowance, its coverage, and the other measure of the loss if there is one."""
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
    """Say which measure the allowance is, and why the other differs."""
    currency, expected, weighted = book["currency"], book["expected"], book["weighted"]
    if book["basis"] == "expected":
        said = (
            "The allowance is based on the expected loss, which averages over the whole forecast."
        )
    else:
        said = (
            "The allowance is based on the weighted loss under the study's paths of house prices."
        )
    if weighted is None:
        return said
    gap, more = book["gap"], weighted > expected
    years = "1 year" if gap["years"] == 1 else f"{gap['years']:.3g} years"
    paths, forecast = (
        moved_by(gap[name], "rise", "fall", "stay flat") for name in ("paths_mean", "forecast_mean")
    )
    return (
        f"{said} The weighted paths lose {money(weighted, currency)}, which is "
        f"{money(abs(weighted - expected), currency, expected)} {'more' if more else 'less'} than "
        f"the expected loss of {money(expected, currency)}. Over {years}, on average, prices "
        f"{paths} on the paths and {forecast} in the forecast. {_reason_for_gap(gap, more)}"
    )


def _reason_for_gap(gap: Record, more: bool) -> str:
    """The average moves explain the gap, unless they point the other way. Then the tails do."""
    lower_on_average = gap["paths_mean"] < gap["forecast_mean"]
    if more and lower_on_average:
        reason = "The paths lose more because they are gloomier."
    elif more:
        reason = "The paths lose more all the same, as losses come mostly from their deepest falls."
    elif lower_on_average:
        reason = "The paths lose less all the same, as a few paths leave out the worst outcomes."
    else:
        reason = "The paths lose less because they are milder, and leave out the worst outcomes."
    lowest = moved_by(gap["lowest_path"], "rise", "fall", "stay flat")
    return (
        f"{reason} On the worst path prices {lowest}, and the forecast's chance of worse is "
        f"{_chance(gap['chance_of_lower'])}."
    )


def main_sensitivities(book: Record, table: pd.DataFrame) -> str:
    """Describe the fall in prices, stage 2, and the assumption that matters most."""
    cases = table.set_index("case")

    def effect(case: str) -> str:
        change = cases.loc[case, "change"]
        size = money(abs(change), book["currency"], book["modelled"])
        return f"would {'release' if change < 0 else 'add'} {size}"

    largest = cases["change"][list(book["assumptions"])].abs().idxmax()
    label = book["assumptions"][largest]["label"]
    step = cases.loc[largest, "what"].removeprefix(label).strip()
    return (
        f"A fall of 10% in house prices today {effect('prices')}, and putting every performing "
        f"loan in stage 2 {effect('stage_2')}. Of the assumptions, the {label[0].lower()}"
        f"{label[1:]} had the largest effect: making it {step} {effect(largest)}."
    )


def movement(moved: Record) -> str:
    """Say how far the allowance moved, and the largest causes."""
    amounts, currency = dict(moved["allowance"]), moved["currency"]
    opening, closing = amounts.pop("opening"), amounts.pop("closing")
    size, change = max(abs(opening), abs(closing)), closing - opening
    if abs(change) <= _UNMOVED * size:
        said = f"The allowance has not moved since the run of {moved['from']}."
    else:
        share = f" ({percent(abs(change) / opening, 2)})" if opening > 0 else ""
        said = (
            f"The allowance {'rose' if change > 0 else 'fell'} by "
            f"{money(abs(change), currency, size)}{share} since the run of {moved['from']}."
        )
    names = _CAUSES if moved["matched"] else _CAUSES | {"loans": "changes in the book"}
    largest = sorted(amounts, key=lambda cause: -abs(amounts[cause]))[:_MOST_CAUSES]
    least = max(_UNMOVED * size, _MINOR * abs(amounts[largest[0]]))
    causes = [
        f"{names[cause]} ({'up' if value > 0 else 'down'} {money(abs(value), None, size)})"
        for cause in largest
        if abs(value := amounts[cause]) > least
    ]
    if len(causes) > 1:
        return f"{said} The main causes were {joined(causes)}."
    return f"{said} The main cause was {causes[0]}." if causes else said


def defaults(moved: Record) -> str:
    """Say whether the earlier run's PDs were borne out."""
    total = moved["defaults"]
    expected = f"{total['expected']:,.{1 if total['expected'] < 10 else 0}f}"
    return (
        f"The book had {counted(total['actual'], 'default')}, where the run of {moved['from']} "
        f"expected {expected}, or {total['lower']:,} to {total['upper']:,}."
    )


def _rounded(value: float, currency: str | None) -> str:
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if value >= size:
            figure = f"{value / size:,.{1 if value >= 10 * size else 2}f} {word}"
            return f"{currency} {figure}" if currency else figure
    return money(value, currency)


def _chance(chance: float) -> str:
    """The forecast's tails are normal, so a smaller figure would claim too much."""
    return "under 1%" if chance < 0.01 else percent(chance, 2)
