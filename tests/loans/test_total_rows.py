import re

import pytest

from calib import CalibError
from tests.loans.desk import MARKET, codes, price

HEADER = "id,place,loan,collateral\n"
LOANS = "1,a,95,100\n2,a,90,100\n"
MORE = "3,b,80,110\n4,b,70,120\n5,b,60,130\n"


@pytest.mark.parametrize(
    ("text", "rows", "owed"),
    [
        (LOANS + "Total,,185,200\n", 2, 185),
        (LOANS + ",Grand total:,185,\n", 2, 185),
        (LOANS + "合計,,185.1,200\n", 2, 185),
        (LOANS + ",,185,200\n", 2, 185),
        (LOANS + "Total a,,185,200\n" + MORE + "b Total,,210,360\nИтого,,395,560\n", 5, 395),
    ],
)
def test_totals_and_subtotals_are_left_out_and_named(text, rows, owed):
    report, written = price(HEADER + text, *MARKET)
    assert (len(written), report["totals"]["loan"]) == (rows, owed)
    (left_out,) = (f["message"] for f in report["findings"] if f["code"] == "loan-total-row")
    assert re.search(r"\(rows? 4", left_out)


@pytest.mark.parametrize(
    ("text", "owed"), [("Total,,185,200\n" + LOANS, 185), (LOANS + MORE + "Book,,395,560\n", 395)]
)
def test_any_other_sum_of_the_whole_file_is_left_out(text, owed):
    report, _ = price(HEADER + text, *MARKET)
    assert report["totals"]["loan"] == owed
    assert "loan-total-row" in codes(report)


@pytest.mark.parametrize("last", ["Total,,500,600\n", "3,a,185,200\n"])
def test_a_row_that_may_be_a_total_is_priced_and_doubted(last):
    report, written = price(HEADER + LOANS + last, *MARKET)
    assert len(written) == 3
    assert "loan-total-row-priced" in codes(report)


def test_a_loan_that_mentions_a_total_or_lacks_a_label_is_a_loan():
    report, written = price(HEADER + "1,a,95,100\n,a,95,100\n3,Total Care Ltd,50,60\n", *MARKET)
    assert len(written) == 3
    assert not any("total" in code for code in codes(report))


def test_bad_rows_keep_their_numbers_after_a_total():
    with pytest.raises(CalibError, match=r"1 row cannot(?s:.*)row 4: loan is -1"):
        price(HEADER + "1,a,95,100\nTotal,,95,\n2,a,-1,100\n", *MARKET)
