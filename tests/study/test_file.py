import pytest

from calib import CalibError
from calib.common.naming import slug
from calib.study.bundled import bundled_names
from calib.study.file import load_study, parse_study, study_from

STUDY = """
name = "mine"
[default_rate]
path = "rates.csv"
unit = "percent"
[house_price]
path = "prices.csv"
"""


def test_the_bundled_studies_load():
    assert bundled_names() == ["hong-kong", "us-book", "us-book-earlier", "us-mortgages"]
    assert all(load_study(name).bundled for name in bundled_names())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY.replace("unit", "unti"), "default_rate.*'unti'. Did you mean 'unit'"),
        (STUDY.replace("house_price", "house_prices"), "Did you mean 'house_price'"),
        (STUDY.replace('name = "mine"', ""), "'name' is missing"),
        (STUDY + "start = '2004-13'", "house_price.start.*Write 2004-02"),
        (STUDY + "[estimation]\nmapping = 'exakt'", "mapping is 'exakt'.*'euler' or 'exact'"),
        (STUDY + "[estimation]\nlevel = 95.0", "level is 95"),
        (STUDY + "[limits]\nchange = {kappa = 1.0}", "Did you mean 'kappa_d'"),
        (STUDY + "[limits]\nchange = {provision = 1.0}", r"needs a \[provision\]"),
        (STUDY + "by = 'state'\nnames = 'us-states'", "no segments to match"),
        (STUDY + "[unemployment]\npath = 'u.csv'\nby = 'state'", "neither"),
        (STUDY + "[outlook]\nmethod = 3", "outlook.method"),
        (STUDY.partition("[house_price]")[0], r"\[house_price\] is missing"),
        (STUDY.replace("rates.csv", r"C:\data\rates.csv"), "not valid TOML.*write /"),
    ],
)
def test_a_faulty_study_is_refused_by_key(text, message):
    with pytest.raises(CalibError, match=f"study.toml.*{message}"):
        parse_study(text, "study.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows_loads(tmp_path, encoding):
    (tmp_path / "study.toml").write_bytes(STUDY.replace("\n", "\r\n").encode(encoding))
    assert load_study(tmp_path).study.name == "mine"


def test_a_misspelt_bundled_name_is_suggested():
    with pytest.raises(CalibError, match="Did you mean 'hong-kong'"):
        load_study("hongkong")


def test_options_become_a_study_with_their_text_intact():
    table = {"path": 'C:\\my "own"\\西.csv', "where": {"Country Code": "a=b"}}
    study = study_from({"name": "x", "default_rate": table, "house_price": table}).study
    assert (study.default_rate.path, study.house_price.where) == (table["path"], table["where"])


@pytest.mark.parametrize("name", ["../../x", "a/b\\c:d", "..", "", "<b>&", "西" * 300, ".hidden"])
def test_a_name_stays_one_visible_file_name(name):
    safe = slug(name)
    assert not set(safe) & set('/\\:<>&"')
    assert not safe.startswith(".")
    assert 0 < len(safe.encode()) <= 120
