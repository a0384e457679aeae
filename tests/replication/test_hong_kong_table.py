import io
from pathlib import Path

import pandas as pd
import pytest

from calib.replication.hong_kong_table import hong_kong_table
from calib.replication.outputs import table_files


@pytest.fixture(scope="module")
def found():
    return hong_kong_table()


def test_the_committed_table_is_current(found):
    committed = Path(__file__).parents[2] / "reports" / "hong-kong-table.md"
    fresh = table_files(found)[committed.name]
    assert committed.read_text(encoding="utf-8") == fresh, "run `calib replicate`, and commit"


def test_the_gaps_are_shown_and_the_verdicts_agree(found):
    figures = pd.read_csv(io.StringIO(table_files(found)["hong-kong-table.csv"]), index_col=[0, 1])
    row = figures.loc[("X unrestricted", "LL")]
    assert list(row) == pytest.approx([190.315, 190.26695, -0.04805], abs=5e-6)
    assert found.conclusion()[0].startswith("Every test")


def test_the_latex_needs_no_unicode(found):
    assert table_files(found)["hong-kong-table.tex"].isascii()


def test_the_command_writes_every_format(cli, tmp_path):
    assert "-6.0402" in cli("replicate", "--out", "there", "--no-figures").out
    assert sorted(path.suffix for path in (tmp_path / "there").iterdir()) == [
        ".csv",
        ".html",
        ".md",
        ".tex",
    ]


def test_the_raw_workbooks_give_the_same_table(found, samples, tmp_path):
    (tmp_path / "study.toml").write_text(f"""
        name = "raw"
        [default_rate]
        path = '{samples / "hkma_T0307_rebuilt.xlsx"}'
        column = ["Delinquency", "Rescheduled"]
        blank_as_zero = ["Rescheduled"]
        unit = "percent"
        [house_price]
        path = '{samples / "rvd_his_data_4_to_2023-04.xls"}'
        column = "All Classes"
    """)
    pd.testing.assert_frame_equal(hong_kong_table(tmp_path).figures, found.figures)
