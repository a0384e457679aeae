"""Tables in which one date stands over several measures."""

import pytest

from calib.errors import CalibError
from tests.loaders.writers import assert_same, delimited, known, xlsx

SHARES = known(8, "2019Q1")
AMOUNTS = 1000 * SHARES
PAIRS = [value for pair in zip(AMOUNTS, SHARES, strict=True) for value in pair]
NAMES = ["Amount", "% of loans"]
DATES = [period.strftime("%b %Y").upper() for period in SHARES.index]
BODY = [["Banks", *PAIRS], ["Others", *(2 * value for value in PAIRS)]]
TABLES = {
    "once": [["Late loans"], ["", *(x for d in DATES for x in (d, ""))], ["", *NAMES * 8], *BODY],
    "twice": [["", *(x for d in DATES for x in (d, d))], ["", *NAMES * 8], *BODY],
    "blocks": [
        ["", NAMES[0], *[""] * 7, NAMES[1], *[""] * 7],
        ["", *DATES, *DATES],
        ["Banks", *AMOUNTS, *SHARES],
        ["Others", *2 * AMOUNTS, *2 * SHARES],
    ],
}


@pytest.mark.parametrize("rows", TABLES.values(), ids=TABLES)
def test_each_measure_is_a_series(read, rows):
    for content in (delimited(rows), xlsx({"Data": rows})):
        assert_same(read(content, where={"1": "Banks"}, column="% of loans"), SHARES)
        assert_same(read(content, where={"1": "Others", "measure": "Amount"}), 2 * AMOUNTS)
    assert_same(read(content, by="1", column="% of loans")["Others"], 2 * SHARES)


def test_the_measures_are_offered(read):
    with pytest.raises(CalibError, match="'measure' is 'Amount', '% of loans'"):
        read(delimited(TABLES["once"]), where={"1": "Banks"})


def test_dates_that_stand_over_their_last_measure_are_not_shifted(read):
    rows = [["", *(x for d in DATES for x in ("", d))], ["", *NAMES * 8], *BODY]
    with pytest.raises(CalibError):
        read(delimited(rows), where={"1": "Banks"}, column="Amount")


def test_the_bank_of_thailand_s_table(read, samples):
    content = (samples / "bank_of_thailand_npl.csv").read_bytes()
    keys = {"where": {"1": "2"}, "column": "% to Total Loans", "start": "2007", "end": "2019"}
    with pytest.raises(CalibError, match="frequency='quarterly'"):
        read(content, **keys)
    ratio = read(content, **keys, frequency="quarterly")
    assert (len(ratio), ratio.iloc[0], ratio.iloc[-1]) == (52, 8.13, 3.14)
    assert ratio.sum() == pytest.approx(202.21)
