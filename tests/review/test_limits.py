"""Breaches: what is one, and who signs it off."""

from pathlib import Path

import pandas as pd
import pytest

from calib.common.decisions import Decision
from calib.periods import parse_period
from calib.review.triage import Breach
from calib.runs.pipeline import compute
from calib.stored.inputs import Inputs
from calib.study.file import parse_study

ACCEPT = """
[accept.limit]
reason = "Arrears rose with interest rates."
approved_by = "Model committee"
"""
FLOOR = """
[overrides.sigma_v]
floor = 0.3
reason = "The index understates the risk of flats."
approved_by = "Model committee"
"""


@pytest.fixture(scope="module")
def study(small_study):
    """Any new quarter moves ρ beyond its limit, and only an override moves σ_V beyond its own."""
    return small_study + "limits.change = { rho = 1e-9, sigma_v = 0.1 }\n"


@pytest.fixture(scope="module")
def first(study):
    """Its acceptances of findings play no part in a later run."""
    text = f"""{study}
        accept.short-sample = {{ reason = "It is all there is.", expires = 2019-03-01 }}
        accept.short-smaple = {{ reason = "It is all there is." }}
    """
    return compute(parse_study(text, ""), text, Inputs(Path), as_of=parse_period("2019Q1"))


def figures(breaches):
    return [one.figure for one in breaches]


def acceptance_codes(run):
    return [one.code for one in run.findings if one.code.startswith("acceptance")]


def test_a_breach_is_worded_by_key_or_by_label():
    breach = Breach("sigma_v", "rho moved", "moved by 1.")
    assert str(breach) == "rho moved: sigma_v moved by 1."
    assert breach.labelled == "rho moved: σ_V moved by 1."


def test_an_acceptance_signs_off_one_date_however_long_it_is_kept(study, computed, first):
    second = computed(study + ACCEPT, "2019Q2", first)
    assert (figures(second.triage.accepted_breaches), second.triage.open_breaches) == (["rho"], ())
    assert second.record["limits"]["breaches"] == [str(second.triage.breaches[0])]
    assert second.record["accepted"]["limit"]["approved_by"] == "Model committee"
    assert acceptance_codes(second) == []

    # In the third quarter it signs off nothing, and it is no newer for that in the fourth.
    third = computed(study.replace("1e-9", "2.0") + ACCEPT, "2019Q3", second)
    assert acceptance_codes(third) == ["acceptance-unused"]
    fourth = computed(study + ACCEPT, "2019Q4", third)
    assert figures(fourth.triage.open_breaches) == ["rho"]
    assert acceptance_codes(fourth) == ["acceptance-expired"]
    assert "accepted" not in fourth.record

    advised = computed(f'{study}{ACCEPT}expires = "2019Q4"', "2019Q4", third)
    assert figures(advised.triage.accepted_breaches) == ["rho"]
    lapsed = computed(f'{study}{ACCEPT}expires = "2019-12-15"', "2019Q4", third)
    assert figures(lapsed.triage.open_breaches) == ["rho"]


def test_a_move_that_an_approved_override_causes_is_no_breach(study, computed, first):
    new = computed(study + FLOOR, "2019Q2", first)
    assert (figures(new.triage.breaches), figures(new.triage.overridden)) == (["rho"], ["sigma_v"])
    assert new.record["limits"]["overridden"] == [str(new.triage.overridden[0])]

    expired = computed(f'{study}{FLOOR}expires = "2019Q1"', "2019Q2", first)
    removed = computed(study, "2019Q2", new)
    assert figures(expired.triage.breaches) == ["sigma_v", "rho"]
    assert figures(removed.triage.breaches) == ["sigma_v"]


def test_an_override_does_not_excuse_what_the_data_did_beside_it(study, computed, first):
    tight = study.replace("sigma_v = 0.1", "sigma_v = 1e-9")
    new = computed(tight + FLOOR, "2019Q2", first)
    assert figures(new.triage.breaches) == ["sigma_v", "rho"]


def test_an_acceptance_of_a_finding_lapses_or_is_unused(first):
    assert acceptance_codes(first) == ["acceptance-expired", "acceptance-unused"]
    assert "short-sample" in [one.code for one in first.triage.open]


@pytest.mark.parametrize(
    ("expires", "kept", "last_held"),
    [
        ("2025-06-01", "2025-06-01", "2025-05"),
        (pd.Timestamp("2025-06-29").date(), "2025-06-29", "2025-05"),
        ("2025-06-30", "2025-06", "2025-06"),
        ("2024-02-28", "2024-02-28", "2024-01"),
        ("2025-06", "2025-06", "2025-06"),
        ("2025Q2", "2025Q2", "2025-06"),
        (2025, "2025", "2025-12"),
    ],
)
def test_a_decision_holds_only_for_a_period_that_ends_by_its_last_day(expires, kept, last_held):
    decision, month = Decision(reason="r", expires=expires), parse_period(last_held)
    assert Decision(**decision.model_dump()).expires == kept
    assert (decision.expired(month), decision.expired(month + 1)) == (False, True)
