"""The likelihood-ratio test of α = β = 0, against its simulated null.

    LR = n ln(Σ ΔX² / SSR)

Under the null X has a unit root, so LR is not χ²(2). Its distribution depends on n alone.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from calib.common import formats
from calib.estimation.choices import Rounding
from calib.estimation.hypothesis import StatTest
from calib.estimation.rate_model import RateModel, fit_rate
from calib.estimation.rules import fit_ar1
from calib.estimation.samples import require_simulation

NULL_DRAWS = 19_999
_BLOCK = 65_536  # values at a time: small enough to stay in the processor's cache
_REUSES = 16
_MOST_WALKS = 50_000_000


@dataclass(frozen=True, repr=False, kw_only=True)
class MeanReversionTest(StatTest):
    """``p_value`` is simulated. ``p_value_chi2`` is the paper's, which rejects too often."""

    p_value_chi2: float
    draws: int
    seed: int

    def summary(self) -> str:
        return f"{super().summary()} (χ² would give {formats.p_phrase(self.p_value_chi2)}.)"


def mean_reversion_test(
    default_rate: pd.Series, *, draws: int = NULL_DRAWS, seed: int = 0, rounding: Rounding = None
) -> MeanReversionTest:
    """Test whether ln D is a random walk without drift, against simulated random walks.

    A steady trend rejects that null too, so read the result with ``kappa_interval``.

    Args:
        default_rate: Fractions, with monthly, quarterly or annual dates.
        draws, seed: How many walks to simulate, and from which seed.
        rounding: As in ``calibrate``.

    Returns:
        The simulated ``p_value``, beside the paper's ``p_value_chi2``, which rejects too often.
    """
    return simulated_test(fit_rate(default_rate, rounding), draws, seed)


def simulated_test(model: RateModel, draws: int, seed: int) -> MeanReversionTest:
    """The test of a model that is already fitted."""
    require_simulation(draws, seed, most=_MOST_WALKS)
    chi2 = model.lr_test()
    null = null_statistics(model.unrestricted.nobs, draws, seed)
    as_large = draws - int(np.searchsorted(null, chi2.statistic))
    return MeanReversionTest(
        name="LR test of X (simulated)",
        null=chi2.null,
        alternative=chi2.alternative,
        statistic=chi2.statistic,
        p_value=(as_large + 1) / (draws + 1),
        p_value_chi2=chi2.p_value,
        nobs=chi2.nobs,
        rule=f"{draws:,} random walks",
        critical_values={f"{p}%": float(null[-((draws + 1) * p // 100)]) for p in (1, 5, 10)},
        draws=draws,
        seed=seed,
    )


@lru_cache(maxsize=16)
def null_statistics(nobs: int, draws: int, seed: int) -> np.ndarray:
    """LR for ``draws`` random walks of ``nobs`` steps, sorted. Series of one length share it.

    Drawing the normals would take most of the time, so each block of them serves several times,
    with the sign of each period's shocks flipped at random. Every path is still exactly a
    Gaussian random walk, and paths with different signs are all but independent.
    """
    generator = np.random.Generator(np.random.SFC64([seed, 1]))
    width = max(_BLOCK // nobs, 256)
    ratios = np.empty((-(-draws // width), width))
    shocks, paths = np.empty((nobs, width)), np.zeros((nobs + 1, width))
    steps = list(zip(paths, shocks, paths[1:], strict=False))
    for block, ratio in enumerate(ratios):
        if block % _REUSES == 0:
            generator.standard_normal(out=shocks)
        for flip, step in zip(generator.random(nobs) < 0.5, steps, strict=True):
            (np.subtract if flip else np.add)(*step)
        found = fit_ar1(paths.T)
        ratio[:] = found.change_squares / (nobs * found.variance)
    statistics = np.sort(nobs * np.log(ratios.ravel()[:draws]))
    statistics.flags.writeable = False
    return statistics
