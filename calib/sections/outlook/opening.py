"""What the outlook says in a report's opening sentences. They use no symbol and no file's name."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from calib.common.formats import amount, counted, in_years, moved_by, number, percent
from calib.errors import listing
from calib.outlook.backtest import TrackRecord
from calib.outlook.constants import BOOM
from calib.sections.calibration.figures import MEANINGS
from calib.sections.kind import Record
from calib.sections.part import Topic

_SERIES = {"rate": "default rates", "price": "house prices"}
_RIVALS = {"published": "the published method", "random walk": "assuming no change"}
_A_PRICE = "The provision is a price for bearing the risk, and not an accounting figure."


def sentences(record: Record, track: TrackRecord) -> dict[Topic, str]:
    """Those of a single study, from its parameters.json."""
    outlook = record["outlook"]
    said: dict[Topic, str] = {"expected": _expected(outlook), "evidence": evidence(track)}
    if held := [MEANINGS[name].partition(",")[0] for name in record.get("overrides") or ()]:
        said["expected"] += f" The committee has overridden the {' and the '.join(held)}."
    if outlook["provision"]:
        prices, loan = outlook["provision"], record["provision"]["pool"]["loan"]
        said["result"] = (
            f"On an example pool of {loan:,.12g}, the provision for "
            f"{in_years(record['provision']['pool']['horizon'])} is {amount(prices['value'])} and "
            f"the expected loss is {amount(prices['real_world'])}. {_A_PRICE}"
        )
    return said


def _expected(outlook: Record) -> str:
    now, then = outlook["default_rate"], outlook["expected_default_rate"]
    if percent(now) == percent(then):
        move = f"stay at {percent(now)}"
    else:
        move = f"{'rise' if then > now else 'fall'} from {percent(now)} to {percent(then)}"
    said = f"Over {in_years(outlook['horizon'])}, the default rate is expected to {move}"
    if not outlook["recommended"]:
        return f"{said}."
    return f"{said}, and house prices to {_price_move(_growth(outlook))}."


def _growth(outlook: Record) -> float:
    change: float = outlook["price_changes"]["expected"]
    return change


def _price_move(change: float) -> str:
    return moved_by(change, "rise", "fall", "stay flat")


def where_prices_stand(boom: Record) -> str:
    """A sentence without its full stop."""
    gap = math.expm1(boom["price_gap"])
    place = f"{abs(gap):.0%} {'above' if gap > 0 else 'below'}" if abs(gap) > 0.005 else "at"
    inflation = "inflation" if boom["real"] else "estimated inflation"
    return f"After {inflation}, house prices stand {place} their average of the last ten years"


def boom_sentence(record: Record) -> str:
    """Where house prices stand, and what that does to the allowance or else to the provision."""
    boom, book = record["boom"], record.get("book") or {}
    if "allowance_without_boom" in book:
        what, figures, name = "the allowance", book, "allowance"
    elif boom["provision"] is not None:
        what, figures, name = "the provision on an example pool", boom, "provision"
    else:
        what, figures, name = "the expected default rate", boom, "default_rate"
    stand, shown = where_prices_stand(boom), percent if name == "default_rate" else amount
    if boom["price_gap"] <= 0:
        return f"{stand}, so no boom adds to the {'allowance' if book else 'provision'}."
    before, after = figures[f"{name}_without_boom"], figures[name]
    if shown(before) == shown(after) or math.isclose(before, after, rel_tol=0.005):
        return f"{stand}, which hardly changes {what}."
    verb = "raises" if after > before else "lowers"
    return f"{stand}, which {verb} {what} from {shown(before)} to {shown(after)}."


def panel_sentences(outlooks: Mapping[str, Record], track: TrackRecord) -> dict[Topic, str]:
    """Those of a panel, from each segment's ``outlook``."""
    table = pd.DataFrame.from_dict(dict(outlooks), orient="index")
    years = in_years(table["horizon"].iloc[0])
    now, then = table["default_rate"], table["expected_default_rate"]
    growth = pd.Series(map(_growth, outlooks.values())).median()
    said: dict[Topic, str] = {
        "expected": f"Over {years}, the default rate is expected to rise in "
        f"{(then > now).sum():,} of {counted(len(table), 'segment')}, and to be highest in "
        f"{_highest(then, percent)}. House prices are expected to {_price_move(growth)} in the "
        "median segment.",
        "evidence": evidence(track),
    }
    if "price_gap" in table and table["price_gap"].notna().all():
        said["expected"] += " " + _booms(int((table["price_gap"] > BOOM).sum()))
    if table["provision"].notna().all():
        prices = pd.DataFrame(table["provision"].tolist(), table.index)
        said["result"] = (
            f"On an example pool, the median provision is {amount(prices['value'].median())} and "
            f"the median expected loss is {amount(prices['real_world'].median())}. The provision "
            f"is highest in {_highest(prices['value'], amount)}. {_A_PRICE}"
        )
    return said


def _highest(values: pd.Series, shown: Callable[[float], str]) -> str:
    top = values.sort_values(ascending=False, kind="stable")[:2]
    return listing((f"{name} ({shown(value)})" for name, value in top.items()), separator=" and ")


def longest_scores(track: TrackRecord) -> dict[str, dict[str, Any]]:
    """Each method's scores at the longest horizon that could be checked."""
    scores = track.scores[track.scores["horizon"] == track.scores["horizon"].max()]
    return {row["method"]: row for row in scores.to_dict("records")}


def lost_to(rival: str, track: TrackRecord) -> list[str]:
    """The series that the rival forecast better, in words."""
    rows = longest_scores(track)
    return [
        words
        for name, words in _SERIES.items()
        if rows and rows["outlook"][f"{name}_crps"] > rows[rival][f"{name}_crps"]
    ]


def is_too_short(track: TrackRecord) -> bool:
    short = any(one.code == "outlook-record-too-short" for one in track.findings)
    return short or track.scores.empty


def evidence(track: TrackRecord) -> str:
    """How well the outlook would have forecast the study's own past."""
    rows = longest_scores(track)
    if not rows:
        return "The history is too short to tell how well the model forecasts it."
    ours = rows["outlook"]
    names = [name for name in _SERIES if ours[f"{name}_forecasts"]]
    count = max(ours[f"{name}_forecasts"] for name in names)
    held = " and ".join(f"{ours[f'{name}_coverage']:.0%} of {_SERIES[name]}" for name in names)
    said = [
        f"In {counted(count, 'past forecast')} of {in_years(ours['horizon'])} ahead, {held} fell "
        "within the model's 90% range."
    ]
    lost = [
        f"{words.capitalize()} forecast {' and '.join(series)} better."
        for rival, words in _RIVALS.items()
        if (series := lost_to(rival, track))
    ]
    said += lost or ["It did better than the published method, and than assuming no change."]
    if ours["loss_ratio"] > 2:
        said.append(f"The model predicted {number(ours['loss_ratio'], 2)} times the actual loss.")
    elif 0 < ours["loss_ratio"] < 0.5:
        said.append(f"The model predicted only {percent(ours['loss_ratio'], 2)} of actual losses.")
    if is_too_short(track):
        said.append("So few forecasts cannot tell skill from luck.")
    return " ".join(said)


def _booms(count: int) -> str:
    if not count:
        return "In no segment do prices stand high enough against their past to count as a boom."
    return (
        f"In {count:,} of the segments, prices stand so far above their average of the last ten "
        "years as to count as a boom, which raises the provision."
    )
