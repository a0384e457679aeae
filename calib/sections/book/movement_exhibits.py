"""The tables of the movement, from the record under ``book_movement`` and its tidy tables."""

from collections.abc import Iterator, Mapping

import pandas as pd

from calib.sections.book.backtest import LEVEL
from calib.sections.book.exhibits import Exhibit, Style, in_currency
from calib.sections.book.movement import CAUSES, STAGES
from calib.sections.kind import Record
from calib.sections.part import Tables

_BALANCE_LINES = CAUSES | {
    "opening": "Opening balance",
    "loans": "Repayments and further advances",
    "closing": "Closing balance",
}
_ORDER = (
    "Loans that left take their opening allowance with them, and new loans bring their closing "
    "one. The others are priced again for each later line in turn, so a joint effect falls on the "
    "later line."
)
_ORDER_WITHOUT_IDS = (
    "Without IDs, the loans' own changes include new loans, exits and moves between stages. The "
    "closing book is priced again for each later line in turn."
)


def tables_of(moved: Record, tables: Tables) -> Iterator[Exhibit]:
    """Reconcile the allowance and the balances. With IDs, add stages, defaults and movers."""
    caption = in_currency(f"The allowance from {moved['from']} to {moved['to']}", moved)
    note = f"{_ORDER if moved['matched'] else _ORDER_WITHOUT_IDS} Figures are rounded one by one."
    yield _reconciliation(caption, tables["book_movement"], CAUSES, note)

    caption = in_currency(f"Balances from {moved['from']} to {moved['to']}", moved)
    if moved["matched"]:
        names, note = _BALANCE_LINES, "Loans that left were repaid, sold or written off."
    else:
        names, note = _BALANCE_LINES | {"loans": "Net change"}, ""
    yield _reconciliation(caption, tables["book_balances"], names, note)
    if len(tables.get("book_transfers", ())):
        yield _transfers(moved, tables["book_transfers"])
    if "book_defaults" in tables:
        yield _defaults(moved, tables["book_defaults"])
    if len(tables.get("book_movers", ())):
        yield _movers(moved, tables["book_movers"])


def _reconciliation(
    caption: str, lines: pd.DataFrame, names: Mapping[str, str], note: str
) -> Exhibit:
    """A column for each stage, and one for the overlays if there are any."""
    amounts = lines.fillna({"stage": 0}).set_index(["cause", "stage"])["amount"]
    places = {stage: f"Stage {stage}" for stage in STAGES}
    if ("closing", 0) in amounts:
        places[0] = "Overlays"
    rows = [
        [names[cause], *(amounts.get((cause, stage), "") for stage in places), total]
        for cause, total in lines.groupby("cause", sort=False)["amount"].sum().items()
    ]
    columns: list[tuple[str, Style]] = [
        ("", "text"),
        *((heading, "money") for heading in (*places.values(), "Total")),
    ]
    return Exhibit(caption, columns, rows, note, [0, len(rows) - 1])


def _transfers(moved: Record, table: pd.DataFrame) -> Exhibit:
    columns: list[tuple[str, Style]] = [
        ("", "text"),
        ("Loans", "count"),
        ("Opening balance", "money"),
        ("Allowance carried over", "money"),
        ("Remeasurement", "money"),
    ]
    rows = [
        [f"Stage {was} to stage {now}", *figures]
        for was, now, *figures in table.itertuples(index=False)
    ]
    note = "The remeasurement includes these loans' new PDs and balances, in the opening market."
    return Exhibit(in_currency("Moves between stages", moved), columns, rows, note)


def _defaults(moved: Record, table: pd.DataFrame) -> Exhibit:
    columns: list[tuple[str, Style]] = [
        ("Opening one-year PD", "text"),
        ("Loans", "count"),
        ("Expected defaults", "tenths"),
        (f"{LEVEL:.0%} interval", "range"),
        ("Entered stage 3", "count"),
        ("Left the book", "count"),
        ("Outcome", "range"),
    ]
    rows = []
    for one in table.itertuples():
        outcome = "Above" if one.actual > one.upper else "Below" if one.actual < one.lower else ""
        span = f"{one.lower:,} to {one.upper:,}"
        rows.append(
            [one.pd, one.loans, one.expected, span, one.actual, one.exited, outcome or "Within"]
        )
    note = (
        f"These loans were in stage 1 or 2 at {moved['from']}. An exit may hide a default, and so "
        "may a cure between the two dates, so the count is a lower bound."
    )
    caption = f"Defaults from {moved['from']} to {moved['to']}, expected and actual"
    return Exhibit(caption, columns, rows, note, [len(rows) - 1])


def _movers(moved: Record, table: pd.DataFrame) -> Exhibit:
    columns: list[tuple[str, Style]] = [
        ("Loan", "text"),
        ("Main cause", "text"),
        ("Balance", "money"),
        ("Opening allowance", "money"),
        ("Closing allowance", "money"),
        ("Change", "money"),
    ]
    rows = []
    for one in table.itertuples():
        cause = {
            "new": f"New, in stage {one.to_stage}",
            "exited": f"Left, from stage {one.from_stage}",
            "stage": f"Stage {one.from_stage} to {one.to_stage}",
            "loans": "Its own changes",
        }.get(one.cause, CAUSES[one.cause])
        rows.append(
            [one.loan_id or "(blank)", cause, one.balance, one.opening, one.closing, one.change]
        )
    return Exhibit(in_currency("The loans that moved most", moved), columns, rows)
