import tomllib

import pandas as pd
import pytest

from calib.common.masking import without_secrets
from calib.errors import CalibError
from calib.loaders.formats import files as opening
from calib.loaders.options import Source
from calib.loaders.series.source import ParsedOnce, load_panel_source, load_source
from tests.loaders.writers import assert_same, known, lines, xlsx

SERIES = known()


def load(files, role="driver", as_of=None, by=None, **keys):
    files = {"a.csv": files} if isinstance(files, str) else files
    source = Source.parse({"path": "a.csv", **keys}, "study")
    options = {"role": role, "as_of": as_of and pd.Period(as_of)}
    if by:
        return load_panel_source(source, lambda name: files[name].encode(), by=by, **options)
    return load_source(source, lambda name: files[name].encode(), **options)


def codes(loaded):
    return [finding.code for finding in loaded.findings]


def test_a_rate_needs_a_unit_unless_the_cells_show_it():
    with pytest.raises(CalibError, match="needs a unit"):
        load(lines(), "rate")
    assert_same(load(lines("{p},{v}%"), "rate").series, SERIES / 100)
    loaded = load(lines(), "rate", unit="percent", label="Arrears")
    assert loaded.description == "Read 'rate' from a.csv, in percent."
    assert (loaded.series.name, loaded.findings) == ("Arrears", ())


def test_the_role_decides_the_checks():
    assert codes(load(lines(), "rate", unit="fraction")) == ["likely-wrong-unit"]
    rebased = lines(series=(SERIES + 100).where(SERIES < 2, SERIES + 50))
    assert codes(load(rebased, "price")) == ["likely-rebasing"]
    assert codes(load(rebased, "driver")) == []


def test_an_lgd_has_its_own_ordinary_range():
    percentages, fractions = lines(series=SERIES + 40), lines(series=SERIES / 10 + 0.3)
    assert codes(load(percentages, "lgd", unit="percent")) == []
    assert "too high" in load(percentages, "lgd", unit="fraction").findings[0].message
    assert "too low" in load(fractions, "lgd", unit="percent").findings[0].message
    with pytest.raises(CalibError, match="needs a unit"):
        load(percentages, "lgd")


def test_what_is_left_out_is_said():
    assert "leaving out row 26 (Total)" in load(lines() + "Total,51.6\n").description
    assert codes(load(lines() + "2001,5\n2002,6\n")) == ["other-frequency-ignored"]


SUM = "date,a,b\n2001-01,,\n2001-02,1,\n2001-03,2,\n2001-04,3,10\n2001-05,4,20\n2001-06,,\n"


def test_a_sum_needs_every_column_unless_blanks_count_as_zero():
    assert load(SUM, column=["a", "b"]).series.tolist() == [13, 24]
    loaded = load(SUM, column=["a", "b"], blank_as_zero=["b"])
    assert loaded.series.tolist() == [1, 2, 13, 24]
    assert loaded.findings[0].headline == "Blanks in 'b' count as zero in 2001-02, 2001-03."


def test_a_period_with_no_column_at_all_is_still_a_gap():
    with pytest.raises(CalibError, match="no value for 2001-03"):
        load(SUM.replace("03,2", "03,"), column=["a", "b"], blank_as_zero=["a", "b"])


def test_a_ratio_needs_no_unit():
    text = lines("{p},{v},1,200", "date,late,restructured,total")
    loaded = load(text, "rate", column=["late", "restructured"], divide_by="total")
    assert_same(loaded.series, (SERIES + 1) / 200)
    assert loaded.series.name == "(late + restructured) / total"
    with pytest.raises(CalibError, match="divides by zero at 2001-06"):
        load(text.replace("1.50,1,200", "1.50,1,0"), column="late", divide_by="total")


@pytest.mark.parametrize(("fill", "value"), [("previous", 1.4), ("linear", 1.5)])
def test_filling_is_a_finding_and_never_looks_past_as_of(fill, value):
    text = lines().replace("1.50", "")
    loaded = load(text, fill=fill)
    assert loaded.series["2001-06"] == pytest.approx(value)
    assert codes(loaded) == ["gaps-filled"]
    assert "2001-06" in loaded.findings[0].headline
    early = load(text, fill=fill, as_of="2001-06")
    assert_same(early.series, SERIES[:5])
    assert not early.findings


@pytest.mark.parametrize(
    "later",
    [
        "2003-01,oops\n", "2003-05,1\n", "2003-01,1\n2003-01,2\n", "2003-01,5%\n", "2003-1x,1\n",
        '2003-01,"1,5"\n', "2003-01,1,5\n", "2003Q1,4\n", "2003-01,1\n2003-02,1\n2003-0",
    ],
)  # fmt: skip
def test_nothing_after_as_of_matters(later):
    with pytest.raises(CalibError):
        load(lines() + later)
    assert_same(load(lines() + later, as_of="2002-12").series, SERIES)


def splice(second, **keys):
    files = {"a.csv": lines(series=SERIES[:14]), "b.csv": lines(series=second)}
    return load(files, splice=[{"path": "b.csv", **keys}])


def test_splicing_checks_the_overlap():
    loaded = splice(SERIES[12:])
    assert_same(loaded.series, SERIES)
    assert "The files agree in 2002-01, 2002-02." in loaded.findings[0].message
    assert "share no period" in splice(SERIES[14:]).findings[0].message
    with pytest.raises(CalibError, match=r"b\.csv.*disagrees.*2002-01 \(2\.3 against 2\.2\)"):
        splice(SERIES[12:] + 0.1)
    with pytest.raises(CalibError, match="no value for 2002-03"):
        splice(SERIES[15:])
    with pytest.raises(CalibError, match="is quarterly"):
        splice(known(4, "2002Q2"))


def test_an_overlap_may_differ_by_rounding_or_be_replaced_or_rescaled():
    assert splice(SERIES[12:] + 0.03).series["2002-01"] == 2.2
    assert splice(SERIES[12:] + 1, overlap="replace").series["2002-01"] == 3.2
    assert_same(splice(SERIES[12:] * 40, overlap="rescale").series, SERIES)
    with pytest.raises(CalibError, match="cannot be rescaled"):
        splice(SERIES[14:], overlap="rescale")


def test_a_splice_has_its_own_unit_and_may_lie_after_as_of():
    files = {"a.csv": lines(series=SERIES[:12]), "b.csv": lines(series=100 * SERIES[12:])}
    keys = {"unit": "percent", "splice": [{"path": "b.csv", "unit": "basis-points"}]}
    assert_same(load(files, "rate", **keys).series, SERIES / 100)
    assert load(files, "rate", "2001-09", **keys).findings == ()
    assert Source(path="a.csv", **keys).paths() == ("a.csv", "b.csv")


def test_one_segment_does_not_stop_the_rest():
    def segment(name):
        return lines(name + ",{p},{v}", "")

    text = "State,Name,date,rate\n" + segment("AL,Lee") + segment("FL,Lee").replace("1.50", "")
    text += segment("GA,Lee").replace("1.50", "?") + segment("IA,Lee") + "IA,Lee,2002-01,7\n"
    text += "NY,Later,2005-01,1\n"
    panel = load(text, "rate", "2004", by=["State", "Name"], unit="percent")
    assert list(panel.series) == list(panel.findings) == ["AL, Lee"]
    assert_same(panel.series["AL, Lee"], SERIES / 100)
    causes = {"FL, Lee": "gap", "GA, Lee": "not a number", "IA, Lee": "duplicate"}
    assert list(panel.errors) == list(causes)
    assert all(cause in panel.errors[name] for name, cause in causes.items())


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"colum": "a"}, "Did you mean 'column'"),
        ({"column": []}, "empty"),
        ({"column": ["a", "b"], "blank_as_zero": ["c"]}, "not one of several"),
        ({"column": "a", "divide_by": "b", "unit": "percent"}, "fraction already"),
        ({"date_format": "dd/mm/yyyy"}, "no %Y"),
        ({"fetch": "ftp://host/?key=hunter22"}, "not an address"),
        ({"fetch": ["https://host/?key=hunter22"]}, "not an address"),
    ],
)
def test_bad_keys(keys, cause):
    with pytest.raises(CalibError, match=cause) as caught:
        load(lines(), **keys)
    assert "hunter22" not in str(caught.value)


@pytest.mark.parametrize(
    "line",
    [
        'fetch = "https://host.invalid/a?series_id=X&api_key=hunter22&file_type=json"',
        "fetch = 'https://me:hunter22@host.invalid/a.csv'",
        'fetch = "https://me:it\'s@hunter22@host.invalid/a.csv"',
        'fetch = """https://host.invalid/a?x=1&\\\n   sig=hunter22"""',
        'splice = [{ path = "a", fetch = "https://host.invalid/api/hunter22AB12CD34EF56/json" }]',
        "# was http://host.invalid/a?hunter22",
    ],
)
def test_secrets_are_masked_and_the_study_stays_valid(line):
    text = f'path = "a.csv"\n{line}\n'
    masked = without_secrets(text)
    assert "hunter22" not in masked
    assert "host.invalid" in masked
    assert tomllib.loads(masked).keys() == tomllib.loads(text).keys()
    assert Source.parse(tomllib.loads(masked), "study").path == "a.csv"


def test_an_address_without_secrets_is_left_alone():
    text = 'fetch = "https://host.invalid/WS_SPP/1.0/Q.US.N.628?format=csv&key=${BIS_KEY}"'
    assert without_secrets(text) == text


def test_a_sum_that_loses_periods_says_so():
    text = b"year,a,b\n2001,1,\n2002,2,1\n2003,4,3\n2004,,5\n"
    found = load_source(Source(path="x.csv", column=["a", "b"]), lambda _: text, role="driver")
    assert list(found.series) == [3, 7]
    assert "leaves out 2001, 2004" in found.findings[0].message


def test_series_that_share_a_file_share_its_parsing(monkeypatch):
    parsed, cells_of = [], opening.cells_of
    monkeypatch.setattr(opening, "cells_of", lambda *given: parsed.append(1) or cells_of(*given))
    files = {"both.csv": lines("{p},{v},{m}", "date,rate,price").encode()}
    shared = ParsedOnce(files.__getitem__)
    rate, price = (
        load_source(Source(path="both.csv", column=name), shared, role="driver").series
        for name in ("rate", "price")
    )
    assert (rate.iloc[-1], price.iloc[-1], len(parsed)) == (3.3, 12, 1)


@pytest.mark.parametrize(
    ("content", "keys", "code"),
    [
        (lines(series=known().mask(known() > 2, known() / 100)).encode(), {}, "likely-unit-change"),
        (lines(header="date,Prüfungsverhältnis").encode("cp1252"), {}, "encoding-guessed"),
        (
            xlsx({"a": [["date", "x"], [35430, 1], [35461, 2], [35489, 3]]}, from_1904=True),
            {},
            "dates-from-1904",
        ),
        (
            lines("{p},{v},", "date,a,b").encode(),
            {"column": ["a", "b"], "blank_as_zero": "b"},
            "blanks-as-zero",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_noted_of_a_file(content, keys, code):
    loaded = load_source(Source(path="a", unit="percent", **keys), lambda _: content, role="rate")
    assert code in [finding.code for finding in loaded.findings]
