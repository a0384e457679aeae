"""A run that release 0.2.0 made still verifies, and prices a tape to the same figures."""

from pathlib import Path

import pandas as pd
import pytest

import calib

RELEASE = Path(__file__).parents[1] / "fixtures" / "release-0.2.0"


def test_it_verifies(cli):
    """On another processor than the one that made it, the last few bits differ."""
    done = cli("verify", RELEASE / "run")
    assert done.status == 0
    assert "exactly" in done.out or "to within rounding noise" in done.out
    assert "corrected" not in done.out


def test_the_command_and_the_library_price_as_it_did(cli):
    then = pd.read_csv(RELEASE / "priced.csv")
    assert cli("price", "ecl", RELEASE / "run", RELEASE / "tape.csv", "--out", "o.csv").status == 0
    tape = pd.read_csv(RELEASE / "tape.csv")
    figures = [name for name in then if name not in tape]
    assert {"ecl", "ecl_fall", "ecl_weighted"} <= set(figures)
    for now in (pd.read_csv("o.csv"), calib.price_loans(RELEASE / "run", tape)):
        pd.testing.assert_frame_equal(now[figures], then[figures], rtol=1e-9)


def test_its_override_is_still_in_force():
    assert calib.load_parameters(RELEASE / "run", horizon=3).sigma_v == pytest.approx(0.1)
    assert calib.load_outlook(RELEASE / "run").parameters(2.5).sigma_v == pytest.approx(0.1)
