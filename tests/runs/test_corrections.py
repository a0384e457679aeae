"""A correction excuses its own figures, in the runs that could have had its fault."""

from dataclasses import replace
from pathlib import Path

import pytest

from calib.review.snapshot import open_snapshot
from calib.review.triage import Breach
from calib.runs.corrections import CORRECTIONS, findings_left_open
from calib.runs.differences import Gap
from calib.runs.releases import earlier_releases
from calib.study.file import parse_study

RUN = Path(__file__).parents[1] / "fixtures/release-0.3.0/run"
RESPELT = {"findings": [{"code": "book-ids-respelt"}]}
BREAKS = "\n[consumer_prices]\npath = 'a'\nbreaks = ['2001']"


@pytest.mark.parametrize(
    ("place", "record", "keys"),
    [
        (
            "book_movement.allowance.market",
            {"comparison": {"settings": [{"key": "house_price.column"}]}},
            "",
        ),
        ("book_movement.defaults.actual", RESPELT, ""),
        (
            "comparison.changes[2].revised_history",
            {"comparison": {"redefined": ["default_rate"]}},
            "",
        ),
        ("factor_model.expected_loss", {}, BREAKS),
        ("accepted", {}, "\n[accept.any]\nreason = 'r'\nexpires = 2025-06-01"),
    ],
)
def test_it_needs_both_the_place_and_the_cause(place, record, keys):
    def excused(place, run):
        gap, release = Gap("parameters.json", place, 1.0, 2.0), earlier_releases()["0.3.0"]
        return any(one.covers(gap, release, run) for one in CORRECTIONS)

    plain = "name = 's'\ndefault_rate.path = 'a'\nhouse_price.path = 'a'"
    sound = replace(open_snapshot(RUN), study=parse_study(plain, ""))
    faulty = replace(sound, record=sound.record | record, study=parse_study(plain + keys, ""))
    assert (excused(place, faulty), excused(place, sound)) == (True, False)
    assert not excused("book.allowance", faulty)


@pytest.mark.parametrize(
    ("code", "recorded", "unchecked", "new"),
    [
        ("ecl-no-lgd-floor", True, 0, []),
        ("ecl-no-lgd-floor", False, 0, ["ecl-no-lgd-floor"]),
        ("smoothed-index", False, 2, []),
    ],
)
def test_a_finding_that_is_now_raised_more_widely_may_be_there_or_not(
    code, recorded, unchecked, new
):
    """It is too grave for the study's limit, so a run that has it has a breach too."""
    fresh = {"findings": [{"code": code, "severity": "warning"}], "limits": {"breaches": ["a"]}}
    stored, breach = fresh if recorded else {"findings": []}, Breach(None, "", "a", code=code)
    found = findings_left_open(earlier_releases()["0.3.0"], stored, fresh, [breach])
    assert (len(found[0]), found[1]) == (unchecked, new)
