"""Why the allowance moved between two runs: the later book, priced one cause at a time."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from calib.common.formats import amount
from calib.errors import CalibError
from calib.findings import Finding, findings_in
from calib.outlook.model import Outlook
from calib.periods import month_ending
from calib.pricing.credit_loss.inputs import ASSUMPTIONS, INPUTS
from calib.pricing.credit_loss.market import PricePath, path_weights
from calib.pricing.overrides import Bounds
from calib.remedies import Remedy
from calib.sections.book import backtest, movement
from calib.sections.book.markets import rate_deviation
from calib.sections.book.matching import Matches, match, matching_findings
from calib.sections.context import Finished, Refit
from calib.sections.kind import Record
from calib.tapes.segments import SEGMENT, WHOLE, by_segment
from calib.tapes.storage import tape_from
from calib.tapes.tape import Tape
from calib.valuation.markets import Market, fitted_segments, overrides_in, uses_published
from calib.valuation.valuation import Valuation

STEPS = len(movement.REPRICINGS) + 1
"""The opening book, each repricing, and the check of defaults."""
_OTHER_UNIT = 20
"""A mean balance that moves so many times over, either way, has changed its unit."""


class _Side:
    """One of the two runs' books, priced again as that run priced it."""

    def __init__(self, run: Finished) -> None:
        path = run.record["loans"]["tape"]
        self.run, self.signed = run, run.record["book"]
        self.today = month_ending(run.record["as_of"])
        self.segments = fitted_segments(run.record)
        self.overrides = overrides_in(next(iter(self.segments.values())))
        self.published = uses_published(run.record)
        self.weighted = self.signed["basis"] == "weighted"
        self.tape = tape_from(run.read_file(path), path)
        self.valuation = Valuation.of_run(run.record, run.house_price)
        self.book = self.valuation.complete(self.tape)

    def loans(self) -> pd.DataFrame:
        """Give each loan's stage, balance, PD, allowance and any ID."""
        table = pd.DataFrame({name: self.book.loans[name] for name in ("stage", "balance", "pd")})
        table["allowance"] = self.valuation.loss(self.book, self.weighted)
        return table.astype({"stage": int}).join(self.tape.loans.filter(["loan_id"]))


class _Markets:
    """Makes the markets between two runs. Those of equal models share their tables."""

    def __init__(self, old: _Side, new: _Side) -> None:
        self._new = new
        self._names = [*new.segments, *(old.segments if _regions_merged(old, new) else ())]
        self._known = [
            (self._model(side.segments[name], side.overrides, side.published), market)
            for side in (old, new)
            for name, market in side.valuation.markets.items()
        ]

    def of(self, fit: Finished, overrides: Bounds, published: bool) -> dict[str, Market]:
        """Give the markets of this fit. A segment that it lacks stays as in the later run.

        A fit of one national market serves every region.
        """
        fitted, later, markets = fitted_segments(fit.record), self._new, {}
        for name in self._names:
            now = name if name in later.segments else WHOLE
            segment, prices = later.segments[now], later.run.house_price(now)
            if (own := WHOLE if WHOLE in fitted else name) in fitted:
                segment, prices = fitted[own], _reaching_back(fit.house_price(own), prices)
            model = self._model(segment, overrides, published)
            market = next((market for known, market in self._known if known == model), None)
            if market is None:
                market = Market.of(segment, prices, published=published, overrides=overrides)
                self._known.append((model, market))
            markets[name] = replace(market, house_price=prices)
        return markets

    @staticmethod
    def _model(segment: Record, overrides: Bounds, published: bool) -> list[Any]:
        keys = ("parameters", "overrides", "state") if published else ("outlook",)
        return [overrides, *(segment.get(key) for key in keys)]


def reconciled(
    old_run: Finished,
    new_run: Finished,
    refit: Refit,
    advance: Callable[[int], None],
) -> tuple[Record, dict[str, pd.DataFrame], list[Finding]]:
    """Give the record under ``book_movement``, the tidy tables and the findings."""
    old, new = _Side(old_run), _Side(new_run)
    before, after = old.loans(), new.loans()
    advance(2)
    matches = None
    if "loan_id" in before and "loan_id" in after:
        matches = match(before["loan_id"], after["loan_id"])
    findings = [*matching_findings(matches), *_unchanged_tape(old, new), *_other_units(old, new)]
    try:
        fits = refit(new_settings=False), refit(new_settings=True)
    except CalibError as error:
        fits = new_run, new_run
        findings.append(_not_refitted(error))
    repriced = {}
    for cause, losses in _repricings(old, new, matches, *fits):
        repriced[cause] = losses
        advance(1)
    repriced["method"] = after["allowance"].to_numpy()

    lines = movement.allowance_lines(before, after, repriced, matches)
    for end, side, sign in (("opening", old, 1), ("closing", new, -1)):
        signed = np.array([one["allowance"] for one in side.signed["stages"].values()])
        # If another release made the run, its signed figure may differ from today's repricing.
        if not np.allclose(lines[end], signed, rtol=1e-12, atol=0):
            lines["method"] = lines["method"] + sign * (lines[end] - signed)
        lines[end] = signed
    tables = {
        "book_movement": movement.tidy(lines, (_overlaid(old.signed), _overlaid(new.signed))),
        "book_balances": movement.tidy(movement.balance_lines(before, after, matches)),
    }
    defaults, months = None, new.today.ordinal - old.today.ordinal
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
    return record, tables, findings


def _repricings(
    old: _Side,
    new: _Side,
    matches: Matches | None,
    on_new_data: Finished,
    with_new_settings: Finished,
) -> Iterator[tuple[str, np.ndarray]]:
    """Give the later book's allowance as each cause but the last is brought up to date."""
    markets, paths = _Markets(old, new), old.valuation.paths

    tape, assumed = _with_old_assumptions(old, new, matches)
    if _regions_merged(old, new):
        tape = _in_old_regions(tape, old, matches)
    for cause, fit in (("loans", old.run), ("market", on_new_data)):
        valuation = _valuation(new, markets.of(fit, old.overrides, old.published), paths)
        book = replace(valuation, assumed=assumed).complete(tape)
        yield cause, valuation.loss(book, old.weighted)

    if path_weights(new.valuation.paths):  # otherwise the old ones serve until the measure changes
        paths = new.valuation.paths

    def repriced(overrides: Bounds, published: bool) -> np.ndarray:
        in_force = markets.of(with_new_settings, overrides, published)
        return _valuation(new, in_force, paths).loss(new.book, old.weighted)

    losses = repriced(old.overrides, old.published)
    yield "assumptions", losses
    if new.overrides != old.overrides:
        losses = repriced(new.overrides, old.published)
    yield "overrides", losses
    # Where neither study has [pricing], the key published of [loans] counts as a change of method.
    if new.published != old.published and any("pricing" in one.run.record for one in (old, new)):
        yield "pricing", repriced(new.overrides, new.published)


def _regions_merged(old: _Side, new: _Side) -> bool:
    return WHOLE in new.segments and WHOLE not in old.segments


def _in_old_regions(tape: Tape, old: _Side, matches: Matches | None) -> Tape:
    """Put each loan of a national book, with the others on its property, in its earlier region."""
    regions = pd.Series(None, tape.loans.index, object)
    if matches:
        regions.iloc[matches.after] = old.tape.loans[SEGMENT].to_numpy()[matches.before]
    if "property_id" in tape.loans:
        shared = tape.loans["property_id"].notna()
        regions[shared] = regions[shared].groupby(tape.loans["property_id"]).transform("first")
    return replace(
        tape, loans=tape.loans.assign(**{SEGMENT: pd.Categorical(regions.fillna(WHOLE))})
    )


def _reaching_back(own: pd.Series, other: pd.Series) -> pd.Series:
    """Extend an index by another's growth before it starts, for older valuations."""
    if own.index.freq != other.index.freq or own.index[0] not in other.index[1:]:
        return own
    before = other[other.index < own.index[0]] * own.iloc[0] / other[own.index[0]]
    return pd.concat([before, own])


def _valuation(
    new: _Side, markets: Mapping[str, Market], paths: Mapping[str, PricePath]
) -> Valuation:
    """Put in other markets and paths. A path's unemployment waits for a model that has it."""
    models = [one.pricer.model for one in markets.values()]
    if not all(isinstance(model, Outlook) and model.unemployment for model in models):
        paths = {name: replace(path, unemployment=None) for name, path in paths.items()}
    return replace(new.valuation, markets=markets, paths=paths)


def _with_old_assumptions(
    old: _Side, new: _Side, matches: Matches | None
) -> tuple[Tape, dict[str, Any]]:
    """Give the later tape, and values for it, such that each loan has its earlier assumptions."""
    was, now = old.valuation.in_force(old.tape), new.valuation.in_force(new.tape)
    assumed = {**new.valuation.assumed, **{name: now[name] for name in ASSUMPTIONS if name in now}}
    loans = new.tape.loans.copy(deep=False)
    for name in ASSUMPTIONS:
        if name in was:
            loans, assumed[name] = loans.drop(columns=name, errors="ignore"), was[name]
        elif matches:
            values = new.book.loans[name].copy()
            values[matches.after] = old.book.loans[name][matches.before]
            loans[name] = values
    if "repayment" in was:
        assumed["repayment"] = old.valuation.assumed.get("repayment", "annuity")
    return replace(new.tape, loans=loans), assumed


def _chances(old: _Side, months: int) -> dict[str, np.ndarray]:
    """Give each loan's chance of default within some months, and its market's uncertainty."""

    def in_segment(name: str, loans: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        pricer = old.valuation.markets[name].pricer
        chance = pricer.price(loans)["pd_lifetime"]
        return {"chance": chance, "deviation": np.full(len(chance), rate_deviation(pricer, months))}

    book = old.book.changed(remaining_months=np.minimum(old.book.loans["remaining_months"], months))
    return by_segment(in_segment, book.loans, book.segments)


def _overlaid(book: Record) -> float:
    return float(sum(one["amount"] for one in book["overlays"].values()))


def _by_cause(lines: pd.DataFrame) -> dict[str, float]:
    return dict(lines.groupby("cause", sort=False)["amount"].sum())


def _unchanged_tape(old: _Side, new: _Side) -> Iterator[Finding]:
    if new.today > old.today and new.tape.loans.equals(old.tape.loans):
        yield Finding.of(
            "book-tape-unchanged",
            "warning",
            f"The loans are exactly those of the run of {old.run.record['as_of']}, down to their "
            "balances.",
            "Check that tape, under [loans], names the file for this reporting date.",
        )


def _other_units(old: _Side, new: _Side) -> list[Finding]:
    """Doubt a tape whose amounts are of another order than the earlier one's."""
    was, now = (side.book.loans["balance"].mean() for side in (old, new))
    if not (was and now) or 1 / _OTHER_UNIT < was / now < _OTHER_UNIT:
        return []
    factor, stated = 10.0 ** round(np.log10(was / now)), new.run.record["loans"].get("scale", {})
    scale = {
        name: stated.get(name, 1) * factor
        for name, column in new.tape.loans.items()
        if name in old.tape.loans and name in INPUTS and INPUTS[name].unit == "amount"
        if column.mean()
        and 1 / _OTHER_UNIT < old.tape.loans[name].mean() / column.mean() / factor < _OTHER_UNIT
    }
    finding = Finding.of(
        "book-unit-changed",
        "serious",
        f"The mean balance is {amount(now, 3)}, where the earlier run's was {amount(was, 3)}.",
        "One of the tapes seems to be in another unit, such as thousands or cents.",
        [Remedy("To read this one in the earlier unit", {"scale": scale})],
    )
    return findings_in("loans", [finding])


def _not_refitted(error: CalibError) -> Finding:
    return Finding.of(
        "book-market-not-separated",
        "warning",
        "The market's line of the reconciliation includes any change in the forecast's settings or "
        "method.",
        f"The earlier ones could not be fitted to the new data. {error}",
    )
