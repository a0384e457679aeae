"""Advice works when it is followed, whether in Python, in ``calib read`` or in a study."""

import re
import shlex
import tomllib

import pandas as pd
import pytest

from calib.errors import CalibError
from calib.loaders.options import Source
from calib.loaders.series.source import load_source
from tests.loaders.writers import assert_same, known, lines

MONTHS, QUARTERS, YEAR = known(), known(12, "2001Q1"), known(12)
MARKED = lines().replace("1.00", "n'a").replace("1.10", "NC")
THINNED = known(48)[lambda s: (s.index < "2003-01") | (s.index.month % 3 == 0)]
PLACES = "date,kind,Côte d'Or,rate\n" + "".join(
    lines(f"{{p}},{kind},{place},{{v}}", "", factor * MONTHS)
    for kind, place, factor in [("a", "L'Isle = 1", 1), ("a", "Other", 2), ("b", "Other", 3)]
)

# The content, the settings that are given, the place of the remedy to follow, and the result.
CASES = {
    "marker": (MARKED, {"missing": "NC"}, 0, MONTHS[2:]),
    "bad cell": (lines().replace("1.20", "oops"), {}, 1, MONTHS[3:]),
    "dash": (lines().replace("1.20", "-"), {}, 0, MONTHS.replace(1.2, 0)),
    "gap": (lines(series=MONTHS.drop(MONTHS.index[[2, 20]])), {}, 0, MONTHS[3:20]),
    "fill": (lines(series=MONTHS.drop(MONTHS.index[5])), {}, 1, MONTHS),
    "point": (lines("{p};{v}0", "date;rate"), {}, 0, MONTHS),
    "comma": (lines("{p};{v}0", "date;rate"), {}, 1, 1000 * MONTHS),
    "where": (PLACES, {"where": {"kind": "a"}}, 0, MONTHS),
    "day first": (lines("{t:%d.%m.%Y},{v}", series=YEAR), {}, 0, YEAR),
    "quarters": (lines("{y}-{q},{v}", series=QUARTERS[:4]), {}, 1, QUARTERS[:4]),
    "utc": (lines("{e:%Y-%m-%d}T16:00:00Z,{v}"), {}, 0, MONTHS),
    "two dates": (lines("{p},{e:19%y-%m},{v}", "a,b,rate"), {}, 0, MONTHS),
    "fiscal": (lines(header="Fiscal quarter,rate", series=QUARTERS), {}, 0, QUARTERS),
    "frequency": (lines(), {"frequency": "annual"}, 0, MONTHS),
    "quarter ends": (lines(series=THINNED), {}, 0, known(48)[2::3].asfreq("Q")),
}  # fmt: skip


def orders(message, pattern):
    """What a message tells its reader to type, remedy by remedy."""
    return re.findall(rf", {pattern}\.(?= [A-Z]|$)", message.strip())


@pytest.mark.parametrize("case", CASES)
def test_in_python(read, case):
    content, given, place, right = CASES[case]
    with pytest.raises(CalibError) as error:
        read(content, **given)
    keywords = orders(str(error.value), "pass (.+?)")[place].replace(" and ", ", ")
    assert_same(read(content, **given | eval(f"dict({keywords})")), right)


@pytest.mark.parametrize("case", CASES)
def test_in_a_study(case):
    content, given, place, right = CASES[case]
    with pytest.raises(CalibError) as error:
        load(content, given)
    keys = orders(str(error.value), r"set (.+?) under \[rates\]")[place].replace(" and ", "\n")
    assert_same(load(content, given | tomllib.loads(keys)).series, right)


@pytest.mark.parametrize("case", CASES)
def test_on_the_command_line(cli, saved, case):
    content, given, place, right = CASES[case]
    command = ["read", saved(content), "--csv"]
    for key, value in given.items():
        command += [f"--{key}", "kind=a" if key == "where" else value]
    flags = shlex.split(orders(cli(*command).err, "give (.+?)")[place])
    periods, values = zip(
        *(row.split(",") for row in cli(*command, *flags).out.split()[1:]), strict=True
    )
    assert_same(pd.Series(map(float, values), pd.PeriodIndex(map(pd.Period, periods))), right)


def load(content, keys, role="driver", **others):
    files = {"a.csv": content, **others}
    source = Source.parse({"path": "a.csv", **keys}, "The study")
    return load_source(source, lambda path: files[path].encode(), role=role, table="rates")


@pytest.mark.parametrize(
    ("content", "keys", "code"),
    [
        (lines(), {"unit": "fraction"}, "likely-wrong-unit"),
        (lines(series=known() / 50), {"unit": "basis-points"}, "likely-wrong-unit"),
        (lines() + "2003-01,99\n", {"unit": "percent"}, "likely-missing-code"),
        (lines() + "2003-01,-\n", {"unit": "percent"}, "dash-trimmed"),
        (
            lines("{p},{v},1", "date,a,b") + "2003-01,3,\n",
            {"unit": "percent", "column": ["a", "b"]},
            "sum-shortened",
        ),
    ],
)
def test_each_remedy_of_a_finding_clears_it(content, keys, code):
    (finding,) = [one for one in load(content, keys, "rate").findings if one.code == code]
    assert finding.remedies
    for remedy in finding.remedies:
        assert remedy.table == "rates"
        assert code not in [
            one.code for one in load(content, keys | remedy.settings, "rate").findings
        ]


def test_advice_about_a_spliced_file_names_its_own_table():
    keys = {"splice": [{"path": "b"}]}
    for spliced, table in [
        (lines(series=2 * MONTHS), "rates.splice"),
        (lines("{p},{v},1", "date,a,b"), "rates.splice"),
        (lines(series=known(start="2004-01")), "rates"),
    ]:
        with pytest.raises(CalibError) as error:
            load(lines(), keys, b=spliced)
        assert {remedy.table for remedy in error.value.remedies} == {table}
