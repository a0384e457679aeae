"""``expected_credit_loss``: a table of loans in, a table of losses out."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from calib.common.checks import require_same_labels
from calib.findings import ranked
from calib.outlook.model import Outlook
from calib.parameters import Parameters
from calib.periods import PeriodLike, between, month_ending, refuse_where, regular
from calib.pricing.credit_loss.inputs import ASSUMPTIONS
from calib.pricing.credit_loss.market import PricePath
from calib.pricing.credit_loss.pricer import Pricer
from calib.pricing.schedules import warn_of_other_horizons
from calib.tapes.layout import TapeLayout
from calib.tapes.reading import read_tape
from calib.tapes.records import open_frame
from calib.tapes.segments import WHOLE
from calib.valuation.markets import Market
from calib.valuation.valuation import Valuation, remedies_of_the_layout


def expected_credit_loss(
    model: Parameters | Outlook,
    loans: pd.DataFrame | Any,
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
    **layout: Any,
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
        loans: A pandas, polars or Arrow table with a row for each loan. It needs balance,
            collateral (or ltv), interest_rate, pd (over one year), and one of remaining_months,
            remaining_years and maturity_date. Optional: repayment ("annuity", "linear" or
            "interest-only"), balloon, stage (1, 2 or 3), insurance (an amount), insurance_share,
            valuation_date, loan_id and property_id. Without them a loan is an uninsured annuity
            in stage 1. Cover counts undiscounted and for life, and a share is one of the balance.
            The table is read as ``calib price ecl`` reads a file.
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
        layout: How to read the table, by the keywords of ``price_loans``: ``columns``, ``where``,
            ``missing``, ``blanks``, ``percent``, ``scale``, ``codes``, ``date_format`` and
            ``decimal``.

    Returns:
        A table with the index of ``loans``: ecl_12m, ecl_lifetime, and ecl, the one that the
        stage calls for. Each of the two is the product of a pd_, an lgd_ and a discounted ead_
        column. Each path adds ecl_NAME, and weights add ecl_weighted. A floor adds ecl_from_floor,
        which is ecl less what it would be with none. ``attrs["findings"]`` holds the doubts, and
        ``attrs["assumptions"]`` the defaults that were used. A row that is no loan, such as a
        total, has NaN.

    Example:
        >>> steady = calib.Parameters(kappa_d=0, theta_d=None, sigma_d=0, mu_v=0, sigma_v=0, rho=0)
        >>> loan = {"balance": 90_000, "collateral": 0, "interest_rate": 0.04, "pd": 0.02}
        >>> loans = pd.DataFrame([loan | {"remaining_years": 20, "stage": 3}])
        >>> losses = calib.expected_credit_loss(steady, loans, cure=0.5, cost=0)
        >>> round(losses["ecl"].sum())
        45000
    """
    arguments = dict(locals())
    pricer = Pricer(model, default_rate, every_month)
    if isinstance(model, Parameters):
        warn_of_other_horizons(model, [1, 1 / 12])  # a loss sums over every month
    records = open_frame(loans)
    given = {name: arguments[name] for name in ASSUMPTIONS if arguments[name] is not None}
    require_same_labels({"loans": pd.Series(0, records.labels), **given})
    latest = model.today if isinstance(model, Outlook) else None
    today = as_of or latest
    prices = None if house_price is None else _prices(house_price, as_of)
    valuation = Valuation(
        markets={WHOLE: Market(pricer, default_rate, prices)},
        today=None if today is None else month_ending(today),
        market_month=None if latest is None else month_ending(latest),
        paths={} if paths is None else paths,
        predates_floor=model.predates_lgd_floor,
    )
    with remedies_of_the_layout():
        tape = read_tape(records, TapeLayout.parse(layout, "expected_credit_loss"), values=given)
    priced = valuation.price(tape)
    result = tape.rows.in_frame(priced.results)
    result.attrs["assumptions"] = valuation.defaults(tape)
    result.attrs["findings"] = ranked([*tape.findings, *priced.findings])
    return result


def _prices(house_price: pd.Series, as_of: PeriodLike | None) -> pd.Series:
    prices = regular(between(regular(house_price, "house_price"), end=as_of), "house_price")
    refuse_where(prices, prices <= 0, "house_price is not above 0", "Correct the value.")
    return prices
