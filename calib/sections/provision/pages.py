"""The report's section on the example pool's provision."""

import math
from collections.abc import Collection, Iterator

import pandas as pd

from calib.common.formats import BLANK, amount, in_years, percent
from calib.parameters import SYMBOLS, Parameters
from calib.report.blocks import Block, Card, Cards, Chart, Folded, Section, Table
from calib.report.charts import ORANGE, canvas, fan, finish, legend_above, styled
from calib.sections.calibration.figures import NOT_IDENTIFIED
from calib.sections.kind import Record

_INPUTS = {
    "default_rate": "Default rate D",
    "collateral": "Collateral V",
    "loan": "Loan L",
    "insurance": "Insurance I",
    "horizon": "Horizon T, years",
    "rate": "Interest rate r",
    "collateral_yield": "Collateral yield s",
}
_FAR_APART = 1.5
_TABULATED_YEARS = (0.5, 1, 2, 3, 4, 5, 7, 10, 15, 20, 25, 30)


def provision_section(
    record: Record, parameters: Parameters, curve: pd.DataFrame, not_identified: Collection[str]
) -> Section:
    """``record`` is the "provision" of parameters.json, and ``curve`` its term structure."""
    pool = record["pool"]
    loan = f"on a loan of {pool['loan']:,.12g} over {in_years(pool['horizon'])}"
    band = f"{100 * record['level']:g}% band {amount(record['lower'])} to {amount(record['upper'])}"
    start = f"at the horizon, from {percent(pool['default_rate'])} today"
    cards = [
        Card("Provision", amount(record["value"]), loan, band),
        Card("Expected loss", amount(record["real_world"]), "with house prices growing at μ_V"),
        Card("Expected default rate", percent(record["expected_default_rate"]), start),
    ]
    return Section(
        "The illustration, by the published method",
        [
            Cards(cards),
            _which_for_what(record, parameters),
            *_assumptions(record),
            Folded("How the provision and its band are computed", _method(record)),
            Folded("At other horizons", [_term_chart(record, curve), _term_table(record, curve)]),
            Folded("Sensitivities", [_sensitivity_table(record, parameters, not_identified)]),
        ],
    )


def _which_for_what(record: Record, parameters: Parameters) -> str:
    pool, drift = record["pool"], record["pool"]["rate"] - record["pool"]["collateral_yield"]
    uses = (
        "The provision is a market price, for pricing or transferring the risk, and not an "
        "accounting figure. It rests on no view of how house prices will grow. The expected loss "
        "is a forecast, and is only as good as μ_V; the run's files call it real_world. Both use "
        "the published parameters here."
    )
    low, high = sorted([record["value"], record["real_world"]])
    if high <= _FAR_APART * low or amount(low) == amount(high):
        return uses
    moves = [rate * pool["horizon"] for rate in (drift, parameters.mu_v)]
    priced, expected = (amount(pool["collateral"] * math.exp(min(move, 99))) for move in moves)
    return (
        f"{uses} The two differ because they assume different growth of house prices. For the "
        f"provision the collateral grows at the interest rate less its yield, {100 * drift:.2f}% a "
        f"year, to a mean of {priced}. For the expected loss it grows at μ_V, "
        f"{100 * parameters.mu_v:.2f}% a year, to {expected}. A loss needs it to end below "
        f"{pool['loan'] - pool['insurance']:,.12g}, and the chance of that is very sensitive to "
        "the growth."
    )


def _assumptions(record: Record) -> Iterator[Block]:
    if record["default_rate_source"] == "latest":
        yield (
            f"Both read the latest ratio as a {record['pool']['horizon']:g}-year probability of "
            "default. That is only a proxy: a ratio counts the loans in trouble on one day, and "
            "leaves out those already written off. Set default_rate in [provision] to use your own "
            "probability."
        )
    if (record["upper"] or 0) > record["pool"]["loan"]:
        yield (
            "The band reaches above the loan, as the model does not cap the default rate at 100%. "
            "Read it as saying that the sample cannot price this horizon."
        )
    if record["schedules"]:
        rows = [[SYMBOLS[name], _steps(**path)] for name, path in record["schedules"].items()]
        note = f"Without them the provision is {amount(record['value_without_schedules'])}."
        yield Table(
            "Schedules that replace the estimates", ["Parameter", "Path"], rows, (0, 1), note
        )


def _method(record: Record) -> list[Block]:
    pool, share = record["pool"], record["value"] / record["pool"]["loan"]
    insured = f", of which {pool['insurance']:,.12g} is insured," if pool["insurance"] else ""
    return [
        f"The pool owes {pool['loan']:,.12g}{insured} against collateral of "
        f"{pool['collateral']:,.12g}. Its provision is the discounted mean of the default rate "
        "times the shortfall at the horizon, with the collateral drifting at the interest rate "
        f"less its yield. That is {percent(share)} of the loan.",
        "The band comes from repricing the pool with joint draws of the parameters; the median of "
        f"those prices is {amount(record['median'])}. It covers sampling error alone: not the "
        "choice of model or sample, nor how far one property strays from the index.",
    ]


def _steps(until: list[float], values: list[float], then: float | None) -> str:
    steps = [f"{value:g} until year {year:g}" for year, value in zip(until, values, strict=True)]
    last = "the estimate" if then is None else f"{then:g}"
    return ", ".join([*steps, f"then {last}" if steps else f"{last} throughout"])


@styled
def _term_chart(record: Record, curve: pd.DataFrame) -> Chart:
    figure, (axes,) = canvas()
    pool, years = record["pool"], curve["horizon"]
    bands = [(f"{100 * record['level']:g}% band", curve["lower"], curve["upper"])]
    fan(axes, years, curve["provision"], bands, label="Provision")
    axes.plot(years, curve["real_world_provision"], "--", color=ORANGE, label="Expected loss")
    axes.plot(pool["horizon"], record["value"], "o", color="C0", label="The study's horizon")
    axes.set(title="Provision by horizon", xlabel="Horizon, years")
    axes.set(ylabel="In the loan's currency", xlim=(0, None), ylim=(0, None))
    axes.yaxis.set_major_formatter("{x:,.12g}")
    legend_above(figure, axes)
    return finish(
        figure, "The provision at other horizons, with the same loan and default rate today."
    )


def _term_table(record: Record, curve: pd.DataFrame) -> Table:
    shown = curve[curve["horizon"].isin([*_TABULATED_YEARS, record["pool"]["horizon"]])]
    amounts = ["provision", "lower", "upper", "real_world_provision"]
    rows = [
        [f"{row['horizon']:g}", percent(row["expected_default_rate"]), *map(amount, row[amounts])]
        for _, row in shown.iterrows()
    ]
    header = ["Years", "Expected default rate", "Provision", "Lower", "Upper", "Expected loss"]
    return Table("Term structure of the provision", header, rows)


def _sensitivity_table(
    record: Record, parameters: Parameters, not_identified: Collection[str]
) -> Table:
    inputs = {**vars(parameters), **record["pool"]}
    rows = []
    for name, label in (SYMBOLS | _INPUTS).items():
        slope, scheduled = record["sensitivities"][name], name in record["schedules"]
        if name in not_identified and not scheduled:
            rows.append([label, NOT_IDENTIFIED, BLANK, BLANK])
            continue
        elasticity = BLANK
        if slope is not None and inputs[name] is not None and record["value"] > 0 and not scheduled:
            elasticity = f"{round(slope * inputs[name] / record['value'], 2) + 0:.2f}"
        value = "scheduled" if scheduled else amount(inputs[name], 4)
        rows.append([label, value, amount(slope), elasticity])
    return Table(
        "What moves the provision",
        ["Input", "Value", "Derivative", "Elasticity"],
        rows,
        note="The elasticity is the percentage change in the provision per 1% of the input, for "
        "small moves of that input alone. μ_V enters only the expected loss.",
    )
