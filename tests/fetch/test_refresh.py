"""calib fetch, against a server on loopback that stands in for every publisher."""

import json
import re
import shutil
import time

import pandas as pd
import pytest

from calib.loaders.formats import size_limits
from calib.loaders.series.reading import read_panel, read_series
from tests.fetch.replies import SERIES, fred, from_url, hkma
from tests.loaders.writers import assert_same, known, lines


def test_new_and_revised_periods_are_told_and_the_old_file_is_kept(run, server, rates):
    old = rates.read_text()
    server.routes["/file"] = new = "Arrears\n" + lines().replace("3.10", "3.15")
    assert "would be written" in run(from_url(server), "--dry-run")
    assert rates.read_text() == old
    said = run(from_url(server))
    assert "rate: new 2002-11, 2002-12; revised 2002-10 (3.1 to 3.15)." in said
    assert rates.read_text() == new
    assert "up to date" in run(from_url(server))
    server.routes["/file"] = lines()
    run(from_url(server))
    assert {path.read_text() for path in (rates.parent / "previous").iterdir()} == {old, new}


@pytest.mark.parametrize(
    ("reply", "cause", "tries"),
    [
        ((404, "", {}), "404 Not Found", 1),
        ((204, "", {}), "empty reply", 1),
        ((504, "", {}), "504 Gateway Timeout, in 3 tries", 3),
        ((200, lines(), {"Content-Length": 9999}), "broke off", 3),
        ((302, "", {"Location": "/file"}), "redirects without end", 6),
        ("<html>Sign in</html>", "web page", 1),
        ("date,rate\n", "no rows", 1),
        (lines().replace("3.20", "oops"), "'oops' is not a number", 1),
        (lines().replace("3.20", ""), "no value for 2002-11", 1),
        (lines(series=SERIES[:6]), "lacks figures.*2001-07 to 2002-10", 1),
    ],
    ids=range(10),
)
def test_a_bad_download_changes_nothing(run, server, rates, reply, cause, tries):
    old = rates.read_text()
    server.routes["/file"] = reply
    assert re.search(f"ERROR rates.csv was not changed.*{cause}", run(from_url(server)))
    assert len(server.requests) == tries
    assert rates.read_text() == old
    assert {path.name for path in rates.parent.iterdir()} == {"rates.csv", "study.toml"}


def test_a_shorter_download_can_be_accepted(run, server, rates):
    server.routes["/file"] = lines(series=SERIES[3:])
    assert "no longer has 2001-01 to 2001-03" in run(from_url(server), "--allow-shorter")


def test_a_passing_failure_is_retried(run, server, rates):
    server.routes["/file"] = lambda _: lines() if len(server.requests) > 2 else (503, "", {})
    assert "updated" in run(from_url(server))


def test_a_slow_server_and_a_huge_reply(run, server, monkeypatch):
    server.routes["/file"] = lambda _: time.sleep(0.5) or lines()
    assert "did not answer within 0.02 seconds" in run(from_url(server), "--timeout", "0.02")
    server.routes["/file"] = lines()
    monkeypatch.setattr(size_limits, "FILE_BYTES", 50)
    assert "over the limit" in run(from_url(server))


def test_the_proxy_is_used(run, server, monkeypatch):
    server.routes["/file"] = lines()
    monkeypatch.setenv("HTTP_PROXY", server.url)
    assert "created" in run(from_url(server))
    assert server.requests == [f"{server.url}/file"]  # only a proxy is sent the whole URL


@pytest.mark.parametrize("key", ["hunter22", "${TEST_KEY}"])
@pytest.mark.parametrize("status", [200, 403])
def test_a_key_is_sent_but_never_shown(run, server, monkeypatch, key, status):
    monkeypatch.setenv("TEST_KEY", "hunter22")
    server.routes["/file"] = lambda q: (status, json.dumps({"error_message": f"Bad {q['k']}"}), {})
    said = run(from_url(server, f"?k={key}"))
    assert server.requests == ["/file?k=hunter22"]
    assert "ERROR" in said
    assert "hunter22" not in said


def test_a_key_that_is_not_set(run, server, monkeypatch):
    monkeypatch.delenv("TEST_KEY", raising=False)
    assert "TEST_KEY is not set" in run(from_url(server, "?k=${TEST_KEY}"))
    assert not server.requests


HKMA = """path = "hk_problem_loans.csv"
column = ["delinquency_ratio", "resch_loan_ratio"]
blank_as_zero = ["resch_loan_ratio"]
fetch = "hkma"
"""


def test_the_hong_kong_tables(run, server, data, tmp_path):
    names = ("hk_problem_loans.csv", "hk_house_prices.csv")
    for name in names:
        (tmp_path / name).write_text("".join((data / name).read_text().splitlines(True)[:-1]))
    server.routes["/hkma"] = hkma(pd.read_csv(data / names[0]).assign(delinquency_ratio_6mth="-"))
    prices = read_series(data / names[1])
    server.routes["/rvd"] = lines(
        "{t:%m-%Y},1,{v},P", "PRICES,,,\nMonth,Class A,All Classes,All Classes - Remarks", prices
    )
    said = run(HKMA, price='path = "hk_house_prices.csv"\nfetch = "rvd"')
    assert said.count(": new 2026-09.") == 3
    assert [request.partition("?")[2] for request in server.requests[:-1]] == [
        f"segment={segment}&pagesize=100&offset={offset}"
        for segment, offset in [("new", 0), ("new", 100), ("old", 0), ("old", 100), ("old", 200)]
    ]
    for name in names:
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / name), pd.read_csv(data / name))


def test_one_hkma_segment_that_fills_its_last_page(run, server, tmp_path):
    months = pd.period_range("2016-12", periods=100, freq="M").astype(str)
    server.routes["/hkma"] = hkma(pd.DataFrame({"end_of_month": months, "delinquency_ratio": 0.1}))
    assert "created" in run('path = "new.json"\nfetch = "hkma:new"')
    assert (len(server.requests), len(read_series(tmp_path / "new.json"))) == (2, 100)


@pytest.mark.parametrize(
    ("reply", "cause"),
    [
        ({"header": {"success": False, "err_code": "1001", "err_msg": "Busy"}}, "1001: Busy"),
        ({"result": {"records": []}}, "holds no records"),
        ({"result": {"records": [{"n": n} for n in range(100)]}}, "repeats its pages"),
    ],
)
def test_hkma_failures(run, server, reply, cause):
    server.routes["/hkma"] = json.dumps(reply)
    assert cause in run(HKMA)


def test_several_fred_series_share_a_file(run, server, data, tmp_path):
    path = shutil.copyfile(data / "us_mortgages.csv", tmp_path / "us.csv")
    late, prices = (read_series(path, column=name) for name in ("delinquency", "house"))
    late[late.index[-1] + 1] = 1.9
    server.routes["/fred"] = fred({"LATE": late[4:], "HPI": prices})
    said = run(
        'path = "us.csv"\ncolumn = "delinquency_rate"\nfetch = "fred:LATE"',
        price='path = "us.csv"\ncolumn = "house_price_index"\nfetch = "fred:HPI"',
    )
    assert f"delinquency_rate: new {late.index[-1]}." in said
    assert "kept 1991Q1 to 1991Q4" in said
    assert "charge_off_rate: not refreshed" in said
    assert path.read_text() == (data / "us_mortgages.csv").read_text() + f"{late.index[-1]},1.9,,\n"


def test_the_bundled_us_economy_is_refreshed(run, server, data, tmp_path):
    folder = tmp_path / "us"
    folder.mkdir()
    shutil.copyfile(data / "us-mortgages.toml", folder / "study.toml")
    for name in ("us_mortgages.csv", "us_economy.csv"):
        shutil.copyfile(data / name, folder / name)
    loans, right = (
        read_panel(folder / f"us_{n}.csv", by="columns") for n in ("mortgages", "economy")
    )
    right.loc[right.index[-1] + 1] = [4.6, 150.0, 325.0]

    def monthly(quarters, step):
        """Three months about each quarter's mean, and two months of the next quarter."""
        values = [*(value + step * n for value in quarters for n in (-1, 0, 1)), 9, 9]
        return pd.Series(values, pd.period_range("1976-01", periods=len(values), freq="M"))

    jobs = monthly(right["unemployment_rate"], 0.1).drop(pd.Period("2025-11"))
    tables = {
        "DRSFRMACBS": loans["delinquency_rate"],
        "CORSFRMACBS": loans["charge_off_rate"].dropna(),
        "USSTHPI": loans["house_price_index"].dropna(),
        "UNRATE": jobs,
        "CPIAUCSL": monthly(2 * right["consumer_prices"], 0.2),
        "BOGZ1FL075035243Q": 1000 * right["house_price_index"],
    }
    server.routes["/fred"] = fred(tables)
    said = run("", study=str(folder))
    pd.testing.assert_frame_equal(read_panel(folder / "us_economy.csv", by="columns"), right)
    assert "a month is blank in 2025Q4" in said
    assert "multiplied by 0.001" in said

    tables["CPIAUCSL"] = 10 * jobs
    assert "cannot be rescaled" in run("", study=str(folder))


def test_a_ratio_of_two_fred_series(run, server, tmp_path):
    server.routes["/fred"] = fred({"A": SERIES, "B": 2 * SERIES, "Q": known(8, "2001Q1")})
    price = 'path = "p.csv"\ncolumn = "a"\ndivide_by = "b"\nfetch = '
    assert "Give each its own" in run('path = "x"', price=price + '"fred:A"')
    assert "created" in run('path = "x"', price=price + '{ a = "fred:A", b = "fred:B" }')
    assert_same(read_series(tmp_path / "p.csv", column="b"), 2 * SERIES)
    assert "has 2001Q1" in run('path = "x"', price=price + '{ a = "fred:Q" }')


def test_one_failure_does_not_stop_another_file(run, server, rates):
    server.routes |= {"/file": lines(), "/rvd": (404, "", {})}
    said = run(from_url(server), price='path = "prices.csv"\nfetch = "rvd"')
    assert "rates.csv: updated" in said
    assert "ERROR prices.csv was not changed" in said


def test_a_panel_and_a_splice(run, server, tmp_path):
    (tmp_path / "old.csv").write_text("Area,2001-01,2001-02\nA,1,2\nB,3,4\n")
    (tmp_path / "new.csv").write_text("Area,2001-02,2001-03\nA,2,5\nB,4,6\n")
    splice = f'splice = [{{ path = "new.csv", unit = "percent", fetch = "{server.url}/file" }}]'
    study = f'path = "old.csv"\nby = "Area"\n{splice}'
    server.routes["/file"] = "Area,2001-02,2001-03,2001-04\nA,9,5,1\nB,9,6,1\n"
    assert "disagrees" in run(study)
    server.routes["/file"] = "Area,2001-02,2001-03,2001-04\nA,2,5,1\nB,4,7,1\n"
    assert "new 2001-04; revised 2001-03 (B 6 to 7)" in run(study)


def test_bundled_data_are_not_overwritten(run, server):
    assert "calib init DIR --from hong-kong" in run("", study="hong-kong")
    assert "nothing to fetch" in run('path = "rates.csv"')
    assert "Set path to a .csv" in run('path = "rates.xlsx"\nfetch = "hkma"')
    assert not server.requests


@pytest.mark.parametrize("before", [0, 150, 185, 195])
def test_a_key_is_masked_where_an_error_is_cut_short(run, server, monkeypatch, before):
    monkeypatch.setenv("TEST_KEY", key := "Zq7Kx91Lm44Vb08Tt53Wy")
    for reply in (
        json.dumps({"error_message": "." * before + key}),
        lines().replace("3.20", "." * (before - 140) + key.lower()),
    ):
        server.routes["/file"] = reply
        said = run(from_url(server, "?k=${TEST_KEY}"))
        assert "***" in said
        assert key[:3].lower() not in said.lower()


def test_a_key_that_the_server_echoes_is_not_saved(run, server, monkeypatch, tmp_path):
    monkeypatch.setenv("TEST_KEY", "Zq7Kx91Lm44")
    server.routes["/file"] = "Asked with Zq7Kx91Lm44\n" + lines()
    assert "repeats the value of TEST_KEY" in run(from_url(server, "?k=${TEST_KEY}"))
    assert not (tmp_path / "rates.csv").exists()


@pytest.mark.parametrize(
    ("reply", "unit", "cause"),
    [
        (lines(series=100 * SERIES), "basis-points", "typically 100 times"),
        (lines().replace("3.30", "330"), "percent", "at or above 100% at 2002-12"),
        (lines().replace("3.30", "0.033"), "percent", "about a hundredfold at 2002-12"),
        (lines().replace("3.30", "0"), "percent", "would be 0 at 2002-12.*rounding"),
        (lines().replace("3.30", "-1"), "percent", "below 0 at 2002-12"),
    ],
    ids=range(5),
)
def test_a_download_is_checked_as_the_run_will(run, server, rates, reply, unit, cause):
    old, server.routes["/file"] = rates.read_text(), reply
    assert re.search(f"ERROR.*{cause}", run(from_url(server), unit=unit))
    assert rates.read_text() == old


def test_a_rate_needs_its_unit(run, server):
    server.routes["/file"] = lines()
    assert "needs a unit" in run(from_url(server), unit=None)
    assert "at or above 100%" in run(from_url(server), unit="fraction")


def test_a_finished_run_is_left_alone(run, server, run_copy):
    server.routes["/file"] = lines()
    files = set(run_copy.rglob("*"))
    said = run(f'path = "{run_copy.as_posix()}/inputs/new.csv"\nfetch = "{server.url}/file"')
    assert "within a finished run" in said
    assert "within a finished run" in run("", study=str(run_copy))
    assert (set(run_copy.rglob("*")), server.requests) == (files, [])


def test_permissions_and_links_are_kept(run, server, rates):
    real = rates.rename(rates.with_name("real.csv"))
    rates.symlink_to(real)
    server.routes["/file"] = lines()
    real.chmod(0o440)
    assert "read-only" in run(from_url(server))
    real.chmod(0o640)
    assert "updated" in run(from_url(server))
    (copy,) = (rates.parent / "previous").iterdir()
    assert [path.stat().st_mode & 0o777 for path in (real, copy)] == [0o640, 0o640]
    assert rates.is_symlink()


def test_a_file_saved_during_the_download_is_left_alone(run, server, rates):
    server.routes["/file"] = lambda _: rates.write_text("mine") and lines()
    assert "saved by someone else" in run(from_url(server))
    assert rates.read_text() == "mine"


@pytest.mark.parametrize("left", ["", "date,rate\n", "<html>Sign in</html>"])
def test_what_a_failed_download_left_is_replaced(run, server, rates, left):
    rates.write_text(left)
    server.routes["/file"] = lines()
    assert "updated" in run(from_url(server))


def test_consumer_prices_unemployment_and_a_scenario_are_fetched(run, server, tmp_path):
    ahead = known(8, f"{pd.Timestamp.today().year + 1}Q1")
    for name, series in (("cpi", 100 + SERIES), ("jobs", SERIES + 4), ("path", ahead)):
        server.routes[f"/{name}"] = lines(series=series)
    tables = f"""path = "prices.csv"
        [consumer_prices]
        path = "cpi.csv"
        fetch = "{server.url}/cpi"
        [unemployment]
        path = "jobs.csv"
        unit = "percent"
        fetch = "{server.url}/jobs"
        [loans.paths.severe]
        path = "path.csv"
        base = 1
        fetch = "{server.url}/path"
        """
    assert run('path = "rates.csv"', price=tables).count(": created") == 3
    assert_same(read_series(tmp_path / "jobs.csv"), SERIES + 4)
    (tmp_path / "cpi.csv").unlink()
    server.routes["/cpi"] = lines(series=SERIES - 2)
    assert "Give the index itself" in run('path = "rates.csv"', price=tables)
