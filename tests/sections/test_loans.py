import pytest

from calib import CalibError

STUDY = """
name = "book"
default_rate = { path = "rates.csv", by = "columns", unit = "percent" }
house_price = { path = "prices.csv", by = "columns" }
estimation = { draws = 99 }
[loans]
"""


@pytest.fixture
def record(computed, simulated, tmp_path):
    for name, table in zip(("rates", "prices"), simulated, strict=True):
        table[["North"]].to_csv(tmp_path / f"{name}.csv", index_label="month")
    (tmp_path / "path.csv").write_text("year,index\n1993,1\n1994,50\n1995,40\n1996,44\n")
    return lambda text: computed(STUDY + text).snapshot.record


def test_a_panel_records_the_table_once_and_a_file_s_path_starts_from_today(record):
    found = record("cure = 0.4\npaths.fall = { path = 'path.csv' }")
    assert found["loans"] == {
        "cure": 0.4,
        "paths": {"fall": {"changes": pytest.approx([-0.2, 0.1])}},
    }
    assert "loans" not in found["segments"]["North"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cure = 30", "5% is 0.05"),
        ("columns.balanse = 'Owed'", "Did you mean 'balance'"),
        ("percent = ['balance']", "in percent cannot be 'balance'"),
        ("codes.B = 'balloon'", "must mean annuity"),
        ("paths.fall = { changes = [-10.0] }", r"loans\.paths\.fall: .*a fall of 10% is -0\.1"),
        ("paths.fall = { changes = [-0.1], weight = 0.5 }", "add up to"),
        ("paths.fall = { path = 'path.csv', start = '1996' }", "Give base"),
        ("paths.fall = { changes = [-0.1], unemployment = [0.08] }", r"Add \[unemployment\]"),
        ("paths.fall = { changes = [-0.1], unemployment = [8.0] }", "8% is 0.08"),
    ],
)
def test_a_bad_table_is_refused_by_the_run(record, text, message):
    with pytest.raises(CalibError, match=message):
        record(text)
