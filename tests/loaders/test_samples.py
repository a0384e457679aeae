"""The publishers' own files."""

import json

import pytest

from calib.common.series_checks import price_findings, rate_findings
from calib.errors import CalibError
from calib.fetch.revisions import changes_in
from calib.loaders.options import Source, SourceFile
from calib.loaders.series.reading import read_panel, read_series
from calib.loaders.series.source import load_source
from tests.loaders.writers import assert_same


def load(folder, role, **keys):
    return load_source(Source(**keys), lambda name: (folder / name).read_bytes(), role=role)


def test_every_listed_case(samples):
    for case in json.loads((samples / "cases.json").read_text()):
        series = read_series(samples / case["file"], **case["options"])
        ends = [[str(series.index[i]), series.iloc[i]] for i in (0, -1)]
        assert [len(series), *ends] == [case["count"], case["first"], case["last"]], case["file"]
        assert series.sum() == pytest.approx(case["sum"], abs=1e-6), case["file"]


def test_a_missing_month_is_refused_by_name(samples):
    with pytest.raises(CalibError, match="no value for 2025-10"):
        read_series(samples / "fred_UNRATE_api_2000_2026.json")


def test_quarters_repeated_as_months_are_a_finding(samples):
    path = "edited_CORBLACBS_quarterly_repeated_monthly.xls"
    (finding,) = load(samples, "rate", path=path, unit="percent").findings
    assert finding.code == "repeated-values"


def test_the_raw_workbooks_give_the_series_of_table_1(samples, data):
    def rate(folder, path, columns):
        keys = {"column": columns, "blank_as_zero": columns[1:], "unit": "percent"}
        return load(folder, "rate", path=path, end="2004-02", **keys).series

    raw = rate(samples, "hkma_T0307_rebuilt.xlsx", ["Delinquency", "Rescheduled"])
    assert raw.equals(rate(data, "hk_problem_loans.csv", ["delinquency_ratio", "resch_loan_ratio"]))
    assert len(raw) == 69
    prices = read_series(samples / "rvd_his_data_4_to_2023-04.xls", column="All", end="2004-02")
    assert_same(prices, read_series(data / "hk_house_prices.csv", end="2004-02"))


@pytest.mark.parametrize(
    ("sheet", "first", "count"), [("Quarterly", "1979Q4", 174), ("annual", "1980", 43)]
)
def test_rvd_other_sheets(samples, sheet, first, count):
    series = read_series(samples / "rvd_his_data_4_to_2023-04.xls", column="All", sheet=sheet)
    assert (str(series.index[0]), len(series)) == (first, count)


def test_revisions_between_two_releases(samples):
    old, new = ((samples / f"rvd_his_data_4_to_2023-0{n}.xls").read_bytes() for n in (3, 4))
    (changes,) = changes_in(SourceFile(path="rvd", column="All Classes"), None, old, new)
    assert changes.new == "2023-04"
    assert "2023-03 (351.4 to 352.3)" in changes.revised


def test_real_panels_raise_no_false_alarm(samples):
    path = samples / "cfpb_CountyMortgagesPercent-90-plusDaysLate-thru-2018-06.csv"
    counties = read_panel(path, by=["State", "Name"], unit="percent")
    assert counties.shape == (126, 469)
    assert counties["AL, Baldwin County"].iloc[0] == pytest.approx(0.013)
    assert (counties == 0).any().any()
    assert not any(rate_findings(series) for _, series in counties.items())
    states = read_panel(samples / "fhfa_hpi_at_state_1975_2024.csv", by="1")
    assert not any(price_findings(series) for _, series in states.items())
