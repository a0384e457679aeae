import io
import json
import zipfile

import pandas as pd
import pytest

from calib.errors import CalibError
from calib.loaders.formats import size_limits
from calib.loaders.formats.files import open_file
from calib.loaders.series.reading import read_series
from tests.loaders.writers import Formatted, assert_same, known, lines, ods, xls, xlsx

SERIES = known()
WORKBOOKS = pytest.mark.parametrize("book", [xlsx, xls, ods])


def rows(cell=float, name="Rate", series=SERIES):
    return [["Month", name], *([p.start_time.date(), cell(v)] for p, v in series.items())]


def rezipped(content, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(file, "w") as target:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return file.getvalue()


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8", "Région"), ("utf-8-sig", "Région"), ("utf-16", "拖欠比率"), ("utf-16-be", "Rate"),
        ("utf-16-le", "Rate"), ("cp1252", "Änderung – Île"), ("big5", "拖欠比率"),
        ("gbk", "逾期贷款余额"),
    ],
)  # fmt: skip
def test_encodings(read, encoding, name):
    assert read(lines(header=f"date,{name}").encode(encoding)).name == name


def test_an_encoding_can_be_named(read):
    assert read(lines(header="date,Доля").encode("cp1251"), encoding="cp1251").name == "Доля"
    with pytest.raises(CalibError, match="not an encoding"):
        read(lines(), encoding="hex")


@pytest.mark.parametrize(
    "text",
    [
        lines().replace(",", ";").replace(".", ","),
        lines(header="").replace(",", "\t").replace(".", ","),
        "sep=|\n" + lines().replace(",", "|"),
        lines('"{p}" , "{v}"').replace("\n", "\r"),
        lines("{p},{v},a;b;c", "date,rate,note"),
        f"```csv\n{lines()}```",
        lines()[:-1],
    ],
)
def test_separators_and_line_ends(read, text):
    assert_same(read(text), SERIES)


def test_the_spaces_in_fiscal_years_separate_nothing():
    text = "Period,x\n" + "".join(f"Apr {y}-Mar {y + 1},1.0\n" for y in range(2001, 2020))
    assert open_file("a", text.encode()).separator == ","


@WORKBOOKS
@pytest.mark.parametrize("unit", [None, "percent", "fraction"])
def test_percentage_formats_are_not_divided_again(read, book, unit):
    table = [[], *(["", *row] for row in rows(lambda v: Formatted(v / 100)))]
    assert_same(read(book({"Notes": [["Read me"]], "Data": table}), unit=unit), SERIES / 100)


@pytest.mark.parametrize("book", [xlsx, xls])
@pytest.mark.parametrize(
    ("code", "divisor"),
    [("0.000%;[Red]-0.000%", 1), ('0.00"%"', 100), (r"0.0\%", 100), ("0.0_%", 100)],
)
def test_only_a_real_percent_sign_in_a_format_counts(read, book, code, divisor):
    content = book({"Data": rows(lambda v: Formatted(v, code))})
    assert_same(read(content, unit="percent"), SERIES / divisor)


@WORKBOOKS
def test_a_format_belongs_to_its_own_column(read, book):
    table = [["Year", "A", "B"], *([2001 + i, Formatted(0.5), 4.0] for i in range(3))]
    panel = read(book({"Data": table}), by="columns", unit="percent")
    assert panel.iloc[0].tolist() == [0.5, 0.04]


def test_a_stored_number_is_never_ambiguous(read):
    assert read(xlsx({"Data": rows(lambda _: 1.234)}), decimal=",").iloc[0] == 1.234


@pytest.mark.parametrize(("cell", "cause"), [("#DIV/0!", "#DIV/0!"), ("=B2*2", "never calculated")])
def test_an_error_cell_is_not_a_blank(read, cell, cause):
    table = rows()
    table[-1][1] = cell
    with pytest.raises(CalibError, match=f"2002-12.*{cause}"):
        read(xlsx({"Data": table}))


def test_choosing_a_sheet(read):
    quarters = known(8, "2001Q1")
    content = xlsx({"Q": rows(series=quarters), "M": rows(), "Prices": rows(name="Index")})
    assert_same(read(content, column="Rate"), SERIES)
    assert_same(read(content, column="Rate", frequency="quarterly"), quarters)
    assert read(content, column="Index").name == read(content, sheet=3).name == "Index"
    with pytest.raises(CalibError, match="several sheets: 'Q', 'M', 'Prices'"):
        read(content)
    with pytest.raises(CalibError, match="no sheet 'Prizes'"):
        read(content, sheet="Prizes")
    with pytest.raises(CalibError, match="has no sheets"):
        read(lines(), sheet="Data")


def test_twin_sheets_are_refused_unless_one_is_hidden(read):
    sheets = {"Old": rows(lambda v: v + 1), "New": rows()}
    with pytest.raises(CalibError, match="several sheets"):
        read(xlsx(sheets), column="Rate")
    assert_same(read(xlsx(sheets, hidden=["Old"])), SERIES)


RECORDS = [{"seen": "2026-08-07", "date": f"{p}-01", "value": str(v)} for p, v in SERIES.items()]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"count": 24, "observations": RECORDS}),
        json.dumps({"header": {"success": True}, "result": {"records": RECORDS[::-1]}}, indent=2),
        json.dumps([*RECORDS, {"date": "2003-01-01", "value": None}]),
        "\n".join(map(json.dumps, RECORDS)),
    ],
)
def test_json(read, text):
    assert_same(read(text), SERIES)


@pytest.mark.parametrize("index", [SERIES.index, SERIES.index.to_timestamp()])
def test_parquet(read, index):
    content = SERIES.astype("float32").set_axis(index).to_frame("rate").to_parquet()
    assert_same(read(content), SERIES)
    with pytest.raises(CalibError, match="damaged Parquet"):
        read(content[:-20])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (b"<!DOCTYPE html><html>Sign in</html>", "web page"),
        (b"%PDF-1.7", "PDF"),
        (lines().encode() + bytes(9), "damaged"),
        (lines().encode("utf-16")[:-1], "not valid utf-16"),
        (json.dumps(RECORDS)[:-30], "not valid JSON"),
        (json.dumps({"count": 99, "observations": RECORDS}), "24 of the 99"),
        (json.dumps({"header": {"success": False, "err_msg": "Busy"}}), "error reply.*Busy"),
        (json.dumps({"a": RECORDS, "b": RECORDS}), "several sheets: 'a', 'b'"),
        ('{"observations": []}', "no records"),
    ],
    ids=lambda value: value if len(value) < 20 and isinstance(value, str) else "",
)
def test_what_is_not_a_table(read, content, cause):
    with pytest.raises(CalibError, match=cause):
        read(content)


@WORKBOOKS
def test_a_workbook_that_is_cut_short(read, book):
    content = book({"Data": rows()})
    with pytest.raises(CalibError, match="damaged workbook"):
        read(content[: len(content) // 2])


def test_an_archive_is_not_a_workbook(read):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("quarterly.csv", lines())
        archive.writestr("annual.csv", lines())
    with pytest.raises(CalibError, match=r"ZIP archive of quarterly\.csv"):
        read(file.getvalue())


def test_paths_that_are_not_files(tmp_path):
    for path, cause in [(tmp_path / "no.csv", "does not exist"), (tmp_path, "Cannot read")]:
        with pytest.raises(CalibError, match=cause):
            read_series(path)
    with pytest.raises(CalibError, match="must name a file"):
        read_series(pd.DataFrame())


@pytest.mark.parametrize(
    ("limit", "book"),
    [
        ("FILE_BYTES", None),
        ("CELLS", None),
        ("CELLS", xls),
        ("CELLS", ods),
        ("UNPACKED_BYTES", xlsx),
    ],
)
def test_limits(read, monkeypatch, limit, book):
    monkeypatch.setattr(size_limits, limit, 40)
    with pytest.raises(CalibError, match="over the limit"):
        read(book({"Data": rows()}) if book else lines())


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_laid_out(read):
    with pytest.raises(CalibError, match="stray cell"):
        read(rezipped(xlsx({"Data": rows()}), b'r="B25"', b'r="XFD1048576"'))
    repeated = b'<table:table-row table:number-rows-repeated="99999999">'
    with pytest.raises(CalibError, match="stray cell"):
        read(rezipped(ods({"Data": rows()}), b"<table:table-row>", repeated))


def test_each_list_in_json_is_a_sheet(read):
    doubled = [record | {"value": 2 * float(record["value"])} for record in RECORDS]
    text = json.dumps({"data": {"rates": RECORDS, "prices": doubled}})
    assert_same(read(text, sheet="prices"), 2 * SERIES)
    assert_same(read(json.dumps({"rates": RECORDS, "notes": [{"text": "Revised"}]})), SERIES)


@pytest.mark.parametrize("book", [xlsx, xls])
def test_a_workbook_tells_how_each_column_is_shown(book):
    content = book({"Data": [["ID", "Name"], *[[Formatted(4512, "0000000"), "a"]] * 3]})
    assert open_file("a", content).facts("Data").formats == {0: {"0000000": 3}}


def test_a_page_whose_total_comes_before_the_records_is_refused(read):
    assert_same(read(json.dumps([{"total": 24}, RECORDS])), SERIES)
    assert_same(read(json.dumps([r | {"total": 99} for r in RECORDS]), column="value"), SERIES)
    with pytest.raises(CalibError, match="24 of the 60 records"):
        read(json.dumps([{"page": 1, "total": 60}, RECORDS]))


def test_sheets_of_two_series_are_not_chosen_by_frequency(read):
    quarterly = [["Date", "HK"], *([str(p), v] for p, v in known(8, "2001Q1").items())]
    monthly = [["Date", "HK"], *([str(p), v] for p, v in SERIES.items())]
    assert_same(read(xlsx({"1 Quarterly": quarterly, "2 Monthly": monthly})), SERIES)
    with pytest.raises(CalibError, match="several sheets"):
        read(xlsx({"Arrears": quarterly, "Prices": monthly}), column="HK")


def test_an_ambiguous_date_on_a_notes_sheet_does_no_harm(read):
    notes = [["Arrears"], ["Last update", "04/10/2023 11:00"]]
    assert_same(read(xlsx({"Summary": notes, "Data": rows()}), column="Rate"), SERIES)
