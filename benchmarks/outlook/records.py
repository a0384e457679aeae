"""Track records over many histories, summed up."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.outlook import rivals
from benchmarks.outlook.histories import History
from calib.outlook.scores import BASELINES, score_table, scored
from calib.periods import between


def forecasts(
    histories: Sequence[History], horizons: Sequence[int], **options: Any
) -> pd.DataFrame:
    """Every past forecast of every history, by the outlook and its simple rivals."""
    return pd.concat(
        one.fit(**options).backtest(horizons, years=one.years).forecasts.assign(history=one.name)
        for one in histories
    )


def with_automatic_models(histories: Sequence[History], made: pd.DataFrame) -> pd.DataFrame:
    """Adds AutoARIMA and AutoETS from the same origins. They take the series as independent."""
    own = made[(made.method == "outlook") & (made.horizon <= 3)]
    named = {one.name: one for one in histories}
    columns = {model: {"correlation": np.zeros(len(own))} for model in rivals.MODELS}
    for name, field in (("rate", "rates"), ("price", "prices")):
        if getattr(histories[0], field) is None:
            continue
        samples = [
            between(getattr(named[history], field), end=origin)
            for history, origin in zip(own.history, own.origin, strict=True)
        ]
        fits = list(zip(rivals.remembered(samples), own.horizon.astype(int), strict=True))
        today = np.log([sample.iloc[-1] for sample in samples]) * (name == "price")
        for model in rivals.MODELS:
            mean, sd = (np.array([f[model][k][h - 1] for f, h in fits]) for k in ("mean", "sd"))
            columns[model] |= {f"{name}_mean": mean - today, f"{name}_sd": sd}
    added = (scored(dict(own.assign(method=model, **found))) for model, found in columns.items())
    return pd.concat([made, *added])


def summed_up(made: pd.DataFrame, pooled: bool) -> pd.DataFrame:
    """Scores by horizon and method. Unless pooled, CRPS is a geometric mean over histories."""
    table = (
        score_table(made).set_index(["horizon", "method"]).sort_index(level=0, sort_remaining=False)
    )
    if not pooled:
        each = pd.concat(score_table(rows) for _, rows in made.groupby("history"))
        ratios = [f"{name}_crps_ratio" for name in BASELINES]
        table[ratios] = np.exp(
            np.log(each.set_index(["horizon", "method"])[ratios]).groupby(level=[0, 1]).mean()
        )
    return table
