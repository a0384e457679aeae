import copy
import pickle
from dataclasses import asdict, astuple, replace

import numpy as np
import pytest

import calib

POOL = {"collateral": 100, "loan": 95, "rate": 0.03}
PRICED = POOL | {"collateral_yield": 0.03}
FUNCTIONS = [
    (calib.provision, PRICED),
    (calib.real_world_provision, POOL),
    (calib.expected_default_rate, {}),
]


@pytest.fixture(scope="module")
def outlook(hong_kong):
    return calib.fit_outlook(*hong_kong, as_of="2004-02")


@pytest.mark.parametrize(("function", "pool"), FUNCTIONS)
def test_an_outlook_prices_each_horizon_as_its_own_set_does(outlook, function, pool):
    years, start = [0.25, 1, 3, 10, 40], {"default_rate": outlook.default_rate}
    own = [function(outlook.parameters(one), **pool, **start, horizon=one) for one in years]
    np.testing.assert_allclose(function(outlook, **pool, horizon=years), own, rtol=1e-8)

    mixed = np.r_[0, np.random.default_rng(0).uniform(0, 40, 50)]
    stepped = function(
        outlook.parameters(3), **pool, **start, horizon=mixed, schedules=outlook.schedules()
    )
    np.testing.assert_allclose(function(outlook, **pool, horizon=mixed), stepped, rtol=1e-12)


def test_a_schedule_takes_the_place_of_the_outlooks_own_while_it_holds(outlook):
    storm = {"sigma_v": calib.Schedule(until=[1.01], values=[0.4])}
    own = outlook.schedules()["sigma_v"]
    later = [(end, value) for end, value in zip(own.until, own.values, strict=True) if end > 1.01]
    until, values = zip((1.01, 0.4), *later, strict=True)
    by_hand = outlook.schedules() | {"sigma_v": calib.Schedule(until=until, values=values)}
    pool = PRICED | {"horizon": [0.5, 4.2], "default_rate": 0.03}
    np.testing.assert_allclose(
        calib.provision(outlook, **pool, schedules=storm),
        calib.provision(outlook.parameters(3), **pool, schedules=by_hand),
    )


def test_the_term_structure_and_the_sensitivities_take_an_outlook(outlook):
    table = calib.provision_term_structure(outlook, **PRICED, horizon=[1, 5])
    np.testing.assert_allclose(table.expected_default_rate, outlook.moments([1, 5]).expected_rate)
    slopes = calib.provision_sensitivities(outlook, **PRICED, horizon=2.3)
    near = calib.provision(outlook, **PRICED, horizon=[2.3 - 1e-5, 2.3 + 1e-5])
    assert slopes.horizon == pytest.approx(np.diff(near)[0] / 2e-5, rel=1e-5)


def test_an_outlooks_paths_have_its_law(outlook):
    paths = calib.simulate_paths(outlook, collateral=1, times=[0, 0.7, 3, 12], paths=40_000)
    x, y = np.log(paths.default_rate[:, 1:]), np.log(paths.collateral[:, 1:])
    m = outlook.moments([0.7, 3, 12])
    assert np.abs([(x.mean(0) - m.rate_mean) / m.rate_sd, x.std(0) / m.rate_sd - 1]).max() < 0.02
    assert np.abs([(y.mean(0) - m.price_mean) / m.price_sd, y.std(0) / m.price_sd - 1]).max() < 0.02
    np.testing.assert_allclose(np.corrcoef(x.T, y.T).diagonal(3), m.correlation, atol=0.02)


def test_an_outlook_ends_at_forty_years(outlook):
    with pytest.raises(calib.CalibError, match="at most 40 years, not 360"):
        calib.provision(outlook, **PRICED, horizon=[1, 360])


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        *((function, pool | {"horizon": [3, 1]}) for function, pool in FUNCTIONS),
        (calib.provision_term_structure, PRICED | {"horizon": [1, 3]}),
        (calib.provision_sensitivities, PRICED | {"horizon": 1}),
        (calib.simulate_paths, {"collateral": 1, "times": [1, 3], "paths": 5}),
    ],
)
def test_a_recommended_set_warns_once_at_another_horizon(outlook, function, arguments):
    recommended = outlook.parameters(3)
    with pytest.warns(UserWarning, match="load_outlook") as caught:
        warned = function(recommended, default_rate=0.01, **arguments)
    assert [one.filename for one in caught] == [__file__]
    plain = function(calib.Parameters(**vars(recommended)), default_rate=0.01, **arguments)
    assert repr(warned) == repr(plain)


def test_a_recommended_set_is_six_values_that_remember_their_horizon(outlook):
    recommended = replace(outlook, predates_lgd_floor=True).parameters(3)
    plain = calib.Parameters(**vars(recommended))
    assert recommended == plain
    assert plain == recommended
    assert hash(recommended) == hash(plain)
    assert (asdict(recommended), astuple(recommended)) == (asdict(plain), astuple(plain))
    assert repr(outlook.parameters(3)) == repr(plain)
    assert repr(recommended) == f"{repr(plain)[:-1]}, predates_lgd_floor=True)"
    copies = [pickle.loads(pickle.dumps(recommended)), copy.deepcopy(recommended)]
    for one in (*copies, replace(recommended, rho=0)):
        assert (one.horizon, one.predates_lgd_floor, len(vars(one))) == (3, True, 6)
    assert (plain.horizon, plain.predates_lgd_floor) == (None, False)
