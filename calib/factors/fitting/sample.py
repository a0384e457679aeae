"""The checked, aligned data that a factor model is fitted to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from calib.common.dates import last_over
from calib.errors import CalibError, ShortSampleError, listing
from calib.factors.choices import LgdFrom, model_name
from calib.factors.drivers import Driver
from calib.factors.fitting.inputs import GIVEN, Inputs, Limits
from calib.factors.transforms import factor_from_default_rate, factor_from_lgd
from calib.periods import PeriodLike, month_ending, periods_per_year, refuse_where, regular, span
from calib.remedies import Remedy

CENSORED_BELOW = 0.1
"""The share of the median positive LGD, below which the anchored form reads one as censored."""
_FAR = 4
"""In large moves: the ninth decile of the moves over a quarter, or over a year if annual."""
_DERIVED = {
    "lgd": "LGD",
    "recovery": "LGD (1 less the recovery rate)",
    "loss_rate": "LGD (the loss rate over the default rate)",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Sample:
    """``rates`` has default_rate and lgd as fitted; ``observed`` has them before any limit.

    The anchored form reads a value at a limit as censored there, and its LGD may have blanks.
    """

    inputs: Inputs
    anchored: bool
    rates: pd.DataFrame
    observed: pd.DataFrame
    lgd_floor: float | None
    """The one that applies."""
    drivers: Mapping[str, Driver]
    spans: Mapping[str, tuple[pd.Period, pd.Period]]
    """The first and last period of every series, up to the end that was set."""

    @property
    def lgd_from(self) -> LgdFrom:
        return self.inputs.lgd_from

    @property
    def model_name(self) -> str:
        return model_name(self.anchored)

    @property
    def limited(self) -> pd.DataFrame:
        """Whether each value was moved to a floor or cap."""
        return (self.rates != self.observed) & self.observed.notna()

    @cached_property
    def driver_series(self) -> dict[str, pd.Series]:
        """Each driver's history, from as far back as its lags reach."""
        first = self.rates.index[0]
        return {name: self.history(name).loc[first - x.reach :] for name, x in self.drivers.items()}

    def history(self, name: str, last: pd.Period | None = None) -> pd.Series:
        """A driver as written, up to ``last`` or the sample's end.

        The collateral has no breaks. In the anchored form, the others have no spikes.
        """
        series = self.inputs.series[name].loc[: self.rates.index[-1] if last is None else last]
        if name == self.inputs.collateral:
            return self.inputs.collateral_settings.without_breaks(series)
        return without_spikes(series) if self.anchored else series

    def factors(self, sigma: float) -> pd.DataFrame:
        """Y and I, from the rates as fitted."""
        y = factor_from_default_rate(self.rates["default_rate"].to_numpy())
        lgd = self.rates["lgd"].to_numpy()
        i = np.full(len(lgd), np.nan)
        i[~np.isnan(lgd)] = factor_from_lgd(lgd[~np.isnan(lgd)], sigma)
        return pd.DataFrame({"Y": y, "I": i}, index=self.rates.index)

    def with_loss(self) -> pd.DataFrame:
        """The rates, and the loss that is their product."""
        return self.rates.assign(loss=self.rates["default_rate"] * self.rates["lgd"])

    def as_drawn(self) -> pd.DataFrame:
        """The rates, the loss and ``limited``. A floor stands in for a value, unless it censors."""
        rates = self.observed if self.anchored else self.rates
        loss = rates["default_rate"] * rates["lgd"]
        return rates.assign(loss=loss).join(self.limited.add_suffix("_limited"))

    def until(self, last: pd.Period) -> "Sample":
        """What was known at the end of ``last``."""
        if self.anchored:  # Its floor depends on the data.
            return build_sample(replace(self.inputs, end=month_ending(last)), anchored=True)
        return replace(self, rates=self.rates.loc[:last], observed=self.observed.loc[:last])


def build_sample(inputs: Inputs, anchored: bool) -> Sample:
    """The periods that a form can use, with every rate strictly between 0 and 1.

    A vector autoregression takes those that all the series share. The anchored form takes the
    default rate's, from when every driver has begun.
    """
    lgd_from, limits = inputs.lgd_from, inputs.limits
    everything = {"The default rate": inputs.default_rate, GIVEN[lgd_from]: inputs.given}
    everything |= {f"The driver {name!r}": x for name, x in inputs.series.items()}
    everything = {label: _until(x, inputs.end, label) for label, x in everything.items()}
    q, given, *drivers = everything.values()
    first, last = _common_span(everything)
    if anchored:
        first, last = max(x.index[0] for x in (q, *drivers)), q.index[-1]
    else:
        regular(given.loc[first:last], GIVEN[lgd_from])
    q = q.loc[first:last]
    given = given.reindex(q.index)

    fitted_q = _within(q, "The default rate", "default_rate_floor", limits.default_rate_floor)
    g = given / fitted_q if lgd_from == "loss_rate" else given
    g = 1 - g if lgd_from == "recovery" else g
    floor = _censoring_limit(g, limits, _DERIVED[lgd_from]) if anchored else limits.lgd_floor
    fitted_g = _within(g, _DERIVED[lgd_from], "lgd_floor", floor, limits.lgd_cap)
    return Sample(
        inputs=inputs,
        anchored=anchored,
        rates=pd.DataFrame({"default_rate": fitted_q, "lgd": fitted_g}),
        observed=pd.DataFrame({"default_rate": q, "lgd": g}),
        lgd_floor=floor,
        drivers=_anchors(inputs) if anchored else inputs.drivers,
        spans={label: (x.index[0], x.index[-1]) for label, x in everything.items()},
    )


def _until(series: pd.Series, end: PeriodLike | None, label: str) -> pd.Series:
    known = series if end is None else series.loc[: last_over(end, series.index.freqstr)]
    if known.isna().all():
        raise ShortSampleError(
            f"{label} runs from {span(series)}, so it has no value up to {end}. Set a later end."
        )
    return known.loc[: known.last_valid_index()]


def _common_span(series: Mapping[str, pd.Series]) -> tuple[pd.Period, pd.Period]:
    first = max(x.index[0] for x in series.values())
    last = min(x.index[-1] for x in series.values())
    if first > last:
        spans = " ".join(f"{label} runs from {span(x)}." for label, x in series.items())
        raise ShortSampleError(f"The series have no period in common. {spans} Check the dates.")
    return first, last


def _censoring_limit(lgd: pd.Series, limits: Limits, label: str) -> float:
    """Net of recoveries, an LGD far below the usual says only that it is small."""
    if not (lgd > 0).any():
        raise ShortSampleError(
            f"{label} is never above 0 from {span(lgd)}, so it says nothing of losses. Supply a "
            "sample in which some were made."
        )
    usual = min(lgd[lgd > 0].median(), limits.lgd_cap or 1)
    return max(limits.lgd_floor or 0, CENSORED_BELOW * usual)


def _anchors(inputs: Inputs) -> dict[str, Driver]:
    """The drivers of the anchored form, the collateral first."""
    if not inputs.drivers:
        raise CalibError(
            "The anchored form needs a driver. Give the collateral's price index and name it as "
            'collateral, or give a driver that is adverse or favourable; or use form="levels".'
        )
    if unsigned := [name for name in inputs.drivers if name not in inputs.signs]:
        raise CalibError(
            f"The anchored form needs the sign of {listing(map(repr, unsigned))}. Name each "
            "driver under collateral (its price index), adverse (more means more loss) or "
            "favourable."
        )
    terms = {name: replace(x, lags=(0,)) for name, x in inputs.drivers.items()}
    if (name := inputs.collateral) is None:
        return terms
    return {name: replace(terms.pop(name), transform="log_change"), **terms}


def _within(
    rate: pd.Series, label: str, floor_key: str, floor: float | None, cap: float | None = None
) -> pd.Series:
    bounded = rate.clip(floor, cap)
    if (low := bounded <= 0).any():
        first = rate.index[np.argmax(low)]
        remedies = [Remedy("To move such values up to a floor", {floor_key: None})]
        if first > rate.index[0]:
            remedies.insert(0, Remedy("To end the sample before them", {"end": str(first - 1)}))
        advice = "It has no factor there. Use a sample without those periods."
        if floor_key == "lgd_floor":
            advice += " The anchored form can read them."
        refuse_where(rate, low, f"{label} is zero or negative", advice, remedies)
    capped = [Remedy("To move such values down to a cap", {"lgd_cap": None})]
    advice = "Rates are fractions: check the unit. Otherwise shorten the sample."
    remedies = capped if floor_key == "lgd_floor" else []
    refuse_where(rate, bounded >= 1, f"{label} is 1 or more", advice, remedies)
    return bounded


def without_spikes(series: pd.Series) -> pd.Series:
    """Replace each value that is far from the median of the two years about it with that median.

    A rise that lasts is no such spike, however steep, and nor is the latest value: a jump counts as
    real until it is undone.
    """
    x, per_year = series.to_numpy(), periods_per_year(series.index)
    stride = max(per_year // 4, 1)
    median = median_filter(x, size=2 * per_year + 1, mode="nearest")
    return series.mask(np.abs(x - median) > far_move(np.abs(x[stride:] - x[:-stride])), median)


def far_move(sizes: np.ndarray) -> float:
    """Give the size beyond which a move is out of all proportion to these, if any is above 0."""
    moved = sizes[sizes > 0]
    return _FAR * float(np.quantile(moved, 0.9)) if len(moved) else np.inf
