"""``expected_credit_loss``: a table of loans in, a table of losses out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from calib.common.checks import floats, require_same_labels
from calib.errors import CalibError, listing
from calib.findings import ranked
from calib.outlook.model import Outlook
from calib.parameters import Parameters
from calib.periods import PeriodLike, between, month_ending, refuse_where, regular
from calib.pricing.arguments import BOUNDS
from calib.pricing.credit_loss.assumptions import default_findings, defaults_for
from calib.pricing.credit_loss.inputs import (
    ASSUMPTIONS,
    DATES,
    IDS,
    INPUTS,
    REQUIRED,
    WORDS,
    code_of,
    ways_to_give,
)
from calib.pricing.credit_loss.market import PricePath
from calib.pricing.credit_loss.pricer import Pricer
from calib.pricing.credit_loss.tape import Tape, needless, spare_inputs, tape_findings


def expected_credit_loss(
    model: Parameters | Outlook,
    loans: pd.DataFrame,
    *,
    default_rate: float | None = None,
    dispersion: ArrayLike | None = None,
    sale_discount: ArrayLike | None = None,
    cost: ArrayLike | None = None,
    cure: ArrayLike | None = None,
    liquidation: ArrayLike | None = None,
    prepayment: ArrayLike | None = None,
    lgd_floor: ArrayLike | None = None,
    fixed_cost: ArrayLike | None = None,
    paths: Mapping[str, PricePath] | None = None,
    as_of: PeriodLike | None = None,
    house_price: pd.Series | None = None,
    every_month: bool = False,
) -> pd.DataFrame:
    """ECL = E Σ S_m q_m loss_m (1 + i)^(−m), over each loan's months m.

    The chance of default q_m = 1 − (1 − pd)^(R_m/12) moves with the market's rate, R_m = D_m / D
    today. S_m is the chance of having neither defaulted nor prepaid, and i the monthly interest.
    loss_m is what the sale of the property leaves unpaid. The expectation is real-world, over the
    whole joint distribution of default rates and house prices.

    Each assumption, from dispersion to fixed_cost, comes from its argument, or else
    from a column of its name, or else from a default, which is a finding.

    Args:
        model: An outlook, or Parameters.
        loans: A row for each loan, with balance, collateral, interest_rate, pd (over one year),
            and one of remaining_months, remaining_years and maturity_date. Optional: repayment
            ("annuity", "linear" or "interest-only"), stage (1, 2 or 3), insurance (an amount)
            and valuation_date. Without them a loan is an uninsured annuity in stage 1.
        default_rate: With Parameters, the market's default rate today.
        dispersion: The deviation of one property's log value about the index.
        sale_discount: The share of its value that a property loses in a forced sale.
        cost: The costs of a workout, as a share of the balance.
        cure: The share of defaults that end with no loss.
        liquidation: Years from a default to the sale.
        prepayment: The share of loans that are repaid early in a year.
        lgd_floor: The least that a default loses, as a share of the balance. By default it is
            10%, but 0 if the six above are all stated or the model is from a run of 0.2.0.
        fixed_cost: The cost of selling one property, in the loans' currency. By default, 0.
        paths: Paths of house prices by name, under each of which to give the loss too.
        as_of: The reporting date, for maturity_date. By default, the outlook's.
        house_price: The index that brings collateral from its valuation_date to today.
        every_month: Sum every month. By default a shortcut comes within 0.1% of that.

    Returns:
        A table with the index of ``loans``: ecl_12m, ecl_lifetime, and ecl, the one that the
        stage calls for. Each of the two is the product of a pd_, an lgd_ and a discounted ead_
        column. Each path adds ecl_NAME, and weights add ecl_weighted. ``attrs["findings"]``
        holds the doubts, and ``attrs["assumptions"]`` the defaults that were used.
    """
    arguments = dict(locals())
    pricer = Pricer(model, default_rate, {} if paths is None else paths, every_month)
    table = _table(loans)
    given = {name: arguments[name] for name in ASSUMPTIONS if arguments[name] is not None}
    rows = _rows(table, given)
    prices = None if house_price is None else _prices(house_price, as_of)
    today = as_of or (model.today if isinstance(model, Outlook) else None)
    month = None if today is None else month_ending(today)
    tape = Tape(month, prices, earlier_run=getattr(model, "predates_lgd_floor", False))
    for place, cause in tape.faults(rows):
        raise CalibError(f"In loan {table.index[place]}, {cause}")
    completed = tape.complete(rows)
    result = pd.DataFrame(pricer.price(completed), index=table.index)
    if "valuation_date" in rows:
        result["indexed_collateral"] = completed["collateral"]
    tape.count_losses(rows, completed, result["ecl"].to_numpy())
    result.attrs["assumptions"] = defaults = defaults_for(rows, tape.earlier_run)
    assumed = default_findings(defaults, tape.counts["negligible"])
    result.attrs["findings"] = ranked([*assumed, *tape_findings(tape.counts)])
    return result


def _table(loans: Any) -> pd.DataFrame:
    if isinstance(loans, Mapping):
        require_same_labels(loans)
        try:
            loans = pd.DataFrame(loans if any(map(np.ndim, loans.values())) else [loans])
        except ValueError as error:
            raise CalibError(f"loans cannot be made into a table: {error}.") from None
    if not isinstance(loans, pd.DataFrame):
        raise CalibError(f"loans must be a DataFrame, not {type(loans).__name__}.")
    ways = map(ways_to_give, REQUIRED)
    if missing := [" or ".join(one) for one in ways if not any(n in loans for n in one)]:
        raise CalibError(
            f"loans has no column {listing(missing)}. Add or rename it. Its columns are "
            f"{listing(map(repr, loans.columns), most=30)}."
        )
    if twice := [name for name in loans.columns[loans.columns.duplicated()] if name in INPUTS]:
        raise CalibError(f"loans has several columns called {listing(twice)}. Keep one.")
    return loans.drop(columns=spare_inputs(loans.columns))


def _rows(table: pd.DataFrame, given: Mapping[str, ArrayLike]) -> dict[str, np.ndarray]:
    """Each input as numbers, within its bounds."""
    require_same_labels({"loans": table["balance"], **given})
    columns: dict[str, Any] = {name: table[name] for name in INPUTS if name in table} | dict(given)
    rows = {name: _numbers(name, column, len(table)) for name, column in columns.items()}
    for name, values in rows.items():
        blank = np.broadcast_to(pd.isna(np.asarray(columns[name])), len(table))
        fit = BOUNDS[name].admit(values) if name in BOUNDS else np.isfinite(values)
        if (bad := np.flatnonzero(~fit & ~(blank & needless(name, rows)))).size:
            wanted = (
                BOUNDS[name].wanted if name in BOUNDS else WORDS.get(name, "a date: 2031-06-30")
            )
            cell = np.broadcast_to(np.asarray(columns[name], dtype=object), len(table))[bad[0]]
            others = f" and {bad.size - 1:,} more" * (bad.size > 1)
            place = f" (loan {table.index[bad[0]]}{others})" if np.ndim(columns[name]) else ""
            raise CalibError(f"{name} must be {wanted}, not {cell!r}{place}.")
    return rows


def _numbers(name: str, column: Any, count: int) -> np.ndarray:
    if name in IDS:
        codes, _ = pd.factorize(column)
        return np.where(codes < 0, np.nan, codes)
    if name in WORDS or name in DATES:
        codes, distinct = pd.factorize(column)
        known = [code_of(name, cell) for cell in distinct] if name in WORDS else _months(distinct)
        return np.append(known, np.nan)[codes]
    if isinstance(column, pd.Series):
        column = column.to_numpy(object, na_value=np.nan) if column.hasnans else column
    values = floats(name, column)
    if values.shape not in ((), (1,), (count,)):
        raise CalibError(f"{name} must be one number, or one for each of the {count:,} loans.")
    return np.broadcast_to(values, count)


def _months(dates: pd.Index) -> list[float]:
    def ordinal(date: object) -> float:
        try:
            return month_ending(str(date)).ordinal
        except CalibError:
            return np.nan

    return [ordinal(date) for date in dates]


def _prices(house_price: pd.Series, as_of: PeriodLike | None) -> pd.Series:
    prices = regular(between(regular(house_price, "house_price"), end=as_of), "house_price")
    refuse_where(prices, prices <= 0, "house_price is not above 0", "Correct the value.")
    return prices
