"""What a track record says against the outlook, or cannot say at all."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import bdtr

from calib.findings import Finding, ranked
from calib.outlook.scores import BAND

FEWEST_SPANS = 4
"""Of forecasts that do not overlap. With fewer, luck decides which method wins."""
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
            advice = (
                "Look at the past forecasts, and check that the priors suit this market."
                if clear
                else "That may be chance."
            )
            forecasts = "1 forecast" if count == 1 else f"{count} forecasts"
            headline = (
                f"On this history {_RIVALS[rival]} forecast the {series} better than the outlook, "
                f"{at} ahead."
            )
            detail = (
                f"The outlook's error (CRPS) was {ratio:.2f} times as large, over {forecasts}. "
                f"{advice}"
            )
            yield Finding.of("outlook-loses", "warning" if clear else "info", headline, detail)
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
