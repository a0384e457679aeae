"""The allowance and its movement, as sections of a report."""

from calib.report.blocks import Block, Chart, Section, Table
from calib.report.waterfall import waterfall
from calib.sections.book import exhibits, headlines, movement_exhibits
from calib.sections.book.movement import CAUSES
from calib.sections.kind import Record
from calib.sections.part import Tables

_MOST_GROUPS = 15


def allowance_sections(book: Record, tables: Tables) -> list[Section]:
    """Give one section for the committee, and one with the detail."""
    totals, sensitivity = tables["book_totals"], tables["book_sensitivity"]
    summary: list[Block] = [
        exhibits.by_stage(book).table(),
        *(one.table() for one in exhibits.overlays(book)),
        headlines.main_sensitivities(book, sensitivity),
    ]
    detail = [
        *exhibits.by_group(book, totals, _MOST_GROUPS),
        *exhibits.by_path(book, totals),
        exhibits.sensitivity(book, sensitivity),
        exhibits.assumptions(book),
        exhibits.markets(tables["book_markets"]),
    ]
    return [
        Section("The allowance", summary, reader="committee"),
        Section(
            "The allowance in detail",
            [headlines.basis(book), *(one.table() for one in detail), _tape(book["tape"])],
        ),
    ]


def movement_sections(moved: Record, tables: Tables) -> list[Section]:
    """Give the chart to the committee, and the tables to the validator."""
    detail = [one.table() for one in movement_exhibits.tables_of(moved, tables)]
    return [
        Section("Why the allowance moved", [_waterfall(moved)], reader="committee"),
        Section("The movement in detail", detail),
    ]


def _waterfall(moved: Record) -> Chart:
    """Draw the causes that moved the allowance by as much as is shown."""
    amounts, ends = moved["allowance"], ("opening", "closing")
    size = max(abs(amounts[end]) for end in ends)
    decimals = exhibits.decimals_for(size)
    shown = {cause: one for cause, one in amounts.items() if cause in ends or round(one, decimals)}
    return waterfall(
        [CAUSES[cause] for cause in shown],
        list(shown.values()),
        lambda value: exhibits.money(value, None, size),
        exhibits.in_currency("Orange added to the allowance, and blue released it", moved) + ".",
    )


def _tape(tape: Record) -> Table:
    return Table(
        "How the tape was read",
        ["Input", "Source"],
        list(tape["inputs"].items()),
        text_columns=(0, 1),
        note=f"{tape['name']} has the SHA-256 {tape['sha256']}. The run keeps only these inputs "
        "and the labels of the groups.",
    )
