"""Expected credit loss: its error against a simulation, and a million loans."""

import tempfile
import time
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtr

import calib
from benchmarks.borrowers import ASSUMED, market_paths, random_loans, simulated_loss
from benchmarks.harness import Measure
from calib.pricing.credit_loss.market import MarketLaw

MILLION, TERM = 1_000_000, 300
REFERENCE = calib.Parameters(
    kappa_d=0.3, theta_d=0.015, sigma_d=0.3, mu_v=0.03, sigma_v=0.12, rho=-0.5
)
BOTH = ["ecl_12m", "ecl_lifetime"]
_LOANS, _PATHS, _BATCHES = 12, 4000, 25
_SLUMPS = [0, 20, 36, 120]  # months; a quarter of the paths are left alone


def measure() -> Iterator[Measure]:
    with tempfile.TemporaryDirectory() as name:
        run = calib.run_study("hong-kong", out=name).folder
        models = {"reference parameters": REFERENCE, "Hong Kong's outlook": calib.load_outlook(run)}
        for label, model in models.items():
            yield from errors(label, model)
        yield from speed(models)


def _losses(model: object, loans: pd.DataFrame, **options: object) -> pd.DataFrame:
    start = {"default_rate": 0.01} if model is REFERENCE else {}
    return calib.expected_credit_loss(model, loans, **start | ASSUMED | options)


def _with_more_slumps(
    law: MarketLaw, rates: np.ndarray, prices: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Paths moved two deviations down in prices at some month, and the weights that undo that.

    A well-secured loan loses only in a slump, so plain paths would measure it poorly.
    """
    pull = np.array([month and -2 / np.sqrt(law.yy[month, month]) for month in _SLUMPS])
    which = np.arange(len(rates)) % len(_SLUMPS)
    rates = rates * np.exp((law.xy[1:, _SLUMPS] * pull).T[which])
    prices = prices * np.exp((law.yy[1:, _SLUMPS] * pull).T[which])
    surprise = np.log(prices[:, np.subtract(_SLUMPS, 1)]) - law.y[_SLUMPS]
    return rates, prices, 1 / np.exp(pull * surprise - 2 * (pull != 0)).mean(axis=1)


def errors(label: str, model: object) -> Iterator[Measure]:
    usual = random_loans(_LOANS, 1)
    safe = usual.head(6).assign(collateral=usual["balance"] / 0.3, insurance=0)
    risky = random_loans(_LOANS, 1, (0.05, 0.6))
    bands = {"PDs up to 5%": usual, "PDs of 5% to 60%": risky, "loans at 30% of value": safe}
    loans = pd.concat(bands)
    law, batches = MarketLaw.of(model, 0.01, 372), []
    for seed in range(_BATCHES):
        *market, weights = _with_more_slumps(law, *market_paths(model, 0.01, 372, _PATHS, seed))
        each = (simulated_loss(loan, *market, drawn=False) for _, loan in loans.iterrows())
        batches.append([loss @ weights / _PATHS for loss in each])
    simulated = np.mean(batches, axis=0)
    gaps = 100 * (_losses(model, loans)[BOTH] / simulated - 1).abs()
    noise = 100 * np.std(batches, axis=0, ddof=1) / np.sqrt(_BATCHES) / simulated
    noise = pd.DataFrame(noise, loans.index)
    for band, most in zip(bands, (3, None, None), strict=True):
        what = f"{label}, {band}: largest"
        yield Measure(f"{what} gap to a simulation", gaps.loc[band].max(axis=None), "%", None, most)
        yield Measure(f"{what} standard error of that", noise.loc[band].max(axis=None), "%")

    loans = random_loans(20_000, pds=(0, 0.3))
    quick, full = (_losses(model, loans, every_month=every) for every in (False, True))
    gap = 100 * (quick / full - 1).abs().max(axis=None)
    yield Measure(f"{label}: largest gap to the sum of every month", gap, "%", at_most=0.1)


def _seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def speed(models: dict[str, object]) -> Iterator[Measure]:
    loans = random_loans(MILLION).assign(remaining_months=TERM)
    normals = np.random.default_rng(1).standard_normal(MILLION)

    def floor() -> float:
        return 2 * TERM * np.mean([_seconds(ndtr, normals) for _ in range(30)])

    for label, model in models.items():
        before, ours = floor(), _seconds(_losses, model, loans)
        what = f"{label}: a million 25-year loans, over two `ndtr` for each loan-month"
        yield Measure(what, 2 * ours / (before + floor()), at_most=1)
