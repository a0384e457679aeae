import pandas as pd
import pytest

from calib.errors import CalibError
from calib.periods import between
from tests.loaders.writers import assert_same, known, lines

QUARTERS, YEARS = known(12, "2001Q1"), known(8, "2001")


@pytest.mark.parametrize(
    "spelling",
    [
        "{y}-{m:02}", "{y}M{m:02}", "{y}/{m}", "{m:02}-{y}", "{m:02}.{y}", "{y}.{m:02}", "{t:%Y%m}",
        "{e:%Y%m%d}", "{name}-{t:%y}", "{t:%B %Y}", "{y} {name}", '"{name} 1, {y}"', "{e:%d-%b-%y}",
        "{t:%d%b%Y}", "{t:%d/%m/%Y}", "{m}/1/{y}", "{e:%m/%d/%y}", "{e:%d.%m.%y}", "{y}年{m}月",
        "{t:%Y-%m-%dT00:00:00Z}", "{m}/1/{y} 12:00:00 AM", "{p} (p)", "{p}*", "End of {name} {y}",
        "{y}MM{m:02}", "{y}년 {m}월", "{p} 1/", "{t:%FT00:00:00+08:00}", "{e:%FT23:59:59Z}",
    ],
)  # fmt: skip
def test_spellings_of_months(read, spelling):
    assert_same(read(lines(spelling + ",{v}")), known())


@pytest.mark.parametrize(
    "spelling",
    [
        "{y}Q{q}", "{y}-Q{q}", "Q{q} {y}", "{q}Q{t:%y}", "Q{q}-{t:%y}", "{y}-{q}", "{y}.{q}",
        "{y}{q}", "{y}-T{q}", "{y}年第{q}季", "{t:%Y-%m-%d}", "{e:%Y-%m-%d}", "{t:%d/%m/%Y}",
        "{t:%m/%d/%Y}", "{t:%b}-{e:%b} {y}", "{e:%b %Y}", "{e:%B} quarter {y}", "{q}. Vj. {y}",
        "{y} {q}e kwartaal", "{q}.º trimestre de {y}", "{y}.{q}/4",
    ],
)  # fmt: skip
def test_spellings_of_quarters(read, spelling):
    assert_same(read(lines(spelling + ",{v}", series=QUARTERS)), QUARTERS)


@pytest.mark.parametrize(
    "spelling",
    ["{y}", "{y}.0", "{y}-12-31", "01/07/{y}", "{y} [YR{y}]", "{y} 2)", "Jan-Dec {y}", "{y}JJ00"],
)
def test_spellings_of_years(read, spelling):
    assert_same(read(lines(spelling + ",{v}", series=YEARS)), YEARS)


def test_serial_numbers_and_decimal_years(read):
    serials = "".join(f"{day},{v}\n" for day, v in [(36922, 1), (36950, 1.1), (36981, 1.2)])
    assert_same(read(serials), known(3))
    assert_same(read("t,v\n2001,1\n2001.25,1.1\n2001.5,1.2\n2001.75,1.3\n"), QUARTERS[:4])
    middles = "".join(f"{p.year + (p.month - 0.5) / 12:.4f},{v}\n" for p, v in known().items())
    assert_same(read("date,v\n" + middles), known())


def test_local_midnights_written_in_utc_are_not_put_a_month_early(read):
    text = known().to_timestamp().tz_localize("Etc/GMT-8").tz_convert("UTC").to_csv()
    with pytest.raises(CalibError, match=r"2000-12-31 16:00.*UTC"):
        read(text)
    assert str(read(text, date_format="%Y-%m-%d %H:%M:%S%z").index[0]) == "2000-12"


def test_dates_in_a_guessed_encoding(read):
    content = lines("{y}年{m}月,{v}").encode("cp932")
    assert_same(read(content), known())
    assert_same(read(content, encoding="cp932"), known())


def test_month_names_in_other_languages(read):
    assert_same(read("Monat;x\nJänner 2001;1\nfévr. 2001;1,1\nMärz 2001;1,2\n"), known(3))


def test_day_and_month_that_cannot_be_told_apart(read):
    text = lines("{t:%d/%m/%Y},{v}", series=known(8))
    with pytest.raises(CalibError, match=r"'01/02/2001' are ambiguous.*date_format"):
        read(text)
    assert_same(read(text, date_format="%d/%m/%Y"), known(8))


def test_date_format_with_a_quarter(read):
    text = lines("{y}0{q},{v}", series=QUARTERS)
    assert_same(read(text, date_format="%Y%q"), QUARTERS)
    with pytest.raises(CalibError, match="no column fits the date format"):
        read(text, date_format="%d.%m.%Y")


@pytest.mark.parametrize(
    ("dates", "cause"),
    [
        (pd.date_range("2001-01-01", periods=90).strftime("%d/%m/%Y"), "daily or weekly"),
        (pd.date_range("2001-01-01", periods=30, freq="W").date, "daily or weekly"),
        (pd.date_range("2001-01-01", periods=9, freq="6MS").date, "every 6 months"),
        (["2001/02", "2002/03", "2003/04", "2004/05"], "fiscal years"),
        ((known().index.start_time - pd.Timestamp("1960")).days, "another origin"),
        (QUARTERS.index.strftime("%Y0%q"), "may be quarters"),
        (["FY2001", "FY2002", "FY2003"], "calendar years"),
        ([*known().index, "2003"], "mixes monthly and annual"),
        ([*QUARTERS.index.start_time.date, "2004-02-01"], "quarterly for the most part.*2004-02"),
    ],
)
def test_other_calendars_are_refused(read, dates, cause):
    with pytest.raises(CalibError, match=cause):
        read("date,rate\n" + "".join(f"{date},1.5\n" for date in dates))


@pytest.mark.parametrize("period", ["2001-01", "2001-07", "2002-12"])
@pytest.mark.parametrize("typo", ["2001-1x", "", "soon", "2001-13"])
def test_a_value_with_a_bad_date_is_never_dropped(read, period, typo):
    with pytest.raises(CalibError, match=r"has a value in row \d+, but"):
        read(lines().replace(period, typo))


def test_a_bad_date_outside_the_sample_does_no_harm(read):
    text = lines().replace("2002-12", "2002-13").replace("2001-01", "2oo1-01")
    assert_same(read(text, start="2001-02", end="2002-11"), known()[1:-1])


@pytest.mark.parametrize("spelling", ["{p}", "{t:%Y-%m-%d}", "{e:%Y-%m-%d}"])
@pytest.mark.parametrize("bounds", [("2001-02", "2003-08"), ("2002", "2003Q2")])
def test_the_sample_holds_whole_periods(read, spelling, bounds):
    found = read(lines(spelling + ",{v}", series=QUARTERS), start=bounds[0], end=bounds[1])
    assert_same(found, between(QUARTERS, *bounds))


def test_a_quarterly_column_among_monthly_dates(read):
    rows = [
        f"{p},{v},{QUARTERS[p.asfreq('Q')] if p.month % 3 == 1 else '.'}"
        for p, v in known().items()
    ]
    assert_same(read("\n".join(["date,a,b", *rows, ""]), column="b"), QUARTERS[:8])
