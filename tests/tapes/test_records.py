"""From a file's bytes to its header, its rows and its numbers."""

import pytest

from calib.errors import CalibError
from calib.loans.models.inputs import PROVISION_INPUTS
from calib.tapes.layout import TapeLayout
from calib.tapes.reading import read_tape
from calib.tapes.records import open_tape
from calib.tapes.tables import delimited
from calib.tapes.tables.cells import texts
from tests.loaders.writers import Formatted, ods, xls, xlsx


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK", 256)


def opened(content):
    return open_tape(content if isinstance(content, bytes) else content.encode())


def cells(content):
    records = opened(content)
    rows, columns = records.read(range(len(records.header)), lambda _: None)
    return rows.tolist(), [texts(column).to_pylist() for column in columns.values()]


def column(content, name="loan", **layout):
    inputs = {name: PROVISION_INPUTS[name]}
    return read_tape(opened(content), TapeLayout(**layout), inputs=inputs).loans[name].tolist()


def test_cells_are_as_written_with_the_files_row_numbers():
    text = (
        'Loan tape\nExported,2024\n\nid,loan,rate,note\n007,1.50,3%,\n\n008,2,4%,"a, b"\n9,3,5%,\n'
    )
    rows, columns = cells(text)
    assert rows == [5, 7, 8]
    assert columns == [
        ["007", "008", "9"],
        ["1.50", "2", "3"],
        ["3%", "4%", "5%"],
        ["", "a, b", ""],
    ]
    assert column(text, "rate") == [0.03, 0.04, 0.05]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("odd", [0, 17, 59])
def test_the_quick_reader_and_the_careful_one_join_without_a_gap(end, odd):
    notes = ["x" * (n % 7) for n in range(60)]
    notes[odd] = f"two{end}lines"
    lines = ["id,loan,note", *(f'A{n},{n},"{note}"' for n, note in enumerate(notes))]
    rows, (_, loans, read) = cells(end.join(lines) + end)
    assert (rows, loans, read) == (list(range(2, 62)), list(map(str, range(60))), notes)


@pytest.mark.parametrize("above", ["", ",Amounts,,Terms\n", "Made,by,me\n\n"])
def test_the_header_is_the_fullest_row_of_names(above):
    records = opened(above + "id,loan,value,years,,\nA,1,1,1,,\nB,2,3,4,,\n")
    assert records.header == ("id", "loan", "value", "years")


def test_without_a_header_columns_go_by_number():
    assert column("A,1,2\nB,3,4\n", columns={"loan": 3}) == [2, 4]
    with pytest.raises(CalibError, match="no header, so name columns by number"):
        column("A,1,2\nB,3,4\n")


def test_one_decimal_mark_holds_for_the_whole_file():
    text = "id;loan\n" + "A;250.000\n" * 400
    assert set(column(text + "B;1.000,5\n")) == {250_000, 1000.5}
    with pytest.raises(CalibError, match=r"row 2: loan .*ambiguous"):
        column(text)
    assert set(column(text, decimal=",")) == {250_000}


def test_other_columns_settle_the_mark():
    assert column('loan,rate\n"250,000",0.05\n') == [250_000]


@pytest.mark.parametrize("cell", ["abc", "1e999", "1-2", "inf", "1_0"])
def test_a_bad_cell_has_a_row_and_a_cause(cell):
    with pytest.raises(CalibError, match=f"row 4: loan cannot be read: '{cell}' is not a number"):
        column(f"id,loan\nA,1\nB,2\nC,{cell}\n")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("C,1,000,2\n", "more cells"),
        ("C,1\n", "has 2 of the 3 cells"),
        ("C", "incomplete"),
        ('C,"1,2\n', "'\"1' is not a number"),
        ('C,1,"2', "quotation"),
    ],
)
def test_a_row_that_has_slipped(row, cause):
    with pytest.raises(CalibError, match=cause):
        column("id,loan,value\n" + "A,1,2\nB,3,4\n" * 200 + row)


@pytest.mark.parametrize("book", [xlsx, xls, ods])
def test_workbooks(book):
    table = [["Tape"], ["id", "loan", "rate"], ["007", 1.234, Formatted(0.035)], [8, 5, 0]]
    content = book({"Notes": [["Read", "me"]], "Loans": table})
    assert cells(content)[1] == [["007", "8"], ["1.234", "5"], ["3.5%", "0"]]
    assert (column(content), column(content, "rate")) == ([1.234, 5], [0.035, 0])
    with pytest.raises(CalibError, match="several sheets"):
        opened(book({"May": table, "June": table}))


def test_a_legacy_character_late_in_a_long_file(monkeypatch):
    monkeypatch.undo()
    text = "name,loan\n" + f"{'x' * 200},1\n" * 6000 + "Müller,2\n"
    assert cells(text.encode("cp1252"))[1][0][-1] == "Müller"
