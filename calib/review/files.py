"""The pages and tables of comparisons and histories. They can be made again, so are replaced."""

from pathlib import Path

from calib.common.files import write_file
from calib.report.blocks import Conclusion, Page
from calib.report.csv_text import csv_text
from calib.report.html import render
from calib.review.comparison import Comparison
from calib.stored.run_folder import refuse_run_folder


def write_comparison(comparison: Comparison, folder: Path) -> Path:
    """Write the page and the CSVs, and give the page's path."""
    refuse_run_folder(folder)
    sections = [one for part in comparison.reconciled for one in part.sections()]
    sections = sorted([*sections, *comparison.sections()], key=lambda x: x.reader != "committee")
    subtitle = f"From {comparison.old} to {comparison.new}."
    opening = Conclusion({"What changed": comparison.conclusion})
    page = Page("Two runs compared", subtitle, [opening], sections)
    for name, table in comparison.csv_tables().items():
        write_file(folder / f"{name}.csv", csv_text(table))
    write_file(folder / "comparison.html", render(page))
    return folder / "comparison.html"
