"""Fits the collateral process of a study, and prices its reference loan."""

from dataclasses import replace
from typing import Any

from calib.common.formats import percent
from calib.estimation.collateral import NoProcessError, fit_collateral_process
from calib.findings import Finding
from calib.pricing.lgd import expected_lgd, lgd_sensitivities
from calib.report.blocks import Card, Section
from calib.sections.context import Context
from calib.sections.lgd.keys import LgdSpec
from calib.sections.part import Part

_LEVEL = 0.95
_INSTANT = 1e9  # stands in for the κ of an interval that has no upper end


def run(spec: LgdSpec, context: Context) -> Part:
    """The fitted process, and the loan's expected LGD, Delta and Tau."""
    house_price = context.house_price
    try:
        fit = fit_collateral_process(house_price, trend=spec.trend, level=_LEVEL, seed=context.seed)
    except NoProcessError as error:
        message = f"The run has no collateral process and no expected LGD. {error}"
        return Part(record={}, findings=[Finding("collateral-left-out", "serious", message)])
    process, interval, loan = fit.process, fit.kappa_interval, spec.loan()
    kappas = {end: getattr(interval, end) for end in ("lower", "median_unbiased", "upper")}
    priced = lgd_sensitivities(process, **loan)
    record: dict[str, Any] = {
        "value": priced.expected_lgd,
        "delta": priced.delta,
        "tau": priced.tau,
        "trend": spec.trend,
        "loan": loan,
        "kappa_interval": {"level": _LEVEL, **kappas},
        "value_without_reversion": expected_lgd(replace(process, kappa=0), **loan),
        "value_at_kappa": {
            end: expected_lgd(replace(process, kappa=min(kappa, _INSTANT)), **loan)
            for end, kappa in kappas.items()
        },
    }
    unreverted = percent(record["value_without_reversion"])
    card = Card(
        "Expected LGD",
        percent(priced.expected_lgd),
        f"on an exposure of {spec.exposure:,.12g} with collateral of {spec.collateral:,.12g}",
        f"{unreverted} if prices do not revert" if process.kappa else "prices show no reversion",
    )

    def sections() -> list[Section]:
        from calib.sections.lgd.pages import lgd_section

        return [lgd_section(record, process, house_price, fit.trend_path, card)]

    return Part(
        record={"collateral_process": process, "lgd": record},
        tables={"collateral_process": fit.tidy()},
        findings=fit.findings,
        summary=[f"Expected LGD {card.value} {card.meaning}; {card.spread}"],
        cards=[card],
        sections=sections,
    )


brief = run  # the fit is all of the work
