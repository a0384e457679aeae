"""Small made-up files, each of a kind that was once misread or wrongly refused."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import pickle
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from calib.errors import CalibError
from calib.loaders.formats import size_limits
from calib.loaders.series.reading import read_panel, read_series
from tests.loaders.writers import assert_same, delimited, known, lines, xls, xlsx

FOLDER = Path(__file__).parent / "faults"
CASES = json.loads((FOLDER / "cases.json").read_text(encoding="utf-8"))


def cases(readable):
    chosen = [case for case in CASES if ("count" in case) == readable]
    return pytest.mark.parametrize("case", chosen, ids=[case["file"] for case in chosen])


@cases(readable=True)
def test_the_right_values(case):
    if "panel_column" in case:
        series = read_panel(FOLDER / case["file"], **case["options"])[case["panel_column"]]
    else:
        series = read_series(FOLDER / case["file"], **case["options"])
    ends = [[str(series.index[i]), series.iloc[i]] for i in (0, -1)]
    assert [len(series), *ends] == [case["count"], case["first"], case["last"]]
    assert series.sum() == pytest.approx(case["sum"], abs=1e-9)


@cases(readable=False)
def test_the_right_refusal(case):
    with pytest.raises(CalibError) as caught:
        read_series(FOLDER / case["file"], **case["options"])
    message = str(caught.value).replace(case["file"], "")
    assert all(word in message for word in case["refusal_must_name"])
    assert not any(word in message for word in case.get("refusal_must_not_say", ()))


SERIES = known()
YEARS = range(2001, 2013)


def table(header, cells):
    return header + "\n" + "".join(f"{cell},{1 + n / 10}\n" for n, cell in enumerate(cells))


@pytest.mark.parametrize(
    "spelling",
    [
        "{0}/{1}",
        "{0}–{2:02}",
        "FY{0}",
        "FY {0}/{2:02}",
        "{0}.4-3",
        "Apr {0}-Mar {1}",
        "{0} Jul-Jun",
        "{0}/4-{1}/3",
        "Year ending March {0}",
        "{0}-{2:02} Q2",
    ],
)
def test_fiscal_years_in_any_spelling(read, spelling):
    years = [spelling.format(year, year + 1, (year + 1) % 100) for year in YEARS]
    for text in (table("Period,x", years), f"Area,{','.join(years)}\nEast{',1.5' * 12}\n"):
        with pytest.raises(CalibError, match="fiscal"):
            read(text)


def test_a_fiscal_year_beside_the_dates_or_as_a_total_does_no_harm(read):
    assert_same(read(lines("FY{y},{p},{v}", "year,date,rate")), SERIES)
    assert_same(read(lines() + "FY2001,9.5\nFY2002,9.7\n"), SERIES)


@pytest.mark.parametrize("book", [xlsx, xls])
@pytest.mark.parametrize("formatted", [True, False])
def test_the_1904_date_system(read, book, formatted):
    days = [p.start_time.date() for p in SERIES.index]
    cells = days if formatted else [(day - datetime.date(1904, 1, 1)).days for day in days]
    down = [["date", "rate"], *zip(cells, SERIES, strict=True)]
    for rows in (down, list(zip(*down, strict=True))):
        assert_same(read(book({"Data": rows}, from_1904=True)), SERIES)


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata(read, version):
    frame = pd.DataFrame({"t": SERIES.index.to_timestamp(), "rate": SERIES.to_numpy("float32")})
    frame["area"] = pd.Categorical(["North"] * 24)
    frame.to_stata(file := io.BytesIO(), convert_dates={"t": "tm"}, version=version)
    assert_same(read(file.getvalue(), column="rate", where={"area": "North"}), SERIES)
    with pytest.raises(CalibError, match="damaged or cut short"):
        read(file.getvalue()[:700])


def test_sas_transport():
    series = read_series(FOLDER / "export.xpt", where={"area": "North"})
    assert str(series.index[0]) == "1985-01"
    assert series.tolist() == [1.5, 0.29, 0.0, 2.25, 3.0]


def zipped(content, *others):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("data/table.csv", "Metadata_Country.csv", "__MACOSX/._table.csv", *others):
            archive.writestr(name, content)
    return file.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_archives(read, monkeypatch, pack):
    content = pack(lines().encode())
    assert_same(read(content), SERIES)
    assert len(read(pack((FOLDER / "serials_1904.xlsx").read_bytes()))) == 24
    with pytest.raises(CalibError, match="damaged"):
        read(content[:-30])
    with pytest.raises(CalibError, match="archive within an archive"):
        read(pack(content))
    monkeypatch.setattr(size_limits, "FILE_BYTES", 5000)
    with pytest.raises(CalibError, match=r"unpacks to .* over the limit"):
        read(pack(b"0" * 6000))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"$FL2@(#) SPSS DATA FILE", "SPSS"),
        (gzip.compress(b"X\n\0\0\0\3\0\4"), "R data"),
        (b"ARROW1\0\0", "Feather"),
        (b"SQLite format 3\0", "SQLite"),
        (pickle.dumps([1.5]), "pickle"),
        (zipped(b"", "[Content_Types].xml", "word/document.xml"), "Office document"),
        (b'<?xml version="1.0"?><m:Data xmlns:m="http://www.sdmx.org/m"/>', "SDMX-ML"),
        (b'{"dataSets": [{"series": {}}], "structure": {}}', "SDMX-JSON"),
        (b"<html><table><tr><td>2001</td></tr></table>", "table in HTML"),
        (bytes(range(256)), "nor in a known format"),
        (b"[" * 100_000 + b"]" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_sound_file_that_is_not_read_is_named(read, content, name):
    with pytest.raises(CalibError, match=name) as caught:
        read(content)
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize("limit", ["JSON_ITEMS", "JSON_FIELDS"])
def test_json_is_measured_before_it_is_parsed(read, monkeypatch, limit):
    monkeypatch.setattr(size_limits, limit, 50)
    with pytest.raises(CalibError, match="over the limit"):
        read("{" + '"a":1,' * 100)


def test_json_stat_with_labels_and_sparse_values(read):
    dimension = {
        "geo": {"category": {"index": ["01", "02"], "label": {"01": "North", "02": "South"}}},
        "time": {"category": {"index": {"2002": 1, "2001": 0, "2003": 2}}},
    }
    ids, values = {"id": ["geo", "time"]}, {"0": 9.5, "3": 1.0, "4": 1.1, "5": 1.2}
    new = ids | {"dimension": dimension, "value": values}
    old = {"dataset": {"dimension": dimension | ids, "value": [9.5, None, None, 1.0, 1.1, 1.2]}}
    assert_same(read(json.dumps(new), where={"geo": "south"}), known(3, "2001"))
    assert_same(read(json.dumps(old), where={"geo": "02"}), known(3, "2001"))


def test_an_xml_workbook_with_styles_and_skipped_cells(read):
    rows = "".join(
        f'<Row><Cell ss:Index="2"><Data ss:Type="DateTime">{p}-01T00:00:00.000</Data></Cell>'
        f'<Cell ss:Index="4" ss:StyleID="p"><Data ss:Type="Number">{v / 100}</Data>'
        "<Comment><Data>Checked</Data></Comment></Cell></Row>"
        for p, v in SERIES.items()
    )
    text = (
        '<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">'
        '<Styles><Style ss:ID="p"><NumberFormat ss:Format="Percent"/></Style></Styles>'
        f'<Worksheet ss:Name="Data"><Table>{rows}</Table></Worksheet></Workbook>'
    )
    assert_same(read(text, unit="PERCENT"), SERIES / 100)
    with pytest.raises(CalibError, match="cut short"):
        read(text[:-40])


@pytest.mark.parametrize("separator", [" ", "\t", ",", ";"])
@pytest.mark.parametrize("quote", ['"', ""])
def test_the_header_of_write_table(read, separator, quote):
    numbered = "'date' 'rate'\n" + "".join(
        f"'{n}' '{p}' {v}\n" for n, (p, v) in enumerate(SERIES.items(), 1)
    )
    for text in (numbered, lines("'{p}' {v}", "'rate'"), lines("'{p}' {v}", "'date' 'rate'")):
        series = read(text.replace(" ", separator).replace("'", quote))
        assert_same(series, SERIES)
        assert series.name == "rate"


@pytest.mark.parametrize("header", ["date,rate", "when,rate"])
def test_unquoted_decimal_commas_are_not_row_names(read, header):
    with pytest.raises(CalibError, match="more cells than the header"):
        read(lines(header=header).replace(".", ","), column="rate")


@pytest.mark.parametrize("corner", ["Year", ""])
@pytest.mark.parametrize("month", ["{}", "{:02}", "X{}"])
def test_months_as_columns_1_to_12(read, corner, month):
    rows = [[corner, *map(month.format, range(1, 13))]]
    rows += [[2001 + n, *SERIES.iloc[12 * n : 12 * n + 12]] for n in range(2)]
    assert_same(read(delimited(rows)), SERIES)


def test_numbered_months_down_and_numbered_series_across(read):
    rows = [
        ["Month", 2001, 2002],
        *([m + 1, SERIES.iloc[m], SERIES.iloc[m + 12]] for m in range(12)),
    ]
    assert_same(read(delimited(rows)), SERIES)
    regions = delimited([["Year", *range(1, 13)], *([y, *range(21, 33)] for y in YEARS)])
    assert read(regions, column="3").tolist() == [23] * 12
    assert read(regions, by="columns").shape == (12, 12)


def ending(*cells):
    return lines() + "".join(f"2003-{n:02},{cell}\n" for n, cell in enumerate(cells, 1))


def test_a_publishers_own_markers(read, caplog):
    text = ending("nil", "–", "-999.00", "N.P.")
    series = read(text, zero=["NIL", "-"], missing=[-999, "n.p."])
    assert series.tolist() == [*SERIES, 0, 0]
    assert read(ending(*["n.p."] * 12), missing="n.p.", by="columns").shape == (24, 1)
    assert not caplog.text
    with pytest.raises(CalibError, match="both missing and zero"):
        read(text, zero="-", missing="–")


def test_a_dash_is_never_dropped_in_silence(read, caplog):
    assert_same(read(ending("-", "-")), SERIES)
    assert "a dash in 2003-01, 2003-02" in caplog.text


@pytest.mark.parametrize("code", ["-999", "9999", "-99.99", "-1"])
def test_a_code_is_doubted(read, caplog, code):
    read(ending(code))
    assert f"missing=['{code}']" in caplog.text


def test_an_index_may_pass_through_a_code(read, caplog):
    read(table("year,index", YEARS).replace(",1.", ",99.").replace(",2.", ",100."))
    assert not caplog.text


def test_years_before_months_are_not_gaps_to_fill(read):
    dates = [f"{year}-12-31" for year in range(1997, 2001)] + [f"{p}-28" for p in SERIES.index]
    with pytest.raises(CalibError, match="start='2000-12'"):
        read(table("date,x", dates))
    decimal = [*range(1997, 2001), *(f"{2001 + n / 12:.6g}" for n in range(24))]
    assert read(table("date,x", decimal), frequency="monthly").index.equals(SERIES.index)


def test_a_lost_heading_is_not_row_names(read):
    with pytest.raises(CalibError, match="more cells than the header"):
        read(lines("{p};{v};9.5", "when;rate"), column="rate")


def test_years_of_both_kinds_above_quarters(read):
    years = "".join(f"{y}/{months}.,9.5\n" for months in ("1-12", "4-3") for y in (2015, 2016))
    header, quarters = (FOLDER / "quarter_month_ranges.csv").read_text().split("\n", 1)
    assert read(f"{header}\n{years}{quarters}").sum() == pytest.approx(33.71)


def test_a_last_footnote_needs_no_line_end(read):
    text = (FOLDER / "labels_once_unit_rows.csv").read_text().strip()
    assert read(text, by=["Measure", "Kind"]).shape == (12, 8)


def test_rows_under_a_caption_below_the_table(read):
    assert_same(read(lines() + "\nOn a year earlier\n,0.5\nGrowth\nLatest,0.25\n"), SERIES)
    with pytest.raises(CalibError, match="not a date"):
        read(lines() + "\nProvisional\n2003-1x,3.4\n")
