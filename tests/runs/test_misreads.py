"""A stored series that is not today's reading is excused only by a known fault of its release."""

from pathlib import Path

import pandas as pd
import pytest

import calib
from calib.review.snapshot import Snapshot
from calib.runs.misreads import known_misreads
from calib.runs.releases import earlier_releases
from calib.study.file import parse_study

FAULTS = Path(__file__).parents[1] / "loaders" / "faults"


def causes(file, kept, release):
    text = f"name = 'old'\n[default_rate]\npath = '{file}'\nunit = 'percent'\n[portfolio]\n"
    run = Snapshot(
        {"provenance": {"as_of_requested": None}},
        parse_study(text, "study.toml"),
        text,
        {("default_rate", ""): kept},
        lambda path: Path(path).read_bytes(),
    )
    return " ".join(map(str, known_misreads(run, earlier_releases()[release]).values()))


@pytest.mark.parametrize(
    ("release", "factor", "months", "explained"),
    [
        ("0.1.0", 1, 48, True),
        ("0.1.0", 1.1, 48, False),
        ("0.1.0", 1, 12, False),
        ("0.2.0", 1, 48, False),
    ],
)
def test_dates_from_1904(release, factor, months, explained):
    file = FAULTS / "serials_1904.xlsx"
    right = calib.read_series(file, unit="percent")
    kept = (factor * right).set_axis(right.index - months)
    assert ("1904" in causes(file, kept, release)) == explained


@pytest.mark.parametrize(("release", "explained"), [("0.1.0", True), ("0.2.0", False)])
def test_fiscal_years(release, explained):
    kept = pd.Series(0.02, pd.period_range("2001", "2012", freq="Y"))
    assert ("fiscal" in causes(FAULTS / "fiscal_april_march.csv", kept, release)) == explained
