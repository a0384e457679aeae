"""An error or a finding carries its remedy as data, and each front end spells it."""

import pickle
import tomllib

import pytest

from calib.errors import CalibError, errors_in, errors_spelt
from calib.findings import Finding, findings_in, findings_spelt
from calib.remedies import Remedy, as_written

AWKWARD = {"codes": {'Int\'l "only"': "interest-only"}, "blanks": {"maturity_date": "2040-06-30"}}


def as_flags(remedy):
    return None if "header" in remedy.settings else f"give --{next(iter(remedy.settings))}"


@pytest.mark.parametrize("key", AWKWARD)
def test_each_spelling_reads_back_as_the_settings(key):
    settings = {key: AWKWARD[key]}
    keywords = as_written(Remedy("To mend it", settings)).removeprefix("pass ")
    assert eval(f"dict({keywords})") == settings
    line = as_written(Remedy("To mend it", settings, "loans"))
    assert tomllib.loads(line.removeprefix("set ").removesuffix(" under [loans]")) == settings


def test_an_error_is_spelt_by_the_front_end_that_meets_it():
    def fail():
        remedies = [Remedy("To scale it", {"percent": ["pd"]}), Remedy("Or", {"header": None})]
        raise CalibError("pd is over 1.", remedies=remedies)

    with pytest.raises(CalibError) as study, errors_in("loans"):
        fail()
    copy = pickle.loads(pickle.dumps(study.value))
    assert str(copy) == (
        'pd is over 1. To scale it, set percent = ["pd"] under [loans]. '
        "Or, set header under [loans]."
    )
    with pytest.raises(CalibError) as command, errors_spelt(as_flags), errors_in("loans"):
        fail()
    assert str(command.value) == "pd is over 1. To scale it, give --percent."


def test_a_finding_keeps_its_headline_whatever_the_user_s_words_hold():
    headline, remedy = "The column 'Acct. No' is unused.", Remedy("To use it", {"by": ["Acct. No"]})
    found = [Finding.of("loan-column-unused", "warning", headline, "Check it.", [remedy])]
    (study,), (command,) = findings_in("loans", found), findings_spelt(as_flags, found)
    assert study.headline == command.headline == headline
    assert study.detail == 'Check it. To use it, set by = ["Acct. No"] under [loans].'
    assert command.detail == "Check it. To use it, give --by."


def test_a_finding_declares_what_it_bears_on():
    assert Finding("scenario-worse-loses-less", "warning", "It does.").bears_on == ("stress",)
    assert Finding("a-code-of-my-own", "info", "It is.").bears_on == ()
