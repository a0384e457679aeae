"""From the opening allowance and balances to the closing ones, by cause and by stage.

A book here is a frame with a row for each loan, and its ``stage``, ``balance`` and ``allowance``.

An exit leaves at its opening allowance, and a new loan enters at its closing one. A loan that is in
both books is priced again after each cause in turn, and each line is the difference from the price
before it. So the lines add up, for every loan and in every stage.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np
import pandas as pd

from calib.sections.book.matching import Matches

STAGES = (1, 2, 3)
CAUSES = {
    "opening": "Opening allowance",
    "new": "New loans",
    "exited": "Loans that left",
    "stage": "Moves between stages",
    "loans": "The loans' own changes",
    "market": "The market",
    "assumptions": "Assumptions",
    "overrides": "Overrides",
    "pricing": "Set of parameters",
    "method": "Method",
    "overlays": "Overlays",
    "closing": "Closing allowance",
}
REPRICINGS = ("loans", "market", "assumptions", "overrides", "pricing", "method")
"""The order in which the causes are brought up to date. "pricing" is there only if it changed."""

Repriced = Mapping[str, np.ndarray]
"""The allowance on each loan of the later book, after each of ``REPRICINGS``."""

_MOST_MOVERS = 20


def by_stage(book: pd.DataFrame, amounts: np.ndarray | pd.Series) -> np.ndarray:
    """The sums of an amount for each loan, in stages 1, 2 and 3."""
    return np.bincount(book["stage"].to_numpy(int), amounts, minlength=4)[1:].astype(float)


def allowance_lines(
    old: pd.DataFrame, new: pd.DataFrame, repriced: Repriced, matches: Matches | None
) -> dict[str, np.ndarray]:
    """Each cause's effect on the modelled allowance of each stage.

    Without ``matches``, all that changed in the tape is on the line of the loans' own changes.
    """
    opening = by_stage(old, old["allowance"])
    if matches is None:
        staying: np.ndarray | slice = slice(None)
        lines = {"loans": by_stage(new, repriced["loans"]) - opening}
    else:
        staying = matches.after
        before, after = old.iloc[matches.before], new.iloc[staying]
        was, now = before["allowance"].to_numpy(), repriced["loans"][staying]
        moved = before["stage"].to_numpy() != after["stage"].to_numpy()
        lines = _arrivals_and_exits(old, new, matches, "allowance") | {
            "stage": by_stage(after, now * moved) - by_stage(before, was * moved),
            "loans": by_stage(after, (now - was) * ~moved),
        }
    for cause, change in _steps(repriced).items():
        lines[cause] = by_stage(new.iloc[staying], change[staying])
    return {"opening": opening, **lines, "closing": by_stage(new, new["allowance"])}


def balance_lines(
    old: pd.DataFrame, new: pd.DataFrame, matches: Matches | None
) -> dict[str, np.ndarray]:
    """The same for the balances. A loan moves between stages at its opening balance."""
    opening, closing = by_stage(old, old["balance"]), by_stage(new, new["balance"])
    if matches is None:
        return {"opening": opening, "loans": closing - opening, "closing": closing}
    before, after = old.iloc[matches.before], new.iloc[matches.after]
    was, now = before["balance"].to_numpy(), after["balance"].to_numpy()
    return {
        "opening": opening,
        **_arrivals_and_exits(old, new, matches, "balance"),
        "stage": by_stage(after, was) - by_stage(before, was),
        "loans": by_stage(after, now - was),
        "closing": closing,
    }


def transfers(
    old: pd.DataFrame, new: pd.DataFrame, matches: Matches, now: np.ndarray
) -> pd.DataFrame:
    """For each move from one stage to another, what it carried over and what it then cost.

    ``now`` is the allowance on the later book in the earlier market.
    """
    before = old.iloc[matches.before].reset_index(drop=True)
    loans = pd.DataFrame(
        {
            "from_stage": before["stage"],
            "to_stage": new["stage"].to_numpy()[matches.after],
            "loans": 1,
            "balance": before["balance"],
            "opening_allowance": before["allowance"],
            "remeasurement": now[matches.after] - before["allowance"],
        }
    )
    moved = loans[loans["from_stage"] != loans["to_stage"]]
    return moved.groupby(["from_stage", "to_stage"], as_index=False).sum()


def movers(
    old: pd.DataFrame, new: pd.DataFrame, repriced: Repriced, matches: Matches
) -> pd.DataFrame:
    """The loans whose allowance moved most, each with its largest cause."""
    count = len(new) + len(matches.exited)
    before = np.full(count, -1)
    before[matches.after], before[len(new) :] = matches.before, matches.exited
    opening = np.where(before >= 0, old["allowance"].to_numpy()[before], 0)
    closing = np.append(new["allowance"], np.zeros(len(matches.exited)))
    size = np.abs(closing - opening)
    largest = np.argsort(-size.round(6), kind="stable")[:_MOST_MOVERS]
    steps, rows = _steps(repriced), []
    for place in largest[size[largest].round(6) > 0].tolist():
        was = old.iloc[before[place]] if before[place] >= 0 else None
        now = new.iloc[place] if place < len(new) else None
        if was is None or now is None:
            cause = "new" if was is None else "exited"
        else:
            own = "loans" if was["stage"] == now["stage"] else "stage"
            effects = {own: repriced["loans"][place] - opening[place]}
            effects |= {name: change[place] for name, change in steps.items()}
            cause = max(effects, key=lambda name: abs(effects[name]))
        latest = old.iloc[before[place]] if now is None else now
        stages = (None if loan is None else loan["stage"] for loan in (was, now))
        amounts = opening[place], closing[place], closing[place] - opening[place]
        rows.append((latest["loan_id"], cause, *stages, latest["balance"], *amounts))
    columns = ["loan_id", "cause", "from_stage", "to_stage", "balance"]
    table = pd.DataFrame(rows, columns=[*columns, "opening", "closing", "change"])
    return table.fillna({"loan_id": ""}).astype({"from_stage": "Int64", "to_stage": "Int64"})


def tidy(
    lines: Mapping[str, np.ndarray], overlays: tuple[float, float] | None = None
) -> pd.DataFrame:
    """A row for each cause and stage. The opening and closing ``overlays`` belong to no stage."""
    unstaged = {}
    if overlays is not None:
        before, after = overlays
        unstaged = {"overlays": after - before}
        if before or after:
            unstaged |= {"opening": before, "closing": after}
    rows: list[tuple[str, int | None, float]] = []
    for cause in CAUSES:
        if cause in lines:
            rows += [(cause, stage, lines[cause][stage - 1] + 0.0) for stage in STAGES]
        if cause in unstaged:
            rows.append((cause, None, unstaged[cause]))
    return pd.DataFrame(rows, columns=["cause", "stage", "amount"]).astype({"stage": "Int64"})


def _arrivals_and_exits(
    old: pd.DataFrame, new: pd.DataFrame, matches: Matches, amount: str
) -> dict[str, np.ndarray]:
    arrived, exited = new.iloc[matches.new], old.iloc[matches.exited]
    return {"new": by_stage(arrived, arrived[amount]), "exited": -by_stage(exited, exited[amount])}


def _steps(repriced: Repriced) -> dict[str, np.ndarray]:
    """What each repricing after the first adds to each loan."""
    return {cause: repriced[cause] - repriced[earlier] for earlier, cause in pairwise(repriced)}
