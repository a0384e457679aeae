"""The keys of a study that its other keys leave with nothing to do.

They are reported and not refused, as the studies of earlier releases must keep opening.
"""

from collections.abc import Iterable, Iterator

from pydantic import BaseModel

from calib.common.formats import joined
from calib.findings import Finding
from calib.sections.kind import CONSUMER_PRICES, DRIVERS
from calib.study.file import Study
from calib.study.series import drivers_used

_PUBLISHED_FIT = ("mapping", "drift", "estimator", "sigma_v_horizon", "level", "draws", "adf")
_PRICE_PRIORS = (
    "price_growth", "price_growth_sd", "price_momentum", "price_momentum_half_life",
    "real_price_growth",
)  # fmt: skip


def unused_settings(study: Study, method: int) -> Iterator[Finding]:
    """Give a finding for each reason why something that the study states has no effect."""
    yield from _unused_drivers(study, method)
    for table, keys, why in _idle_keys(study, method):
        written: BaseModel = study.setting(table)
        if stated := [key for key in keys if key in written.model_fields_set]:
            yield Finding.of(
                "setting-unused",
                "warning",
                f"Nothing uses {joined(stated)} under [{table}].",
                f"{why} Remove what is not used.",
            )


def _idle_keys(study: Study, method: int) -> Iterator[tuple[str, Iterable[str], str]]:
    """Give each table's keys that could have no effect in this study, with the reason."""
    factors = study.setting("factor_model")
    if study.house_price is None:
        why = "The study has no [house_price]."
        yield "estimation", _PUBLISHED_FIT, why
        yield "outlook", ["elasticity", "elasticity_sd"], why
        if not (factors and factors.form == "anchored"):  # which forecasts its collateral
            yield "outlook", _PRICE_PRIORS, why
    elif study.setting("estimation.adf.lags") is not None:
        yield "estimation.adf", ["lag_rule"], "With lags stated, no lag is chosen."
    if method == 1:
        why = "The study holds itself to method 1, which has no such prior."
        yield "outlook", ["real_price_growth", "unemployment_elasticity"], why
    elif study.unemployment is None:
        yield "outlook", ["unemployment_elasticity"], "The study has no [unemployment]."
    if factors and factors.lags is not None:
        yield "factor_model", ["max_lags", "criterion"], "With lags stated, no lag is chosen."
    elif factors and factors.form == "anchored" and not factors.backtest:
        yield "factor_model", ["criterion"], "The anchored form chooses no lag."
    if factors and not factors.backtest:
        keys = ["backtest_steps", "backtest_every", "backtest_start"]
        yield "factor_model", keys, "The study turns the backtest off."


def _unused_drivers(study: Study, method: int) -> Iterator[Finding]:
    used = drivers_used(study, method)
    unused = [key.replace("_", " ") for key in DRIVERS if key in study.own_series.keys() - used]
    if unused:
        yield Finding.of(
            "drivers-unused",
            "warning",
            f"The outlook makes no use of the study's {' or '.join(unused)}.",
            f"The study holds itself to method {method}, which takes only the default rate and "
            "house prices. Remove method from [outlook] to use the newest.",
        )
    elif CONSUMER_PRICES in used and not (study.house_price or "factor_model" in study.tables):
        yield Finding.of(
            "drivers-unused",
            "warning",
            "The outlook makes no use of the study's consumer prices.",
            "They serve to put house prices in real terms, and the study has none. Add "
            "[house_price], or remove them.",
        )
