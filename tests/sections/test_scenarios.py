"""A path from a scenario file keeps its fall, or says that it has not."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from calib import CalibError
from calib.sections.context import Context
from calib.sections.loans.keys import LoansSpec
from calib.sections.loans.run import run

SAMPLES = Path(__file__).parents[3] / "shared" / "samples"
LEVELS = [97, 93, 89, 85, 81, 78, 75, 73, 71, 70, 70, 71, 72, 73, 75, 77, 79, 81, 83, 85]
QUARTERS = pd.period_range("2024Q1", periods=20, freq="Q")
FROM_2024 = pd.DataFrame({"index": LEVELS, "jobless": 5 + np.arange(20) / 4}, QUARTERS)
BY_YEAR = "year,index\n2026,75\n2027,70\n2028,72\n"


def read(content, dated="2026Q2", actual=None, **keys):
    """The recorded path, and its findings by their codes."""
    if isinstance(content, pd.DataFrame):
        content, keys = content.to_csv(index_label="quarter"), {"column": "index"} | keys
    spec = LoansSpec.parse({"paths": {"severe": {"path": "scenario"} | keys}}, "study.toml")
    context = Context(
        lambda _: content if isinstance(content, bytes) else content.encode(),
        dated=pd.Period(dated),
        house_price=actual,
        drivers={"unemployment": None},
    )
    part = run(spec, context)
    return part.record["loans"]["paths"]["severe"], {one.code: one for one in part.findings}


def levels(path):
    return 100 * np.cumprod(np.add(path["changes"], 1))


@pytest.mark.parametrize("dated", ["2020Q1", "2026Q2", "2031Q4"])
def test_a_path_with_a_base_is_replayed_whole(dated):
    for content, wanted in ((FROM_2024, LEVELS), (BY_YEAR, [75, 70, 72])):
        path, findings = read(content, dated, base=100)
        assert levels(path) == pytest.approx(wanted)
        assert not findings


def test_without_a_base_a_fall_that_has_gone_is_serious_unless_it_came_true():
    path, findings = read(FROM_2024)
    assert levels(path) == pytest.approx(np.divide(LEVELS[10:], 0.7))
    found = findings["path-fall-dropped"]
    assert found.severity == "serious"
    assert "a fall of 28%, and has no fall left" in found.message
    assert "2024Q1 to 2026Q2" in found.message
    assert read(FROM_2024, "2024Q4")[1]["path-fall-dropped"].severity == "warning"
    assert list(read(FROM_2024, actual=FROM_2024["index"][:10])[1]) == ["path-periods-dropped"]


@pytest.mark.parametrize("dated", ["2025-12", "2026-01", "2026Q3"])
def test_an_unfinished_year_is_not_today(dated):
    path, findings = read(BY_YEAR.replace("2026", "2025,100\n2026"), dated)
    assert levels(path) == pytest.approx([75, 70, 72])
    assert not findings


def test_an_unfinished_year_with_nothing_before_it_is_serious():
    found = read(BY_YEAR)[1]["path-fall-dropped"]
    assert (found.severity, found.headline[-21:]) == ("serious", "ost any fall in 2026.")


def test_a_base_in_other_units_is_doubted():
    assert list(read(FROM_2024, base=300)[1]) == ["path-base-doubtful"]


def test_marked_projections_are_replayed_from_the_end_of_the_history():
    text = "quarter,index\nHistory,\n2021Q3,90\n2021Q4,100\nProjections,\n2022Q1,90\n2022Q2,80\n"
    for keys in ({}, {"base": 100}):
        path, findings = read(text, **keys)
        assert levels(path) == pytest.approx([90, 80])
        assert "history to 2021Q4" in findings["path-periods-dropped"].message


def test_unemployment_comes_from_the_same_file_and_periods():
    column = {"column": "jobless", "unit": "percent"}
    for keys, first in (({"base": 100}, 0), ({}, 10), ({"base": 85, "start": "2025Q1"}, 4)):
        path, _ = read(FROM_2024, unemployment=column, **keys)
        assert path["unemployment"] == pytest.approx(list(FROM_2024["jobless"][first:] / 100))
    with pytest.raises(CalibError, match="needs a rate for each period from 2024Q1"):
        read(FROM_2024, base=100, unemployment=column | {"end": "2027Q4"})
    with pytest.raises(CalibError, match="unemployment is a table"):
        read(FROM_2024, base=100, unemployment="jobless")


@pytest.mark.skipif(not SAMPLES.exists(), reason="The Bank of England's files are in ../shared")
def test_the_bank_of_england_s_stress_serves_as_it_is():
    path, _ = read(
        (SAMPLES / "boe_2022_stress_scenarios.xlsx").read_bytes(),
        sheet="Macroeconomic variables(Stress)",
        column="UK residential property price index",
        unemployment={"column": "UK unemployment rate", "unit": "percent"},
    )
    assert len(path["changes"]) == 20
    assert levels(path).min() == pytest.approx(69, abs=0.5)
    assert max(path["unemployment"]) == pytest.approx(0.085)
