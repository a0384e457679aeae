"""Why the allowance moved between two runs: the later book, priced one cause at a time."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from calib.errors import CalibError
from calib.findings import Finding
from calib.pricing.credit_loss.inputs import ASSUMPTIONS
from calib.pricing.credit_loss.market import PricePath, path_weights
from calib.pricing.credit_loss.pricer import Pricer
from calib.sections.book import backtest, movement
from calib.sections.book.markets import rate_deviation
from calib.sections.book.matching import Matches, match, matching_findings
from calib.sections.book.valuation import Estimate, Valuation
from calib.sections.context import Carried, Finished
from calib.sections.kind import Record
from calib.tapes.storage import tape_from
from calib.tapes.tape import Tape

STEPS = 1 + len(movement.REPRICINGS) + 1
"""The opening book, each repricing, and the check of defaults."""


@dataclass(frozen=True)
class Reconciliation:
    """The record under ``book_movement``, the tidy tables and the findings."""

    record: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    findings: list[Finding]


@dataclass(frozen=True)
class _Book:
    """One of the two runs' tapes, and how that run priced it."""

    run: Finished
    tape: Tape
    valuation: Valuation

    @classmethod
    def of(cls, run: Finished, pricers: dict[str, Pricer]) -> "_Book":
        path = run.record["loans"]["tape"]
        tape = tape_from(run.read_file(path), path)
        return cls(run, tape, replace(Valuation.of(run.record, run.house_price), pricers=pricers))

    @property
    def signed(self) -> Record:
        """The run's own totals."""
        book: Record = self.run.record["book"]
        return book

    @property
    def signed_by_stage(self) -> np.ndarray:
        return np.array([one["allowance"] for one in self.signed["stages"].values()])

    def loans(self) -> pd.DataFrame:
        """Each loan's stage, balance, PD, allowance and any ID."""
        completed, _ = self.valuation.complete(self.tape)
        table = pd.DataFrame({name: completed[name] for name in ("stage", "balance", "pd")})
        table = table.astype({"stage": int}).assign(allowance=self.valuation.allowance(self.tape))
        return table.join(self.tape.loans.filter(["loan_id"]))


def reconciled(
    old_run: Finished, new_run: Finished, carried: Carried, advance: Callable[[int], None]
) -> Reconciliation:
    """The movement of the allowance and of the balances, and the check of defaults."""
    pricers: dict[str, Pricer] = {}
    old, new = _Book.of(old_run, pricers), _Book.of(new_run, pricers)
    before, after = old.loans(), new.loans()
    advance(2)
    matches = None
    if "loan_id" in before and "loan_id" in after:
        matches = match(before["loan_id"], after["loan_id"])
    findings = [*matching_findings(matches), *_unchanged_tape(old, new)]
    try:
        markets = carried(False), carried(True)
    except CalibError as error:
        markets = new_run.record, new_run.record
        findings.append(_not_refitted(error))
    repriced = {}
    for cause, losses in _repricings(old, new, matches, *markets):
        repriced[cause] = losses
        advance(1)
    repriced["method"] = after["allowance"].to_numpy()

    lines = movement.allowance_lines(before, after, repriced, matches)
    for end, book, sign in (("opening", old, 1), ("closing", new, -1)):
        # If another release made the run, its signed figure may differ from today's repricing.
        if not np.allclose(lines[end], book.signed_by_stage, rtol=1e-12, atol=0):
            lines["method"] = lines["method"] + sign * (lines[end] - book.signed_by_stage)
        lines[end] = book.signed_by_stage
    tables = {
        "book_movement": movement.tidy(lines, (_overlaid(old.signed), _overlaid(new.signed))),
        "book_balances": movement.tidy(movement.balance_lines(before, after, matches)),
    }
    defaults, months = None, new.valuation.today.ordinal - old.valuation.today.ordinal
    if matches:
        tables["book_transfers"] = movement.transfers(before, after, matches, repriced["loans"])
        tables["book_movers"] = movement.movers(before, after, repriced, matches)
    if matches and months > 0:
        table = backtest.default_table(before.assign(**_chances(old, months)), after, matches)
        tables["book_defaults"] = table
        defaults = table.drop(columns="pd").to_dict("records")[-1]
        defaults |= {"level": backtest.LEVEL, "months": months}
        findings += backtest.default_findings(defaults)
    advance(1)
    record = {
        "from": old_run.record["as_of"],
        "to": new_run.record["as_of"],
        "currency": new.signed["currency"] or old.signed["currency"],
        "matched": matches is not None,
        "allowance": _by_cause(tables["book_movement"]),
        "balance": _by_cause(tables["book_balances"]),
        "defaults": defaults,
    }
    return Reconciliation(record, tables, findings)


def _repricings(
    old: _Book, new: _Book, matches: Matches | None, on_new_data: Record, with_new_settings: Record
) -> Iterator[tuple[str, np.ndarray]]:
    """The later book's allowance as each cause but the last is brought up to date.

    A segment that the earlier run lacks has the later run's market throughout.
    """
    was, now = old.valuation, new.valuation

    tape, assumed = _with_old_assumptions(old, new, matches)
    known = {
        name: _reaching_back(was.estimates.get(name, one), one)
        for name, one in now.estimates.items()
    }
    valuation = replace(was, today=now.today, assumed=assumed)
    valuation = _in_markets(valuation, known, was.paths)
    yield "loans", valuation.allowance(tape)

    valuation = _in_markets(valuation, now.refitted(on_new_data), was.paths)
    yield "market", valuation.allowance(tape)

    # If the new paths have no weights, the old ones serve until the measure changes.
    paths = now.paths if path_weights(now.paths) else was.paths
    valuation = replace(valuation, assumed=now.assumed)
    valuation = _in_markets(valuation, now.refitted(with_new_settings), paths)
    losses = valuation.allowance(new.tape)
    yield "assumptions", losses

    if now.overrides != was.overrides:
        losses = replace(valuation, overrides=now.overrides).allowance(new.tape)
    yield "overrides", losses


def _reaching_back(old: Estimate, new: Estimate) -> Estimate:
    """The old market, with the new index's growth before its own starts, for older valuations."""
    own, other = old.house_price, new.house_price
    if own.index.freq != other.index.freq or own.index[0] not in other.index[1:]:
        return old
    before = other[other.index < own.index[0]] * own.iloc[0] / other[own.index[0]]
    return replace(old, house_price=pd.concat([before, own]))


def _in_markets(
    valuation: Valuation, estimates: Mapping[str, Estimate], paths: Mapping[str, PricePath]
) -> Valuation:
    """With these markets and paths. A path's unemployment waits for a model that can follow it."""
    modelled = all(one.outlook.get("unemployment") for one in estimates.values())
    if valuation.published or not modelled:
        paths = {name: replace(path, unemployment=None) for name, path in paths.items()}
    return replace(valuation, estimates=estimates, paths=paths)


def _with_old_assumptions(
    old: _Book, new: _Book, matches: Matches | None
) -> tuple[Tape, dict[str, float | str]]:
    """The later tape, and values for it, such that each loan has the assumptions it had before."""
    was, assumed = old.valuation.in_force(old.tape), new.valuation.in_force(new.tape)
    loans = new.tape.loans.copy(deep=False)
    for name in ASSUMPTIONS:
        if name not in old.tape.loans:
            loans, assumed[name] = loans.drop(columns=name, errors="ignore"), was[name]
        elif matches:
            values = np.full(len(loans), loans.get(name, assumed.get(name)), float)
            values[matches.after] = old.tape.loans[name].to_numpy()[matches.before]
            loans[name] = values
    if "repayment" not in old.tape.loans:
        assumed["repayment"] = was.get("repayment", "annuity")
    return replace(new.tape, loans=loans), assumed


def _chances(old: _Book, months: int) -> dict[str, np.ndarray]:
    """Each loan's chance of default within some months, and its market's uncertainty over them."""
    valuation = replace(old.valuation, paths={})
    loans, segments = valuation.complete(old.tape)
    loans = {**loans, "remaining_months": np.minimum(loans["remaining_months"], months)}
    chance, deviation = np.zeros((2, len(old.tape.loans)))
    for name, places in segments.items():
        pricer = valuation.markets[name].pricer
        chance[places] = pricer.price({k: v[places] for k, v in loans.items()})["pd_lifetime"]
        deviation[places] = rate_deviation(pricer, months)
    return {"chance": chance, "deviation": deviation}


def _overlaid(book: Record) -> float:
    return float(sum(one["amount"] for one in book["overlays"].values()))


def _by_cause(lines: pd.DataFrame) -> dict[str, float]:
    return dict(lines.groupby("cause", sort=False)["amount"].sum())


def _unchanged_tape(old: _Book, new: _Book) -> Iterator[Finding]:
    if new.valuation.today > old.valuation.today and new.tape.loans.equals(old.tape.loans):
        yield Finding.of(
            "book-tape-unchanged",
            "warning",
            f"The loans are exactly those of the run of {old.run.record['as_of']}, down to their "
            "balances.",
            "Check that tape, under [loans], names the file for this reporting date.",
        )


def _not_refitted(error: CalibError) -> Finding:
    return Finding.of(
        "book-market-not-separated",
        "warning",
        "The market's line of the reconciliation includes any change in the forecast's settings or "
        "method.",
        f"The earlier ones could not be fitted to the new data. {error}",
    )
