"""The published and the recommended sets side by side, and which to use, in plain words."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from calib.common.formats import BLANK, amount, number, percent
from calib.errors import listing
from calib.outlook.backtest import TrackRecord
from calib.report.blocks import Table
from calib.report.text_tables import plain_text
from calib.sections.calibration.figures import FIGURES as PUBLISHED
from calib.sections.calibration.figures import NOT_IDENTIFIED
from calib.sections.kind import Quantity, Record, at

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
_SERIES = {"rate": "default rates", "price": "house prices"}
_RIVALS = {"published": "the published method", "random walk": "a random walk"}


def in_years(horizon: float) -> str:
    return f"{horizon:g} year{'' if horizon == 1 else 's'}"


def first_screen(record: Record, track: TrackRecord) -> dict[str, Any]:
    """The keys of a Part that open the terminal's output and the report."""
    own_rate = at(record, "provision", "default_rate_source") == "study"
    table, advice = _side_by_side(record), _advice(record["outlook"]["horizon"], track)
    return {
        "summary": [*plain_text(table).splitlines(), "", advice, ""],
        "lead": [table, advice],
        "conclusion": {"result": _result(record), "evidence": evidence(track)},
        "deals_with": DEALT_WITH
        | ({} if own_rate else {"provision-zero-rate": "a last rate of 0"}),
        "leads": True,
    }


def panel_screen(records: Mapping[str, Record], track: TrackRecord) -> dict[str, Any]:
    """The same for a panel, from each segment's ``outlook``."""
    first = next(iter(records.values()))
    years, priced = first["horizon"], bool(first["provision"])
    place = ("provision", "value") if priced else ("expected_default_rate",)
    values = pd.Series({name: at(one, *place) for name, one in records.items()})
    shown = amount if priced else percent
    top = values.sort_values(ascending=False, kind="stable")[:3]
    result = (
        f"the {'recommended provision over' if priced else 'default rate expected in'} "
        f"{in_years(years)} is {shown(values.median())} in the median of {len(values):,} "
        f"segments, and highest in {listing(f'{k} ({shown(v)})' for k, v in top.items())}."
    )
    advice = _advice(years, track)
    return {
        "summary": [advice, ""],
        "lead": [advice],
        "conclusion": {"result": result, "evidence": evidence(track)},
        "deals_with": DEALT_WITH,
        "leads": True,
    }


def row_label(figure: Quantity) -> str:
    """The recommended θ_D belongs to its horizon, and is no long-run rate."""
    meaning = "level that draws the rate" if figure.name == "theta_d" else figure.meaning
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
        rows.append([row_label(one) + " (override)" * bool(held), ours, value, spread])
    if pool := record.get("provision"):
        band = f"{amount(pool['lower'])} to {amount(pool['upper'])}"
        label = f"Provision on a loan of {pool['pool']['loan']:,.12g}"
        rows.append([label, *(amount(x["value"]) for x in (outlook["provision"], pool)), band])
    if outlook["expected_lgd"] is not None:
        both = outlook["expected_lgd"], at(record, "lgd", "value")
        rows.append(["Expected LGD of the reference loan", *map(percent, both), BLANK])
    header = [
        "",
        f"recommended, {in_years(outlook['horizon'])}",
        "published",
        f"its {100 * level:g}% interval",
    ]
    return Table("", header, rows, note=" ".join(_notes(record)), strong_column=1)


def _notes(record: Record) -> list[str]:
    notes = []
    if at(record, "uncertainty", "kappa_with_momentum"):
        notes.append("κ_D's interval allows for the rate's momentum.")
    if at(record, "provision", "default_rate_source") == "study":
        notes.append(
            "The pool has its own default rate, so its recommended provision scales θ_D to it."
        )
    return notes


def _result(record: Record) -> str:
    outlook = record["outlook"]
    years = in_years(outlook["horizon"])
    if not outlook["provision"]:
        return (
            f"the default rate is expected to go from {percent(outlook['default_rate'])} to "
            f"{percent(outlook['expected_default_rate'])} in {years}; the study has no "
            "[provision] pool to price."
        )
    pool, held = record["provision"], " with its overrides" * bool(record.get("overrides"))
    return (
        f"the recommended provision{held} is {amount(outlook['provision']['value'])} on a loan "
        f"of {pool['pool']['loan']:,.12g} over {years}, where the published method gives "
        f"{amount(pool['value'])}."
    )


def _longest(track: TrackRecord) -> dict[str, dict[str, Any]]:
    """Each method's scores at the longest horizon that could be checked."""
    scores = track.scores[track.scores["horizon"] == track.scores["horizon"].max()]
    return {row["method"]: row for row in scores.to_dict("records")}


def _losses(rows: Mapping[str, Record], rival: str) -> list[str]:
    """The series that the rival forecast better."""
    return [
        words
        for name, words in _SERIES.items()
        if rows and rows["outlook"][f"{name}_crps"] > rows[rival][f"{name}_crps"]
    ]


def _too_short(track: TrackRecord) -> bool:
    short = any(one.code == "outlook-record-too-short" for one in track.findings)
    return short or track.scores.empty


def evidence(track: TrackRecord) -> str:
    """How well the outlook has forecast this book, in one sentence."""
    rows = _longest(track)
    if not rows:
        return "The history is too short to tell how well the model forecasts this book."
    ours, theirs = rows["outlook"], rows["published"]
    names = [name for name in _SERIES if ours[f"{name}_forecasts"]]
    count = max(ours[f"{name}_forecasts"] for name in names)
    held = " and ".join(f"{ours[f'{name}_coverage']:.0%} of {_SERIES[name]}" for name in names)
    rival = " and ".join(f"{theirs[f'{name}_coverage']:.0%}" for name in names)
    lost = [
        f"{words} forecast {' and '.join(series)} better"
        for method, words in _RIVALS.items()
        if (series := _losses(rows, method))
    ]
    verdict = f"but {', and '.join(lost)}" if lost else "and it beat that and a random walk"
    if ours["loss_ratio"] > 0 and not 0.5 <= ours["loss_ratio"] <= 2:
        verdict += f"; it predicted {number(ours['loss_ratio'], 2)} times the loss that came"
    few = "; that is too few to tell skill from luck" * _too_short(track)
    return (
        f"In {count:,} past forecast{'s' * (count != 1)} {in_years(ours['horizon'])} ahead on this "
        f"book, the model's 90% bands held {held} (the published method's, {rival}), "
        f"{verdict}{few}."
    )


def _advice(years: float, track: TrackRecord) -> str:
    lost = _losses(_longest(track), "published")
    why = "it allows for momentum and for its own uncertainty, and "
    if lost and not _too_short(track):
        why += (
            f"does better on most histories. On this one the published method forecast "
            f"{' and '.join(lost)} better, so hold the higher provision until that is reviewed."
        )
    elif _too_short(track):
        why += "has done better on other histories, though this one is too short to confirm that."
    else:
        why += "has forecast this book better that far ahead."
    return (
        f"Use the recommended set to price {in_years(years)} ahead: {why} Each horizon has its "
        "own set. Keep the published one to reproduce Hui et al."
    )
