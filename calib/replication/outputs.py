"""The files that calib replicate writes."""

from pathlib import Path

from calib.common.files import write_file
from calib.replication.hong_kong_table import HongKongTable, hong_kong_table
from calib.report.blocks import Page
from calib.report.csv_text import csv_text
from calib.report.html import render
from calib.report.text_tables import latex, markdown, plain_text
from calib.stored.run_folder import refuse_run_folder

_TITLE = "The Hong Kong table, regenerated"
_SOURCE = "Hui, Lo, Wong and Man, “Measuring Provisions for Collateralised Retail Lending”."


def table_files(found: HongKongTable) -> dict[str, str]:
    """The table in four formats, by file name."""
    tables = [found.table(), found.verdict_table()]
    conclusion = " ".join(found.conclusion())
    opening = f"# {_TITLE}\n\n{_SOURCE} Written by `calib replicate`.\n\n{conclusion}\n"
    return {
        "hong-kong-table.md": "\n".join([opening, *map(markdown, tables)]),
        "hong-kong-table.tex": "\n".join(map(latex, tables)),
        "hong-kong-table.csv": csv_text(found.figures),
        "hong-kong-table.html": render(Page(_TITLE, _SOURCE, [conclusion, *tables], [])),
    }


def figure_files() -> dict[str, str]:
    """The page of figures, and the numbers behind each."""
    from calib.replication import further_solutions, hui_figures, lgd_figures

    papers = (hui_figures, further_solutions, lgd_figures)
    subtitle = "Each is recomputed from the paper's own formula and stated inputs."
    page = Page("The papers' figures, regenerated", subtitle, [], [p.section() for p in papers])
    tables = {f"figures/{k}.csv": csv_text(v) for p in papers for k, v in p.tables().items()}
    return {"figures.html": render(page)} | tables


def write_replication(out: Path, study: str, figures: bool) -> tuple[str, list[Path]]:
    """Write the files, and give a summary and the paths at the top of ``out``."""
    refuse_run_folder(out)
    found = hong_kong_table(study)
    files = table_files(found) | (figure_files() if figures else {})
    for name, text in files.items():
        write_file(out / name, text)
    table = found.table()
    summary = "\n\n".join([table.caption, plain_text(table), "\n".join(found.conclusion())])
    return summary, list(dict.fromkeys(out / Path(name).parts[0] for name in files))
