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
    assert list(said) == [
        "What is expected",
        "What it costs",
        "What changed",
        "How far to trust it",
        "What to decide",
    ]
    assert not re.search(r"_|\.csv|this book|[κθσμρ]", " ".join(said.values()))
    end = outcome.tables["outlook_forecast"].iloc[35]
    change = end["price_mean"] / outlook["house_price"] - 1
    assert f"to {percent(end['rate_mean'])}, and house prices" in said["What is expected"]
    assert moved_by(change, "rise", "fall", "stay flat") in said["What is expected"]
    price, loss = (amount(outlook["provision"][key]) for key in ("value", "real_world"))
    for words in ("example pool", f"is {price} and the expected loss is {loss}", "not an account"):
        assert words in said["What it costs"]
    assert said["What to decide"].startswith("Nothing needs a decision.")


def test_a_decision_is_named_and_signed_for_before_the_validators_part(run):
    outcome = run(EXPIRED)
    said, page = opening(outcome).paragraphs, run_page(outcome)
    assert "overridden the house-price volatility" in said["What is expected"]
    assert said["What to decide"].startswith("A decision is needed on 1 serious finding: “")
    titles = [section.title for section in page.sections]
    assert (titles[0], titles[-1]) == ("Findings", "Sign-off")
    assert "Published estimates and tests" in [section.title for section in page.annex]


@pytest.mark.parametrize(
    ("change", "words"),
    [(0.038, "up by 3.8%"), (-0.0996, "down by 10%"), (0.0004, "flat"), (12, "up by 1,200%")],
)
def test_a_move_in_words(change, words):
    assert moved_by(change, "up", "down", "flat") == words


@pytest.mark.parametrize(
    ("gap", "provision", "book", "words"),
    [
        (0.25, 30, None, "28% above their average of the last ten years, which raises the "
         "provision on an example pool from 10.0 to 30.0."),
        (0.25, 30, {"allowance": 900, "allowance_without_boom": 700}, "allowance from 700 to 900."),
        (0.25, 10, None, "which hardly changes the provision"),
        (0.25, None, None, "raises the expected default rate from 2.00% to 3.00%."),
        (-0.25, 10, None, "22% below their average of the last ten years, so no boom adds"),
    ],
)  # fmt: skip
def test_the_boom_in_one_sentence(gap, provision, book, words):
    boom = {"price_gap": gap, "real": True, "provision": provision, "provision_without_boom": 10}
    boom |= {"default_rate": 0.03, "default_rate_without_boom": 0.02}
    assert words in boom_sentence({"boom": boom, "book": book})


@pytest.mark.parametrize("method", [1, 2])
def test_the_report_names_its_method_and_shows_the_gap_that_it_used(run, method):
    page = run_page(run(f"[outlook]\nmethod = {method}"))
    assert f"Outlook: method {method}, " in page.subtitle
    titles = [section.title for section in page.sections]
    said = page.lead[0].paragraphs["What is expected"]
    assert ("House prices against their past" in titles) == ("ten years" in said) == (method == 2)
