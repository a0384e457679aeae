"""Whether the outlook's choices survive leaving histories out, and whether pooling would help.

Each figure is the three-year CRPS over that of the outlook as shipped, so below 1 is better.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.harness import Measure
from benchmarks.outlook import histories, records
from benchmarks.outlook.histories import History
from calib.common.scores import crps_normal
from calib.outlook.dynamics import FIRST_COEFFICIENT
from calib.outlook.history import Filtered, Known
from calib.outlook.joining import joined
from calib.outlook.posterior import Posterior


def measure() -> Iterator[Measure]:
    if histories.SAMPLES.is_dir():
        yield from _left_out()
        yield from _pooled(histories.states())


def _left_out() -> Iterator[Measure]:
    """Each prior is chosen afresh, a deviation either way or as it is, without one group."""
    countries, states, bundled = histories.countries(), histories.states()[::4], histories.bundled()
    both = {"Hong Kong and US": bundled, "US states": states}
    groups = {
        "price": {name: [replace(one, rates=None) for one in some] for name, some in both.items()}
        | {"half of the countries": countries[::2], "the other half": countries[1::2]},
        "rate": both
        | {"World Bank loans": histories.bank_loans(), "charge-offs": histories.charge_offs()},
    }
    moves = bundled[0].fit().prior_sensitivity().query("shift != 0")
    for series, named in groups.items():
        own = moves[moves.prior.str.startswith("price") == (series == "price")]
        shipped = pd.Series({name: _crps(some, series, {}) for name, some in named.items()})
        gains = pd.DataFrame(
            {
                (prior, value): {
                    n: _crps(some, series, {prior: value}) for n, some in named.items()
                }
                for prior, value in zip(own.prior, own.value, strict=True)
            }
        ).div(shipped, axis=0)
        for name, some in named.items():
            others = np.log(gains.drop(name)).mean()
            chosen = dict(others[others < 0].groupby(level=0).idxmin().tolist())
            ratio = _crps(some, series, chosen) / shipped[name]
            yield Measure(f"{series}, {name}: with priors chosen on the other groups", ratio)
            yield Measure(f"{series}, {name}: with the worst single move", gains.loc[name].max())


def _crps(some: Sequence[History], series: str, priors: dict[str, float]) -> float:
    made = records.forecasts(some, [3], priors=priors)
    return made[made.method == "outlook"][f"{series}_crps"].mean()


def _pooled(states: Sequence[History]) -> Iterator[Measure]:
    """Each state also takes the average state's evidence on the coefficients."""
    fits = [one.fit().history for one in states]
    origins = [pd.Period(f"{year}-12", "M").ordinal for year in range(2013, 2021)]
    pasts = [list(zip(h.rates_by(origins), h.prices_by(origins), strict=True)) for h in fits]
    totals = np.zeros((2, 2))
    for origin, pairs in zip(origins, zip(*pasts, strict=True), strict=True):
        shared = zip(*(_sharing(side) for side in zip(*pairs, strict=True)), strict=True)
        for history, alone, together in zip(fits, pairs, shared, strict=True):
            rates, prices = (seen.published_by(origin + 36) for seen in history.given)
            came = np.array([rates[-1], prices[-1] - math.log(alone[1].value)])
            for total, pair in zip(totals, (alone, together), strict=True):
                m = joined(history, Known(pair[0], pair[1], None)).moments(3)
                total += crps_normal(
                    np.r_[m.rate_mean, m.price_mean], np.r_[m.rate_sd, m.price_sd], came
                )
    for series, ratio in zip(("rate", "price"), totals[1] / totals[0], strict=True):
        yield Measure(f"{series}, US states: pooled across the states", ratio)


def _sharing(segments: Sequence[Filtered]) -> list[Filtered]:
    posteriors = [one.posterior for one in segments]
    evidence = np.mean([p.log_weights for p in posteriors], axis=0)
    name = posteriors[0].regressors[0].name
    centre, spread = posteriors[0].prior(name)
    typical = np.mean([p.weights @ p.state[:, FIRST_COEFFICIENT] for p in posteriors])

    def shared(own: Posterior) -> Posterior:
        own = replace(own, log_weights=own.log_weights + evidence)
        return own.shifted(name, (typical - centre) / spread)

    return [replace(one, posterior=shared(one.posterior)) for one in segments]
