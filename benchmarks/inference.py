"""Whether the tests have their stated size and the intervals their stated coverage."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import toeplitz
from scipy.signal import lfilter
from statsmodels.tsa.arima_process import arma_acf, arma_acovf

import calib
from benchmarks.harness import Measure
from benchmarks.simulated import US_MOMENTUM, euler_paths, momentum_prices, world
from calib import Calibration, Parameters
from calib.parameters import NAMES, SYMBOLS
from calib.periods import FREQUENCY_CODES

LENGTHS, KAPPAS = (69, 240), (0.1, 0.5, 1.8)
RETURNS = {  # values, periods a year, the returns' autoregression, and Student's degrees of freedom
    "US momentum, 138 quarters": (138, 4, US_MOMENTUM, None),
    "US momentum, 69 quarters": (69, 4, US_MOMENTUM, None),
    "US momentum and t(5) shocks, 138 quarters": (138, 4, US_MOMENTUM, 5),
    "Autocorrelation 0.5, 134 months": (134, 12, (0.5,), None),
    "Independent t(5) shocks, 138 quarters": (138, 4, (), 5),
    "Independent t(4) shocks, 240 months": (240, 12, (), 4),
}
ROUNDED = {  # the truth, values, periods a year and the shocks' autocorrelation, at 0.01 points
    "Rounded near 0.04%, independent": (world(0.5, 0.0004, 0.2), 240, 12, 0.0),
    "Rounded near 0.04%, autocorrelation 0.7": (world(0.5, 0.0004, 0.2), 240, 12, 0.7),
    "Rounded near 0.1%, autocorrelation 0.7, 66 quarters": (world(0.5, 0.001, 0.12), 66, 4, 0.7),
    "Rounded with zeros, autocorrelation 0.5": (world(0.5, 0.00016, 0.6), 120, 12, 0.5),
    "Rounded near 1%, autocorrelation 0.7, 66 quarters": (world(0.5, 0.01, 0.12), 66, 4, 0.7),
}


def momentum_rates(
    truth: Parameters, length: int, count: int, seed: int, per_year: int, phi: float
) -> pd.DataFrame:
    """Default rates whose shocks have autocorrelation ``phi``, a column for each path.

    They scatter about θ_D, and σ_D is what the unrounded fit of an endless sample would give.
    """
    lags = np.convolve([1, truth.kappa_d / per_year - 1], [1, -phi])
    variance, covariance = arma_acovf(lags, [1], 2)
    scale = truth.sigma_d / np.sqrt(per_year * (variance - covariance**2 / variance))
    shocks = np.random.default_rng(seed).standard_normal((300 + length, count))
    index = pd.period_range("1990-01", periods=length, freq=FREQUENCY_CODES[per_year])
    return pd.DataFrame(truth.theta_d * np.exp(lfilter([scale], lags, shocks, 0)[300:]), index)


def _size(length: int) -> Iterator[Measure]:
    rates, _ = euler_paths(world(0), length, 10_000, seed=length)
    tests = [calib.mean_reversion_test(series) for _, series in rates.items()]
    what = f"Random walks of {length} months rejected at 5%"
    yield Measure(f"{what}, simulated null", 100 * np.mean([t.rejects for t in tests]), "%", 4, 6)
    yield Measure(f"{what}, χ²", 100 * np.mean([t.p_value_chi2 < 0.05 for t in tests]), "%")


def _kappa(length: int, kappa: float) -> Iterator[Measure]:
    rates, _ = euler_paths(world(kappa), length, 4_000, seed=round(length + 10 * kappa))
    ours, usual, below = [], [], []
    for _, series in rates.items():
        found, fit = calib.kappa_interval(series), calib.fit_ou(series)
        ours.append(found.lower <= kappa <= found.upper)
        usual.append(abs(-12 * fit.beta - kappa) <= 1.96 * 12 * fit.std_errors["beta"])
        below.append(found.median_unbiased < kappa)
    what = f"κ = {kappa}, {length} months"
    yield Measure(f"{what}: grid bootstrap covers", 100 * np.mean(ours), "%", 93, 97)
    yield Measure(f"{what}: usual interval covers", 100 * np.mean(usual), "%")
    yield Measure(f"{what}: median-unbiased κ is too low", 100 * np.mean(below), "%")


def _others(length: int, kappa: float) -> Iterator[Measure]:
    truth, count = world(kappa), 2_000
    rates, prices = euler_paths(truth, length, count, seed=round(2 * length + 10 * kappa))
    covered: dict[str, list[bool]] = {name: [] for name in NAMES[1:]}
    for path in rates:
        found = calib.parameter_uncertainty(calib.calibrate(rates[path], prices[path]), draws=999)
        for name, hits in covered.items():
            interval = found.intervals[name]
            if interval.lower is not None:
                hits.append(interval.lower <= getattr(truth, name) <= interval.upper)
    what = f"κ = {kappa}, {length} months"
    given = covered["theta_d"]
    yield Measure(f"{what}: θ_D is given an interval", 100 * len(given) / count, "%")
    yield Measure(
        f"{what}: θ_D is given one that misses", 100 * (len(given) - sum(given)) / count, "%"
    )
    for name, hits in covered.items():
        yield Measure(f"{what}: {SYMBOLS[name]}'s interval covers", 100 * np.mean(hits), "%")


def _prices(case: str, count: int = 1_000) -> Iterator[Measure]:
    length, per_year, phi, df = RETURNS[case]
    truth = replace(world(0.5), mu_v=0.042, sigma_v=0.0275)
    rates = euler_paths(truth, length, 1, 0, per_year)[0][0]
    paths = momentum_prices(truth, length, count, length, per_year, phi, df)
    fits = (calib.calibrate(rates, prices, adf_engine="numpy") for _, prices in paths.items())
    yield from _coverage(case, fits, truth, {"mu_v": 90, "sigma_v": 90})


def _both(count: int = 500) -> Iterator[Measure]:
    """Independent series that both have momentum, with σ_V measured over three years."""
    truth = replace(world(0), mu_v=0.042, sigma_v=0.0275, rho=0)
    walk = replace(truth, mu_v=truth.sigma_d**2 / 2, sigma_v=truth.sigma_d)
    rates = momentum_prices(walk, 138, count, 1, phi=(0.5, 0.3))
    prices = momentum_prices(truth, 138, count, 2)
    correlations = toeplitz(arma_acf([1, *np.negative(US_MOMENTUM)], [1], 12))
    truth = replace(truth, sigma_v=truth.sigma_v * np.sqrt(correlations.sum() / 12))
    fits = (
        calib.calibrate(rate / rate.max() / 10, prices[path], sigma_v_horizon=3)
        for path, rate in rates.items()
    )
    targets = {"sigma_v": 90, "sigma_d": None, "rho": None}
    yield from _coverage("Momentum in both, σ_V over 3 years", fits, truth, targets)


def _coverage(
    case: str, fits: Iterable[Calibration], truth: Parameters, targets: dict[str, int | None]
) -> Iterator[Measure]:
    found = [calib.parameter_uncertainty(fit, draws=499).intervals for fit in fits]
    for name, target in targets.items():
        hits = [one[name].lower <= getattr(truth, name) <= one[name].upper for one in found]
        yield Measure(
            f"{case}: {SYMBOLS[name]}'s interval covers", 100 * np.mean(hits), "%", target
        )


def _rounding() -> Iterator[Measure]:
    truth = world(0.5, theta_d=0.0004, sigma_d=0.2)
    rates, prices = euler_paths(truth, 240, 200, seed=4)
    naive, corrected, covered = [], [], []
    for path, series in rates.round(4).items():
        naive.append(calib.calibrate(series, prices[path]).parameters.sigma_d)
        corrected.append(calib.calibrate(series, prices[path], rounding=1e-4).parameters.sigma_d)
        found = calib.kappa_interval(series, rounding=1e-4)
        covered.append(found.lower <= truth.kappa_d <= found.upper)
    what = "True σ_D of 0.20, near 0.04% and rounded to 0.01 points"
    yield Measure(f"{what}: mean by interval likelihood", np.mean(corrected), "", 0.18, 0.22)
    yield Measure(f"{what}: mean ignoring the rounding", np.mean(naive), "")
    yield Measure(f"{what}: κ_D's interval covers", 100 * np.mean(covered), "%")


def _rounded_sigma(case: str, count: int = 200) -> Iterator[Measure]:
    """σ_D's interval beside the likelihood's own, and beside that of the rates before rounding.

    Under fine rounding it tends to the last, so it can be asked to cover no more often.
    """
    truth, length, per_year, phi = ROUNDED[case]
    hits = []
    for _, exact in momentum_rates(truth, length, count, length, per_year, phi).items():
        try:
            fit = calib.fit_ou(exact.round(4), rounding=1e-4)
        except calib.CalibError:  # too few rounded values to fit
            continue
        own = fit.sigma_d * np.exp(np.array([-1.96, 1.96]) * fit.bse["sigma"] / fit.sigma)
        limits = [one.conf_int(draws=499).loc["sigma_d"] for one in (fit, calib.fit_ou(exact))]
        hits.append([lower <= truth.sigma_d <= upper for lower, upper in (*limits, own)])
    ours, unrounded, likelihoods = 100 * np.mean(hits, axis=0)
    yield Measure(f"{case}: σ_D's interval covers", ours, "%", min(90, unrounded))
    yield Measure(f"{case}: before rounding it covers", unrounded, "%")
    yield Measure(f"{case}: the likelihood's own covers", likelihoods, "%")


def measure() -> Iterator[Measure]:
    for length in LENGTHS:
        yield from _size(length)
    for study in (_kappa, _others):
        for length in LENGTHS:
            for kappa in KAPPAS:
                yield from study(length, kappa)
    for case in RETURNS:
        yield from _prices(case)
    yield from _both()
    yield from _rounding()
    for case in ROUNDED:
        yield from _rounded_sigma(case)
