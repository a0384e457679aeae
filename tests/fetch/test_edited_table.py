"""A user's file comes back as they would have typed it with the new periods, to the byte."""

import gzip

import numpy as np
import pandas as pd
import pytest

from calib.fetch.edited_table import EditedTable
from calib.loaders.options import SourceFile
from calib.loaders.series.reading import read_series
from tests.fetch.replies import fred, from_url, hkma
from tests.loaders.writers import assert_same, known, lines, xlsx

SERIES = (known() + 0.01).round(2)
FRED = 'path = "rates.csv"\ncolumn = "rate"\nfetch = "fred:X"\n'
HKMA = FRED.replace("fred:X", "hkma:old:delinquency_ratio")


@pytest.fixture
def fetched(run, server, tmp_path):
    """Fetch a series into a file of this content. Gives the new content, and what was said."""

    def fetch(content, keys=FRED, series=SERIES, **options):
        path = tmp_path / "rates.csv"
        if content is not None:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        frame = {"end_of_month": series.index.astype(str), "delinquency_ratio": series.to_numpy()}
        server.routes |= {"/fred": fred({"X": series}), "/hkma": hkma(pd.DataFrame(frame))}
        said = run(keys, **options)
        return path.read_bytes() if path.exists() else None, said

    return fetch


@pytest.mark.parametrize(
    ("row", "start"),
    [
        *((row, "2001-01") for row in ["{p}", "{t:%d/%m/%Y}", "{e:%m/%d/%y}", "{m}/15/{y}"]),
        *((row, "2001-01") for row in ["{name}-{t:%y}", "{t:%B %Y}", "{t:%Y%m}", "{y}年{m}月"]),
        *((row, "2001-01") for row in ["{y}M{m:02}", "{e:%Y-%m-%d} 00:00:00", "{e:%Y%m%d}"]),
        *((row, "2001Q1") for row in ["{p}", "Q{q} {y}", "{t:%Y-%m-%d}", "{e:%d.%m.%Y}"]),
        *((row, "2001Q1") for row in ["{e:%b %Y}", "{y}-{m:02}-01", "{q}. Quartal {y}"]),
        *((row, "1991") for row in ["{y}", "{e:%Y-%m-%d}"]),
    ],
)
def test_new_dates_are_spelt_like_the_others(row, start):
    series = (known(24, start) + 0.01).round(2)
    old, new = (lines(row + ",{v}", series=part) for part in (series[1:-3], series))
    table = EditedTable(SourceFile(path="rates.csv"), old.encode())
    table.update(1, series)
    assert table.content().decode() == new


def test_a_year_and_a_month_in_two_columns(fetched):
    old, new = (lines("{y},{name},{v}", "year,month,rate", s) for s in (SERIES[:-2], SERIES))
    assert fetched(old)[0].decode() == new


def typed(series, seed, keys):
    """A file in one of many styles. The user's own column is filled up to 2002-10."""
    pick = np.random.default_rng(seed).choice
    encoding, own = pick(
        [("utf-8", "西"), ("utf-8-sig", "é"), ("cp1251", "Примечание"), ("big5", "備註許功"),
         ("utf-16", "西"), ("utf-16-be", "西"), ("cp1252", "Prüfung"), ("shift_jis", "備考ポ")]
    )  # fmt: skip
    separator, end, quote = pick([",", ";", "\t", "|"]), pick(["\n", "\r\n"]), pick(["", '"'])
    mark = pick([".", ","]) if separator != "," or quote else "."
    keys.append(f'encoding = "{encoding}"\ndate_format = "%d/%m/%Y"')
    rows = [
        separator.join(
            [
                f"{quote}{period.start_time:%d/%m/%Y}{quote}",
                f'"{own}{separator} ""{period.month}"""' if period < SERIES.index[-2] else "",
                f"{quote}{value:.2f}{quote}".replace(".", mark),
            ]
        )
        for period, value in series.items()
    ]
    top = [own, ""] * pick(2) + [separator.join(["date", own, "rate"])]
    text = end.join([*top, *rows[:: pick([1, -1])], *["", f"Source: {own}"] * pick(2), ""])
    return ("\ufeff" * (encoding == "utf-16-be") + text).encode(encoding)


@pytest.mark.parametrize("seed", range(16))
def test_all_but_the_figures_stays_as_it_was(fetched, seed):
    keys, provisional = [FRED if seed % 2 else HKMA], SERIES[:-2].replace(3.11, 3.05)
    old = typed(provisional, seed, keys)
    new, said = fetched(old, "".join(keys))
    assert new == typed(SERIES, seed, []), said
    assert "new 2002-11, 2002-12; revised 2002-10 (3.05 to 3.11)" in said


def test_text_in_an_unnamed_encoding_keeps_its_bytes(fetched):
    header = "дата,rate,Примечание"
    old, new = (lines("{p},{v},", header, s).encode("cp1251") for s in (SERIES[:-2], SERIES))
    assert fetched(old)[0] == new


@pytest.mark.parametrize("keys", [FRED, HKMA])
@pytest.mark.parametrize(
    ("unit", "cell"),
    [
        ("fraction", lambda v: f"{v / 100:.4f}"),
        ("basis-points", lambda v: f"{v * 100:.0f}"),
        (None, lambda v: f"{v:.2f}%"),
        ("percent", lambda v: f"{v:.2f}%"),
    ],
)
def test_percent_is_converted_to_the_column_s_unit(fetched, keys, unit, cell):
    rows = ["date,rate\n", *(f"{period},{cell(value)}\n" for period, value in SERIES.items())]
    new, said = fetched("".join(rows[:-2]), keys, unit=unit)
    assert new.decode() == "".join(rows)
    assert "revised" not in said


def test_a_unit_that_nothing_shows_is_not_guessed(fetched, tmp_path):
    new, said = fetched(None, series=SERIES / 10, unit="fraction")
    assert new is None
    assert "does not state its unit" in said
    assert "converted from percent to fractions" in fetched(None, HKMA, unit="fraction")[1]
    assert_same(read_series(tmp_path / "rates.csv"), SERIES / 100)


def test_percent_is_not_saved_as_it_comes_for_a_study_that_reads_fractions(fetched, tmp_path):
    said = fetched(None, HKMA.replace(".csv", ".json"), SERIES / 100, unit="fraction")[1]
    assert 'set unit = "percent" under [default_rate]' in said
    assert not (tmp_path / "rates.json").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_url_keeps_the_encoding_in_which_the_user_saved_the_file(fetched, server, encoding):
    server.routes["/file"] = new = lines(series=SERIES)
    old = lines(series=SERIES[:-1]).encode(encoding)
    assert fetched(old, from_url(server))[0] == new.encode(encoding)


def test_a_new_file_follows_the_study_s_keys(fetched):
    keys = FRED + 'date_format = "%d/%m/%Y"\ndecimal = ","\nencoding = "utf-16"'
    assert fetched(None, keys)[0].decode("utf-16").startswith("period;rate\n01/01/2001;1,01\n")


@pytest.mark.parametrize(
    ("old", "keys", "cause"),
    [
        (lines(series=SERIES / 10), FRED, "typically 10 times"),
        (lines(series=known(30, "2000-01") / 3), FRED, "mix two units, bases or series"),
        ("rate,2001-01,2001-02,2001-03\nA,1,2,3\n", FRED, "one row for each period"),
        (lines("{p},A,{v}", "date,area,rate"), FRED + 'where = { area = "A" }', "one row for"),
        (lines() + "2002-12,4\n", FRED, "several rows for one period"),
        ("date,rate\n2001-01-29,1\n2001-02-27,1.1\n2001-03-30,1.2\n", FRED, "Add the new rows"),
        ('[{"date": "2001-01", "rate": 1}, {"date": "2001-02", "rate": 1.1}]', HKMA, "not a table"),
    ],
    ids=range(7),
)
def test_what_cannot_be_edited_safely_is_left_alone(fetched, old, keys, cause):
    new, said = fetched(old, keys)
    assert new.decode() == old
    assert cause in said


def test_an_archive_is_not_unpacked(fetched, server):
    server.routes["/file"], old = lines(series=SERIES), gzip.compress(lines().encode())
    assert fetched(old)[0] == fetched(old, from_url(server))[0] == old


def test_a_url_goes_into_a_file_that_the_user_has_made_their_own(fetched, server):
    server.routes["/file"] = lines(series=SERIES)
    old, new = (lines("{t:%d.%m.%Y};{v};", "date;rate;mine", s) for s in (SERIES[:-2], SERIES))
    assert fetched(old, from_url(server))[0].decode() == new


def test_a_workbook_with_the_user_s_own_sheet_or_column_is_left_alone(fetched, server):
    rows = [["date", "rate"], *([str(period), value] for period, value in SERIES.items())]
    server.routes["/file"] = new = xlsx({"Data": rows})
    keys = from_url(server) + '\ncolumn = "rate"'
    wider = [[*rows[0], "mine"], *([*row, 7] for row in rows[1:-1])]
    for sheets in ({"Data": rows[:-1], "mine": [["Notes"]]}, {"Data": wider}):
        old = xlsx(sheets)
        kept, said = fetched(old, keys)
        assert kept == old
        assert "'mine'" in said
    assert fetched(xlsx({"Data": rows[:-1]}), keys)[0] == new


def test_a_publisher_s_own_table_is_refreshed_in_every_column(run, server, tmp_path):
    header = "PRICES,,\nMonth,Class A,All Classes"
    old, new = (lines("{t:%m-%Y},{v},{v}", header, s) for s in (SERIES[:-2], SERIES))
    (path := tmp_path / "prices.csv").write_text(old)
    server.routes["/rvd"] = new
    run('path = "x"', price='path = "prices.csv"\ncolumn = "All Classes"\nfetch = "rvd"')
    assert path.read_text() == new
