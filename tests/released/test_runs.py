"""A run that an earlier release made still verifies, and prices a tape to the same figures."""

from pathlib import Path

import pandas as pd
import pytest

import calib

FIXTURES = Path(__file__).parents[1] / "fixtures"
each_release = pytest.mark.parametrize(
    "release", sorted(FIXTURES.glob("release-*")), ids=lambda folder: folder.name
)


@each_release
def test_it_verifies_with_nothing_corrected_or_unchecked(release):
    found = calib.verify_run(release / "run")
    assert (found.differences, found.corrections, found.unchecked) == ((), (), ())
    assert found.noise < 1e-6  # on another processor, the last few bits differ


@each_release
def test_the_command_and_the_library_price_as_it_did(cli, release):
    then = pd.read_csv(release / "priced.csv")
    assert cli("price", "ecl", release / "run", release / "tape.csv", "--out", "o.csv").status == 0
    tape = pd.read_csv(release / "tape.csv")
    figures = [name for name in then if name not in tape]
    assert {"ecl", "ecl_fall", "ecl_weighted"} <= set(figures)
    for now in (pd.read_csv("o.csv"), calib.price_loans(release / "run", tape)):
        pd.testing.assert_frame_equal(now[figures], then[figures], rtol=1e-9)


def test_the_published_set_prices_as_it_did(cli):
    release = FIXTURES / "release-0.3.0"
    then = pd.read_csv(release / "published.csv")
    files = release / "run", release / "tape.csv"
    assert cli("price", "ecl", *files, "--published", "--out", "o.csv").status == 0
    pd.testing.assert_frame_equal(pd.read_csv("o.csv")[list(then)], then, rtol=1e-9)


@each_release
def test_its_override_is_still_in_force(release):
    assert calib.load_parameters(release / "run", horizon=3).sigma_v == pytest.approx(0.1)
    assert calib.load_outlook(release / "run").parameters(2.5).sigma_v == pytest.approx(0.1)
