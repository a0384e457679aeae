import math

import numpy as np
import pytest

from calib import CalibError, Parameters
from calib.common import checks


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: checks.require_number("x", math.inf), "x must be a finite number, not inf"),
        (lambda: checks.require_number("x", "1", 0), "at least 0, not '1'"),
        (lambda: checks.require_number("x", 0, 0, strict=True), "above 0, not 0"),
        (lambda: checks.require_number("x", 1, 0, 1, strict=True, hint="Less."), "not 1. Less."),
        (lambda: checks.require_count("n", True, 0), "whole number, at least 0"),
        (lambda: checks.require_flag("on", "false"), "True or False"),
        (lambda: checks.require_choice("form", "vra", ["var"]), "Did you mean 'var'"),
        (lambda: checks.require_type("p", {}, Parameters), "calib.Parameters, not dict"),
        (lambda: checks.require_room(11, 4, 10), "set paths to 10 or fewer"),
        (lambda: checks.Bounds.of(0, 1).checked("x", [0, 2, np.nan]), "position 1, and 1 more"),
    ],
)
def test_a_refusal_names_the_argument_and_what_is_wanted(call, words):
    with pytest.raises(CalibError, match=words):
        call()


def test_the_ends_are_allowed_unless_strict():
    assert checks.Bounds.of(0, 1).checked("x", [0, 1]).tolist() == [0, 1]
    admitted = checks.Bounds.of(0, 1, strict=True).admit(np.array([0, 1e-300, 1 - 1e-16, 1]))
    assert admitted.tolist() == [False, True, True, False]
