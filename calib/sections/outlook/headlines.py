"""The table of the parameters in force, what they rest on, and the other set beside them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from calib.common.formats import BLANK, amount, in_years, percent
from calib.outlook.backtest import TrackRecord
from calib.report.blocks import Block, Table
from calib.report.text_tables import plain_text
from calib.sections.calibration.figures import FIGURES as PUBLISHED
from calib.sections.calibration.figures import NOT_IDENTIFIED
from calib.sections.kind import Quantity, Record, at
from calib.sections.outlook import opening
from calib.stored.parameter_file import SetName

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


_POOL = {"value": "Illustration: provision", "real_world": "Illustration: expected loss"}
_A_FORECAST = (
    "The recommended κ_D and θ_D describe a forecast, and are no estimates of the paper's, so "
    "they need not lie in its intervals."
)


def in_force(record: Record) -> SetName:
    """Give the set that the run leads with."""
    name: SetName = at(record, "pricing", "parameters") or "recommended"
    return name


def first_screen(record: Record, track: TrackRecord) -> dict[str, Any]:
    """Give the keys of a Part that open the terminal's output and the report.

    A study that names no set may be priced with either, so its terminal shows both.
    """
    chosen = in_force(record)
    table = sets_table(record, [chosen])
    shown = table if record.get("pricing") else sets_table(record, ["recommended", "published"])
    said, dealt_with = " ".join(_rests_on(record)), {}
    if chosen == "recommended":
        dealt_with = dict(DEALT_WITH)
        if at(record, "provision", "default_rate_source") != "study":
            dealt_with["provision-zero-rate"] = "a last rate of 0"
    return {
        "summary": [shown.caption, *plain_text(shown).splitlines(), said],
        "lead": [table, said],
        "conclusion": opening.sentences(record, track, chosen),
        "deals_with": dealt_with,
        "place": "leading",
    }


def panel_screen(
    outlooks: Mapping[str, Record], track: TrackRecord, chosen: SetName
) -> dict[str, Any]:
    """Give the same for a panel, from each segment's ``outlook``."""
    said = f"The {chosen} set is in force."
    if chosen == "recommended":
        said += f" {_A_FORECAST}"
    return {
        "summary": [said],
        "lead": [said],
        "conclusion": opening.panel_sentences(outlooks, track, chosen),
        "deals_with": DEALT_WITH if chosen == "recommended" else {},
        "place": "leading",
    }


def row_label(figure: Quantity) -> str:
    """Name a parameter. The recommended θ_D belongs to its horizon, and is no long-run rate."""
    meaning = "level of reversion" if figure.name == "theta_d" else figure.meaning
    return f"{figure.label} {meaning}"


def sets_table(record: Record, sets: Sequence[SetName]) -> Table:
    """Give the values in force of each of these sets, each with how sure it is."""
    held = record.get("overrides") or ()
    labels = [row_label(one) + ("*" if one.name in held else "") for one in PUBLISHED]
    if record.get("provision"):
        labels += _POOL.values()
    header, columns = [""], []
    for name in sets:
        if name == "recommended":
            header += ["recommended", "over the priors"]
            columns.append(list(_recommended_cells(record)))
        else:
            header += ["published", f"{100 * record['uncertainty']['level']:g}% interval"]
            columns.append(list(_published_cells(record)))
    rows = [[label, *chain(*cells)] for label, *cells in zip(labels, *columns, strict=True)]
    caption = "Parameters in force: the published set"
    if in_force(record) == "recommended":
        years = in_years(record["outlook"]["horizon"])
        caption = f"Parameters in force: the recommended set for {years}"
    if held:
        caption += " (* overridden)"
    strong = 1 + 2 * sets.index(in_force(record))
    return Table(caption, header, rows, note=" ".join(_notes(record, sets)), strong_column=strong)


def _recommended_cells(record: Record) -> Iterator[tuple[str, str]]:
    outlook = record["outlook"]
    ranges = outlook["prior_ranges"]
    for one in PUBLISHED:
        spread = _from_to(ranges[one.name], partial(one.shown, digits=3))
        yield one.shown(outlook["recommended"][one.name]), spread
    if record.get("provision"):
        yield amount(outlook["provision"]["value"]), _from_to(ranges["provision"], amount)
        yield amount(outlook["provision"]["real_world"]), _from_to(ranges["real_world"], amount)


def _published_cells(record: Record) -> Iterator[tuple[str, str]]:
    for one in PUBLISHED:
        value = one.shown(at(record, *one.place))
        if one.identified(record):
            yield value, _from_to(one.interval(record), partial(one.shown, digits=3))
        elif in_force(record) == "published" or one.name in (record.get("overrides") or ()):
            yield value, NOT_IDENTIFIED
        else:
            yield BLANK, NOT_IDENTIFIED
    if pool := record.get("provision"):
        yield amount(pool["value"]), _from_to(pool, amount)
        yield amount(pool["real_world"]), BLANK


def _from_to(interval: Record | None, shown: Callable[[float], str]) -> str:
    if not interval or interval["lower"] is None:
        return BLANK
    upper = math.inf if interval["upper"] is None else interval["upper"]
    return f"{shown(interval['lower'])} to {shown(upper)}"


def _rests_on(record: Record) -> Iterator[str]:
    if in_force(record) == "published":
        yield "It is fitted to this history alone, by the method of Hui et al."
        return
    yield _A_FORECAST
    outlook, alone = record["outlook"], record["outlook"]["priors_alone"]
    yield (
        f"The priors alone expect a rate of {percent(alone['expected_default_rate'])} and a price "
        f"move of {alone['price_change']:+.1%}; this history makes that "
        f"{percent(outlook['expected_default_rate'])} and "
        f"{outlook['price_changes']['expected']:+.1%}."
    )


def _notes(record: Record, sets: Sequence[SetName]) -> Iterator[str]:
    if "recommended" in sets:
        yield (
            "The set holds at its own horizon, and parameter_schedule.csv at any. A range over the "
            "priors moves each of them by a standard deviation, up and down."
        )
    if "published" in sets and at(record, "uncertainty", "not_identified"):
        yield "“Not identified” means that the history cannot pin the figure down."
    if pool := at(record, "provision", "pool"):
        yield (
            f"The illustration is a pool that owes {pool['loan']:,.12g} in "
            f"{in_years(pool['horizon'])} on homes worth {pool['collateral']:,.12g}. Its provision "
            "is a price for bearing the risk, and not an accounting figure: house prices grow by "
            f"{percent(pool['rate'] - pool['collateral_yield'], 2)} a year, the interest rate less "
            "the rental yield. In its expected loss they grow at μ_V."
        )
    if "recommended" in sets and at(record, "provision", "default_rate_source") == "study":
        yield "The pool has its own default rate, so its recommended figures scale θ_D to it."


def both_sets(record: Record) -> list[Block]:
    """Give the two sets side by side for the validator, and say why they differ."""
    table = sets_table(record, ["recommended", "published"])
    rows = list(table.rows)
    if (lgd := record["outlook"]["expected_lgd"]) is not None:
        published = percent(at(record, "lgd", "value"))
        rows.append(["Illustration: a loan's LGD", percent(lgd), BLANK, published, BLANK])
    why = (
        "The published set is fitted to this history alone, by the method of Hui et al. The "
        "recommended set makes the same formula give the outlook's forecast, which also draws on "
        f"other markets. {_A_FORECAST}"
    )
    return [replace(table, rows=rows, note=""), why]
