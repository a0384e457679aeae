import numpy as np
import pandas as pd
import pytest

import calib
from calib.estimation.rules import published_parameters


@pytest.mark.parametrize("seed", range(8))
def test_the_quick_rules_give_what_calibrate_gives(seed):
    rng = np.random.default_rng(seed)
    x = np.cumsum(rng.normal(0, 0.05, 40)) - 4 + seed % 2 * 0.002 * np.arange(40) ** 2
    y = np.cumsum(rng.normal(0.001 * seed, 0.01, 150))
    rates = pd.Series(np.exp(x - 1), pd.period_range(end="2020Q4", periods=40, freq="Q"))
    prices = pd.Series(np.exp(y), pd.period_range(end="2020-12", periods=150, freq="M"))
    quick = published_parameters(x - 1, 4, y, 12)
    assert vars(quick) == pytest.approx(vars(calib.calibrate(rates, prices).parameters))
