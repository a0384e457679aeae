"""The pages and tables of comparisons and histories. They can be made again, so are replaced."""

from pathlib import Path

from calib.common.files import write_file
from calib.common.naming import slug
from calib.report.blocks import Page
from calib.report.csv_text import csv_text
from calib.report.html import render
from calib.review.comparison import Comparison
from calib.review.comparison_pages import comparison_section
from calib.review.history import History
from calib.stored.run_folder import refuse_run_folder


def write_comparison(comparison: Comparison, folder: Path) -> Path:
    """Write the page and the CSVs, and give the page's path."""
    refuse_run_folder(folder)
    section = comparison_section(comparison)
    page = Page(section.title, str(section.blocks[0]), section.blocks[1:], [])
    for name, table in comparison.tables().items():
        write_file(folder / f"comparison_{name}.csv", csv_text(table))
    write_file(folder / "comparison.html", render(page))
    return folder / "comparison.html"


def write_history(history: History, folder: Path) -> Path:
    """Write the page and the CSV, and give the page's path."""
    from calib.review.history_pages import history_page

    refuse_run_folder(folder)
    title = ", ".join(filter(None, [history.study, history.segment]))
    page = folder / f"{slug(title)}-history.html"
    write_file(page.with_suffix(".csv"), csv_text(history.table))
    write_file(page, render(history_page(title, history.table)))
    return page
