import pydoc

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss

import calib
from tests.pricing.cases import HUI, POOL

NODES, WEIGHTS = hermegauss(40)
PROPERTIES, WEIGHTS = np.exp(0.2 * NODES - 0.02), WEIGHTS / WEIGHTS.sum()
STATED = {"dispersion": 0.2, "sale_discount": 0.25}


def test_the_provision_averages_over_discounted_properties():
    each = calib.provision(HUI, **POOL | {"collateral": 0.75 * PROPERTIES})
    assert calib.provision(HUI, **POOL, **STATED) == pytest.approx(each @ WEIGHTS)


def test_the_lgd_averages_over_properties():
    process = calib.CollateralProcess(kappa=0.2, sigma=0.15, level=0.05, slope=0.02)
    loan = {"exposure": 0.9, "senior": 0.1, "default_time": 1, "liquidation_time": 2}
    each = calib.expected_lgd(process, collateral=PROPERTIES, **loan)
    found = calib.expected_lgd(process, collateral=1, dispersion=0.2, **loan)
    assert found == pytest.approx(each @ WEIGHTS)


@pytest.mark.parametrize("name", ["collateral", "horizon", "loan"])
def test_the_sensitivities_allow_for_them(name):
    low, high = calib.provision(
        HUI, **POOL | {name: POOL[name] + np.array([-1e-5, 1e-5])}, **STATED
    )
    slopes = calib.provision_sensitivities(HUI, **POOL, **STATED)
    assert getattr(slopes, name) == pytest.approx((high - low) / 2e-5)


@pytest.mark.parametrize("name", ["provision", "expected_lgd", "simulate_paths", "fit_lgd_curve"])
def test_help_does_not_spell_out_array_types(name):
    assert "_NestedSequence" not in pydoc.render_doc(getattr(calib, name))
