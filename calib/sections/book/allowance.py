"""The allowance on one book: its loans priced and added up, with the committee's overlays."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from calib.findings import Finding
from calib.pricing.credit_loss.inputs import ASSUMPTIONS, IDS
from calib.sections.book import markets
from calib.sections.book.exhibits import LOAN_TO_VALUE, STAGE, WHOLE_BOOK, money
from calib.sections.book.keys import Overlay
from calib.sections.book.sensitivity import CASES, LABELS, sensitivities
from calib.sections.kind import Record
from calib.tapes.groups import LTV_EDGES, bands
from calib.tapes.segments import WHOLE
from calib.tapes.tape import Tape
from calib.valuation.completion import Book
from calib.valuation.valuation import Valuation

STEPS = 1 + CASES
"""The book as it is, and each sensitivity."""


@dataclass(frozen=True)
class Allowance:
    """The record under ``book``, the tidy tables, the findings, and the loans and their results."""

    record: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    findings: list[Finding]
    book: Book
    loans: pd.DataFrame


def allowance_on(
    tape: Tape,
    valuation: Valuation,
    weighted: bool,
    overlays: Mapping[str, Overlay],
    currency: str | None,
    advance: Callable[[int], None],
) -> Allowance:
    """Price the tape, on the ``weighted`` paths or not. ``advance`` counts the ``STEPS``."""

    def loss(book: Book) -> float:
        advance(1)
        return float(valuation.loss(book, weighted).sum())

    priced, in_force = valuation.price(tape), valuation.in_force(tape)
    inputs = {name: priced.book.loans[name] for name in ("stage", "balance", "collateral")}
    loans = priced.results.assign(**inputs).astype({"stage": int})
    loans["allowance"] = loans["ecl_weighted" if weighted else "ecl"]
    loans["from_floor"] = loans.get("ecl_from_floor", 0.0)
    if weighted and "ecl_from_floor" in loans:
        bare = valuation.loss(priced.book.changed(lgd_floor=0.0), weighted)
        loans["from_floor"] = loans["allowance"] - bare
    loans["loan_to_value"] = (loans["balance"] / loans["collateral"]).fillna(0)
    loans = loans.join(tape.loans.filter([*IDS, "segment"]))
    advance(1)
    totals = _totals(loans, {name: tape.groups[name].array for name in tape.groups})
    whole, stages = totals.iloc[0], totals[totals["by"] == STAGE].set_index("group")
    modelled, overlaid = whole["allowance"], sum(one.amount for one in overlays.values())
    balances = {WHOLE: whole["balance"]}
    if WHOLE not in valuation.markets:
        balances = dict(loans.groupby("segment", observed=True)["balance"].sum())
    record = {
        "allowance": modelled + overlaid,
        "coverage": (modelled + overlaid) / whole["balance"] if whole["balance"] else None,
        "currency": currency,
        "basis": "weighted" if weighted else "expected",
        "modelled": modelled,
        "from_floor": whole["from_floor"],
        "expected": whole["ecl"],
        "weighted": whole.get("ecl_weighted"),
        "loans": whole["loans"],
        "balance": whole["balance"],
        "stages": stages[["loans", "balance", "allowance", "coverage", "from_floor"]].to_dict(
            "index"
        ),
        "overlays": {
            name: one.model_dump() | {"lapsed": one.expired(valuation.today)}
            for name, one in overlays.items()
        },
        "paths": markets.path_record(valuation.paths),
        "gap": markets.paths_against_forecast(valuation, balances),
        "assumptions": dict(_assumptions(tape, valuation)),
    }
    tables = {
        "book_totals": totals,
        "book_sensitivity": sensitivities(priced.book, in_force, loss, modelled, overlaid),
        "book_markets": markets.market_table(valuation, balances),
    }
    findings = [*tape.findings, *priced.findings, *_overlay_findings(record)]
    return Allowance(record, tables, findings, priced.book, loans)


def _totals(loans: pd.DataFrame, groups: Mapping[str, pd.Categorical]) -> pd.DataFrame:
    """Give a row for the whole book, and one for each label of each way of grouping it.

    Args:
        loans: The priced loans.
        groups: Each loan's label, under the heading of each of the study's groupings.

    Returns:
        The columns ``by`` and ``group``; the count of ``loans``; the sums of ``balance``, indexed
        ``collateral``, modelled ``allowance``, each ``ecl`` column and the allowance's part
        ``from_floor``; and the ``coverage``.
    """
    summed = ["balance", "collateral", "allowance", *(c for c in loans if c.startswith("ecl"))]
    summed.append("from_floor")
    groupings = {
        WHOLE_BOOK: pd.Categorical.from_codes(np.zeros(len(loans), int), ["All"]),
        STAGE: pd.Categorical.from_codes(loans["stage"].to_numpy(int) - 1, ["1", "2", "3"]),
        LOAN_TO_VALUE: bands(loans["loan_to_value"].to_numpy(), LTV_EDGES, in_percent=True),
    }
    groupings |= {name: labels for name, labels in groups.items() if name not in groupings}
    parts = []
    for name, labels in groupings.items():
        codes, size = labels.codes, len(labels.categories)
        part = {"by": name, "group": labels.categories, "loans": np.bincount(codes, None, size)}
        sums = pd.DataFrame(part | {c: np.bincount(codes, loans[c], size) for c in summed})
        parts.append(sums if name == STAGE else sums[sums["loans"] > 0])
    table = pd.concat(parts, ignore_index=True)
    return table.assign(coverage=table["allowance"] / table["balance"].where(table["balance"] > 0))


def _assumptions(tape: Tape, valuation: Valuation) -> Iterator[tuple[str, dict[str, Any]]]:
    in_force = valuation.in_force(tape)
    for name in ASSUMPTIONS:
        if name in tape.loans:
            value, source = np.mean(tape.loans[name]), "tape"
        else:
            value, source = in_force[name], "study" if name in valuation.assumed else "default"
        yield name, {"label": LABELS.get(name, name), "value": value, "source": source}


def _overlay_findings(book: Record) -> Iterator[Finding]:
    for name, one in book["overlays"].items():
        if one["lapsed"]:
            yield Finding.of(
                "overlay-expired",
                "serious",
                f"The overlay for {name.replace('_', ' ')} lapsed after {one['expires']}.",
                f"Its {money(one['amount'], book['currency'])} is still in the allowance, so that "
                f"no figure changes unseen. Have it renewed, or remove [overlays.{name}].",
            )
    if book["allowance"] < 0:
        yield Finding.of(
            "allowance-negative",
            "serious",
            "The overlays take off more than the modelled allowance of "
            f"{money(book['modelled'], book['currency'])}.",
            "Check their signs, and that they are in the unit of the tape's balances.",
        )
