"""A panel against a plain loop, and how it grows."""

import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels.api as sm
from statsmodels.tsa.stattools import adfuller

import calib
from benchmarks.harness import Measure, best_time
from benchmarks.simulated import euler_paths, world
from calib.estimation.inference import grid_bootstrap, mean_reversion

SAMPLES = Path(__file__).parents[2] / "shared" / "samples"


def _panel() -> tuple[str, pd.DataFrame, pd.Series]:
    """CFPB's counties if the publishers' files are at hand, and otherwise a panel of their size."""
    if not SAMPLES.is_dir():
        rates, prices = euler_paths(world(0.5), 126, 450, seed=0)
        return "simulated segments", rates.round(3), prices[0]
    file = SAMPLES / "cfpb_CountyMortgagesPercent-90-plusDaysLate-thru-2018-06.csv"
    rates = calib.read_panel(file, by=["State", "Name"], unit="percent")
    prices = calib.read_series(SAMPLES / "fhfa_hpi_po_monthly_hist.xlsx", column="USA (SA)")
    # Neither side can take the log of a zero without the rounding likelihood.
    return "CFPB counties", rates.loc[:, (rates > 0).all()], prices


def _plain_loop(rates: pd.DataFrame) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for x in np.log(rates.to_numpy()).T:
            _ = sm.OLS(np.diff(x), sm.add_constant(x[:-1])).fit().params
            adfuller(x, maxlag=10, autolag="AIC")


def _ours(rates: pd.DataFrame, prices: pd.Series) -> pd.DataFrame:
    grid_bootstrap._sums.cache_clear()
    mean_reversion.null_statistics.cache_clear()
    table = calib.calibrate_panel(rates, prices)
    assert table["error"].isna().all()
    return table


def _in_turns(rounds: int, *sides: Callable[[], object]) -> np.ndarray:
    """Each side's best time. They take turns, so that a slow spell of the machine falls on all."""
    return np.asarray(np.min([[best_time(side, 1) for side in sides] for _ in range(rounds)], 0))


def _peak_megabytes(rates: pd.DataFrame, prices: pd.Series) -> float:
    tracemalloc.start()
    _ours(rates, prices)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure() -> Iterator[Measure]:
    name, rates, prices = _panel()
    once, loop = _in_turns(5, lambda: _ours(rates, prices), lambda: _plain_loop(rates))
    what = (
        f"{rates.shape[1]} {name} with intervals and simulated tests, over OLS and adfuller alone"
    )
    yield Measure(what, once / loop, at_most=2)
    tenfold = pd.concat([rates] * 10, axis=1, ignore_index=True)
    # The small panel runs ten times over, or its best time would be that of a brief quick spell.
    large, small = _in_turns(
        2, lambda: _ours(tenfold, prices), lambda: [_ours(rates, prices) for _ in range(10)]
    )
    yield Measure("Time for ten times the segments", large / (small / 10), at_most=12)
    ratio = _peak_megabytes(tenfold, prices) / _peak_megabytes(rates, prices)
    yield Measure("Peak memory for ten times the segments", ratio, at_most=3)
