"""A stored series that is not today's reading is excused only by a known fault of its release."""

import struct
from pathlib import Path

import pandas as pd
import pytest

import calib
from calib.review.snapshot import Snapshot
from calib.runs.misreads import known_misreads
from calib.runs.releases import earlier_releases
from calib.study.file import parse_study
from tests.loaders.formats.test_sas import data_set, transport
from tests.loaders.writers import known, lines

FAULTS = Path(__file__).parents[1] / "loaders" / "faults"


def causes(file, kept, release, keys=""):
    text = f"name = 'old'\n[default_rate]\npath = '{file}'\nunit = 'percent'\n{keys}\n[portfolio]\n"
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


@pytest.mark.parametrize(
    ("lost", "factor", "explained"), [(2, 1, True), (2, 1.1, False), (11, 1, False)]
)
def test_the_last_rows_of_a_sas_file(tmp_path, lost, factor, explained):
    file = tmp_path / "rates.xpt"
    file.write_bytes(transport(data_set(known(), 8)))
    kept = factor * calib.read_series(file, column="rate", unit="percent")[:-lost]
    assert ("last rows" in causes(file, kept, "0.2.0", "column = 'rate'")) == explained


def test_a_sas_file_that_was_cut_short(tmp_path):
    file = tmp_path / "rates.xpt"
    file.write_bytes(transport(data_set(known(), 8))[:-53])
    assert "cut short" in causes(file, known()[:-3] / 100, "0.2.0", "column = 'rate'")


@pytest.mark.parametrize(("factor", "explained"), [(1, True), (1.1, False)])
def test_periods_in_the_future(tmp_path, factor, explained):
    file = tmp_path / "rates.csv"
    years = pd.period_range("2001", "2150", freq="Y", name="year")
    pd.Series([2.0, 3.0, 2.5] * 50, years, name="rate").to_csv(file)
    kept = factor * calib.read_series(file, unit="percent", projections=True)
    assert ("projections" in causes(file, kept, "0.2.0")) == explained


@pytest.mark.parametrize(
    ("file", "misread", "word"),
    [
        ("period_qmar.parquet", lambda right: right.set_axis(right.index + 3), "fiscal quarters"),
        ("eurostat_f.tsv", lambda whole: whole, "flagged as forecasts"),
    ],
)
def test_only_the_file_s_own_values_are_excused(file, misread, word):
    kept = misread(calib.read_series(FAULTS / file, unit="percent", projections=True))
    assert word in causes(FAULTS / file, kept, "0.3.0")
    assert causes(FAULTS / file, 1.013 * kept, "0.3.0") == ""


def test_a_file_without_a_quirk_excuses_nothing(tmp_path):
    file = tmp_path / "rates.csv"
    file.write_text(lines())
    assert causes(file, known()[:-4] / 100, "0.3.0") == ""
    file.write_text(
        lines("{p},{v},ok", "date,rate,note")
        .replace("2.90,ok", '2.90,"')
        .replace("3.30,ok", '3.30,"')
    )
    assert "stray quotation" in causes(file, known()[:-4] / 100, "0.3.0")


def test_a_refusal_on_a_guess_excuses_the_values_as_they_are(tmp_path):
    file, values = tmp_path / "rates.csv", known().replace(2.0, 999)
    file.write_text(lines(series=values))
    assert "a code" in causes(file, values / 100, "0.3.0")
    assert causes(file, known() / 100, "0.3.0") == ""


def test_rows_that_were_deleted_from_a_sas_file(tmp_path, samples):
    """The sample has no dates, so two of its columns are overwritten. The deleted row is last."""
    file = samples / "parso_all_rand_normal_with_deleted.sas7bdat"
    content, rows = file.read_bytes(), pd.read_sas(file).reindex([*range(14), *range(15, 37), 14])
    kept = known(37)
    for (period, value), x2, x3 in zip(kept.items(), rows["x2"], rows["x3"], strict=True):
        for old, new in [(x2, 100 * period.year + period.month), (x3, value)]:
            content = content.replace(struct.pack("<d", old), struct.pack("<d", new))
    file = tmp_path / "rates.sas7bdat"
    file.write_bytes(content)
    assert calib.read_series(file, column="x3").tolist() == kept[:-1].tolist()
    assert "deleted" in causes(file, kept / 100, "0.3.0", "column = 'x3'")
    assert causes(file, 1.013 * kept / 100, "0.3.0", "column = 'x3'") == ""
