import numpy as np
import pytest

from calib.errors import CalibError
from calib.loans.records import read_records
from tests.loaders.writers import Formatted, ods, xls, xlsx


def column(records, name, size=50_000):
    return np.concatenate([chunk.numbers(name) for chunk in records.chunks(size)]).tolist()


def test_cells_are_as_written_with_the_files_row_numbers(saved):
    text = (
        'Loan tape\nExported,2024\n\nid,loan,rate,note\n007,1.50,3%,\n\n008,2,4%,"a, b"\n9,3,5%,\n'
    )
    records = read_records(saved(text))
    assert records.header == ("id", "loan", "rate", "note")
    first, second = records.chunks(2)
    assert first.columns == [["007", "008"], ["1.50", "2"], ["3%", "4%"], ["", "a, b"]]
    assert [*first.row_numbers, *second.row_numbers] == [5, 7, 8]
    assert column(records, "rate") == [0.03, 0.04, 0.05]
    assert first.parse("rate").percent.all()


@pytest.mark.parametrize("above", ["", ",Amounts,,Terms\n", "Made,by,me\n\n"])
def test_the_header_is_the_fullest_row_of_names(saved, above):
    records = read_records(saved(above + "id,loan,value,years,,\nA,1,1,1,,\nB,2,3,4,,\n"))
    assert records.header == ("id", "loan", "value", "years")


def test_no_header(saved):
    with pytest.raises(CalibError, match="no header"):
        read_records(saved("A,1,2\nB,3,4\n"))


def test_one_decimal_mark_holds_for_the_whole_file(saved):
    text = "id;loan\n" + "A;250.000\n" * 400
    assert set(column(read_records(saved(text + "B;1.000,5\n")), "loan", 100)) == {250_000, 1000.5}
    with pytest.raises(CalibError, match=r"row 2, column 'loan'.*ambiguous"):
        column(read_records(saved(text)), "loan")
    assert set(column(read_records(saved(text), decimal=","), "loan")) == {250_000}


def test_other_columns_settle_the_mark(saved):
    assert column(read_records(saved('loan,rate\n"250,000",0.05\n')), "loan") == [250_000]


@pytest.mark.parametrize("cell", ["abc", "1e999", "1-2", "inf", "1_0"])
def test_a_bad_cell_has_a_row_and_a_cause(saved, cell):
    (chunk,) = read_records(saved(f"id,loan\nA,1\nB,\nC,{cell}\n")).chunks()
    assert chunk.parse("loan").faults == {2: f"{cell!r} is not a number"}
    with pytest.raises(CalibError, match="row 4"):
        chunk.numbers("loan")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("C,1,000,2\n", "more cells"),
        ("C,1\n", "has 2 cells"),
        ("C", "incomplete"),
        ('C,"1,2\n', "quotation"),
    ],
)
def test_a_row_that_has_slipped(saved, row, cause):
    with pytest.raises(CalibError, match=cause):
        list(read_records(saved("id,loan,value\nA,1,2\nB,3,4\n" + row)).chunks())


@pytest.mark.parametrize("book", [xlsx, xls, ods])
def test_workbooks(saved, book):
    table = [["Tape"], ["id", "loan", "rate"], ["007", 1.234, Formatted(0.035)], [8, 5, ""]]
    records = read_records(saved(book({"Notes": [["Read", "me"]], "Loans": table})))
    (chunk,) = records.chunks()
    assert chunk.columns == [["007", "8"], ["1.234", "5"], ["3.5%", ""]]
    assert chunk.numbers("loan").tolist() == [1.234, 5]
    assert chunk.numbers("rate")[0] == 0.035
    with pytest.raises(CalibError, match="several sheets"):
        read_records(saved(book({"May": table, "June": table})))


def test_a_legacy_character_late_in_a_long_file(saved):
    text = "name,loan\n" + f"{'x' * 200},1\n" * 6000 + "Müller,2\n"
    *_, last = read_records(saved(text.encode("cp1252"))).chunks()
    assert last.columns[0][-1] == "Müller"
