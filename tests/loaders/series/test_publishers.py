"""Tables as statistical offices, pandas and R write them give the right dates and values."""

import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from calib import read_series
from calib.errors import CalibError
from calib.loaders.options import Source
from calib.loaders.series.source import load_source
from tests.loaders.writers import Formatted, assert_same, delimited, known, lines, xlsx

FAULTS = Path(__file__).parents[1] / "faults"
MONTHS, QUARTERS = known(), known(12, "2001Q1")
IMF = {"column": "CPI_IX", "frequency": "quarterly"}


@pytest.mark.parametrize(
    ("file", "options", "first", "last", "values"),
    [
        ("period_qmar.parquet", {}, "1992Q1", "2025Q2", [3.12, 1.78]),
        ("eurostat_f.tsv", {}, "2010Q1", "2024Q4", [5.57, 6.57]),
        (
            "statcan_like.csv",
            {"column": "Unemployment rate Seasonally adjusted"},
            "2023-01",
            "2024-12",
            [5, 6.15],
        ),
        (
            "statcan_like.csv",
            {"column": "participation rate unadjusted"},
            "2023-01",
            "2024-12",
            [64.5, 64.8],
        ),
        ("statcan_like.csv", {"column": "4"}, "2023-01", "2024-12", [5, 6.15]),
        ("rolling.csv", {}, "2020-01", "2025-12", [4, 6.9]),
        ("rolling.csv", {"frequency": "quarterly"}, "2020Q1", "2025Q4", [4, 6.9]),
        ("bls_api.json", {}, "2022-01", "2025-12", [4.7, 6.9]),
        ("imf_extra_row.xlsx", IMF, "2020Q1", "2024Q4", [100, 120]),
        ("imf_extra_row.xlsx", {"column": "CPI_IX"}, "2020-01", "2024-12", [100, 120]),
    ],
)
def test_the_stand_ins(file, options, first, last, values):
    series = read_series(FAULTS / file, **options)
    assert series.index.equals(pd.period_range(pd.Period(first), pd.Period(last)))
    assert series.iloc[[0, -1]].tolist() == values


def test_a_heading_over_two_columns_offers_both_by_name():
    with pytest.raises(CalibError, match=r"rate 4 Seasonally adjusted.*rate 4 Unadjusted"):
        read_series(FAULTS / "statcan_like.csv", column="Unemployment rate")


@pytest.mark.parametrize("lone", ["Reference period", "Estimates", "Labour force 1"])
@pytest.mark.parametrize(
    "below", [["", "Percent", ""], ["", "%", "%"], ["", "2002=100", ""], ["Date", "SA", "SA"]]
)
def test_a_row_of_one_cell_within_the_header(read, lone, below):
    head = [["Table 1"], [], ["Geography", "North", "South"], [lone], below]
    rows = [[f"{p.start_time:%B %Y}", 9, v] for p, v in MONTHS.items()]
    assert_same(read(delimited([*head, *rows]), column="South"), MONTHS)


def test_statistics_canada_s_other_two_layouts(read):
    dates = [f"{p.start_time:%B %Y}" for p in MONTHS.index]
    across = [
        ["Consumer Price Index, monthly 1 2"],
        ["Frequency: Monthly"],
        ["Release date: 2003-01-21"],
        [],
        ["Geography", "Canada"],
        ["Products and product groups 3 4", *dates],
        ["", "2002=100"],
        ["All-items", *MONTHS],
        ["Food 5", *2 * MONTHS],
        [],
        ["Footnotes:"],
        [1, "A note."],
    ]
    assert_same(read(delimited(across), column="All-items"), MONTHS)
    header = "REF_DATE,GEO,DGUID,UOM,UOM_ID,VECTOR,COORDINATE,VALUE,STATUS,SYMBOL,DECIMALS"
    down = lines("{p},Canada,2016A000011124,Percent,239,v1,1.7.1,{v},E,,1", header)
    down += lines("{p},Yukon,2016A000260,Percent,239,v2,2.7.1,,F,,1", "")
    assert_same(read(down, column="VALUE", where={"GEO": "Canada"}), MONTHS)


@pytest.mark.parametrize(
    "spelling",
    [
        "{a:%b}-{z:%b %Y}",
        "{a:%B} to {z:%B %Y}",
        "{a:%b %Y} - {z:%b %Y}",
        "{a:%b}–{z:%b %y} [r]",
        "{z:%Y} {a:%b}-{z:%b}",
        "{a.month}/{a.year} - {z.month}/{z.year}",
        "3 months to {z:%b %Y}",
    ],
)
def test_rolling_quarters_are_dated_by_their_last_month(read, spelling):
    rows = [[spelling.format(a=(p - 2).start_time, z=p.start_time), v] for p, v in MONTHS.items()]
    assert_same(read(delimited([["Period", "Rate"], *rows])), MONTHS)
    assert_same(read(delimited(list(zip(["Period", "Rate"], *rows, strict=True)))), MONTHS)
    assert_same(read(delimited(rows[2::3])), MONTHS[2::3].asfreq("Q"))
    assert_same(read(delimited(rows[:-1]), frequency="quarterly"), MONTHS[2:-1:3].asfreq("Q"))


def test_rolling_quarters_with_their_first_month_s_year_are_not_shuffled(read):
    rows = [
        [f"{p.start_time:%b}-{(p + 2).start_time:%b} {p.year}", v] for p, v in known(34).items()
    ]
    with pytest.raises(CalibError):
        read(delimited(rows))


def test_observations_within_each_series_of_a_reply(read):
    def series(name, factor):
        data = [
            {
                "year": str(p.year),
                "period": f"M{p.month:02}",
                "value": f"{factor * v:.2f}",
                "footnotes": [{}],
            }
            for p, v in MONTHS[::-1].items()
        ]
        for one, period in zip(data[1:], MONTHS.index[-2::-1], strict=True):
            one["periodName"] = period.strftime("%B")
        data.insert(12, {"year": "2001", "period": "M13", "value": "7.77", "footnotes": [{}]})
        return {"seriesID": name, "catalog": {"title": f"About {name}"}, "data": data}

    reply = {
        "status": "REQUEST_SUCCEEDED",
        "message": [],
        "Results": {"series": [series("A1", 2), series("B1", 1)]},
    }
    assert_same(read(json.dumps(reply), where={"seriesID": "B1"}), MONTHS)
    assert_same(read(json.dumps(reply), by="seriesID")["A1"], 2 * MONTHS)
    points = [
        {"refPer": f"{p}-01", "value": v, "releaseTime": "2003-01-21T08:30"}
        for p, v in MONTHS.items()
    ]
    vectors = [{"status": "SUCCESS", "object": {"vectorId": 41, "vectorDataPoint": points}}]
    assert_same(read(json.dumps(vectors), column="value"), MONTHS)
    with pytest.raises(CalibError, match=r"error reply.*threshold"):
        read(
            json.dumps({"status": "REQUEST_NOT_PROCESSED", "message": ["threshold"], "Results": {}})
        )


@pytest.mark.parametrize("seed", range(12))
def test_times_since_1970_in_any_unit_and_zone(read, seed):
    rng = np.random.default_rng(seed)
    series = known(40, rng.choice(["1968-06", "1965Q2", "1999-11", "2010Q1"]).item())
    days = series.index.to_timestamp(how=rng.choice(["start", "end"]).item()).normalize()
    times = days.tz_localize(
        rng.choice(["UTC", "Asia/Hong_Kong", "America/New_York", "Europe/Paris"]).item()
    )
    unit = rng.choice(["s", "ms", "us", "ns"]).item() if series.index[0].year > 1970 else "ms"
    rows = zip(times.as_unit(unit).asi8, series, strict=True)
    assert_same(read(delimited([[rng.choice(["date", "x"]).item(), "rate"], *rows])), series)


@pytest.mark.filterwarnings("ignore:.*epoch")
@pytest.mark.parametrize("orient", ["columns", "index", "records", "table", "series"])
def test_json_as_pandas_writes_it(read, orient):
    frame = MONTHS.to_timestamp().rename_axis("date").to_frame("rate")
    if orient == "series":
        text = frame["rate"].to_json()
    else:
        text = (frame.reset_index() if orient == "records" else frame).to_json(orient=orient)
    assert_same(read(text), MONTHS)


@pytest.mark.parametrize("series", [MONTHS, QUARTERS, known(12, "2001")])
@pytest.mark.parametrize("hair", [-2e-13, -1e-9, -4e-6, 1e-9])
def test_decimal_years_a_hair_off(read, series, hair):
    starts = series.index.asfreq("M", "start")
    times = [repr(p.year + (p.month - 1) / 12 + hair) for p in starts]
    assert_same(read(delimited([["time", "x"], *zip(times, series, strict=True)])), series)


def flagged(form, plain="{p},{v}", header="date,rate"):
    return lines(plain, header, QUARTERS[:9]) + lines(form, "", QUARTERS[9:])


@pytest.mark.parametrize(
    "content",
    [
        *(flagged("{p},{v}" + flag) for flag in (" f", "f", " ef", " (f)", "[f]", " F")),
        *(flagged("{p}" + flag + ",{v}") for flag in ("f", " F", " (f)", " (forecast)")),
        flagged("{p},{v},f", "{p},{v},", "date,rate,OBS_FLAG"),
        flagged("{p},{v},bf", "{p},{v},p", "date,rate,flag"),
        flagged("{p},{v},F", "{p},{v},E", "date,rate,OBS_STATUS"),
        flagged("{p},1,,{v},f", "{p},1,,{v},", "date,other,other flag,rate,rate flag"),
        delimited(
            [["Subject", *QUARTERS.index, "Estimates Start After"], ["rate", *QUARTERS, "2003Q1"]]
        ),
        json.dumps(
            {
                "id": ["time"],
                "dimension": {"time": {"category": {"index": [str(p) for p in QUARTERS.index]}}},
                "value": QUARTERS.tolist(),
                "status": {"9": "f", "10": "f", "11": "f"},
            }
        ),
    ],
    ids=range(16),
)
def test_values_flagged_as_forecasts_are_left_out(read, content):
    column = {"column": "rate"} if "rate" in content else {}
    assert_same(read(content, **column), QUARTERS[:9])
    assert_same(read(content, **column, projections=True), QUARTERS)


@pytest.mark.parametrize(
    "content",
    [
        flagged("{p},{v},9 f", "{p},{v},9", "date,rate,other"),
        flagged("{p},{v},,9,f", "{p},{v},,9,", "date,rate,rate flag,other,other flag"),
        lines("{p},F,{v}", "date,sex,rate", QUARTERS),
    ],
)
def test_an_f_that_belongs_to_something_else(read, caplog, content):
    assert_same(read(content, column="rate"), QUARTERS)
    assert not caplog.text


def test_forecasts_that_cannot_be_left_out_are_serious():
    for content in (lines("{p},{v} f"), lines().replace("1.50", "1.50 f")):
        loaded = load_source(Source(path="a"), lambda _, text=content: text.encode(), role="driver")
        assert [(f.code, f.severity) for f in loaded.findings] == [
            ("projections-fitted", "serious")
        ]


@pytest.mark.parametrize("seed", range(8))
def test_columns_that_are_not_used_change_nothing(read, seed):
    rng = np.random.default_rng(seed)
    junk = [
        ["#DIV/0!", "=A1+1", "", 3],
        [1e308, -999, 9999, 1_700_000_000_000],
        ["1,234", "1.234,5", "(3)", "<0.1"],
        ["9999-12-31", "0001-01-01", "31/02/2004", "2004-05-06"],
        [Formatted(0.5), 2.5, "n/a", "rate"],
        ["see note", "Total", "", ""],
    ]
    columns = [["date", *map(str, MONTHS.index)], ["rate", *MONTHS]]
    for number in rng.choice(len(junk), 3, replace=False):
        cells = [junk[number][place] for place in rng.integers(4, size=len(MONTHS))]
        columns.insert(rng.integers(len(columns) + 1), [f"extra {number}", *cells])
    rows = [list(row) for row in zip(*columns, strict=True)]
    records = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
    for content in (xlsx({"Data": rows}), delimited(rows), json.dumps(records, default=str)):
        assert_same(read(content, column="rate"), MONTHS)


def workbook(fill):
    """A workbook as XlsxWriter saves it, with no formula calculated."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        fill(book.add_worksheet())
    return content.getvalue()


@pytest.mark.parametrize("formulas", [1, 24])
def test_an_uncalculated_formula_is_no_ratio_of_zero(read, formulas):
    def fill(sheet):
        sheet.write_row(0, 0, ["month", "late", "ratio"])
        for row, (period, value) in enumerate(MONTHS.items(), 1):
            ratio = f"=B{row + 1}/2" if row > 24 - formulas else value
            sheet.write_row(row, 0, [str(period), 2 * value, ratio])

    with pytest.raises(CalibError, match="formula"):
        read(workbook(fill), column="ratio")
    with pytest.raises(CalibError) as error:
        read(workbook(fill))
    assert error.value.choices == {"": ["late", "ratio"]}
    assert_same(read(workbook(fill), column="late"), 2 * MONTHS)


def test_merged_labels_and_years_hold_for_all_their_rows(read):
    def fill(sheet):
        sheet.write_row(0, 0, ["area", "year", "quarter", "rate"])
        for block, area in enumerate(["North", "South"]):
            top = 1 + 12 * block
            sheet.merge_range(top, 0, top + 11, 0, area)
            for row, (period, value) in enumerate(QUARTERS.items(), top):
                if period.quarter == 1:
                    sheet.merge_range(row, 1, row + 3, 1, period.year)
                sheet.write_row(row, 2, [f"Q{period.quarter}", value + block])

    assert_same(read(workbook(fill), where={"area": "South"}), QUARTERS + 1)


def test_stray_quotes_swallow_no_period(read):
    rows = lines("{p},{v},ok", "date,rate,note").splitlines()
    for place in (20, 24):
        rows[place] = rows[place].replace("ok", '"')
    assert_same(read("\n".join([*rows, ""])), MONTHS)


@pytest.mark.parametrize("start", ["1963Q1", "1985Q3", "2001Q1"])
def test_stata_s_bare_days_start_in_1960(read, start):
    series, content = known(40, start), io.BytesIO()
    days = (series.index.start_time - pd.Timestamp("1960-01-01")).days
    pd.DataFrame({"date": days, "rate": series.to_numpy()}).to_stata(content, write_index=False)
    assert_same(read(content.getvalue()), series)


@pytest.mark.parametrize("other", ["valid_to", "Next review", "maturity_date"])
def test_a_second_column_of_dates_gives_way_to_the_one_that_is_headed_so(read, other):
    for row, header in [
        ("{p},{v},{e:19%y-%m}", f"date,rate,{other}"),
        ("{e:19%y-%m},{p},{v}", f"{other},Month,rate"),
    ]:
        text = lines(row, header).encode()
        loaded = load_source(Source(path="f"), lambda _, text=text: text, role="driver")
        assert_same(loaded.series, MONTHS)
        assert f"leaving out the other dates in {other!r}" in loaded.description


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("date,Quarter covered,hpi", "{e:19%y-%m},{p},{v}"),
        ("date,Date.1,hpi", "{e:19%y-%m},{p},{v}"),
        ("date,,hpi", "{e:19%y-%m},{p},{v}"),
        ("date,rate,valued on,hpi", "{e:19%y-%m},1.5,{p},{v}"),
        ("date,hpi_date,rate,hpi", "{e:19%y-%m},{p},1.5,{v}"),
    ],
)
def test_but_not_if_it_may_date_the_values(read, header, row):
    with pytest.raises(CalibError) as refusal:
        read(lines(row, header), column="hpi")
    assert "date_column" in refusal.value.remedies[0].settings
    place = row.split(",").index("{p}") + 1
    assert_same(read(lines(row, header), column="hpi", date_column=place), MONTHS)


@pytest.mark.parametrize(
    ("heading", "no", "yes"),
    [("is_forecast", False, True), ("Projected", 0, 1), ("note", "", "f"), ("", "", "(F)")],
)
def test_a_switch_or_a_note_marks_forecasts(read, heading, no, yes):
    rows = [[p, v, yes if p.year > 2001 else no] for p, v in MONTHS.items()]
    assert_same(read(delimited([["date", "rate", heading], *rows]), column="rate"), MONTHS[:12])


def test_json_with_a_list_for_each_column_or_row(read):
    dates, values = list(map(str, MONTHS.index)), MONTHS.tolist()
    split = {"columns": ["rate"], "index": dates, "data": [[value] for value in values]}
    for document in (split, {"date": dates, "rate": values}):
        assert_same(read(json.dumps(document)), MONTHS)
    with pytest.raises(CalibError, match="no list of records"):
        read(json.dumps({"date": dates, "rate": values[1:]}))
