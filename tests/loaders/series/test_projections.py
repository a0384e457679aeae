"""A series that is fitted is history. Projections are read only when they are asked for."""

import datetime

import pandas as pd
import pytest

import calib
from calib.errors import CalibError
from calib.loaders.options import Source
from calib.loaders.series.source import load_panel_source, load_source
from tests.loaders.writers import assert_same, delimited, known, lines

WHOLE = known(12, "2021Q1")
HISTORY, AHEAD = WHOLE[:8], WHOLE[8:]
HOUSE_PRICES = "UK residential property price index"


def load(content, future=False, as_of=None, **keys):
    source = Source(path="a.csv", **keys)
    return load_source(source, lambda _: content.encode(), role="price", future=future, as_of=as_of)


def part(series, row="{p},{v}"):
    return lines(row, "", series)


def codes(loaded):
    return [finding.code for finding in loaded.findings]


MARKED = {
    "headings": f",Prices\nHistorical data,\n{part(HISTORY)}Projections,\n{part(AHEAD)}",
    "one heading": f"date,Prices\n{part(HISTORY)}\nForecast\n{part(AHEAD)}",
    "labels": "date,Prices,status\n" + part(HISTORY, "{p},{v},") + part(AHEAD, "{p},{v},forecast"),
    "scenario": "Name,date,Prices\n"
    + part(HISTORY, "Actual,{p},{v}")
    + part(AHEAD, "Severely Adverse,{p},{v}"),
    "long heading": f"date,Prices\n{part(HISTORY)}Scenario{' of the board' * 6},\n{part(AHEAD)}",
    "one label": "note,date,Prices\n"
    + part(HISTORY, ",{p},{v}")
    + "Forecast"
    + part(AHEAD, ",{p},{v}"),
    "two headings": lines(series=HISTORY) + f"Forecast\n{part(AHEAD[:2])}Later\n{part(AHEAD[2:])}",
    "other cells": "date,Prices,code\n"
    + part(HISTORY, "{p},{v},A")
    + "Projections,,A\n"
    + part(AHEAD, "{p},{v},A"),
    "flags": "date,Prices\n" + part(HISTORY) + part(AHEAD, "{p} (f),{v}"),
    "newest first": f"date,Prices\nPrognose,\n{part(AHEAD[::-1])}Actual,\n{part(HISTORY[::-1])}",
    "across": delimited(
        [["", "Outturn", *[""] * 7, "Projection", "", "", ""], ["", *WHOLE.index], ["HPI", *WHOLE]]
    ),
}


@pytest.mark.parametrize("content", MARKED.values(), ids=MARKED)
def test_a_series_stops_where_its_file_marks_projections(content, read):
    history, scenario = load(content), load(content, future=True)
    assert_same(history.series, HISTORY)
    assert codes(history) == ["projections-left-out"]
    assert_same(scenario.series, WHOLE)
    assert (scenario.history_end, codes(scenario)) == (pd.Period("2022Q4"), [])
    assert_same(read(content), HISTORY)
    assert_same(read(content, projections=True), WHOLE)


def test_a_study_that_fits_projections_is_doubted():
    loaded = load(MARKED["headings"], projections=True)
    assert_same(loaded.series, WHOLE)
    assert [(f.code, f.severity) for f in loaded.findings] == [("projections-fitted", "serious")]


@pytest.mark.parametrize(
    "content",
    [
        f"Projections of house prices\ndate,Prices\n{part(WHOLE)}",
        "date,Prices,note\n" + part(HISTORY, "{p},{v},old base") + part(AHEAD, "{p},{v},new base"),
        "date,Prices,note\n" + part(HISTORY, "{p},{v},projected") + part(AHEAD, "{p},{v},"),
    ],
    ids=["title", "base", "early"],
)
def test_words_that_mark_no_change_to_projections(content):
    assert_same(load(content).series, WHOLE)


def test_each_segment_stops_at_its_own_projections():
    content = "date,area,Prices,status\n" + "".join(
        part(WHOLE[:count], "{p}," + area + ",{v},actual")
        + part(WHOLE[count:], "{p}," + area + ",{v},forecast")
        for area, count in (("North", 8), ("South", 9))
    )
    panel = load_panel_source(Source(path="a"), lambda _: content.encode(), by="area", role="price")
    assert {name: len(one) for name, one in panel.series.items()} == {"North": 8, "South": 9}


def test_the_future_is_never_fitted_unasked(read):
    year = datetime.date.today().year
    series = known(16, f"{year - 2}Q1")
    content = lines(series=series)
    with pytest.raises(CalibError, match=f"to {year + 1}Q4, which lie in the future"):
        load(content)
    assert_same(load(content, end=str(year - 1)).series, series[:8])
    assert_same(load(content, as_of=pd.Period(f"{year - 1}Q4")).series, series[:8])
    for whole in (load(content, future=True), load(content, projections=True)):
        assert_same(whole.series, series)
    assert_same(read(content), series)


def test_series_in_memory_are_held_to_the_same_rule(hong_kong, tmp_path):
    index = pd.period_range(end=f"{datetime.date.today().year + 1}-12", periods=60, freq="M")
    pair = [one[-60:].set_axis(index) for one in hong_kong]
    with pytest.raises(CalibError, match="lie in the future"):
        calib.run_series(*pair, name="ahead", out=tmp_path)


@pytest.mark.parametrize(
    ("year", "sheet", "last", "fall"),
    [(2022, "Macroeconomic variables(Stress)", "2022Q2", 0.31), (2025, None, "2024Q4", 0.28)],
)
def test_the_bank_of_england_s_workbooks(samples, year, sheet, last, fall):
    source = Source(path=f"boe_{year}_stress_scenarios.xlsx", sheet=sheet, column=HOUSE_PRICES)
    history, path = (
        load_source(source, lambda name: (samples / name).read_bytes(), role="price", future=ahead)
        for ahead in (False, True)
    )
    assert [str(history.series.index[at]) for at in (0, -1)] == ["2000Q1", last]
    assert (str(path.history_end), len(path.series) - len(history.series)) == (last, 20)
    assert 1 - path.series[last:].min() / path.series[last] == pytest.approx(fall, abs=0.005)
