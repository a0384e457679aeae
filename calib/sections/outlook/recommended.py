"""A study's outlook, and what it makes of the example pool and loan."""

from dataclasses import replace
from typing import Any

from calib.outlook.fit import FittedOutlook, fit_outlook
from calib.outlook.matching import LONGEST_HORIZON
from calib.outlook.model import Outlook
from calib.parameters import CollateralProcess, Parameters
from calib.pricing.lgd import expected_lgd
from calib.pricing.overrides import OverriddenOutlook, outlook_in_force
from calib.sections.calibration.keys import Estimation
from calib.sections.context import Context
from calib.sections.kind import CONSUMER_PRICES, PRICE, UNEMPLOYMENT
from calib.sections.lgd.keys import LgdSpec
from calib.sections.outlook.keys import OutlookKeys
from calib.sections.overrides.in_force import bounds
from calib.sections.provision.keys import ProvisionSpec

USUAL_HORIZON = 3.0


def horizon(context: Context) -> float:
    pool = context.keys(ProvisionSpec)
    return min(pool.horizon, LONGEST_HORIZON) if pool else USUAL_HORIZON


def estimated(context: Context) -> FittedOutlook:
    """Fit the outlook. Rounding is always allowed for, at the study's step if it has one."""
    step = (context.keys(Estimation) or Estimation()).rounding
    settings, prices = price_settings(context), None
    if context.house_price is not None:
        prices = context.for_prices(lambda: fit_outlook(None, context.house_price, **settings))
    return fit_outlook(
        context.default_rate,
        prices,
        unemployment=context.drivers.get(UNEMPLOYMENT),
        rounding=step or "auto",
        breaks=context.breaks,
        seed=context.seed,
        priors=settings["priors"],
        method=context.method,
        as_is=True,
    )


def price_settings(context: Context) -> dict[str, Any]:
    """The keyword arguments of ``fit_outlook`` that concern house prices."""
    return {
        "consumer_prices": context.drivers.get(CONSUMER_PRICES),
        "breaks": {key: context.breaks.get(key, ()) for key in (PRICE, CONSUMER_PRICES)},
        "seed": context.seed,
        "priors": (context.keys(OutlookKeys) or OutlookKeys()).priors(),
        "method": context.method,
        "as_is": True,  # the reader has judged the series, and the study may have overruled it
    }


def in_force(context: Context) -> Outlook:
    """Give the outlook under the study's overrides. Call it through ``context.shared``."""
    return outlook_in_force(context.shared(estimated), bounds(context))


def provisions(
    outlook: Outlook, pool: ProvisionSpec, parameters: Parameters | None = None
) -> dict[str, float]:
    """The pool's provision and its real-world expectation, under the set for its horizon.

    A pool with its own default rate has θ_D scaled to it, and so moves in step with the market.
    """
    assert outlook.default_rate
    if isinstance(outlook, OverriddenOutlook):
        pool = pool.within(outlook.bounds)
    parameters = parameters or outlook.parameters(min(pool.horizon, LONGEST_HORIZON))
    if pool.horizon > LONGEST_HORIZON:  # a finding says so, in place of the set's own warning
        parameters = Parameters(**vars(parameters))
    if pool.default_rate and parameters.theta_d:
        scale = pool.default_rate / outlook.default_rate
        parameters = replace(parameters, theta_d=parameters.theta_d * scale)
    return pool.prices(parameters, outlook.default_rate)


def loan_lgd(outlook: Outlook, loan: LgdSpec) -> float:
    """The expected LGD depends on prices only through their law at the sale."""
    years = min(loan.liquidation_time, LONGEST_HORIZON)
    mu, sigma = 0.0, 0.0
    if years:
        matched = outlook.parameters(years)
        mu, sigma = matched.mu_v, matched.sigma_v
    process = CollateralProcess(kappa=0, sigma=sigma, level=0, slope=mu - sigma**2 / 2)
    return expected_lgd(process, **loan.loan())
