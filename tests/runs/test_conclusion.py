import re
import shutil

import pytest

from calib.runs.conclusion import conclusion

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


@pytest.mark.parametrize(
    ("more", "last"),
    [("", "Nothing needs a decision"), (EXPIRED, "A decision is needed on 1 serious finding: “")],
    ids=["clean", "expired override"],
)
def test_four_sentences_name_the_series_and_end_with_the_decision(
    computed, data, tmp_path, more, last
):
    shutil.copytree(data, tmp_path, dirs_exist_ok=True)
    sentences = re.split(r"(?<=\.) (?=[A-Z])", conclusion(computed(STUDY + more, "2004-02")))
    assert len(sentences) == 4
    assert sentences[0].startswith("For book (delinquency_ratio against price_index)")
    assert sentences[3].startswith(last)
