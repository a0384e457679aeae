"""Small files that would fill the memory are refused before they are laid out."""

import gzip
import io
import random
import zipfile

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
import xlwt

from calib.errors import CalibError
from calib.loaders.formats import size_limits
from calib.loaders.formats.files import open_file
from calib.loaders.formats.xls_facts import xls_facts
from tests.loaders.writers import assert_same, known, lines, ods

LONG = "x" * 32_000
EXPANDS = "expands to over 400 MB of text"


def test_an_xlsx_workbook_that_repeats_one_long_string(read):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for row in range(1300):
            sheet.write_row(row, 0, [LONG] * 10)
    with pytest.raises(CalibError, match=EXPANDS):
        read(file.getvalue())


def test_an_xls_workbook_whose_sheets_together_repeat_one_long_string(read):
    book = xlwt.Workbook()
    for sheet in map(book.add_sheet, "ab"):
        for place in range(6500):
            sheet.write(*divmod(place, 10), LONG)
    book.save(file := io.BytesIO())
    with pytest.raises(CalibError, match=EXPANDS):
        read(file.getvalue())


def test_the_text_of_an_xls_workbook_is_counted_exactly():
    chance, book = random.Random(0), xlwt.Workbook()
    sheet = book.add_sheet("Data")
    sizes = [chance.choice([1, 30, 900, 9000]) + row for row in range(200)]
    for row, size in enumerate(sizes):
        text = chance.choice("x樓") * size
        if row % 3:
            sheet.write(row, 0, text)
        else:
            sheet.write_rich_text(row, 0, [text[:-1], (text[-1], xlwt.Font())])
    book.save(file := io.BytesIO())
    assert xls_facts("a", file.getvalue())[0](0).text_bytes == sum(sizes)


@pytest.mark.parametrize("text", [LONG, 'x<text:s text:c="32000"/>'], ids=["letters", "spaces"])
def test_an_ods_workbook_that_repeats_a_row_of_long_text(read, text):
    row = b'<table:table-row table:number-rows-repeated="120000">'
    source = zipfile.ZipFile(io.BytesIO(ods({"Data": [["TEXT"]]})))
    with source, zipfile.ZipFile(file := io.BytesIO(), "w") as target:
        for name in source.namelist():
            content = source.read(name).replace(b"<table:table-row>", row)
            target.writestr(name, content.replace(b"TEXT", text.encode()))
    with pytest.raises(CalibError, match=EXPANDS):
        read(file.getvalue())


@pytest.mark.parametrize("line", [b"\n", b"\r", b"1\r\n"])
def test_a_gzip_of_millions_of_blank_or_short_lines(read, line):
    with pytest.raises(CalibError, match="lines that are blank or hold a single cell"):
        read(gzip.compress(b"date,rate\n" + line * 3_000_000, 1))


def test_a_table_may_be_followed_by_blank_lines(read):
    assert_same(read(gzip.compress((lines() + "\n" * 1000).encode())), known())


def parquet(column, **options):
    pq.write_table(pa.table({"note": column}), file := io.BytesIO(), store_schema=False, **options)
    return file.getvalue()


@pytest.mark.parametrize("nested", [False, True])
def test_a_parquet_dictionary_that_repeats_one_long_string(read, nested):
    column = pa.DictionaryArray.from_arrays([0] * 60_000, ["x" * 500_000])
    content = parquet(pa.ListArray.from_arrays([0, 60_000], column) if nested else column)
    with pytest.raises(CalibError, match=EXPANDS):
        read(content)
    with pytest.raises(CalibError, match=EXPANDS):
        list(open_file("loans.parquet", content).batches())


def test_ordinary_parquet_of_every_shape_is_still_read():
    words = [f"word {number}" for number in range(3000)]
    columns = {
        "a.b": words,
        "list": [[word, None] for word in words],
        "struct": [{"name": word, "size": 1} for word in words],
        "map": pa.array([[(word, "x")] for word in words], pa.map_(pa.string(), pa.string())),
        "blank": pa.nulls(3000, pa.string()),
        "category": pa.array(words).dictionary_encode(),
    }
    options = {"row_group_size": 700, "dictionary_pagesize_limit": 100, "write_batch_size": 50}
    pq.write_table(pa.table(columns), file := io.BytesIO(), **options)
    rows = list(open_file("loans.parquet", file.getvalue()).rows(""))
    assert [row[0] for row in rows] == ["a.b", *words]


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (pa.string(), {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}),
        (pa.binary(1000), {}),
    ],
)
def test_parquet_text_that_is_repeated_in_other_ways(monkeypatch, kind, options):
    book = open_file("loans.parquet", parquet(pa.array([b"x" * 1000] * 2000, kind), **options))
    assert sum(map(len, book.batches())) == 2000
    monkeypatch.setattr(size_limits, "TEXT_BYTES", 1_000_000)
    with pytest.raises(CalibError, match="expands to over 1 MB"):
        next(book.batches())
