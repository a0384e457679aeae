"""The report's section on the reference pool's provision."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from calib.common.formats import BLANK, number, percent
from calib.parameters import SYMBOLS, Parameters
from calib.report.blocks import Block, Card, Cards, Chart, Folded, Section, Table
from calib.report.charts import ORANGE, canvas, fan, finish, styled

Record = Mapping[str, Any]

_INPUTS = {
    "default_rate": "Default rate D",
    "collateral": "Collateral V",
    "loan": "Loan L",
    "insurance": "Insurance I",
    "horizon": "Horizon T, years",
    "rate": "Interest rate r",
    "collateral_yield": "Collateral yield s",
}
_TABULATED_YEARS = (0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 25, 30)


def provision_section(
    record: Record, parameters: Parameters, curve: pd.DataFrame, headline: Card
) -> Section:
    """``record`` is the "provision" of parameters.json, and ``curve`` its term structure."""
    real_world = Card(
        "Real-world provision",
        number(record["real_world"], 3),
        "with the collateral drifting at μ_V",
    )
    expected = Card(
        "Expected default rate",
        percent(record["expected_default_rate"]),
        f"at the horizon, from {percent(record['pool']['default_rate'])} today",
    )
    return Section(
        "Provision",
        [
            Cards([headline, real_world, expected]),
            *_explanation(record),
            _term_chart(record, curve),
            Folded("The term structure in figures", [_term_table(record, curve)]),
            _sensitivity_table(record, parameters),
        ],
    )


def _explanation(record: Record) -> Iterator[Block]:
    pool = record["pool"]
    insured = f", of which {pool['insurance']:,.12g} is insured," if pool["insurance"] else ""
    yield (
        f"The pool owes {pool['loan']:,.12g}{insured} against collateral of "
        f"{pool['collateral']:,.12g}. Its provision is the discounted mean of the default rate "
        "times the shortfall at the horizon, with the collateral drifting at the interest rate "
        f"less its yield, {percent(pool['rate'] - pool['collateral_yield'])} a year. "
        f"That is {percent(record['value'] / pool['loan'])} of the loan."
    )
    if record["default_rate_source"] == "latest":
        yield (
            "The model's D is the probability of default over the whole horizon. Here it starts "
            "from the latest observed ratio, which is only a proxy: a ratio counts the loans in "
            "trouble on one day, and leaves out those already written off. Set default_rate in "
            "[provision] to use your own probability."
        )
    if record["level"] is not None:
        yield (
            "The band comes from repricing the pool with joint draws of the parameters; the "
            f"median of those prices is {number(record['median'], 3)}. It covers sampling error "
            "alone: not the choice of model or sample, nor how far one property strays from the "
            "index."
        )
    if record["schedules"]:
        rows = [[SYMBOLS[name], _steps(**path)] for name, path in record["schedules"].items()]
        yield Table("Schedules that replace the estimates", ["Parameter", "Path"], rows, (0, 1))


def _steps(until: list[float], values: list[float], then: float | None) -> str:
    steps = [f"{value:g} until year {year:g}" for year, value in zip(until, values, strict=True)]
    last = "the estimate" if then is None else f"{then:g}"
    return ", ".join([*steps, f"then {last}" if steps else f"{last} throughout"])


@styled
def _term_chart(record: Record, curve: pd.DataFrame) -> Chart:
    figure, (axes,) = canvas()
    pool, years = record["pool"], curve["horizon"]
    bands = []
    if record["level"] is not None:
        bands = [(f"{100 * record['level']:g}% band", curve["lower"], curve["upper"])]
    fan(axes, years, curve["provision"], bands, label="Provision")
    axes.plot(years, curve["real_world_provision"], "--", color=ORANGE, label="Real-world")
    axes.plot(pool["horizon"], record["value"], "o", color="C0", label="The study's horizon")
    axes.set(title="Provision by horizon", xlabel="Horizon, years")
    axes.set(ylabel="In the loan's currency", xlim=(0, None), ylim=(0, None))
    axes.yaxis.set_major_formatter("{x:,.12g}")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return finish(
        figure, "The provision at other horizons, with the same loan and default rate today."
    )


def _term_table(record: Record, curve: pd.DataFrame) -> Table:
    shown = curve[curve["horizon"].isin([*_TABULATED_YEARS, record["pool"]["horizon"]])]
    amounts = {
        "provision": "Provision",
        "lower": "Lower",
        "upper": "Upper",
        "real_world_provision": "Real-world",
    }
    names = [name for name in amounts if name in curve]
    rows = [
        [f"{row['horizon']:g}", percent(row["expected_default_rate"])]
        + [number(row[name], 3) for name in names]
        for _, row in shown.iterrows()
    ]
    header = ["Years", "Expected default rate", *(amounts[name] for name in names)]
    return Table("Term structure of the provision", header, rows)


def _sensitivity_table(record: Record, parameters: Parameters) -> Table:
    inputs = {**vars(parameters), **record["pool"]}
    rows = []
    for name, label in (SYMBOLS | _INPUTS).items():
        slope, scheduled = record["sensitivities"][name], name in record["schedules"]
        known = slope is not None and inputs[name] is not None and record["value"] > 0
        elasticity = slope * inputs[name] / record["value"] if known and not scheduled else None
        rows.append(
            [
                label,
                "scheduled" if scheduled else number(inputs[name]),
                number(slope, 3),
                BLANK if elasticity is None else f"{round(elasticity, 2) + 0:.2f}",
            ]
        )
    return Table(
        "What moves the provision",
        ["Input", "Value", "Derivative", "Elasticity"],
        rows,
        note="The elasticity is the percentage change in the provision per 1% of the input, for "
        "small moves of that input alone. μ_V enters only the real-world provision.",
    )
