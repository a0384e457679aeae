"""What a track record says against the outlook, or cannot say at all.

Whether it contradicts the outlook is settled by a sequential likelihood-ratio test.

Take the joint density that the published method gave to what came, over the density that the
outlook gave to it. If the outlook is right, that ratio has a mean of 1 whatever was known when the
two forecasts were made. So has the product of the ratios of forecasts that do not overlap, and so
has any average of such products. By Markov's inequality the average then reaches 20 at most one
time in 20, however few the forecasts are and however much the products share.

The average is over horizons and, at a horizon of several years, over the chains of forecasts that
follow one another. Each product leaves out its largest ratio above 1. That can only lower it, and
keeps one wild value or one crisis from deciding.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import bdtr

from calib.common.formats import counted
from calib.findings import Finding, ranked
from calib.outlook.constants import KNOT_MONTHS
from calib.outlook.scores import BAND
from calib.remedies import Remedy

FEWEST_SPANS = 4
"""Of forecasts that do not overlap. With fewer, luck decides which method wins."""
JUDGED_MONTHS = tuple(months for months in KNOT_MONTHS if 0 < months <= 36)
"""The horizons up to three years at which the outlook is exact, whichever one a study prices."""
CLEAR_EVIDENCE = 20
"""One over the test's size, which is the usual 5%."""
_MOST_EVIDENCE = 1e6
_CLEAR_LOSS = 1.1
_SERIES = {"rate": "default rate", "price": "house price"}
_RIVALS = {"published": "the published method", "random walk": "a random walk"}


def track_record_findings(
    scores: pd.DataFrame, horizons: np.ndarray, years: float
) -> tuple[Finding, ...]:
    found, records = [], scores.to_dict("records")
    for horizon in horizons:
        rows = {row["method"]: row for row in records if row["horizon"] == horizon}
        at = "one year" if horizon == 1 else f"{horizon:g} years"
        count = max(rows["outlook"][f"{name}_forecasts"] for name in _SERIES) if rows else 0
        spans = count / max(horizon, 1)
        if spans < FEWEST_SPANS:
            checked = f"only {count}" if count else "none"
            headline = f"The sample is too short to tell how well the outlook forecasts {at} ahead."
            detail = (
                f"Forecasts start after {years:g} years of data, and {checked} can be checked; "
                f"{FEWEST_SPANS * max(horizon, 1):.0f} are the fewest that say much. Its record on "
                "other markets is the better guide."
            )
            found.append(Finding.of("outlook-record-too-short", "info", headline, detail))
        if rows:
            found += _failures(rows, at, horizon, telling=spans >= FEWEST_SPANS)
    return ranked(found)


def _failures(rows: dict[str, dict], at: str, horizon: float, telling: bool) -> Iterator[Finding]:
    for name, series in _SERIES.items():
        count, own = rows["outlook"][f"{name}_forecasts"], rows["outlook"][f"{name}_crps"]
        if not count:
            continue
        rival = min(_RIVALS, key=lambda method: rows[method][f"{name}_crps"])
        ratio = own / rows[rival][f"{name}_crps"]
        if ratio > 1:
            clear = telling and ratio > _CLEAR_LOSS
            advice = "That may be chance."
            if clear:
                advice = "Look at the past forecasts, and check that the priors suit this market."
            yield Finding.of(
                "outlook-loses",
                "warning" if clear else "info",
                f"On this history {_RIVALS[rival]} forecast the {series} better than the outlook, "
                f"{at} ahead.",
                f"The outlook's error (CRPS) was {ratio:.2f} times as large, over "
                f"{counted(count, 'forecast')}. {advice}",
            )
        coverage, spans = rows["outlook"][f"{name}_coverage"], round(count / max(horizon, 1))
        if telling and bdtr(round(coverage * spans), spans, BAND) < 0.06:
            headline = (
                f"The outlook's {BAND:.0%} band for the {series} held only {coverage:.0%} of "
                f"outcomes {at} ahead."
            )
            detail = (
                "This history has been rougher than the model expected, so its volatility may "
                "still be too low. Consider a floor on it."
            )
            yield Finding.of("outlook-band-too-narrow", "warning", headline, detail)


def evidence(forecasts: pd.DataFrame) -> float:
    """Weigh a track record's forecasts for the published method and against the outlook."""
    own, rival = (forecasts[forecasts.method == name] for name in ("outlook", "published"))
    log_ratios, horizons = _log_density(rival) - _log_density(own), own.horizon.to_numpy()
    known, year = ~np.isnan(log_ratios), own.origin.dt.year.to_numpy()
    by_horizon = []
    for horizon in np.unique(horizons):
        span, at = math.ceil(horizon), known & (horizons == horizon)
        if at.sum() >= FEWEST_SPANS * span:
            chains = [log_ratios[at & (year % span == first)] for first in range(span)]
            logs = [chain.sum() - chain.max(initial=0) for chain in chains]
            by_horizon.append(np.exp(np.minimum(logs, 700)).mean())
    return float(np.mean(by_horizon)) if by_horizon else math.nan


def contradiction(forecasts: pd.DataFrame, ratio: float) -> Iterator[Finding]:
    """Raise the finding if the evidence is clear, and say how the outlook's errors looked."""
    if not ratio >= CLEAR_EVIDENCE:
        return
    own = forecasts[(forecasts.method == "outlook") & (forecasts.horizon == 1)]
    own = own.dropna(subset=["log_rate", "log_price"])
    rate, price = _standardised(own)
    rate_size, price_size = np.sqrt([np.mean(rate**2), np.mean(price**2)])
    times = f"{ratio:,.0f}" if ratio < _MOST_EVIDENCE else "over a million"
    yield Finding.of(
        "outlook-contradicted",
        "serious",
        "This history contradicts the recommended set: the published method forecast it clearly "
        "better.",
        f"What came was {times} times as likely under the published method's past forecasts, and "
        f"chance gives {CLEAR_EVIDENCE} at most one time in {CLEAR_EVIDENCE}. One year ahead, over "
        f"{len(own)} forecasts, the outlook's errors were {rate_size:.1f} times the size that it "
        f"expected in the default rate and {price_size:.1f} times in prices. Their correlation was "
        f"{np.mean(rate * price) / (rate_size * price_size):+.2f}, where it expected "
        f"{own.correlation.mean():+.2f}. Its priors come from markets that are unlike this one.",
        [Remedy("To price with the published set", {"parameters": "published"}, "pricing")],
    )


def _standardised(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Give the errors in ln D and in ln V, in the deviations that were forecast."""
    rate = (rows.log_rate - rows.rate_mean) / rows.rate_sd
    price = (rows.log_price - rows.price_mean) / rows.price_sd
    return rate.to_numpy(float), price.to_numpy(float)


def _log_density(rows: pd.DataFrame) -> np.ndarray:
    """Give each outcome's bivariate normal log-density, or NaN where one is missing."""
    (rate, price), rho = _standardised(rows), rows.correlation.to_numpy(float)
    scale = (rows.rate_sd * rows.price_sd).to_numpy(float)
    with np.errstate(all="ignore"):  # a rival's forecast can explode, or be certain
        distance = (rate**2 - 2 * rho * rate * price + price**2) / (1 - rho**2)
        return -distance / 2 - np.log(2 * np.pi * scale * np.sqrt(1 - rho**2))
