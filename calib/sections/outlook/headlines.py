"""The published and the recommended sets side by side, and which to use, in plain words."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from calib.common.formats import BLANK, amount, in_years, percent
from calib.outlook.backtest import TrackRecord
from calib.report.blocks import Table
from calib.report.text_tables import plain_text
from calib.sections.calibration.figures import FIGURES as PUBLISHED
from calib.sections.calibration.figures import NOT_IDENTIFIED
from calib.sections.kind import Quantity, Record, at
from calib.sections.outlook import opening

DEALT_WITH = {
    "first-year-dependence": "dependence on the first year",
    "last-year-dependence": "dependence on the last year",
    "no-mean-reversion": "no mean reversion",
    "mean-reversion-unproven": "unproven mean reversion",
    "theta-above-one": "a θ_D above 100%",
    "alternating-rate": "a rate that alternates",
    "rate-momentum": "momentum in the rate",
    "smoothed-index": "a smoothed index",
    "noisy-index": "a noisy index",
    "rounding": "rounded rates",
    "outliers": "outliers",
    "volatility-regime": "changing volatility",
    "residual-pattern": "patterns in the residuals",
    "step-at-break": "a step at a break",
    "weak-backtest": "poor past forecasts",
    "collateral-no-reversion": "prices that show no reversion",
    "collateral-reversion-unproven": "unproven reversion of prices",
    "provision-rate-above-one": "a default rate above 100%",
}
"""The findings against the published set that the outlook allows for, each in a few words."""


def first_screen(record: Record, track: TrackRecord) -> dict[str, Any]:
    """The keys of a Part that open the terminal's output and the report."""
    own_rate = at(record, "provision", "default_rate_source") == "study"
    table, advice = _side_by_side(record), _advice(record["outlook"]["horizon"], track)
    return {
        "summary": [*plain_text(table).splitlines(), "", advice, ""],
        "lead": [table, advice],
        "conclusion": opening.sentences(record, track),
        "deals_with": DEALT_WITH
        | ({} if own_rate else {"provision-zero-rate": "a last rate of 0"}),
        "place": "leading",
    }


def panel_screen(records: Mapping[str, Record], track: TrackRecord) -> dict[str, Any]:
    """The same for a panel, from each segment's ``outlook``."""
    advice = _advice(next(iter(records.values()))["horizon"], track)
    return {
        "summary": [advice, ""],
        "lead": [advice],
        "conclusion": opening.panel_sentences(records, track),
        "deals_with": DEALT_WITH,
        "place": "leading",
    }


def row_label(figure: Quantity) -> str:
    """The recommended θ_D belongs to its horizon, and is no long-run rate."""
    meaning = "level to which the rate reverts" if figure.name == "theta_d" else figure.meaning
    return f"{figure.label} {meaning}"


def _side_by_side(record: Record) -> Table:
    outlook, level = record["outlook"], at(record, "uncertainty", "level")
    overridden = record.get("overrides") or ()
    rows = []
    for one in PUBLISHED:
        interval, held = one.interval(record) or {}, one.name in overridden
        if one.name == "kappa_d":
            interval = at(record, "uncertainty", "kappa_with_momentum") or interval
        value = one.shown(at(record, *one.place))
        if interval.get("lower") is None:
            value, spread = value if held else NOT_IDENTIFIED, BLANK
        else:
            upper = math.inf if interval["upper"] is None else interval["upper"]
            spread = f"{one.shown(interval['lower'], 3)} to {one.shown(upper, 3)}"
        ours = one.shown(outlook["recommended"][one.name])
        label = f"{row_label(one)} (override)" if held else row_label(one)
        rows.append([label, ours, value, spread])
    if pool := record.get("provision"):
        band = f"{amount(pool['lower'])} to {amount(pool['upper'])}"
        prices = [amount(one["value"]) for one in (outlook["provision"], pool)]
        losses = [amount(one["real_world"]) for one in (outlook["provision"], pool)]
        rows.append(["Example pool: provision (a price)", *prices, band])
        rows.append(["Example pool: expected loss", *losses, BLANK])
    if outlook["expected_lgd"] is not None:
        both = outlook["expected_lgd"], at(record, "lgd", "value")
        rows.append(["Example loan: loss given default", *map(percent, both), BLANK])
    header = [
        "",
        f"recommended, {in_years(outlook['horizon'])}",
        "published",
        f"published {100 * level:g}% interval",
    ]
    return Table("", header, rows, note=" ".join(_notes(record)), strong_column=1)


def _notes(record: Record) -> Iterator[str]:
    if pool := at(record, "provision", "pool"):
        yield (
            f"The example pool owes {pool['loan']:,.12g} on homes worth "
            f"{pool['collateral']:,.12g}. Its provision takes house prices to grow by "
            f"{percent(pool['rate'] - pool['collateral_yield'], 2)} a year, the interest rate less "
            "the rental yield. Its expected loss takes the growth that is forecast."
        )
    if at(record, "provision", "default_rate_source") == "study":
        yield "The pool has its own default rate, so its recommended figures scale θ_D to it."
    if at(record, "uncertainty", "not_identified"):
        yield "“Not identified” means that the history cannot pin the figure down."


def _advice(years: float, track: TrackRecord) -> str:
    lost = opening.lost_to("published", track)
    if opening.is_too_short(track):
        why = "It has forecast other histories better, though this one is too short to confirm it."
    elif lost:
        why = (
            "It forecasts most histories better, but here the published method did better on "
            f"{' and '.join(lost)}, so hold the higher provision until that is reviewed."
        )
    else:
        why = "It has forecast this history better."
    return (
        f"To price {in_years(years)} ahead, use the recommended set. {why} The published set "
        "follows the method of Hui et al., and is kept for comparison."
    )
