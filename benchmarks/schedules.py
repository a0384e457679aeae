"""How nearly an outlook's schedule has its law, and what pricing with one costs."""

import math
import time
from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

import calib
from benchmarks.harness import Measure
from benchmarks.outlook import histories
from calib.outlook.steps import TOLERANCE
from calib.pricing.overrides import outlook_in_force
from calib.pricing.schedules import regimes
from calib.pricing.transition import mean_growth, transition

DATES = ("2005", "2007", "2009", "2012", "2020", None)
OVERRIDES = (
    {"sigma_v": (0.1, math.inf)},
    {"sigma_d": (0.4, math.inf), "mu_v": (-math.inf, 0)},
    {"rho": (-0.8, -0.8)},
    {"kappa_d": (0.5, 0.5)},
    {"theta_d": (0.03, math.inf)},
)
YEARS = np.geomspace(0.5, 25, 2000)


def measure() -> Iterator[Measure]:
    groups = {"Hong Kong and US": histories.bundled()}
    if histories.TABLES.is_dir():
        groups |= {name: histories.table_of(name) for name in histories.TABLE_NAMES}
    outlooks = {name: list(_at_dates(some)) for name, some in groups.items()}
    pairs = product(outlooks["Hong Kong and US"], OVERRIDES)
    outlooks["Hong Kong and US with overrides"] = [outlook_in_force(*pair) for pair in pairs]
    for name, some in outlooks.items():
        what = f"{name}, {len(some)} outlooks: the worst miss from six months to 25 years"
        yield Measure(what, max(map(_worst_miss, some)), "", at_most=TOLERANCE)
    counts = [len(one.steps.until) for some in outlooks.values() for one in some]
    yield Measure("Steps in a schedule, the median", float(np.median(counts)), "")
    yield from _speed(outlooks["Hong Kong and US"][-1])


def _at_dates(some: list[histories.History]) -> Iterator[calib.Outlook]:
    for history, date in product(some, DATES):
        if min(len(history.rates[:date]), len(history.prices[:date])) >= 6:
            yield history.fit(as_of=date)


def _worst_miss(outlook: calib.Outlook) -> float:
    """Take the law from the pricing code, and not from the arithmetic that chose the steps."""
    path, wanted = regimes(outlook.parameters(1), outlook.schedules()), outlook.moments(YEARS)
    law = transition(path, YEARS)
    rate_mean = (1 - law.reversion) * math.log(outlook.default_rate) + law.shift
    price_mean = mean_growth(path, YEARS) * YEARS - law.variance_v / 2
    rate_sd, price_sd = np.sqrt([law.variance_d, law.variance_v])
    misses = [
        (rate_mean - wanted.rate_mean) / wanted.rate_sd,
        (price_mean - wanted.price_mean) / wanted.price_sd,
        rate_sd / wanted.rate_sd - 1,
        price_sd / wanted.price_sd - 1,
        law.covariance / (rate_sd * price_sd) - wanted.correlation,
    ]
    return float(np.abs(misses).max())


def _speed(outlook: calib.Outlook) -> Iterator[Measure]:
    uniform = partial(np.random.default_rng(0).uniform, size=1_000_000)
    pools = {"default_rate": uniform(0.001, 0.1), "horizon": uniform(0.25, 30), "rate": 0.03}
    pools |= {"collateral": uniform(4e5, 1e6), "loan": uniform(3e5, 8e5)}
    constant = calib.Parameters(**vars(outlook.parameters(3)))
    for function, more in (
        (calib.provision, {"collateral_yield": 0.02}),
        (calib.real_world_provision, {}),
    ):
        timings = np.empty((9, 2))
        for turn, (place, model) in product(range(9), enumerate((outlook, constant))):
            start = time.process_time()
            function(model, **pools, **more)
            timings[turn, place] = time.process_time() - start
        what = f"`{function.__name__}` on a million pools: an outlook over constant parameters"
        yield Measure(what, np.divide(*timings.min(axis=0)), at_most=3)
