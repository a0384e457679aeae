import re
import shutil

import pytest

from calib.common.formats import amount, moved_by, percent
from calib.runs.conclusion import opening
from calib.runs.report_page import run_page
from calib.sections.outlook.opening import boom_sentence

STUDY = """
name = "book"
default_rate = { path = "hk_problem_loans.csv", column = "delinquency_ratio", unit = "percent" }
house_price = { path = "hk_house_prices.csv" }
estimation = { draws = 99 }
"""
EXPIRED = """
[overrides.sigma_v]
floor = 0.2
reason = "Flats."
approved_by = "Model committee"
expires = "2003Q4"
"""
POOL = "[provision]\nloan = 90\ncollateral = 100\nhorizon = 3\nrate = 0\ncollateral_yield = 0\n"


@pytest.fixture
def run(computed, data, tmp_path):
    for name in ("hk_problem_loans.csv", "hk_house_prices.csv"):
        shutil.copy(data / name, tmp_path)
    return lambda more: computed(STUDY + more, "2004-02")


def test_the_opening_answers_the_committees_questions_in_its_words(run):
    outcome = run(POOL)
    said, outlook = opening(outcome).paragraphs, outcome.record["outlook"]
    assert list(said) == ["What moved", "What is expected", "How far to trust it", "What to decide"]
    assert not re.search(r"_|\.csv|this book|[κθσμρ]|pool", " ".join(said.values()))
    end = outcome.tables["outlook_forecast"].iloc[35]
    change = end["price_mean"] / outlook["house_price"] - 1
    assert f"to {percent(end['rate_mean'])}, and house prices" in said["What is expected"]
    assert moved_by(change, "rise", "fall", "stay flat") in said["What is expected"]
    assert said["What to decide"].startswith("Nothing needs a decision.")

    page = run_page(outcome)
    assert "Outlook: method 2, " in page.subtitle
    assert "ten-year average" in said["What is expected"]
    assert "House prices against their past" in [section.title for section in page.annex]
    table = page.lead[1]
    assert table.header == ["", "recommended", "over the priors"]
    assert table.rows[6][:2] == ["Illustration: provision", amount(outlook["provision"]["value"])]


def test_a_decision_is_named_and_signed_for_before_the_validators_part(run):
    outcome = run(EXPIRED + "[outlook]\nmethod = 1")
    said, page = opening(outcome).paragraphs, run_page(outcome)
    assert said["What to decide"].startswith("A decision is needed on 1 serious finding")
    assert [section.title for section in page.sections] == ["Outlook", "Findings", "Sign-off"]
    assert page.lead[1].rows[4][:2] == ["σ_V house-price volatility*", "0.2000"]
    assert "Outlook: method 1, " in page.subtitle
    assert "boom" not in outcome.record


@pytest.mark.parametrize(
    ("change", "words"),
    [(0.038, "up by 3.8%"), (-0.0996, "down by 10%"), (0.0004, "flat"), (12, "up by 1,200%")],
)
def test_a_move_in_words(change, words):
    assert moved_by(change, "up", "down", "flat") == words


@pytest.mark.parametrize(
    ("gap", "without", "words"),
    [
        (0.25, None, "28% above their ten-year average, so the forecast allows for a fall."),
        (0.25, 700, "which adds 200 to the allowance."),
        (0.25, 899, "which hardly changes the allowance."),
        (-0.25, 900, "22% below their ten-year average."),
    ],
)
def test_the_boom_in_one_sentence(gap, without, words):
    book = without and {"allowance": 900, "allowance_without_boom": without}
    assert boom_sentence({"boom": {"price_gap": gap, "real": True}, "book": book}).endswith(words)
