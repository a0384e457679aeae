import pytest

from calib.errors import CalibError
from tests.loaders.writers import MONTHS, assert_same, delimited, known, lines

SERIES, QUARTERS = known(), known(8, "2001Q1")
PLAIN = lines()
BODY = lines(header="")


def once(row, header):
    """A table in which {year} is written only in January."""
    rows = (
        row.format(year=p.year if p.month == 1 else "", m=p.month, name=MONTHS[p.month - 1], v=v)
        for p, v in SERIES.items()
    )
    return "\n".join([header, *rows, ""])


def two_regions(row, header):
    return lines("North," + row.replace("{v}", "9"), header) + lines("South," + row, "")


LAYOUTS = {
    "no header": (BODY, {"column": "2"}),
    "titles and notes": (f"Arrears\n2024-05-01\n\n{PLAIN}\nSource: a bank\n1,Provisional\n", {}),
    "export details": (f"Exported,2024-05-01\nScale,0.5\n{PLAIN}Printed,2024-05-02\n", {}),
    "units below the header": (f"date,rate\n,(%)\n\n{BODY}", {"column": "rate"}),
    "totals": (f"{PLAIN}Total,51.6\nAverage,2.15\n", {}),
    "a repeated header": (PLAIN.replace("2002-01", "\ndate,rate\n2002-01"), {}),
    "section labels": (PLAIN.replace("2002-01", "Wider survey\n\n2002-01"), {}),
    "newest first": (lines(series=SERIES[::-1]), {}),
    "shuffled": (lines(series=SERIES.sample(frac=1, random_state=1)), {}),
    "blanks left off": (
        lines("{p},{v}", "d,rate,b", SERIES[:5]) + lines("{p},{v},7", "", SERIES[5:]),
        {"column": "rate"},
    ),
    "dates last": (lines("{v},{p}", "rate,date"), {}),
    "row numbers": (lines("{y}{m:02}9,{p},{v}", ",date,rate"), {}),
    "year, month, day": (lines("{y},{m},1,{v}", "year,month,day,rate"), {}),
    "month, year": (lines("{name},{y},{v}", "Month,Year,Rate"), {}),
    "quarter and month": (lines("{y},{q},{m},{v}", "Year,Quarter,Month,Rate"), {}),
    "unknown words": (lines("{y},{m},{v}", "År,Måned,Rate"), {"date_column": ["år", "måned"]}),
    "year once": (once("{year},{m},{v}", "Year,Month,Rate"), {}),
    "year once, same column": (once("{year} {name},{v}", "Period,Rate"), {}),
    "year on its own row": (once("{year}\n{name},{v}", "Period,Rate"), {}),
    "annual averages": (lines("{y},M{m:02},{v}", "Year,Period,Value") + "2002,M13,7\n", {}),
    "annual rows too": (f"date,rate\n2001,5\n2002,6\n{BODY}", {}),
    "a constant date": (lines("2026-08-07,{p},{v}", "seen,date,rate"), {}),
    "a release date": (lines("1{t:%y}9-01-01,{p},{v}", "Release date,Month,rate"), {}),
    "start and end dates": (lines("{t:%F},{e:%F},{v}", "From,To,Rate"), {}),
    "numbers as names": (lines("{p},{v},2,3", "Month,30,60,300"), {"column": 30}),
    "two languages": (lines("{p},7,{v}", ",貸款,拖欠比率\nMonth,Loans,Late"), {"column": "拖欠"}),
    "a name over two rows": (lines("{p},7,{v}", ",Loans,Late\n,drawn,ratio2"), {"column": "late"}),
    "groups": (
        lines("{p},7,8,{v},9", ",North,,South,\nMonth,Rate,No,Rate,No"),
        {"column": "South Rate"},
    ),
    "headings left of values": (lines("{p},(,7,),,{v},", "Month,A,,,All,,"), {"column": "All"}),
    "long": (two_regions("{p},{v}", "Region,date,rate"), {"where": {"region": " south"}}),
    "a label as the column": (two_regions("{p},{v}", "Series,date,value"), {"column": "South"}),
    "stacked tables": (f"North\n{lines('{p},9')}\nSouth\n{PLAIN}", {"where": {"section": "South"}}),
    "a label written once": (
        "Region,date,rate\nNorth" + lines(",{p},9", "") + "South" + lines(",{p},{v}", ""),
        {"where": {"Region": "South"}},
    ),
    "a date written once": (
        lines("{p},North,9\n,Total,{v}", "date,Region,rate") + ",Grand total,5\n",
        {"where": {"Region": "Total"}},
    ),
    "a label typed in two ways": (
        lines("North,{p},{v}", "Area,d,v", SERIES[:9]) + lines("NORTH,{p},{v}", "", SERIES[9:]),
        {"where": {"Area": "North"}},
    ),
    "two labels that differ in case": (
        lines("a,{p},9\nA,{p},{v}", "Grade,d,v"),
        {"where": {"Grade": "A"}},
    ),
    "year, and last day": (lines("{y},{e:%d %B},{v}", "Year,As at,Rate"), {}),
    "a title atop details with blanks": (
        "Title,Late loans,All\nNotes,,\n\nSeries ID,AB1,AB2\n" + lines("{p},{v},7", ""),
        {"column": "late"},
    ),
    "a setting that is like the values": (f"Code,AB1\nDecimals,1\n{BODY}", {}),
    "notes among the rows": (PLAIN.replace("2002-01", "*,A break\n,(+0.5)\n2002-01"), {}),
    "fiscal years beside the dates": (lines("{y},{p},{v}", "FY,Month,rate"), {"column": "rate"}),
    "quarters under their own label": (
        lines("M,{p},{v}", "Freq,d,v") + lines("Q,{p},9", "", QUARTERS),
        {},
    ),
    "wide, with a code and full years": (
        delimited([["Area", "Code", *SERIES.index, "FY02"], ["A", 1, *SERIES, 3.3]]),
        {},
    ),
    "a column for each month": (
        delimited([["Year", *MONTHS, "Annual"], [2001, *SERIES[:12], 9], [2002, *SERIES[12:], 9]]),
        {},
    ),
    "a column for each year": (
        delimited(
            [["", 2001, 2002], *zip(MONTHS, SERIES, SERIES[12:], strict=False), ["Mean", 1, 2]]
        ),
        {},
    ),
    "wide": (
        delimited(
            [
                ["Updated", "2018-05-21"],
                ["Code", *SERIES.index, "Change"],
                ["'01'", *SERIES, 9],
                ["'02'", *[9] * 25],
            ]
        ),
        {"where": {"Code": 1}},
    ),
    "wide, a row as the column": (
        delimited(
            [["", *SERIES.index], ["Late loans", *SERIES], ["All loans", *[9] * 24], ["Notes"]]
        ),
        {"column": "late"},
    ),
    "wide, joined labels": (
        delimited(
            [["unit,geo\\TIME", *SERIES.index], ["I15,AT", *SERIES], ["I15,BE", *[": "] * 24]], "\t"
        ),
        {"where": {"geo": "AT"}},
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(read, name):
    text, options = LAYOUTS[name]
    assert_same(read(text, **options), SERIES)


def test_wide_with_years_over_quarters(read):
    rows = [["", 2001, "", "", "", 2002, "", "", ""], ["Region", *["Q1", "Q2", "Q3", "Q4"] * 2]]
    assert_same(read(delimited([*rows, ["North", *QUARTERS]])), QUARTERS)


def test_one_column_counts_both_months_and_quarters(read):
    text = lines("monthly,{y},{m},{v}", "frequency,yr,period,index")
    text += lines("quarterly,{y},{q},{v}", "", QUARTERS)
    assert_same(read(text, where={"frequency": "quarterly"}), QUARTERS)
    assert_same(read(text, frequency="monthly"), SERIES)


def test_values_that_look_like_dates(read):
    years = "".join(f"{year},{year + 20}\n" for year in range(2001, 2009))
    assert read("Year,Index\n" + years).tolist() == list(range(2021, 2029))
    assert read("year,rate\n2001,1\n2002,2\n2003,3\n").index.freqstr.startswith("Y")


def test_side_by_side_tables_need_their_dates_named(read):
    text = "Date,A,,Date,B\n" + "".join(f"{p + 5},7,,{p},{v}\n" for p, v in SERIES.items())
    with pytest.raises(CalibError, match=r"several columns hold dates.*date_column"):
        read(text, column="B")
    assert_same(read(text, column="B", date_column=4), SERIES)


def test_a_table_alongside_does_not_borrow_the_dates(read):
    rows = [
        [p, v, "", *([2010 + i, 100.5] if i < 8 else [])] for i, (p, v) in enumerate(SERIES.items())
    ]
    text = delimited([["Month", "Rate", "", "", "Price"], *rows])
    assert_same(read(text, column="Rate"), SERIES)
    assert str(read(text, column="Price", date_column=4).index[0]) == "2010"
    with pytest.raises(CalibError, match=r"table alongside.*date_column=4"):
        read(text, column="Price")
    twins = "Date,A,Date,B\n" + "".join(f"{p + 5},7,{p},{v}\n" for p, v in SERIES.items())
    with pytest.raises(CalibError, match="date_column=3"):
        read(twins, column="B", date_column=1)


def test_fiscal_periods_are_read_once_they_are_named(read):
    text = lines("{y},Q{q},{v}", "Fiscal year,Quarter,rate", QUARTERS)
    with pytest.raises(CalibError, match=r"fiscal periods"):
        read(text)
    assert_same(read(text, date_column="Fiscal year"), QUARTERS)


WHOLE = "".join(f"{p},{100 + i}\n" for i, p in enumerate(SERIES.index))
FIRST_YEAR = lines(header=",rate", series=SERIES[:12])
MANY_AREAS = "Area,2001,2002\n" + "".join(f"A{n},1,2\n" for n in range(70))
CLASSES = "".join(f"{year},{c},0.{c}\n" for year in range(2001, 2006) for c in (1, 2, 3, 4))
FISCAL = "".join(f"{2001 + i // 12},{MONTHS[(i + 6) % 12]},{i}\n" for i in range(24))
FIXED = {"column": "rate"}
REFUSALS = {
    "several columns": (lines("{p},{v},2", "date,a,b"), {}, "several columns of values: 'a', 'b'"),
    "a spoilt column": (lines("{p},{v} pc,2", "date,a,b"), {}, "several columns of values"),
    "an unpublished column": (lines("{p},N.A.,2", "date,a,b"), {}, "several columns of values"),
    "a lost heading": (lines("{p},2,{v}", "date,rate\n,(No.),(%)"), FIXED, "more cells"),
    "several match": (lines("{p},{v},2", "d,rate 3m,rate 6m"), FIXED, "'rate 3m', 'rate 6m'"),
    "none matches": (PLAIN, {"column": "rote"}, "Did you mean 'rate'"),
    "SA is not NSA": (lines(header="d,index NSA"), {"column": "SA"}, "no column 'SA'"),
    "the opposite": (lines(header="d,Non-performing"), {"column": "performing"}, "no column"),
    "a title is no name": (
        lines("{v},{p},2", "Late loans\nprice,d,npl"),
        {"column": "late"},
        "no column",
    ),
    "summed twice": (PLAIN, {"column": ["rate", "RATE"]}, "twice"),
    "several series": (two_regions("{p},{v}", "Area,d,v"), {}, "'Area' is 'North', 'South'"),
    "part of a label": (two_regions("{p},{v}", "Area,d,v"), {"where": {"Area": "Sout"}}, "no row"),
    "classes are not quarters": ("year,class,rate\n" + CLASSES, FIXED, "several series: 'class'"),
    "fiscal years": ("Year,Month,rate\n" + FISCAL, {}, "fiscal years"),
    "fiscal years across": (
        delimited([["", 2001, 2002], *([name, 1.5, 2.5] for name in MONTHS[3:] + MONTHS[:3])]),
        {},
        "fiscal years",
    ),
    "a fiscal title": ("By financial year\n" + lines(series=QUARTERS), {}, "fiscal periods"),
    "release dates alone": (lines("{t:%F},{v}", "Release date,rate"), {}, "not their periods"),
    "a second table without a corner": (
        FIRST_YEAR + lines(header=",price", series=SERIES[12:]),
        FIXED,
        "different header in row 14",
    ),
    "a second table on the same dates": (
        PLAIN + lines(header="date,price"),
        {},
        "different header",
    ),
    "a second table under another group": (
        ",North,\n"
        + lines("{p},{v},7", "d,rate,b").replace("2002-01", ",South,\nd,rate,b\n2002-01"),
        FIXED,
        "different header in row 15",
    ),
    "a second wide table, with another corner": (
        MANY_AREAS + "Prices,2003,2004\nB,3,4\n",
        {"column": "B"},
        "under a second row",
    ),
    "a second wide table, of years": (
        delimited(
            [
                ["k", *QUARTERS.index],
                ["A", *QUARTERS],
                ["", 2001, 2002, 2003, *[""] * 5],
                ["B", 1, 2, 3, *[""] * 5],
            ]
        ),
        {"column": "B"},
        "under a second row",
    ),
    "a wide table alongside": (
        "k,2001,2002,k,2003,2004\nA,1,2,B,3,4\nB,5,6,A,7,8\n",
        {"column": "A"},
        "second column of labels",
    ),
    "a group is not its first column": (
        lines("{p},7,{v}", ",Mortgages,\nMonth,Balance,Late"),
        {"column": "Mortgages"},
        "'Balance', 'Late'",
    ),
    "two series at two frequencies": (
        lines("Prices,{p},{v}", "k,d,v") + lines("Arrears,{p},{v}", "", QUARTERS),
        {},
        "different frequencies: 'k'",
    ),
    "months that turn into quarters": (PLAIN + "2003Q1,4\n2003Q2,5\n", {}, "stop before 2003Q1"),
    "a remark after a date": (PLAIN.replace("2002-12", "2002-12 (see note 3)"), {}, "not a date"),
    "a series named Total": (
        lines("{p},Total,{v}", "d,k,v").replace("2002-12", ""),
        {},
        "is blank",
    ),
    "dates below their rows": (
        lines(",North,{v}\n{p},South,9", "d,k,v").replace("1.00", "n/a"),
        {"where": {"k": "North"}},
        "date is blank",
    ),
    "a label amid its rows": (
        lines(",{p},{v}", "k,d,v").replace(",2002-01", "A,2002-01"),
        {"where": {"k": "A"}},
        "only row 14",
    ),
    "pasted rows at the end": (PLAIN + "2003-01;3.4\n2003-02;3.5\n", {}, "'2003-01;3.4' is not"),
    "a pasted row at the top": (PLAIN.replace("2001-01,", "2001-01\t"), {}, "value in row 2"),
    "a lone number above": (PLAIN.replace("2001-01,", ""), {}, "value in row 2"),
    "a lone whole number below": (f"date,price\n{WHOLE}124\n", {}, "value in row 26"),
    "a whole number for a header": (f"first,99\n{WHOLE}", {}, "value in row 1"),
    "a word for the last date": (
        "k,2001,2002,Current year\nA,5,6,7\n",
        {},
        "column 4, but 'Current",
    ),
    "a word for the first date": ("k,Opening,2002,2003\nA,1.5,1.6,1.7\n", {}, "'Opening' is not"),
    "a duplicate": (PLAIN + "2002-12,5\n", {}, r"duplicate for 2002-12 \(first in rows 25, 26"),
    "a missing row": (PLAIN.replace("2001-06,1.50\n", ""), {}, "no value for 2001-06"),
    "a second table": (PLAIN + "\ndate,price\n2003-01,100\n", {}, "second, different header"),
    "a second wide table": (
        "Area,2001,2002,2003\nA,1,2,3\nArea,2004,2005,\nB,3,4,\n",
        {"column": "B"},
        "second row",
    ),
    "a second wide table far down": (
        MANY_AREAS + "Area,2003,2004\nB,3,4\n",
        {"column": "B"},
        "under a second row",
    ),
    "a misdated column": ("Area,2001Q2,2001Q3,2001Q4,2001Q5\nA,1,2,3,4\n", {}, "'2001Q5' is not"),
    "unquoted commas": (PLAIN.replace(".", ","), {}, "more cells than the header"),
    "one unquoted comma": (
        lines("{p},{v},", "d,rate,b").replace("1.50", "1,50"),
        FIXED,
        "more cells",
    ),
    "a lost cell": (lines("{p},{v},7", "d,rate,b").replace("1.50,", ""), FIXED, "fewer cells"),
    "a lost cell, wide": ("k,2001,2002,2003\nA,1,2,3\nB,1,3\n", {"column": "B"}, "fewer cells"),
    "a lost date, wide": ("k,,2002,2003\nA,1.5,2.5,3.5\n", {}, "the date is blank"),
    "cut in a date": (PLAIN[:-9], {}, "cut short"),
    "cut after a date": (PLAIN[:-6], {}, "cut short"),
    "cut in a number": (PLAIN[:-3], {}, "cut short"),
    "an open quote": (PLAIN.replace("1.50", '"1.50'), {}, "row 7.*not a number"),
    "a header alone": ("date,rate\n", {}, "no rows of data"),
    "spaces": (lines("{p}   {v}", "date rate"), {}, "only one column"),
    "an empty sample": (PLAIN, {"start": "2010"}, "no values from 2010-01"),
    "start after end": (PLAIN, {"start": "2002", "end": "2001-06"}, "is after end"),
    "an unknown unit": (PLAIN, {"unit": "pct"}, "should be 'percent'"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals_name_the_file_and_the_cause(read, name):
    text, options, cause = REFUSALS[name]
    with pytest.raises(CalibError, match=cause) as caught:
        read(text, **options)
    assert "figures.dat" in str(caught.value)


def test_the_exact_name_wins(read):
    text = lines("{p},1,2,3", "date,VALUE,Value,Value added")
    assert [read(text, column=name).iloc[0] for name in ("VALUE", "Value", "added")] == [1, 2, 3]


def test_a_panel_keeps_gaps_and_refuses_bad_cells(read):
    text = two_regions("{p},{v}", "Region,date,rate")
    panel = read(text.replace("South,2001-06,1.50\n", ""), by="region")
    assert list(panel) == ["North", "South"]
    assert panel.index.equals(SERIES.index)
    assert [str(period) for period in panel.index[panel["South"].isna()]] == ["2001-06"]
    with pytest.raises(CalibError, match=r"'South' at 2001-06.*'oops'"):
        read(text.replace("1.50", "oops"), by="region")


def test_a_panel_with_a_column_for_each_segment(read):
    text = lines("{p},{v},2,3", "date,North,South,East")
    assert_same(read(text, by="columns")["North"], SERIES)
    assert list(read(text, by="columns", column=["east", "south"])) == ["East", "South"]


def test_a_panel_of_two_frequencies_is_refused(read):
    text = lines("A,{p},{v}", "k,date,rate") + lines("B,{p},{v}", "", QUARTERS)
    with pytest.raises(CalibError, match="'A' is monthly, 'B' is quarterly"):
        read(text, by="k")
