"""Prices a study's example pool."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import pandas as pd

from calib.common.formats import amount, percent
from calib.findings import Finding
from calib.parameters import SYMBOLS, Parameters
from calib.pricing.overrides import draws_in_force
from calib.pricing.provisions import provision, provision_band, provision_term_structure
from calib.pricing.sensitivities import provision_sensitivities
from calib.remedies import Remedy
from calib.report.blocks import Section
from calib.sections.calibration.shared import fitted, simulated
from calib.sections.context import Context
from calib.sections.kind import Record
from calib.sections.overrides.in_force import bounds, published
from calib.sections.part import Part
from calib.sections.provision.keys import ProvisionSpec
from calib.stored.json_values import json_value

_SHORTEST_CURVE = 5.0  # years
_BATCH = 200_000  # prices at a time, which bounds the memory


def run(spec: ProvisionSpec, context: Context) -> Part:
    uncertainty, today = context.shared(simulated), float(context.default_rate.iloc[-1])
    draws = draws_in_force(uncertainty.draws, context.shared(fitted).parameters, bounds(context))
    vague = uncertainty.not_identified.keys() - bounds(context).keys()
    pool = spec.within(bounds(context))
    return run_provision(
        pool, published(context), today, pd.DataFrame(draws), uncertainty.level, vague
    )


def brief(spec: ProvisionSpec, context: Context) -> Part:
    pool, today = spec.within(bounds(context)), float(context.default_rate.iloc[-1])
    return Part(record={"provision": pool.prices(published(context), today)})


def run_provision(
    spec: ProvisionSpec,
    parameters: Parameters,
    latest_default_rate: float,
    draws: pd.DataFrame,
    level: float = 0.95,
    not_identified: Collection[str] = (),
) -> Part:
    """The price, its band over ``draws`` of the parameters, its term structure and its slopes."""
    pool: dict[str, Any] = spec.pool(latest_default_rate)
    schedules, curve = spec.paths(), _term_structure(spec, parameters, pool, draws, level)
    point = curve.set_index("horizon").loc[spec.horizon]
    slopes = vars(provision_sensitivities(parameters, **pool, schedules=schedules)).copy()
    value = slopes.pop("provision")
    record = {
        "value": value,
        **{end: point[end] for end in ("lower", "median", "upper")},
        "level": level,
        "real_world": point["real_world_provision"],
        "expected_default_rate": point["expected_default_rate"],
        "pool": pool,
        "default_rate_source": "latest" if spec.default_rate is None else "study",
        "schedules": spec.model_dump(mode="json")["schedules"],
        "value_without_schedules": provision(parameters, **pool) if schedules else None,
        "sensitivities": slopes,
    }

    def sections() -> list[Section]:
        from calib.sections.provision.pages import provision_section

        return [provision_section(json_value(record), parameters, curve, not_identified)]

    findings = list(_findings(record))
    notes = [finding.message for finding in findings if finding.code == "provision-schedules"]
    return Part(
        record={"provision": record},
        tables={
            "provision_term_structure": curve,
            "provision_sensitivities": pd.DataFrame(slopes.items(), columns=["name", "derivative"]),
        },
        findings=findings,
        summary=notes,
        lead=notes,
        sections=sections,
    )


def _term_structure(
    spec: ProvisionSpec, parameters: Parameters, pool: Record, draws: pd.DataFrame, level: float
) -> pd.DataFrame:
    last = max(spec.horizon, _SHORTEST_CURVE)
    step = 0.25 * np.ceil(last / 30)
    horizons = np.union1d(np.arange(0, last, step), [step / 4, step / 2, spec.horizon, last])
    pools = {**pool, "horizon": horizons}
    curve = provision_term_structure(parameters, **pools, schedules=spec.paths())
    batches = min(1 + horizons.size * len(draws) // _BATCH, horizons.size)
    bands = [
        provision_band(parameters, draws, pools | {"horizon": some}, spec.paths(), level)
        for some in np.array_split(horizons, batches)
    ]
    curve[["lower", "median", "upper"]] = np.hstack(bands).T
    return curve


def _findings(record: Record) -> Iterator[Finding]:
    if record["schedules"]:
        names = " and ".join(SYMBOLS[name] for name in record["schedules"])
        effect = (
            f"The six parameters alone give {amount(record['value_without_schedules'])}, and not "
            f"{amount(record['value'])}."
        )
        if list(record["schedules"]) == ["mu_v"]:
            effect = "That moves its real-world expectation, and not its price."
        yield Finding.of(
            "provision-schedules",
            "info",
            f"The provision uses the study's schedules in place of the estimated {names}.",
            effect,
        )
    if record["pool"]["default_rate"] == 0:
        yield Finding.of(
            "provision-zero-rate",
            "serious",
            "The provision is 0 only because the pool's default rate is 0.",
            "In this model a rate of 0 never rises, and a published 0 is usually a small rate, "
            "rounded.",
            [Remedy("To give the pool's chance of default", {"default_rate": None}, "provision")],
        )
    if record["expected_default_rate"] > 1:
        yield Finding.of(
            "provision-rate-above-one",
            "serious",
            f"The default rate is expected to reach {percent(record['expected_default_rate'])} by "
            "the horizon.",
            "The model does not cap it at 100%, so the provision is too high. "
            "Shorten the horizon, or give θ_D a schedule in [provision].",
        )
