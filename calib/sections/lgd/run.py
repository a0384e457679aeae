"""Fits the collateral process of a study, and prices its example loan."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from calib.common.formats import number, percent
from calib.errors import errors_in
from calib.estimation.collateral import CollateralFit, NoProcessError, fit_collateral_process
from calib.findings import Finding
from calib.pricing.lgd import expected_lgd, lgd_sensitivities
from calib.pricing.overrides import collateral_in_force
from calib.remedies import Remedy
from calib.report.blocks import Card, Section
from calib.sections.calibration.keys import Estimation
from calib.sections.context import Context
from calib.sections.lgd.keys import LgdSpec
from calib.sections.overrides.in_force import bounds
from calib.sections.part import Part


def run(spec: LgdSpec, context: Context) -> Part:
    """The fitted process, and the loan's expected LGD, Delta and Tau."""
    shape = spec.model_dump(exclude=set(spec.loan()))
    try:
        with errors_in("lgd"):
            fit = fit_collateral_process(context.house_price, seed=context.seed, **shape)
    except NoProcessError as error:
        headline = "The run has no collateral process and no expected LGD."
        finding = Finding.of("collateral-left-out", "serious", headline, error.cause)
        return Part(record={}, findings=[finding])
    in_force = partial(collateral_in_force, bounds=bounds(context))
    process, interval, loan = in_force(fit.process), fit.kappa_interval, spec.loan()
    kappas = {end: getattr(interval, end) for end in ("lower", "median_unbiased", "upper")}
    walk = in_force(fit.at_kappa(0))
    priced = lgd_sensitivities(process, **loan)
    record: dict[str, Any] = {
        "value": priced.expected_lgd,
        "delta": priced.delta,
        "tau": priced.tau,
        "trend": spec.trend,
        "sigma_horizon": spec.sigma_horizon,
        "loan": loan,
        "kappa_interval": {"level": interval.level, **kappas},
        "value_without_reversion": expected_lgd(walk, **loan),
        "value_at_kappa": {
            end: expected_lgd(in_force(fit.at_kappa(kappa)), **loan)
            for end, kappa in kappas.items()
        },
    }
    unreverted = f"{percent(record['value_without_reversion'])} if prices do not revert"
    card = Card(
        "Expected LGD",
        percent(priced.expected_lgd),
        f"on an exposure of {spec.exposure:,.12g} with collateral of {spec.collateral:,.12g}",
        unreverted if process.kappa else "with prices as a random walk",
    )

    def sections() -> list[Section]:
        from calib.sections.lgd.pages import lgd_section

        return [lgd_section(record, replace(fit, process=process), card)]

    return Part(
        record={"collateral_process": process, "collateral_random_walk": walk, "lgd": record},
        tables={"collateral_process": fit.tidy()},
        findings=[*fit.findings, *_other_horizon(spec, fit, context)],
        cards=[card],
        sections=sections,
    )


def _other_horizon(spec: LgdSpec, fit: CollateralFit, context: Context) -> Iterator[Finding]:
    """The study measures σ_V over a horizon, and the LGD does not follow it."""
    years = (context.keys(Estimation) or Estimation()).sigma_v_horizon
    if years is None or spec.sigma_horizon is not None:
        return
    used, other = (
        collateral_in_force(one, bounds(context)) for one in (fit.process, fit.at_horizon(years))
    )
    if used == other:
        return
    before, after = (percent(expected_lgd(one, **spec.loan())) for one in (used, other))
    yield Finding.of(
        "lgd-sigma-horizon",
        "warning",
        "sigma_v_horizon does not apply to the expected LGD.",
        f"The collateral process has its own σ, {number(used.sigma, 3)}, from one-period changes. "
        f"Over {years:g}-year changes it is {number(other.sigma, 3)}, and the expected LGD is "
        f"{after} and not {before}.",
        [Remedy("To use that", {"sigma_horizon": years}, "lgd")],
    )
