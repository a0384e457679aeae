"""The speed of the kernel, of one fit, and of the commands."""

import compileall
import contextlib
import io
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import statsmodels.api as sm

import calib
from benchmarks.harness import CALIB, PYTHON, Measure, best_time, process_cost
from benchmarks.simulated import euler_paths, world
from calib.estimation.inference.mean_reversion import null_statistics

_simulate = null_statistics.__wrapped__  # without its cache


def _ols_loop(draws: int) -> None:
    generator = np.random.default_rng(0)
    for _ in range(draws):
        z = generator.standard_normal(69).cumsum()
        _ = sm.OLS(np.diff(z), sm.add_constant(z[:-1])).fit().ssr


def _simulation() -> Iterator[Measure]:
    ours = best_time(lambda: _simulate(68, 200_000, 0)) / 200_000
    theirs = best_time(lambda: _ols_loop(1_000)) / 1_000
    yield Measure(
        "Simulated fits a second, over a statsmodels OLS loop", theirs / ours, at_least=300
    )
    tracemalloc.start()
    _simulate(240, 1_000_000, 0)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    yield Measure("Peak memory for a million paths of 240 months", peak, "MB", at_most=50)


def _single_fit() -> Iterator[Measure]:
    from pymle.core.TransitionDensity import ExactDensity
    from pymle.fit.AnalyticalMLE import AnalyticalMLE
    from pymle.models import OrnsteinUhlenbeck

    rates = euler_paths(world(1.8), 240, 1, seed=0)[0][0]

    def theirs() -> np.ndarray:
        bounds, density = [(0.01, 20), (-10, 0), (0.01, 2)], ExactDensity(OrnsteinUhlenbeck())
        problem = AnalyticalMLE(np.log(rates.to_numpy()), bounds, 1 / 12, density)
        with contextlib.redirect_stdout(io.StringIO()):
            return problem.estimate_params(np.array([1, -4, 0.2])).params

    fit = calib.fit_ou(rates, mapping="exact")
    ours = [fit.kappa_d, -fit.alpha / fit.beta, fit.sigma_d]
    gap = np.abs(theirs() / ours - 1).max()
    yield Measure("Largest relative gap to pymle-diffusion's estimates", gap, "", at_most=1e-3)
    ratio = best_time(theirs) / best_time(lambda: calib.fit_ou(rates), 200)
    yield Measure("One OU fit's speed, over pymle-diffusion's", ratio, at_least=50)


def _commands() -> Iterator[Measure]:
    def ratio(ours: Sequence[str | Path], theirs: Sequence[str], rounds: int) -> float:
        """The two take turns, so that a slow spell of the machine falls on both."""
        timings = []
        for _ in range(rounds):
            with tempfile.TemporaryDirectory() as folder:
                timings.append([process_cost(one, Path(folder)).seconds for one in (ours, theirs)])
        best, rival = np.min(timings, axis=0)
        return float(best / rival)

    # pip compiles what it installs, as it did the libraries. A checkout may not be compiled yet.
    compileall.compile_dir(Path(calib.__file__).parent, quiet=2)
    found = ratio([*CALIB, "run"], [PYTHON, "-c", "import arch.unitroot"], rounds=5)
    yield Measure("`calib run`, over importing arch.unitroot", found, at_most=2)
    script = Path(sys.executable).with_name("calib")
    found = ratio([script, "--help"], [PYTHON, "-c", "import numpy"], rounds=9)
    yield Measure("`calib --help`, over importing numpy", found, at_most=3)


def measure() -> Iterator[Measure]:
    yield from _simulation()
    yield from _single_fit()
    yield from _commands()
