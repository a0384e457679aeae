"""calib price: each row of a file of loans, with a run's parameters."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from calib.loans.inputs import LoanOptions
    from calib.loans.priced_file import PricedFile

app = typer.Typer(
    help="Price a file of loans or pools with a run's parameters.", no_args_is_help=True
)


def _value(meaning: str) -> Any:
    return typer.Option(help=meaning, rich_help_panel="One value for every row", metavar="NUMBER")


def _file_option(metavar: str, meaning: str) -> Any:
    return typer.Option(help=meaning, rich_help_panel="Reading the file", metavar=metavar)


Run = Annotated[Path, typer.Argument(help="A run folder, or its parameters.json.")]
Loans = Annotated[Path, typer.Argument(help="A CSV file or workbook with a row for each loan.")]
Out = Annotated[
    Path | None,
    typer.Option(help="The CSV file to write. By default, one named after LOANS, in this folder."),
]
Json = Annotated[bool, typer.Option("--json", help="Print the totals and findings as JSON.")]
Columns = Annotated[
    list[str] | None,
    _file_option(metavar="INPUT=HEADER", meaning="Your own column for an input. May be repeated."),
]
Blanks = Annotated[
    list[str] | None,
    _file_option(metavar="INPUT=NUMBER", meaning="What a blank stands for. May be repeated."),
]
Percent = Annotated[
    list[str] | None,
    _file_option(metavar="INPUT", meaning="A column in which 2.5 means 2.5%. May be repeated."),
]
Sheet = Annotated[str | None, _file_option(metavar="NAME", meaning="The workbook's sheet.")]
Decimal = Annotated[
    str | None, _file_option(metavar="MARK", meaning="The decimal mark, if it is unclear.")
]
Encoding = Annotated[
    str | None, _file_option(metavar="NAME", meaning="A CSV file's encoding, such as big5.")
]
NoReversion = Annotated[
    bool, typer.Option("--no-reversion", help="Price with κ = 0, to see how much rests on it.")
]
Collateral = Annotated[float | None, _value("The collateral's value today.")]


@app.command()
def provision(
    parameters: Run,
    loans: Loans,
    out: Out = None,
    loan: Annotated[float | None, _value("The amount owed at the horizon.")] = None,
    collateral: Collateral = None,
    horizon: Annotated[float | None, _value("Years.")] = None,
    rate: Annotated[float | None, _value("The risk-free rate, as a fraction.")] = None,
    collateral_yield: Annotated[float | None, _value("The net rental yield, a fraction.")] = None,
    default_rate: Annotated[
        float | None, _value("The chance of default over the horizon. Else the run's latest rate.")
    ] = None,
    insurance: Annotated[float | None, _value("The amount insured. Else 0.")] = None,
    column: Columns = None,
    blank: Blanks = None,
    percent: Percent = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    segment: Annotated[
        str | None, typer.Option(metavar="NAME", help="For a panel: the segment of every row.")
    ] = None,
    segment_column: Annotated[
        str | None, typer.Option(metavar="HEADER", help="For a panel: each row's segment.")
    ] = None,
    schedules: Annotated[
        bool, typer.Option("--schedules", help="Apply the study's parameter schedules.")
    ] = False,
    no_reversion: NoReversion = False,
    as_json: Json = False,
) -> None:
    """Each row's provision, and the totals.

    The inputs are the columns loan, collateral, horizon, rate and collateral_yield, and
    optionally default_rate and insurance. Your other columns are kept.
    """
    from calib.loans.models import ProvisionModel
    from calib.loans.priced_file import price_loan_file

    values = {
        "loan": loan,
        "collateral": collateral,
        "horizon": horizon,
        "rate": rate,
        "collateral_yield": collateral_yield,
        "default_rate": default_rate,
        "insurance": insurance,
    }
    priced = price_loan_file(
        ProvisionModel(parameters, schedules=schedules, reverts=not no_reversion),
        loans,
        _options(values, column, blank, percent),
        out=out,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        segment=segment,
        segment_column=segment_column,
    )
    _show(priced, as_json)


@app.command()
def lgd(
    parameters: Run,
    loans: Loans,
    out: Out = None,
    exposure: Annotated[float | None, _value("The amount owed at default.")] = None,
    collateral: Collateral = None,
    default_time: Annotated[float | None, _value("Years from today to the default.")] = None,
    liquidation_time: Annotated[float | None, _value("Years from today to the sale.")] = None,
    senior: Annotated[float | None, _value("Claims that rank ahead. Else 0.")] = None,
    cost: Annotated[float | None, _value("The fraction lost in selling. Else 0.")] = None,
    rate: Annotated[float | None, _value("Discounts the sale to the default. Else 0.")] = None,
    residual_recovery: Annotated[
        float | None, _value("The fraction of a shortfall recovered otherwise. Else 0.")
    ] = None,
    column: Columns = None,
    blank: Blanks = None,
    percent: Percent = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    no_reversion: NoReversion = False,
    as_json: Json = False,
) -> None:
    """Each row's expected loss given default, and the totals.

    The inputs are the columns exposure, collateral, default_time and liquidation_time, and
    optionally senior, cost, rate and residual_recovery. The run's study needs an lgd section.
    """
    from calib.loans.models import LgdModel
    from calib.loans.priced_file import price_loan_file

    values = {
        "exposure": exposure,
        "collateral": collateral,
        "default_time": default_time,
        "liquidation_time": liquidation_time,
        "senior": senior,
        "cost": cost,
        "rate": rate,
        "residual_recovery": residual_recovery,
    }
    priced = price_loan_file(
        LgdModel(parameters, reverts=not no_reversion),
        loans,
        _options(values, column, blank, percent),
        out=out,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )
    _show(priced, as_json)


def _options(
    values: dict[str, float | None],
    column: list[str] | None,
    blank: list[str] | None,
    percent: list[str] | None,
) -> "LoanOptions":
    from calib.cli.terminal import key_values
    from calib.errors import CalibError
    from calib.loans.inputs import LoanOptions, input_name

    texts = key_values("--blank", blank, "insurance=0", input_name)
    try:
        blanks = {name: float(text) for name, text in texts.items()}
    except ValueError:
        raise CalibError("--blank needs a number after the =, such as 0.") from None
    return LoanOptions(
        values={name: value for name, value in values.items() if value is not None},
        columns=key_values("--column", column, '"collateral=Market value"', input_name),
        blanks=blanks,
        percent=[input_name(name) for name in percent or ()],
    )


def _show(priced: "PricedFile", as_json: bool) -> None:
    from calib.cli.terminal import say, say_findings

    if as_json:
        say(json.dumps(asdict(priced), indent=2, default=str))
        return
    say(priced.summary())
    if priced.findings:
        say("\nFindings")
        say_findings(priced.findings)
