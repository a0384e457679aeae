import pytest

from calib.errors import CalibError
from tests.loaders.writers import delimited


def table(*cells, separator=","):
    rows = [[f"2001-{month:02}", cell] for month, cell in enumerate(cells, 1)]
    return delimited([["date", "rate"], *rows], separator)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1 234,5", 1234.5), ("1\u202f234.5", 1234.5),
        ("1'234.5", 1234.5), ("12,34,567.5", 1234567.5), ("1,234,567", 1234567), ("0,123", 0.123),
        ("−0.5", -0.5), ("0.5-", -0.5), ("+.5", 0.5), ("3.09E-2", 0.0309), ("３.５", 3.5),
        ("3.5*", 3.5), ("3.5 p", 3.5), ("3.5(r)", 3.5), ("3.5 [1]", 3.5), ("3.5¹", 3.5),
        ("HK$1,200.50", 1200.5), ("3,5 €", 3.5), ("3.5%", 0.035), ("3,5 %", 0.035),
        ("3.5 1)", 3.5), ("r 3.5", 3.5),
    ],
)  # fmt: skip
def test_spellings(read, cell, value):
    assert read(table(cell, cell)).tolist() == pytest.approx([value] * 2, rel=1e-14)


@pytest.mark.parametrize(
    "cell",
    [
        "abc",
        "about 3",
        "inf",
        "1e999",
        "1_000",
        "<0.01",
        "150 bp",
        "1.2.3",
        "3k",
        "1.2b",
        "1-2",
        "#DIV/0!",
        "*",
    ],
)
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_bad_cell_is_refused_even_at_an_end(read, cell, place):
    cells = ["1.5", "2.5", "3.5"]
    cells[place] = cell
    with pytest.raises(CalibError, match=rf"2001-0{place + 1} \(row {place + 2}\).*not a number"):
        read(table(*cells))


@pytest.mark.parametrize(
    "marker", ["", ".", "..", "-", "—", "N.A.", "n/a", "#N/A", ":", "NaN", "ND"]
)
def test_missing_markers_are_trimmed_at_the_ends_and_refused_inside(read, marker):
    assert read(table(marker, "1", "2", marker)).tolist() == [1, 2]
    with pytest.raises(CalibError, match="gap: no value for 2001-03"):
        read(table("1", "2", marker, "3"))


@pytest.mark.parametrize(("cell", "separator"), [("1,234", ","), ("1,234", "\t"), ("1.234", ";")])
def test_a_mark_before_three_digits_is_ambiguous(read, cell, separator):
    text = table(cell, cell, separator=separator)
    with pytest.raises(CalibError, match=r"ambiguous.*decimal"):
        read(text)
    assert read(text, decimal=cell[1]).iloc[0] == 1.234
    assert read(text, decimal=",."[cell[1] == ","]).iloc[0] == 1234


def test_a_column_that_crosses_a_thousand_does_not_collapse(read):
    text = table("987", "995", "1.012", separator="\t")
    with pytest.raises(CalibError, match=r"'1.012' is ambiguous"):
        read(text)
    assert read(text, decimal=",").tolist() == [987, 995, 1012]
    assert read(table("100", "101.234")).tolist() == [100, 101.234]


def test_other_cells_settle_the_mark(read):
    assert read(table("1,234", "1,5")).tolist() == [1.234, 1.5]
    assert read(table("1,234", "987.5")).tolist() == [1234, 987.5]
    assert read("d;a;b\n2001-01;1.234;0,5\n2001-02;1.240;0,6\n", column="a").iloc[0] == 1234


def test_two_marks_in_one_column(read):
    with pytest.raises(CalibError, match="'1,23' does not fit"):
        read(table("1.5", "1,23", "2.5"))


def test_brackets_are_not_guessed(read):
    with pytest.raises(CalibError, match="negative or a doubtful"):
        read(table("1.5", "(0.5)"))


@pytest.mark.parametrize(
    ("unit", "value"), [("percent", 0.5), ("fraction", 50), ("basis-points", 0.005)]
)
def test_units(read, unit, value):
    assert read(table("50", "50"), unit=unit).iloc[0] == value
    assert read(table("50%", "50%"), unit=unit).iloc[0] == 0.5


def test_signs_on_only_some_cells(read):
    assert read(table("3%", "4", "0"), unit="percent").tolist() == [0.03, 0.04, 0]
    for cells, unit in [(("3%", "4"), None), (("3%", "0.04"), "percent")]:
        with pytest.raises(CalibError, match="mixes percentages with plain numbers"):
            read(table(*cells), unit=unit)
