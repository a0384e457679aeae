"""Series written in random layouts read back exactly, and damage never passes for data."""

import random

import pandas as pd
import pytest

from calib.errors import CalibError
from tests.loaders.writers import MONTHS, Formatted, assert_same, delimited, ods, xls, xlsx

DAYS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%Y%m%d", "%B %d, %Y"]
OWN = {
    "M": ["%Y-%m", "%b-%y", "%B %Y", "%YM%m", "%m/%Y", "%Y%m"],
    "Q": ["%YQ%q", "Q%q %Y", "%Y-Q%q", "%qQ%y"],
    "Y": ["%Y"],
}


def random_series(rng):
    frequency = rng.choice("MMQQY")
    start = pd.Period(f"{rng.randint(1960, 2005)}-{rng.randint(1, 12):02}", frequency)
    index = pd.period_range(start, periods=rng.randint(14, 30))
    size = rng.choice([1, 10, 500, 50_000])
    return pd.Series([round(rng.uniform(-0.1, 1) * size, 2) for _ in index], index=index)


def date_columns(rng, index, workbook):
    """Headings, and a list of cells for each period."""
    kind, style = index.freqstr[0], rng.choice(["own", "day", "split", "stored"])
    if style == "split" and kind != "Y":
        named, once = rng.random() < 0.5, rng.random() < 0.5
        parts = {
            "M": lambda p: MONTHS[p.month - 1] if named else p.month,
            "Q": lambda p: f"Q{p.quarter}" if named else p.quarter,
        }[kind]
        years = [
            "" if once and i and p.year == index[i - 1].year else p.year
            for i, p in enumerate(index)
        ]
        headings = ["Year", "Month" if kind == "M" else "Quarter"]
        return headings, [[year, parts(p)] for year, p in zip(years, index, strict=True)]
    days = index.to_timestamp(how=rng.choice("se"))
    if style == "stored" and workbook:
        return ["Date"], [[day.date()] for day in days]
    texts = (
        days.strftime(rng.choice(DAYS)) if style == "day" else index.strftime(rng.choice(OWN[kind]))
    )
    return [rng.choice(["Date", "period", "Stichtag"])], [[text] for text in texts]


def number_writer(rng, workbook, percent):
    if workbook:
        return (lambda value: Formatted(value / 100)) if percent else float
    marks = str.maketrans(*rng.choice([(",.", ",."), (",.", ".,"), (",.", " ,")]))
    grouping, flag = rng.choice(["", ","]), rng.choice(["", "", "*", " p"])
    return lambda value: (
        f"{value:{grouping}.2f}".translate(marks) + "%" * percent + flag * (rng.random() < 0.2)
    )


def random_rows(rng, series, workbook, write):
    """A table that holds the series, and the options that pick it."""
    pad = rng.choice([0, 0, 2])
    index = pd.period_range(series.index[0] - pad, series.index[-1] + pad)[:: rng.choice([1, -1])]
    headings, dates = date_columns(rng, index, workbook)
    marker = rng.choice(["", "N.A.", "..", "-"])
    ours = [write(series[p]) if p in series.index else marker for p in index]
    theirs = [write(round(rng.uniform(0, 99), 2)) for _ in index]
    shape = rng.choice(["columns", "long", "wide"])
    if shape == "wide":
        heads = [["", *cells] for cells in zip(*dates, strict=True)]
        heads[-1][0] = "Area"
        return [*heads, ["North", *theirs], ["South", *ours]], {"where": {"area": "south"}}
    if shape == "long":
        body = [
            [area, *date, value]
            for area, values in (("North", theirs), ("South", ours))
            for date, value in zip(dates, values, strict=True)
        ]
        return [["Area", *headings, "Ratio"], *body], {"where": {"Area": "South"}}
    body = [[*date, other, value] for date, other, value in zip(dates, theirs, ours, strict=True)]
    for _ in range(rng.randint(0, 2)):
        body.insert(rng.randrange(len(body)), [])
    units = [[*[""] * len(headings), "(HK$ Mn)", "(%)"]] * rng.randint(0, 1)
    return [[*headings, "Prêts", "Late ratio"], *units, *body], {"column": "late"}


def random_file(seed):
    rng = random.Random(seed)
    series = random_series(rng)
    book, percent = rng.choice([None] * 9 + [xlsx, xls, ods]), rng.random() < 0.3
    rows, options = random_rows(rng, series, bool(book), number_writer(rng, book, percent))
    above = rng.choice(
        [[], [["Table 3, arrears"], []], [["Exported", "2024-05-01"], ["Rows", 30], []]]
    )
    below = rng.choice([[], [[], ["Source: a survey of 23 banks"], ["*", "Provisional"]]])
    margin = [""] * rng.choice([0, 0, 1])
    rows = [margin + row for row in above + rows + below]
    if book:
        content = book({"Notes": [["About", "this file"]], "Data": rows})
    else:
        text = delimited(rows, rng.choice(",;\t"), rng.choice(["\n", "\r\n"]))
        content = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return content, options, series / 100 if percent else series


@pytest.mark.parametrize("seed", range(200))
def test_a_series_reads_back(read, seed):
    content, options, series = random_file(seed)
    assert_same(read(content, **options), series)


def test_a_file_cut_anywhere_gives_true_values_or_a_refusal(read):
    rng = random.Random(0)
    series = random_series(rng)
    text = delimited([["date", "rate", "note"], *([p, v, "final"] for p, v in series.items())])
    refused = 0
    for size in range(len(text) - 120, len(text)):
        try:
            found = read(text[:size])
        except CalibError:
            refused += 1
        else:
            assert_same(found, series[: len(found)])
    assert refused > 60
