"""What the outlook says in a report's opening sentences. They use no symbol and no file's name."""

import math
from collections.abc import Callable, Mapping

import pandas as pd

from calib.common.formats import amount, counted, in_years, moved_by, number, percent
from calib.errors import listing
from calib.outlook.backtest import TrackRecord
from calib.outlook.constants import BOOM
from calib.parameters import Parameters
from calib.pricing.provisions import expected_default_rate
from calib.sections.kind import Record
from calib.sections.part import Topic
from calib.stored.parameter_file import SetName

_SERIES = {"rate": "default rates", "price": "house prices"}
_METHODS = {
    "outlook": "the recommended forecast",
    "published": "the published method",
    "random walk": "assuming no change",
}


def sentences(record: Record, track: TrackRecord, chosen: SetName) -> dict[Topic, str]:
    """Give those of a single study, for the set in force, from its parameters.json."""
    outlook = record["outlook"]
    years, now = outlook["horizon"], outlook["default_rate"]
    if chosen == "published":
        parameters = Parameters(**record["parameters"])
        then = expected_default_rate(parameters, default_rate=now, horizon=years)
        growth = math.expm1(parameters.mu_v * years)
    else:
        then = outlook["expected_default_rate"]
        growth = outlook["recommended"] and _growth(outlook)
    if percent(now) == percent(then):
        move = f"stay at {percent(now)}"
    else:
        move = f"{'rise' if then > now else 'fall'} from {percent(now)} to {percent(then)}"
    if growth is None:  # the study is about another model, whose forecast this is not
        said = f"The outlook, a separate forecast, expects the default rate to {move}"
        return {"expected": f"{said} over {in_years(years)}."}
    said = (
        f"Over {in_years(years)}, the default rate is expected to {move}, and house prices to "
        f"{_price_move(growth)}."
    )
    return {"expected": said, "evidence": evidence(track, chosen)}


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
    return f"After {inflation}, house prices stand {place} their ten-year average"


def boom_sentence(record: Record) -> str:
    """Say where house prices stand, and what that adds to any allowance."""
    stand, book = where_prices_stand(record["boom"]), record.get("book") or {}
    if record["boom"]["price_gap"] <= 0:
        return f"{stand}."
    if "allowance_without_boom" not in book:
        return f"{stand}, so the forecast allows for a fall."
    added = book["allowance"] - book["allowance_without_boom"]
    if abs(added) <= 0.005 * abs(book["allowance"]):
        return f"{stand}, which hardly changes the allowance."
    effect = f"adds {amount(added)} to" if added > 0 else f"takes {amount(-added)} off"
    return f"{stand}, which {effect} the allowance."


def panel_sentences(
    outlooks: Mapping[str, Record], track: TrackRecord, chosen: SetName
) -> dict[Topic, str]:
    """Give those of a panel, from each segment's ``outlook``."""
    said: dict[Topic, str] = {"evidence": evidence(track, chosen)}
    if chosen == "published":
        return said
    table = pd.DataFrame.from_dict(dict(outlooks), orient="index")
    years = in_years(table["horizon"].iloc[0])
    now, then = table["default_rate"], table["expected_default_rate"]
    growth = pd.Series(map(_growth, outlooks.values())).median()
    said["expected"] = (
        f"Over {years}, the default rate is expected to rise in {(then > now).sum():,} of "
        f"{counted(len(table), 'segment')}, and to be highest in {_highest(then, percent)}. House "
        f"prices are expected to {_price_move(growth)} in the median segment."
    )
    if "price_gap" in table and table["price_gap"].notna().all():
        said["expected"] += " " + _booms(int((table["price_gap"] > BOOM).sum()))
    return said


def _highest(values: pd.Series, shown: Callable[[float], str]) -> str:
    top = values.sort_values(ascending=False, kind="stable")[:2]
    return listing((f"{name} ({shown(value)})" for name, value in top.items()), separator=" and ")


def evidence(track: TrackRecord, chosen: SetName) -> str:
    """Say how well the set's method would have forecast the study's own past, furthest ahead."""
    if track.scores.empty:
        return "The history is too short to tell how well the model forecasts it."
    longest = track.scores[track.scores["horizon"] == track.scores["horizon"].max()]
    rivals = {row["method"]: row for row in longest.to_dict("records")}
    ours = rivals.pop("outlook" if chosen == "recommended" else "published")
    names = [name for name in _SERIES if ours[f"{name}_forecasts"]]
    count = max(ours[f"{name}_forecasts"] for name in names)
    held = " and ".join(f"{ours[f'{name}_coverage']:.0%} of {_SERIES[name]}" for name in names)
    said = [
        f"In {counted(count, 'past forecast')} of {in_years(ours['horizon'])} ahead, the 90% range "
        f"held {held}."
    ]
    losses = []
    for method, rival in rivals.items():
        lost = [_SERIES[name] for name in names if ours[f"{name}_crps"] > rival[f"{name}_crps"]]
        if lost:
            losses.append(f"{_METHODS[method].capitalize()} came closer on {' and '.join(lost)}.")
    beaten = " and than ".join(_METHODS[method] for method in rivals)
    said += losses or [f"The model came closer than {beaten}."]
    if any(one.code == "outlook-record-too-short" for one in track.findings):
        said.append("So few forecasts cannot tell skill from luck.")
    elif ours["loss_ratio"] > 2:
        said.append(
            f"On losses it erred on the safe side, at {number(ours['loss_ratio'], 2)} times what "
            "came, as it allows for a bust even when none comes."
        )
    if 0 < ours["loss_ratio"] < 0.5:
        said.append(
            f"But it foresaw only {percent(ours['loss_ratio'], 2)} of the losses that came."
        )
    return " ".join(said)


def _booms(count: int) -> str:
    if not count:
        return "In no segment are prices in a boom."
    return f"In {count:,} of the segments prices are in a boom, so the forecast allows for a fall."
